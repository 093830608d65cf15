"""The times in a table of events, which may be seconds, milliseconds, frames or clock times."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitbench.formats.tables.clock import EPOCHS_S, read_time_s
from gaitbench.formats.tables.dates import DAY_S
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.table import Table, plain
from gaitbench.formats.tables.units import factor_to_si
from gaitbench.model import Floats, InputError

UNIT = (
    r"hhmmss(?:ms|msec|f+|s+|ff)?|ssmsec|m?sec(?:ond)?s?|milliseconds?|min(?:ute)?s?|ms|us|s"
    r"|frames?|fr|samples?|index|idx"
)
_STEP_TIMES_S = (0.2, 3.0)
_STOPWATCH = r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)"


class Times:
    """Reads the time columns of one table, which share a unit unless their headers differ."""

    def __init__(self, table: Table, rate_hz: float | None, date_order: str | None) -> None:
        self._table, self._rate_hz, self._date_order = table, rate_hz, date_order
        self.warnings: list[str] = []

    def seconds(self, units: dict[str, str], *, are_steps: bool) -> dict[str, Floats]:
        """By column, given the unit that each header states, or ''."""
        worded = (name for name in units if self._table.cells(name).dtype.kind not in "fiu")
        clocks = [name for name in worded if any(":" in cell for cell in self._table.words(name))]
        found = {name: self._clock_s(name) for name in clocks}
        numbers = {name: self._table.numbers(name) for name in units if name not in clocks}
        stated = [units[name] for name in numbers if units[name]]
        bare = [numbers[name] for name in numbers if not units[name]]
        usual = stated[0] if stated else self._guessed(bare, are_steps) if bare else ""
        factors = {name: self._factor(name, units[name] or usual) for name in numbers}
        return found | {name: values * factors[name] for name, values in numbers.items()}

    def _factor(self, column: str, unit: str) -> float:
        if factor := factor_to_si("time", "s" if unit == "ssmsec" else unit):
            return factor
        if unit.startswith("hh") or not self._rate_hz:
            raise InputError(
                f"{self._table.file}: '{column}' counts {unit.removesuffix('s')}s. "
                "Give their rate with --events-rate."
            )
        return 1 / self._rate_hz

    def _guessed(self, columns: Sequence[Floats], are_steps: bool) -> str:
        """Only seconds are taken without a word."""
        if self._rate_hz:
            return "frames"
        values = np.concatenate(columns)
        values = values[np.isfinite(values)]
        if len(values) and EPOCHS_S[0] < np.median(values) / 1000 < EPOCHS_S[1]:
            return "ms"
        apart = np.concatenate([np.abs(np.diff(own[np.isfinite(own)])) for own in columns])
        whole = len(values) > 1 and not (values % 1).any()
        if not are_steps:
            self.warnings += ["time unit: took whole numbers to be seconds"] * whole
            return "s"
        usual = float(np.median(apart[apart > 0])) if apart.any() else 1.0
        if usual < 2 * _STEP_TIMES_S[1] and not (whole and len(values) > 3):
            return "s"
        if 1.5 * _STEP_TIMES_S[0] < usual / 1000 < _STEP_TIMES_S[1]:
            self.warnings.append("time unit: took it to be ms; for frames, give --events-rate")
            return "ms"
        raise InputError(
            f"{self._table.file}: its events are about {usual:g} apart, so they are not in "
            "seconds. Give the frame rate with --events-rate, or add the unit to the header."
        )

    def _clock_s(self, column: str) -> Floats:
        cells = pd.Series(self._table.words(column))
        parts = cells.str.extract(f"^{_STOPWATCH}$").replace(",", ".", regex=True).astype(float)
        if parts[2].notna().sum() == (cells != "").sum():
            time_s = np.asarray(parts.fillna({0: 0}).to_numpy() @ [3600, 60, 1])
            # Those after midnight, in a walk across it.
            return np.asarray(time_s + DAY_S * (time_s < np.nanmax(time_s) - 0.9 * DAY_S))
        for row in np.flatnonzero(cells.str.fullmatch(r"\d+:\d+:\d+[:;]\d\d"))[:1]:
            raise self._table.error(
                int(row), f"'{cells[row]}' ends in a video frame. Export times with milliseconds."
            )
        found_s = np.full(len(cells), np.nan)
        filled = (cells != "").to_numpy()
        layout = Layout(date_order=self._date_order)
        found_s[filled] = read_time_s(self._table.rows(filled), column, layout)[0]
        return found_s


def split_name(header: str) -> tuple[str, str]:
    """'Heel strike time (ms)' as 'heelstrike' and 'ms'."""
    words = re.findall(r"[^\W_]+", header.lower().replace("µ", "u"))
    for first in range(len(words)):
        if re.fullmatch(
            UNIT, unit := "".join(words[first:]).removesuffix("no").removesuffix("number")
        ):
            return _without_filler("".join(words[:first])), unit
    name = plain(header)
    joined = re.fullmatch(r"(.+?)(frames?|samples?|seconds|(?<=time)m?s)", name)
    return (_without_filler(joined[1]), joined[2]) if joined else (_without_filler(name), "")


def _without_filler(name: str) -> str:
    return re.sub(r"^(timeof|timeat)|(?<=.)(time(stamp)?s?)(in)?$", "", name)
