"""Logs of SparkFun's OpenLog Artemis, whose header does not say that it writes mg and deg/s."""

from functools import partial

from gaitbench.formats.devices.phyphox import pause_files
from gaitbench.formats.devices.plain_table import Maker, read_table
from gaitbench.formats.devices.reader import Reader
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.table import row_naming

_MAKER = Maker(source="OpenLog Artemis", usual=Layout(acc_unit="mg", gyr_unit="deg/s"))

OPENLOG = Reader(
    name="OpenLog Artemis",
    signature=f"(?={row_naming('rtc[ _]?(?:date|time)|imu_degC')}){row_naming('[ag][ _]?X')}",
    read=partial(read_table, maker=_MAKER),
    usual_site="waist",
    sidecars=pause_files,
    takes_layout=True,
)
