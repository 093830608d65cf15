"""The cues that a feedback device gives its wearer."""

from typing import Literal, NamedTuple

CueKind = Literal["upper_motor", "lower_motor", "short_step", "long_step", "beat", "freeze"]


class Cue(NamedTuple):
    """One output of a device, from switching on to switching off, on the truth's clock."""

    kind: CueKind
    on_s: float
    off_s: float
