"""The times in a table of events, which may be seconds, milliseconds, frames or clock times."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitbench.formats.events.event_table import EventTable
from gaitbench.formats.events.reading import Reading
from gaitbench.formats.tables.clock import read_time_s
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.units import factor_to_si
from gaitbench.formats.tables.zones import zone_in
from gaitbench.model import Floats
from gaitbench.model.wall_clock import DAY_S, EPOCHS_S, parse_zone

_Times = tuple[Floats, str]  # in seconds, and the unit or format that they were read in
_STEP_TIMES_S = (0.2, 3.0)
_DISORDER_S = 3600  # a row may be this much earlier than the first without being on the next day
# Hours, minutes, seconds with any fraction, and what follows a third colon.
_STOPWATCH = r"^(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)(?:[:;](\d+))?$"
_UNIT_HINT = (
    "its times have no unit, and were read as seconds. If they are milliseconds, give "
    "--events-rate 1000; if frames, their rate; and if seconds, --events-rate 1. Or add the unit "
    "to the header, as in 'Start (ms)'."
)
_COLON_HINT = (
    "its times were read as h:mm:ss. If they are mm:ss:ff, give the frame rate with "
    "--events-rate (100 for hundredths). If not, add '(hh:mm:ss)' to the header."
)


def read_times_s(source: EventTable, *columns: str, are_steps: bool) -> dict[str, Floats]:
    """Reads time columns, which share a unit unless their headers differ. '' is no column."""
    table, meanings, reading = source.table, source.meanings, source.reading
    names = [name for name in columns if name]
    textual = (name for name in names if table.cells(name).dtype.kind not in "fiu")
    clocks = [name for name in textual if any(":" in cell for cell in table.words(name))]
    read = _clocks_s(source, clocks, are_steps) if clocks else {}
    reading.are_clock_times |= bool(clocks)
    numbers = {name: table.numbers(name) for name in names if name not in clocks}
    stated = [meanings[name].unit for name in numbers if meanings[name].unit]
    default = stated[0] if stated else "s"  # beside a clock time, a bare duration is in seconds
    if numbers and not (stated or clocks):
        default = _guess_unit(source, list(numbers.values()), are_steps)
    for name, values in numbers.items():
        # Milliseconds and frames are whole numbers, so a column with fractions is in seconds.
        has_fractions = stated and not reading.options.rate_hz and np.nansum(values % 1)
        unit = meanings[name].unit or ("s" if has_fractions else default)
        read[name] = _in_seconds(reading, name, values, unit)
    for name, (_, unit) in read.items():
        reading.columns[name] = f"{meanings[name].side} {meanings[name].role} ({unit})".strip()
    return {name: read[name][0] for name in names}


def _in_seconds(reading: Reading, column: str, values: Floats, unit: str) -> _Times:
    if factor := factor_to_si("time", "s" if unit == "ssmsec" else unit):
        return values * factor, {1: "s", 1e-3: "ms"}.get(factor, unit)
    if "mmss" in unit:
        raise reading.error(
            f"'{column}' holds plain numbers, but its header says mm:ss. "
            "Correct the unit in the header."
        )
    if not (rate_hz := reading.options.rate_hz):
        counted = unit.removesuffix("s")
        raise reading.error(f"'{column}' counts {counted}s. Give their rate with --events-rate.")
    return values * (1 / rate_hz), f"{rate_hz:g} a second"


def _guess_unit(source: EventTable, columns: Sequence[Floats], are_steps: bool) -> str:
    """Guesses the unit of times whose header states none, and warns if it is uncertain."""
    reading, known = source.reading, [column[np.isfinite(column)] for column in columns]
    if reading.options.rate_hz or source.default_unit:
        return "frames" if reading.options.rate_hz else source.default_unit
    values = np.concatenate(known)
    if len(values) and EPOCHS_S[0] < np.median(values) / 1000 < EPOCHS_S[1]:
        return "ms"
    are_whole = len(values) > 1 and not (values % 1).any()
    if not are_steps:
        if are_whole:
            reading.warnings.append("time unit: took whole numbers to be seconds")
        reading.unit_hint = _UNIT_HINT
        return "s"
    intervals = np.concatenate([np.abs(np.diff(column)) for column in known])
    typical = float(np.median(intervals[intervals > 0])) if intervals.any() else 1.0
    if typical < 2 * _STEP_TIMES_S[1] and not (are_whole and len(values) > 3):
        return "s"
    if 1.5 * _STEP_TIMES_S[0] < typical / 1000 < _STEP_TIMES_S[1]:
        reading.warnings.append("time unit: took it to be ms; for frames, give --events-rate")
        return "ms"
    raise reading.error(
        f"its events are about {typical:g} apart, so they are not in seconds. Give the frame rate "
        "with --events-rate, or add the unit to the header."
    )


def _clocks_s(source: EventTable, columns: Sequence[str], are_steps: bool) -> dict[str, _Times]:
    """Reads the columns together, because one cell may show the format of all of them."""
    cells = pd.Series([cell for name in columns for cell in source.table.words(name)], dtype=str)
    if not all(re.match(_STOPWATCH, cell) for cell in cells if cell):
        return {name: _dated_s(source, name) for name in columns}
    time_s, form = _stopwatch_s(source, columns[0], cells, are_steps)
    by_name = dict(zip(columns, np.split(time_s, len(columns)), strict=True))
    if instants := [name for name in columns if source.meanings[name].role != "duration"]:
        unwrapped_s = _past_midnight_s(np.column_stack([by_name[name] for name in instants]))
        zone = zone_in(instants[0])
        offset = parse_zone(zone)[0].utcoffset(None) if zone else None
        source.reading.utc_offset_s = offset_s = None if offset is None else offset.total_seconds()
        by_name |= zip(instants, unwrapped_s.T - (offset_s or 0), strict=True)
    return {name: (column_s, form) for name, column_s in by_name.items()}


def _stopwatch_s(
    source: EventTable, column: str, cells: "pd.Series[str]", are_steps: bool
) -> _Times:
    unit, rate_hz = source.meanings[column].unit, source.reading.options.rate_hz

    def fraction_s(digits: "pd.Series[str]", form: str) -> _Times:
        """After a colon, three digits are milliseconds, and two count frames."""
        counts = digits.to_numpy(dtype=float)
        if digits.str.len().max() == 3 and not (rate_hz and 100 < rate_hz < 1000):
            return counts / 1000, form.replace("ff", "ms")
        if not rate_hz or np.nanmax(counts) >= rate_hz:
            row = int(np.nanargmax(counts))
            raise source.table.error(
                row % len(source.table),
                f"'{cells[row]}' ends in a video frame, as in {form}. Give the frame rate "
                "with --events-rate (100 for hundredths), or export times with milliseconds.",
            )
        return counts / rate_hz, f"{form}, {rate_hz:g} a second"

    parts = cells.str.extract(_STOPWATCH)
    first, second, third, fourth = parts.replace(",", ".", regex=True).to_numpy(dtype=float).T
    time_s = 3600 * np.nan_to_num(first) + 60 * second + third
    if np.isfinite(fourth).any():
        last_s, form = fraction_s(parts[3], "h:mm:ss:ff")
        return time_s + np.nan_to_num(last_s), form
    if np.isnan(first).all() or cells.str.contains("[.,]").any() or unit.startswith("h"):
        return time_s, "mm:ss" if np.isnan(first).all() else "h:mm:ss"
    # Steps are never timed in whole seconds, so their last field is a fraction.
    if are_steps or unit.startswith("mm") or np.nanmax(third) >= 60 or (rate_hz or 1) > 1:
        last_s, form = fraction_s(parts[2], "mm:ss:ff")
        return np.where(np.isnan(first), time_s, 60 * first + second + last_s), form
    source.reading.unit_hint = "" if rate_hz else _COLON_HINT
    return time_s, "h:mm:ss"


def _dated_s(source: EventTable, column: str) -> _Times:
    filled = np.array(source.table.words(column)) != ""
    rows, found_s = source.table.rows(filled), np.full(len(filled), np.nan)
    time_s, _ = read_time_s(rows, column, Layout(date_order=source.reading.options.date_order))
    clock = rows.clock
    found_s[filled] = time_s + clock.origin_s - (clock.utc_offset_s or 0)
    source.reading.utc_offset_s = clock.utc_offset_s
    return found_s, "clock time" + (f", {clock.zone}" if clock.zone else "")


def _past_midnight_s(times_s: Floats) -> Floats:
    """Adds a day to the times after midnight, provided that this puts the rows in order."""
    known_s = times_s[np.isfinite(times_s)]
    later_s = times_s + DAY_S * (times_s < known_s[:1] - _DISORDER_S)
    crosses_midnight = (np.diff(known_s) < -DAY_S / 2).any()
    is_in_order = (np.diff(later_s[np.isfinite(later_s)]) > -DAY_S / 2).all()
    return later_s if crosses_midnight and is_in_order else times_s
