"""Walking bouts, as Mobilise-D's toolbox mobgap finds them. See docs/reference/metrics.md.

Like mobgap, we count four strides of either leg. Mobilise-D's written definition (Kluge et al.
2021) requires two of each.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gaitbench.model.arrays import Floats
from gaitbench.model.events import ROUNDING_S, Episode, Steps, stride_rows

STEPPING_LABELS = ("walking", "jogging", "upstairs", "downstairs", "stairs")
_STRIDE_TIMES_S = (0.2 - ROUNDING_S, 3.0 + ROUNDING_S)
_SHORTEST_STRIDE_M = 0.15
_LONGEST_BREAK_S = 3.0 + ROUNDING_S
_MIN_STRIDES_PER_LEG = 2


class BoutStrides(NamedTuple):
    """Strides, ordered by their start. The speed is NaN where the length is unknown."""

    start_s: Floats
    end_s: Floats
    speed_mps: Floats


def bout_strides(steps: Steps, *, legs: int = 2) -> BoutStrides:
    """The strides that can belong to a bout. Without sides, the feet are assumed to alternate."""
    steps = steps.with_strides()
    first, last = stride_rows(steps, legs)
    start_s, end_s = steps.heel_strike_s[first], steps.heel_strike_s[last]
    time_s, length_m = end_s - start_s, steps.stride_length_m[last]
    in_range = (time_s >= _STRIDE_TIMES_S[0]) & (time_s <= _STRIDE_TIMES_S[1])
    [kept] = (in_range & ~(length_m < _SHORTEST_STRIDE_M)).nonzero()
    kept = kept[start_s[kept].argsort(kind="stable")]
    return BoutStrides(start_s[kept], end_s[kept], length_m[kept] / time_s[kept])


def walking_bouts(steps: Steps, *, legs: int = 2) -> tuple[Episode, ...]:
    """Runs of at least 2 × `legs` strides of either foot, with no break longer than 3 s."""
    return bouts_of(bout_strides(steps, legs=legs), legs=legs)


def bouts_of(strides: BoutStrides, *, legs: int = 2) -> tuple[Episode, ...]:
    start_s, end_s = strides.start_s, np.maximum.accumulate(strides.end_s)
    [breaks] = (start_s[1:] - end_s[:-1] > _LONGEST_BREAK_S).nonzero()
    return tuple(
        Episode(float(start_s[first]), float(end_s[stop - 1]), "walking")
        for first, stop in pairwise([0, *(breaks + 1).tolist(), len(start_s)])
        if stop - first >= _MIN_STRIDES_PER_LEG * legs
    )


def bout_speeds_mps(strides: BoutStrides, bouts: tuple[Episode, ...]) -> Floats:
    """The mean speed of the strides whose midpoints lie in each bout, or NaN if unknown."""
    known = np.isfinite(strides.speed_mps)
    middles_s = (strides.start_s + strides.end_s)[known] / 2
    order = middles_s.argsort()
    edges_s = [bout.start_s for bout in bouts], [bout.end_s for bout in bouts]
    first, stop = middles_s[order].searchsorted(edges_s)
    summed = np.concatenate(([0], strides.speed_mps[known][order].cumsum()))
    return np.asarray((summed[stop] - summed[first]) / np.where(stop > first, stop - first, np.nan))
