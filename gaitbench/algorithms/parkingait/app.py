"""What the app's methods share: its sample rate, smoothing, calibration walk and feedback."""

from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from pydantic import Field

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import Estimate, Floats, NotApplicable, Steps

APP_RATE_HZ = 10.0
_GOOD_ACCURACY_PCT = 90.0
_MIN_WALKING_MPS2 = 0.3
_MOVING_SHARE_OF_PEAK = 0.2

RATE_WEAKNESS = {"rates": "It polls the sensor at 10 Hz with no filter, so impacts alias."}


class AnkleMethod(Algorithm):
    """The sensors, outputs and totals of the app's four ankle methods."""

    placements = tuple(
        Placement(place, channels)
        for place in ("ankle", "shank")
        for channels in (("acc", "gyr"), ("lin",))
    )
    outputs = ("step_count", "heel_strike", "stride_length", "distance")
    marks_heel_strike = False
    known_weaknesses: ClassVar[dict[str, str]] = RATE_WEAKNESS

    target_step_m: float = Field(default=0.762, gt=0, le=3)  # 30 inches

    def _with_totals(self, parts: Iterable[Steps]) -> Estimate:
        """The estimate for one leg's strides. The app calls each a step; a step is half of one."""
        strides = Steps.join(parts)
        return Estimate(
            steps=strides,
            distance_m=float(strides.stride_length_m.sum()),
            details=length_feedback(strides.stride_length_m / 2, target_m=self.target_step_m),
        )


def fft_lowpass(values: Floats, *, cutoff_hz: float, rate_hz: float) -> Floats:
    """Zeroes every frequency above the cut-off."""
    spectrum = np.fft.rfft(values)
    spectrum[np.fft.rfftfreq(len(values), 1 / rate_hz) > cutoff_hz] = 0
    return np.fft.irfft(spectrum, len(values))


def calibration_piece(pieces: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The single piece of a calibration walk. With a gap, the distance covered is unknown."""
    if len(pieces) > 1:
        raise NotApplicable("the calibration walk has a gap")
    return pieces[0]


def moving_part(activity_mps2: Floats) -> slice:
    """The rows of a calibration walk without the standing at each end. The app uses a timer."""
    threshold_mps2 = max(_MOVING_SHARE_OF_PEAK * activity_mps2.max(), _MIN_WALKING_MPS2)
    moving = np.flatnonzero(activity_mps2 > threshold_mps2)
    if len(moving) < 2:
        raise NotApplicable("the sensor is at rest throughout the calibration walk")
    return slice(moving[0], moving[-1] + 1)


def length_feedback(step_lengths_m: Floats, *, target_m: float) -> dict[str, float | str]:
    """The app's summary of step lengths against a target. It is empty if no step has a length."""
    known_m = step_lengths_m[np.isfinite(step_lengths_m)]
    if not len(known_m):
        return {}
    mean_m = float(known_m.mean())
    accuracy_pct = 100 * (1 - abs(mean_m - target_m) / target_m)
    change = "shorten your steps" if mean_m > target_m else "lengthen your steps"
    return {
        "mean_step_length_m": mean_m,
        "step_length_variance_m2": float(known_m.var()),
        "target_accuracy_pct": accuracy_pct,
        "over_target_pct": float(100 * np.mean(known_m > target_m)),
        "advice": "keep going" if round(accuracy_pct, 9) >= _GOOD_ACCURACY_PCT else change,
    }
