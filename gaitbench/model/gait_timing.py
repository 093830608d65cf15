"""Temporal gait parameters, computed in the same way for true and for detected steps."""

from typing import NamedTuple

import numpy as np

from gaitbench.model.arrays import Bools, Floats
from gaitbench.model.events import LONGEST_STEP_S, ROUNDING_S, Steps, rows_by_foot, stride_rows
from gaitbench.model.statistics import mean, median, sample_sd

_MIN_STRIDES, _MIN_FOR_A_MEAN = 5, 2
_UNKNOWN = np.array([np.nan])


class GaitTiming(NamedTuple):
    """The CV of stride time, and stance and double support in % of a stride. None is unknown."""

    stride_time_cv_pct: float | None
    stance_pct: float | None
    double_support_pct: float | None


def gait_timing(steps: Steps, *, legs: int = 2) -> GaitTiming:
    """Uses only the regular strides. Without sides, the feet are assumed to alternate."""
    rows = [np.empty((3, 0))]
    feet = [(steps.heel_strike_s[at], steps.toe_off_s[at]) for at in rows_by_foot(steps, legs)]
    for (strike_s, toe_off_s), other in zip(feet, feet[::-1], strict=True):
        columns = np.full((3, len(strike_s) - 1), np.nan)
        columns[0] = strike_s[1:] - strike_s[:-1]
        if np.count_nonzero(np.isfinite(toe_off_s)):
            columns[1] = toe_off_s[:-1] - strike_s[:-1]
            if len(feet) > 1:
                columns[2] = _double_support_s(strike_s[:-1], toe_off_s[:-1], *other)
        rows.append(columns[:, _regular(columns[0])])
    stride_s, stance_s, double_s = np.concatenate(rows, axis=1)
    cv = 100 * sample_sd(stride_s) / mean(stride_s) if len(stride_s) >= _MIN_STRIDES else None
    stance = (stance_s / stride_s)[stance_s < stride_s]
    return GaitTiming(cv, _mean_pct(stance), _mean_pct(double_s / stride_s))


def cadence_spm(strides_s: Floats) -> float | None:
    """Computed from the median stride time, because step times alternate in a limp."""
    strides_s = strides_s[(strides_s > 0) & (strides_s <= 2 * LONGEST_STEP_S)]
    return 120 / float(median(strides_s)) if len(strides_s) else None


def time_measures(steps: Steps, *, legs: int = 2) -> dict[str, float]:
    """The mean step, stride, stance and swing time, by name, where they are known.

    The first and last strides of a bout are included, because a pass over a walkway has few others.
    """
    times_s, (first, last) = steps.heel_strike_s, stride_rows(steps, legs)
    regular = _regular(times_s[last] - times_s[first], with_ends=True)
    first, last = first[regular], last[regular]
    toe_off_s = np.where(steps.toe_off_s[first] < times_s[last], steps.toe_off_s[first], np.nan)
    two_steps = first[last - first == 2]  # the strides that hold a step of the other foot
    steps_s = np.diff(times_s)[np.union1d(two_steps, two_steps + 1)] if legs > 1 else _UNKNOWN
    durations_s = {
        "step_time_s": steps_s,
        "stride_time_s": times_s[last] - times_s[first],
        "stance_time_s": toe_off_s - times_s[first],
        "swing_time_s": times_s[last] - toe_off_s,
    }
    known = {name: values[np.isfinite(values)] for name, values in durations_s.items()}
    return {name: mean(values) for name, values in known.items() if len(values) >= _MIN_FOR_A_MEAN}


def _regular(stride_s: Floats, *, with_ends: bool = False) -> Bools:
    """The strides within a third of the median. A bout's first and last need `with_ends`."""
    walking = (stride_s > 0) & (stride_s <= 2 * LONGEST_STEP_S + ROUNDING_S)
    if not np.count_nonzero(walking):
        return walking
    inner = np.zeros(len(walking), dtype=bool)  # people speed up or slow down in the others
    inner[1:-1] = walking[:-2] & walking[1:-1] & walking[2:]
    median_s = median(stride_s[walking])
    near = np.abs(stride_s - median_s) <= median_s / 3 + ROUNDING_S
    return np.asarray((walking if with_ends else inner) & near)


def _double_support_s(
    strike_s: Floats, toe_off_s: Floats, other_strike_s: Floats, other_toe_off_s: Floats
) -> Floats:
    """The time before the other foot's toe-off, plus the time after its heel strike.

    It is zero in running, which has a flight phase instead.
    """
    following = other_strike_s.searchsorted(strike_s)
    other_toe_off_s = np.concatenate((_UNKNOWN, other_toe_off_s))[following]
    other_strike_s = np.concatenate((other_strike_s, _UNKNOWN))[following]
    double_s = np.maximum(other_toe_off_s - strike_s, 0) + np.maximum(toe_off_s - other_strike_s, 0)
    return np.where(other_toe_off_s < other_strike_s, double_s, np.nan)


def _mean_pct(shares: Floats) -> float | None:
    known = shares[np.isfinite(shares)]
    return 100 * mean(known) if len(known) >= _MIN_STRIDES else None
