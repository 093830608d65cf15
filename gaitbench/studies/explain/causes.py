"""Confirms a cause by changing that one setting and simulating the same people again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from gaitbench.bench.conditions import TABLES, Conditions
from gaitbench.bench.grid import with_values
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.model import Bools, Floats, InputError
from gaitbench.simulate import Sensors
from gaitbench.studies.explain.conditions import BOUT_KEYS, Condition
from gaitbench.studies.explain.evidence import Evidence
from gaitbench.studies.explain.findings import Finding, searched_people
from gaitbench.studies.explain.search import MIN_PEOPLE

Tables = dict[str, Any]  # a scenario's [walker], [route] and [sensors] tables
Change = tuple[str, Callable[[Tables], Tables]]  # its description, and the function that makes it
Observe = Callable[[Sequence[Task]], Evidence]  # runs the algorithm on these tasks

_MAX_TRIALS = 16
_MIN_SHARE_REMOVED = 0.4  # of the excess mistakes, for a cause to be confirmed
_STRAIGHT_WALK_S = 20
_PACE_KEYS = ("speed_mps", "cadence_spm", "step_length_m")
# The scenario setting that controls each property of a step.
_SETTING_FOR = {
    "stride_speed_mps": "walker.speed_mps",
    "step_time_s": "walker.cadence_spm",
    "stride_length_m": "walker.step_length_m",
    "contact": "walker.contact",
}
# The route's action for each episode label.
_ACTIONS = {"sitting": "sit", "lying": "lie", "jogging": "jog", "standing": "stand"}
_ACTIONS |= {"cycling": "cycle", "rowing": "row"}


class Experiment(NamedTuple):
    """The rate of a mistake over whole trials, before and after a change."""

    change: str
    trials: int
    before: float
    after: float
    confirms: bool


def tables_of(conditions: Conditions) -> Tables:
    """The tables as a user would write them, without the default values."""
    usual = Sensors(device=conditions.sensors.device).model_dump(mode="json")
    sensors = conditions.sensors.model_dump(mode="json")
    return {
        "walker": conditions.walker.model_dump(mode="json", exclude_defaults=True),
        "route": conditions.route.model_dump(mode="json", exclude_defaults=True),
        "sensors": {k: v for k, v in sensors.items() if v != usual[k] or k == "device"},
    }


def with_tables(task: Task, tables: Tables) -> Task | None:
    """The same person with other settings, or None if those settings are invalid."""
    source = task.source
    assert isinstance(source, SimulatedSource)
    try:
        conditions = Conditions(**{**dict(source.conditions), **tables})
    except InputError:
        return None
    return replace(task, source=replace(source, conditions=conditions))


def run_experiment(finding: Finding, evidence: Evidence, observe: Observe) -> Experiment | None:
    """Changes the suspected setting in the held-out trials that spend most time under the rule.

    The trials are chosen without regard to their mistakes. Returns None if no setting controls the
    rule, or if too few trials can be changed.
    """
    in_rule, total = (f.by_trial(evidence)[1] for f in (finding, finding.everywhere))
    if not (change := _change_for(finding.rule[0], evidence, unaffected=in_rule < 0.2 * total)):
        return None
    description, apply = change
    share = in_rule / np.maximum(total, 1e-9) * ~searched_people(evidence)
    changed = {}
    for trial in np.argsort(-share, kind="stable")[: min(_MAX_TRIALS, np.count_nonzero(share))]:
        task = evidence.tasks[trial]
        before = tables_of(task.source.conditions)
        if (after := apply(before)) != before and (other := with_tables(task, after)):
            changed[int(trial)] = other
    if len(changed) < MIN_PEOPLE:
        return None
    trials, again = list(changed), observe(list(changed.values()))
    rates = np.array([_rates(finding, evidence)[trials], _rates(finding, again)])
    rates = rates[:, np.isfinite(rates).all(axis=0)]
    if len(gains := rates[0] - rates[1]) < MIN_PEOPLE:
        return None
    assert finding.outside is not None
    excess = (finding.inside.rate - finding.outside.rate) * share[trials].mean()
    t = gains.mean() / max(gains.std(ddof=1) / np.sqrt(len(gains)), 1e-12)
    is_significant = scipy.special.stdtr(len(gains) - 1, -t) < 0.05  # a one-sided paired t-test
    confirms = bool(is_significant and gains.mean() > _MIN_SHARE_REMOVED * excess)
    return Experiment(description, len(gains), rates[0].mean(), rates[1].mean(), confirms)


def _rates(finding: Finding, evidence: Evidence) -> Floats:
    """The rate of the mistake in each trial, with NaN if the trial cannot show it."""
    amount, exposure = finding.everywhere.by_trial(evidence)
    return np.asarray(amount / np.where(exposure > 0, exposure, np.nan))


def _change_for(condition: Condition, evidence: Evidence, unaffected: Bools) -> Change | None:
    """The change that would remove a condition, if there is one.

    A setting gets its typical value among the `unaffected` trials, which rarely meet the rule.
    """
    key, relation, value = condition
    if relation == "is not" and key not in evidence.settings:
        return None
    if key in ("turning", "steps_since_turn"):
        return "no turns", lambda tables: _without(tables, "turn")
    if key in BOUT_KEYS and relation == "<=":
        return "no rests between walks", _without_rests
    if key == "activity" and value in (*_ACTIONS, "upstairs", "downstairs"):
        action = _ACTIONS.get(value, value)
        return f"no '{action}' in the route", lambda tables: _without(tables, action)
    if key.startswith(("freez", "frozen")) or value == "fog":
        never = {"walker.freeze_proneness": 0, "walker.hesitations_per_min": 0}
        return "no freezes or hesitations", lambda t: _without(with_values(t, never), "freeze")
    key = _SETTING_FOR.get(key, key)
    if key not in evidence.settings or key.rpartition(".")[0] not in TABLES or not unaffected.any():
        return None
    values = evidence.settings[key][unaffected]
    usual: str | float | None
    if values.dtype.kind == "U":
        words, counts = np.unique(values, return_counts=True)
        usual = str(words[counts.argmax()]) or None
    else:
        usual = None if np.isnan(median := np.median(values)) else float(f"{median:.3g}")
    shown = f"{usual:g}" if isinstance(usual, float) else usual
    return f"{key} = {shown}" if shown else f"{key} unset", lambda tables: _set(tables, key, usual)


def _set(tables: Tables, key: str, value: Any) -> Tables:
    """Sets one key. A key of pace replaces all three, since any two of them determine the third."""
    table, _, name = key.partition(".")
    kept = without_keys(tables, table, _PACE_KEYS if name in _PACE_KEYS else [name])
    return kept if value is None else with_values(kept, {key: value})


def without_keys(tables: Tables, table: str, keys: Sequence[str]) -> Tables:
    return tables | {table: {k: v for k, v in tables.get(table, {}).items() if k not in keys}}


def _without(tables: Tables, action: str) -> Tables:
    route = tables["route"]
    if "script" not in route:
        straight = {"script": [{"do": "walk", "duration_s": _STRAIGHT_WALK_S}]}
        return tables | {"route": straight} if action == "turn" and "preset" in route else tables
    return with_values(tables, {"route.script": [a for a in route["script"] if a["do"] != action]})


def _without_rests(tables: Tables) -> Tables:
    """The walks keep their length, so that extra walking does not dilute the rate."""
    script = tables["route"].get("script", [])
    walks = [number for number, action in enumerate(script) if action["do"] in ("walk", "turn")]
    between = range(min(walks, default=0), max(walks, default=0))
    kept = [a for n, a in enumerate(script) if n not in between or a["do"] not in ("stand", "sit")]
    return with_values(tables, {"route.script": kept}) if script else tables
