"""Stride length between the moments when the ankle rests."""

import numpy as np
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


class AnkleZupt(AnkleMethod, StreamingAlgorithm):
    """Stride length by double integration between rests of the ankle.

    parkinGait, section 3.2 (github.com/ge419/parkinGait-ios, commit c044071), after an Arduino
    device (github.com/mayarim/Park_PTD, commit c709c16).

    The ankle rests when each axis of its gravity-free acceleration has stayed under `quiet_mps2`
    for `rest_s`. A rest reports the travel since the last one, and resets the integrals.

    Departures from the app's code, which differs from its own description and has physical errors:
    - Rests mark strides, as in the text and on the Arduino. The app reports one whenever the
      travel passes 3 inches, which is kept as `shortest_stride_m`.
    - The quiet level, rest time and longest stride are the Arduino's. The app requires 3.1 s of
      rest, which no stance phase has. Both count any negative acceleration as quiet.
    - Only gravity is removed, as in the text; `horizontal_only` drops the vertical, like the code.
    - Integration is in level axes and SI units. The app's wrong quaternion term, its unit error and
      its lost time stamp are not reproduced, nor the Arduino's doubling.
    """

    rate_hz: float = Field(default=APP_RATE_HZ, ge=5, le=1000)
    quiet_mps2: float = Field(default=0.5, gt=0, le=20)
    rest_s: float = Field(default=0.1, gt=0, le=10)
    shortest_stride_m: float = Field(default=0.0762, ge=0, le=5)
    longest_stride_m: float = Field(default=5.0, gt=0, le=1e6)
    horizontal_only: bool = False
    target_step_m: float = Field(default=APP_TARGET_STEP_M, gt=0, le=3)

    def listen(self, wearer: Recording | None = None) -> Listener:
        return level_listener(lambda: RestDetector(self).push, wearer, rate_hz=self.rate_hz)

    def estimate(self, recording: Recording) -> Estimate:
        return stride_estimate([self.replay(recording).steps], target_step_m=self.target_step_m)


class RestDetector:
    """Takes level, gravity-free acceleration at the method's rate, in consecutive chunks."""

    def __init__(self, settings: AnkleZupt) -> None:
        self._settings = settings
        self._integrator = TravelIntegrator(rate_hz=settings.rate_hz)
        self._quiet_samples = 0

    def push(self, time_s: Floats, level_mps2: Floats) -> Steps:
        """The strides that come to rest in this chunk."""
        settings = self._settings
        if not len(time_s):
            return Steps()
        if settings.horizontal_only:
            level_mps2 = level_mps2 * [1, 1, 0]
        samples = np.arange(len(time_s))
        quiet = (np.abs(level_mps2) < settings.quiet_mps2).all(axis=1)
        last_moving = np.maximum.accumulate(np.where(quiet, -1 - self._quiet_samples, samples))
        quiet_samples = samples - last_moving
        self._quiet_samples = int(quiet_samples[-1])

        rests = np.flatnonzero(quiet_samples >= max(round(settings.rest_s * settings.rate_hz), 1))
        travel_m = self._integrator.push(level_mps2, rests)
        kept = (travel_m > settings.shortest_stride_m) & (travel_m < settings.longest_stride_m)
        return Steps(time_s[rests[kept]], stride_length_m=travel_m[kept])
