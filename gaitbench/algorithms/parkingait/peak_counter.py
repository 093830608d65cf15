"""The simplest step counter of the parkinGait app."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.algorithms.parkingait.app import APP_RATE_HZ
from gaitbench.model import GRAVITY_MPS2, Estimate, Recording, Steps
from gaitbench.signals.phone import with_gravity
from gaitbench.signals.resampling import usable_pieces
from gaitbench.signals.series import norm


class PeakCounter(Algorithm):
    """Counts every peak of raw acceleration magnitude over 1 g as a step of fixed length.

    parkinGait's Step Counter (github.com/ge419/parkinGait-ios, commit c044071).

    There is no filter and no minimum spacing, so noise at rest counts too. One departure: a step is
    placed at its peak, where the app announces it a sample later.

    Attributes:
        rate_hz: The rate at which the sensor is polled.
        threshold_mps2: The magnitude, including gravity, that a peak must exceed.
        step_length_m: The length of every step.
    """

    placements = (
        *(Placement(place, ("acc",)) for place in ("pocket", "waist", "hand", "wrist")),
        Placement("pocket", ("lin",)),
    )
    outputs = ("step_count", "heel_strike", "step_length", "distance")
    marks_heel_strike = False
    known_weaknesses: ClassVar[dict[str, str]] = {
        "standing": "Any peak over 1 g is a step, and noise at rest makes many."
    }

    rate_hz: float = Field(default=APP_RATE_HZ, ge=5, le=1000)
    threshold_mps2: float = Field(default=GRAVITY_MPS2, gt=0, le=100)
    step_length_m: float = Field(default=0.75, gt=0, le=3)

    def estimate(self, recording: Recording) -> Estimate:
        parts = []
        stream = with_gravity(recording.stream)
        pieces = usable_pieces(stream, ["acc"], rate_hz=self.rate_hz, anti_alias=False)
        for time_s, acc_mps2 in pieces:
            # Round, so that floating-point error in a still signal makes no peaks.
            magnitude_mps2 = norm(acc_mps2.T).round(6)
            neighbour_mps2 = np.maximum(magnitude_mps2[:-2], magnitude_mps2[2:])
            floor_mps2 = neighbour_mps2.clip(min=self.threshold_mps2)
            peaks_s = time_s[1:-1][magnitude_mps2[1:-1] > floor_mps2]
            parts.append(Steps(peaks_s, step_length_m=self.step_length_m))
        steps = Steps.join(parts)
        return Estimate(steps=steps, distance_m=len(steps) * self.step_length_m)
