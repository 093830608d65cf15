"""Reads phyphox exports: a table for each sensor, alone or in a folder, zip or workbook."""

import re

import numpy as np

from gaitbench.formats.devices.columns import find_column, has_axes, read_axes
from gaitbench.formats.devices.reader import Reader, Request, bare_name, merge_channels
from gaitbench.formats.tables.clock import read_time_s
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import Table, normalise_name, row_naming
from gaitbench.formats.tables.tolerant_table import TolerantTable, with_clock
from gaitbench.formats.tables.units import factor_to_si, split_unit
from gaitbench.formats.tables.zones import zone_in
from gaitbench.model import InputError, Stream, Trial
from gaitbench.model.wall_clock import EPOCHS_S, Clock

_PREFIXES = {"acceleration ": "acc", "linear acceleration ": "lin", "gyroscope ": "gyr"}
_HEADER_ROW = row_naming(r"time[ _]*[(\uff08]s[)\uff09]")
_X_COLUMN = row_naming(
    r"(?:(?:linear[ _])?acceleration[ _]|gyroscope[ _])?x[ _]*[(\uff08](?:m/s.*?|rad/s)[)\uff09]"
)


def _read(request: Request) -> list[Trial]:
    files = [f for f in request.files if normalise_name(bare_name(f.virtual_path)) != "gravity"]
    if not files:
        raise InputError(f"{request.file}: holds only gravity. Give the accelerometer's file.")
    streams = [_sensor(file, request) for file in files]
    streams.sort(key=lambda stream: min(map(["acc", "lin", "gyr"].index, stream.channels)))
    return request.trial(with_pauses(request, merge_channels(streams)), "phyphox")


def _sensor(file: File, request: Request) -> Stream:
    table = TolerantTable(file, header=_HEADER_ROW, units_row=True)
    prefixes = {prefix: name for prefix, name in _PREFIXES.items() if has_axes(table, prefix)}
    prefixes = prefixes or {"": _channel_of_bare_axes(table)}
    channels = {name: read_axes(table, prefix, name) for prefix, name in prefixes.items()}
    time_s, warnings = read_time_s(table, find_column(table, "time"), request.layout, unit="s")
    return table.stream(time_s, channels, warnings)


def _channel_of_bare_axes(table: Table) -> str:
    """If the file's name is misleading, the signal checks find out whether it includes gravity."""
    if factor_to_si("gyr", split_unit(find_column(table, "x") or "")[1]):
        return "gyr"
    return "lin" if re.search("linear|withoutg", normalise_name(table.file.name)) else "acc"


def pause_files(file: File) -> list[File | None]:
    """Finds the sidecar that `with_pauses` reads."""
    in_workbook = file.beside("Metadata Time") if file.member else None
    return [file.beside("meta/time.csv") or in_workbook]


def with_pauses(request: Request, stream: Stream) -> Stream:
    """Restores the pauses as gaps, because phyphox stops the experiment's clock during them.

    The same sidecar gives the date and the zone, even if --rate replaces the stamps.
    """
    [events] = pause_files(request.file)
    if events is None or stream.time_s[0] > EPOCHS_S[0]:
        return stream
    table = Table(events, header=row_naming("event"))
    times = ("experiment time", "system time")
    table.expect(required=["event", *times], optional=["system time text"])
    started = np.array(table.words("event"), dtype=str) == "start"
    starts_s, system_s = (table.numbers(name, complete=True)[started] for name in times)
    if (np.diff(starts_s) < 0).any():
        raise InputError(
            f"{events}: the START rows are out of order. Sort them, or remove the file."
        )
    if not len(starts_s):
        return stream
    time_s, clock = stream.time_s, Clock(utc_offset_s=0.0)
    if request.layout.rate_hz:
        clock = clock.starting_at(float(system_s[0] - starts_s[0]))
    else:
        run = np.maximum(np.searchsorted(starts_s, time_s, side="right") - 1, 0)
        time_s = time_s + (system_s - starts_s)[run]
    zone = zone_in(table.texts("system time text")[0])
    return with_clock(stream.with_channels({}, time_s=time_s), clock, zone)


PHYPHOX = Reader(
    name="phyphox",
    # A custom experiment may give each sensor its own time, and is then a plain table.
    signature=rf"(?={_HEADER_ROW})(?!.*\btime\b.*\btime\b){_X_COLUMN}",
    read=_read,
    default_site="pocket_right",
    companions=r"(linear)?(acceleration|accelerometer)|gyroscope|rawdata|gravity",
    sidecars=pause_files,
)
