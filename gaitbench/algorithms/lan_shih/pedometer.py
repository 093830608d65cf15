"""Distance as a step count times a constant length."""

import numpy as np
from pydantic import Field

from gaitbench.algorithms.lan_shih.bounce import BounceMethod
from gaitbench.model import Estimate, Floats, Recording, Steps
from gaitbench.model.body_size import STEP_SHARE_OF_HEIGHT, body_size


class Pedometer(BounceMethod):
    """Distance as the number of steps times one constant step length.

    The first baseline of Lan and Shih, "Early Diagnosis of Parkinson's Disease using a
    Smartphone", MobiSPC 2014.

    They used commercial pedometers, and name neither the counter nor the length. Steps are
    counted as in `waist-shm`, so that the two differ in length alone. The length is
    `step_length_m` if given, or else the calibration walk's mean, or else 0.414 times the height,
    which is the parkinGait app's rule of thumb.
    """

    outputs = ("step_count", "heel_strike", "step_length", "distance")
    calibration_use = "optional"

    step_length_m: float | None = Field(default=None, gt=0, le=3)

    def estimate(self, recording: Recording) -> Estimate:
        length_m, warnings = self._length_m(recording)
        steps = Steps(self._strikes_s(recording), step_length_m=length_m)
        return Estimate(steps=steps, distance_m=len(steps) * length_m, warnings=warnings)

    def _length_m(self, recording: Recording) -> tuple[float, tuple[str, ...]]:
        if self.step_length_m is not None:
            return self.step_length_m, ()
        size, walk = body_size(recording), recording.calibration
        if walk is None:
            return STEP_SHARE_OF_HEIGHT * size.height_m, size.warnings
        if count := len(self._strikes_s(walk.recording)):
            return walk.distance_m / count, ()
        warning = "no steps in the calibration walk: step length is estimated from height"
        return STEP_SHARE_OF_HEIGHT * size.height_m, (warning, *size.warnings)

    def _strikes_s(self, recording: Recording) -> Floats:
        return np.concatenate([bounce.time_s[bounce.strikes] for bounce in self.bounces(recording)])
