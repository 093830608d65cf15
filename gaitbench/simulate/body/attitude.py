"""The body out of its upright stance: the trunk folds, or the whole body lies down or rides."""

from typing import NamedTuple

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.body.anatomy import Anatomy
from gaitbench.simulate.body.curves import Curve, Knots, LastValueCache
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z, to_world
from gaitbench.simulate.body.unsteadiness import Spans, measured_noise
from gaitbench.simulate.footfalls import Attitude

_IN_BED = ("lie", "roll")
_MOVE_FADE_S, _RIDE_FADE_S = 0.6, 2.0
_LEAD_S, _TAIL_S = 0.2, 0.6  # by which unsteadiness comes before a move, and outlasts it
_JOLT_HZ, _JOLT_S, _JOLT_AT_SHARE = 7.0, 0.06, 0.85


class Support(NamedTuple):
    """A bed or a vehicle. It shakes the whole body, which may be laid down about its hips."""

    shaken_m: Floats
    seat: Pose | None = None
    hips_m: Floats | float = 0.0

    def move(self, pose: Pose) -> Pose:
        position_m = pose.position_m + self.shaken_m
        if self.seat is None:
            return Pose(position_m, pose.rotations)
        # The shaking is the bed's, so it is not laid down with the body.
        position_m -= pose.position_m
        position_m += self.seat.position_m
        position_m += to_world(self.seat.rotations, pose.position_m - self.hips_m)
        return Pose(position_m, self.seat.rotations + pose.rotations)


class Attitudes:
    """Follows the walk's moves. Each is a smooth change, and the unsteadiness measured with it."""

    def __init__(self, anatomy: Anatomy) -> None:
        self._anatomy, walk = anatomy, anatomy.walk
        attitudes = [walk.first_attitude, *(move.to for move in walk.moves)]
        times_s = [time_s for move in walk.moves for time_s in (move.start_s, move.end_s)]
        values = np.repeat([attitude[1:] for attitude in attitudes], 2, axis=0).T
        self._at = LastValueCache(
            Knots([-10, *times_s, walk.duration_s + 10]).eased_through(values)
        )
        bows = [(-10.0, 0.0)]
        for start_s, end_s, _, _, bow_rad, _ in walk.moves:
            bows += [(start_s, 0), ((start_s + end_s) / 2, bow_rad), (end_s, 0)]
        bows_s, bows_rad = np.transpose(bows)
        self._bow_rad = Knots(bows_s).eased_through(bows_rad)
        self.is_supported = bool(walk.rides_s) or any(each.recline_rad for each in attitudes)
        self._of_trunk, self._of_body = (self._unsteadiness(in_bed=b) for b in (False, True))
        self._rides = Spans(walk.rides_s, _Rides(anatomy), fade_s=_RIDE_FADE_S)
        self._shaken = LastValueCache(self._shaking)
        self._folded = LastValueCache(self._folding)

    def shank_lean_rad(self, time_s: Floats) -> Floats:
        return self._named(time_s)["shank_rad"]

    def fold(self, motion: Floats, time_s: Floats, *, rocking: bool) -> None:
        """Adds to the trunk's six channels. Only a belt is `rocking`, and not the whole back."""
        hips_m, lean_rad, unsteady = self._folded(time_s)
        motion[:3] += hips_m
        motion[3 + Y] += lean_rad
        motion[:3] += unsteady[:3]
        if rocking:
            motion[3:] += unsteady[3:] + self._shaken(time_s)[3:]

    def support(self, time_s: Floats, path: Floats, heading: AxisRotation) -> Support:
        shaken_m, now = heading.rotate(self._shaken(time_s)[:3]), self._named(time_s)
        if not now["recline_rad"].any():
            return Support(shaken_m)
        standing_m = np.array([[0], [0], [self._anatomy.person.leg_length_m]])
        seat_m, hips_m = (
            path[:3] + heading.rotate(standing_m + _hips_m(now) * share)
            for share in (1, 1 - now["stretched"])
        )
        laid = (
            *(heading, AxisRotation(X, now["recline_rad"])),
            AxisRotation(Z, now["roll_rad"] - path[3]),
        )
        return Support(shaken_m, Pose(seat_m, laid), hips_m)

    def _folding(self, time_s: Floats) -> tuple[Floats, Floats, Floats]:
        """The hips' shift, the trunk's lean, and six channels of unsteadiness."""
        now, unsteady = self._named(time_s), self._of_trunk(time_s)
        lean_rad = now["lean_rad"] + self._bow_rad(time_s)
        return _hips_m(now) * (1 - now["stretched"]), lean_rad, unsteady

    def _named(self, time_s: Floats) -> dict[str, Floats]:
        return dict(zip(Attitude._fields[1:], self._at(time_s), strict=True))

    def _shaking(self, time_s: Floats) -> Floats:
        motion = self._of_body(time_s)
        self._rides.add_to(motion, time_s)
        return motion

    def _unsteadiness(self, *, in_bed: bool) -> Spans:
        anatomy = self._anatomy
        moves = [move for move in anatomy.walk.moves if (move.movement in _IN_BED) == in_bed]

        def make(index: int) -> Curve:
            move = moves[index]
            traits, duration_s = anatomy.person.habits.of(move.movement), move.end_s - move.start_s
            rng = anatomy.random.rng(f"move {in_bed} {index}")
            unsteady = measured_noise(traits, rng, duration_s)
            lands = move.movement == "roll" or (
                move.movement == "sit" and move.to.label == "sitting"
            )
            jolt_mps2 = lands * float(traits["jolt_mps2"]) * rng.uniform(0.5, 1)

            def motion(since_s: Floats) -> Floats:
                channels = move.vigour * unsteady(since_s)
                channels[Z] += jolt_mps2 * _jolt_m(since_s - _LEAD_S - _JOLT_AT_SHARE * duration_s)
                return channels

            return motion

        spans_s = [(move.start_s - _LEAD_S, move.end_s + _TAIL_S) for move in moves]
        return Spans(spans_s, make, fade_s=_MOVE_FADE_S)


class _Rides:
    """Each ride is in one of the measured vehicles."""

    def __init__(self, anatomy: Anatomy) -> None:
        self._anatomy = anatomy

    def __call__(self, index: int) -> Curve:
        anatomy = self._anatomy
        start_s, end_s = anatomy.walk.rides_s[index]
        traits = anatomy.person.habits.of("ride", index)
        return measured_noise(traits, anatomy.random.rng(f"ride {index}"), end_s - start_s)


def _hips_m(now: dict[str, Floats]) -> Floats:
    return np.array([now["forward_m"], now["left_m"], now["up_m"]])


def _jolt_m(since_s: Floats) -> Floats:
    """A brief ringing whose acceleration peaks at 1 m/s², upward."""
    radps = 2 * np.pi * _JOLT_HZ
    wave = np.exp(-((since_s / _JOLT_S) ** 2) / 2) * np.cos(radps * since_s)
    return np.asarray(-wave / (radps**2 + 1 / _JOLT_S**2))
