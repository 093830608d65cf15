"""Joins pelvis, legs and arms, and gives the pose of every sensor site."""

from typing import NamedTuple

import numpy as np

from gaitbench.model import Floats, place_of, side_of
from gaitbench.simulate.footfalls import UPRIGHT
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.anatomy import Anatomy
from gaitbench.simulate.body.arm import Arm
from gaitbench.simulate.body.attitude import Attitudes
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z
from gaitbench.simulate.body.leg.ankle import Ankle
from gaitbench.simulate.body.leg.foot import Foot
from gaitbench.simulate.body.leg.leg_phase import LegPhase
from gaitbench.simulate.body.leg.shank import Shank
from gaitbench.simulate.body.pelvis import Pelvis

_SHARE_DOWN_THE_THIGH = {"thigh": 0.7, "pocket": 0.45}
_FRONT_OF_THIGH_M = np.array([[0.07], [0.0], [0.0]])
_IMPACT_SHARE_AT_THE_KNEE = 0.6


class Leg(NamedTuple):
    leg_phase: LegPhase
    ankle: Ankle
    shank: Shank


class Body:
    """Poses are functions of time alone, so any rate and any stretch show the same walk."""

    def __init__(self, anatomy: Anatomy, *, shm: bool) -> None:
        self.anatomy = anatomy
        walk = anatomy.walk
        upright = walk.first_attitude == UPRIGHT and not walk.moves
        self._attitudes = None if upright else Attitudes(anatomy)
        self.pelvis = Pelvis(anatomy, self._attitudes, shm=shm)
        self._arms: dict[str, Arm] = {}
        self._legs: dict[str, Leg] = {}
        self._feet: dict[str, Foot] = {}

    def leg(self, side: str) -> Leg:
        if side not in self._legs:
            leg_phase = LegPhase(self.anatomy, side)
            ankle = Ankle(self.anatomy, leg_phase)
            shank = Shank(self.anatomy, leg_phase, ankle, self._attitudes)
            self._legs[side] = Leg(leg_phase, ankle, shank)
        return self._legs[side]

    def foot(self, side: str) -> Foot:
        if side not in self._feet:
            self._feet[side] = Foot(self.anatomy, self.leg(side).leg_phase)
        return self._feet[side]

    def arm(self, side: str) -> Arm:
        if side not in self._arms:
            self._arms[side] = Arm(self.anatomy, self.pelvis, side)
        return self._arms[side]

    def sensor_pose(self, site: str, time_s: Floats, *, on_skin: bool = True) -> Pose:
        pose = self._pose_over_the_feet(site, time_s, on_skin=on_skin)
        if self._attitudes is None:
            return pose
        return self._attitudes.move_whole(pose, time_s, self.pelvis.path(time_s))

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
                return self.foot(side).sensor(time_s)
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
        return Pose(pelvis.position_m + heading.rotate(hip_m + down_m), rotations)
