"""Movement other than upright stance: bending, sitting, lying down and riding in a vehicle."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.body.context import WalkContext
from gaitbench.simulate.body.curves import Curve, Knots, LastValueCache
from gaitbench.simulate.body.habit_motion import SpanMotion, measured_noise
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z, to_world
from gaitbench.simulate.footfalls import Posture

_FIELDS = Posture._fields[1:]
_IN_BED = ("lie", "roll")
_MOVE_FADE_S, _RIDE_FADE_S = 0.6, 2.0
_LEAD_S, _TAIL_S = 0.2, 0.6  # how long a move's noise starts before it and ends after it
_JOLT_HZ, _JOLT_S, _JOLT_AT_SHARE = 7.0, 0.06, 0.85


class Support(NamedTuple):
    """A bed or a vehicle. It shakes the whole body, which may be rotated about the hips to lie."""

    shaken_m: Floats
    seat: Pose | None = None
    hips_m: Floats | float = 0.0

    def move(self, pose: Pose) -> Pose:
        position_m = pose.position_m + self.shaken_m
        if self.seat is None:
            return Pose(position_m, pose.rotations)
        # The shaking is in the bed's frame, so it is not rotated with the body.
        position_m -= pose.position_m
        position_m += self.seat.position_m
        position_m += to_world(self.seat.rotations, pose.position_m - self.hips_m)
        return Pose(position_m, self.seat.rotations + pose.rotations)


class PostureMotion:
    """Each change of posture is a smooth transition, plus the noise measured for that movement."""

    def __init__(self, context: WalkContext) -> None:
        self._context, walk = context, context.walk
        postures = [walk.first_posture, *(move.to for move in walk.moves)]
        times_s = [time_s for move in walk.moves for time_s in (move.start_s, move.end_s)]
        values = np.repeat([posture[1:] for posture in postures], 2, axis=0).T
        rows = Knots([-10, *times_s, walk.duration_s + 10]).eased_through(values)
        # Each field of `Posture` but the label, by name.
        self.at = LastValueCache(lambda at_s: dict(zip(_FIELDS, rows(at_s), strict=True)))
        bows = [(-10.0, 0.0)]
        for start_s, end_s, _, _, bow_rad, _ in walk.moves:
            bows += [(start_s, 0), ((start_s + end_s) / 2, bow_rad), (end_s, 0)]
        bows_s, bows_rad = np.transpose(bows)
        self._bow_rad = Knots(bows_s).eased_through(bows_rad)
        self.is_supported = bool(walk.rides_s) or any(each.recline_rad for each in postures)
        self._trunk_noise, self._bed_noise = (self._move_noise(in_bed=b) for b in (False, True))
        self._rides = SpanMotion(walk.rides_s, partial(_ride_noise, context), fade_s=_RIDE_FADE_S)
        self._shaken = LastValueCache(self._shaking)
        self._flexed = LastValueCache(self._flexion)

    def add_to_trunk(self, motion: Floats, time_s: Floats, *, rocking: bool) -> None:
        """Adds the posture to the trunk's six channels.

        With `rocking` it adds rotational noise too, which a belt has but the upper trunk does not.
        """
        hips_m, lean_rad, random_motion = self._flexed(time_s)
        motion[:3] += hips_m
        motion[3 + Y] += lean_rad
        motion[:3] += random_motion[:3]
        if rocking:
            motion[3:] += random_motion[3:] + self._shaken(time_s)[3:]

    def support(self, time_s: Floats, path: Floats, heading: AxisRotation) -> Support:
        shaken_m, now = heading.rotate(self._shaken(time_s)[:3]), self.at(time_s)
        if not now["recline_rad"].any():
            return Support(shaken_m)
        standing_m = np.array([[0], [0], [self._context.person.leg_length_m]])
        seat_m, hips_m = (
            path[:3] + heading.rotate(standing_m + _hips_m(now) * share)
            for share in (1, 1 - now["stretched"])
        )
        recline = AxisRotation(X, now["recline_rad"])
        laid = (heading, recline, AxisRotation(Z, now["roll_rad"] - path[3]))
        return Support(shaken_m, Pose(seat_m, laid), hips_m)

    def _flexion(self, time_s: Floats) -> tuple[Floats, Floats, Floats]:
        """The shift of the hips, the lean of the trunk, and six channels of noise."""
        now, random_motion = self.at(time_s), self._trunk_noise(time_s)
        lean_rad = now["lean_rad"] + self._bow_rad(time_s)
        return _hips_m(now) * (1 - now["stretched"]), lean_rad, random_motion

    def _shaking(self, time_s: Floats) -> Floats:
        motion = self._bed_noise(time_s)
        self._rides.add_to(motion, time_s)
        return motion

    def _move_noise(self, *, in_bed: bool) -> SpanMotion:
        context = self._context
        moves = [move for move in context.walk.moves if (move.movement in _IN_BED) == in_bed]

        def make(index: int) -> Curve:
            move = moves[index]
            traits, duration_s = context.person.habits.of(move.movement), move.end_s - move.start_s
            rng = context.random.rng(f"move {in_bed} {index}")
            random_motion = measured_noise(traits, rng, duration_s)
            lands = move.movement == "roll" or (move.movement, move.to.label) == ("sit", "sitting")
            jolt_mps2 = lands * float(traits["jolt_mps2"]) * rng.uniform(0.5, 1)

            def motion(since_s: Floats) -> Floats:
                channels = move.vigour * random_motion(since_s)
                channels[Z] += jolt_mps2 * _jolt_m(since_s - _LEAD_S - _JOLT_AT_SHARE * duration_s)
                return channels

            return motion

        spans_s = [(move.start_s - _LEAD_S, move.end_s + _TAIL_S) for move in moves]
        return SpanMotion(spans_s, make, fade_s=_MOVE_FADE_S)


def _ride_noise(context: WalkContext, index: int) -> Curve:
    """Each ride uses the vibration of one measured vehicle."""
    start_s, end_s = context.walk.rides_s[index]
    traits = context.person.habits.of("ride", index)
    return measured_noise(traits, context.random.rng(f"ride {index}"), end_s - start_s)


def _hips_m(now: dict[str, Floats]) -> Floats:
    return np.array([now["forward_m"], now["left_m"], now["up_m"]])


def _jolt_m(since_s: Floats) -> Floats:
    """A brief ringing whose acceleration peaks at 1 m/s², upward."""
    radps = 2 * np.pi * _JOLT_HZ
    wave = np.exp(-((since_s / _JOLT_S) ** 2) / 2) * np.cos(radps * since_s)
    return np.asarray(-wave / (radps**2 + 1 / _JOLT_S**2))
