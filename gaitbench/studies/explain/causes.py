"""Confirms a cause by changing that one setting, for the same simulated people."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from gaitbench.bench.conditions import Conditions
from gaitbench.bench.grid import with_values
from gaitbench.bench.ranges import TABLES
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.model import Bools, Floats, InputError
from gaitbench.simulate import Sensors
from gaitbench.studies.explain.conditions import OF_BOUTS, Condition
from gaitbench.studies.explain.evidence import Evidence
from gaitbench.studies.explain.findings import Finding, searched_people
from gaitbench.studies.explain.search import FEWEST_PEOPLE

Tables = dict[str, Any]  # a scenario's walker, route and sensors
Look = Callable[[Sequence[Task]], Evidence]

_TRIALS = 16
_LEAST_CURED_SHARE = 0.4
_STRAIGHT_S = 20
_PACE = ("speed_mps", "cadence_spm", "step_length_m")
# The setting that decides a quality of steps.
_SETTING_OF = {
    "stride_speed_mps": "walker.speed_mps",
    "step_time_s": "walker.cadence_spm",
    "stride_length_m": "walker.step_length_m",
    "contact": "walker.contact",
}
_ACTIONS = {
    **{"sitting": "sit", "lying": "lie", "jogging": "jog", "standing": "stand"},
    **{"cycling": "cycle", "rowing": "row"},
}


class Change(NamedTuple):
    words: str
    apply: Callable[[Tables], Tables]


class Experiment(NamedTuple):
    """The rate of a mistake over whole trials, before and after a change."""

    change: str
    people: int
    before: float
    after: float
    confirms: bool


def tables_of(conditions: Conditions) -> Tables:
    """As they would be written, without what goes without saying."""
    usual = Sensors(device=conditions.sensors.device).model_dump(mode="json")
    sensors = conditions.sensors.model_dump(mode="json")
    return {
        "walker": conditions.walker.model_dump(mode="json", exclude_defaults=True),
        "route": conditions.route.model_dump(mode="json", exclude_defaults=True),
        "sensors": {k: v for k, v in sensors.items() if v != usual[k] or k == "device"},
    }


def with_tables(task: Task, tables: Tables) -> Task | None:
    """The same person under other settings; None if those are impossible."""
    source = task.source
    assert isinstance(source, SimulatedSource)
    try:
        conditions = Conditions(**{**dict(source.conditions), **tables})
    except InputError:
        return None
    return replace(task, source=replace(source, conditions=conditions))


def try_a_change(finding: Finding, evidence: Evidence, look: Look) -> Experiment | None:
    """On the held-out trials that meet the rule most, whatever their mistakes were.

    None if no setting controls the rule, or if too few trials can be changed.
    """
    met, whole = (finding.by_trial(evidence, rule)[1] for rule in (finding.rule, ()))
    if not (change := _change_for(finding.rule[0], evidence, met < 0.2 * whole)):
        return None
    share = met / np.maximum(whole, 1e-9) * ~searched_people(evidence)
    changed = {}
    for trial in np.argsort(-share, kind="stable")[: min(_TRIALS, np.count_nonzero(share))]:
        task = evidence.tasks[trial]
        before = tables_of(task.source.conditions)
        if (after := change.apply(before)) != before and (other := with_tables(task, after)):
            changed[int(trial)] = other
    if len(changed) < FEWEST_PEOPLE:
        return None
    rates = np.array(
        [_rates(finding, evidence)[list(changed)], _rates(finding, look(list(changed.values())))]
    )
    if (rates := rates[:, np.isfinite(rates).all(axis=0)]).shape[1] < FEWEST_PEOPLE:
        return None
    gains = rates[0] - rates[1]
    assert finding.outside is not None
    expected = (finding.inside.rate - finding.outside.rate) * share[list(changed)].mean()
    t = gains.mean() / max(gains.std(ddof=1) / np.sqrt(len(gains)), 1e-12)
    is_clear = scipy.special.stdtr(len(gains) - 1, -t) < 0.05
    confirms = bool(is_clear and gains.mean() > _LEAST_CURED_SHARE * expected)
    return Experiment(change.words, len(gains), rates[0].mean(), rates[1].mean(), confirms)


def _rates(finding: Finding, evidence: Evidence) -> Floats:
    """For each trial; NaN for one that cannot show the mistake."""
    amount, exposure = finding.by_trial(evidence, ())
    return np.asarray(amount / np.where(exposure > 0, exposure, np.nan))


def _change_for(condition: Condition, evidence: Evidence, clear: Bools) -> Change | None:
    """A setting gets the usual value of the `clear` trials, which hardly meet the rule."""
    key, relation, value = condition
    if relation == "is not" and key not in evidence.settings:
        return None
    if key in ("turning", "steps_since_turn"):
        return Change("the turns taken out of the route", lambda own: _without(own, "turn"))
    if key in OF_BOUTS and relation == "<=":
        return Change("the rests between walks taken out", _without_rests)
    if key == "activity" and value in (*_ACTIONS, "upstairs", "downstairs"):
        action = _ACTIONS.get(value, value)
        return Change(f"'{action}' taken out of the route", lambda own: _without(own, action))
    if key.startswith(("freez", "frozen")) or value == "fog":
        calm = {"walker.freeze_proneness": 0, "walker.hesitations_per_min": 0}
        return Change(
            "no freezes or hesitations", lambda own: _without(with_values(own, calm), "freeze")
        )
    key = _SETTING_OF.get(key, key)
    if key not in evidence.settings or key.rpartition(".")[0] not in TABLES or not clear.any():
        return None
    values = evidence.settings[key][clear]
    usual: str | float | None
    if values.dtype.kind == "U":
        words, counts = np.unique(values, return_counts=True)
        usual = str(words[counts.argmax()]) or None
    else:
        usual = None if np.isnan(middle := np.median(values)) else float(f"{middle:.3g}")
    shown = f"{usual:g}" if isinstance(usual, float) else usual
    return Change(
        f"{key} = {shown}" if shown else f"{key} unset", lambda own: _set(own, key, usual)
    )


def _set(tables: Tables, key: str, value: Any) -> Tables:
    """Any two of speed, cadence and step length decide the third, so one stands alone."""
    table, _, name = key.partition(".")
    dropped = _PACE if name in _PACE else (name,)
    kept = {k: v for k, v in tables.get(table, {}).items() if k not in dropped}
    return tables | {table: kept | ({} if value is None else {name: value})}


def _without(tables: Tables, action: str) -> Tables:
    route = tables["route"]
    if "script" not in route:
        straight = {"script": [{"do": "walk", "duration_s": _STRAIGHT_S}]}
        return tables | {"route": straight} if action == "turn" and "preset" in route else tables
    return tables | {"route": route | {"script": [a for a in route["script"] if a["do"] != action]}}


def _without_rests(tables: Tables) -> Tables:
    """The walks stay as long as they were, so that the rate is not merely diluted."""
    script = tables["route"].get("script", [])
    walks = [number for number, action in enumerate(script) if action["do"] in ("walk", "turn")]
    between = range(min(walks, default=0), max(walks, default=0))
    kept = [a for n, a in enumerate(script) if n not in between or a["do"] not in ("stand", "sit")]
    return tables | {"route": tables["route"] | {"script": kept}} if script else tables
