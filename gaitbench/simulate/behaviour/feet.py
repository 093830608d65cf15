"""Puts one foot in front of the other, and keeps the record."""

import math
from typing import NamedTuple

from gaitbench.model import SIDES
from gaitbench.simulate.behaviour.variability import step_scores
from gaitbench.simulate.body.proportions import HALF_STEP_WIDTH
from gaitbench.simulate.footfalls import WALKING, Footfall, Placement, StepType
from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams

_LONGEST_SWING_SHARE_OF_STEP = 0.95  # a walker always has a foot on the ground


class PlannedStep(NamedTuple):
    """A step as meant, before asymmetry and variability."""

    time_s: float
    length_m: float
    stance_share: float
    step_type: StepType = WALKING
    turn_rad: float = 0.0
    slope: float = 0.0
    exact_length: bool = False
    direction_rad: float = 0.0  # to the left of straight ahead


class Feet:
    """The feet take turns, and land either side of a midline that each step extends."""

    def __init__(self, person: Person, random: RandomStreams) -> None:
        self._person = person
        self._scores = step_scores(random.rng("variability"))
        self._turn_to_step = int(random.score("first foot") > 0)
        self._x_m = self._y_m = self._z_m = self._heading_rad = 0.0
        self.first_placements = {side: self._beside_midline(side, 0.0) for side in SIDES}
        self.footfalls: list[Footfall] = []
        self.travelled_m = 0.0

    @property
    def next_side(self) -> str:
        return SIDES[self._turn_to_step]

    def step(self, planned: PlannedStep, now_s: float, *, from_rest: bool) -> Footfall:
        person, side = self._person, self.next_side
        time_score, length_score = next(self._scores)
        time_s = planned.time_s * person.skewed(person.step_time_skew, side)
        slowness = 1 + person.step_time_cv * time_score
        time_s *= slowness
        length_m = planned.length_m
        if not planned.exact_length:
            length_m *= person.skewed(person.step_length_skew, side)
            length_m *= max(1 + person.step_length_cv * length_score, 0.1)

        swing_s = 2 * planned.time_s * (1 - planned.stance_share)
        swing_s *= person.skewed(person.swing_time_skew, side) * slowness
        if planned.stance_share > 0.5 or from_rest:
            swing_s = min(swing_s, _LONGEST_SWING_SHARE_OF_STEP * time_s)
        elif len(self.footfalls) >= 2:
            swing_s = min(swing_s, 0.75 * (now_s + time_s - self.footfalls[-2].heel_strike_s))

        # The midline bends half-way through the turn that the foot makes.
        course_rad = self._heading_rad + planned.turn_rad / 2 + planned.direction_rad
        self._x_m += length_m * math.cos(course_rad)
        self._y_m += length_m * math.sin(course_rad)
        self._z_m += length_m * planned.slope
        self._heading_rad += planned.turn_rad
        self.travelled_m += length_m
        self._turn_to_step = 1 - self._turn_to_step

        on_stairs = planned.step_type.label in ("upstairs", "downstairs")
        placement = self._beside_midline(side, 0.0 if on_stairs else math.atan(planned.slope))
        strike_s = now_s + time_s
        footfall = Footfall(
            side,
            strike_s - swing_s,
            strike_s,
            time_s,
            length_m,
            placement,
            planned.step_type.landing(person.contact_on(side)),
            from_rest,
        )
        self.footfalls.append(footfall)
        return footfall

    def _beside_midline(self, side: str, slope_rad: float) -> Placement:
        left_m = HALF_STEP_WIDTH * self._person.leg_length_m * (1 if side == "left" else -1)
        return Placement(
            self._x_m - left_m * math.sin(self._heading_rad),
            self._y_m + left_m * math.cos(self._heading_rad),
            self._z_m,
            self._heading_rad,
            slope_rad,
        )
