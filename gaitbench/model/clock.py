"""Rules about time stamps that the readers and the signal checks share."""

import math
from contextlib import suppress
from numbers import Real
from typing import Literal

import numpy as np

from gaitbench.model.arrays import Floats, Ints
from gaitbench.model.errors import InputError

Offset = float | Literal["auto"]
LONGEST_BRIDGED_GAP_S = 0.5
LATEST_OWN_START_S = 60.0  # a clock that starts later shows the time of day or the uptime
_PAUSE_BEFORE_MOVED_STRETCH_S = 10.0


def shift_overlaps(time_s: Floats, cuts: Ints) -> tuple[Floats, int]:
    """Moves stretches whose times overlap an earlier one to the end of the recording.

    A new stretch starts at each row in `cuts`. Overlaps occur when a device restarts its clock.
    Returns the new time stamps, and the number of stretches that were moved.
    """
    firsts = np.r_[0, cuts]
    starts_s, ends_s = np.minimum.reduceat(time_s, firsts), np.maximum.reduceat(time_s, firsts)
    shifts_s = np.zeros(len(firsts))
    overlaps = starts_s < np.r_[-np.inf, np.maximum.accumulate(ends_s)[:-1]]
    for index in np.flatnonzero(overlaps):
        if ((starts_s[:index] < ends_s[index]) & (ends_s[:index] > starts_s[index])).any():
            shifts_s[index] = ends_s.max() + _PAUSE_BEFORE_MOVED_STRETCH_S - starts_s[index]
            starts_s[index] += shifts_s[index]
            ends_s[index] += shifts_s[index]
    lengths = np.diff(firsts, append=len(time_s))
    return time_s + np.repeat(shifts_s, lengths), int(np.count_nonzero(shifts_s))


def parse_offset(offset: object) -> Offset:
    """Accepts 'auto', or seconds as a number or as text."""
    if isinstance(offset, str):
        if offset.strip().lower() == "auto":
            return "auto"
        with suppress(ValueError):
            offset = float(offset.replace(",", ".").replace("−", "-"))
    if not isinstance(offset, Real) or not math.isfinite(offset):
        raise InputError(f"--offset {offset}: give seconds, such as -0.5, or auto.")
    return float(offset)
