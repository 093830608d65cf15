"""A table of samples as a device logged it, in which a few lines may be bad."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Self

import numpy as np
import pandas as pd

from gaitbench.formats.tables.serial import SerialFormat, SerialParser
from gaitbench.formats.tables.table import (
    TOO_MANY_CELLS,
    Table,
    filled_length,
    is_data,
    normalise_name,
    split_row,
)
from gaitbench.model import Bools, Floats, InputError, Ints, Stream
from gaitbench.model.damage import DamageError
from gaitbench.model.wall_clock import Clock

RECEIVED = "time received"
_MAX_BAD_SHARE = 0.05
_NUMBER_STARTS = tuple("1-203456789")
_LINES_NAMED = 8
_MAX_RAGGED_LENGTHS = 2
_FAULTS = {
    "text": "not a row of samples. Remove such lines.",
    "long": TOO_MANY_CELLS,
    "quote": "a quotation mark is not closed. Close or remove it.",
    "short": "fewer cells than the other rows. Fill or remove such rows.",
}
_STATED_RATE = re.compile(
    r"(?:(?:sampl(?:e|ing)|update|data|output|measurement|^\W*)[ _]?(?:rate|freq(?:uency)?)"
    r"|\bodr|\bfs|\bat(?= [\d.,]+ ?hz))(?:[ _(\[]*hz)?[^\w\n]*"
    r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)(?![\d.]|,\d+ ?[km]hz)(?! ?[km]hz| ?ms)",
    re.IGNORECASE | re.MULTILINE,
)
_STATED_PERIOD = re.compile(
    r"sampl(?:e|ing)[ _]?(?:interval|period)(?:[ _(\[]+(m?s)\b)?[^\w\n]*(\d+(?:[.,]\d+)?) ?(m?s)?",
    re.IGNORECASE,
)
# Matches figures that are not the sample rate, such as those of a filter or a serial port.
_OTHER_RATE = re.compile(
    r"(?:filter\w*|cut.?off|(?:low|high|band).?pass|notch|bandwidth)[^\d,;\n]*\bat [\d.,]+"
    r"|[\d.,]+ ?(?:baud|k?bps|k?bits?)\b|(?:serial|uart)[ _]data[ _]rate",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class LoggedStream(Stream):
    """A stream with the clock of its file. The trial takes over the clock when it is assembled."""

    clock: Clock

    def without_clock(self) -> Stream:
        return Stream(time_s=self.time_s, warnings=self.warnings).with_channels(self.channels)


def with_clock(stream: Stream, clock: Clock, zone: str | None = None) -> LoggedStream:
    """Attaches a clock, and perhaps a zone, that a reader found elsewhere than in the stamps."""
    clock = clock.in_zone(zone, stream.time_s) if zone and len(stream) else clock
    logged = LoggedStream(time_s=stream.time_s, warnings=stream.warnings, clock=clock)
    return logged.with_channels(stream.channels)


class TolerantTable(Table):
    """A `Table` that records a bad line and gives NaN for it, unless there are too many.

    `stream` then leaves those lines out, with a warning. The time that a serial monitor puts before
    each line becomes the last column, `RECEIVED`.
    """

    _always_cleans = True

    def _plain_lines(self, lines: list[str]) -> list[str]:
        self._format = SerialFormat.of(lines)
        self._parser = SerialParser(self._format)
        return SerialParser(self._format).rows(lines)

    def _read(self, skipped: int, names: Sequence[str], rows: list[list[str]]) -> pd.DataFrame:
        # With spaces as separators, only the number of cells shows whether one is missing.
        count = len if self._separator == " " else filled_length
        filled = Counter(count(row) for row in rows if is_data(row))
        self._usual_width = min(max(filled, key=filled.__getitem__, default=0), len(names))
        self._names = list(names)
        self._dropped = {reason: array("q") for reason in ("blank", *_FAULTS)}
        self._short_lengths: set[int] = set()
        self._received: list[str] = []
        self._bad_lines: Ints = np.empty(0, dtype=int)
        self._first_error = ""
        frame = self._parse(skipped, width=len(names))
        self._line_count = len(frame) - len(self._dropped["blank"])
        # Some programs leave the empty cells off the end of a row.
        is_ragged = len(self._short_lengths) <= _MAX_RAGGED_LENGTHS and self._separator != " "
        if is_ragged and len(self._dropped["short"]) > self.max_bad_lines:
            self._dropped["short"] = array("q")
        for reason, message in _FAULTS.items():
            self._add_bad_lines(np.array(self._dropped[reason], dtype=int), message)
        if self._separator == " " and 0 < self._usual_width < len(names):
            raise InputError(
                f"{self.file}: the header has {len(names)} words but the rows have "
                f"{self._usual_width} cells. Separate the cells by commas or tabs, not spaces."
            )
        if self._format.stamped:
            stamps = pd.Series(self._received[: len(frame)], frame.index)
            self._stamps = stamps.mask(stamps == "")
        dropped = np.concatenate(list(self._dropped.values()))
        return frame[~frame.index.isin(dropped)] if len(dropped) else frame

    def _name_columns(self, names: Sequence[str]) -> None:
        super()._name_columns(names)
        if self._format.stamped:
            self._frame[RECEIVED] = self._stamps

    def _clean(self, first: int, lines: list[str]) -> list[str]:
        if self._format.stamped or self._format.parts:
            received, lines = map(list, zip(*map(self._parser.parse, lines), strict=True))
            self._received += received
        # Nearly every line is valid, so only the unusual ones are parsed in Python.
        separator, text = self._separator, "".join(lines)
        counts = np.fromiter(map(str.count, lines, repeat(separator)), int) + 1
        unusual = (counts < self._usual_width) | (counts > len(self._names)) | (separator == " ")
        unusual |= ~np.fromiter(map(str.startswith, lines, repeat(_NUMBER_STARTS)), bool)
        if '"' in text:
            unusual |= np.array(['"' in line for line in lines])
        for row in np.flatnonzero(unusual).tolist():
            lines[row] = self._clean_line(first + row, lines[row])
        return lines

    def _clean_line(self, number: int, line: str) -> str:
        width = len(self._names)
        cells = self._cells(line, width)
        if not any(cells) or line.startswith(("# ", "//", "```")):
            reason = "blank"
        elif line.count('"') % 2:
            reason = "quote"
        elif self._is_header_in_another_order(cells):
            raise InputError(
                f"{self.file}, line {number}: the header is repeated with its columns in another "
                "order. Split the file there."
            )
        else:
            is_message = len(cells) < self._usual_width and not is_data(cells)
            reason = "text" if is_message or cells == self._names else ""
        if reason or any(cells[width:]):
            self._dropped[reason or "long"].append(number)
            return ""
        if len(cells) < self._usual_width:
            self._dropped["short"].append(number)
            self._short_lengths.add(len(cells))
        return self._join_cells(cells[:width])

    def _is_header_in_another_order(self, cells: list[str]) -> bool:
        if cells[0].lstrip("+-.")[:1].isdigit():
            return False
        found = [normalise_name(cell) for cell in cells if cell]
        names = [normalise_name(name) for name in self._names if name]
        return found != names and sorted(found) == sorted(names)

    @property
    def max_bad_lines(self) -> int:
        """The largest number of bad lines that may be skipped."""
        return max(int(_MAX_BAD_SHARE * self._line_count), min(3, self._line_count // 10))

    @property
    def stated_rate_hz(self) -> float | None:
        """The sample rate, if the lines above the table state exactly one."""
        text = re.sub(r"\b([1-9]),(\d00)\b", r"\1\2", _OTHER_RATE.sub("", self.preamble))
        rates_hz = {float(rate.replace(",", ".")) for rate in _STATED_RATE.findall(text)} or {
            (1000 if (before or after).lower() == "ms" else 1) / period
            for before, number, after in _STATED_PERIOD.findall(self.preamble)
            if (before or after) and (period := float(number.replace(",", ".")))
        }
        return rates_hz.pop() if len(rates_hz) == 1 and 1 <= min(rates_hz) <= 100_000 else None

    def reject(self, rows: Bools, message: Callable[[int], str]) -> None:
        if rows.any():
            self._add_bad_lines(self._frame.index[rows].to_numpy(), message(int(rows.argmax())))

    def _add_bad_lines(self, lines: Ints, message: str) -> None:
        if not len(lines):
            return
        is_first = not len(self._bad_lines) or lines[0] < self._bad_lines[0]
        error = f"line {lines[0]}: {message}" if is_first else self._first_error
        if (count := len(bad := np.union1d(self._bad_lines, lines))) > self.max_bad_lines:
            if count > 1:
                message += f" {count} of {self._line_count} lines are bad, too many to skip."
            raise DamageError(f"{self.file}, line {lines[0]}: {message}")
        self._bad_lines, self._first_error = bad, error

    def filled(self, names: Sequence[str]) -> Self:
        """Drops the rows in which these columns are all empty, as a slower sensor leaves them."""
        return self.rows(self._frame[list(names)].notna().any(axis="columns").to_numpy())

    def set_column(self, name: str, values: "Floats | pd.Series[str]") -> None:
        self._frame = self._frame.assign(**{name: values})

    def stream(
        self, time_s: Floats, channels: Mapping[str, Floats], warnings: Iterable[str] = ()
    ) -> Stream:
        """Returns the samples of the valid lines. Call it after every column has been read."""
        kept, skipped = self._valid_rows()
        rows = slice(None) if kept.all() else kept
        valid = {name: values[rows] for name, values in channels.items()}
        stream = LoggedStream(time_s=time_s[rows], clock=self.clock)
        return stream.with_channels(valid).warn(*skipped, *warnings)

    def valid_table(self) -> tuple[Table, list[str]]:
        """Returns the valid lines as a `Table`, with no repair of the clock, and the warnings."""
        kept, skipped = self._valid_rows()
        table = Table.__new__(Table)
        vars(table).update(vars(self.rows(kept)))
        return table, skipped

    def _valid_rows(self) -> tuple[Bools, list[str]]:
        above = (split_row(line, self._separator) for line in self.preamble.split("\n"))
        early = sum(is_data(row) and len(row) >= self._usual_width > 2 for row in above)
        warnings = [f"bad lines: skipped {early} rows of numbers above the header"] * (early > 2)
        if not len(bad := self._bad_lines):
            return np.ones(len(self), dtype=bool), warnings
        kept = ~self._frame.index.isin(bad)
        if not kept.any():
            raise DamageError(f"{self.file}, {self._first_error}")
        named = ", ".join(map(str, bad[:_LINES_NAMED])) + (", …" if len(bad) > _LINES_NAMED else "")
        cause = re.split(r"\. [A-Z]", self._first_error)[0]
        skipped = f"bad lines: skipped {len(bad)} of {self.file.name} "
        skipped += f"({cause})" if len(bad) == 1 else f"(lines {named}; {cause})"
        return kept, [skipped, *warnings]
