"""What clinicians report from the times of steps, for true and detected steps alike."""

from typing import NamedTuple

import numpy as np

from gaitbench.model.arrays import Bools, Floats
from gaitbench.model.events import LONGEST_STEP_S, SLACK_S, Steps, rows_by_foot, stride_rows
from gaitbench.model.statistics import mean, median, sample_sd

_FEWEST_STRIDES, _FEWEST_FOR_A_MEAN = 5, 2
_UNKNOWN = np.array([np.nan])


class GaitTiming(NamedTuple):
    """Stride time's coefficient of variation, and two shares of a stride. None is unknown."""

    stride_time_cv_pct: float | None
    stance_pct: float | None
    double_support_pct: float | None


def gait_timing(steps: Steps, *, legs: int = 2) -> GaitTiming:
    """Over the regular strides. Without sides, the feet are taken to alternate."""
    rows = [np.empty((3, 0))]
    feet = [(steps.heel_strike_s[own], steps.toe_off_s[own]) for own in rows_by_foot(steps, legs)]
    for (landed_s, lifted_s), other in zip(feet, feet[::-1], strict=True):
        columns = np.full((3, len(landed_s) - 1), np.nan)
        columns[0] = landed_s[1:] - landed_s[:-1]
        if np.count_nonzero(np.isfinite(lifted_s)):
            columns[1] = lifted_s[:-1] - landed_s[:-1]
            if len(feet) > 1:
                columns[2] = _both_down_s(landed_s[:-1], lifted_s[:-1], *other)
        rows.append(columns[:, _regular(columns[0])])
    stride_s, stance_s, both_s = np.concatenate(rows, axis=1)
    cv = 100 * sample_sd(stride_s) / mean(stride_s) if len(stride_s) >= _FEWEST_STRIDES else None
    stance = (stance_s / stride_s)[stance_s < stride_s]
    return GaitTiming(cv, _mean_pct(stance), _mean_pct(both_s / stride_s))


def cadence_spm(strides_s: Floats) -> float | None:
    """Two steps for each median stride, since a limp makes step times alternate."""
    strides_s = strides_s[(strides_s > 0) & (strides_s <= 2 * LONGEST_STEP_S)]
    return 120 / float(median(strides_s)) if len(strides_s) else None


def time_measures(steps: Steps, *, legs: int = 2) -> dict[str, float]:
    """Those that are known of mean step, stride, stance and swing time, by their names.

    A bout's first and last strides count here, since a pass over a walkway has few others.
    """
    times_s, (first, last) = steps.heel_strike_s, stride_rows(steps, legs)
    usual = _regular(times_s[last] - times_s[first], with_ends=True)
    first, last = first[usual], last[usual]
    lifted_s = np.where(steps.toe_off_s[first] < times_s[last], steps.toe_off_s[first], np.nan)
    halved = first[last - first == 2]  # the strides that hold a step of the other foot
    every = {
        "step_time_s": np.diff(times_s)[np.union1d(halved, halved + 1)] if legs > 1 else _UNKNOWN,
        "stride_time_s": times_s[last] - times_s[first],
        "stance_time_s": lifted_s - times_s[first],
        "swing_time_s": times_s[last] - lifted_s,
    }
    known = {name: values[np.isfinite(values)] for name, values in every.items()}
    return {name: mean(own) for name, own in known.items() if len(own) >= _FEWEST_FOR_A_MEAN}


def _regular(stride_s: Floats, *, with_ends: bool = False) -> Bools:
    """Within a third of the median, and unless `with_ends` not a bout's first or last."""
    walking = (stride_s > 0) & (stride_s <= 2 * LONGEST_STEP_S + SLACK_S)
    if not np.count_nonzero(walking):
        return walking
    inner = np.zeros(len(walking), dtype=bool)  # people speed up or slow down in the others
    inner[1:-1] = walking[:-2] & walking[1:-1] & walking[2:]
    median_s = median(stride_s[walking])
    near = np.abs(stride_s - median_s) <= median_s / 3 + SLACK_S
    return np.asarray((walking if with_ends else inner) & near)


def _both_down_s(
    landed_s: Floats, lifted_s: Floats, other_landed_s: Floats, other_lifted_s: Floats
) -> Floats:
    """Until the other foot lifts, and again from when it lands. In flight there is none."""
    following = other_landed_s.searchsorted(landed_s)
    other_lifted_s = np.concatenate((_UNKNOWN, other_lifted_s))[following]
    other_landed_s = np.concatenate((other_landed_s, _UNKNOWN))[following]
    both_s = np.maximum(other_lifted_s - landed_s, 0) + np.maximum(lifted_s - other_landed_s, 0)
    return np.where(other_lifted_s < other_landed_s, both_s, np.nan)


def _mean_pct(shares: Floats) -> float | None:
    known = shares[np.isfinite(shares)]
    return 100 * mean(known) if len(known) >= _FEWEST_STRIDES else None
