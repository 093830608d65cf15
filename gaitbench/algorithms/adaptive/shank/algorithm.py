"""Our method for sensors on the shanks. See docs/explanation/methods.md."""

from statistics import fmean

import numpy as np
from pydantic import Field

from gaitbench.algorithms.adaptive.preprocessing import without_spikes
from gaitbench.algorithms.adaptive.shank.clock_skew import Leg, left_clock_lead_s
from gaitbench.algorithms.adaptive.shank.events import (
    RATE_HZ,
    Shank,
    Swings,
    find_swings,
    shank_motion,
)
from gaitbench.algorithms.adaptive.shank.length import stride_lengths_m
from gaitbench.algorithms.adaptive.summary import (
    mean_cadence_spm,
    short_signal_warnings,
    toe_offs_s,
)
from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import Estimate, Recording, Steps, Stream, asymmetry_pct, place_of, side_of
from gaitbench.signals.resampling import even_pieces

_CHANNELS = ("acc", "gyr")
_SLOWEST_RATE_HZ = 19.5  # a nominal 20 Hz may run a little slow
_USUAL_HEIGHT_ABOVE_ANKLE_M = {"shank": 0.2, "ankle": 0.05}


class ShankAdaptive(Algorithm):
    """Heel strikes, toe-offs and stride lengths from shank or ankle sensors in any orientation.

    Swings are found by the angle they sweep, heel strikes by their shock, and lengths by
    Kalman-smoothed integration. The defaults of the two lags come from scripts/fit_adaptive.py.
    """

    placements = (
        Placement("shank", _CHANNELS, both_legs=True),
        Placement("ankle", _CHANNELS, both_legs=True),
        Placement("shank", _CHANNELS),
        Placement("ankle", _CHANNELS),
    )
    outputs = (
        *("step_count", "heel_strike", "toe_off", "side", "stride_length"),
        *("distance", "cadence", "asymmetry"),
    )
    asymmetry_kind = "swing_stance"

    least_sweep_deg: float = Field(default=6.0, gt=0, le=60)
    impact_lag_s: float = Field(default=0.027, ge=-0.1, le=0.1)
    lift_lag_s: float = Field(default=0.009, ge=-0.1, le=0.1)
    align_clocks: bool = True

    def estimate(self, recording: Recording) -> Estimate:
        legs = {side_of(site): self._leg(stream) for site, stream in recording.streams.items()}
        place = place_of(next(iter(recording.streams)))
        aligning = self.align_clocks and len(legs) == 2
        lead_s = left_clock_lead_s(legs["left"], legs["right"]) if aligning else 0.0
        # Neither clock is known to be correct, so each is shifted by half.
        shifts_s = {"left": -lead_s / 2, "right": lead_s / 2}
        by_leg = [
            Steps.join(self._steps(*piece, place, side, shifts_s[side]) for piece in leg)
            for side, leg in legs.items()
        ]
        steps = Steps.join(by_leg)
        stepping = [leg for leg in by_leg if len(leg)]
        distances_m = [float(np.nansum(leg.stride_length_m)) for leg in stepping]
        warnings = ("only one of the two legs took steps",) * (0 < len(stepping) < len(legs))
        if any(stream.rate_hz < _SLOWEST_RATE_HZ for stream in recording.streams.values()):
            warnings += ("below 20 Hz, toe-off can be mistaken for heel strike",)
        return Estimate(
            steps=steps,
            distance_m=fmean(distances_m or [0.0]),
            cadence_spm=mean_cadence_spm(by_leg),
            asymmetry_pct=asymmetry_pct(steps, "swing_stance"),
            details={"left_clock_lead_s": lead_s} if aligning else {},
            warnings=warnings + short_signal_warnings(recording, steps),
        )

    def _leg(self, stream: Stream) -> Leg:
        stream = without_spikes(stream)
        shanks = (shank_motion(*p) for p in even_pieces(stream, _CHANNELS, rate_hz=RATE_HZ))
        least_rad = np.radians(self.least_sweep_deg)
        pieces = ((shank, find_swings(shank, least_sweep_rad=least_rad)) for shank in shanks)
        return [(shank, swings) for shank, swings in pieces if len(swings)]

    def _steps(self, shank: Shank, swings: Swings, place: str, side: str, shift_s: float) -> Steps:
        start_s, end_s = shank.time_s[[0, -1]]
        heel_strike_s = start_s + shift_s + swings.impact / RATE_HZ - self.impact_lag_s
        lift_s = start_s + shift_s + swings.lift / RATE_HZ - self.lift_lag_s
        height_m = _USUAL_HEIGHT_ABOVE_ANKLE_M[place]
        return Steps(
            np.clip(heel_strike_s, start_s, end_s),
            side=side,
            toe_off_s=toe_offs_s(heel_strike_s, lift_s),
            stride_length_m=stride_lengths_m(shank, swings, sensor_height_m=height_m),
        )
