"""What the body does while the feet stay put: it sits, lies, bends, squats and shifts about."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaitbench.simulate.body.proportions import SHANK_LENGTH, THIGH_LENGTH
from gaitbench.simulate.footfalls import UPRIGHT, Attitude, Move
from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.route import Stay

_SEATED_THIGH_RAD, _SEATED_LEAN_RAD = 1.45, -0.15
_SQUATTING_THIGHS_RAD, _SQUATTING_SHANK_SHARE = (0.7, 1.5), 0.4
_BENDING_BACK = 0.15  # leg lengths by which the hips give way, at a right angle
_STRETCHED_SHARES = (0.4, 0.9)
_MOVE_TIMES_S = (1.0, 4.0)
_SHIFT_TIMES_S, _SHIFT_M, _SHIFT_LEAN_RAD, _SHIFT_VIGOUR = (0.8, 2.0), 0.07, 0.35, 0.4
# Assumed: the thigh's and the trunk's angles on the seat, while the feet are still on the floor.
_SEATS_RAD = {"cycling": (0.4, 0.4), "cycling-reclined": (0.9, -0.4), "rowing": (1.45, 0.0)}


class Change(NamedTuple):
    """A move, not yet timed, with the labels of its two halves and the rest that follows it."""

    move: Move
    labels: tuple[str, str]
    hold_s: float = 0.0


class Postures:
    """Plans the way from one posture to the next. `moves` holds those that were then made."""

    def __init__(self, person: Person, random: RandomStreams) -> None:
        self._person, self._random = person, random
        self.first = UPRIGHT
        self.moves: list[Move] = []

    @cached_property
    def _rng(self) -> np.random.Generator:
        return self._random.rng("postures")

    @property
    def now(self) -> Attitude:
        return self.moves[-1].to if self.moves else self.first

    def begin(self, do: str) -> None:
        """A trial that opens with sitting or lying starts there."""
        if do in ("sit", "ride"):
            self.first = self._seated()
        elif do in ("lie", "roll"):
            self.first = self._lying()

    def way_to(self, label: str) -> Iterator[Change]:
        """To standing, sitting or lying, always by way of sitting."""
        while self.now.label != label:
            if self.now.label == "lying":
                yield Change(self._move("lie", self._seated()), ("other", "other"))
            elif self.now.label == "other":
                yield Change(self._move(self.moves[-1].movement, UPRIGHT), ("other", "other"))
            elif self.now.label == "sitting" and label == "lying":
                yield Change(self._move("lie", self._lying()), ("other", "other"))
            else:
                to = UPRIGHT if self.now.label == "sitting" else self._seated()
                move = self._move("sit", to)._replace(bow_rad=self._tilt_rad("sit"))
                yield Change(move, (self.now.label, to.label))

    def way_onto(self, movement: str) -> Iterator[Change]:
        """To the seat of a bicycle or a rowing machine."""
        thigh_rad, lean_rad = _SEATS_RAD[movement]
        if self.now != (seat := self._folded("other", thigh_rad, 0.0, lean_rad)):
            yield from self.way_to("standing")
            yield Change(self._move("sit", seat), ("other", "other"))

    def changes_for(self, stay: Stay) -> Iterator[Change]:
        """Each is planned from where the one before ended."""
        match stay.do:
            case "sit" | "ride":
                yield from self.way_to("sitting")
            case "lie":
                yield from self.way_to("lying")
            case "roll":
                yield from self.way_to("lying")
                yield Change(self._move("roll", self._rolled()), ("lying", "lying"))
            case "bend" | "squat":
                yield from self.way_to("standing")
                to = self._bent() if stay.do == "bend" else self._squatting()
                yield Change(self._move(stay.do, to), ("other", "other"))
            case "shift":
                yield from self.way_to("standing")
                yield from self._shifts(stay.duration_s)
            case _:
                yield from self.way_to("standing")

    def _move(self, movement: str, to: Attitude) -> Move:
        usual_s = self._person.habits.of(movement)["duration_s"]
        duration_s = float(np.clip(usual_s * self._rng.lognormal(0, 0.1), *_MOVE_TIMES_S))
        return Move(0.0, duration_s, movement, to)

    def _tilt_rad(self, movement: str) -> float:
        return float(self._person.habits.of(movement)["tilt_rad"] * self._rng.uniform(0.8, 1.1))

    def _folded(self, label: str, thigh_rad: float, shank_rad: float, lean_rad: float) -> Attitude:
        leg_m = self._person.leg_length_m
        back = THIGH_LENGTH * math.sin(thigh_rad) - SHANK_LENGTH * math.sin(shank_rad)
        down = THIGH_LENGTH * (1 - math.cos(thigh_rad)) + SHANK_LENGTH * (1 - math.cos(shank_rad))
        return Attitude(label, -back * leg_m, 0.0, -down * leg_m, lean_rad, shank_rad)

    def _seated(self) -> Attitude:
        return self._folded("sitting", _SEATED_THIGH_RAD, 0.0, _SEATED_LEAN_RAD)

    def _squatting(self) -> Attitude:
        thigh_rad = self._rng.uniform(*_SQUATTING_THIGHS_RAD)
        shank_rad = _SQUATTING_SHANK_SHARE * thigh_rad
        return self._folded("other", thigh_rad, shank_rad, self._tilt_rad("squat"))

    def _bent(self) -> Attitude:
        lean_rad = self._tilt_rad("bend")
        back = _BENDING_BACK * math.sin(min(lean_rad, math.pi / 2))
        return self._folded("other", math.asin(back / THIGH_LENGTH), 0.0, lean_rad)

    def _lying(self) -> Attitude:
        return self._seated()._replace(
            label="lying",
            recline_rad=self._rng.choice([-1, 1]) * self._rng.uniform(1.4, math.pi / 2),
            stretched=self._rng.uniform(*_STRETCHED_SHARES),
        )

    def _rolled(self) -> Attitude:
        """From either side onto the back, or from there onto a side."""
        now = self.now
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
            to = Attitude("other", left_m=left_m, lean_rad=lean_rad)
            move = Move(0.0, time_s, "squat", to, vigour=_SHIFT_VIGOUR)
            yield Change(move, ("other", "other"), max(min(hold_s, duration_s - time_s), 0))
            duration_s -= time_s + hold_s
