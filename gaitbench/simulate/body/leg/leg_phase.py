"""One leg's strides: where in its cycle the leg is at any time, and how vigorously it moves."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.arrays import Runs, changes_to_next, table
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.anatomy import Anatomy
from gaitbench.simulate.body.curves import Knots, LastValueCache, ease
from gaitbench.simulate.body.leg.impact import Impacts
from gaitbench.simulate.body.trembling import Trembling
from gaitbench.simulate.footfalls import StepType
from gaitbench.simulate.traits import Part

_QUICKEST_FULL_STEP_S = 0.48  # a short step that is quicker has no time for the whole movement
_INITIATION_STEPS, _SETTLING_STEPS = 1.2, 0.7


class Progress(NamedTuple):
    """Which stride each time falls in, from one foot-flat to the next, and how far it has come."""

    strides: Runs
    phase: Floats
    swung: Floats
    eased_swing: Floats


class LegPhase:
    """`push` and `land` are the size of each stride's movement at toe-off and at heel strike.

    `outward` is 1 for the left leg and -1 for the right: fitted traits describe a left leg.
    """

    def __init__(self, anatomy: Anatomy, side: str) -> None:
        person, walk = anatomy.person, anatomy.walk
        self.side, self.outward = side, 1 if side == "left" else -1
        self.affected = side == person.affected_side
        self._anatomy = anatomy
        first = int(side != walk.first_side)  # the feet take turns
        self._rows = slice(first, None, 2)
        self.footfalls = walk.footfalls[self._rows]
        self.placements = walk.placements[:, self._rows].copy()
        # One idle stride at the end serves the time after the last landing.
        self.moves = changes_to_next(self.placements)
        self.push, self.land = self._amplitudes(anatomy)

        times_s, phases, *sizes = self._knots(anatomy)
        knots = Knots(times_s)
        self.phase = LastValueCache(knots.rising_through(phases))
        self.scale_and_lean_rad = LastValueCache(knots.eased_through(sizes))
        self.progress = LastValueCache(self._progress)
        self.trembling = LastValueCache(Trembling(anatomy, side)) if walk.freezes else None

    @cached_property
    def impacts(self) -> LastValueCache[Floats]:
        return LastValueCache(self.impacts_of("shank"))

    def impacts_of(self, part: Part) -> Impacts:
        anatomy = self._anatomy
        gain = anatomy.traits.scaling(part).impact * anatomy.person.heel_impact
        return Impacts(
            np.array([footfall.heel_strike_s for footfall in self.footfalls]),
            (self.push + self.land) / 2 * gain * self.each("impact"),
            anatomy.traits.leg(part, self.side),
            anatomy.random.rng(f"impacts {self.side}"),
            outward=self.outward,
        )

    def each(self, field: str) -> Floats:
        column = StepType._fields.index(field)
        return np.array([footfall.step_type[column] for footfall in self.footfalls], dtype=float)

    def _progress(self, time_s: Floats) -> Progress:
        phase = self.phase(time_s)
        stride = (phase - shape.FOOT_FLAT_PHASE + 1e-9).astype(np.intp)
        own_phase = phase - stride
        swung = shape.swing_share(own_phase)
        return Progress(Runs(stride), own_phase, swung, ease(swung))

    def _amplitudes(self, anatomy: Anatomy) -> tuple[Floats, Floats]:
        lengths_m = np.array([0, *(footfall.step_length_m for footfall in anatomy.walk.footfalls)])
        steps = lengths_m / anatomy.person.leg_length_m
        step, half_stride = steps[1:][self._rows], (steps[1:] + steps[:-1])[self._rows] / 2
        times_s = np.array([footfall.step_time_s for footfall in self.footfalls])
        share = np.minimum(1, times_s / _QUICKEST_FULL_STEP_S + half_stride**2 / 2) ** 1.5
        share *= anatomy.traits.scaling("shank").affected_leg_swing if self.affected else 1
        share *= self.each("swing")
        fixed = self.each("leg_reach")
        push, land = (
            share * shape.leg_scale(np.where(np.isnan(fixed), reach, fixed))
            for reach in (half_stride, (step + half_stride) / 2)
        )
        return push, land

    def _knots(self, anatomy: Anatomy) -> Floats:
        """Rows of time, phase, scale and extra lean. At rest the phase waits at foot-flat."""
        knots = [(-10.0, shape.FOOT_FLAT_PHASE, 0.0, 0.0)]
        settling_s = 1.0
        footfalls = anatomy.walk.footfalls
        rows = range(len(footfalls))[self._rows]
        strides = zip(rows, self.push.tolist(), self.land.tolist(), strict=True)
        for stride, (row, push, land) in enumerate(strides):
            footfall = footfalls[row]
            off_s, on_s, step_type = footfall.toe_off_s, footfall.heel_strike_s, footfall.step_type
            if footfall.from_rest or footfalls[row - 1].from_rest:
                initiation_s = _INITIATION_STEPS * footfall.step_time_s
                still_s = rest_between(knots[-1][0], settling_s, initiation_s, off_s)
                knots += [(time_s, stride + shape.FOOT_FLAT_PHASE, 0, 0) for time_s in still_s]
            knots.append((off_s, stride + shape.TOE_OFF_PHASE, push, step_type.lean_at_toe_off_rad))
            knots.append((on_s, stride + 1, land, step_type.lean_at_heel_strike_rad))
            settling_s = _SETTLING_STEPS * footfall.step_time_s
        knots.append((knots[-1][0] + settling_s, len(rows) + shape.FOOT_FLAT_PHASE, 0, 0))
        return table(knots)


def rest_between(
    landed_s: float, settling_s: float, initiation_s: float, next_s: float
) -> tuple[float, float]:
    """When stillness begins and ends in a pause. A short pause hurries settling and initiation."""
    squeeze = min(1, 0.95 * (next_s - landed_s) / (settling_s + initiation_s))
    return landed_s + squeeze * settling_s, next_s - squeeze * initiation_s
