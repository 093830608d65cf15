"""Strides as bursts of acceleration magnitude at the ankle."""

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.parkingait.app import (
    APP_RATE_HZ,
    APP_TARGET_STEP_M,
    AnkleMethod,
    level_listener,
)
from gaitbench.algorithms.parkingait.travel import TravelIntegrator, stride_estimate
from gaitbench.algorithms.streaming import Listener, StreamingAlgorithm
from gaitbench.model import Estimate, Floats, Recording, Steps
from gaitbench.signals.series import norm


class BurstMethod(AnkleMethod):
    """A method for which a stride is a burst of magnitude over a fixed threshold."""

    rate_hz: float = Field(default=APP_RATE_HZ, ge=5, le=1000)
    threshold_mps2: float = Field(default=2.49, gt=0, le=100)  # the app's 10, at 39.37 to 1 g
    shortest_burst_s: float = Field(default=0.5, ge=0, le=10)
    longest_burst_s: float = Field(default=2.0, gt=0, le=60)
    horizontal_only: bool = False
    target_step_m: float = Field(default=APP_TARGET_STEP_M, gt=0, le=3)

    def working_mps2(self, level_mps2: Floats) -> Floats:
        """The acceleration that is measured and integrated."""
        return level_mps2 * [1, 1, 0] if self.horizontal_only else level_mps2


class Magnitude(BurstMethod, StreamingAlgorithm):
    """Real-time strides from bursts of ankle acceleration, with length by double integration.

    parkinGait, section 3.3 (github.com/ge419/parkinGait-ios, commit c044071).

    A burst of 0.5 to 2 s over the threshold is a stride. Its length is the travel since the
    previous burst ended, accepted or not, so it includes any drift during the quiet before it.

    Departures:
    - Only gravity is removed, as in the text; `horizontal_only` drops the vertical, like the code.
    - The text mentions a low-pass filter that the code defines but never calls. The reported
      results came without it, so it is off; `smoothing_factor=0.2` turns it on.
    - Integration is in level axes and SI units, without the app's wrong quaternion term.
    - The app's "step" is one leg's swing, so it is reported as a stride, and halved for feedback.
    """

    smoothing_factor: float = Field(default=1.0, gt=0, le=1)

    def listen(self, wearer: Recording | None = None) -> Listener:
        return level_listener(lambda: MagnitudeDetector(self).push, wearer, rate_hz=self.rate_hz)

    def estimate(self, recording: Recording) -> Estimate:
        return stride_estimate([self.replay(recording).steps], target_step_m=self.target_step_m)


class MagnitudeDetector:
    """Takes level, gravity-free acceleration at the method's rate, in consecutive chunks."""

    def __init__(self, settings: Magnitude) -> None:
        self._settings = settings
        self._bursts = BurstTimer(settings)
        self._filter_state: Floats = np.zeros(1)

    def push(self, time_s: Floats, level_mps2: Floats) -> Steps:
        """The strides whose burst ends in this chunk."""
        if not len(time_s):
            return Steps()
        working_mps2 = self._settings.working_mps2(level_mps2)
        magnitude_mps2 = norm(working_mps2.T)
        if (factor := self._settings.smoothing_factor) < 1:
            magnitude_mps2, self._filter_state = scipy.signal.lfilter(
                [factor], [1, factor - 1], magnitude_mps2, zi=self._filter_state
            )
        return self._bursts.push(time_s, working_mps2, magnitude_mps2)


class BurstTimer:
    """Times the bursts of a magnitude, smoothed or not, and measures the travel of each."""

    def __init__(self, settings: BurstMethod) -> None:
        self._settings = settings
        self._integrator = TravelIntegrator(rate_hz=settings.rate_hz)
        self._burst_samples = 0

    def push(self, time_s: Floats, working_mps2: Floats, magnitude_mps2: Floats) -> Steps:
        settings = self._settings
        samples = np.arange(len(time_s))
        above = magnitude_mps2 > settings.threshold_mps2
        last_quiet = np.maximum.accumulate(np.where(above, -1 - self._burst_samples, samples))
        burst_samples = np.append(self._burst_samples, samples - last_quiet)
        self._burst_samples = int(burst_samples[-1])

        ends = np.flatnonzero(~above & (burst_samples[:-1] > 0))
        travel_m = self._integrator.push(working_mps2, ends)
        durations_s = burst_samples[ends] / settings.rate_hz
        kept = (durations_s > settings.shortest_burst_s) & (durations_s <= settings.longest_burst_s)
        return Steps(time_s[ends[kept]], stride_length_m=travel_m[kept])
