"""Reads the CSV files of a trial folder. Bad lines are tolerated in sensor files, not in truth."""

from collections.abc import Container, Sequence
from contextlib import suppress
from copy import copy
from pathlib import Path

import numpy as np

from gaitbench.formats.tables.clock import read_time_s, valid_timestamps
from gaitbench.formats.tables.counters import outlier_timestamps
from gaitbench.formats.tables.layout import AXIS_COLUMNS, Layout
from gaitbench.formats.tables.size_limits import check_span
from gaitbench.formats.tables.table import Table, normalise_name, row_naming
from gaitbench.formats.tables.tolerant_table import TolerantTable
from gaitbench.model import InputError, Stream
from gaitbench.model.damage import read_intact_parts

_AXES = [name for names in AXIS_COLUMNS.values() for name in names]


def _header_row(first_column: str) -> str:
    return row_naming(first_column.replace("_", r"[\W_]*") + r"\)?")


def read_stream(path: Path) -> Stream:
    """Skips bad lines, as in a device's log. Timestamps are kept, since the truth uses them."""
    # `TolerantTable` is slower than `Table`, so it is used only if the file has faults.
    with suppress(InputError):
        stream = _stream_of(Table(path, header=_header_row("time_s")))
        goes_back = (stream.time_s[1:] < stream.time_s[:-1]).any()
        if not (goes_back and outlier_timestamps(stream.time_s).any()):
            return stream
    log = TolerantTable(path, header=_header_row("time_s"))
    log.expect(required=["time_s"], optional=_AXES)
    present = [channel for channel, names in AXIS_COLUMNS.items() if set(names) & set(log.columns)]
    # Each channel is tried on a copy, so that its bad cells do not count against the others.
    readable, damage = read_intact_parts(
        present, lambda c: list(map(copy(log).numbers, AXIS_COLUMNS[c]))
    )
    for name in ("time_s", *(name for channel in readable for name in AXIS_COLUMNS[channel])):
        log.numbers(name, complete=name == "time_s")
    if len(log):
        valid_timestamps(log, "time_s", log.numbers("time_s"))
    table, warnings = log.valid_table()
    return _stream_of(table, readable).warn(*damage, *warnings)


def _stream_of(table: Table, wanted: Container[str] = AXIS_COLUMNS) -> Stream:
    table.expect(required=["time_s"], optional=_AXES)
    channels = {
        channel: np.column_stack([table.numbers(name) for name in names])
        for channel, names in AXIS_COLUMNS.items()
        if channel in wanted and set(names) & set(table.columns)
    }
    time_s, warnings = read_time_s(table, "time_s", Layout(), unit="s")
    check_span(table.file, time_s)
    return Stream(time_s=time_s).with_channels(channels).warn(*warnings)


def truth_table(path: Path, *, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Reads steps.csv or episodes.csv, and drops the repeated headers left by joining files."""
    table = Table(path, header=_header_row(required[0]))
    table.expect(required=required, optional=optional)
    if table.cells(required[0]).dtype.kind in "fiu":
        return table
    same = [
        [normalise_name(cell) == normalise_name(name) for cell in table.texts(name)]
        for name in table.columns
    ]
    return table.rows(~np.logical_and.reduce(np.array(same, dtype=bool)))
