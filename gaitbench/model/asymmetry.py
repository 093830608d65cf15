"""The three definitions of left/right asymmetry, for true and detected steps alike."""

from typing import Literal, get_args

import numpy as np

from gaitbench.model.arguments import check_word
from gaitbench.model.arrays import Bools, Floats
from gaitbench.model.events import LONGEST_STEP_S, Steps
from gaitbench.model.sites import SIDES
from gaitbench.model.statistics import mean, median

AsymmetryKind = Literal["step_time", "step_length", "swing_stance"]
_MIN_STEPS_PER_SIDE = 2


def check_asymmetry_kind(kind: AsymmetryKind | None) -> AsymmetryKind | None:
    return None if kind is None else check_word(kind, get_args(AsymmetryKind), "asymmetry_kind")


def asymmetry_pct(steps: Steps, kind: AsymmetryKind) -> float | None:
    """Unsigned asymmetry of the regular steps, or None if there are too few.

    Step time and step length give 100 |L - R| / mean(L, R). Swing/stance gives
    100 (larger / smaller - 1) of the two legs' ratios of mean swing to mean stance time.
    """
    measure = {"step_time": _step_time_s, "step_length": _step_length_m}.get(kind, _swing_ratio)
    left, right = (measure(steps, side) for side in SIDES)
    if not (left > 0 and right > 0):
        return None
    base = min(left, right) if kind == "swing_stance" else (left + right) / 2
    return 100 * abs(left - right) / base


def _step_time_s(steps: Steps, side: str) -> float:
    intervals_s = np.diff(steps.heel_strike_s)
    on_side = steps.side == side
    after_other_foot = on_side[1:] & ~on_side[:-1] & (steps.side[:-1] != "")
    return _regular_mean(intervals_s[after_other_foot & (intervals_s <= LONGEST_STEP_S)])


def _step_length_m(steps: Steps, side: str) -> float:
    lengths_m = steps.step_length_m[steps.side == side]
    return _regular_mean(lengths_m[np.isfinite(lengths_m)])


def _swing_ratio(steps: Steps, side: str) -> float:
    leg = steps.take(steps.side == side)
    stance_s = (leg.toe_off_s - leg.heel_strike_s)[:-1]
    swing_s = leg.heel_strike_s[1:] - leg.toe_off_s[:-1]
    complete = (stance_s > 0) & (swing_s > 0) & (stance_s + swing_s <= 2 * LONGEST_STEP_S)
    stance_s, swing_s = stance_s[complete], swing_s[complete]
    regular = _regular(stance_s + swing_s)
    if regular.sum() < _MIN_STEPS_PER_SIDE:
        return np.nan
    return mean(swing_s[regular]) / mean(stance_s[regular])


def _regular(values: Floats) -> Bools:
    """The values within a third of the median. This excludes starts, stops and missed steps."""
    typical = median(values) if len(values) else 0.0
    return np.asarray(np.abs(values - typical) <= typical / 3)


def _regular_mean(values: Floats) -> float:
    kept = values[_regular(values)]
    return mean(kept) if len(kept) >= _MIN_STEPS_PER_SIDE else np.nan
