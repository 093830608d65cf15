"""Joins pelvis, legs and arms, and gives the pose of every sensor site."""

from functools import cached_property

import numpy as np

from gaitbench.model import Floats, place_of, side_of
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.arm import Arm
from gaitbench.simulate.body.context import WalkContext
from gaitbench.simulate.body.curves import LastValueCache
from gaitbench.simulate.body.exercise import exercise_motion
from gaitbench.simulate.body.foot import Foot
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z, segment_rotations
from gaitbench.simulate.body.leg_phase import LegPhase
from gaitbench.simulate.body.pelvis import Pelvis
from gaitbench.simulate.body.posture import PostureMotion, Support
from gaitbench.simulate.body.shank import Shank
from gaitbench.simulate.footfalls import UPRIGHT

_SHARE_DOWN_THE_THIGH = {"thigh": 0.7, "pocket": 0.45}
_FRONT_OF_THIGH_M = np.array([[0.07], [0.0], [0.0]])
_IMPACT_SHARE_AT_THE_KNEE = 0.6


class Leg:
    """Each segment is built on first use, because a foot sensor needs no ankle or shank."""

    def __init__(self, context: WalkContext, side: str, postures: PostureMotion | None) -> None:
        self._context, self._postures = context, postures
        self.leg_phase = LegPhase(context, side)
        self.thigh_exercise = exercise_motion(context, "thigh", side)

    @cached_property
    def shank(self) -> Shank:
        return Shank(self._context, self.leg_phase, self._postures)

    @cached_property
    def foot(self) -> Foot:
        return Foot(self._context, self.leg_phase)


class Body:
    """Poses depend only on time, so every sample rate and time range shows the same walk.

    Each part is built when a site first needs it, and has its own random streams.
    """

    def __init__(self, context: WalkContext) -> None:
        self.context = context
        self._supported = LastValueCache(self._support)
        self._arms: dict[str, Arm] = {}
        self._legs: dict[str, Leg] = {}

    @cached_property
    def pelvis(self) -> Pelvis:
        return Pelvis(self.context, self._postures)

    @cached_property
    def _postures(self) -> PostureMotion | None:
        walk = self.context.walk
        upright = walk.first_posture == UPRIGHT and not walk.moves
        return None if upright else PostureMotion(self.context)

    def leg(self, side: str) -> Leg:
        if side not in self._legs:
            self._legs[side] = Leg(self.context, side, self._postures)
        return self._legs[side]

    def arm(self, side: str) -> Arm:
        if side not in self._arms:
            self._arms[side] = Arm(self.context, self.pelvis, side)
        return self._arms[side]

    def sensor_pose(self, site: str, time_s: Floats, *, on_skin: bool = True) -> Pose:
        pose = self._unsupported_pose(site, time_s, on_skin=on_skin)
        support = self._supported(time_s)
        return pose if support is None else support.move(pose)

    def _support(self, time_s: Floats) -> Support | None:
        if self._postures is None or not self._postures.is_supported:
            return None
        trunk = self.pelvis.trunk
        return self._postures.support(time_s, trunk.path(time_s), trunk.heading(time_s))

    def _unsupported_pose(self, site: str, time_s: Floats, *, on_skin: bool) -> Pose:
        side = side_of(site)
        match place := place_of(site):
            case "waist":
                return self.pelvis.pose(time_s)
            case "hand":
                return self.pelvis.hand(time_s)
            case "wrist":
                return self.arm(side).wrist(time_s)
            case "foot":
                return self.leg(side).foot.sensor(time_s)
            case "shank" | "ankle":
                shank = self.leg(side).shank
                return shank.sensor(time_s, at_ankle=place == "ankle", on_skin=on_skin)
            case "thigh" | "pocket":
                thigh = self.thigh(side, time_s, _SHARE_DOWN_THE_THIGH[place])
                return thigh.shifted(_FRONT_OF_THIGH_M)

    def thigh(self, side: str, time_s: Floats, share_down: float) -> Pose:
        """The thigh points from the knee to the hip. Its length varies slightly to reach both."""
        leg, leg_m = self.leg(side), self.context.person.leg_length_m
        pelvis, shank = self.pelvis.pose(time_s), leg.shank.bone(time_s)
        knee_m = shank.shifted(np.array([[0], [0], [shape.SHANK_LENGTH * leg_m]])).position_m

        # These vectors are relative to the centre of the pelvis, in axes that follow its heading.
        heading = pelvis.rotations[0]
        hip_m = np.array([[0], [shape.HALF_STEP_WIDTH * leg_m * leg.leg_phase.outward], [0]])
        up_m = hip_m + heading.rotate(pelvis.position_m - knee_m, inverse=True)
        down_m = share_down * (_IMPACT_SHARE_AT_THE_KNEE * leg.leg_phase.impacts(time_s) - up_m)

        # Pitch comes first, to avoid gimbal lock when the thigh is horizontal.
        pitch = AxisRotation(Y, np.arctan2(up_m[X], up_m[Z]))
        roll = AxisRotation(X, -np.arctan(up_m[Y] / np.sqrt(up_m[X] ** 2 + up_m[Z] ** 2)))
        shank_heading, _, _, shank_twist = shank.rotations
        shank_twist_rad = shank_heading.angle_rad - heading.angle_rad + shank_twist.angle_rad
        rotations = (heading, pitch, roll, AxisRotation(Z, shank_twist_rad / 2))
        pose = Pose(pelvis.position_m + heading.rotate(hip_m + down_m), rotations)
        if leg.thigh_exercise is None:
            return pose
        motion = leg.thigh_exercise(time_s)
        return Pose(pose.shifted(motion[:3]).position_m, rotations + segment_rotations(motion[3:]))
