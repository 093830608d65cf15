"""Parses dates and times of day, as devices and spreadsheets write them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitbench.formats.tables.table import Table
from gaitbench.model import Floats
from gaitbench.model.wall_clock import DAY_S

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    r"(?P<date>\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}|(?:19|20)\d{6}"
    rf"|\d\d?[-/. ]+{_MONTH}[-/, ]+\d{{2,4}}|{_MONTH} +\d\d?,? +\d{{4}})"
)
_ZONE_NAME = r"(?:[\[(][a-z][^\])]*[\])]|[a-z]+/[\w/+-]+|[a-z]{2,4}t|z|utc|[a-z. ]+ time)"
_CLOCK = (
    rf"^(?:{DATE}[ t_,]+)?"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]?\d):(?P<second>[0-5]?\d)"
    r"(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{1,3}))? *(?P<half>[ap]m\b)?"
    rf" *{_ZONE_NAME}?(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?"
    rf" *{_ZONE_NAME}?$"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d:\d\d([.:])\d{3,9}")
_MINUTES = r"^(\d+):([0-5]\d[.,]\d+)$"  # how a spreadsheet shows a time with fractional seconds
_TIMECODE = r"^(?:(\d\d?):)?(\d+):(\d\d)[:;](\d{2,3})$"
_NOT_A_TIME = (
    "is not a clock time. Write it as 2022-11-13 14:08:54.869, or give the sample rate with "
    "'gaitbench convert --rate'."
)
_ROWS_SAMPLED = 2000
_FRAME_RATES, _MAX_ROWS_PER_FRAME = (24, 25, 30, 50, 60, 100), 8.5
_PACKED_SCALES = (1, 100, 1000, 10**6)  # the fraction may follow without a point
_MAX_MINUTE_STEP_S = 1.5  # the step at a change of minute; stamps may be whole seconds
_CHUNK_ROWS = 500_000
_DAY = r"(?:19|20)\d\d-?(?:0[1-9]|1[0-2])-?(?:0[1-9]|[12]\d|3[01])"
_BARE_TIME = r"([01]\d|2[0-3])[-._]?([0-5]\d)[-._]?([0-5]\d)"
# Patterns that rewrite other formats for `_CLOCK`: that of file names, ctime and pandas durations.
_OTHER_FORMATS = {
    rf"^({_DAY})[-t_ ]?{_BARE_TIME}(?:[-._,](\d+)|(\d{{3}}))?z?$": r"\1 \2:\3:\4.\5\g<6>0",
    rf"^[a-z]{{3}} ({_MONTH} +\d\d?) (\d\d:.*) (\d{{4}})$": r"\1 \3 \2",
    r"^\d+ days?,? (?=\d\d?:)": "",
}


def is_clock_time(cells: Sequence[str]) -> bool:
    """Whether a column's first cells are times of day. A few values of a counter may look so."""
    return 2 * sum(":" in cell for cell in cells) > len(cells) or bool(_other_format(cells))


def _other_format(cells: Sequence[str]) -> str | None:
    for pattern in _OTHER_FORMATS:
        found = [re.match(pattern, cell.strip().lower()) for cell in cells]
        days = {match[0][:8] for match in found if match}
        if sum(map(bool, found)) > 0.9 * len(cells) and len(days) <= 2:
            return pattern
    return None


def clock_times(
    table: Table, column: str, date_order: str | None
) -> tuple[Floats, Floats | None, list[str]]:
    """Returns a column's times in seconds, their UTC offsets in seconds if stated, and warnings.

    Times count from 1970, or from midnight if there is no date. With offsets, they are in UTC.
    """
    cells = table.cells(column)
    if (time_s := _uniform_iso_s(cells)) is not None:
        return time_s, None, []
    starts = range(0, len(cells), _CHUNK_ROWS)
    text = [cells.iloc[i : i + _CHUNK_ROWS].astype(str).str.strip().str.lower() for i in starts]
    if pattern := _other_format(text[0].iloc[:51].fillna("").tolist()):
        text = [chunk.str.replace(pattern, _OTHER_FORMATS[pattern], regex=True) for chunk in text]
    offsets_s, warnings = None, []
    if per_s := _frame_rate(text[0].iloc[:_ROWS_SAMPLED]):
        hours, minutes, seconds, counts = pd.concat(text).str.extract(_TIMECODE).to_numpy(float).T
        time_s = 3600 * np.nan_to_num(hours) + 60 * minutes + seconds + counts / per_s
        time_s = _unwrapped_s(time_s, DAY_S if np.isfinite(hours).any() else 3600)
        warnings += [f"time unit: took the last field of '{column}' to count 1/{per_s} s"]
    elif text[0].iloc[:50].str.match(_MINUTES).mean() > 0.5:
        parts = pd.concat(text).str.replace(",", ".").str.extract(_MINUTES).astype(float)
        time_s = _unwrapped_s(parts.to_numpy() @ [60.0, 1.0], 3600)
    else:
        parsed = pd.concat(map(_date_and_seconds, text))
        time_s = parsed["seconds"].to_numpy()
        if parsed["offset_s"].notna().mean() > 0.5:
            offsets_s = parsed["offset_s"].ffill().bfill().to_numpy()
            time_s = time_s - offsets_s
        if parsed["date"].notna().mean() > 0.5:
            fix = "Give 'gaitbench convert' --date-order dmy or mdy."
            time_s = time_s + midnights_s(table, parsed["date"], date_order, fix)
        else:
            time_s = _unwrapped_s(time_s, DAY_S)
    table.reject(np.isnan(time_s), lambda row: f"'{str(cells.iloc[row])[:40]}' {_NOT_A_TIME}")
    return time_s, offsets_s, warnings


def _frame_rate(cells: "pd.Series[str]") -> int | None:
    """Returns the counts per second of a last field of frames, as in mm:ss:ff, or else None.

    In hh:mm:ss, by contrast, the last field wraps at 60 and repeats for a second's worth of rows.
    """
    parts = cells.str.extract(_TIMECODE).dropna(subset=[3])
    seconds, counts = parts[[2, 3]].to_numpy(float).T
    wraps, has_hours = np.diff(counts) < 0, parts[0].notna().any()
    if len(parts) < 0.9 * len(cells) or not wraps.any():
        return None
    if np.median(np.diff(seconds)[wraps] % 60) != 1:
        return None
    if parts[3].str.len().max() > 2:
        return None if has_hours else 1000
    per_s = min(rate for rate in _FRAME_RATES if rate > counts.max())
    rows_per_count = len(counts) / (1 + np.count_nonzero(np.diff(counts)))
    max_rows = _MAX_ROWS_PER_FRAME if per_s < 60 else 1.9
    return per_s if has_hours or per_s == 100 or rows_per_count <= max_rows else None


def _uniform_iso_s(cells: "pd.Series[str]") -> Floats | None:
    """A fast path for ISO stamps of one length, of which a week of data has millions."""
    first = _ISO.fullmatch(str(cells.iloc[0]))
    if first is None or (cells.str.len() != len(first[0])).any():
        return None
    time_s = _since_1970_s(cells, f"%Y-%m-%d{first[1]}%H:%M:%S{first[2]}%f")
    return None if np.isnan(time_s).any() else time_s


def _date_and_seconds(text: "pd.Series[str]") -> pd.DataFrame:
    parts = text.str.extract(_CLOCK)
    minute, second, ms, zone_hour, zone_minute = (
        parts[name].astype(float).fillna(0).to_numpy()
        for name in ("minute", "second", "ms", "zone_hour", "zone_minute")
    )
    hour = parts["hour"].astype(float).to_numpy()
    hour = np.where(parts["half"].isna(), hour, hour % 12 + 12 * (parts["half"] == "pm"))
    zone_s = np.where(parts["sign"] == "-", -60, 60) * (60 * zone_hour + zone_minute)
    fraction_s = ("0." + parts["fraction"].fillna("0")).astype(float).to_numpy() + ms / 1000
    seconds = 3600 * hour + 60 * minute + second + fraction_s
    has_offset = parts["sign"].notna() | text.str.endswith(("z", "utc", "gmt"))
    offset_s = np.where(has_offset, zone_s, np.nan)
    return pd.DataFrame({"date": parts["date"], "seconds": seconds, "offset_s": offset_s})


def _unwrapped_s(time_s: Floats, period_s: float) -> Floats:
    known = np.isfinite(time_s)
    unwrapped_s = np.array(time_s)
    unwrapped_s[known] = np.unwrap(time_s[known], period=period_s)
    return unwrapped_s


def midnights_s(table: Table, dates: "pd.Series[str]", order: str | None, fix: str) -> Floats:
    """Returns midnight of each `DATE`, or NaN. `fix` is the advice if the order is ambiguous."""
    codes, texts = pd.factorize(dates)
    unique = pd.Series([_with_dashes(date) for date in texts], dtype=object)
    certain_s = _since_1970_s(unique.where(unique.str.match(r"\d{4}-")), "%Y-%m-%d")
    day_first, month_first = (
        np.fmin(certain_s, _since_1970_s(unique, pattern)) for pattern in ("%d-%m-%Y", "%m-%d-%Y")
    )
    days_s = min(day_first, month_first, key=lambda days_s: np.isnan(days_s).sum())
    # Every locale that writes dates with dots puts the day first.
    if order or any("." in date for date in texts[:1]):
        days_s = month_first if order == "mdy" else day_first
    elif np.isnan(day_first).sum() == np.isnan(month_first).sum() and not np.array_equal(
        day_first, month_first, equal_nan=True
    ):
        daily = [d for d in (day_first, month_first) if set(np.diff(d)) == {DAY_S}]
        if not daily or len(dates) < 2 * len(unique) - 1:
            cause = f"'{texts[0]}' does not tell the day from the month"
            raise table.error(int(np.argmax(codes == 0)), f"{cause}. {fix}")
        days_s = daily[0]  # the order in which a recording past midnight has consecutive days
    return np.asarray(np.r_[days_s, np.nan][codes])


def _with_dashes(date: str) -> str:
    """Rewrites a date with dashes and a full year. The year leads if the month is unambiguous."""
    numbers = re.findall(r"\d+", date)
    if len(numbers) == 1:
        return f"{date[:4]}-{date[4:6]}-{date[6:]}"
    if len(numbers[0]) < 4 and len(numbers[-1]) == 2:
        numbers[-1] = ("20" if numbers[-1] < "69" else "19") + numbers[-1]
    if month := re.search("[a-z]{3}", date):
        numbers = [numbers[1], str(_MONTHS.index(month[0]) + 1), numbers[0]]
    return "-".join(numbers)


def _since_1970_s(text: "pd.Series[str]", pattern: str) -> Floats:
    times = pd.to_datetime(text, format=pattern, errors="coerce").to_numpy("datetime64[us]")
    return np.asarray((times - np.datetime64(0, "us")) / np.timedelta64(1, "s"))


def from_packed_digits(stamps: Floats) -> Floats | None:
    """Returns seconds since midnight if the stamps are HHMMSS numbers, as in 100058.120.

    They differ from plain seconds only at a change of minute, where 59 is followed by 100. Without
    such a change, this returns None.
    """
    span = np.ptp(stamps)
    for per_s in (scale for scale in _PACKED_SCALES if span > 40 * scale):
        # Checking a subsample first is cheap, and rules out nearly every other clock.
        if _unpacked_s(stamps[:: len(stamps) // 997 + 1] / per_s) is None:
            continue
        if (time_s := _unpacked_s(stamps / per_s)) is None:
            continue
        time_s = _unwrapped_s(time_s, DAY_S)
        minute_steps_s = np.diff(time_s)[np.diff(stamps // (100 * per_s)) != 0]
        if ((minute_steps_s > 0) & (minute_steps_s < _MAX_MINUTE_STEP_S)).any():
            return time_s
    return None


def _unpacked_s(packed: Floats) -> Floats | None:
    """Digits before the hour belong to a date, and are ignored."""
    hour, minute, second = packed // 10_000 % 100, packed // 100 % 100, packed % 100
    is_time = (packed >= 0) & (hour < 24) & (minute < 60) & (second < 60)
    return 3600 * hour + 60 * minute + second if is_time.all() else None
