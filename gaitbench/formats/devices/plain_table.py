"""Reads any CSV, TSV or sheet of motion data, by its headers or by the user's layout."""

import re
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from gaitbench.formats.devices.assignment import (
    COLUMNS_ADVICE,
    Column,
    assign,
    columns_of,
    time_column,
    unread_warnings,
)
from gaitbench.formats.devices.columns import no_motion_error, read_channels, stated_factor
from gaitbench.formats.devices.header import find_header
from gaitbench.formats.devices.long_form import SensorRows, by_device, by_sensor
from gaitbench.formats.devices.meanings import meanings_of
from gaitbench.formats.devices.naming import SENSORS, sensor_in_words
from gaitbench.formats.devices.phyphox import pause_files, with_pauses
from gaitbench.formats.devices.reader import Reader, Request, merge_channels, sensor_of
from gaitbench.formats.tables.clock import read_time_s
from gaitbench.formats.tables.counters import unwrapped
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.layout import AXIS_COLUMNS, Layout
from gaitbench.formats.tables.table import normalise_name
from gaitbench.formats.tables.text import is_binary, read_head
from gaitbench.formats.tables.tolerant_table import RECEIVED, TolerantTable
from gaitbench.formats.tables.units import quantity_of
from gaitbench.model import GRAVITY_MPS2, Floats, InputError, Stream, Trial
from gaitbench.model.damage import read_intact_parts
from gaitbench.model.wall_clock import Clock

_UNAMBIGUOUS_DATE = (
    r"\d{4}([-/.]\d\d?){2}|(\d\d?\.){2}\d{4}|((1[3-9]|[23]\d)/\d\d?|\d\d?/(1[3-9]|[23]\d))/\d{4}"
)
_COUNTER = r"(sample|packet|frame|seq|sequence)?(counter|count|number|num|no|index|id)|sample|seq"


@dataclass(frozen=True, kw_only=True)
class VendorDefaults:
    """What is known of one vendor's tables. The user and the table itself can override it.

    `names` are used if there is no header. `first_line` is the index of the first line of samples,
    if other rows of numbers come before it. `start` is the clock that begins at the first sample,
    and is used if there are no stamps.
    """

    source: str = ""
    layout: Layout = field(default_factory=Layout)
    names: Sequence[str] = ()
    first_line: int = 0
    start: Clock = field(default_factory=Clock)
    warnings: tuple[str, ...] = ()


def read_table(request: Request, defaults: VendorDefaults | None = None) -> list[Trial]:
    """Reads one table, or one table for each sensor of a device."""
    defaults = defaults or VendorDefaults()
    files = sorted(request.files, key=lambda file: SENSORS.index(sensor_of(file)))
    devices: dict[str, list[_ColumnGroup]] = defaultdict(list)
    for file in files:
        found = _devices_in(file, request.layout, defaults)
        for device, groups in found.items():
            devices[next(iter(devices), device) if len(found) == 1 else device] += groups

    def name(group: _ColumnGroup) -> str:
        return group.log.file.name if len(files) > 1 else " and ".join(group.channels)

    def read(device: str) -> Stream:
        streams, damage = read_intact_parts(devices[device], _ColumnGroup.read, name=name)
        stream = merge_channels(list(streams.values())).warn(*damage, *defaults.warnings)
        return with_pauses(request, stream)

    names = ", ".join(file.name for file in files)
    return request.read_devices(devices, read, defaults.source or f"the table {names}")


@dataclass(frozen=True, eq=False)
class _ColumnGroup:
    """The columns of one device that share a clock. `warnings` apply to the whole file."""

    log: TolerantTable
    clock: Column | None
    axes: dict[str, Column]
    layout: Layout
    defaults: VendorDefaults
    warnings: list[str]

    @property
    def channels(self) -> list[str]:
        return [channel for channel, roles in AXIS_COLUMNS.items() if self.axes.keys() & roles]

    def read(self) -> Stream:
        log = copy(self.log)  # so that one device's bad lines do not count against another
        layout, defaults = self.layout, self.defaults
        key = self.clock.key if self.clock else RECEIVED if RECEIVED in log.columns else None
        unit = self.clock.meaning.unit if self.clock else ""
        if key:
            if not layout.rate_hz:
                log = log.filled([key, *(column.key for column in self.axes.values())])
            _join_date(log, key)
            if "time" not in layout.columns and (joined := _join_nanoseconds(log, key)):
                key, unit = joined, "s"
        elif not layout.rate_hz and log.stated_rate_hz:
            key = _counter(log)
        rate_hz = layout.rate_hz or (None if key else defaults.layout.rate_hz)
        date_order = layout.date_order or defaults.layout.date_order
        timing = replace(layout, rate_hz=rate_hz, date_order=date_order)
        time_s, clock_warnings = read_time_s(log, key, timing, unit=unit)
        channels, warnings = self._read_channels(log)
        if not key and (start_s := defaults.start.origin_s):
            # Absolute times put several devices on one clock. With --rate, times count from 0.
            start_s *= not layout.rate_hz
            time_s, log.clock = time_s + start_s, defaults.start.starting_at(-start_s)
        return log.stream(time_s, channels, [*clock_warnings, *warnings, *self.warnings])

    def _read_channels(self, log: TolerantTable) -> tuple[dict[str, Floats], list[str]]:
        def values(channel: str) -> Floats:
            return np.column_stack([self._axis(log, channel, r) for r in AXIS_COLUMNS[channel]])

        if "site" in log.columns:  # in our flat CSV, every site has the columns of all
            channels, warnings = read_intact_parts(self.channels, values)
        else:
            channels, warnings = read_channels(log.file, self.channels, values)
        chosen = self.layout.columns
        if "gyr" in channels and not chosen and _holds_gravity(self.axes, channels["gyr"]):
            del channels["gyr"]
            warnings.append("unread columns: gx, gy and gz hold gravity, not angular velocity")
        guessed = (column for role, column in self.axes.items() if role not in chosen)
        if names := ", ".join(column.name for column in guessed if column.meaning.is_numbered):
            warnings.append(
                f"numbered axes: took {names} as x, y and z in that order; give --columns if not"
            )
        return channels, warnings

    def _axis(self, log: TolerantTable, channel: str, role: str) -> Floats:
        if (column := self.axes.get(role)) is None:
            return np.full(len(log), np.nan)
        factor = (
            self.layout.factor_to_si(quantity_of(channel))
            or stated_factor(log, column.key, channel, column.meaning.unit)
            or self.defaults.layout.factor_to_si(quantity_of(channel))
        )
        return log.numbers(column.key) * (factor or 1.0)


def _devices_in(
    file: File, layout: Layout, defaults: VendorDefaults
) -> dict[str, list[_ColumnGroup]]:
    head = read_head(file)
    if is_binary(head) or (header := find_header(head)) is None:
        raise no_motion_error(TolerantTable(file), ["acc_x", "gyr_x"], COLUMNS_ADVICE)
    if defaults.names and not names_motion(header.names):
        names = [*defaults.names, *[""] * len(header.names)][: len(header.names)]
        header = replace(header, names=names, first_line=defaults.first_line or header.first_line)
    columns = columns_of(header, head)
    names = [column.key for column in columns]
    log = TolerantTable(file, header=header.first_line, names=names, separator=header.separator)
    parts, warnings = by_sensor(log, columns)
    found: dict[str, list[_ColumnGroup]] = defaultdict(list)
    sensor = sensor_of(file) or ("gyr" if sensor_in_words(log.preamble)[0] == "gyr" else "")
    for part in parts or [SensorRows(sensor, log)]:
        for device, axes in assign(file, columns, layout, part.sensor).items():
            clocks: dict[Column | None, dict[str, Column]] = defaultdict(dict)
            for roles in AXIS_COLUMNS.values():
                if channel := {name: axes[name] for name in roles if name in axes}:
                    clocks[time_column(file, columns, layout, min(channel.values()))] |= channel
            for label, rows in (by_device(part.log) or {device: part.log}).items():
                found[f"{label} {part.device}".strip()] += [
                    _ColumnGroup(rows, *pair, layout, defaults, warnings) for pair in clocks.items()
                ]
    if not found and sensor == "other":
        raise InputError(
            f"{file}: its name says that it holds neither acceleration nor a gyroscope. "
            f"Give those sensors' files, or the folder. If it does hold them: {COLUMNS_ADVICE}"
        )
    if not found:
        raise no_motion_error(log, ["acc_x", "gyr_x"], COLUMNS_ADVICE)
    if not layout.columns:
        read = {name for groups in found.values() for group in groups for name in group.channels}
        warnings += unread_warnings(columns, read)
    return found


def _holds_gravity(axes: dict[str, Column], values: Floats) -> bool:
    """Next to ax, gx is nearly always the gyroscope, unless its magnitude stays at 1 g."""
    if "gyr_x" not in axes or normalise_name(axes["gyr_x"].name) != "gx" or len(axes) < 6:
        return False
    magnitudes = np.linalg.norm(subsample := values[:: len(values) // 1000 + 1], axis=1)
    steady = any(np.mean(np.abs(magnitudes / g - 1) < 0.01) > 0.9 for g in (1, GRAVITY_MPS2))
    return steady and bool((subsample != subsample[0]).any())


def _join_date(log: TolerantTable, time: str) -> None:
    """Puts the date from a separate column before the time of day.

    A date that never changes and whose day and month are ambiguous is ignored, to avoid an error.
    """
    date = next((name for name in log.columns if normalise_name(name) in ("date", "rtcdate")), None)
    if date and len(log) and re.match(r"\d\d?:\d\d:", str(log.cells(time).iloc[0])):
        first, last = log.cells(date).astype(str).iloc[[0, -1]]
        if first != last or re.fullmatch(_UNAMBIGUOUS_DATE, first.strip()):
            log.set_column(time, log.cells(date).astype(str) + " " + log.cells(time).astype(str))


def _join_nanoseconds(log: TolerantTable, time: str) -> str | None:
    """Adds up ROS's columns of seconds and nanoseconds, and returns the new column's name."""
    stem = re.sub(r"(n|nano)?secs?$", "", time)
    whole, rest = (
        next((name for name in log.columns if re.fullmatch(re.escape(stem) + end, name)), None)
        for end in ("secs?", "(n|nano)secs?")
    )
    if not (whole and rest):
        return None
    log.set_column(name := f"{whole} + {rest}", log.numbers(whole) + 1e-9 * log.numbers(rest))
    return name


def _counter(log: TolerantTable) -> str | None:
    """Returns a column that counts samples and skips some, which shows where samples were lost."""
    for name in log.columns:
        if re.fullmatch(_COUNTER, normalise_name(name)) and log.cells(name).dtype.kind in "fiu":
            counts, _ = unwrapped(log.cells(name).dropna().to_numpy(dtype=float))
            steps = np.diff(counts)
            if len(steps) and steps.min() == 1 == np.median(steps) < steps.max():
                return name
    return None


def names_motion(names: list[str], sensor: str = "") -> bool:
    """Whether a table with these headers would be read. `sensor` is what its file names."""
    known = list(filter(None, meanings_of(names)))
    axes = [m for m in known if m.role != "time" and not (m.is_generic and sensor == "other")]
    return bool(axes) and len(known) >= 3


def _is_motion_table(file: File, head: str) -> bool:
    if is_binary(head) or (header := find_header(head := read_head(file))) is None:
        return False
    # A data set's notes may name the columns too, but there the names are followed by prose.
    below = "".join(head.split("\n")[header.first_line :][:20])
    is_prose = sum(map(str.isalpha, below)) > 10 * sum(map(str.isdigit, below))
    return not is_prose and names_motion(header.names, sensor_of(file))


PLAIN_TABLE = Reader(
    name="table",
    accepts=_is_motion_table,
    read=read_table,
    default_site="waist",
    sidecars=pause_files,
    takes_layout=True,
)
