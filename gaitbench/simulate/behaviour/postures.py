"""Plans the changes of posture in which the feet stay in place, such as sitting and bending."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaitbench.simulate.body.proportions import SHANK_LENGTH, THIGH_LENGTH
from gaitbench.simulate.footfalls import UPRIGHT, Move, Posture, Walk
from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.route import Stay

_NEEDED_POSTURES = {"sit": "sitting", "ride": "sitting", "lie": "lying", "roll": "lying"}
_SEATED_THIGH_RAD, _SEATED_LEAN_RAD = 1.45, -0.15
_SQUATTING_THIGHS_RAD, _SQUATTING_SHANK_SHARE = (0.7, 1.5), 0.4
_HIP_SHIFT_IN_BEND = 0.15  # how far the hips move back in a 90° bend, in leg lengths
_STRETCHED_SHARES = (0.4, 0.9)
_MOVE_TIMES_S = (1.0, 4.0)
_SHIFT_TIMES_S, _SHIFT_M, _SHIFT_LEAN_RAD, _SHIFT_VIGOUR = (0.8, 2.0), 0.07, 0.35, 0.4
# Assumed angles of the thigh and the trunk when seated, with the feet still on the floor.
_SEATS_RAD = {"cycling": (0.4, 0.4), "cycling-reclined": (0.9, -0.4), "rowing": (1.45, 0.0)}


class Change(NamedTuple):
    """A move that starts at time zero, the labels of its two halves, and the rest after it."""

    move: Move
    labels: tuple[str, str] = ("other", "other")
    hold_s: float = 0.0


class PosturePlanner:
    """Plans the changes from one posture to the next."""

    def __init__(self, person: Person, walk: Walk, random: RandomStreams) -> None:
        self._person, self._walk, self._rng = person, walk, random.rng("postures")

    def begin(self, do: str) -> None:
        """If the first action is sitting or lying, the trial starts in that posture."""
        if label := _NEEDED_POSTURES.get(do):
            self._walk.first_posture = self._seated() if label == "sitting" else self._lying()

    def changes_to(self, label: str) -> Iterator[Change]:
        """The changes that lead to standing, sitting or lying. Lying is reached through sitting."""
        while (now := self._walk.last_posture.label) != label:
            if now == "lying":
                yield Change(self._move("lie", self._seated()))
            elif now == "other":
                yield Change(self._move(self._walk.moves[-1].movement, UPRIGHT))
            elif now == "sitting" and label == "lying":
                yield Change(self._move("lie", self._lying()))
            else:
                to = UPRIGHT if now == "sitting" else self._seated()
                move = self._move("sit", to)._replace(bow_rad=self._tilt_rad("sit"))
                yield Change(move, (now, to.label))

    def changes_onto(self, movement: str) -> Iterator[Change]:
        """The changes that lead to the seat of a bicycle or a rowing machine."""
        thigh_rad, lean_rad = _SEATS_RAD[movement]
        if self._walk.last_posture != (seat := self._flexed("other", thigh_rad, 0.0, lean_rad)):
            yield from self.changes_to("standing")
            yield Change(self._move("sit", seat))

    def changes_for(self, stay: Stay) -> Iterator[Change]:
        """The changes that a `Stay` needs. Each is planned only once the previous one is done."""
        yield from self.changes_to(_NEEDED_POSTURES.get(stay.do, "standing"))
        if stay.do == "roll":
            yield Change(self._move("roll", self._rolled()), ("lying", "lying"))
        elif stay.do in ("bend", "squat"):
            to = self._bent() if stay.do == "bend" else self._squatting()
            yield Change(self._move(stay.do, to))
        elif stay.do == "shift":
            yield from self._shifts(stay.duration_s)

    def _move(self, movement: str, to: Posture) -> Move:
        usual_s = self._person.habits.of(movement)["duration_s"]
        duration_s = float(np.clip(usual_s * self._rng.lognormal(0, 0.1), *_MOVE_TIMES_S))
        return Move(0.0, duration_s, movement, to)

    def _tilt_rad(self, movement: str) -> float:
        return float(self._person.habits.of(movement)["tilt_rad"] * self._rng.uniform(0.8, 1.1))

    def _flexed(self, label: str, thigh_rad: float, shank_rad: float, lean_rad: float) -> Posture:
        leg_m = self._person.leg_length_m
        back = THIGH_LENGTH * math.sin(thigh_rad) - SHANK_LENGTH * math.sin(shank_rad)
        down = THIGH_LENGTH * (1 - math.cos(thigh_rad)) + SHANK_LENGTH * (1 - math.cos(shank_rad))
        return Posture(label, -back * leg_m, 0.0, -down * leg_m, lean_rad, shank_rad)

    def _seated(self) -> Posture:
        return self._flexed("sitting", _SEATED_THIGH_RAD, 0.0, _SEATED_LEAN_RAD)

    def _squatting(self) -> Posture:
        thigh_rad = self._rng.uniform(*_SQUATTING_THIGHS_RAD)
        shank_rad = _SQUATTING_SHANK_SHARE * thigh_rad
        return self._flexed("other", thigh_rad, shank_rad, self._tilt_rad("squat"))

    def _bent(self) -> Posture:
        lean_rad = self._tilt_rad("bend")
        back = _HIP_SHIFT_IN_BEND * math.sin(min(lean_rad, math.pi / 2))
        return self._flexed("other", math.asin(back / THIGH_LENGTH), 0.0, lean_rad)

    def _lying(self) -> Posture:
        return self._seated()._replace(
            label="lying",
            recline_rad=self._rng.choice([-1, 1]) * self._rng.uniform(1.4, math.pi / 2),
            stretched=self._rng.uniform(*_STRETCHED_SHARES),
        )

    def _rolled(self) -> Posture:
        """The posture after rolling from a side onto the back, or from the back onto a side."""
        now = self._walk.last_posture
        on_back = abs(abs(now.roll_rad) - math.pi / 2) < math.pi / 4
        quarters = self._rng.choice([0, 2]) if on_back else 1
        roll_rad = quarters * math.pi / 2 + self._rng.uniform(-0.15, 0.15)
        return now._replace(
            roll_rad=math.copysign(1, now.recline_rad) * roll_rad,
            stretched=self._rng.uniform(*_STRETCHED_SHARES),
        )

    def _shifts(self, duration_s: float) -> Iterator[Change]:
        """The weight goes from leg to leg, and the trunk leans to reach things."""
        while duration_s > 0:
            time_s, hold_s = self._rng.uniform(*_SHIFT_TIMES_S), self._rng.exponential(1.0)
            left_m, lean_rad = self._rng.uniform((-_SHIFT_M, 0), (_SHIFT_M, _SHIFT_LEAN_RAD))
            to = Posture("other", left_m=left_m, lean_rad=lean_rad)
            move = Move(0.0, time_s, "squat", to, vigour=_SHIFT_VIGOUR)
            yield Change(move, hold_s=max(min(hold_s, duration_s - time_s), 0))
            duration_s -= time_s + hold_s
