"""Assigns a table's columns to devices, axes and clocks, and warns of those left unread."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from gaitbench.formats.devices.header import Header
from gaitbench.formats.devices.meanings import Meaning, meanings_of
from gaitbench.formats.devices.naming import split_label
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.layout import AXIS_COLUMNS, Layout
from gaitbench.formats.tables.table import column_name, normalise_name
from gaitbench.formats.tables.units import factor_to_si, split_unit
from gaitbench.model import InputError, suggest

COLUMNS_ADVICE = "Name them with 'gaitbench convert --columns acc_x=NAME,acc_y=NAME,acc_z=NAME'."
_ANGULAR_RATE = re.compile(r"gyr|omega|ang\w*vel|(roll|pitch|yaw)rate|^rot\w{0,5}$")
_OTHER_QUANTITY = re.compile(
    r"^[mbhqvpe]\d*$|mag|grav|quat|euler|angle|orient|attitude|pos|loc|gps|^vel|vector|matrix"
    r"|compass|acc|force|cop|bias|offset|std|mean|cov|err"
)


@dataclass(frozen=True, order=True)
class Column:
    """`key` is its name in the table, made from its position if `name` is empty or repeated."""

    position: int
    name: str
    key: str
    meaning: Meaning = field(compare=False)

    @property
    def is_axis(self) -> bool:
        return self.meaning.role not in ("", "time")


def columns_of(header: Header, head: str) -> list[Column]:
    names = [column_name(name) for name in header.names]
    preamble = "\n".join(head.split("\n")[: header.first_line])
    columns, meanings = [], meanings_of(header.names)
    for index, (text, name) in enumerate(zip(header.names, names, strict=True)):
        meaning = meanings[index] or Meaning("", split_unit(name)[1])
        if header.devices:
            meaning = replace(meaning, device=f"{header.devices[index]} {meaning.device}".strip())
        # Delsys describes each column on a line above the table.
        if meaning.role and (stated := re.search(rf": {re.escape(text)} .*?Unit: (\S+)", preamble)):
            meaning = replace(meaning, unit=meaning.unit or stated[1])
        key = name if name and names.count(name) == 1 else f"column {index + 1}"
        columns.append(Column(index + 1, name, key, meaning))
    return columns


def assign(
    file: File, columns: list[Column], layout: Layout, sensor: str
) -> dict[str, dict[str, Column]]:
    """Returns each device's columns by role, such as 'acc_x'. `sensor` is what the file names.

    If the user names columns, only their device is returned, together with its other channels.
    """
    chosen = {role: _user_column(file, columns, wanted) for role, wanted in layout.columns.items()}
    devices: dict[str, dict[str, Column]] = defaultdict(dict)
    explicit = {c.meaning.role for c in columns if c.is_axis and not c.meaning.is_generic}
    for column in (c for c in columns if c.is_axis and c not in chosen.values()):
        meaning = column.meaning
        role = _bare_axis_role(meaning, sensor) if meaning.is_generic else meaning.role
        if not role or role in chosen or (meaning.is_generic and role in explicit):
            continue
        if (other := devices[meaning.device].setdefault(role, column)) != column:
            raise InputError(
                f"{file}: both '{other.name}' and '{column.name}' could be {role}. {COLUMNS_ADVICE}"
            )
    if axes := {role: column for role, column in chosen.items() if role != "time"}:
        device = min(axes.values()).meaning.device
        return {device: devices[device] | axes}
    complete = {
        name: kept
        for name in sorted(devices, key=bool)
        if (kept := _complete_channels(devices[name]) if name else devices[name])
    }
    joined = {role: column for roles in complete.values() for role, column in roles.items()}
    with_site = [name for name in complete if split_label(name).place or split_label(name).side]
    # The sensors of one board may each be labelled with the name of their chip.
    if len(complete) > 1 and len(joined) == sum(map(len, complete.values())) and len(with_site) < 2:
        return {"".join(with_site): joined}
    return complete


def _bare_axis_role(meaning: Meaning, sensor: str) -> str:
    """Returns the role of a column called x, y or z, by its unit or else by the file's sensor."""
    if sensor == "other":
        return ""
    by_file = sensor == "lin" or (sensor == "gyr" and not meaning.unit)
    return f"{sensor}_{meaning.role[-1]}" if by_file and meaning.channel == "acc" else meaning.role


def _complete_channels(axes: dict[str, Column]) -> dict[str, Column]:
    complete = (names for names in AXIS_COLUMNS.values() if axes.keys() >= set(names))
    return {name: axes[name] for names in complete for name in names}


def time_column(file: File, columns: list[Column], layout: Layout, axis: Column) -> Column | None:
    """Returns the first explicit time column or, if each sensor has one, that of this axis.

    That is the one labelled with the axis's device, or else the last one before the axis.
    """
    if "time" in layout.columns:
        return _user_column(file, columns, layout.columns["time"])
    times = [column for column in columns if column.meaning.role == "time"]
    times = [column for column in times if not column.meaning.is_generic] or times
    if {c.meaning.device for c in times} >= {c.meaning.device for c in columns if c.is_axis}:
        times = [c for c in times if c.meaning.device == axis.meaning.device] or times
    preceding = [c for c in times if c < axis and (c.name == times[0].name or c.meaning.is_generic)]
    return preceding[-1] if preceding else next(iter(times), None)


def _user_column(file: File, columns: list[Column], wanted: str) -> Column:
    # A number is a position, even where a header counts the columns from 0.
    if wanted.isdecimal() and 1 <= int(wanted) <= len(columns):
        return columns[int(wanted) - 1]
    for key in (str.lower, normalise_name, lambda name: normalise_name(split_unit(name)[0])):
        if len(fitting := [c for c in columns if key(c.name) == key(wanted)]) == 1:
            return fitting[0]
    if fitting:
        positions = " or ".join(str(column.position) for column in fitting)
        raise InputError(f"{file}: several columns are '{wanted}'. Give its position: {positions}.")
    names = [column.name or str(column.position) for column in columns]
    raise InputError(f"{file}: no column '{wanted}'. {suggest(wanted.lower(), names)}")


def unread_warnings(columns: list[Column], channels: Collection[str]) -> list[str]:
    """Warns of unread columns that may hold a sensor which is not among the `channels` read."""
    unread = [column for column in columns if not column.meaning.role]
    suspects = {}
    if "gyr" not in channels:
        suspects["gyr", "the gyroscope"] = _angular_rates(unread) or _unknown_axes(unread)
    if "acc" not in channels and "lin" not in channels:
        suspects["acc", "acceleration"] = [c.name for c in unread if "acc" in c.name]
    return [
        f"unread columns: {', '.join(names[:3])} name no known sensor and axis; if they are "
        f"{what}, give them with 'gaitbench convert --columns "
        f"{','.join(f'{channel}_{axis}=NAME' for axis in 'xyz')}'"
        for (channel, what), names in suspects.items()
        if len(names) >= 3
    ]


def _angular_rates(columns: list[Column]) -> list[str]:
    """Returns names such as gyro_roll, yaw_rate or p (deg/s), if there are at least three."""
    names = [
        column.name
        for column in columns
        if _ANGULAR_RATE.search(normalise_name(column.name))
        or factor_to_si("gyr", column.meaning.unit)
    ]
    return names if len(names) >= 3 else []


def _unknown_axes(columns: list[Column]) -> list[str]:
    """Returns the first x, y and z columns with no unit and an unknown name, such as Rx or x.1."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for column in (column for column in columns if not column.meaning.unit):
        name = normalise_name(split_unit(column.name)[0])
        for axis in re.finditer("[xyz]", name):
            groups[name[: axis.start()] + name[axis.end() :]][axis[0]] = column.name
    complete = (axes for stem, axes in groups.items() if not _OTHER_QUANTITY.search(stem))
    return next((list(axes.values()) for axes in complete if len(axes) == 3), [])
