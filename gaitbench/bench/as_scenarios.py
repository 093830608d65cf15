"""Converts a command's inputs, which may be scenarios or real trials, to scenarios."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gaitbench.bench.scenario import Scenario, load_scenario
from gaitbench.bench.sources import IN_MEMORY_GROUP, RecordedSource, flattened, name_of_part
from gaitbench.formats.public.data_folder import is_set_name, portable_path, resolve_path
from gaitbench.model import Trial


def as_scenarios(items: Sequence[Any]) -> list[Scenario]:
    """The given scenarios, one more for each path of real trials, and one for all `Trial`s.

    The added scenarios take their algorithms and gate settings from the given ones.
    """
    items = list(flattened(items))
    scenarios = [scenario for item in items for scenario in scenarios_in(item)]
    real = [item for item in items if not names_a_scenario(item)]
    groups = [[item] for item in real if not isinstance(item, Trial)]
    if trials := [item for item in real if isinstance(item, Trial)]:
        groups.append(trials)
    added = (_scenario_of_recordings(group, scenarios) for group in groups)
    return scenarios + [part for scenario in added for part in _split_by_study(scenario)]


def _scenario_of_recordings(group: list[Any], others: Sequence[Scenario]) -> Scenario:
    declared = {
        name: spec for scenario in reversed(others) for name, spec in scenario.algorithms.items()
    }
    gates = [scenario.gate for scenario in reversed(others)]
    entries = {
        "recordings": group,
        "algorithms": {name: spec.table() for name, spec in declared.items()},
        "gate": {
            "limits": [limit for gate in gates for limit in gate.limits],
            "tolerances": {k: v for gate in gates for k, v in gate.tolerances.items()},
        },
    }
    scenario = replace(
        Scenario.from_dict(entries, name=IN_MEMORY_GROUP), borrows_from=tuple(others)
    )
    if isinstance(group[0], Trial):
        return scenario
    return replace(scenario, name=resolve_path(Path(group[0])).resolve().name, source=str(group[0]))


def names_a_scenario(item: Any) -> bool:
    if not isinstance(item, str | Path):
        return isinstance(item, Scenario | Mapping)
    path = Path(item)
    if is_set_name(path):
        return False
    return path.suffix.lower() == ".toml" or not (path.exists() or path.suffix or path.parts[1:])


def scenarios_in(item: Any) -> list[Scenario]:
    """Loads a scenario and splits it by study. Returns none if `item` is real trials."""
    return _split_by_study(as_scenario(item)) if names_a_scenario(item) else []


def _split_by_study(scenario: Scenario) -> list[Scenario]:
    """Splits a scenario into one for each study, so that no mean is taken across studies."""
    parts = defaultdict(list)
    for source in scenario.recordings:
        parts[source.stored.study].append(source)
    if len(parts) < 2:
        return [scenario]
    return [
        replace(
            scenario,
            name=name_of_part(scenario.name, study),
            entries={**scenario.entries, "recordings": _recordings_entry(sources)},
            recordings=tuple(sources),
            part_of=scenario.name,
        )
        for study, sources in parts.items()
    ]


def _recordings_entry(sources: Sequence[RecordedSource]) -> list[Any]:
    """The sources as a scenario lists them: as paths, or as `Trial`s if they have no files."""
    items: list[Any] = []
    for source in sources:
        items.extend(
            map(portable_path, source.stored.paths)
            if source.stored.paths
            else [source.stored.read()]
        )
    return items


def as_scenario(item: Any) -> Scenario:
    if isinstance(item, str | Path):
        return load_scenario(item)
    return item if isinstance(item, Scenario) else Scenario.from_dict(item)
