"""The ankle, which rolls from heel to toe in stance, and follows a fitted path in swing."""

from functools import cache, lru_cache

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.arrays import zero_padded
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.context import WalkContext, WaveformTraits
from gaitbench.simulate.body.curves import Curve, LastValueCache, ease
from gaitbench.simulate.body.cycles import clamped, periodic
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z, to_world
from gaitbench.simulate.body.leg.leg_phase import LegPhase

_SWING_SHARES = np.linspace(0, 1, 121)


class Ankle:
    def __init__(self, context: WalkContext, leg_phase: LegPhase) -> None:
        person, self._leg_phase = context.person, leg_phase
        self._leg_m, scaling = person.leg_length_m, context.traits.scaling("shank")
        self._circumduction_m = scaling.circumduction_m * leg_phase.affected * leg_phase.outward
        landing = leg_phase.land_scale * scaling.foot_roll * leg_phase.per_stride("heel_roll")
        sizes = [
            leg_phase.push_scale * scaling.foot_roll,
            np.maximum(landing, 0),
            np.minimum(landing, 0),
            leg_phase.push_scale
            * scaling.clearance
            * leg_phase.per_stride("clearance")
            * self._leg_m,
            leg_phase.per_stride("lift_m"),
        ]
        # An extra stride of zeros covers the time after the last heel strike.
        self._sizes = zero_padded(sizes, after=1)
        self._swing_path = _swing_path(context.traits, leg_phase.side)
        self.pose = LastValueCache(self._pose)

    def _pose(self, time_s: Floats) -> Pose:
        """The sole's frame, with its origin at the ankle."""
        strides, _, share, eased = self._leg_phase.progress(time_s)
        sizes = strides.take(self._sizes)
        push_scale, on_heel, on_toe, clearance_m, lift_m = sizes
        off_rad, landing_rad = _roll_rad()(self._leg_phase.phase(time_s))
        toe_rad, heel_rad = off_rad * push_scale + landing_rad * on_toe, landing_rad * on_heel
        if self._leg_phase.trembling is not None:
            shaking_m, clear_m = self._leg_phase.trembling(time_s)
            toe_rad += (shaking_m[Z] + clear_m) / (shape.TOE_AHEAD_OF_ANKLE * self._leg_m)
        ankle_m = shape.rocker(toe_rad, heel_rad)
        ankle_m[Z] += shape.ANKLE_HEIGHT
        ankle_m *= self._leg_m

        progress, sideways, upward = self._swing_path(share)
        arc = 4 * share * (1 - share)
        arc *= arc * arc
        ankle_m[Y] += sideways * clearance_m + arc * self._circumduction_m
        ankle_m[Z] += upward * clearance_m + arc * lift_m
        placement = strides.take(self._leg_phase.displacements)
        placement[:2] *= progress
        placement[2:] *= eased
        placement += strides.take(self._leg_phase.placements)

        heading, slope = AxisRotation(Z, placement[3]), AxisRotation(Y, -placement[4])
        position_m = placement[:3] + to_world((heading, slope), ankle_m)
        return Pose(position_m, (heading, AxisRotation(Y, toe_rad + heel_rad - placement[4])))


@cache
def _roll_rad() -> Curve:
    return periodic(shape.foot_angles_rad())


@cache
def _swing_shapes() -> Floats:
    return shape.swing_shapes(_SWING_SHARES)


@lru_cache(maxsize=16)  # for the person's other walks
def _swing_path(traits: WaveformTraits, side: str) -> Curve:
    shank = traits.leg("shank", side)
    weights = np.array([shank[f"swing_{way}"] for way in ("forward", "sideways", "lift")])
    path = weights @ _swing_shapes()
    path[X] += ease(_SWING_SHARES)
    path[Y] *= 1 if side == "left" else -1
    return clamped(path)
