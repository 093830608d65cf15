"""One person's walks from a table that has a row for each."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gaitbench.formats.tables.dates import DATE, midnights_s
from gaitbench.formats.tables.files import members
from gaitbench.formats.tables.table import Table, normalise_name
from gaitbench.formats.tables.text import read_head
from gaitbench.formats.tables.units import split_unit
from gaitbench.formats.tables.zones import zone_in
from gaitbench.model import Floats, InputError
from gaitbench.model.wall_clock import DAY_S, UTC_DAYS, Clock
from gaitbench.studies.trend.history import History, select_subject

_SUBJECT = (
    r"(sub|u?subj|subject|participant|patient|person|user|record)"
    r"(id(entifier)?|name|no|nr|number|code|label)?|p?id|name"
)
_VAGUE = r"id|name|record\w*"
_WITH_OFFSET = r"\d:\d\d[\d.,:]* ?(z|utc|gmt|[-+]\d\d:?(\d\d)?)$"
_TIME_AND_OFFSET = r"(\d\d?):(\d\d)[\d.,:]* ?([ap]m)? ?(?:utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?"
_HEADER_ROW = r".*step.?length.*step.?frequency|.*step.?frequency.*step.?length"
_SERIAL_DAYS = (30_000, 80_000)  # spreadsheet serial dates, for the years 1982 to 2119
_SERIAL_OF_1970 = 25_569
_PLAUSIBLE = {"step_length_m": (0.01, 2.5), "step_frequency_hz": (0.2, 6.0)}


def read_history(path: Path, subject: str | None, zone: str | None) -> History:
    """A table with `date` or `day`, `step_length_m` and `step_frequency_hz`."""
    sheets = members(path)
    named = (sheet for sheet in sheets if re.search(_HEADER_ROW, read_head(sheet)[:9999], re.I))
    read = partial(
        Table, next(named, sheets[0] if sheets else path), header=_HEADER_ROW, units_row=True
    )
    table = _read_one_subject(read, subject)
    in_utc = any(zone_in(name) == "UTC" for name in table.columns if name.startswith("date"))
    table.rename({name: split_unit(name)[0] for name in table.columns})
    others = [
        name
        for name in table.columns
        if normalise_name(name) not in map(normalise_name, _PLAUSIBLE)
    ]
    table.expect(required=list(_PLAUSIBLE), optional=others)
    if ("date" in table.columns) == ("day" in table.columns):
        raise InputError(f"{path}: needs either a 'date' column or a 'day' column.")
    columns = [table.numbers(name) for name in _PLAUSIBLE]
    for values, (name, (least, most)) in zip(columns, _PLAUSIBLE.items(), strict=True):
        if (outside := (values < least) | (values > most)).any():
            cause = f"{name} is {values[outside][0]:g}, outside {least:g} to {most:g}"
            raise table.error(int(outside.argmax()), f"{cause}. Use metres, and steps a second.")
    if is_dated := "date" in table.columns:
        days, warnings = _local_days(table, _days_since_1970(table), zone, in_utc=in_utc)
    else:
        days, warnings = table.numbers("day"), []
    walks = np.column_stack([days, *columns])
    if (blank := np.isnan(walks).any(axis=1)).any():
        cause = f"a cell is empty; left out {blank.sum()} of {len(walks)} walks"
        warnings.append(str(table.error(int(blank.argmax()), cause)))
    walks, first = walks[~blank], None
    if is_dated and len(walks):
        first = date(1970, 1, 1) + timedelta(days=walks[:, 0].min())
        walks[:, 0] -= walks[:, 0].min()
    order = f"by the column '{'date' if is_dated else 'day'}'"
    return History(walks=walks, first_date=first, order=order, warnings=tuple(warnings))


def _read_one_subject(read: Callable[..., Table], subject: str | None) -> Table:
    """Reads one subject's rows. An 'id' or 'name' that differs in every row names the walk."""
    table = read()
    people = [""] * len(table)
    named = (name for name in table.columns if re.fullmatch(_SUBJECT, normalise_name(name)))
    for column in sorted(named, key=lambda name: bool(re.fullmatch(_VAGUE, normalise_name(name)))):
        as_text = read(as_text=True)  # parsed as numbers, the IDs 1.1 and 1.10 would be equal
        cells = dict(zip(as_text.lines, as_text.texts(column), strict=True))
        ids = pd.Series([cells[line] or None for line in table.lines], dtype=object)
        counts_rows = ids.dropna().is_unique and 2 * ids.count() > len(ids)
        if not (counts_rows and re.fullmatch(_VAGUE, normalise_name(column))):
            # A spreadsheet may name each person only on their first row.
            people = ids.ffill().fillna("").tolist()
            break
    return table.rows(select_subject(str(table.file), people, subject))


def _local_days(
    table: Table, days: Floats, zone: str | None, *, in_utc: bool
) -> tuple[Floats, list[str]]:
    """Converts timestamps in UTC, or with an offset, to the date where the person lives."""
    words = table.words("date")
    stated = np.array([bool(re.search(":" if in_utc else _WITH_OFFSET, word)) for word in words])
    if not stated.any():
        return days, []
    # `clock_times` is not used, since it needs seconds and a time in every row.
    parts = pd.Series(words)[stated].str.extract(_TIME_AND_OFFSET)
    hour, minute, offset_h, offset_min = parts[[0, 1, 4, 5]].astype(float).fillna(0).to_numpy().T
    hour = np.where(parts[2].isna(), hour, hour % 12 + 12 * (parts[2] == "pm"))
    offsets_s = np.where(parts[3] == "-", -60, 60) * (60 * offset_h + offset_min)
    time_s = DAY_S * days[stated] + 3600 * hour + 60 * minute - offsets_s
    if not zone:
        return days, [UTC_DAYS] * (not offsets_s.any())
    clock, days = Clock(utc_offset_s=0.0).in_zone(zone, time_s), days.copy()
    days[stated] = [clock.local_s(stamp_s) // DAY_S for stamp_s in time_s]
    return days, []


def _days_since_1970(table: Table) -> Floats:
    """NaN where the cell is empty."""
    words, fix = pd.Series(table.words("date"), dtype=object), "Write dates as YYYY-MM-DD."
    dates = words.str.extract(rf"(?<!\d){DATE}(?!\d)")["date"]
    days = midnights_s(table, dates, None, fix) / DAY_S
    serials = pd.to_numeric(words.str.replace(",", "."), errors="coerce")
    days = np.where(serials.between(*_SERIAL_DAYS), serials // 1 - _SERIAL_OF_1970, days)
    table.reject(
        np.isnan(days) & (words != "").to_numpy(), lambda row: f"date is '{words[row][:40]}'. {fix}"
    )
    return days
