"""Cue scenarios: scenarios with a cue, a link and a response. See docs/how-to/cueing.md."""

import itertools
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gaitbench.algorithms.streaming import StreamingAlgorithm
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.conditions import Conditions
from gaitbench.bench.external.firmware import Firmware
from gaitbench.bench.grid import Cell, combinations, dotted, with_values
from gaitbench.bench.scenario import Scenario, built_in_scenarios
from gaitbench.formats.tables.text import read_text
from gaitbench.model import InputError, suggest
from gaitbench.model.arguments import as_path
from gaitbench.model.error_text import describe_error
from gaitbench.studies.cueing.cues import RULES
from gaitbench.studies.cueing.loop import Loop

_DEFAULT_DURATION_S = 60
_MAX_DURATION_S = 600  # every cue replans the whole walk, so the cost is quadratic
_ORDINARY_KEYS = (*Conditions.model_fields, "format", "description", "grid", "algorithms")


@dataclass(frozen=True)
class CueCell(Cell):
    loop: Loop


@dataclass(frozen=True, kw_only=True)
class CueScenario:
    """A validated cue scenario. With a metronome, it has no algorithms."""

    name: str
    source: str
    description: str
    cells: tuple[CueCell, ...]
    algorithms: Mapping[str, AlgorithmSpec]


def built_in_cue_scenarios() -> dict[str, Path]:
    folder = next(iter(built_in_scenarios().values())).parent / "cues"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_cue_scenario(source: str | Path | Mapping[str, Any]) -> CueScenario:
    """Loads a file, a built-in scenario by name, or a file's content as nested dictionaries."""
    if isinstance(source, Mapping):
        return _from_dict(source, name="scenario", source="scenario", folder=Path())
    built_in = built_in_cue_scenarios()
    path = Path(source) if as_path(source, "The scenario").is_file() else built_in.get(str(source))
    if path is None:
        fix = suggest(Path(source).stem, built_in)
        raise InputError(f"{source}: no such file, and no built-in cue of that name. {fix}")
    text = read_text(path)
    try:
        return _from_dict(tomllib.loads(text), path.stem, str(source), path.parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: not valid TOML: {error}.") from error
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def load_cue_scenarios(sources: Iterable[str | Path]) -> list[CueScenario]:
    """Loads them all before any is run. Their names must differ, since they name the results."""
    scenarios: dict[str, CueScenario] = {}
    for scenario in map(load_cue_scenario, sources):
        if scenarios.setdefault(scenario.name.lower(), scenario) is not scenario:
            raise InputError(f"Two inputs are both called '{scenario.name}'. Rename one.")
    return list(scenarios.values())


def _from_dict(entries: Mapping[str, Any], name: str, source: str, folder: Path) -> CueScenario:
    known = (*_ORDINARY_KEYS, *Loop.model_fields)
    if unknown := [key for key in entries if key not in known]:
        raise InputError(f"{unknown[0]}: no such key. {suggest(unknown[0], known)}")
    if "cue" not in entries:
        raise InputError('there is no [cue] table. Add one, with a kind such as "metronome".')
    ordinary = {key: value for key, value in entries.items() if key in _ORDINARY_KEYS}
    if isinstance(route := entries.get("route", {}), dict):
        ordinary["route"] = {"duration_s": _DEFAULT_DURATION_S, **route}
    loop_axes = {}
    if isinstance(grid := entries.get("grid"), dict):
        axes = dict(dotted(grid))
        loop_keys = [key for key in axes if key.partition(".")[0] in Loop.model_fields]
        loop_axes = {key: axes.pop(key) for key in loop_keys}
        ordinary["grid"] = axes

    scenario = Scenario.from_dict(ordinary, name=name, folder=folder)
    if max(cell.conditions.route.duration_s or 0 for cell in scenario.cells) > _MAX_DURATION_S:
        raise InputError(
            f"route.duration_s: a cued walk lasts at most {_MAX_DURATION_S} s. "
            "Shorten it, and raise repeats instead."
        )
    loops = list(_loops(entries, loop_axes, other_cells=len(scenario.cells)))
    return CueScenario(
        name=name,
        source=source,
        description=scenario.description,
        cells=tuple(
            CueCell({**cell.values, **values}, cell.conditions, loop)
            for cell, (values, loop) in itertools.product(scenario.cells, loops)
        ),
        algorithms=_checked_algorithms(scenario.algorithms, loops[0][1]),
    )


def _loops(
    entries: Mapping[str, Any], axes: Mapping[str, Any], *, other_cells: int
) -> Iterator[tuple[dict[str, Any], Loop]]:
    for key in axes:
        if key == "cue.kind" or key in Loop.model_fields:
            raise InputError(f"grid: '{key}' cannot be varied. Write a scenario for each.")
    given = {table: entries.get(table, {}) for table in Loop.model_fields}
    for values in combinations(axes, other_cells=other_cells):
        tables = with_values(given, values)
        try:
            yield values, Loop.model_validate(tables)
        except ValidationError as error:
            raise InputError(_explain(error, tables["cue"])) from error


def _explain(error: ValidationError, cue: Any) -> str:
    """Removes the kind that pydantic adds to a cue's keys, and names the kind that a key is for."""
    message = describe_error(error, Loop)
    if not isinstance(cue, dict):
        return message
    message = message.replace(f"cue.{cue.get('kind')}", "cue", 1)
    for kind, rule in RULES.items():
        for key in rule.model_fields:
            if message.startswith(fault := f"cue.{key}: no such key."):
                return f"{fault} It is for a {kind} cue. Remove it, or change the kind."
    return message


def _checked_algorithms(
    declared: Mapping[str, AlgorithmSpec], loop: Loop
) -> dict[str, AlgorithmSpec]:
    cue, usual = loop.cue, loop.cue.usual_algorithm
    if usual is None:
        if declared:
            raise InputError(f"algorithms: a {cue.kind} uses no algorithm. Remove the table.")
        return {}
    specs = dict(declared) or {usual: AlgorithmSpec()}
    for name, spec in specs.items():
        algorithm = spec.build(name)
        if not isinstance(algorithm, StreamingAlgorithm):
            raise InputError(
                f"algorithms.{name}: it cannot run in real time, so it cannot give cues. "
                f"Use {usual}, a subclass of StreamingAlgorithm, or a command with a stream."
            )
        if not set(cue.needs) & _usable_outputs(algorithm):
            raise InputError(
                f"algorithms.{name}: a {cue.kind} cue needs {' or '.join(cue.needs)}, which it "
                f"does not estimate. Use {usual}."
            )
    return {name: spec.resolved(name) for name, spec in specs.items()}


def _usable_outputs(algorithm: StreamingAlgorithm) -> set[str]:
    """Firmware cannot report toe-off, so for the motors its heel strikes are used instead."""
    if not isinstance(algorithm, Firmware):
        return set(algorithm.outputs)
    outputs: set[str] = set(algorithm.outputs or ("heel_strike", "step_length", "fog"))
    return outputs | {"toe_off"} if "heel_strike" in outputs else outputs
