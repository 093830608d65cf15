"""Finds the names of a table's columns, which may be spread over several rows."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

from gaitbench.formats.devices.meanings import meaning_of
from gaitbench.formats.devices.naming import split_label
from gaitbench.formats.tables.serial import SerialFormat, SerialParser
from gaitbench.formats.tables.table import (
    filled_length,
    is_data,
    separator_of,
    split_row,
    with_units,
)
from gaitbench.formats.tables.units import UNITS, factor_to_si

_LINES_SEARCHED, _TITLES_SEARCHED = 500, 8
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d)?")  # an empty cell that went through pandas


@dataclass(frozen=True)
class Header:
    """Each column's name, or '', and the index of the first line of samples.

    If the same names are repeated for several devices, `devices` gives each column's device.
    """

    names: list[str]
    first_line: int
    separator: str
    devices: tuple[str, ...] = ()


# A file is parsed once to recognise it, and again to read it.
@lru_cache(maxsize=4)
def find_header(head: str) -> Header | None:
    """The header is the first row that names axes, or else the last text row above the data."""
    lines = head.split("\n")[:_LINES_SEARCHED]
    serial_format = SerialFormat.of(lines)
    parser = SerialParser(serial_format)
    lines = parser.rows(lines)
    if parser.first_sample is not None:
        return Header(serial_format.names, parser.first_sample, ",")
    rows = {i: row for i, line in enumerate(lines) if any(row := split_row(line))}
    top = next((i for i, row in rows.items() if _names_axes(row)), None)
    if top is None:
        data = {i: row for i, row in rows.items() if len(row) > 1 and _is_sample(row)}
        if not data:
            return None
        [(width, _)] = Counter(map(filled_length, data.values())).most_common(1)
        first = next(i for i, row in data.items() if len(row) >= width)
        separator = separator_of(lines[first])
        words = {i: split_row(lines[i], separator) for i in rows if i < first and i not in data}
        above = [i for i, row in words.items() if 2 * sum(map(bool, row)) > width]
        above = [i for i in above if not _is_units(words[i])] or above
        if not above or len(words[above[-1]]) < width - (width > 3):
            return Header([""] * width, first + _is_column_numbers(rows[first]), separator)
        top = above[-1]
    return _header_at(lines, top)


def _header_at(lines: list[str], top: int) -> Header:
    """Builds the header from the line `top` and the rows of sensors, devices and units near it."""
    separator = separator_of(lines[top])
    rows = {i: row for i, line in enumerate(lines) if any(row := split_row(line, separator))}
    names, above = rows[top], [row for i, row in rows.items() if i < top]
    below = {i: row for i, row in rows.items() if i > top}
    first = next((i for i, row in below.items() if any(is_data([c]) for c in row)), top + 1)
    between = [row for i, row in below.items() if i < first]
    for upper in reversed(above[-3:]):
        if stacked := _with_sensors(upper, names):
            names, above = stacked, [row for row in above if row is not upper]
            break
    others = [row for row in (*between, *reversed(above[-_TITLES_SEARCHED:])) if not _is_units(row)]
    names, devices = _with_devices(names, others)
    for row in between:
        names = with_units(names, row) if _is_units(row) else _with_time(names, row)
    devices = devices or _devices_by_repeat(names, above[-1] if above else [])
    samples = [row for i, row in below.items() if i >= first][:20]
    if _has_row_names(samples, len(names)):
        names, devices = ["", *names], devices and ("", *devices)
    elif re.match("[#;/]", names[0]) and {len(row) for row in samples} == {len(names) - 1}:
        label = meaning_of(names[0]) is None  # a comment label, as in ';Headers, time'
        names, devices = names[label:], devices[label:]
    return Header(names, first, separator, devices)


def _names_axes(row: list[str]) -> bool:
    return not is_data(row) and sum(meaning_of(cell) is not None for cell in row) >= 3


def _is_units(row: list[str]) -> bool:
    units = with_units(["_"] * len(row), row)
    return any(factor_to_si(quantity, unit[3:-1]) for unit in units for quantity in UNITS)


def _is_sample(row: list[str]) -> bool:
    """Whether a row is data, even if many of its cells are labels or missing values."""
    numbers = sum(bool(re.fullmatch(r"[-+]?\d+[.,]\d+|n/?an?", cell.lower())) for cell in row)
    return is_data(row) or numbers >= 3


def _is_column_numbers(row: list[str]) -> bool:
    """Whether a row is 0, 1, 2 and so on, which pandas writes for unnamed columns."""
    cells = row[not row[0] :]
    return len(cells) > 2 and cells == [str(number) for number in range(len(cells))]


def _has_row_names(rows: list[list[str]], width: int) -> bool:
    """R numbers its rows in a first column, and leaves that out of the header."""
    return len(rows) >= 3 and all(
        filled_length(row) == width + 1
        and row[0].lstrip("0") == str(number)
        and re.search(r"[.,:]", "".join(row[1:]))
        for number, row in enumerate(rows, start=1)
    )


def _with_sensors(upper: list[str], lower: list[str]) -> list[str] | None:
    """Joins bare axis names to the sensor names in the row above. None if that row has none."""
    upper = upper + [""] * (len(lower) - len(upper))
    names, found = [], False
    for upper_cell, label, name in zip(upper, _fill_forward(upper), lower, strict=False):
        if (axis := meaning_of(name)) and axis.is_generic and axis.role != "time":
            sensor, bracket, unit = label.partition("(")
            name = f"{sensor.strip()} {name} {bracket}{unit}".strip()
            found |= bool((joined := meaning_of(name)) and not joined.is_generic)
        names.append(name or upper_cell)
    return names if found else None


def _fill_forward(row: list[str]) -> list[str]:
    """Copies each cell into the empty ones after it, as if they were merged."""
    cells: Iterator[str] = accumulate(row, lambda earlier, cell: cell or earlier)
    return list(cells)


def _role(name: str) -> str:
    return meaning.role if (meaning := meaning_of(name)) else ""


def _is_axis(name: str) -> bool:
    return _role(name) not in ("", "time")


def _names_a_site(label: str) -> bool:
    return bool((named := split_label(label[:80])).place or named.side)


def _with_devices(names: list[str], rows: list[list[str]]) -> tuple[list[str], tuple[str, ...]]:
    """Returns the names, and each column's device if a row distinguishes the repeated axes."""
    for cells in sorted(rows, key=lambda row: not any(map(_names_a_site, row))):
        has_sites, row = any(map(_names_a_site, cells)), []
        for cell in cells + [""] * (len(names) - len(cells)):
            # In a row that names sites, a cell such as '50 Hz' is a remark and not a device.
            is_remark = has_sites and cell[:1].isdecimal() and not _names_a_site(cell)
            row.append("" if is_remark or _UNNAMED.fullmatch(cell) else cell)
        labels = _fill_forward(row)
        # The axis name may be the merged cell, with the devices below it.
        merged = [
            n or (filled if c else "")
            for n, filled, c in zip(names, _fill_forward(names), row, strict=False)
        ]
        for candidate in (names, merged):
            axes = [(n, label) for n, label in zip(candidate, labels, strict=False) if _is_axis(n)]
            sizes = Counter(label for _, label in axes)
            repeats = max(Counter(name for name, _ in axes).values(), default=0)
            is_distinct = len(set(axes)) == len(axes) and len(sizes) == repeats > 1
            if is_distinct and all(sizes) and min(sizes.values()) >= 3:
                return _with_time(candidate, row), tuple(labels[: len(candidate)])
    return names, ()


def _with_time(names: list[str], row: list[str]) -> list[str]:
    """Takes the time's name from another row. pandas puts it on the index or device row."""
    return [
        cell if _role(cell) == "time" and not _role(name) else name
        for name, cell in zip(names, row + [""] * len(names), strict=False)
    ]


def _devices_by_repeat(names: list[str], upper: list[str]) -> tuple[str, ...]:
    """Makes each repeat of the axes another device, named by the cells above it."""
    axes = list(filter(_is_axis, names))
    if len(axes) - len(set(axes)) < 3:
        return ()
    starts = [i for i, name in enumerate(names) if name == axes[0]]
    labels = [
        " ".join(dict.fromkeys(filter(None, upper[start:stop])))
        for start, stop in pairwise([*starts, len(names)])
    ]
    # If the devices' columns are interleaved, the cells above a block are not one device's.
    in_blocks = all(b - a >= 3 for a, b in pairwise(starts))
    if len(set(labels)) < len(labels) or not (all(labels) and in_blocks):
        labels = [f"sensor {number + 1}" for number in range(len(starts))]
    repeats = (names[:index].count(name) for index, name in enumerate(names))
    return tuple(
        labels[min(repeat, len(labels) - 1)] * _is_axis(name)
        for repeat, name in zip(repeats, names, strict=True)
    )
