"""Reads text exports of Shimmer's Consensys, whose columns are named DEVICE_Signal_CAL."""

import re
from functools import partial

from gaitbench.formats.devices.reader import Reader, Request, read_channels
from gaitbench.formats.tables.clock import read_time_s
from gaitbench.formats.tables.columns import has_axes, no_motion_error, read_axes
from gaitbench.formats.tables.table import row_naming
from gaitbench.formats.tables.tolerant_table import TolerantTable
from gaitbench.formats.tables.units import DEGREE_RAD, split_unit
from gaitbench.model import InputError, Trial

_HEADER_ROW = row_naming(r"[^,;\t\n]*timestamp[\w ]*[_ ](?:un)?cal")
_SIGNAL = re.compile(r"(?P<device>.*?)_?(?P<signal>(?:accel(?:_wr|_ln)?|gyro)_[xyz])_cal")
# In order of preference: the low-noise accelerometer clips at 2 g, which a heel strike exceeds.
_SENSORS = (
    *(("accel_wr", "acc", 1.0), ("accel", "acc", 1.0), ("accel_ln", "acc", 1.0)),
    ("gyro", "gyr", DEGREE_RAD),
)


def _read(request: Request) -> list[Trial]:
    table = TolerantTable(request.file, header=_HEADER_ROW, units_row=True)
    signals = {
        column: found
        for column in table.columns
        if (found := _SIGNAL.fullmatch(split_unit(column)[0].replace(" ", "_")))
    }
    if not signals:
        fix = "Enable the accelerometer or gyroscope, and export calibrated data."
        raise no_motion_error(table, ["Accel_WR_X_CAL", "Gyro_X_CAL"], fix)
    if len(devices := sorted({found["device"] for found in signals.values()})) > 1:
        raise InputError(
            f"{request.file}: holds several devices ({', '.join(devices)}). Export one to a file, "
            "or pick one's columns with 'gaitbench convert --columns'."
        )
    table.rename({c: f"{found['signal']} ({split_unit(c)[1]})" for c, found in signals.items()})
    stamps = [column for column in table.columns if "timestamp" in column]
    column = min(stamps, key=lambda name: "uncal" in name, default=None)
    unit = split_unit(column or "")[1]
    time_s, warnings = read_time_s(table, column, request.layout, unit=unit)
    best = {
        channel: partial(read_axes, table, prefix, channel, factor=factor)
        for prefix, channel, factor in reversed(_SENSORS)
        if has_axes(table, prefix)
    }
    channels, damage = read_channels(request.file, sorted(best), lambda name: best[name]())
    return request.trial(table.stream(time_s, channels, warnings + damage), "Shimmer Consensys")


SHIMMER = Reader(name="Shimmer Consensys", signature=_HEADER_ROW, read=_read, default_site="waist")
