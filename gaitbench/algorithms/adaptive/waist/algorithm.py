"""Our method for a sensor at the waist. See docs/explanation/methods.md."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from gaitbench.algorithms.adaptive.step_model import StepModelMethod
from gaitbench.algorithms.adaptive.summary import cadence_spm, short_signal_warnings
from gaitbench.algorithms.adaptive.waist import measures
from gaitbench.algorithms.adaptive.waist.motion import (
    Trunk,
    facing_forward,
    limp_shares,
    trunk_signals,
)
from gaitbench.algorithms.adaptive.waist.pulses import choose_landings, find_pulses
from gaitbench.algorithms.base import Placement
from gaitbench.model import (
    LONGEST_STEP_S,
    CalibrationWalk,
    Estimate,
    Floats,
    Ints,
    Recording,
    Steps,
    Stream,
    asymmetry_pct,
)
from gaitbench.model.body_size import body_size
from gaitbench.model.statistics import median
from gaitbench.signals.series import gaps_around

Weight = Annotated[float, Field(ge=-10, le=10)]
_PLAUSIBLE_SCALES = (0.4, 2.5)
_MAX_LIMP_SHARE = 0.5  # of the trunk's motion
_NOTABLE_SHARE = 0.15  # of the length, taken off for a limp
_NO_LENGTHS_WARNING = (
    "no lengths: the limp is too strong to estimate them from the trunk. Give a calibration walk"
)
_LIMP_WARNING = "lengths are rough, and were reduced by {:.0%} for a limp. Give a calibration walk"


class WaistAdaptive(StepModelMethod):
    """Heel strikes, sides and step lengths from a waist sensor in any orientation.

    This is gaitbench's own method. Boosted trees separate landings from other everyday impacts by
    their shape, rhythm and neighbours. The trees and the default timing and length weights come
    from scripts/fit_adaptive.py.

    Limits: it needs about 20 Hz, gives poor lengths in jogging, and may count sitting down as a
    step.

    Attributes:
        least_bounce_mps2: The SD of vertical acceleration that the clearest steps of a bout must
            exceed.
        fewest_bout_steps: The fewest consecutive steps that count as walking.
        timing_weights: The weights of the eight features that time a heel strike. If only five to
            seven are given, the other features are not used.
        length_weights: The weights that give the logarithm of step length over leg length: a
            constant, the dip of the hips, its shallowness, the turn and, optionally, the limp.
    """

    placements = (Placement("waist", ("acc", "gyr")), Placement("waist", ("acc",)))
    outputs = (
        *("step_count", "heel_strike", "side", "step_length", "stride_length"),
        *("distance", "cadence", "asymmetry"),
    )
    asymmetry_kind = "step_time"
    calibration_use = "optional"
    step_model_path = Path(__file__).with_name("step_model.json")

    least_bounce_mps2: float = Field(default=0.06, gt=0, le=5)
    fewest_bout_steps: int = Field(default=3, ge=2, le=100)
    timing_weights: tuple[Weight, ...] = Field(
        default=(0.452, 0.408, -0.079, -2.185, -1.059, -0.842, 1.876, 0.421),
        min_length=5,
        max_length=8,
    )
    length_weights: tuple[Weight, ...] = Field(
        default=(1.085, 0.419, 0.485, -0.119, -0.621), min_length=4, max_length=5
    )

    def estimate(self, recording: Recording) -> Estimate:
        size = body_size(recording)
        scale, warnings = None, size.warnings
        if recording.calibration is not None:
            if (scale := self._scale(recording.calibration, size.leg_length_m)) is None:
                warnings += ("calibration ignored: its distance is implausible for its steps",)
            else:
                warnings = ()
        steps, limps = self._steps(recording.stream, size.leg_length_m, scale or 1.0)
        distance_m: float | None = float(steps.step_length_m.sum())
        if scale is None and len(limps):
            if median(limps) > _MAX_LIMP_SHARE:
                steps, distance_m = Steps(steps.heel_strike_s, side=steps.side), None
                warnings = (*warnings, _NO_LENGTHS_WARNING)
            elif (share := measures.limp_shortening(limps, self.length_weights)) > _NOTABLE_SHARE:
                warnings = (*warnings, _LIMP_WARNING.format(share))
        return Estimate(
            steps=steps,
            distance_m=distance_m,
            cadence_spm=cadence_spm(steps.heel_strike_s),
            asymmetry_pct=asymmetry_pct(steps, "step_time"),
            details={"length_scale": scale or 1.0},
            warnings=warnings + short_signal_warnings(recording, steps),
        )

    def landings(self, stream: Stream) -> Iterator[tuple[Trunk, Ints]]:
        """The trunk's motion and its landing samples, for each unbroken stretch with steps."""
        for trunk in trunk_signals(stream):
            pulses = find_pulses(trunk)
            at = choose_landings(
                pulses,
                self.step_model.probabilities(pulses),
                least_bounce_mps2=self.least_bounce_mps2,
                min_steps=self.fewest_bout_steps,
            )
            if len(at):
                yield facing_forward(trunk, at), at

    def _scale(self, walk: CalibrationWalk, leg_length_m: float) -> float | None:
        steps, _ = self._steps(walk.recording.stream, leg_length_m, 1.0)
        found_m = float(steps.step_length_m.sum())
        low, high = _PLAUSIBLE_SCALES
        is_plausible = low * found_m < walk.distance_m < high * found_m
        return walk.distance_m / found_m if is_plausible else None

    def _steps(self, stream: Stream, leg_length_m: float, scale: float) -> tuple[Steps, Floats]:
        """The steps, and the share of the motion at each that is due to a limp."""
        parts: list[Steps] = []
        limps: list[Floats] = [np.empty(0)]
        for trunk, at in self.landings(stream):
            lags_s = measures.heel_strike_lags_s(trunk, at, self.timing_weights)
            times_s = np.clip(trunk.time_s[at] + lags_s, trunk.time_s[0], trunk.time_s[-1])
            limps.append(limp_shares(trunk, at))
            features = measures.length_features(trunk, at, limps[-1], leg_length_m)
            lengths_m = scale * measures.step_lengths_m(features, self.length_weights, leg_length_m)
            # From standing, the first stride is one step long; mid-walk, it is unknown.
            first = gaps_around(times_s)[:-1] > LONGEST_STEP_S
            strides_m = lengths_m.copy()
            strides_m[1:] += np.where(first[1:], 0.0, lengths_m[:-1])
            if times_s[0] - trunk.time_s[0] < LONGEST_STEP_S / 2:
                strides_m[0] = np.nan
            sides = measures.landing_sides(trunk, at)
            parts.append(
                Steps(times_s, side=sides, step_length_m=lengths_m, stride_length_m=strides_m)
            )
        return Steps.join(parts), np.concatenate(limps)
