"""CSV exports of the Physics Toolbox Sensor Suite app, from iOS and Android."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from gaitbench.formats.text import Table
from gaitbench.model import GRAVITY_MPS2, Floats, InputError, Stream

_DAY_S = 86_400
# Column prefix: the stream's field, the factor to SI, and the app's spellings of the unit.
_SENSORS = {
    "gf": ("acc_mps2", GRAVITY_MPS2, ("", "g")),
    "a": ("lin_mps2", 1.0, ("", "m/s^2", "m/s²", "m/s2")),
    "w": ("gyr_radps", 1.0, ("", "rad/s")),
}
_HEADER_ROW = r'[ ,;\t"]*time *(?:\(s\))?"? *[,;\t]'
_HEADER = re.compile(r"(?P<name>.*?)\s*(?:\((?P<unit>[^()]*)\))?")
_CLOCK = (
    r"^(?:(?P<date>\d{4}[-/]\d\d?[-/]\d\d?)[ t]+)?"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]?\d):(?P<second>[0-5]?\d)"
    r"(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{1,3}))?$"
)


def read_physics_toolbox(path: str | Path) -> Stream:
    """Reads the g-force, linear acceleration and gyroscope columns, in the phone's own axes.

    Elapsed times are kept. A clock time becomes seconds since 1970, or since midnight if it has no
    date, so that two phones stay on one clock. The file names no time zone and none is applied.
    Totals and other sensors' columns are ignored.
    """
    table = Table(Path(path), header=_HEADER_ROW)
    headers = _headers(table)
    if "time" not in headers:
        raise InputError(
            f"{path}: no 'time' column, so this is not a Physics Toolbox export. "
            "The first line must name the columns, as in 'time,ax,ay,az,atotal'."
        )
    if not len(table):
        raise InputError(f"{path}: there is a header but no samples. Record again.")
    channels = {
        field: factor * _axes(table, headers, prefix, units)
        for prefix, (field, factor, units) in _SENSORS.items()
        if any(prefix + axis in headers for axis in "xyz")
    }
    if not channels:
        raise InputError(
            f"{path}: no motion columns (gFx, ax or wx). Record with the app's g-Force, "
            "Linear Accelerometer or Gyroscope tool."
        )
    if len(channels) > 1:
        channels = {field: _without_placeholders(values) for field, values in channels.items()}
    column, unit = headers["time"]
    _check_unit(table, column, unit, ("", "s"))
    return Stream(time_s=_time_s(table, column), **channels)


def _headers(table: Table) -> dict[str, tuple[str, str]]:
    """Each bare column name, with the full header and the unit that it states."""
    headers: dict[str, tuple[str, str]] = {}
    for column in table.columns:
        if parts := _HEADER.fullmatch(column):
            name = re.sub(r"[\s_-]", "", parts["name"])
            if name in headers:
                raise InputError(f"{table.path}: '{name}' appears twice. Remove one.")
            headers[name] = column, (parts["unit"] or "").replace(" ", "")
    return headers


def _check_unit(table: Table, column: str, unit: str, known: tuple[str, ...]) -> None:
    if unit not in known:
        raise InputError(f"{table.path}: '{column}' is not in {known[1]}. Convert it to that unit.")


def _axes(
    table: Table, headers: dict[str, tuple[str, str]], prefix: str, units: tuple[str, ...]
) -> Floats:
    columns = []
    for name in (prefix + axis for axis in "xyz"):
        if name not in headers:
            raise InputError(
                f"{table.path}: the column '{name}' is missing. Export all three axes."
            )
        column, unit = headers[name]
        _check_unit(table, column, unit, units)
        columns.append(table.numbers(column))
    return np.column_stack(columns)


def _without_placeholders(values: Floats) -> Floats:
    """With several sensors on, the app writes zeros for each until it first reports."""
    reported = np.logical_or.accumulate(values.any(axis=1))
    return np.where(reported[:, None], values, np.nan)


def _time_s(table: Table, column: str) -> Floats:
    cells = table.words(column)
    if ":" not in cells[0]:
        return table.numbers(column, complete=True)
    parts = pd.Series(cells).str.extract(_CLOCK)
    dates = pd.to_datetime(parts["date"].str.replace("/", "-"), format="%Y-%m-%d", errors="coerce")
    dated = bool(parts["date"].notna().any())
    for row in np.flatnonzero(parts["hour"].isna() | (dates.isna() & dated))[:1]:
        raise table.error(
            int(row), f"'{cells[row]}' is not a clock time. Write it as 2022-11-13 14:08:54.869."
        )
    hour, minute, second, ms = (
        parts[name].astype(float).fillna(0).to_numpy()
        for name in ("hour", "minute", "second", "ms")
    )
    whole_s = 3600 * hour + 60 * minute + second
    if dated:
        whole_s += (dates - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    else:
        whole_s = np.unwrap(whole_s, period=_DAY_S)
    fraction_s = ("0." + parts["fraction"].fillna("0")).astype(float).to_numpy()
    return np.asarray(whole_s + (fraction_s + ms / 1000))
