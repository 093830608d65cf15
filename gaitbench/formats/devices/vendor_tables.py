"""Formats that are read as a plain table, with a vendor's units and column order."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pandas as pd

from gaitbench.formats.devices.header import find_header
from gaitbench.formats.devices.phyphox import pause_files
from gaitbench.formats.devices.plain_table import VendorDefaults, read_table
from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.dates import DATE
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.table import row_naming, split_row
from gaitbench.formats.tables.text import read_head
from gaitbench.model import InputError, Stream, Trial
from gaitbench.model.wall_clock import EPOCHS_S, Clock

_GENEACTIV_TICK_S = 0.5
_table_reader = partial(Reader, sidecars=pause_files, takes_layout=True)


def _read_actigraph(request: Request) -> list[Trial]:
    """Reads ActiLife's raw and IMU exports: ten lines of settings, then g and deg/s."""
    head = read_head(request.file)
    if re.search(r"epoch period.*\)\W*[0:]*[1-9]", head, re.IGNORECASE):
        raise InputError(
            f"{request.file}: holds ActiGraph's counts for each epoch, not samples. "
            "Export the raw data from ActiLife, or give the .gt3x."
        )
    stated = re.search(r"date format (\S+)", head, re.IGNORECASE)
    order = "".join(dict.fromkeys(re.findall("[dmy]", stated[1].lower()))) if stated else ""
    stamp = re.search(r'^"?(\d+)[-/.](\d+)[-/.]\d+[ T]\d+:', head, re.MULTILINE)
    # A spreadsheet may have saved the stamps in another order than the one stated.
    is_ambiguous = stamp and max(map(int, stamp.groups())) <= 12 and order in ("dmy", "mdy")
    defaults = VendorDefaults(
        source="ActiGraph ActiLife",
        layout=Layout(acc_unit="g", gyr_unit="deg/s", date_order=order if is_ambiguous else None),
        names=["time"] * bool(stamp) + ["acc_x", "acc_y", "acc_z"],
        start=Clock(origin_s=_actigraph_start_s(head, order)),
    )
    return read_table(request, defaults)


def _actigraph_start_s(head: str, order: str) -> float:
    """Returns the start in seconds since 1970, or 0 if it is not stated in full."""
    time = re.search(r"start time\W+(\d+):(\d+):(\d+)", head, re.IGNORECASE)
    date = re.search(r"start date\W+(\d+)\D(\d+)\D(\d+)", head, re.IGNORECASE)
    if not (time and date and len(order) == 3):
        return 0.0
    year, month, day = (int(date[order.index(part) + 1]) for part in "ymd")
    hour, minute, second = map(int, time.groups())
    try:
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except (ValueError, OverflowError):
        return 0.0


ACTIGRAPH_CSV = _table_reader(
    name="ActiGraph CSV",
    signature=r"\W*Data (Table )?File Created By ActiGraph",
    read=_read_actigraph,
    default_site="waist",
)


# For OmGui's exports without a header. With a header, they are plain tables.
_AXIVITY = VendorDefaults(
    source="Axivity",
    layout=Layout(acc_unit="g", gyr_unit="deg/s"),
    names=("time", "acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"),
    warnings=(
        "no header: taken to be Axivity's time, acceleration in g and any gyroscope in deg/s; "
        "give --columns if it is not",
    ),
)


def _is_axivity(file: File, head: str) -> bool:
    """The file does not name its vendor, so its first three numbers must measure about 1 g."""
    header = find_header(head)
    if header is None or any(header.names) or len(header.names) not in (4, 7):
        return False
    rows = (split_row(line, header.separator)[1:4] for line in head.split("\n"))
    cells = pd.Series([cell for row in rows if len(row) == 3 for cell in row], dtype=str)
    numbers = pd.to_numeric(cells.str.replace(",", ".").str.lstrip("−"), errors="coerce")
    norms_g = np.linalg.norm(numbers.fillna(0).clip(-99, 99).to_numpy().reshape(-1, 3), axis=1)
    return bool(len(norms_g) and 0.7 < np.median(norms_g) < 1.6)


AXIVITY_CSV = _table_reader(
    name="Axivity CSV",
    signature=rf'[ "]*{DATE}[ T]\d\d?:\d\d:\d\d[.,]\d',
    accepts=_is_axivity,
    read=partial(read_table, defaults=_AXIVITY),
    default_site="waist",
    takes_layout=False,
)


def _empatica_defaults(head: str) -> VendorDefaults | None:
    """Parses an E4's ACC.csv, or returns None if the file is not one.

    It has a row with the start three times, a row with the rate three times, and then 1/64 g.
    """
    if (header := find_header(head)) is None or header.names != [""] * 3:
        return None
    lines = enumerate(head.split("\n")[header.first_line :][:9], header.first_line)
    rows = {i: row for i, line in lines if any(row := split_row(line, header.separator)[:3])}
    try:
        (_, starts), (last, rates), *_ = rows.items()
        [start_s], [rate_hz] = set(map(_empatica_number, starts)), set(map(_empatica_number, rates))
    except ValueError:
        return None
    if not (EPOCHS_S[0] < start_s < EPOCHS_S[1] and 1 <= rate_hz <= 1000):
        return None
    return VendorDefaults(
        source="Empatica E4",
        layout=Layout(acc_unit="64", rate_hz=rate_hz),
        names=("acc_x", "acc_y", "acc_z"),
        first_line=last + 1,
        start=Clock(origin_s=start_s, utc_offset_s=0.0),
    )


def _empatica_number(cell: str) -> float:
    """Parses a number with a decimal comma, an epoch with thousands separators, or a UTC date."""
    if ":" in cell:
        return datetime.fromisoformat(f"{cell}Z").timestamp()
    grouped = re.match(r"\d(\D\d{3}){3}", cell)
    return float(re.sub(r"\D", "", grouped[0]) if grouped else cell.replace(",", "."))


EMPATICA = _table_reader(
    name="Empatica E4",
    accepts=lambda _, head: _empatica_defaults(head) is not None,
    read=lambda request: read_table(request, _empatica_defaults(read_head(request.file))),
    default_site="wrist_right",
)


def _read_geneactiv(request: Request) -> list[Trial]:
    """Reads the GENEActiv software's exports: a hundred lines of settings, and no header."""
    head = read_head(request.file)
    if re.search(r"^\W*sensor type.*(sum of vector|standard deviation)", head, re.I | re.M):
        raise InputError(
            f"{request.file}: holds GENEActiv's means for each epoch, not samples. "
            "Convert the .bin to CSV without epochs, or give the .bin."
        )
    location = re.search(r'^\W*device location code"?[,;\t]([^,;\t\n]*)', head, re.I | re.M)
    names = ("time", "acc_x", "acc_y", "acc_z")
    defaults = VendorDefaults(source="GENEActiv", layout=Layout(acc_unit="g"), names=names)
    [trial] = read_table(request.worn_at(location[1] if location else ""), defaults)
    streams = {site: _without_page_jumps(stream) for site, stream in trial.streams.items()}
    return [replace(trial, streams=streams)]


def _without_page_jumps(stream: Stream) -> Stream:
    """A page of samples may be stamped half a second off, although the sampling is even."""
    if len(steps_s := np.diff(stream.time_s)) < 2:
        return stream
    late_s = steps_s - np.median(steps_s)
    late_s[np.abs(np.abs(late_s) - _GENEACTIV_TICK_S) > 0.01] = 0
    if not late_s.any():
        return stream
    return stream.with_channels({}, time_s=stream.time_s - np.r_[0, np.cumsum(late_s)]).warn(
        f"page stamps: removed the clock's jumps of half a second, {late_s.sum():.1f} s in all"
    )


GENEACTIV_CSV = _table_reader(
    name="GENEActiv CSV",
    signature=r'\W*Device Type[ "]*[,;\t|]\W*GENEActiv',
    read=_read_geneactiv,
    default_site="wrist_right",
)


# The header of SparkFun's OpenLog Artemis does not say that the units are mg and deg/s.
_OPENLOG = VendorDefaults(source="OpenLog Artemis", layout=Layout(acc_unit="mg", gyr_unit="deg/s"))
OPENLOG = _table_reader(
    name="OpenLog Artemis",
    signature=f"(?={row_naming('rtc[ _]?(?:date|time)|imu_degC')}){row_naming('[ag][ _]?X')}",
    read=partial(read_table, defaults=_OPENLOG),
    default_site="waist",
)
