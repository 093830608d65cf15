"""Reads and writes scenario files. docs/reference/scenarios.md describes the format."""

import os
import re
import tomllib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, partial
from operator import is_not
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from pydantic import Field

from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.conditions import (
    Conditions,
    DrawnConditions,
    RecordedConditions,
    first_extremes,
    ranges_in,
    with_drawn,
)
from gaitbench.bench.criteria import GateSettings
from gaitbench.bench.grid import (
    Cell,
    LazyCell,
    grid_combinations,
    parameter_of,
    value_label,
    with_values,
)
from gaitbench.bench.sources import RecordedSource, SimulatedSource, Source, recorded_sources
from gaitbench.formats.public.catalogue import PREFIX, STUDIES
from gaitbench.formats.public.data_folder import is_set_name
from gaitbench.formats.tables.text import read_text
from gaitbench.model import InputError, suggest
from gaitbench.model.arguments import as_path
from gaitbench.model.error_text import validated
from gaitbench.simulate import Route, Sensors, Walker
from gaitbench.simulate.population import read_population

FORMAT = 1
_PACKAGE = Path(__file__).parents[1]
_MAX_STEM_LENGTH = 100
_MAX_CELLS_CHECKED = 2_000  # checking a cell takes a fraction of a millisecond


class _ScenarioFile(Conditions):
    format: int = FORMAT
    description: str = ""
    recordings: list[Any] | None = Field(default=None, min_length=1)
    grid: dict[str, Any] = Field(default_factory=dict)
    algorithms: dict[str, AlgorithmSpec] = Field(default_factory=dict)
    gate: GateSettings = GateSettings()


@dataclass(frozen=True)
class Scenario:
    """A checked scenario: the trials to simulate or read, and the algorithms to run on them.

    Make one with `load_scenario` or `Scenario.from_dict`. See docs/reference/scenarios.md.

    Attributes:
        name: The name, which is the `group` of its scores.
        description: The description in its file.
        entries: The content of its file, from which it can be built again.
        cells: One cell for each combination of grid values, or a single one if it has no grid.
        algorithms: The algorithms that it declares, by name.
        gate: The limits and tolerances for `check_accuracy`.
        source: The file or built-in name that it was loaded from, if any.
        folder: The folder that its relative paths start from.
        recordings: Its real trials. If it has any, nobody is simulated.
        borrows_from: If it was made for a folder of trials, the scenarios that supplied its
            algorithms and gate.
        part_of: If it was split from a scenario with several studies, the name of that scenario.

    Examples:
        >>> import gaitbench as gb
        >>> grid = {"walker.speed_mps": [0.6, 1.2]}
        >>> scenario = gb.Scenario.from_dict({"repeats": 3, "grid": grid})
        >>> [cell.label for cell in scenario.cells], scenario.trial_count
        (['walker.speed_mps=0.6', 'walker.speed_mps=1.2'], 6)
    """

    name: str
    description: str
    entries: Mapping[str, Any]
    cells: tuple[Cell, ...]
    algorithms: Mapping[str, AlgorithmSpec]
    gate: GateSettings
    source: str | None = None
    folder: Path = Path()
    recordings: tuple[RecordedSource, ...] = field(default=(), repr=False)
    borrows_from: "tuple[Scenario, ...]" = field(default=(), repr=False)
    part_of: str | None = None

    @staticmethod
    def from_dict(
        entries: Mapping[str, Any], *, name: str = "scenario", folder: str | Path = "."
    ) -> "Scenario":
        """Builds and checks a scenario.

        Args:
            entries: The content of a scenario file, as nested dictionaries. A recording may also
                be a `Trial`, and an algorithm's `use` may be a function, a class or an object.
            name: The scenario's name.
            folder: Where relative paths of recordings, populations and algorithms start from.

        Raises:
            InputError: If a key is unknown or a value is invalid.
        """
        if not isinstance(entries, Mapping):
            raise InputError(f"A scenario's entries are a dictionary, not {entries!r}.")
        if entries.get("format", FORMAT) != FORMAT:
            raise InputError(
                f"format is {entries['format']!r}, but this gaitbench reads format {FORMAT}. "
                "Correct it, or upgrade gaitbench."
            )
        folder = Path(folder).resolve()
        entries = with_paths(entries, lambda path: path)  # a copy
        absolute = with_paths(entries, lambda path: folder / path.expanduser())
        file = _check(with_values(absolute, next(grid_combinations(absolute))))
        algorithms = {
            key: spec.with_absolute_folder(key, folder) for key, spec in file.algorithms.items()
        }
        scenario = Scenario(
            name,
            file.description,
            entries,
            tuple(_cells(entries, absolute)),
            algorithms,
            file.gate,
            folder=folder,
            recordings=tuple(dict.fromkeys(recorded_sources(file.recordings or ()))),
        )
        scenario.check_parameters()
        return scenario

    @cached_property
    def trial_count(self) -> int:
        """The number of trials in all cells."""
        return _count_trials(self, self.cells)

    @cached_property
    def checked_cells(self) -> list[Cell]:
        """All the cells, or for a very large grid, enough to cover each value of each axis."""
        return [cell for cell in self.cells if not isinstance(cell, LazyCell)]

    def trials(self) -> Iterator[tuple[str, Cell, int]]:
        """Yields each trial's name, cell and person (or recording) number.

        The names are valid folder names.
        """
        for stem, cell in zip(self._stems, self.cells, strict=True):
            for index in self._numbers(cell):
                yield self._source(stem, cell, index).name, cell, index

    def sources(self) -> Iterator[list[tuple[Cell, Source]]]:
        """Yields each distinct trial, with the cells that share it.

        Cells share a trial if they differ only in the parameters of algorithms.
        """
        for cells in self._cells_by_trial:
            for index in self._numbers(cells[0][1]):
                yield [(cell, self._source(stem, cell, index)) for stem, cell in cells]

    def specs_in(self, cell: Cell) -> dict[str, AlgorithmSpec]:
        """The algorithms, with the parameters that this cell sets."""
        return {name: s.with_params(cell.params_of(name)) for name, s in self.algorithms.items()}

    def check_parameters(self) -> None:
        """Builds each algorithm with every set of parameters that the grid gives it."""
        for name, spec in self.algorithms.items():
            swept = (cell.params_of(name) for cell in self.checked_cells)
            for params in {repr(params): params for params in swept}.values():
                spec.with_params(params).build(name)

    @cached_property
    def _cells_by_trial(self) -> list[list[tuple[str, Cell]]]:
        trial_keys = [key for key in self.cells[0].values if not parameter_of(key)]
        named = zip(self._stems, self.cells, strict=True)
        if len(trial_keys) == len(self.cells[0].values):
            return [[each] for each in named]
        by_trial = defaultdict(list)
        for stem, cell in named:
            labels = tuple(value_label(cell.values[key]) for key in trial_keys)
            by_trial[labels].append((stem, cell))
        return list(by_trial.values())

    @cached_property
    def _stems(self) -> list[str]:
        """For each cell, the part of its trials' names that they share."""
        prefix = [] if self.recordings else [self.name]
        labels = (map(value_label, cell.values.values()) for cell in self.cells)
        stems = [_safe_name(*prefix, *each) for each in labels]
        distinct = len({stem.lower() for stem in stems}) == len(stems)
        if distinct and max(map(len, stems)) <= _MAX_STEM_LENGTH:
            return stems
        return [_safe_name(*prefix, f"cell{i + 1:03d}") for i in range(len(stems))]

    def _numbers(self, cell: Cell) -> range:
        return range(len(self.recordings)) or cell.conditions.people

    def _source(self, stem: str, cell: Cell, index: int) -> Source:
        where: dict[str, Any] = {"group": self.name, "cell": cell.label}
        where["conditions"] = cell.conditions.of_person(index)
        where["drawn"] = cell.conditions.drawn(index)
        if not self.recordings:
            return SimulatedSource(name=f"{stem}_p{index:03d}", person=index, **where)
        recorded = self.recordings[index]
        return replace(recorded, name="_".join(filter(None, [recorded.name, stem])), **where)


def shared_trial_count(scenario: Scenario) -> int:
    """The number of items that `scenario.sources()` yields."""
    return _count_trials(scenario, (cells[0][1] for cells in scenario._cells_by_trial))


def _count_trials(scenario: Scenario, cells: Iterable[Cell]) -> int:
    """Reads `repeats` from the grid's values, so that no `LazyCell` is built."""
    usual = scenario.cells[0].conditions.repeats
    return sum(len(scenario.recordings) or int(c.values.get("repeats", usual)) for c in cells)


def built_in_scenarios() -> dict[str, Path]:
    # The folder is inside the package in a wheel, and next to it in a checkout.
    folder = next(p for p in (_PACKAGE / "scenarios", _PACKAGE.parent / "scenarios") if p.is_dir())
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_scenario(source: str | Path) -> Scenario:
    """Reads and checks a scenario.

    Args:
        source: The path of a TOML file, or the name of a built-in scenario.

    Returns:
        The `Scenario`.

    Raises:
        InputError: If it cannot be found, or is invalid.

    Examples:
        >>> import gaitbench as gb
        >>> from pathlib import Path
        >>> _ = Path("slow.toml").write_text("repeats = 4\\nwalker.speed_mps = 0.6")
        >>> scenario = gb.load_scenario("slow.toml")
        >>> scenario.name, scenario.trial_count
        ('slow', 4)
    """
    path, built_in = as_path(source, "The scenario"), built_in_scenarios()
    if not path.is_file():
        if str(source) not in built_in:
            fix = suggest(path.stem, built_in)
            if near := get_close_matches(
                path.name, [p.name for p in path.parent.glob("*.toml")], 1, 0.85
            ):
                fix = f"Did you mean '{path.with_name(near[0])}'?"
            fix = f"Did you mean '{PREFIX}{source}'?" if str(source) in STUDIES else fix
            raise InputError(
                f"{source}: no such file, and no built-in scenario of that name. {fix}"
            )
        path = built_in[str(source)]
    text = read_text(path)
    try:
        if not (entries := tomllib.loads(text)):
            raise InputError("the file is empty. Add a key; 'seed = 1' alone runs the defaults.")
        scenario = Scenario.from_dict(entries, name=path.stem, folder=path.parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source}: not valid TOML: {error}. Check its quotes and brackets."
        ) from error
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    return replace(scenario, source=str(source))


def as_scenario(item: Any) -> Scenario:
    if isinstance(item, str | Path):
        return load_scenario(item)
    return item if isinstance(item, Scenario) else Scenario.from_dict(item)


def _cells(entries: Mapping[str, Any], absolute: Mapping[str, Any]) -> Iterator[Cell]:
    """Labels use the paths as written in `entries`, and conditions use the `absolute` ones."""
    every = list(zip(grid_combinations(entries), grid_combinations(absolute), strict=True))
    first = every[0][0]
    for values, full in every:
        axes_changed = sum(map(is_not, values.values(), first.values()))
        if len(every) > _MAX_CELLS_CHECKED and axes_changed > 1:
            yield LazyCell(values, partial(_conditions, absolute, full))
        else:
            yield Cell(values, _conditions(absolute, full))


def _conditions(entries: Mapping[str, Any], values: Mapping[str, Any]) -> Conditions:
    entries = with_values(entries, values)
    file = _check(entries)
    if ranges_in(entries):
        return DrawnConditions.of(entries, file, bool(file.recordings))
    if file.recordings:
        return RecordedConditions.of(entries, file)
    return Conditions(**{key: getattr(file, key) for key in Conditions.model_fields})


def _check(entries: Mapping[str, Any]) -> _ScenarioFile:
    if ranges := ranges_in(entries):
        entries = with_drawn(dict(entries), first_extremes(ranges))
    file = validated(_ScenarioFile, entries)
    if file.walker.population:
        read_population(Path(file.walker.population))
    return file


def with_paths(entries: Any, change: Callable[[Path], Path], key: str = "") -> Any:
    """Copies a scenario's entries as plain data, with `change` applied to their paths."""
    if isinstance(entries, Mapping):
        return {k: with_paths(v, change, f"{key}.{k}") for k, v in entries.items()}
    if isinstance(entries, Walker | Route | Sensors):
        return with_paths(entries.model_dump(mode="json", exclude_unset=True), change, key)
    if isinstance(entries, np.ndarray | np.generic):
        return entries.tolist()
    if isinstance(entries, list | tuple | range | Iterator):
        return [with_paths(entry, change, key) for entry in entries]
    is_path = key.endswith(".walker.population") or key == ".recordings"
    if is_path and isinstance(entries, str | Path):
        if is_set_name(entries):
            return str(entries)
        changed = change(Path(entries))
        is_unchanged = isinstance(entries, str) and changed == Path(entries)
        return entries if is_unchanged else changed.as_posix()
    return entries


def _safe_name(*parts: str) -> str:
    return re.sub(r"[^\w.+-]+", "-", "_".join(parts)).lstrip(".")


def scenario_text(entries: Mapping[str, Any], path: Path) -> str:
    """The text of a scenario file to be saved at `path`, with paths relative to its folder."""

    def relative(other: Path) -> Path:
        return Path(os.path.relpath(other, path.resolve().parent))

    tables = {name: dict(table) for name, table in entries.get("algorithms", {}).items()}
    for table in tables.values():
        if "folder" in table:
            table["folder"] = relative(table["folder"]).as_posix()
    entries = {**entries, "algorithms": tables} if tables else entries
    try:
        return tomli_w.dumps(with_paths(entries, relative))
    except TypeError as error:
        raise InputError(
            f"{path}: a scenario file cannot hold a Python object. Pass the case to run()."
        ) from error
