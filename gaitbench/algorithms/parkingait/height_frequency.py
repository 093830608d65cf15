"""Step length as a linear function of height, step frequency and acceleration variance."""

from typing import Annotated

import numpy as np
from pydantic import Field

from gaitbench.algorithms.base import Placement
from gaitbench.algorithms.lan_shih import RATE_HZ, Bounce, BounceMethod
from gaitbench.algorithms.parkingait.app import APP_RATE_HZ
from gaitbench.model import GRAVITY_MPS2, Estimate, Floats, Recording, Steps
from gaitbench.model.body_size import body_size
from gaitbench.signals.series import norm

_VARIANCE_SAMPLES = 50
_Coefficient = Annotated[float, Field(ge=-1000, le=1000)]


class HeightFrequency(BounceMethod):
    """Step length as a linear model of height, step frequency and acceleration variance.

    parkinGait's Step Length with Height (github.com/ge419/parkinGait-ios, commit c044071).

    Length = height (a f + b v + c) + d, where f is the step frequency in Hz and v the variance,
    in g², of the last 50 gravity-free magnitudes at 10 Hz.

    Departures:
    - The app's coefficients (-0.693, 0.156, 0.132, 0.611) give -1.58 m at 2 Hz. The form is kept
      and the defaults are fitted to real walks by scripts/fit_published.py. Those had the sensor
      at the waist, so that is the only placement.
    - The app takes any sample over 1.5 g for a step, which a walking waist rarely reaches, and
      prints a length on every sample. Here each step of `waist-shm`'s recognition gets one.
    - The wearer's height is used; the app always takes 1.75 m.

    Attributes:
        lowpass: Whether to low-pass filter the acceleration before finding steps.
        cutoff_hz: That filter's cut-off frequency.
        shortest_step_s: The shortest time between two heel strikes.
        on_the_spot_mps2: Acceleration below this on every axis counts as standing still.
        frequency_gain_s: The coefficient a, of the step frequency.
        variance_gain_per_g2: The coefficient b, of the variance.
        height_share: The coefficient c, of the height alone.
        offset_m: The constant d.
    """

    placements = (Placement("waist", ("acc",)), Placement("waist", ("lin",)))

    frequency_gain_s: _Coefficient = 0.0936
    variance_gain_per_g2: _Coefficient = 0.4277
    height_share: _Coefficient = 0.3072
    offset_m: _Coefficient = -0.2037

    def estimate(self, recording: Recording) -> Estimate:
        size = body_size(recording)
        parts = []
        for bounce in self.bounces(recording):
            share = (
                self.frequency_gain_s / bounce.durations_s
                + self.variance_gain_per_g2 * _variances_g2(bounce)
                + self.height_share
            )
            parts.append(bounce.steps(size.height_m * share + self.offset_m))
        steps = Steps.join(parts)
        distance_m = float(steps.step_length_m.sum())
        return Estimate(steps=steps, distance_m=distance_m, warnings=size.warnings)


def _variances_g2(bounce: Bounce) -> Floats:
    """The sample variance of the polled magnitudes up to each heel strike; 0 for a single one."""
    every = round(RATE_HZ / APP_RATE_HZ)
    polled_g = norm(bounce.level_mps2[::every].T) / GRAVITY_MPS2
    stops = bounce.strikes // every + 1
    starts = np.maximum(stops - _VARIANCE_SAMPLES, 0)
    totals = (np.append(0.0, np.cumsum(polled_g**power)) for power in (1, 2))
    sums, squares = (total[stops] - total[starts] for total in totals)
    counts = stops - starts
    return np.asarray((squares - sums**2 / counts) / np.maximum(counts - 1, 1))
