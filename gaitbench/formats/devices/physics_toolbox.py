"""Reads CSV exports of the Physics Toolbox Sensor Suite app, from iOS and Android."""

from pathlib import Path

import numpy as np

from gaitbench.formats.devices.columns import find_column, no_motion_error, read_sensors
from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.clock import read_time_s
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.table import row_naming
from gaitbench.formats.tables.tolerant_table import TolerantTable
from gaitbench.formats.tables.units import split_unit
from gaitbench.model import GRAVITY_MPS2, Floats, InputError, Stream, Trial

# Each sensor's column prefix, its channel, and its factor to SI.
_SENSORS = (("gf", "acc", GRAVITY_MPS2), ("a", "lin", 1.0), ("w", "gyr", 1.0))
_HEADER_ROW = row_naming(r"time *(?:\(\w+\))?")
# Other loggers write ax too, with gravity; only this app writes gFx, or these totals.
_DISTINCTIVE_COLUMN = row_naming(r"(?:g[ _]?f[ _]?x|a[ _]?t(?:otal)?)(?: *\(.*?\))?")


def read_physics_toolbox(path: str | Path | File, layout: Layout | None = None) -> Stream:
    """Reads the g-force, linear acceleration and gyroscope columns, in the phone's own axes.

    Elapsed times are kept. A clock time becomes seconds since 1970, or since midnight if it has no
    date, so that two phones stay on one clock. The file names no time zone and none is applied.
    Totals and other sensors' columns are ignored.
    """
    file = path if isinstance(path, File) else File(Path(path))
    table = TolerantTable(file, header=_HEADER_ROW, units_row=True)
    if (column := find_column(table, "time")) is None:
        raise InputError(
            f"{path}: no 'time' column, so this is not a Physics Toolbox export. "
            "The first line must name the columns, as in 'time,ax,ay,az,atotal'."
        )
    unit = split_unit(column)[1] or "s"
    time_s, warnings = read_time_s(table, column, layout or Layout(), unit=unit)
    channels, damage = read_sensors(table, _SENSORS)
    if not channels:
        fix = "Record with the app's g-Force, Linear Accelerometer or Gyroscope tool."
        raise no_motion_error(table, ["gFx", "ax", "wx"], fix)
    if len(channels) > 1:
        channels = {name: _without_placeholders(values) for name, values in channels.items()}
    return table.stream(time_s, channels, warnings + damage)


def _without_placeholders(values: Floats) -> Floats:
    """With several sensors on, the app writes zeros for each until it first reports."""
    reported = np.logical_or.accumulate(values.any(axis=1))
    return np.where(reported[:, None], values, np.nan)


def _read(request: Request) -> list[Trial]:
    return request.trial(read_physics_toolbox(request.file, request.layout), "Physics Toolbox")


PHYSICS_TOOLBOX = Reader(
    name="Physics Toolbox",
    signature=f"(?={_HEADER_ROW}){_DISTINCTIVE_COLUMN}",
    read=_read,
    default_site="pocket_right",
)
