"""Tells scenarios from real trials among a command's inputs, and makes scenarios of either."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gaitbench.bench.scenario import Scenario, load_scenario
from gaitbench.bench.sources import HELD_GROUP, RecordedSource, flattened, name_of_part
from gaitbench.formats.public.data_folder import located, names_a_set, portable
from gaitbench.model import Trial


def as_scenarios(items: Sequence[Any]) -> list[Scenario]:
    """Scenarios as given, and one for each path of real trials and for all `Trial` objects.

    Those borrow the algorithms and limits that the others declare.
    """
    items = list(flattened(items))
    scenarios = [own for item in items for own in scenarios_in(item)]
    real = [item for item in items if not names_a_scenario(item)]
    groups = [[item] for item in real if not isinstance(item, Trial)]
    groups += filter(None, [[item for item in real if isinstance(item, Trial)]])
    return scenarios + [
        own for group in groups for own in by_study(_of_recordings(group, scenarios))
    ]


def _of_recordings(group: list[Any], others: Sequence[Scenario]) -> Scenario:
    declared = {name: spec for own in reversed(others) for name, spec in own.algorithms.items()}
    gates = [own.gate for own in reversed(others)]
    entries = {
        "recordings": group,
        "algorithms": {name: spec.table() for name, spec in declared.items()},
        "gate": {
            "limits": [limit for gate in gates for limit in gate.limits],
            "tolerances": {k: v for gate in gates for k, v in gate.tolerances.items()},
        },
    }
    scenario = replace(Scenario.from_dict(entries, name=HELD_GROUP), borrows_from=tuple(others))
    if isinstance(group[0], Trial):
        return scenario
    return replace(scenario, name=located(Path(group[0])).resolve().name, source=str(group[0]))


def names_a_scenario(item: Any) -> bool:
    if not isinstance(item, str | Path):
        return isinstance(item, Scenario | Mapping)
    path = Path(item)
    if names_a_set(path):
        return False
    return path.suffix.lower() == ".toml" or not (path.exists() or path.suffix or path.parts[1:])


def scenarios_in(item: Any) -> list[Scenario]:
    """Of the object, its entries, its file or its built-in name. Empty for real trials."""
    return by_study(as_scenario(item)) if names_a_scenario(item) else []


def by_study(scenario: Scenario) -> list[Scenario]:
    """A scenario's figures are means, so one that holds several studies is run as one for each."""
    parts = defaultdict(list)
    for source in scenario.recordings:
        parts[source.stored.study].append(source)
    if len(parts) < 2:
        return [scenario]
    return [
        replace(
            scenario,
            name=name_of_part(scenario.name, study),
            entries={**scenario.entries, "recordings": [g for s in own for g in _as_listed(s)]},
            recordings=tuple(own),
            part_of=scenario.name,
        )
        for study, own in parts.items()
    ]


def _as_listed(source: RecordedSource) -> list[Any]:
    return list(map(portable, source.stored.paths)) or [source.stored.read()]


def as_scenario(item: Any) -> Scenario:
    if isinstance(item, str | Path):
        return load_scenario(item)
    return item if isinstance(item, Scenario) else Scenario.from_dict(item)
