"""Measures one person's footfalls: pace, variability and asymmetry."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from gaitbench.model import SIDES, Floats, Steps, Trial, steady_strides
from gaitbench.model.strides import is_level_walking
from gaitbench.signals.series import true_runs
from gaitbench.simulate.people import relative_size, usual_stance_share
from gaitbench.simulate.traits import Traits

FEWEST_STRIDES = 10
_STRIDE_CV_OF_STEP_CV = 2 / 3  # the ratio that the simulated walker has
_LEAST_CV = 0.002
_FALTERING_SHARE_OF_STRIDE = 0.65
_MOST_FALTERING = 0.05


class Footfalls:
    """The steady strides of one person's trials, leg by leg."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        self._trials = trials
        self._legs = {side: [steady_strides(t.truth, side) for t in trials] for side in SIDES}
        left_s, right_s = (_mean(self._steps_s(side)) for side in SIDES)
        self.sides = SIDES[::-1] if right_s > left_s else SIDES  # the affected one first
        self._strides = [strides for leg in self._legs.values() for strides in leg]
        self.stride_count = sum(map(len, self._strides))
        self.stride_s = _mean([strides.end_s - strides.start_s for strides in self._strides])
        self.stride_m = _mean([strides.length_m for strides in self._strides])  # NaN if unknown

    def traits(self, stride_m: float, leg_m: float) -> Traits:
        """The gait traits that can be computed from the truth."""
        size = relative_size(leg_m)
        speed_mps, cadence_spm = stride_m / self.stride_s, 120 / self.stride_s
        steps_s = [self._steps_s(side) for side in self.sides]
        steps_m = [self._steps_m(side) for side in self.sides]
        swings_s = [[s.end_s - s.toe_off_s for s in self._legs[side]] for side in self.sides]
        stance_share = 1 - _mean([*swings_s[0], *swings_s[1]]) / self.stride_s
        length_cv = _cv([*steps_m[0], *steps_m[1]])
        if math.isnan(length_cv):
            length_cv = _cv([strides.length_m for strides in self._strides]) / _STRIDE_CV_OF_STEP_CV
        found = {
            "log_speed_mps": math.log(speed_mps / size**0.5),
            "log_walk_ratio": math.log(stride_m / 2 / cadence_spm / size**1.5),
            "stance_offset": stance_share - usual_stance_share(speed_mps, cadence_spm, leg_m),
            "log_step_time_cv": np.log(_cv([*steps_s[0], *steps_s[1]])),
            "log_step_length_cv": np.log(length_cv),
            "step_time_skew": _asymmetry(steps_s),
            "step_length_skew": _asymmetry(steps_m),
            "swing_time_skew": _asymmetry(swings_s),
            "falter_share": self._falter_share(),
        }
        return {name: np.asarray(value) for name, value in found.items() if np.isfinite(value)}

    def _steps_s(self, side: str) -> list[Floats]:
        return [strides.end_s - strides.other_heel_strike_s for strides in self._legs[side]]

    def _steps_m(self, side: str) -> list[Floats]:
        tables = (trial.truth.steps or Steps() for trial in self._trials)
        return [
            steps.step_length_m[np.searchsorted(steps.heel_strike_s, strides.end_s)]
            for steps, strides in zip(tables, self._legs[side], strict=True)
        ]

    def _falter_share(self) -> float:
        """Runs of short strides in mid-walk, as a share of steps."""
        runs = steps_seen = 0
        for truth in (trial.truth for trial in self._trials):
            steps = (truth.steps or Steps()).with_strides()
            plain = is_level_walking(truth, steps.heel_strike_s)
            plain &= np.isfinite(steps.stride_length_m)
            plain &= np.diff(steps.heel_strike_s, prepend=-np.inf) < self.stride_s
            inner = scipy.ndimage.binary_erosion(plain, iterations=3)
            short = inner & (steps.stride_length_m < _FALTERING_SHARE_OF_STRIDE * self.stride_m)
            runs, steps_seen = runs + len(true_runs(short)[0]), steps_seen + int(inner.sum())
        return min(runs / steps_seen, _MOST_FALTERING) if steps_seen else math.nan


def _asymmetry(legs: Sequence[Sequence[Floats]]) -> float:
    affected, other = map(_mean, legs)
    return 2 * (affected - other) / (affected + other) if affected + other > 0 else math.nan


def _mean(parts: Sequence[Floats]) -> float:
    values = np.concatenate([[], *parts])
    return float(np.nanmean(values)) if np.isfinite(values).any() else math.nan


def _cv(parts: Sequence[Floats]) -> float:
    """The CV within each leg and trial, so that asymmetry and changes of pace do not count."""
    known = [values[values > 0] for values in parts]
    known = [values for values in known if len(values) > 2]
    if not known:
        return math.nan
    squares = sum(np.sum((values / values.mean() - 1) ** 2) for values in known)
    return max(math.sqrt(squares / sum(len(values) - 1 for values in known)), _LEAST_CV)
