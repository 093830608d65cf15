"""Reads text exports of Shimmer's Consensys, whose columns are named DEVICE_Signal_CAL."""

import re

from gaitbench.formats.devices.columns import no_motion_error, read_sensors
from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.clock import read_time_s
from gaitbench.formats.tables.table import row_naming
from gaitbench.formats.tables.tolerant_table import TolerantTable
from gaitbench.formats.tables.units import DEGREE_RAD, split_unit
from gaitbench.model import InputError, Trial

_HEADER_ROW = row_naming(r"[^,;\t\n]*timestamp[\w ]*[_ ](?:un)?cal")
_SIGNAL = re.compile(r"(?P<device>.*?)_?(?P<signal>(?:accel(?:_wr|_ln)?|gyro)_[xyz])_cal")
# In order of preference: the low-noise accelerometer clips at 2 g, which a heel strike exceeds.
_ACCELEROMETERS = [(prefix, "acc", 1.0) for prefix in ("accel_wr", "accel", "accel_ln")]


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
    channels, damage = read_sensors(table, [*_ACCELEROMETERS, ("gyro", "gyr", DEGREE_RAD)])
    return request.trial(table.stream(time_s, channels, warnings + damage), "Shimmer Consensys")


SHIMMER = Reader(name="Shimmer Consensys", signature=_HEADER_ROW, read=_read, default_site="waist")
