"""Writes and reads a run's manifest, from which the run can be repeated.

Format 1 has no digests, and lacks two of the versions.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.conditions import Conditions
from gaitbench.bench.grid import Cell
from gaitbench.bench.record.digests import code_digest, own_digest, recording_digest
from gaitbench.bench.record.journal import JOURNAL_NAME
from gaitbench.bench.record.versions import version_changes, versions
from gaitbench.bench.scenario import Scenario
from gaitbench.formats.public.data_folder import portable_path
from gaitbench.formats.tables.text import read_text
from gaitbench.model import InputError
from gaitbench.model.error_text import describe_error

FORMAT = 2


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """A run's inputs. Each scenario has its own algorithms, and `specs` apply to `paths`."""

    scenarios: Sequence[Scenario]
    paths: Sequence[Path]
    specs: Mapping[str, AlgorithmSpec]
    calibrate: bool
    every_placement: bool
    in_memory: Sequence[str] = ()  # the names of trials that were given as objects


def manifest_of(inputs: Inputs) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "versions": versions(),
        "calibrate": inputs.calibrate,
        "every_placement": inputs.every_placement,
        "scenarios": [
            {
                "name": scenario.name,
                **({"folder": str(scenario.folder)} if _has_paths(scenario) else {}),
                "scenario": as_json({**scenario.entries, "algorithms": _dump(scenario.algorithms)}),
                "resolved": {
                    c.label: c.conditions.model_dump(mode="json") for c in scenario.checked_cells
                },
            }
            for scenario in inputs.scenarios
        ],
        "trials": list(map(portable_path, inputs.paths)),
        "algorithms": _dump(inputs.specs),
        **({"in_memory": objects} if (objects := _in_memory_names(inputs)) else {}),
        "digests": {
            "gaitbench": own_digest(),
            "algorithms": algorithm_digests(inputs),
            "populations": {
                path: code_digest([Path(path)]) for path in _populations(inputs.scenarios)
            },
            "trials": {portable_path(path): recording_digest(path) for path in _recordings(inputs)},
        },
    }


def as_json(entries: Any) -> Any:
    """Converts to JSON types, replacing any other object with the name of its type."""
    return json.loads(json.dumps(entries, default=lambda each: f"<{type(each).__name__}>"))


def _in_memory_names(inputs: Inputs) -> list[str]:
    tables = (inputs.specs, *(scenario.algorithms for scenario in inputs.scenarios))
    names = [name for table in tables for name, spec in table.items() if spec.is_object]
    trials = [s.name for each in inputs.scenarios for s in each.recordings if not s.files]
    return list(dict.fromkeys([*names, *inputs.in_memory, *trials]))


def _recordings(inputs: Inputs) -> list[Path]:
    sources = (source for scenario in inputs.scenarios for source in scenario.recordings)
    return [*inputs.paths, *(path for source in sources for path in source.stored.paths)]


def _has_paths(scenario: Scenario) -> bool:
    return bool(scenario.recordings or _populations([scenario]))


def _populations(scenarios: Sequence[Scenario]) -> list[str]:
    walkers = (cell.conditions.walker for scenario in scenarios for cell in scenario.checked_cells)
    return sorted({walker.population for walker in walkers if walker.population})


def algorithm_digests(inputs: Inputs) -> dict[str, str]:
    files: dict[str, list[Path]] = defaultdict(list)
    for specs in (inputs.specs, *(scenario.algorithms for scenario in inputs.scenarios)):
        for name, spec in specs.items():
            files[name] += spec.files(name)
    return {name: code_digest(each) for name, each in files.items() if each}


def read_manifest(path: Path) -> tuple[Inputs, dict[str, Any], list[str]]:
    """The inputs of a finished or an unfinished run, its manifest, and any warnings."""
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
        inputs = Inputs(
            scenarios=scenarios,
            paths=list(map(Path, manifest["trials"])),
            specs={name: AlgorithmSpec(**entry) for name, entry in manifest["algorithms"].items()},
            calibrate=bool(manifest["calibrate"]),
            every_placement=bool(manifest.get("every_placement", True)),
        )
        version_changes(manifest["versions"])  # raises if they are malformed
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: not the manifest.json of a gaitbench run.") from error
    return inputs, manifest, warnings


def _as_resolved(scenario: Scenario, resolved: Mapping[str, Any]) -> Scenario:
    """Applies the settings that the run recorded, in case defaults or presets have changed."""
    written = (scenario.checked_cells, scenario.cells)  # format 1 lists every cell of a large grid
    if all([cell.label for cell in cells] != list(resolved) for cells in written):
        raise InputError(
            f"the grid of {scenario.name} does not match its resolved settings. "
            "To run another grid, write a scenario file."
        )
    try:
        cells = tuple(
            Cell(cell.values, type(cell.conditions).model_validate(resolved[cell.label]))
            if cell.label in resolved
            else cell
            for cell in scenario.cells
        )
    except ValidationError as error:
        raise InputError(describe_error(error, Conditions, within="resolved")) from error
    return replace(scenario, cells=cells)


def _dump(specs: Mapping[str, AlgorithmSpec]) -> dict[str, Any]:
    return {name: as_json(spec.table()) for name, spec in specs.items()}
