"""Reads text exports of Xsens (Movella) MT Manager and of the DOT apps."""

import numpy as np
import scipy

from gaitbench.formats.devices.columns import (
    find_column,
    has_axes,
    no_motion_error,
    read_axes,
    read_sensors,
)
from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.clock import read_time_s, valid_timestamps
from gaitbench.formats.tables.table import Table, normalise_name, row_naming
from gaitbench.formats.tables.tolerant_table import TolerantTable
from gaitbench.formats.tables.units import DEGREE_RAD
from gaitbench.model import Floats, InputError, Trial

_COUNTERS = "packet[ _]?counter|sample[ _]?time[ _]?fine"
# Cells may be separated by spaces, and older versions of MT Manager write only 'Counter'.
_WITH_AXES = r"(?!//)(?=.*\b(?:acc|freeacc|gyr)_[xe]\b).*\b(?:{})\b"
_HEADER_ROW = f"{row_naming(_COUNTERS)}|{_WITH_AXES.format(_COUNTERS + '|counter')}"
_SIGNATURE = (
    f"{row_naming(_COUNTERS)}|{_WITH_AXES.format(_COUNTERS)}"
    rf"|\W*//.*(?:sample|update) rate.*\n(?:.*\n)*?(?:{_HEADER_ROW})"
)
_DOT_TICK_S, _MT_TICK_S = 1e-6, 1e-4
_FASTEST_DOT_TICKS = 2000  # its 120 Hz is 8333 ticks a sample; MT's slowest, 10 Hz, is 1000


def _read(request: Request) -> list[Trial]:
    table = TolerantTable(request.file, header=_HEADER_ROW)
    table.rename({column: normalise_name(column) for column in table.columns})
    ticks = table.numbers("sampletimefine")
    steps = np.diff(ticks[np.isfinite(ticks)])
    is_dot = bool(len(steps) and np.median(steps) > _FASTEST_DOT_TICKS)
    tick_s, gyr_factor = (_DOT_TICK_S, DEGREE_RAD) if is_dot else (_MT_TICK_S, 1.0)
    channels, warnings = read_sensors(table, [("acc", "acc", 1.0), ("gyr", "gyr", gyr_factor)])
    table.rename({"freeacce": "freeaccx", "freeaccn": "freeaccy", "freeaccu": "freeaccz"})
    if "acc" not in channels and has_axes(table, "freeacc"):
        channels["lin"], axis_warnings = _in_sensor_axes(table, read_axes(table, "freeacc", "lin"))
        warnings += axis_warnings
    if not channels:
        raise no_motion_error(table, ["Acc_X", "FreeAcc_X", "Gyr_X"], "Export those too.")
    if request.layout.rate_hz or not len(table):
        time_s, _ = read_time_s(table, None, request.layout)
    elif len(steps):
        time_s = _unwrapped_counter(table, "sampletimefine", bits=32) * tick_s
    else:
        time_s = _time_from_rate_s(table, warnings)
    stream = table.stream(time_s, channels, warnings)
    return request.trial(stream, "Xsens DOT" if is_dot else "Xsens MT")


def _in_sensor_axes(table: Table, earth_mps2: Floats) -> tuple[Floats, list[str]]:
    """Rotates free acceleration from the earth's axes to the sensor's."""
    for parts in (("x", "y", "z", "w"), ("q1", "q2", "q3", "q0")):
        quaternions = np.column_stack([table.numbers(f"quat{part}") for part in parts])
        if (known := np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.1).any():
            rotations = scipy.spatial.transform.Rotation.from_quat(quaternions[known])
            sensor_mps2 = np.full_like(earth_mps2, np.nan)
            sensor_mps2[known] = rotations.apply(earth_mps2[known], inverse=True)
            return sensor_mps2, []
    return earth_mps2, ["earth axes: FreeAcc stays in earth axes, as there is no quaternion"]


def _unwrapped_counter(table: TolerantTable, column: str, *, bits: int) -> Floats:
    counts = np.array(table.numbers(column, complete=True))
    known = valid_timestamps(table, column, counts)
    counts[known] = np.unwrap(counts[known], period=2**bits)
    return counts


def _time_from_rate_s(table: TolerantTable, warnings: list[str]) -> Floats:
    rate_hz = table.stated_rate_hz
    if not rate_hz and (rate_hz := _rate_from_increments_hz(table)):
        warnings.append(f"sample rate: the file states none; VelInc over Acc gives {rate_hz:g} Hz")
    if not rate_hz:
        raise InputError(
            f"{table.file}: has neither time stamps nor an update rate. "
            "Give the sample rate with 'gaitbench convert --rate'."
        )
    if counter := find_column(table, "packetcounter") or find_column(table, "counter"):
        return _unwrapped_counter(table, counter, bits=16) / rate_hz
    return np.arange(len(table)) / rate_hz


def _rate_from_increments_hz(table: Table) -> float:
    """Estimates the rate as acceleration over velocity increment. Returns 0 without those."""
    if not (has_axes(table, "velinc") and has_axes(table, "acc")):
        return 0.0
    acc, increment = (np.linalg.norm(read_axes(table, p, "acc"), axis=1) for p in ("acc", "velinc"))
    usable = (acc > 0) & (increment > 0)
    return round(float(np.median(acc[usable] / increment[usable])), 1) if usable.any() else 0.0


XSENS = Reader(name="Xsens", signature=_SIGNATURE, read=_read, default_site="waist")
