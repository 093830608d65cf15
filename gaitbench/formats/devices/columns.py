"""Reads a table's columns as channels of three axes, in SI units."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import Table, normalise_name
from gaitbench.formats.tables.units import UNITS, factor_to_si, quantity_of, split_unit
from gaitbench.model import Floats, InputError
from gaitbench.model.damage import damage_warning, read_intact_parts


def find_column(table: Table, name: str) -> str | None:
    """Returns the header that matches this name, ignoring any unit, case and punctuation."""
    wanted = normalise_name(name)
    found = [column for column in table.columns if normalise_name(split_unit(column)[0]) == wanted]
    if len(found) > 1:
        raise InputError(f"{table.file}: '{name}' appears twice. Remove one.")
    return found[0] if found else None


def has_axes(table: Table, prefix: str) -> bool:
    return any(find_column(table, prefix + axis) for axis in "xyz")


def read_axes(table: Table, prefix: str, channel: str, factor: float = 1.0) -> Floats:
    """Reads the columns `prefix` + x, y and z. `factor` converts those with no unit to SI."""
    columns = []
    for name in (prefix + axis for axis in "xyz"):
        if (column := find_column(table, name)) is None:
            raise InputError(
                f"{table.file}: the column '{name}' is missing. Export all three axes."
            )
        stated = stated_factor(table, column, channel, split_unit(column)[1])
        columns.append(table.numbers(column) * (stated or factor))
    return np.column_stack(columns)


def read_channels(
    file: File, names: Iterable[str], read: Callable[[str], Floats]
) -> tuple[dict[str, Floats], list[str]]:
    """Reads the channels, and returns a warning for each that is damaged or empty."""
    channels, damage = read_intact_parts(names, read)
    empty = (name for name, values in channels.items() if np.isnan(values).all())
    damage += [damage_warning(name, f"{file}: its columns are empty") for name in empty]
    return channels, damage


def read_sensors(
    table: Table, sensors: Iterable[tuple[str, str, float]]
) -> tuple[dict[str, Floats], list[str]]:
    """Reads each channel from the first (prefix, channel, factor) that the table has axes for."""
    best: dict[str, tuple[str, str, float]] = {}
    for prefix, channel, factor in sensors:
        if has_axes(table, prefix):
            best.setdefault(channel, (prefix, channel, factor))
    return read_channels(table.file, best, lambda channel: read_axes(table, *best[channel]))


def stated_factor(table: Table, column: str, channel: str, unit: str) -> float | None:
    """Returns the factor to SI of a column's unit, or None if it has none."""
    quantity = quantity_of(channel)
    if unit and factor_to_si(quantity, unit) is None:
        raise InputError(
            f"{table.file}: '{column}' is not in {', '.join(UNITS[quantity])}. "
            f"Give its unit with 'gaitbench convert --{quantity}-unit'."
        )
    return factor_to_si(quantity, unit)


def no_motion_error(table: Table, expected: Sequence[str], fix: str) -> InputError:
    found = ", ".join(table.columns[:12])[:300]
    if "reference" in table.columns:
        fix = "If it is a table of trials, read it with 'gaitbench convert --table'."
    return InputError(
        f"{table.file}: no motion columns (such as {' or '.join(expected)}), only {found}. {fix}"
    )
