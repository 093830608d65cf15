"""Spells a route out as a sequence of actions."""

from collections.abc import Iterable
from itertools import cycle

from gaitbench.simulate.behaviour.indoors import at_home, short_bouts
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.route import (
    LONGEST_TRIAL_S,
    Action,
    Go,
    Route,
    Stay,
    TurnAround,
)

_TURN = TurnAround(do="turn")
_SIT = Stay(do="sit", duration_s=2)
_FULL_TURNS = (TurnAround(do="turn", angle_deg=360), TurnAround(do="turn", angle_deg=-360))
_SCRIPTS: dict[str, tuple[Action, ...]] = {
    "straight": (Go(do="walk", duration_s=LONGEST_TRIAL_S),),
    "out-and-back": (Go(do="walk", distance_m=10), _TURN, Go(do="walk", distance_m=10)),
    "timed-up-and-go": (
        *(_SIT, Go(do="walk", distance_m=3), _TURN),
        *(Go(do="walk", distance_m=3), _TURN, _SIT),
    ),
}
_ENDLESS_ROUTE_DURATIONS_S = {
    "straight": 60.0,
    "short-bouts": 600.0,
    "turning-in-place": 60.0,
    "at-home": 600.0,
}


def expand_route(
    route: Route, usual_speed_mps: float, random: RandomStreams
) -> tuple[Iterable[Action], float | None]:
    """The actions, perhaps without end, and the trial's duration if that is fixed."""
    preset = None if route.script else route.preset or "straight"
    duration_s = route.duration_s
    if duration_s is None and preset in _ENDLESS_ROUTE_DURATIONS_S:
        duration_s = max(_ENDLESS_ROUTE_DURATIONS_S[preset], 3 * route.standing_s)
    if preset == "short-bouts":
        return short_bouts(usual_speed_mps, random.rng("route")), duration_s
    if preset == "at-home" and duration_s:
        return at_home(usual_speed_mps, duration_s, random.rng("route")), duration_s
    if preset == "turning-in-place":
        return cycle(_FULL_TURNS), duration_s
    script = route.script or _SCRIPTS[str(preset)]
    if not route.repeat:
        return script, duration_s
    return cycle((*script, _TURN) if preset == "out-and-back" else script), duration_s
