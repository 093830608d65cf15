"""What clinicians report from the times of steps, for true and detected steps alike."""

from typing import NamedTuple

import numpy as np

from gaitbench.model.arrays import Bools, Floats
from gaitbench.model.events import LONGEST_STEP_S, SLACK_S, Steps
from gaitbench.model.sites import SIDES
from gaitbench.model.statistics import mean, median, sample_sd

_FEWEST_STRIDES = 5


class GaitTiming(NamedTuple):
    """Stride time's coefficient of variation, and two shares of a stride. None is unknown."""

    stride_time_cv_pct: float | None
    stance_pct: float | None
    double_support_pct: float | None


def gait_timing(steps: Steps, *, legs: int = 2) -> GaitTiming:
    """Over the regular strides. Without sides, the feet are taken to alternate."""
    foot = np.arange(len(steps)) % legs if (steps.side == "").any() else steps.side == SIDES[0]
    feet = [steps.take(foot == own) for own in sorted(set(foot.tolist()))]
    rows = [np.empty((3, 0))]
    for own, other in zip(feet, feet[::-1], strict=True):
        start_s, end_s, lifted_s = own.heel_strike_s[:-1], own.heel_strike_s[1:], own.toe_off_s[:-1]
        both_s = np.full(len(start_s), np.nan)
        if other is not own and not np.isnan(lifted_s).all():
            both_s = _both_down_s(start_s, lifted_s, other)
        rows.append(
            np.array([end_s - start_s, lifted_s - start_s, both_s])[:, _regular(end_s - start_s)]
        )
    stride_s, stance_s, both_s = np.concatenate(rows, axis=1)
    cv = 100 * sample_sd(stride_s) / mean(stride_s) if len(stride_s) >= _FEWEST_STRIDES else None
    stance_s = np.where(stance_s < stride_s, stance_s, np.nan)
    return GaitTiming(cv, _mean_pct(stance_s / stride_s), _mean_pct(both_s / stride_s))


def _regular(stride_s: Floats) -> Bools:
    """Within a third of the median, and not a bout's first or last."""
    walking = (stride_s > 0) & (stride_s <= 2 * LONGEST_STEP_S + SLACK_S)
    if not walking.any():
        return walking
    inner = np.zeros(len(walking), dtype=bool)  # people speed up or slow down in the others
    inner[1:-1] = walking[:-2] & walking[1:-1] & walking[2:]
    median_s = median(stride_s[walking])
    return np.asarray(inner & (np.abs(stride_s - median_s) <= median_s / 3 + SLACK_S))


def _both_down_s(landed_s: Floats, lifted_s: Floats, other: Steps) -> Floats:
    """Until the other foot lifts, and again from when it lands. In flight there is none."""
    following = np.searchsorted(other.heel_strike_s, landed_s)
    other_lifted_s = np.append(np.nan, other.toe_off_s)[following]
    other_landed_s = np.append(other.heel_strike_s, np.nan)[following]
    spans_s = np.maximum([other_lifted_s - landed_s, lifted_s - other_landed_s], 0)
    return np.asarray(np.where(other_lifted_s < other_landed_s, spans_s.sum(axis=0), np.nan))


def _mean_pct(shares: Floats) -> float | None:
    known = shares[np.isfinite(shares)]
    return 100 * mean(known) if len(known) >= _FEWEST_STRIDES else None
