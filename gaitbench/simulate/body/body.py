"""Joins pelvis and legs, and gives the pose of every sensor site."""

import numpy as np

from gaitbench.model import Floats, place_of, side_of
from gaitbench.simulate.behaviour.footfalls import Walk
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.kinematics import Pose, Turn, X, Y, Z, to_world
from gaitbench.simulate.body.leg import Leg
from gaitbench.simulate.body.looks import Looks
from gaitbench.simulate.body.pelvis import Pelvis
from gaitbench.simulate.chance import Chance
from gaitbench.simulate.people import Person

_SHARE_DOWN_THE_THIGH = {"thigh": 0.7, "pocket": 0.35}
_FRONT_OF_THIGH_M = np.array([[0.07], [0.0], [0.0]])
_IMPACT_SHARE_AT_THE_KNEE = 0.6


class Body:
    """Poses are functions of time alone, so any rate and any stretch show the same walk."""

    def __init__(
        self, person: Person, looks: Looks, walk: Walk, chance: Chance, *, shm: bool
    ) -> None:
        self._parts = (person, looks, walk, chance)
        self._leg_m = person.leg_length_m
        self._legs: dict[str, Leg] = {}
        self.pelvis = Pelvis(*self._parts, shm=shm)

    def leg(self, side: str) -> Leg:
        if side not in self._legs:
            self._legs[side] = Leg(side, *self._parts)
        return self._legs[side]

    def sensor_pose(self, site: str, time_s: Floats, *, on_skin: bool = True) -> Pose:
        match place := place_of(site):
            case "waist":
                return self.pelvis.pose(time_s)
            case "hand":
                return self.pelvis.hand(time_s)
            case "foot":
                return self.leg(side_of(site)).foot_sensor(time_s)
            case "shank" | "ankle":
                return self.leg(side_of(site)).shank_sensor(
                    time_s, at_ankle=place == "ankle", on_skin=on_skin
                )
            case "thigh" | "pocket":
                thigh = self.thigh(side_of(site), time_s, _SHARE_DOWN_THE_THIGH[place])
                return thigh.shifted(_FRONT_OF_THIGH_M)

    def thigh(self, side: str, time_s: Floats, share_down: float) -> Pose:
        """The thigh points from the knee to the hip; its length gives a little to reach both."""
        leg, pelvis = self.leg(side), self.pelvis.pose(time_s)
        shank = leg.shank(time_s)
        knee_m = shank.shifted(np.array([[0], [0], [shape.SHANK_LENGTH * self._leg_m]])).position_m
        outward = shape.HALF_HIP_WIDTH * self._leg_m * (1 if side == "left" else -1)
        hip_m = pelvis.position_m + to_world(pelvis.turns[:1], np.array([[0], [outward], [0]]))

        heading = pelvis.turns[0]
        up_m = heading.rotate(hip_m - knee_m, inverse=True)
        # Pitch comes first, since a seated thigh lies where roll would be undefined.
        pitch = Turn(Y, np.arctan2(up_m[X], up_m[Z]))
        roll = Turn(X, -np.arctan2(up_m[Y], np.hypot(up_m[X], up_m[Z])))
        twist = Turn(
            Z, (shank.turns[0].angle_rad - heading.angle_rad + shank.turns[3].angle_rad) / 2
        )
        knee_m = knee_m + _IMPACT_SHARE_AT_THE_KNEE * leg.impact_m(time_s, (heading,))
        return Pose(hip_m + share_down * (knee_m - hip_m), (heading, pitch, roll, twist))
