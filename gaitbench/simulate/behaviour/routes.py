"""Spells a route out as a sequence of actions."""

from collections.abc import Iterable
from itertools import cycle

from gaitbench.simulate.behaviour.indoors import at_home, exercises, short_bouts
from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.route import (
    LONGEST_TRIAL_S,
    Action,
    Exercise,
    Go,
    Route,
    Stay,
    TurnAround,
)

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


def stays_put(route: Route) -> bool:
    script = route.script or _SCRIPTS.get(str(route.preset), ())
    return bool(script) and all(isinstance(action, Stay | Exercise) for action in script)


def expand_route(
    route: Route, person: Person, random: RandomStreams
) -> tuple[Iterable[Action], float | None]:
    """The actions, perhaps without end, and the trial's duration if that is fixed."""
    preset = None if route.script else route.preset or "straight"
    duration_s = route.duration_s
    if duration_s is None and preset in _ENDLESS_ROUTE_DURATIONS_S:
        duration_s = max(_ENDLESS_ROUTE_DURATIONS_S[preset], 3 * route.standing_s)
    if preset == "short-bouts":
        return short_bouts(person.speed_mps, random.rng("route")), duration_s
    if preset in ("at-home", "active-day") and duration_s:
        more = (
            exercises(person, duration_s, random.rng("exercises"))
            if preset == "active-day"
            else None
        )
        return at_home(person.speed_mps, duration_s, random.rng("route"), more), duration_s
    if preset == "turning-in-place":
        return cycle(_FULL_TURNS), duration_s
    script = route.script or _SCRIPTS[str(preset)]
    if not route.repeat:
        return script, duration_s
    return cycle((*script, _TURN) if preset == "out-and-back" else script), duration_s
