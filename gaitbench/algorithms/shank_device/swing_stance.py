"""The temporal symmetry ratio, from a gyroscope on each shank."""

import numpy as np
from pydantic import Field

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.algorithms.shank_device.shank_gyro import ShankGyro, StrideDetector
from gaitbench.model import (
    LONGEST_STEP_S,
    Estimate,
    Floats,
    Recording,
    Steps,
    asymmetry_pct,
    side_of,
)
from gaitbench.signals.resampling import usable_pieces

_RATE_HZ = 100.0
_PRE_SWING_SAMPLES = 30


class SwingStanceSymmetry(Algorithm):
    """Ratio of the two legs' swing/stance times, from a gyroscope on each shank.

    The definition is Apple's ("Measuring Walking Quality Through iPhone Mobility Metrics", 2021),
    as Dee and Dang restate it (github.com/claredang/walking-behavior-analyze): each leg's mean
    swing time over its mean stance time, then the larger over the smaller. `asymmetry_pct` is
    100 (ratio - 1).

    The definition does not say how to find the events. Heel strikes come from `shank-gyro`, with
    a lower starting threshold so that a weak leg is seen. Its toe-off at a fixed 60% would make
    every gait symmetric, so toe-off is detected: midway between the shank's fastest backward
    rotation before a swing and the moment it turns forward.
    """

    placements = (
        Placement("shank", ("gyr_y",), both_legs=True),
        Placement("ankle", ("gyr_y",), both_legs=True),
    )
    outputs = ("step_count", "heel_strike", "toe_off", "side", "asymmetry")
    asymmetry_kind = "swing_stance"

    start_threshold_dps: float = Field(default=50.0, gt=0, le=2000)

    def estimate(self, recording: Recording) -> Estimate:
        steps = Steps.join(
            self._leg_steps(time_s, gyr_y_radps[:, 0], side_of(site))
            for site, stream in recording.streams.items()
            for time_s, gyr_y_radps in usable_pieces(stream, ["gyr_y"], rate_hz=_RATE_HZ)
        )
        excess_pct = asymmetry_pct(steps, "swing_stance")
        if excess_pct is None:
            return Estimate(steps=steps, warnings=("too few whole strides on each leg to compare",))
        return Estimate(
            steps=steps, asymmetry_pct=excess_pct, details={"symmetry_ratio": 1 + excess_pct / 100}
        )

    def _leg_steps(self, time_s: Floats, gyr_y_radps: Floats, side: str) -> Steps:
        detector = StrideDetector(ShankGyro(start_threshold_dps=self.start_threshold_dps))
        strides = detector.push(time_s, gyr_y_radps)
        strikes_s = np.array([stride.heel_strike_s for stride in strides])
        next_swings_s = np.array([stride.mid_swing_s for stride in strides[1:]])
        continuing = np.flatnonzero(next_swings_s - strikes_s[:-1] <= 2 * LONGEST_STEP_S)
        toe_offs_s = np.full(len(strides), np.nan)
        toe_offs_s[continuing] = _toe_offs_s(time_s, gyr_y_radps, next_swings_s[continuing])
        toe_offs_s[toe_offs_s <= strikes_s] = np.nan
        return Steps(strikes_s, side=side, toe_off_s=toe_offs_s)


def _toe_offs_s(time_s: Floats, gyr_y_radps: Floats, mid_swings_s: Floats) -> Floats:
    """The toe-off before each swing. A heel strike came earlier, so a backward rotation exists."""
    backward = np.flatnonzero(gyr_y_radps >= 0)
    reversals = backward[np.searchsorted(time_s[backward], mid_swings_s) - 1]
    before = np.maximum(reversals[:, None] - np.arange(_PRE_SWING_SAMPLES), 0)
    fastest = before[np.arange(len(reversals)), gyr_y_radps[before].argmax(axis=1)]
    return np.asarray((time_s[fastest] + time_s[reversals]) / 2)
