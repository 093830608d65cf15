"""What a run will do, and the manifest from which it can be repeated.

A manifest of format 1 has no digests, and lacks two of the versions.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.cache.folder import CacheSettings
from gaitbench.bench.grid import Cell
from gaitbench.bench.record import (
    code_digest,
    own_digest,
    recording_digest,
    version_changes,
    versions,
)
from gaitbench.bench.scenario import Scenario, shared_trial_count
from gaitbench.bench.sources import RecordedSource
from gaitbench.bench.task import Task
from gaitbench.formats.public.data_folder import portable_path
from gaitbench.formats.tables.text import read_text
from gaitbench.model import InputError
from gaitbench.model.error_text import validated

FORMAT = 2
JOURNAL_NAME = "unfinished.jsonl"  # its first line holds the manifest of an unfinished run


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The trials and algorithms of a run.

    Each scenario has its own algorithms, and `specs` apply to the `recorded` trials. `repeats` maps
    paths to the manifests of earlier runs that this one repeats.
    """

    scenarios: Sequence[Scenario] = ()
    recorded: Sequence[RecordedSource] = ()
    specs: Mapping[str, AlgorithmSpec] = field(default_factory=dict)
    calibrate: bool = True
    every_placement: bool = False
    repeats: Mapping[Path, Mapping[str, Any]] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    cache: CacheSettings = field(default_factory=CacheSettings.from_environment)

    def __len__(self) -> int:
        return sum(scenario.trial_count for scenario in self.scenarios) + len(self.recorded)

    def batches(self) -> Iterator[list[Task]]:
        """Groups the tasks that share a trial, so that each trial is made only once."""
        task = partial(
            Task, cache=self.cache, calibrate=self.calibrate, every_placement=self.every_placement
        )
        for scenario in self.scenarios:
            for sharing in scenario.sources():
                yield [task(source=s, specs=scenario.specs_in(cell)) for cell, s in sharing]
        for recorded in self.recorded:
            yield [task(source=recorded, specs=self.specs)]

    def batch_count(self) -> int:
        return sum(map(shared_trial_count, self.scenarios)) + len(self.recorded)

    def all_specs(self) -> Iterator[tuple[str, AlgorithmSpec]]:
        for table in (self.specs, *(scenario.algorithms for scenario in self.scenarios)):
            yield from table.items()

    def tasks(self) -> Iterator[Task]:
        return (task for batch in self.batches() for task in batch)

    @cached_property
    def recordings(self) -> dict[str, list[RecordedSource]]:
        """The real trials, by group."""
        groups = {each.name: list(each.recordings) for each in self.scenarios if each.recordings}
        for source in self.recorded:
            groups.setdefault(source.group, []).append(source)
        return groups

    def spec_of(self, group: str, algorithm: str) -> AlgorithmSpec | None:
        """Looks up an algorithm's spec. Its name may have a place, as in 'weinberg@pocket'."""
        specs = next((each.algorithms for each in self.scenarios if each.name == group), self.specs)
        return specs.get(algorithm) or specs.get(algorithm.partition("@")[0])

    def study_of(self, group: str) -> str | None:
        return next((source.stored.study for source in self.recordings.get(group, ())), None)

    def algorithm_digests(self) -> dict[str, str]:
        files: dict[str, list[Path]] = defaultdict(list)
        for name, spec in self.all_specs():
            files[name] += spec.files(name)
        return {name: code_digest(each) for name, each in files.items() if each}

    def manifest(self) -> dict[str, Any]:
        real = [*self.recorded, *(source for s in self.scenarios for source in s.recordings)]
        objects = [name for name, spec in self.all_specs() if spec.is_object]
        objects += [source.name for source in real if not source.files]
        populations = sorted({path for s in self.scenarios for path in _populations(s)})
        return {
            "format": FORMAT,
            "versions": versions(),
            "calibrate": self.calibrate,
            "every_placement": self.every_placement,
            "scenarios": list(map(_manifest_entry, self.scenarios)),
            "trials": list(map(portable_path, _paths(self.recorded))),
            "algorithms": _tables(self.specs),
            **({"in_memory": list(dict.fromkeys(objects))} if objects else {}),
            "digests": {
                "gaitbench": own_digest(),
                "algorithms": self.algorithm_digests(),
                "populations": {path: code_digest([Path(path)]) for path in populations},
                "trials": {portable_path(path): recording_digest(path) for path in _paths(real)},
            },
        }


def _manifest_entry(scenario: Scenario) -> dict[str, Any]:
    has_paths = scenario.recordings or _populations(scenario)
    return {
        "name": scenario.name,
        **({"folder": str(scenario.folder)} if has_paths else {}),
        "scenario": as_json({**scenario.entries, "algorithms": _tables(scenario.algorithms)}),
        "resolved": {c.label: c.conditions.model_dump(mode="json") for c in scenario.checked_cells},
    }


def _paths(sources: Sequence[RecordedSource]) -> list[Path]:
    return list(dict.fromkeys(path for source in sources for path in source.stored.paths))


def _populations(scenario: Scenario) -> set[str]:
    return set(filter(None, (c.conditions.walker.population for c in scenario.checked_cells)))


def _tables(specs: Mapping[str, AlgorithmSpec]) -> dict[str, Any]:
    return {name: as_json(spec.table()) for name, spec in specs.items()}


def as_json(entries: Any) -> Any:
    """Converts to JSON types, replacing any other object with the name of its type."""
    return json.loads(json.dumps(entries, default=lambda each: f"<{type(each).__name__}>"))


def read_manifest(path: Path) -> tuple[Plan, list[Path]]:
    """The plan of a finished or an unfinished run, and the paths of its `recorded` trials."""
    text = read_text(path)
    try:
        if path.name == JOURNAL_NAME:
            manifest = json.loads(text.partition("\n")[0])["manifest"]
        else:
            manifest = json.loads(text)
        if manifest["format"] not in (1, FORMAT):
            raise InputError(f"format {manifest['format']!r} is unknown here. Upgrade gaitbench.")
        if names := manifest.get("in_memory", ())[:1]:
            raise InputError(f"'{names[0]}' was an object in Python. Repeat the run from Python.")
        scenarios, warnings = [], []
        for entry in manifest["scenarios"]:
            as_given = Scenario.from_dict(
                entry["scenario"], name=entry["name"], folder=entry.get("folder", "")
            )
            scenarios.append(_as_resolved(as_given, entry["resolved"]))
            pairs = zip(scenarios[-1].cells, as_given.cells, strict=True)
            if any(a is not b and a.conditions != b.conditions for a, b in pairs):
                warnings.append(
                    f"{path}: the scenario {as_given.name} would now resolve to other settings; "
                    "those under 'resolved' are used"
                )
        version_changes(manifest["versions"])  # raises if they are malformed
        plan = Plan(
            scenarios=scenarios,
            specs={name: AlgorithmSpec(**entry) for name, entry in manifest["algorithms"].items()},
            calibrate=bool(manifest["calibrate"]),
            every_placement=bool(manifest.get("every_placement", True)),
            repeats={path: manifest},
            warnings=warnings,
        )
        return plan, list(map(Path, manifest["trials"]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: not the manifest.json of a gaitbench run.") from error


def _as_resolved(scenario: Scenario, resolved: Mapping[str, Any]) -> Scenario:
    """Applies the settings that the run recorded, in case defaults or presets have changed."""
    written = (scenario.checked_cells, scenario.cells)  # format 1 lists every cell of a large grid
    if all([cell.label for cell in cells] != list(resolved) for cells in written):
        raise InputError(
            f"the grid of {scenario.name} does not match its resolved settings. "
            "To run another grid, write a scenario file."
        )
    cells = list(scenario.cells)
    for index, cell in enumerate(cells):
        if cell.label in resolved:
            conditions = validated(type(cell.conditions), resolved[cell.label], within="resolved")
            cells[index] = Cell(cell.values, conditions)
    return replace(scenario, cells=tuple(cells))
