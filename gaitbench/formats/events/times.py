"""The times in a table of events, which may be seconds, milliseconds, frames or clock times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitbench.formats.events.event_table import EventTable
from gaitbench.formats.events.notes import ReadingNotes
from gaitbench.formats.events.options import EventOptions
from gaitbench.formats.tables.clock import read_time_s
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.units import factor_to_si
from gaitbench.formats.tables.zones import zone_in
from gaitbench.model import Floats, InputError
from gaitbench.model.wall_clock import DAY_S, EPOCHS_S, parse_zone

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


class Times:
    """Reads the time columns of one table, which share a unit unless their headers differ.

    Reading sets `unit_hint`, `are_clock_times` and `utc_offset_s`, which `Events` describes.
    """

    def __init__(self, source: EventTable, options: EventOptions, notes: ReadingNotes) -> None:
        self._source, self._table = source, source.table
        self._options, self._account = options, notes
        self.unit_hint, self.are_clock_times = "", False
        self.utc_offset_s: float | None = None

    def seconds(self, columns: Sequence[str], *, are_steps: bool) -> dict[str, Floats]:
        table, meanings = self._table, self._source.meanings
        columns = [name for name in columns if name]
        textual = (name for name in columns if table.cells(name).dtype.kind not in "fiu")
        clocks = [name for name in textual if any(":" in cell for cell in table.words(name))]
        read = self._clocks_s(clocks, are_steps) if clocks else {}
        self.are_clock_times |= bool(clocks)
        numbers = {name: table.numbers(name) for name in columns if name not in clocks}
        stated = [meanings[name].unit for name in numbers if meanings[name].unit]
        unitless = [numbers[name] for name in numbers if not meanings[name].unit]
        if stated:
            default = stated[0]
        elif clocks:
            default = "s"  # a duration without a unit, beside a clock time
        else:
            default = self._guess_unit(unitless, are_steps) if unitless else ""
        for name, values in numbers.items():
            # Milliseconds and frames are whole numbers, so a column with fractions is in seconds.
            has_fractions = stated and not self._options.rate_hz and np.nansum(values % 1)
            factor, unit = self._factor(
                name, meanings[name].unit or ("s" if has_fractions else default)
            )
            read[name] = values * factor, unit
        for name, (_, unit) in read.items():
            self._account.columns[name] = (
                f"{meanings[name].side} {meanings[name].role} ({unit})".strip()
            )
        return {name: read[name][0] for name in columns}

    def _factor(self, column: str, unit: str) -> tuple[float, str]:
        if factor := factor_to_si("time", unit := "s" if unit == "ssmsec" else unit):
            return factor, {1: "s", 1e-3: "ms"}.get(factor, unit)
        if "mmss" in unit:
            raise InputError(
                f"{self._table.file}: '{column}' holds plain numbers, but its header says mm:ss. "
                "Correct the unit in the header."
            )
        if not (rate_hz := self._options.rate_hz):
            raise InputError(
                f"{self._table.file}: '{column}' counts {unit.removesuffix('s')}s. "
                "Give their rate with --events-rate."
            )
        return 1 / rate_hz, f"{rate_hz:g} a second"

    def _guess_unit(self, columns: Sequence[Floats], are_steps: bool) -> str:
        """Guesses the unit of times whose header states none, and warns if it is uncertain."""
        if self._options.rate_hz or self._source.default_unit:
            return "frames" if self._options.rate_hz else self._source.default_unit
        values = np.concatenate(columns)
        values = values[np.isfinite(values)]
        if len(values) and EPOCHS_S[0] < np.median(values) / 1000 < EPOCHS_S[1]:
            return "ms"
        intervals = np.concatenate([np.abs(np.diff(c[np.isfinite(c)])) for c in columns])
        whole = len(values) > 1 and not (values % 1).any()
        if not are_steps:
            if whole:
                self._account.warnings.append("time unit: took whole numbers to be seconds")
            self.unit_hint = _UNIT_HINT
            return "s"
        typical = float(np.median(intervals[intervals > 0])) if intervals.any() else 1.0
        if typical < 2 * _STEP_TIMES_S[1] and not (whole and len(values) > 3):
            return "s"
        if 1.5 * _STEP_TIMES_S[0] < typical / 1000 < _STEP_TIMES_S[1]:
            self._account.warnings.append(
                "time unit: took it to be ms; for frames, give --events-rate"
            )
            return "ms"
        raise InputError(
            f"{self._table.file}: its events are about {typical:g} apart, so they are not in "
            "seconds. Give the frame rate with --events-rate, or add the unit to the header."
        )

    def _clocks_s(self, columns: Sequence[str], are_steps: bool) -> dict[str, tuple[Floats, str]]:
        """Reads the columns together, because one cell may show the format of all of them."""
        cells = pd.Series([cell for name in columns for cell in self._table.words(name)], dtype=str)
        parts = cells.str.extract(_STOPWATCH)
        if parts[2].notna().sum() < (cells != "").sum():
            return {name: self._dated_s(name) for name in columns}
        time_s, form = self._stopwatch_s(columns[0], cells, parts, are_steps)
        by_name = dict(zip(columns, np.split(time_s, len(columns)), strict=True))
        instants = [name for name in columns if self._source.meanings[name].role != "duration"]
        if instants:
            unwrapped_s = _past_midnight_s(np.column_stack([by_name[name] for name in instants]))
            zone = zone_in(instants[0])
            offset = parse_zone(zone)[0].utcoffset(None) if zone else None
            self.utc_offset_s = None if offset is None else offset.total_seconds()
            by_name |= zip(instants, unwrapped_s.T - (self.utc_offset_s or 0), strict=True)
        return {name: (column_s, form) for name, column_s in by_name.items()}

    def _stopwatch_s(
        self, column: str, cells: "pd.Series[str]", parts: pd.DataFrame, are_steps: bool
    ) -> tuple[Floats, str]:
        first, second, third, fourth = parts.replace(",", ".", regex=True).to_numpy(dtype=float).T
        time_s = 3600 * np.nan_to_num(first) + 60 * second + third
        if np.isfinite(fourth).any():
            fraction_s, form = self._fraction_s(cells, parts[3], "h:mm:ss:ff")
            return time_s + np.nan_to_num(fraction_s), form
        unit, rate_hz = self._source.meanings[column].unit, self._options.rate_hz
        if np.isnan(first).all() or cells.str.contains("[.,]").any() or unit.startswith("h"):
            return time_s, "mm:ss" if np.isnan(first).all() else "h:mm:ss"
        # Steps are never timed in whole seconds, so their last field is a fraction.
        if are_steps or unit.startswith("mm") or np.nanmax(third) >= 60 or (rate_hz or 1) > 1:
            fraction_s, form = self._fraction_s(cells, parts[2], "mm:ss:ff")
            return np.where(np.isnan(first), time_s, 60 * first + second + fraction_s), form
        self.unit_hint = "" if rate_hz else _COLON_HINT
        return time_s, "h:mm:ss"

    def _fraction_s(
        self, cells: "pd.Series[str]", digits: "pd.Series[str]", form: str
    ) -> tuple[Floats, str]:
        """After a colon, three digits are milliseconds, and two count frames."""
        counts, rate_hz = digits.to_numpy(dtype=float), self._options.rate_hz
        if digits.str.len().max() == 3 and not (rate_hz and 100 < rate_hz < 1000):
            return counts / 1000, form.replace("ff", "ms")
        if not rate_hz or np.nanmax(counts) >= rate_hz:
            row = int(np.nanargmax(counts))
            raise self._table.error(
                row % len(self._table),
                f"'{cells[row]}' ends in a video frame, as in {form}. Give the frame rate "
                "with --events-rate (100 for hundredths), or export times with milliseconds.",
            )
        return counts / rate_hz, f"{form}, {rate_hz:g} a second"

    def _dated_s(self, column: str) -> tuple[Floats, str]:
        filled = np.array(self._table.words(column)) != ""
        found_s, layout = np.full(len(filled), np.nan), Layout(date_order=self._options.date_order)
        time_s, _ = read_time_s(rows := self._table.rows(filled), column, layout)
        clock = rows.clock
        found_s[filled] = time_s + clock.origin_s - (clock.utc_offset_s or 0)
        self.utc_offset_s = clock.utc_offset_s
        return found_s, "clock time" + f", {clock.zone}" * bool(clock.zone)


def _past_midnight_s(times_s: Floats) -> Floats:
    """Adds a day to the times after midnight, provided that this puts the rows in order."""
    known_s = times_s[np.isfinite(times_s)]
    later_s = times_s + DAY_S * (times_s < known_s[:1] - _DISORDER_S)
    crosses_midnight = (np.diff(known_s) < -DAY_S / 2).any()
    is_in_order = (np.diff(later_s[np.isfinite(later_s)]) > -DAY_S / 2).all()
    return later_s if crosses_midnight and is_in_order else times_s
