"""Joins pelvis, legs and arms, and gives the pose of every sensor site."""

from functools import cached_property

import numpy as np

from gaitbench.model import Floats, place_of, side_of
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.anatomy import Anatomy
from gaitbench.simulate.body.arm import Arm
from gaitbench.simulate.body.attitude import Attitudes, Support
from gaitbench.simulate.body.curves import LastValueCache
from gaitbench.simulate.body.exercise import exercising
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z, segment_rotations
from gaitbench.simulate.body.leg.ankle import Ankle
from gaitbench.simulate.body.leg.foot import Foot
from gaitbench.simulate.body.leg.leg_phase import LegPhase
from gaitbench.simulate.body.leg.shank import Shank
from gaitbench.simulate.body.pelvis import Pelvis
from gaitbench.simulate.footfalls import UPRIGHT

_SHARE_DOWN_THE_THIGH = {"thigh": 0.7, "pocket": 0.45}
_FRONT_OF_THIGH_M = np.array([[0.07], [0.0], [0.0]])
_IMPACT_SHARE_AT_THE_KNEE = 0.6


class Leg:
    """A foot moves without the ankle and the shank, so each part is made when first asked for."""

    def __init__(self, anatomy: Anatomy, side: str, attitudes: Attitudes | None) -> None:
        self._anatomy, self._attitudes = anatomy, attitudes
        self.leg_phase = LegPhase(anatomy, side)
        self.thigh_exercise = exercising(anatomy, "thigh", side)

    @cached_property
    def ankle(self) -> Ankle:
        return Ankle(self._anatomy, self.leg_phase)

    @cached_property
    def shank(self) -> Shank:
        return Shank(self._anatomy, self.leg_phase, self.ankle, self._attitudes)

    @cached_property
    def foot(self) -> Foot:
        return Foot(self._anatomy, self.leg_phase)


class Body:
    """Poses are functions of time alone, so any rate and any stretch show the same walk.

    Each part is made when a site first needs it, and draws from random streams of its own.
    """

    def __init__(self, anatomy: Anatomy, *, shm: bool) -> None:
        self.anatomy = anatomy
        self._shm = shm
        self._supported = LastValueCache(self._support)
        self._arms: dict[str, Arm] = {}
        self._legs: dict[str, Leg] = {}

    @cached_property
    def pelvis(self) -> Pelvis:
        return Pelvis(self.anatomy, self._attitudes, shm=self._shm)

    @cached_property
    def _attitudes(self) -> Attitudes | None:
        walk = self.anatomy.walk
        upright = walk.first_attitude == UPRIGHT and not walk.moves
        return None if upright else Attitudes(self.anatomy)

    def leg(self, side: str) -> Leg:
        if side not in self._legs:
            self._legs[side] = Leg(self.anatomy, side, self._attitudes)
        return self._legs[side]

    def arm(self, side: str) -> Arm:
        if side not in self._arms:
            self._arms[side] = Arm(self.anatomy, self.pelvis, side)
        return self._arms[side]

    def sensor_pose(self, site: str, time_s: Floats, *, on_skin: bool = True) -> Pose:
        pose = self._pose_over_the_feet(site, time_s, on_skin=on_skin)
        support = self._supported(time_s)
        return pose if support is None else support.move(pose)

    def _support(self, time_s: Floats) -> Support | None:
        if self._attitudes is None or not self._attitudes.is_supported:
            return None
        posture = self.pelvis.posture
        return self._attitudes.support(time_s, posture.path(time_s), posture.heading(time_s))

    def _pose_over_the_feet(self, site: str, time_s: Floats, *, on_skin: bool) -> Pose:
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
                return self.leg(side).shank.sensor(
                    time_s, at_ankle=place == "ankle", on_skin=on_skin
                )
            case "thigh" | "pocket":
                return self.thigh(side, time_s, _SHARE_DOWN_THE_THIGH[place]).shifted(
                    _FRONT_OF_THIGH_M
                )

    def thigh(self, side: str, time_s: Floats, share_down: float) -> Pose:
        """The thigh points from the knee to the hip; its length gives a little to reach both."""
        leg, leg_m = self.leg(side), self.anatomy.person.leg_length_m
        pelvis, shank = self.pelvis.pose(time_s), leg.shank.bone(time_s)
        knee_m = shank.shifted(np.array([[0], [0], [shape.SHANK_LENGTH * leg_m]])).position_m

        # In the axes of the pelvis's heading, from its centre.
        heading = pelvis.rotations[0]
        hip_m = np.array([[0], [shape.HALF_STEP_WIDTH * leg_m * leg.leg_phase.outward], [0]])
        up_m = hip_m + heading.rotate(pelvis.position_m - knee_m, inverse=True)
        down_m = share_down * (_IMPACT_SHARE_AT_THE_KNEE * leg.leg_phase.impacts(time_s) - up_m)

        # Pitch comes first, since a seated thigh lies where roll would be undefined.
        pitch = AxisRotation(Y, np.arctan2(up_m[X], up_m[Z]))
        roll = AxisRotation(X, -np.arctan(up_m[Y] / np.sqrt(up_m[X] ** 2 + up_m[Z] ** 2)))
        shank_twist_rad = (
            shank.rotations[0].angle_rad - heading.angle_rad + shank.rotations[3].angle_rad
        )
        rotations = (heading, pitch, roll, AxisRotation(Z, shank_twist_rad / 2))
        pose = Pose(pelvis.position_m + heading.rotate(hip_m + down_m), rotations)
        if leg.thigh_exercise is None:
            return pose
        motion = leg.thigh_exercise(time_s)
        return Pose(pose.shifted(motion[:3]).position_m, rotations + segment_rotations(motion[3:]))
