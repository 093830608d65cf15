"""One leg's gait phase and amplitude of movement, as functions of time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.arrays import RunLengthIndex, changes_to_next, table
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.context import WalkContext
from gaitbench.simulate.body.curves import Knots, LastValueCache, ease
from gaitbench.simulate.body.leg.impact import Impacts
from gaitbench.simulate.body.trembling import Trembling
from gaitbench.simulate.footfalls import StepType
from gaitbench.simulate.traits import Part

_QUICKEST_FULL_STEP_S = 0.48  # a short step that is quicker has a smaller amplitude
_INITIATION_STEPS, _SETTLING_STEPS = 1.2, 0.7


class StrideProgress(NamedTuple):
    """The stride (foot-flat to foot-flat) that holds each time, and the progress through it."""

    strides: RunLengthIndex
    phase: Floats
    swung: Floats
    eased_swing: Floats


class LegPhase:
    """`push_scale` and `land_scale` are each stride's amplitude at toe-off and at heel strike.

    `outward` is 1 for the left leg and -1 for the right, because fitted traits describe a left leg.
    """

    def __init__(self, context: WalkContext, side: str) -> None:
        person, walk = context.person, context.walk
        self.side, self.outward = side, 1 if side == "left" else -1
        self.affected = side == person.affected_side
        self._context = context
        first = int(side != walk.first_side)  # the feet alternate
        self._rows = slice(first, None, 2)
        self.footfalls = walk.footfalls[self._rows]
        self.placements = walk.placements[:, self._rows].copy()
        # A final displacement of zero covers the time after the last heel strike.
        self.displacements = changes_to_next(self.placements)
        self.push_scale, self.land_scale = self._amplitudes(context)

        times_s, phases, *sizes = self._knots(context)
        knots = Knots(times_s)
        self.phase = LastValueCache(knots.rising_through(phases))
        self.scale_and_lean_rad = LastValueCache(knots.eased_through(sizes))
        self.progress = LastValueCache(self._progress)
        self.trembling = LastValueCache(Trembling(context, side)) if walk.freezes else None

    @cached_property
    def impacts(self) -> LastValueCache[Floats]:
        return LastValueCache(self.impacts_of("shank"))

    def impacts_of(self, part: Part) -> Impacts:
        context = self._context
        gain = context.traits.scaling(part).impact * context.person.heel_impact
        return Impacts(
            np.array([footfall.heel_strike_s for footfall in self.footfalls]),
            (self.push_scale + self.land_scale) / 2 * gain * self.per_stride("impact"),
            context.traits.leg(part, self.side),
            context.random.rng(f"impacts {self.side}"),
            outward=self.outward,
        )

    def per_stride(self, field: str) -> Floats:
        """The value of a `StepType` field in each of this leg's strides."""
        column = StepType._fields.index(field)
        return np.array([footfall.step_type[column] for footfall in self.footfalls], dtype=float)

    def _progress(self, time_s: Floats) -> StrideProgress:
        phase = self.phase(time_s)
        stride = (phase - shape.FOOT_FLAT_PHASE + 1e-9).astype(np.intp)
        stride_phase = phase - stride
        swung = shape.swing_share(stride_phase)
        return StrideProgress(RunLengthIndex(stride), stride_phase, swung, ease(swung))

    def _amplitudes(self, context: WalkContext) -> tuple[Floats, Floats]:
        lengths_m = np.array([0, *(footfall.step_length_m for footfall in context.walk.footfalls)])
        steps = lengths_m / context.person.leg_length_m
        step, half_stride = steps[1:][self._rows], (steps[1:] + steps[:-1])[self._rows] / 2
        times_s = np.array([footfall.step_time_s for footfall in self.footfalls])
        share = np.minimum(1, times_s / _QUICKEST_FULL_STEP_S + half_stride**2 / 2) ** 1.5
        share *= context.traits.scaling("shank").affected_leg_swing if self.affected else 1
        share *= self.per_stride("swing")
        fixed = self.per_stride("leg_equivalent_step")
        push_scale, land_scale = (
            share * shape.leg_scale(np.where(np.isnan(fixed), length, fixed))
            for length in (half_stride, (step + half_stride) / 2)
        )
        return push_scale, land_scale

    def _knots(self, context: WalkContext) -> Floats:
        """Rows of time, phase, scale and extra lean. At rest the phase waits at foot-flat."""
        knots = [(-10.0, shape.FOOT_FLAT_PHASE, 0.0, 0.0)]
        settling_s = 1.0
        footfalls = context.walk.footfalls
        rows = range(len(footfalls))[self._rows]
        strides = zip(rows, self.push_scale.tolist(), self.land_scale.tolist(), strict=True)
        for stride, (row, push_scale, land_scale) in enumerate(strides):
            footfall = footfalls[row]
            off_s, on_s, step_type = footfall.toe_off_s, footfall.heel_strike_s, footfall.step_type
            if footfall.from_rest or footfalls[row - 1].from_rest:
                initiation_s = _INITIATION_STEPS * footfall.step_time_s
                still_s = rest_between(knots[-1][0], settling_s, initiation_s, off_s)
                knots += [(time_s, stride + shape.FOOT_FLAT_PHASE, 0, 0) for time_s in still_s]
            knots.append(
                (off_s, stride + shape.TOE_OFF_PHASE, push_scale, step_type.lean_at_toe_off_rad)
            )
            knots.append((on_s, stride + 1, land_scale, step_type.lean_at_heel_strike_rad))
            settling_s = _SETTLING_STEPS * footfall.step_time_s
        knots.append((knots[-1][0] + settling_s, len(rows) + shape.FOOT_FLAT_PHASE, 0, 0))
        return table(knots)


def rest_between(
    landed_s: float, settling_s: float, initiation_s: float, next_s: float
) -> tuple[float, float]:
    """When stillness begins and ends in a pause. A short pause shortens the transitions."""
    squeeze = min(1, 0.95 * (next_s - landed_s) / (settling_s + initiation_s))
    return landed_s + squeeze * settling_s, next_s - squeeze * initiation_s
