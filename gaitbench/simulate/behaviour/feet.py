"""Places the feet step by step, with asymmetry and variability, and records the footfalls."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaitbench.model import SIDES
from gaitbench.simulate.arrays import autoregression
from gaitbench.simulate.body.proportions import HALF_STEP_WIDTH
from gaitbench.simulate.footfalls import WALKING, Footfall, Placement, StepType, Walk
from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams

_LONGEST_SWING_SHARE_OF_STEP = 0.95  # in walking, one foot is always on the ground

_BLOCK_STEPS = 256
# Two time scales approximate the long-range correlation of strides.
_MEMORIES = np.array([0.6, 0.97])
_SHOCK_SDS = np.sqrt(1 - _MEMORIES**2)[:, None]
_DRIFT_WEIGHT = 0.55  # gives a stride time CV of two thirds of the step time CV, as measured


class PlannedStep(NamedTuple):
    """An intended step, before asymmetry and variability are applied."""

    time_s: float
    length_m: float
    stance_share: float
    step_type: StepType = WALKING
    turn_rad: float = 0.0
    slope: float = 0.0
    exact_length: bool = False
    direction_rad: float = 0.0  # to the left of straight ahead


class Feet:
    """The feet alternate, and land on either side of a midline that each step extends."""

    def __init__(self, person: Person, walk: Walk, random: RandomStreams) -> None:
        self._person, self._footfalls = person, walk.footfalls
        self._scores = _step_scores(random.rng("variability"))
        self.next_side = SIDES[random.z_score("first foot") > 0]
        self._x_m = self._y_m = self._z_m = self._heading_rad = self.travelled_m = 0.0
        walk.first_placements = {side: self._beside_midline(side, 0.0) for side in SIDES}

    def step(self, planned: PlannedStep, now_s: float, *, from_rest: bool) -> Footfall:
        person, side = self._person, self.next_side
        time_score, length_score = next(self._scores)
        time_s = planned.time_s * person.side_factor(person.step_time_asymmetry, side)
        time_factor = 1 + person.step_time_cv * time_score
        time_s *= time_factor
        length_m = planned.length_m
        if not planned.exact_length:
            length_m *= person.side_factor(person.step_length_asymmetry, side)
            length_m *= max(1 + person.step_length_cv * length_score, 0.1)

        swing_s = 2 * planned.time_s * (1 - planned.stance_share)
        swing_s *= person.side_factor(person.swing_time_asymmetry, side) * time_factor
        if planned.stance_share > 0.5 or from_rest:
            swing_s = min(swing_s, _LONGEST_SWING_SHARE_OF_STEP * time_s)
        elif len(self._footfalls) >= 2:
            swing_s = min(swing_s, 0.75 * (now_s + time_s - self._footfalls[-2].heel_strike_s))

        # The midline follows the mean of the headings before and after the step.
        course_rad = self._heading_rad + planned.turn_rad / 2 + planned.direction_rad
        self._x_m += length_m * math.cos(course_rad)
        self._y_m += length_m * math.sin(course_rad)
        self._z_m += length_m * planned.slope
        self._heading_rad += planned.turn_rad
        self.travelled_m += length_m
        self.next_side = "right" if side == "left" else "left"

        on_stairs = planned.step_type.label in ("upstairs", "downstairs")
        placement = self._beside_midline(side, 0.0 if on_stairs else math.atan(planned.slope))
        strike_s = now_s + time_s
        step_type = planned.step_type.with_contact(person.contact_on(side))
        footfall = Footfall(
            side, strike_s - swing_s, strike_s, time_s, length_m, placement, step_type, from_rest
        )
        self._footfalls.append(footfall)
        return footfall

    def _beside_midline(self, side: str, slope_rad: float) -> Placement:
        left_m = HALF_STEP_WIDTH * self._person.leg_length_m * (1 if side == "left" else -1)
        x_m = self._x_m - left_m * math.sin(self._heading_rad)
        y_m = self._y_m + left_m * math.cos(self._heading_rad)
        return Placement(x_m, y_m, self._z_m, self._heading_rad, slope_rad)


def _step_scores(rng: np.random.Generator) -> Iterator[tuple[float, float]]:
    """Endless z-scores for (step time, step length), correlated as in real people.

    Each is the sum of a slow drift, in which quicker steps are also longer, and the error of a
    single footfall, which the next step corrects.
    """
    carried = rng.standard_normal((len(_MEMORIES), 2)).T
    errors = rng.standard_normal((1, 2))
    while True:
        normals = rng.standard_normal((len(_MEMORIES), _BLOCK_STEPS, 2))
        shocks = normals.transpose(2, 0, 1) * _SHOCK_SDS
        shocks[..., 0] += carried
        parts = autoregression(_MEMORIES, shocks)
        carried = parts[..., -1] * _MEMORIES
        drift = (parts / np.sqrt(len(_MEMORIES))).sum(axis=1)
        drift[1] = 0.8 * drift[1] - 0.6 * drift[0]
        errors = np.concatenate([errors[-1:], rng.standard_normal((_BLOCK_STEPS, 2))])
        corrections = (errors[1:] - errors[:-1]).T
        scores = _DRIFT_WEIGHT * drift + np.sqrt((1 - _DRIFT_WEIGHT**2) / 2) * corrections
        yield from zip(*scores.clip(-3.0, 3.0).tolist(), strict=True)
