"""Expands a route into a sequence of actions."""

from collections.abc import Iterable, Iterator
from itertools import cycle

import numpy as np

from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams, weighted_choice
from gaitbench.simulate.settings.route import (
    LONGEST_TRIAL_S,
    Action,
    Climb,
    Exercise,
    Go,
    Hands,
    Route,
    Stay,
    StepAside,
    TurnAround,
)
from gaitbench.simulate.settings.walker import Arms

_Exercises = Iterator[list[Action]]

_TURN = TurnAround(do="turn")
_SIT = Stay(do="sit", duration_s=2)
_FULL_TURNS = (TurnAround(do="turn", angle_deg=360), TurnAround(do="turn", angle_deg=-360))
_ONE_ACTION: dict[str, Action] = {
    "straight": Go(do="walk", duration_s=LONGEST_TRIAL_S),
    "jogging": Go(do="jog", duration_s=LONGEST_TRIAL_S),
    "cycling": Exercise(do="cycle", duration_s=LONGEST_TRIAL_S),
    "exercise-bike": Exercise(do="cycle", duration_s=LONGEST_TRIAL_S, bike="upright"),
    "rowing": Exercise(do="row", duration_s=LONGEST_TRIAL_S),
    "wiping": Stay(do="stand", duration_s=LONGEST_TRIAL_S, hands="wiping"),
    "waving": Stay(do="stand", duration_s=LONGEST_TRIAL_S, hands="waving"),
}
_SCRIPTS: dict[str, tuple[Action, ...]] = {
    **{preset: (action,) for preset, action in _ONE_ACTION.items()},
    "out-and-back": (Go(do="walk", distance_m=10), _TURN, Go(do="walk", distance_m=10)),
    "timed-up-and-go": (
        *(_SIT, Go(do="walk", distance_m=3), _TURN),
        *(Go(do="walk", distance_m=3), _TURN, _SIT),
    ),
}
_ENDLESS_ROUTE_DURATIONS_S = {
    **dict.fromkeys((*_ONE_ACTION, "turning-in-place"), 60.0),
    **dict.fromkeys(("short-bouts", "at-home", "active-day"), 600.0),
}

_HOUR_S = 3600.0
_WAKING_S, _NIGHT_S, _BETWEEN_ROLLS_S = 16 * _HOUR_S, 8 * _HOUR_S, 1500.0
_MAX_TIME_SCALE = 8.0
_SLOWEST_FIT_MPS, _SHORTEST_FIT_STEP = 1.0, 0.6  # the second is in leg lengths
_WALKING_AIDS = ("on-cane", "on-aid")
# Assumed shares.
_ARMS: dict[Arms | None, float] = {None: 0.7, "carrying": 0.2, "in-pocket": 0.1}
_ACTIVITIES = {"counter": 0.2, "floor": 0.17, "basin": 0.1, "seat": 0.33, "bed": 0.15, "ride": 0.05}
_SEATED_HANDS: dict[Hands, float] = {
    **{"resting": 0.25, "eating": 0.2, "drinking": 0.15, "typing": 0.15},
    **{"writing": 0.1, "clapping": 0.05, "reaching": 0.1},
}


def is_stationary(route: Route) -> bool:
    script = route.script or _SCRIPTS.get(str(route.preset), ())
    return bool(script) and all(isinstance(action, Stay | Exercise) for action in script)


def expand_route(
    route: Route, person: Person, random: RandomStreams
) -> tuple[Iterable[Action], float | None]:
    """The actions, which may be endless, and the trial's duration if it is fixed."""
    preset = None if route.script else route.preset or "straight"
    duration_s = route.duration_s
    if duration_s is None and preset in _ENDLESS_ROUTE_DURATIONS_S:
        duration_s = max(_ENDLESS_ROUTE_DURATIONS_S[preset], 3 * route.standing_s)
    if preset == "short-bouts":
        return _short_bouts(person.speed_mps, random.rng("route")), duration_s
    if preset in ("at-home", "active-day") and duration_s:
        between: _Exercises = iter(())
        if preset == "active-day":
            between = _exercises(person, duration_s, random.rng("exercises"))
        return _at_home(person.speed_mps, duration_s, random.rng("route"), between), duration_s
    if preset == "turning-in-place":
        return cycle(_FULL_TURNS), duration_s
    script = route.script or _SCRIPTS[str(preset)]
    if not route.repeat:
        return script, duration_s
    return cycle((*script, _TURN) if preset == "out-and-back" else script), duration_s


def _short_bouts(usual_speed_mps: float, rng: np.random.Generator) -> Iterator[Action]:
    while True:
        yield from _short_walks(usual_speed_mps, rng, int(rng.integers(1, 4)))
        rest_s = float(np.clip(rng.lognormal(2.0, 0.8), 2, 120))
        if rng.random() < 0.3:
            yield Stay(do="sit", duration_s=3 * rest_s)
        else:
            yield Stay(do="stand", duration_s=rest_s)


def _at_home(
    usual_speed_mps: float, duration_s: float, rng: np.random.Generator, between: _Exercises
) -> Iterator[Action]:
    """Up to an hour is filled with activity. In longer trials people rest longer, and sleep."""
    time_scale, awake_s = _time_scale(duration_s), 0.0
    while True:
        walks, arms = int(rng.integers(1, 3)), weighted_choice(_ARMS, rng)
        walking = _short_walks(usual_speed_mps, rng, walks, arms)
        for action in (*walking, *next(between, ()), *_activity(time_scale, rng)):
            awake_s += _approximate_duration_s(action)
            yield action
        if awake_s > _WAKING_S:
            awake_s = 0.0
            yield from _in_bed(_NIGHT_S, _BETWEEN_ROLLS_S, rng)


def _exercises(person: Person, duration_s: float, rng: np.random.Generator) -> _Exercises:
    """The rhythmic activity that follows each group of walks. In a long trial, usually none."""
    is_impaired = person.freeze_proneness or person.festination or person.arms in _WALKING_AIDS
    has_long_steps = person.preferred_step_m >= _SHORTEST_FIT_STEP * person.leg_length_m
    is_fit = person.speed_mps >= _SLOWEST_FIT_MPS and has_long_steps and not is_impaired
    time_scale = _time_scale(duration_s)
    lasts_s = 30 * time_scale**1.5
    actions: list[Action] = [
        Exercise(do="cycle", duration_s=lasts_s, bike="upright" if is_fit else "reclined"),
        Exercise(do="row", duration_s=lasts_s),
        Stay(do="stand", duration_s=15 * time_scale, hands="wiping"),
        Stay(do="stand", duration_s=6, hands="waving"),
    ]
    if is_fit:
        actions += [Exercise(do="cycle", duration_s=lasts_s), Go(do="jog", duration_s=lasts_s)]
    for index in cycle(rng.permutation(len(actions))):
        yield from [[]] * (rng.geometric(time_scale**-1.5) - 1)
        yield [actions[index]]


def _time_scale(duration_s: float) -> float:
    return min(max(duration_s / _HOUR_S, 1), _MAX_TIME_SCALE)


def _short_walks(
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


def _activity(time_scale: float, rng: np.random.Generator) -> Iterator[Action]:
    def varied_s(usual_s: float) -> float:
        return usual_s * float(np.exp(0.6 * np.clip(rng.standard_normal(), -2, 2)))

    match weighted_choice(_ACTIVITIES, rng):
        case "counter":
            for _ in range(rng.integers(1, 3)):
                hands: Hands = "folding" if rng.random() < 0.5 else "reaching"
                yield Stay(do="shift", duration_s=varied_s(8 * time_scale**0.5), hands=hands)
                yield StepAside(do="sidestep" if rng.random() < 0.6 else "backstep")
        case "floor":
            for _ in range(rng.integers(1, 3)):
                yield Stay(do="bend" if rng.random() < 0.6 else "squat", duration_s=varied_s(2))
                yield Stay(do="stand", duration_s=varied_s(2))
        case "basin":
            brushing = rng.random() < 1 / time_scale
            hands = "brushing-teeth" if brushing else "reaching"
            yield Stay(do="stand", duration_s=varied_s(15 * time_scale**0.5), hands=hands)
        case "seat":
            for _ in range(rng.integers(1, 3)):
                hands = weighted_choice(_SEATED_HANDS, rng)
                lasts_s = 8 if hands == "clapping" else 10 * time_scale**1.75
                yield Stay(do="sit", duration_s=varied_s(lasts_s), hands=hands)
        case "bed":
            yield from _in_bed(varied_s(16 * time_scale**1.75), 5 * time_scale**1.75, rng)
        case "ride":
            yield Stay(do="ride", duration_s=varied_s(20 * time_scale**1.5))


def _in_bed(duration_s: float, between_rolls_s: float, rng: np.random.Generator) -> Iterator[Stay]:
    shares = rng.dirichlet(np.full(max(round(duration_s / between_rolls_s), 1), 3))
    for index, share in enumerate(shares):
        yield Stay(do="roll" if index else "lie", duration_s=share * duration_s)


def _approximate_duration_s(action: Action) -> float:
    if isinstance(action, Go) and action.distance_m and action.speed_mps:
        return action.distance_m / action.speed_mps
    return 2 + ((action.duration_s or 0) if isinstance(action, Go | Stay | Exercise) else 0)
