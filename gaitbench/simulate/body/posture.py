"""How the feet carry the trunk: along a path between them, and in their rhythm."""

import numpy as np

from gaitbench.model import SIDES, Floats
from gaitbench.simulate.arrays import table
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.anatomy import Anatomy
from gaitbench.simulate.body.curves import Knots, LastValueCache
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, Z, segment_rotations
from gaitbench.simulate.body.leg.leg_phase import rest_between
from gaitbench.simulate.body.splines import rounded

_PATH_BLUR_S = 0.16
_SETTLING_STEPS = 0.8
_LARGEST_LAG_STEPS = 0.08


class Posture:
    """`phase` counts strides: whole at a left heel strike, and half at a right one.

    `sizes` has the six scales of the waist's channels, then 1 while stepping, then the bounce of
    a jog in metres. `path` has the point between the feet, and the heading. A first step is
    prepared over `initiation_steps` step times. The trunk meets each landing a little early or
    late, by `lag_sd_s`.
    """

    def __init__(self, anatomy: Anatomy, *, initiation_steps: float, lag_sd_s: float) -> None:
        self._walk, self._leg_m = anatomy.walk, anatomy.person.leg_length_m
        footfalls = self._walk.footfalls
        self.first_phase = 0.5 * SIDES.index(self._walk.first_side)

        scores = anatomy.random.rng("trunk lags").standard_normal(len(footfalls)).clip(-2.0, 2.0)
        times_s, phases, stepping, landed = self._knots(initiation_steps, lag_sd_s * scores)
        knots, rows = Knots(times_s), landed.astype(np.intp)
        reach = [f.step_type.waist_reach or f.step_length_m / self._leg_m for f in footfalls]
        sizes = np.zeros((8, 1 + len(footfalls)))
        sizes[:6, 1:], sizes[6, 1:] = shape.waist_scales(np.array(reach)), 1
        sizes[7, 1:] = [footfall.step_type.bounce_m for footfall in footfalls]
        self.phase = LastValueCache(knots.rising_through(phases))
        self.sizes = LastValueCache(knots.eased_through(sizes[:, rows] * stepping))

        placements = self._walk.placements[:4]
        between_feet = (placements[:, 1:] + placements[:, :-1]) / 2
        path = LastValueCache(rounded(times_s, between_feet[:, rows], blur_s=_PATH_BLUR_S))
        self.path, self.heading = path, LastValueCache(lambda at_s: AxisRotation(Z, path(at_s)[3]))

    def _knots(self, initiation_steps: float, lags_s: Floats) -> Floats:
        """Rows of time, phase, 1 while stepping, and how many feet have landed so far."""
        knots = [(-10.0, self.first_phase - 0.25, 0, 0)]
        settling_s = 1.0
        for index, (footfall, lag_s) in enumerate(
            zip(self._walk.footfalls, lags_s.tolist(), strict=True)
        ):
            phase = self.first_phase + index / 2
            most_s = _LARGEST_LAG_STEPS * footfall.step_time_s
            landing_s = footfall.heel_strike_s + min(max(lag_s, -most_s), most_s)
            if footfall.from_rest:
                initiation_s = initiation_steps * footfall.step_time_s
                still_s = rest_between(knots[-1][0], settling_s, initiation_s, landing_s)
                knots += [(time_s, phase - 0.25, 0, index) for time_s in still_s]
            knots.append((landing_s, phase, 1, index + 1))
            settling_s = _SETTLING_STEPS * footfall.step_time_s
        last_s, phase, _, landed = knots[-1]
        for time_s in (last_s + settling_s, max(self._walk.duration_s, last_s) + 10):
            knots.append((time_s, phase + 0.25, 0, landed))
        return table(knots)

    def carry(self, time_s: Floats, motion: Floats) -> Pose:
        """The pose of something that adds these six channels of motion to the trunk's own."""
        heading = self.heading(time_s)
        motion[Z] += self._leg_m
        position_m = self.path(time_s)[:3] + heading.rotate(motion[:3])
        return Pose(position_m, (heading, *segment_rotations(motion[3:])))
