"""The user's description of a device file: its columns, units, axes and clock."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gaitbench.formats.tables.units import DEGREE_RAD, UNITS, Quantity, factor_to_si
from gaitbench.model import CHANNEL_FIELDS, GRAVITY_MPS2, Floats, InputError, suggest
from gaitbench.model.wall_clock import parse_zone

AXIS_COLUMNS = {channel: [f"{channel}_{axis}" for axis in "xyz"] for channel in CHANNEL_FIELDS}
_SI_PER_COUNTED_UNIT = {"time": 1.0, "acc": GRAVITY_MPS2, "gyr": DEGREE_RAD}


@dataclass(frozen=True, kw_only=True)
class Layout:
    r"""Describes how to read a device file, where the file itself does not say.

    With `columns` or a unit, a text file is read as a plain table.

    Attributes:
        columns: Maps 'time', 'acc_x', 'lin_x', 'gyr_x' and so on to a header, or to a column
            number from 1, written as text.
        time_unit: 's', 'ms', 'us', 'ns', 'min', 'days', or the counts in 1 s, as in '32768'.
        acc_unit: 'm/s^2', 'g', 'mg', 'cm/s^2', 'ft/s^2', or the counts in 1 g.
        gyr_unit: 'rad/s', 'deg/s', 'mdps', or the counts in 1 deg/s.
        axes: The file's axes that point forward, left and up, as in 'z,-y,x'.
        rate_hz: A sample rate, from 1 to 100000, that replaces the file's time stamps.
        date_order: 'dmy' or 'mdy', for dates such as 01/02/2024.
        zone: The time zone of the recording, as in 'Australia/Sydney' or '+10:00'.

    Raises:
        InputError: If a value is not one of those allowed.

    Examples:
        >>> import gaitbench as gb
        >>> with open("waist.csv", "w") as file:
        ...     print("a,b,c", *["0,0,4096"] * 100, sep="\n", file=file)
        >>> columns = {"acc_x": "a", "acc_y": "b", "acc_z": "c"}
        >>> layout = gb.Layout(columns=columns, acc_unit="4096", rate_hz=50)
        >>> [trial] = gb.read_trials("waist.csv", layout=layout)
        >>> trial.streams["waist"].acc_mps2[0].round(2).tolist()
        [0.0, 0.0, 9.81]
    """

    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    time_unit: str | None = None
    acc_unit: str | None = None
    gyr_unit: str | None = None
    axes: str | None = None
    rate_hz: float | None = None
    date_order: str | None = None
    zone: str | None = None

    def __post_init__(self) -> None:
        known = ["time", *(name for names in AXIS_COLUMNS.values() for name in names)]
        for name in self.columns:
            if name not in known:
                raise InputError(f"--columns: unknown name '{name}'. {suggest(name, known)}")
        if self.rate_hz is not None and not 1 <= self.rate_hz <= 100_000:
            raise InputError(f"--rate {self.rate_hz:g}: give a rate in Hz, from 1 to 100000.")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"--date-order {self.date_order}: write dmy or mdy.")
        if self.zone is not None:
            parse_zone(self.zone)
        for quantity in UNITS:
            self.factor_to_si(quantity)
        self.rotation()

    @property
    def describes_table(self) -> bool:
        """Whether columns or a unit are given."""
        return bool(self.columns or self.time_unit or self.acc_unit or self.gyr_unit)

    def factor_to_si(self, quantity: Quantity) -> float | None:
        """Returns the factor to SI for 'time', 'acc' or 'gyr', or None if no unit is given."""
        if (unit := getattr(self, f"{quantity}_unit")) is None:
            return None
        if re.fullmatch(r"\d+\.?\d*", unit) and 0 < float(unit) < math.inf:
            return _SI_PER_COUNTED_UNIT[quantity] / float(unit)
        if (factor := factor_to_si(quantity, unit)) is None:
            raise InputError(
                f"--{quantity}-unit {unit}: unknown. Choose from {', '.join(UNITS[quantity])}, "
                "or give a number of counts."
            )
        return factor

    def rotation(self) -> Floats | None:
        """Returns the matrix from the file's axes to forward, left and up, if `axes` is given."""
        if self.axes is None:
            return None
        spelled = re.sub(r"[\s,+]", "", self.axes.lower().replace("−", "-"))
        named = re.findall(r"(-?)([xyz])", spelled)
        if not re.fullmatch(r"(-?[xyz]){3}", spelled) or len({axis for _, axis in named}) != 3:
            raise InputError(f"--axes {self.axes}: name x, y and z once each, as in z,-y,x.")
        matrix = np.array([float(f"{sign}1") * np.eye(3)["xyz".index(a)] for sign, a in named])
        if np.linalg.det(matrix) < 0:
            raise InputError(
                f"--axes {self.axes}: that mirrors the sensor, and is not a rotation. "
                "Change one sign."
            )
        return matrix
