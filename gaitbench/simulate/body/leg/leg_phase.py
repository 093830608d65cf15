"""One leg's strides: where in its cycle the leg is at any time, and how vigorously it moves."""

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.footfalls import StepType
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.anatomy import Anatomy, LastValueCache
from gaitbench.simulate.body.curves import eased_through, rising_through
from gaitbench.simulate.body.leg.impact import Impacts
from gaitbench.simulate.body.trembling import Trembling
from gaitbench.simulate.traits import Part, Traits

_QUICKEST_FULL_STEP_S = 0.48  # a short step that is quicker has no time for the whole movement
_INITIATION_STEPS, _SETTLING_STEPS = 1.2, 0.7


class LegPhase:
    """`push` and `land` are the size of each stride's movement at toe-off and at heel strike.

    `outward` is 1 for the left leg and -1 for the right: fitted traits describe a left leg.
    """

    def __init__(self, anatomy: Anatomy, side: str) -> None:
        person, walk = anatomy.person, anatomy.walk
        self.side, self.outward = side, 1 if side == "left" else -1
        self.affected = side == person.affected_side
        self.traits = anatomy.traits.leg("shank", side)
        self._rows = [row for row, footfall in enumerate(walk.footfalls) if footfall.side == side]
        self.footfalls = [walk.footfalls[row] for row in self._rows]
        placements = [walk.first_placements[side], *(f.placement for f in self.footfalls)]
        self.placements = np.array(placements).T.copy()
        # One idle stride at the end serves the time after the last landing.
        self.moves = np.pad(np.diff(self.placements), ((0, 0), (0, 1)))
        self.push, self.land = self._amplitudes(anatomy)

        times_s, phases, *sizes = self._knots(anatomy)
        self.phase = LastValueCache(rising_through(times_s, phases))
        self.scale_and_lean_rad = LastValueCache(eased_through(times_s, sizes))
        self.impacts = LastValueCache(self.impacts_of(anatomy, "shank", self.traits))
        self.trembling = LastValueCache(Trembling(anatomy, side)) if walk.freezes else None

    def impacts_of(self, anatomy: Anatomy, part: Part, traits: Traits) -> Impacts:
        return Impacts(
            np.array([footfall.heel_strike_s for footfall in self.footfalls]),
            (self.push + self.land) / 2 * anatomy.traits.scaling(part).impact * self.each("impact"),
            traits,
            anatomy.random.rng(f"impacts {self.side}"),
            outward=self.outward,
        )

    def each(self, field: str) -> Floats:
        column = StepType._fields.index(field)
        return np.array([footfall.step_type[column] for footfall in self.footfalls], dtype=float)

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
        strides = zip(self._rows, self.push.tolist(), self.land.tolist(), strict=True)
        for stride, (row, push, land) in enumerate(strides):
            footfall = anatomy.walk.footfalls[row]
            off_s, on_s, step_type = footfall.toe_off_s, footfall.heel_strike_s, footfall.step_type
            if footfall.from_rest or anatomy.walk.footfalls[row - 1].from_rest:
                initiation_s = _INITIATION_STEPS * footfall.step_time_s
                still_s = rest_between(knots[-1][0], settling_s, initiation_s, off_s)
                knots += [(time_s, stride + shape.FOOT_FLAT_PHASE, 0, 0) for time_s in still_s]
            knots.append((off_s, stride + shape.TOE_OFF_PHASE, push, step_type.lean_at_toe_off_rad))
            knots.append((on_s, stride + 1, land, step_type.lean_at_heel_strike_rad))
            settling_s = _SETTLING_STEPS * footfall.step_time_s
        knots.append((knots[-1][0] + settling_s, len(self._rows) + shape.FOOT_FLAT_PHASE, 0, 0))
        return np.array(knots).T


def rest_between(
    landed_s: float, settling_s: float, initiation_s: float, next_s: float
) -> tuple[float, float]:
    """When stillness begins and ends in a pause. A short pause hurries settling and initiation."""
    squeeze = min(1, 0.95 * (next_s - landed_s) / (settling_s + initiation_s))
    return landed_s + squeeze * settling_s, next_s - squeeze * initiation_s
