"""CSV exports of Axivity's OmGui without a header: the time, then g, and deg/s from an AX6.

With its header, such a file is a plain table.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from gaitbench.formats.devices.heading import find_heading
from gaitbench.formats.devices.phyphox import pause_files
from gaitbench.formats.devices.plain_table import Maker, read_table
from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.dates import DATE
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.table import split_row
from gaitbench.model import Trial

_STAMP = rf'[ "]*{DATE}[ T]\d\d?:\d\d:\d\d[.,]\d'
_MAKER = Maker(
    source="Axivity",
    usual=Layout(acc_unit="g", gyr_unit="deg/s"),
    names=("time", "acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"),
)


def _read(request: Request) -> list[Trial]:
    doubt = (
        "no header: taken to be Axivity's time, acceleration in g and any gyroscope in deg/s; "
        "give --columns if it is not"
    )
    return read_table(request, replace(_MAKER, warnings=(doubt,)))


class _ByShape(Reader):
    def claims(self, file: File, head: str) -> bool:
        """Nothing names the maker, so the first three numbers have to hold 1 g."""
        if not self.recognises(head) or (heading := find_heading(head)) is None:
            return False
        if any(heading.names) or len(heading.names) not in (4, 7):
            return False
        rows = (split_row(line, heading.separator)[1:4] for line in head.split("\n"))
        cells = pd.Series([cell for row in rows if len(row) == 3 for cell in row], dtype=str)
        numbers = pd.to_numeric(cells.str.replace(",", ".").str.lstrip("−"), errors="coerce")
        sizes = np.linalg.norm(numbers.fillna(0).clip(-99, 99).to_numpy().reshape(-1, 3), axis=1)
        return bool(len(sizes) and 0.7 < np.median(sizes) < 1.6)


AXIVITY_CSV = _ByShape(
    name="Axivity CSV", signature=_STAMP, read=_read, usual_site="waist", sidecars=pause_files
)
