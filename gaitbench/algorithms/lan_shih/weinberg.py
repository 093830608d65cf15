"""Step length from the fourth root of the vertical acceleration's range."""

import numpy as np
from pydantic import Field

from gaitbench.algorithms.lan_shih.bounce import Bounce, BounceMethod
from gaitbench.model import Estimate, Floats, Recording, Steps

FITTED_K = 0.4027  # by scripts/fit_published.py


class Weinberg(BounceMethod):
    """Step length as k times the fourth root of the range of vertical acceleration.

    Weinberg, "Using the ADXL202 in Pedometer and Personal Navigation Applications", 2002, as
    restated by Lan and Shih (MobiSPC 2014), whose second baseline it is.

    Steps are recognised as in `waist-shm`, and the range is in m/s². The method needs k to be
    trained for each person: it is `k` if given, or else comes from the calibration walk. Without
    either, it is a value fitted to real walks with the sensor at the waist.
    """

    outputs = ("step_count", "heel_strike", "step_length", "distance")
    calibration_use = "optional"

    k: float | None = Field(default=None, gt=0, le=5)

    def estimate(self, recording: Recording) -> Estimate:
        k, warnings = self._k(recording)
        steps = Steps.join(
            Steps(bounce.time_s[bounce.strikes], step_length_m=k * _roots(bounce))
            for bounce in self.bounces(recording)
        )
        distance_m = float(steps.step_length_m.sum())
        return Estimate(steps=steps, distance_m=distance_m, details={"k": k}, warnings=warnings)

    def _k(self, recording: Recording) -> tuple[float, tuple[str, ...]]:
        walk = recording.calibration
        if self.k is not None or walk is None:
            return self.k or FITTED_K, ()
        if total := sum(float(_roots(bounce).sum()) for bounce in self.bounces(walk.recording)):
            return walk.distance_m / total, ()
        return FITTED_K, ("no steps in the calibration walk: used the default k",)


def _roots(bounce: Bounce) -> Floats:
    """For each step, the fourth root of its heel-strike peak less the lowest value before it."""
    spans = np.column_stack([bounce.starts, bounce.strikes]).ravel()
    lowest_mps2 = np.minimum.reduceat(bounce.upward_mps2, spans)[::2]
    return np.asarray((bounce.upward_mps2[bounce.strikes] - lowest_mps2) ** 0.25)
