"""Reads Sensor Logger exports: one JSON, or a CSV for each sensor, alone or in a folder or zip.

The CSVs share one layout, so only their names tell the sensors apart. Signs and units follow the
app's own reference (github.com/tszheichoi/awesome-sensor-logger).
"""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from gaitbench.formats.devices.columns import find_column, read_axes
from gaitbench.formats.devices.reader import Reader, Request, bare_name, merge_channels, values_at
from gaitbench.formats.tables.clock import read_time_s
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import Table, normalise_name, row_naming
from gaitbench.formats.tables.text import read_text
from gaitbench.formats.tables.tolerant_table import LoggedStream, TolerantTable, with_clock
from gaitbench.formats.tables.zones import zone_in
from gaitbench.model import InputError, Stream, Trial
from gaitbench.model.damage import DamageError, read_intact_parts, with_warnings
from gaitbench.model.wall_clock import Clock

_HEADER_ROW = row_naming("seconds[ _-]?elapsed")
# In order of preference: Gravity becomes acc only when Accelerometer is added to it.
_CHANNELS = {
    "totalacceleration": "acc",
    "gravity": "acc",
    "accelerometer": "lin",
    "gyroscope": "gyr",
}
_METADATA = ("platform", "standardisation", "recording timezone")
_JSON_ERRORS = (ValueError, LookupError, TypeError, AttributeError, RecursionError, InputError)
_UNUSED = "uncalibrated|magnetometer|watch|wrist|headphone"


def _metadata_file(file: File) -> File | None:
    return file.beside("Metadata.csv") or file.beside("Metadata")


def _read(request: Request) -> list[Trial]:
    files = {sensor: file for file in request.files if (sensor := _sensor_of(file))}
    if not files.keys() - {"gravity"}:
        raise InputError(
            f"{request.file}: Sensor Logger names each file after its sensor, and this is none of "
            "Accelerometer, TotalAcceleration or Gyroscope. Give the whole export, or rename it."
        )
    metadata = {}
    if file := _metadata_file(request.file):
        table = Table(file, header=row_naming("platform"))
        metadata = {key: "".join(table.words(key)[:1]) for key in _METADATA}
    return _trial(request, files, lambda s: _stream(files[s], _CHANNELS[s], request), metadata)


def _read_json(request: Request) -> list[Trial]:
    """One list holds the records of all sensors, with their numbers as text."""
    records = defaultdict(list)
    try:
        for record in json.loads(read_text(request.file)):
            records[normalise_name(record["sensor"])].append(record)
        streams, damage = read_intact_parts(
            (s for s in _CHANNELS if s in records), lambda s: _json_stream(records[s], _CHANNELS[s])
        )
    except _JSON_ERRORS as error:
        raise InputError(
            f"{request.file}: not a valid Sensor Logger export ({type(error).__name__}: {error}). "
            "Export it again, as CSV if it is long."
        ) from error
    if not streams.keys() - {"gravity"}:
        raise InputError(
            f"{request.file}: holds none of Accelerometer, TotalAcceleration or Gyroscope. "
            "Record with one of them."
        )
    [trial] = _trial(request, streams, streams.__getitem__, next(iter(records["metadata"]), {}))
    return [with_warnings(trial, damage)]


def _json_stream(records: list[dict[str, Any]], channel: str) -> Stream:
    try:
        cells = [[record[key] for key in ("time", "x", "y", "z")] for record in records]
        rows = np.array(cells, dtype=float)
        rows[~(np.abs(rows) < 1e30)] = np.nan
        stream = Stream(time_s=rows[:, 0] / 1e9).with_channels({channel: rows[:, 1:]})
        return with_clock(stream, Clock(utc_offset_s=0.0))
    except (ValueError, LookupError, TypeError) as error:
        raise DamageError(f"a record lacks a number for its time, x, y or z: {error}") from error


def _trial(
    request: Request,
    sensors: Collection[str],
    stream_of: Callable[[str], Stream],
    metadata: dict[str, str],
) -> list[Trial]:
    is_android = "totalacceleration" in sensors
    wanted = set(sensors) - ({"gravity"} if is_android or "accelerometer" not in sensors else set())
    sign, warnings = _acceleration_sign(metadata, is_android=is_android)
    streams = {sensor: stream_of(sensor) for sensor in _CHANNELS if sensor in wanted}
    for sensor in streams.keys() - {"gyroscope"}:
        signed = {name: sign * values for name, values in streams[sensor].channels.items()}
        streams[sensor] = streams[sensor].with_channels(signed)
    if gravity := streams.get("gravity"):
        linear = streams["accelerometer"]
        gravity_mps2 = values_at(linear.time_s, gravity.time_s, gravity.channels["acc"])
        streams["gravity"] = linear.with_channels({"acc": linear.channels["lin"] + gravity_mps2})
    stream = merge_channels(list(streams.values()))
    if isinstance(stream, LoggedStream):
        stream = with_clock(stream, stream.clock, zone_in(str(metadata.get("recording timezone"))))
    return request.trial(stream.warn(*warnings if wanted - {"gyroscope"} else ()), "Sensor Logger")


def _sensor_of(file: File) -> str | None:
    name = normalise_name(bare_name(file.virtual_path))
    return None if re.search(_UNUSED, name) else next((s for s in _CHANNELS if s in name), None)


def _stream(file: File, channel: str, request: Request) -> Stream:
    table = TolerantTable(file, header=_HEADER_ROW, units_row=True)
    column, unit = find_column(table, "time"), ""
    # A spreadsheet rounds the nanoseconds away, but leaves the elapsed seconds.
    if column is None or 2 * table.cells(column).nunique() <= len(table):
        column, unit = find_column(table, "seconds_elapsed"), "s"
    elif len(table) < 3:
        unit = "ns"
    time_s, warnings = read_time_s(table, column, request.layout, unit=unit)
    return table.stream(time_s, {channel: read_axes(table, "", channel)}, warnings)


def _acceleration_sign(metadata: dict[str, str], *, is_android: bool) -> tuple[int, list[str]]:
    """iOS has the opposite sign to Android and to us, unless the app was set to standardise."""
    if platform := str(metadata.get("platform", "")).lower():
        standardised = str(metadata.get("standardisation")).lower() in ("true", "1", "yes")
        return -1 if platform == "ios" and not standardised else 1, []
    warning = (
        "unknown sign: no Metadata names the platform, so Android's is assumed; "
        "from an iPhone the acceleration is then reversed"
    )
    return 1, [] if is_android else [warning]


SENSOR_LOGGER = Reader(
    name="Sensor Logger",
    signature=f"(?={_HEADER_ROW}){row_naming('[xyz]|rotationRateX')}",
    read=_read,
    default_site="pocket_right",
    companions=f"{'|'.join(_CHANNELS)}|.*({_UNUSED}).*",
    sidecars=lambda file: [_metadata_file(file)],
)
SENSOR_LOGGER_JSON = Reader(
    name="Sensor Logger JSON",
    signature=r'\A\s*\[(?=[\s\S]*"sensor"\s*:)[\s\S]*"seconds_elapsed"\s*:',
    read=_read_json,
    default_site="pocket_right",
)
