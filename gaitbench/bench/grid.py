"""A scenario's `[grid]`, which lists values for some keys. Each combination is a cell."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gaitbench.bench.conditions import TABLES, Conditions
from gaitbench.model import InputError, suggest

_MAX_CELLS = 100_000


@dataclass(frozen=True)
class Cell:
    """One combination of grid values."""

    values: Mapping[str, Any]
    conditions: Conditions

    @property
    def label(self) -> str:
        return ", ".join(f"{key}={value_label(value)}" for key, value in self.values.items())

    def params_of(self, algorithm: str) -> dict[str, Any]:
        """The parameters that this cell sets for an algorithm, ignoring any '@place' suffix."""
        names = (algorithm, algorithm.rpartition("@")[0])
        varied = ((parameter_of(key), value) for key, value in self.values.items())
        return {key[1]: value for key, value in varied if key and key[0] in names}


class LazyCell(Cell):
    """A cell of a very large grid. Its conditions are built and checked on first use."""

    _make: Callable[[], Conditions]

    def __init__(self, values: Mapping[str, Any], make: Callable[[], Conditions]) -> None:
        vars(self).update(values=values, _make=make)

    @cached_property
    def conditions(self) -> Conditions:
        try:
            return self._make()
        except InputError as error:
            raise InputError(f"In the cell {self.label}: {error}") from error


def dotted(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Flattens nested tables to keys like `walker.speed_mps`, which TOML nests if unquoted."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", values) for inner, values in dotted(value))
        else:
            yield key, value


def parameter_of(key: str) -> tuple[str, str] | None:
    """The algorithm and its parameter, for a key such as `algorithms.weinberg.params.k`."""
    parts = re.fullmatch(r"algorithms\.(.+)\.params\.(\w+)", key)
    return (parts[1], parts[2]) if parts else None


def grid_combinations(entries: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Checks the keys of a scenario's grid, and returns the values of each cell."""
    grid = entries.get("grid", {})
    axes = dict(dotted(grid)) if isinstance(grid, dict) else {}
    for key in axes:
        if key.startswith("algorithms.") and not parameter_of(key):
            raise InputError(f"grid: '{key}' cannot be varied. Write algorithms.NAME.params.KEY.")
        if key.partition(".")[0] not in (*Conditions.model_fields, "algorithms"):
            tables = Conditions().model_dump(include=set(TABLES))
            known = [f"{table}.{name}" for table, names in tables.items() for name in names]
            known = [full for full in known if full.endswith(f".{key}")] or known
            fix = f"Did you mean '{known[0]}'?" if len(known) == 1 else suggest(key, known)
            raise InputError(f"grid: '{key}' cannot be varied. {fix}")
    return combinations(axes)


def combinations(axes: Mapping[str, Any], *, other_cells: int = 1) -> Iterator[dict[str, Any]]:
    """Yields every combination. The caller multiplies them by `other_cells`, which is checked."""
    for key, values in axes.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"grid: '{key}' needs a list of values, such as [0.6, 1.0].")
        if len(set(map(value_label, values))) < len(values):
            raise InputError(f"grid: '{key}' lists a value twice. Remove one.")
    if (count := other_cells * math.prod(map(len, axes.values()))) > _MAX_CELLS:
        raise InputError(
            f"grid: {count:,} cells, over the limit of {_MAX_CELLS:,}. Use fewer values."
        )
    for values in itertools.product(*axes.values()):
        yield dict(zip(axes, values, strict=True))


def with_values(entries: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's entries with one cell's values inserted."""
    merged = dict(entries)
    for key, value in values.items():
        table, _, name = key.partition(".")
        if parameter_of(key):
            continue
        if not name:
            merged[table] = value
        elif isinstance(merged.get(table, {}), dict):
            merged[table] = {**merged.get(table, {}), name: value}
    return merged


def as_column_value(value: Any) -> Any:
    """Converts a setting to a number or a string for a table, or to NaN if it is unset."""
    if value is None:
        return math.nan
    return value if isinstance(value, int | float | str) else value_label(value)


def value_label(value: Any) -> str:
    """Formats a grid value for a cell's label."""
    if isinstance(value, list):
        return "+".join(map(value_label, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
