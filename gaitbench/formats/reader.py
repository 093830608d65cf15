"""What a reader of one device format provides, and helpers that readers share."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaitbench.model import Bools, Episode, Floats, Trial

_LONGEST_PAUSE_IN_EPISODE_S = 1.0


@dataclass(frozen=True, kw_only=True)
class Reader:
    """One format. `signature` is a regular expression that only its files' openings match.

    A format that can hold `several` trials in a file has to be read to list them.
    """

    name: str
    signature: str
    read: Callable[[Path], list[Trial]]
    several: bool = False

    def recognises(self, head: str) -> bool:
        return re.search(self.signature, head, re.IGNORECASE | re.MULTILINE) is not None


def bare_name(path: Path) -> str:
    """A file's name without its endings, such as '.csv.gz'."""
    return re.sub(r"(\.(csv|tsv|txt|xml|xlsx|mat|zip|gz))+$", "", path.name, flags=re.I) or "trial"


def episodes_where(time_s: Floats, marked: Bools, label: str) -> list[Episode]:
    """An episode for each run of marked samples; a gap in the recording ends one."""
    linked = marked[1:] & marked[:-1] & (np.abs(np.diff(time_s)) <= _LONGEST_PAUSE_IN_EPISODE_S)
    starts_s, ends_s = time_s[marked & np.r_[True, ~linked]], time_s[marked & np.r_[~linked, True]]
    return [Episode(*sorted(span), label) for span in np.c_[starts_s, ends_s].tolist()]
