"""Scenario files. docs/scenarios.md describes the format."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import is_not
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, ValidationError

from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.conditions import (
    Conditions,
    DrawnConditions,
    RecordedConditions,
    first_extremes,
)
from gaitbench.bench.criteria import GateSettings
from gaitbench.bench.grid import (
    Cell,
    LateCell,
    combinations,
    dotted,
    parameter_of,
    value_label,
    with_values,
)
from gaitbench.bench.ranges import ranges_in, with_drawn
from gaitbench.bench.sources import (
    RecordedSource,
    SimulatedSource,
    Source,
    recorded_sources,
)
from gaitbench.formats.public.catalogue import PREFIX, STUDIES
from gaitbench.formats.public.data_folder import names_a_set
from gaitbench.formats.tables.text import read_text
from gaitbench.model import InputError, suggest
from gaitbench.model.arguments import as_path
from gaitbench.model.explain import explain
from gaitbench.model.settings import Settings
from gaitbench.simulate import Route, Sensors, Walker
from gaitbench.simulate.population import read_population

FORMAT = 1
_PACKAGE = Path(__file__).parents[1]
_LONGEST_STEM = 100
_MOST_CHECKED_AT_ONCE = 2_000  # cells; each takes a fraction of a millisecond


class _ScenarioFile(Conditions):
    format: int = FORMAT
    description: str = ""
    recordings: list[Any] | None = Field(default=None, min_length=1)
    grid: dict[str, Any] = Field(default_factory=dict)
    algorithms: dict[str, AlgorithmSpec] = Field(default_factory=dict)
    gate: GateSettings = GateSettings()


@dataclass(frozen=True)
class Scenario:
    """A checked scenario. `entries` is its file's content, from which it can be made again.

    `source` is the file or built-in name that it was loaded from, if any. Its paths start from
    `folder`. With `recordings`, those are its trials, and nobody is simulated. One that stands
    for a folder `borrows_from` other scenarios its algorithms and `gate`. One that was split
    by study names the whole that it is `part_of`.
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
        """Checks the content of a scenario file, given as nested dictionaries.

        Its recordings, its population, and the files and commands of its algorithms, are sought in
        `folder`. A recording may also be a `Trial`, and an algorithm's `use` the object itself.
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
        anchored = with_paths(entries, lambda path: folder / path.expanduser())
        whole = _check(with_values(anchored, next(_combinations(anchored))))
        algorithms = {key: e.anchored(key, folder) for key, e in whole.algorithms.items()}
        scenario = Scenario(
            name,
            whole.description,
            entries,
            tuple(_cells(entries, anchored)),
            algorithms,
            whole.gate,
            folder=folder,
            recordings=tuple(dict.fromkeys(recorded_sources(whole.recordings or ()))),
        )
        scenario.check_parameters()
        return scenario

    @cached_property
    def trial_count(self) -> int:
        usual = self.cells[0].conditions.repeats
        return sum(len(self.recordings) or int(c.values.get("repeats", usual)) for c in self.cells)

    @cached_property
    def checked_cells(self) -> list[Cell]:
        """All of a grid of ordinary size. Of a huge one, enough to show each value of each axis."""
        return [cell for cell in self.cells if not isinstance(cell, LateCell)]

    def trials(self) -> Iterator[tuple[str, Cell, int]]:
        """The name, cell and person (or recording) number of every trial. Names suit folders."""
        for stem, cell in zip(self._stems, self.cells, strict=True):
            for index in self._numbers(cell):
                yield self._source(stem, cell, index).name, cell, index

    def sources(self) -> Iterator[list[tuple[Cell, Source]]]:
        """Each trial, in all the cells that differ by no more than algorithms' parameters."""
        for cells in self._sharing:
            for index in self._numbers(cells[0][1]):
                yield [(cell, self._source(stem, cell, index)) for stem, cell in cells]

    def specs_in(self, cell: Cell) -> dict[str, AlgorithmSpec]:
        return {name: s.with_params(cell.params_of(name)) for name, s in self.algorithms.items()}

    def check_parameters(self) -> None:
        """Builds each algorithm with every set of parameters that the grid gives it."""
        for name, spec in self.algorithms.items():
            swept = (cell.params_of(name) for cell in self.checked_cells)
            for params in {repr(params): params for params in swept}.values():
                spec.with_params(params).build(name)

    @cached_property
    def _sharing(self) -> list[list[tuple[str, Cell]]]:
        deciding = [key for key in self.cells[0].values if not parameter_of(key)]
        named = zip(self._stems, self.cells, strict=True)
        if len(deciding) == len(self.cells[0].values):
            return [[each] for each in named]
        sharing = defaultdict(list)
        for stem, cell in named:
            sharing[tuple(value_label(cell.values[key]) for key in deciding)].append((stem, cell))
        return list(sharing.values())

    @cached_property
    def _stems(self) -> list[str]:
        own = [] if self.recordings else [self.name]
        stems = [_plain("_".join([*own, *map(value_label, c.values.values())])) for c in self.cells]
        distinct = len({stem.lower() for stem in stems}) == len(stems)
        if distinct and max(map(len, stems)) <= _LONGEST_STEM:
            return stems
        return [_plain("_".join([*own, f"cell{i + 1:03d}"])) for i in range(len(stems))]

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
    """How many items its `sources` have."""
    if len(scenario._sharing) == len(scenario.cells):
        return scenario.trial_count
    repeats = (cells[0][1].conditions.repeats for cells in scenario._sharing)
    return sum(len(scenario.recordings) or own for own in repeats)


def built_in_scenarios() -> dict[str, Path]:
    # A wheel holds the folder inside the package, and a checkout beside it.
    folder = next(p for p in (_PACKAGE / "scenarios", _PACKAGE.parent / "scenarios") if p.is_dir())
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_scenario(source: str | Path) -> Scenario:
    """Reads and checks a scenario file, or the built-in scenario of that name."""
    path, built_in = as_path(source, "The scenario"), built_in_scenarios()
    if not path.is_file():
        if str(source) not in built_in:
            fix = suggest(path.stem, built_in)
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
        raise InputError(f"{source}: not valid TOML: {error}.") from error
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    return replace(scenario, source=str(source))


def _combinations(entries: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    grid = entries.get("grid", {})
    axes = dict(dotted(grid)) if isinstance(grid, dict) else {}
    for key in axes:
        if key.startswith("algorithms.") and not parameter_of(key):
            raise InputError(f"grid: '{key}' cannot be varied. Write algorithms.NAME.params.KEY.")
        if key.partition(".")[0] not in (*Conditions.model_fields, "algorithms"):
            tables: dict[str, type[Settings]] = {
                "walker": Walker,
                "route": Route,
                "sensors": Sensors,
            }
            known = [
                f"{table}.{name}" for table, model in tables.items() for name in model.model_fields
            ]
            known = [full for full in known if full.endswith(f".{key}")] or known
            fix = f"Did you mean '{known[0]}'?" if len(known) == 1 else suggest(key, known)
            raise InputError(f"grid: '{key}' cannot be varied. {fix}")
    return combinations(axes)


def _cells(entries: Mapping[str, Any], anchored: Mapping[str, Any]) -> Iterator[Cell]:
    """Labels hold paths as they were written."""
    every = list(zip(_combinations(entries), _combinations(anchored), strict=True))
    first = every[0][0]
    for values, full in every:
        axes_moved = sum(map(is_not, values.values(), first.values()))
        if len(every) > _MOST_CHECKED_AT_ONCE and axes_moved > 1:
            yield LateCell(values, partial(_conditions, anchored, full))
        else:
            yield Cell(values, _conditions(anchored, full))


def _conditions(entries: Mapping[str, Any], values: Mapping[str, Any]) -> Conditions:
    own = with_values(entries, values)
    file = _check(own)
    if ranges_in(own):
        return DrawnConditions.of(own, file, bool(file.recordings))
    if file.recordings:
        return RecordedConditions.of(own, file)
    return Conditions(**{key: getattr(file, key) for key in Conditions.model_fields})


def _check(entries: Mapping[str, Any]) -> _ScenarioFile:
    if ranges := ranges_in(entries):
        entries = with_drawn(dict(entries), first_extremes(ranges))
    try:
        file = _ScenarioFile.model_validate(entries)
    except ValidationError as error:
        raise InputError(explain(error, _ScenarioFile)) from error
    if file.walker.population:
        read_population(Path(file.walker.population))
    return file


def with_paths(entries: Any, change: Callable[[Path], Path], key: str = "") -> Any:
    """A scenario's entries as plain data, with each population's and recording's path changed."""
    if isinstance(entries, Mapping):
        return {k: with_paths(v, change, f"{key}.{k}") for k, v in entries.items()}
    if isinstance(entries, Walker | Route | Sensors):
        return with_paths(_as_given(entries), change, key)
    if isinstance(entries, np.ndarray | np.generic):
        return entries.tolist()
    if isinstance(entries, list | tuple | range | Iterator):
        return [with_paths(entry, change, key) for entry in entries]
    is_path = key.endswith(".walker.population") or key == ".recordings"
    if is_path and isinstance(entries, str | Path):
        if names_a_set(entries):
            return str(entries)
        changed = change(Path(entries))
        return (
            entries if isinstance(entries, str) and changed == Path(entries) else changed.as_posix()
        )
    return entries


def _as_given(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", exclude_unset=True)


def _plain(text: str) -> str:
    return re.sub(r"[^\w.+-]+", "-", text).lstrip(".")
