"""Life indoors: a few metres at a time, slower than in a laboratory, between other things."""

from collections.abc import Iterator
from itertools import cycle
from typing import TypeVar

import numpy as np

from gaitbench.simulate.people import Person
from gaitbench.simulate.settings.route import (
    Action,
    Climb,
    Exercise,
    Go,
    Hands,
    Stay,
    StepAside,
    TurnAround,
)
from gaitbench.simulate.settings.walker import Arms

_Choice = TypeVar("_Choice")

_HOUR_S = 3600.0
_WAKING_S, _NIGHT_S, _BETWEEN_ROLLS_S = 16 * _HOUR_S, 8 * _HOUR_S, 1500.0
_LONGEST_STRETCH = 8.0
_SLOWEST_FIT_MPS, _SHORTEST_FIT_STEP = 1.0, 0.6  # the second is in leg lengths
# Assumed shares.
_ARMS: dict[Arms | None, float] = {None: 0.7, "carrying": 0.2, "in-pocket": 0.1}
_PASTIMES = {"counter": 0.2, "floor": 0.17, "basin": 0.1, "seat": 0.33, "bed": 0.15, "ride": 0.05}
_SEATED_HANDS: dict[Hands, float] = {
    **{"resting": 0.25, "eating": 0.2, "drinking": 0.15, "typing": 0.15},
    **{"writing": 0.1, "clapping": 0.05, "reaching": 0.1},
}


def short_bouts(usual_speed_mps: float, rng: np.random.Generator) -> Iterator[Action]:
    while True:
        yield from _errand(usual_speed_mps, rng, int(rng.integers(1, 4)))
        rest_s = float(np.clip(rng.lognormal(2.0, 0.8), 2, 120))
        if rng.random() < 0.3:
            yield Stay(do="sit", duration_s=3 * rest_s)
        else:
            yield Stay(do="stand", duration_s=rest_s)


def at_home(
    usual_speed_mps: float,
    duration_s: float,
    rng: np.random.Generator,
    between: Iterator[list[Action]] | None = None,
) -> Iterator[Action]:
    """Up to an hour is a busy one. In a longer trial people stay put for longer, and sleep."""
    stretch, awake_s = _stretch(duration_s), 0.0
    while True:
        errand = _errand(usual_speed_mps, rng, int(rng.integers(1, 3)), _choose(_ARMS, rng))
        for action in (*errand, *(next(between) if between else ()), *_pastime(stretch, rng)):
            awake_s += _roughly_s(action)
            yield action
        if awake_s > _WAKING_S:
            awake_s = 0.0
            yield from _in_bed(_NIGHT_S, _BETWEEN_ROLLS_S, rng)


def exercises(
    person: Person, duration_s: float, rng: np.random.Generator
) -> Iterator[list[Action]]:
    """After each errand, the next rhythmic activity; in a long day, mostly nothing."""
    is_fit = (
        person.speed_mps >= _SLOWEST_FIT_MPS
        and person.own_step_m >= _SHORTEST_FIT_STEP * person.leg_length_m
        and not (
            person.freeze_proneness or person.festination or person.arms in ("on-cane", "on-aid")
        )
    )
    stretch = _stretch(duration_s)
    lasts_s = 30 * stretch**1.5
    actions: list[Action] = [
        Exercise(do="cycle", duration_s=lasts_s, bike="upright" if is_fit else "reclined"),
        Exercise(do="row", duration_s=lasts_s),
        Stay(do="stand", duration_s=15 * stretch, hands="wiping"),
        Stay(do="stand", duration_s=6, hands="waving"),
    ]
    if is_fit:
        actions += [Exercise(do="cycle", duration_s=lasts_s), Go(do="jog", duration_s=lasts_s)]
    for index in cycle(rng.permutation(len(actions))):
        yield from [[]] * (rng.geometric(stretch**-1.5) - 1)
        yield [actions[index]]


def _stretch(duration_s: float) -> float:
    return min(max(duration_s / _HOUR_S, 1), _LONGEST_STRETCH)


def _errand(
    usual_speed_mps: float, rng: np.random.Generator, walks: int, arms: Arms | None = None
) -> Iterator[Action]:
    for _ in range(walks):
        distance_m = float(np.clip(rng.lognormal(1.2, 0.8), 0.8, 60))
        pace = rng.uniform(0.5, 0.8) + 0.01 * min(distance_m, 25)
        speed_mps = float(np.clip(pace * usual_speed_mps, 0.05, 2.5))
        yield Go(do="walk", distance_m=distance_m, speed_mps=speed_mps, arms=arms)
        if rng.random() < 0.6:
            yield TurnAround(do="turn", angle_deg=rng.choice([-180, -90, -45, 45, 90, 180]))
    if rng.random() < 0.08:
        yield Climb(do="upstairs" if rng.random() < 0.5 else "downstairs")


def _pastime(stretch: float, rng: np.random.Generator) -> Iterator[Action]:
    def about_s(usual_s: float) -> float:
        return usual_s * float(np.exp(0.6 * np.clip(rng.standard_normal(), -2, 2)))

    match _choose(_PASTIMES, rng):
        case "counter":
            for _ in range(rng.integers(1, 3)):
                hands: Hands = "folding" if rng.random() < 0.5 else "reaching"
                yield Stay(do="shift", duration_s=about_s(8 * stretch**0.5), hands=hands)
                yield StepAside(do="sidestep" if rng.random() < 0.6 else "backstep")
        case "floor":
            for _ in range(rng.integers(1, 3)):
                yield Stay(do="bend" if rng.random() < 0.6 else "squat", duration_s=about_s(2))
                yield Stay(do="stand", duration_s=about_s(2))
        case "basin":
            brushing = rng.random() < 1 / stretch
            hands = "brushing-teeth" if brushing else "reaching"
            yield Stay(do="stand", duration_s=about_s(15 * stretch**0.5), hands=hands)
        case "seat":
            for _ in range(rng.integers(1, 3)):
                hands = _choose(_SEATED_HANDS, rng)
                lasts_s = 8 if hands == "clapping" else 10 * stretch**1.75
                yield Stay(do="sit", duration_s=about_s(lasts_s), hands=hands)
        case "bed":
            yield from _in_bed(about_s(16 * stretch**1.75), 5 * stretch**1.75, rng)
        case "ride":
            yield Stay(do="ride", duration_s=about_s(20 * stretch**1.5))


def _in_bed(duration_s: float, between_rolls_s: float, rng: np.random.Generator) -> Iterator[Stay]:
    shares = rng.dirichlet(np.full(max(round(duration_s / between_rolls_s), 1), 3))
    for index, share in enumerate(shares):
        yield Stay(do="roll" if index else "lie", duration_s=share * duration_s)


def _roughly_s(action: Action) -> float:
    if isinstance(action, Go) and action.distance_m and action.speed_mps:
        return action.distance_m / action.speed_mps
    return 2 + ((action.duration_s or 0) if isinstance(action, Go | Stay | Exercise) else 0)


def _choose(shares: dict[_Choice, float], rng: np.random.Generator) -> _Choice:
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))]
