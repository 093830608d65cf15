"""The shank device of Breitman, Yona and Fischer (2023), and asymmetry from a pair of them."""

import math
from collections import deque
from functools import partial
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.algorithms.streaming import Listener, StepDetector, StreamingAlgorithm
from gaitbench.model import (
    LONGEST_STEP_S,
    Estimate,
    Floats,
    Recording,
    Steps,
    asymmetry_pct,
    side_of,
)
from gaitbench.model.events import NO_STEPS
from gaitbench.signals.resampling import usable_pieces

_REMEMBERED_CYCLES = 3
_SEARCH_SAMPLES = 128

_RATE_HZ = 100.0
_PRE_SWING_SAMPLES = 30


class Stride(NamedTuple):
    """One swing and its heel strike. What the device does not know yet is NaN."""

    mid_swing_s: float
    heel_strike_s: float
    mean_cycle_s: float


class ShankGyro(StreamingAlgorithm):
    """Real-time heel strikes from one shank gyroscope axis, with toe-off assumed at 60%.

    Breitman, Yona and Fischer, IEEE Sensors Journal 23(17), 19052-19059, 2023; firmware at
    github.com/stamstamNitzan/GaitEventDetection-Validated, commit b957839.

    A swing is a forward rotation above half the mean of the last three swing peaks. The heel
    strike is the sample after the first trough that follows the next zero crossing.
    Mid-swing is the swing's peak.

    The published accuracy came from the firmware, so its rules are the defaults. The authors'
    description differs; to follow it, set `blanking_samples=5, swing_peak="highest",
    cycle_between="mid_swings", silent_strides=2, report_after_pause=False`.

    Departures: the device stops after 15 s and this does not. The first heel strike has no
    toe-off, where the device puts it at the heel strike itself. Detection restarts after a gap.

    Limits: the y axis must point left. It never sees a leg that stays under 100 °/s, and its
    threshold does not fall after a sudden slowing.

    Attributes:
        rate_hz: The sample rate at which the rules run.
        start_threshold_dps: The swing threshold until three strides have been seen.
        threshold_share: The threshold after that, as a share of the mean swing peak.
        toe_off_share: The time from heel strike to toe-off, as a share of the mean cycle.
        pause_cycles: A cycle this many times the mean is a pause, and is left out of the mean.
        blanking_samples: How many samples to ignore at the start and after each heel strike.
        swing_peak: Whether the "first" or the "highest" peak of a swing is used.
        cycle_between: Whether a cycle is timed between "heel_strikes" or "mid_swings".
        silent_strides: How many of the first heel strikes are not reported.
        report_after_pause: Whether the first heel strike after a pause is reported.
    """

    placements = (Placement("shank", ("gyr_y",)), Placement("ankle", ("gyr_y",)))
    outputs = ("step_count", "heel_strike", "toe_off", "mid_swing")

    rate_hz: float = Field(default=100.0, ge=10, le=1000)
    start_threshold_dps: float = Field(default=100.0, gt=0, le=2000)
    threshold_share: float = Field(default=0.5, gt=0, lt=1)
    toe_off_share: float = Field(default=0.6, gt=0, lt=1)
    pause_cycles: float = Field(default=1.5, gt=1, le=100)
    blanking_samples: int = Field(default=6, ge=0, le=1000)
    swing_peak: Literal["first", "highest"] = "first"
    cycle_between: Literal["heel_strikes", "mid_swings"] = "heel_strikes"
    silent_strides: int = Field(default=0, ge=0, le=100)
    report_after_pause: bool = True

    def listen(self, wearer: Recording | None = None) -> Listener:
        def detector() -> StepDetector:
            return StepDetector(partial(self._steps, StrideDetector(self)))

        # The device polls a little unevenly; resampling its own logs would move their troughs.
        return Listener(detector, channels=("gyr_y",), rate_hz=self.rate_hz, sampling="as_logged")

    def _steps(self, detector: "StrideDetector", time_s: Floats, gyr_y_radps: Floats) -> Steps:
        if not (strides := detector.push(time_s, gyr_y_radps[:, 0])):
            return NO_STEPS
        swings_s, strikes_s, cycles_s = np.array(strides).T
        toe_offs_s = strikes_s + self.toe_off_share * cycles_s
        return Steps(strikes_s, toe_off_s=toe_offs_s, mid_swing_s=swings_s)


class StrideDetector:
    """The device's state machine. Chunk sizes do not affect the strides."""

    def __init__(self, settings: ShankGyro) -> None:
        self._settings = settings
        self._threshold_dps = settings.start_threshold_dps
        self._phase: Literal["stance", "swing", "landing"] = "stance"
        self._samples_to_skip = settings.blanking_samples
        self._previous_s, self._previous_dps = math.nan, 0.0
        self._peaks_dps: deque[float] = deque(maxlen=_REMEMBERED_CYCLES)
        self._peak_to_beat_dps = -math.inf
        self._mid_swing_s = math.nan
        self._cycles_s: deque[float] = deque(maxlen=_REMEMBERED_CYCLES)
        self._cycle_start_s = math.nan
        self._strike_count = 0

    def push(self, time_s: Floats, gyr_y_radps: Floats) -> list[Stride]:
        """The strides whose heel strike falls in this chunk."""
        forward_dps = -np.degrees(gyr_y_radps)
        strides = []
        index = 0
        while index + self._samples_to_skip < len(time_s):
            index, self._samples_to_skip = index + self._samples_to_skip, 0
            stride = self._apply_rules(time_s.item(index), forward_dps.item(index))
            if stride is not None:
                strides.append(stride)
            if not self._samples_to_skip:
                index += self._idle_samples(forward_dps[index : index + _SEARCH_SAMPLES])
                self._previous_s, self._previous_dps = time_s.item(index), forward_dps.item(index)
            index += 1
        self._samples_to_skip -= len(time_s) - index
        return strides

    def _idle_samples(self, forward_dps: Floats) -> int:
        """How many samples after the first leave the state as it is."""
        previous, current = forward_dps[:-1], forward_dps[1:]
        if self._phase == "stance":
            changes_state = current >= self._threshold_dps
        elif self._phase == "landing":
            changes_state = current > previous
        else:
            changes_state = current <= 0
            if self._peak_to_beat_dps < math.inf:
                changes_state |= (previous >= current) & (previous > self._peak_to_beat_dps)
        if len(changes_state) and changes_state[first := int(changes_state.argmax())]:
            return first
        return len(changes_state)

    def _apply_rules(self, now_s: float, current_dps: float) -> Stride | None:
        previous_s, previous_dps = self._previous_s, self._previous_dps
        self._previous_s, self._previous_dps = now_s, current_dps
        if current_dps >= self._threshold_dps:
            if previous_dps >= current_dps and previous_dps > self._peak_to_beat_dps:
                self._store_peak(previous_s, previous_dps)
            if self._strike_count >= _REMEMBERED_CYCLES and self._peaks_dps:
                self._threshold_dps = self._settings.threshold_share * fmean(self._peaks_dps)
            self._phase = "swing"
        elif self._phase == "swing" and previous_dps >= 0 >= current_dps:
            self._phase = "landing"
        elif self._phase == "landing" and current_dps > previous_dps:
            return self._strike(now_s)
        return None

    def _store_peak(self, time_s: float, peak_dps: float) -> None:
        if self._peak_to_beat_dps > -math.inf:
            self._peaks_dps.pop()
        self._peaks_dps.append(peak_dps)
        self._mid_swing_s = time_s
        self._peak_to_beat_dps = math.inf if self._settings.swing_peak == "first" else peak_dps

    def _strike(self, now_s: float) -> Stride | None:
        settings, cycles_s = self._settings, self._cycles_s
        mark_s = now_s if settings.cycle_between == "heel_strikes" else self._mid_swing_s
        cycle_s, self._cycle_start_s = mark_s - self._cycle_start_s, mark_s
        paused = bool(cycles_s) and cycle_s > settings.pause_cycles * fmean(cycles_s)
        if not paused and not math.isnan(cycle_s):
            cycles_s.append(cycle_s)
        stride = Stride(self._mid_swing_s, now_s, fmean(cycles_s) if cycles_s else math.nan)
        self._strike_count += 1
        self._phase, self._samples_to_skip = "stance", settings.blanking_samples
        self._peak_to_beat_dps, self._mid_swing_s = -math.inf, math.nan
        starting = self._strike_count <= settings.silent_strides
        return None if starting or (paused and not settings.report_after_pause) else stride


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

    Attributes:
        start_threshold_dps: The swing threshold until three strides have been seen.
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
