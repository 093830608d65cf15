"""Reads CSV exports of the parkinGait iOS app, as its source code writes them."""

from gaitbench.formats.devices.columns import find_column, read_axes, read_channels
from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.clock import read_time_s
from gaitbench.formats.tables.table import row_naming
from gaitbench.formats.tables.tolerant_table import TolerantTable
from gaitbench.model import GRAVITY_MPS2, Trial

_HEADER_ROW = f"(?={row_naming('accel[ _]?x')})(?={row_naming('timestamp')})"
_APP_UNITS_IN_1_G = 39.3701  # the app treats g as metres, and converts them to inches
_HORIZONTAL_ONLY = (
    "no vertical motion: parkinGait saves only its estimate of the horizontal acceleration, "
    "so methods that need the vertical part will be off"
)


def _read(request: Request) -> list[Trial]:
    """The steps in the file are the app's estimates, not truth, and are left out."""
    table = TolerantTable(request.file, header=_HEADER_ROW, units_row=True)
    time_s, warnings = read_time_s(table, find_column(table, "timestamp"), request.layout, unit="s")
    factor = GRAVITY_MPS2
    if find_column(table, "stepdetected"):
        factor /= _APP_UNITS_IN_1_G
        warnings.append(_HORIZONTAL_ONLY)
    readers = {
        # Core Motion's acceleration has the opposite sign to ours.
        "lin": lambda: -read_axes(table, "accel", "lin", factor=factor),
        "gyr": lambda: read_axes(table, "gyro", "gyr"),
    }
    channels, damage = read_channels(request.file, readers, lambda name: readers[name]())
    return request.trial(table.stream(time_s, channels, warnings + damage), "parkinGait")


PARKINGAIT = Reader(
    name="parkinGait",
    signature=_HEADER_ROW + row_naming("step[ _]?(?:length|detected)"),
    read=_read,
    default_site="ankle_right",
)
