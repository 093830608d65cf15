"""Reads three columns of a table as one channel in SI units."""

from collections.abc import Sequence

import numpy as np

from gaitbench.formats.tables.table import Table, normalise_name
from gaitbench.formats.tables.units import UNITS, Quantity, factor_to_si, split_unit
from gaitbench.model import Floats, InputError


def quantity_of(channel: str) -> Quantity:
    return "gyr" if channel == "gyr" else "acc"


def find_column(table: Table, name: str) -> str | None:
    """Returns the header that matches this name, ignoring any unit, case and punctuation."""
    found = [
        column
        for column in table.columns
        if normalise_name(split_unit(column)[0]) == normalise_name(name)
    ]
    if len(found) > 1:
        raise InputError(f"{table.file}: '{name}' appears twice. Remove one.")
    return found[0] if found else None


def has_axes(table: Table, prefix: str) -> bool:
    return any(find_column(table, prefix + axis) for axis in "xyz")


def read_axes(table: Table, prefix: str, channel: str, *, factor: float = 1.0) -> Floats:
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
    return InputError(
        f"{table.file}: no motion columns (such as {' or '.join(expected)}), only {found}. {fix}"
    )
