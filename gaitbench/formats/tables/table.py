"""Parses delimited text into a table. Every reader of tables uses it."""

import copy
import csv
import io
import re
import warnings
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.text import PADDING, is_binary, open_text, read_head
from gaitbench.model import Bools, Floats, InputError, suggest
from gaitbench.model.wall_clock import Clock

TOO_MANY_CELLS = (
    "more cells than the header has columns. Name every column; with decimal commas, separate "
    "the cells by semicolons."
)
_SEPARATORS = "\t;,|"
_ROWS_SAMPLED = 200
_AS_TEXT: dict[str, Any] = {"dtype": str, "keep_default_na": False, "na_values": [""]}
_STARTS_WITH_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d")
_NUMBER_WITH_MARK = re.compile(r"[-+−]?[\d.,]*([.,])\d+(e[-+−]?\d+)?", re.IGNORECASE)
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?: +[(\[]\S*[)\]](?!\S))?')  # 'ax (g)' is one cell
_DATE_AND_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+ \d+:\S+")
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')
_THOUSANDS_MARK = r"(?<=\d)[\xa0\u202f'](?=\d{3})"
_GROUPED = r"[-+−]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+(?:[{1}]\d*)?"


def split_row(line: str, separator: str | None = None) -> list[str]:
    """Returns a line's trimmed cells. The default separator is the one that gives the most."""
    separator = separator or separator_of(line)
    if separator == " ":
        return [cell.strip('"') for cell in _SPACED_CELL.findall(re.sub(r"^(#|%|//) ", "", line))]
    cells = next(csv.reader([line[: 2**16]], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def separator_of(line: str) -> str:
    counts = {mark: len(split_row(line, mark)) for mark in _SEPARATORS}
    if line.count(",\t") == line.count("\t") > 0:
        return ","
    # With a decimal comma in every cell, commas give one more piece than the true separator.
    if max(sum(map(bool, split_row(line, mark))) for mark in "\t;|") > 2:
        counts[","] -= 1
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] > 1 else " " if len(line.split()) > 2 else ","


def row_naming(name: str) -> str:
    """Returns a pattern for a line in which one whole cell matches the pattern `name`."""
    return rf"""(?:.*[,;\t|])?[ "']*(?:{name})[ "']*(?:[,;\t|]|$)"""


def is_data(cells: Sequence[str]) -> bool:
    """Whether most of the filled cells start with a number."""
    return 2 * sum(bool(_STARTS_WITH_NUMBER.match(c)) for c in cells) > sum(map(bool, cells))


def filled_length(cells: Sequence[str]) -> int:
    """Returns the number of cells up to the last one that is not empty."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


class Table:
    """A delimited text file, whose errors name the file, line and column.

    Headers are trimmed and lower-cased, empty rows are dropped, and decimal commas are understood.

    Args:
        header: The index of the header line, or a pattern for its start. The lines above it are
            kept as `preamble`.
        units_row: Whether to add a row of units below the header to the names, as in 'time (ms)'.
        names: The column names, in place of a header. `header` is then the first line of data.
        as_text: Whether cells stay as written, so that '007' and 'NA' can be names.
        lines: Used in place of the file's lines, so that a reader can blank some of them.
        has_fractions: Whether 1,250 means 1.25 when no other cell shows the decimal mark.
    """

    clock = Clock()  # set by `read_time_s`
    _always_cleans = False

    def __init__(
        self,
        file: Path | File,
        *,
        header: str | int | None = None,
        units_row: bool = False,
        names: Sequence[str] = (),
        separator: str | None = None,
        as_text: bool = False,
        lines: Sequence[str] = (),
        has_fractions: bool = False,
    ) -> None:
        self._as_text, self._text = as_text, "\n".join(lines)
        self.file = file if isinstance(file, File) else File(file)
        head = self._text or read_head(self.file)
        if is_binary(head):
            raise InputError(f"{file}: not a text table. Save it as CSV or xlsx.")
        lines = self._plain_lines(head.split("\n"))
        filled = [i for i, line in enumerate(lines) if line.strip(f'{_SEPARATORS} "')]
        if not filled:
            raise InputError(f"{file}: the file is empty. It needs a header row and data.")
        if _JSON.match("".join(lines[:5])):
            raise InputError(f"{file}: JSON in no known layout. Export it as CSV.")
        found = (i for i in filled if header and re.match(str(header), lines[i], re.IGNORECASE))
        top = header if isinstance(header, int) else next(found, filled[0])
        self.preamble = "\n".join(lines[:top])
        self._separator = separator or separator_of(lines[top])
        skipped = top if names else top + 1
        names = names or split_row(lines[top], self._separator)
        rows = [self._cells(line, len(names)) for line in lines[skipped:][:_ROWS_SAMPLED]]
        if units_row and rows and could_be_units(rows[0], names):
            names = with_units(names, rows.pop(0))
            skipped += 1
        self._decimal = _decimal_mark(rows, has_fractions or self._separator == ";")
        self._frame = self._read(skipped, names, rows)
        self._name_columns(names)

    def _plain_lines(self, lines: list[str]) -> list[str]:
        """Lets `TolerantTable` remove a serial monitor's formatting before the header is sought."""
        return lines

    def _cells(self, line: str, width: int) -> list[str]:
        if self._separator != " ":
            return split_row(line, self._separator)
        cells = split_row(line, " ") if '"' in line else line.split()
        if len(cells) > width and (stamp := _DATE_AND_TIME.search(line)):
            return [*line[: stamp.start()].split(), stamp[0], *line[stamp.end() :].split()]
        # With one space between cells, two in a row enclose an empty one.
        if 0 < len(cells) < width and len(split := line.split(" ")) - (line[-1] == " ") <= width:
            return split[:width] if len(split) >= width else cells
        return cells

    def _join_cells(self, cells: list[str]) -> str:
        mark = self._separator.replace(" ", "\t")
        return mark.join(
            '"' + cell.replace('"', '""') + '"' if mark in cell or '"' in cell else cell
            for cell in cells
        )

    def _clean(self, first: int, lines: list[str]) -> list[str]:
        return [self._join_cells(self._cells(line, self._width)) for line in lines]

    def _read(self, skipped: int, names: Sequence[str], rows: list[list[str]]) -> pd.DataFrame:
        self._width = len(names)
        frame = self._parse(skipped, width=max(map(len, [names, *rows])))
        empty = np.asarray(frame.isna().to_numpy().all(axis=1))
        return frame.loc[~empty] if empty.any() else frame

    def _parse(self, skipped: int, *, width: int) -> pd.DataFrame:
        """Returns a row for each line, indexed by the line number."""
        try:
            source = io.StringIO(self._text) if self._text else open_text(self.file)
            with source as text, warnings.catch_warnings():
                # pandas only warns when it cuts the extra cells off a row.
                warnings.simplefilter("error", pd.errors.ParserWarning)
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                for _ in range(skipped):
                    text.readline(2**20)
                needs_cleaning = self._always_cleans or self._separator == " "
                frame: pd.DataFrame = pd.read_csv(
                    _CleanedText(text, self._clean, skipped + 1) if needs_cleaning else text,
                    sep=self._separator.replace(" ", "\t"),
                    decimal="." if self._separator == "," else self._decimal,
                    names=range(width),
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    index_col=False,
                    **(_AS_TEXT if self._as_text else {}),
                )
        except (pd.errors.ParserError, pd.errors.ParserWarning, OverflowError) as error:
            line = re.search(r"in line (\d+)", str(error))
            place = f", line {int(line[1]) + skipped}" if line else ""
            cause = "more cells than columns" if line else str(error).strip()
            raise InputError(
                f"{self.file}{place}: the rows do not match the header ({cause}). "
                "Name every column, and close every quotation mark."
            ) from error
        frame.index += skipped + 1
        for name in (name for name, dtype in frame.dtypes.items() if dtype.kind not in "fiu"):
            blank = [isinstance(cell, str) and not cell.strip() for cell in frame[name].unique()]
            if any(blank):
                frame[name] = frame[name].mask(frame[name].astype(str).str.strip() == "")
        return frame

    def _name_columns(self, names: Sequence[str]) -> None:
        cleaned = {i: column_name(name) for i, name in enumerate(names) if name}
        for extra in self._frame.columns[len(names) :]:
            self.reject(self._frame[extra].notna().to_numpy(), lambda _: TOO_MANY_CELLS)
        if len(cleaned) < self._frame.shape[1]:
            self._frame = self._frame[list(cleaned)]
        self._frame.columns = pd.Index(cleaned.values(), dtype=object)

    def __len__(self) -> int:
        return len(self._frame)

    @property
    def columns(self) -> list[str]:
        return list(self._frame.columns)

    def rows(self, kept: Bools) -> Self:
        table = copy.copy(self)
        table._frame = self._frame if kept.all() else self._frame[kept]
        return table

    def rename(self, names: dict[str, str]) -> None:
        if any(old != new for old, new in names.items()):
            self._frame = self._frame.rename(columns=names)

    def expect(self, *, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        """Refuses a missing column, and an unknown one, whose data would be lost."""
        known = {normalise_name(name): name for name in (*required, *optional)}
        self.rename({name: known.get(normalise_name(name), name) for name in self.columns})
        for name in self.columns:
            if name not in known.values():
                fix = suggest(name, known.values())
                raise InputError(f"{self.file}: unknown column '{name}'. {fix}")
        for name in required:
            if name not in self.columns:
                raise InputError(f"{self.file}: the column '{name}' is missing. Add it.")

    def cells(self, name: str) -> "pd.Series[str]":
        """Returns a column as parsed. It may hold numbers and NaN as well as text."""
        if self.columns.count(name) > 1:
            raise InputError(f"{self.file}: the column '{name}' appears twice. Remove one.")
        return self._frame[name]

    def words(self, name: str) -> list[str]:
        """Returns a column as trimmed text in lower case."""
        return [text.lower() for text in self.texts(name)]

    def texts(self, name: str) -> list[str]:
        """Returns a column as trimmed text, with '' where a cell or the column is absent."""
        if name not in self.columns:
            return [""] * len(self)
        cells = self.cells(name).tolist()
        return ["" if cell is None or cell != cell else str(cell).strip() for cell in cells]

    def numbers(self, name: str, *, complete: bool = False) -> Floats:
        """Returns a column as numbers, with NaN where a cell or the column is absent.

        A cell that is not a number is rejected. With `complete`, so is an empty cell.
        """
        if name not in self.columns:
            return np.full(len(self), np.nan)
        cells = self.cells(name)
        is_numeric = cells.dtype.kind in "fiu"
        values = cells.to_numpy(dtype=float) if is_numeric else self._parse_numbers(cells)
        if (bad := ~(np.abs(values) < 1e30)).any() and not complete:
            bad &= cells.notna().to_numpy()

        def message(row: int) -> str:
            found = "is empty" if pd.isna(cell := cells.iloc[row]) else f"is '{str(cell)[:40]}'"
            return f"{name} {found}. Write a number such as 1.25."

        self.reject(bad, message)
        return np.where(bad, np.nan, values) if bad.any() else values

    def _parse_numbers(self, cells: "pd.Series[str]") -> Floats:
        """Parses numbers that have spaces, the other decimal mark or thousands separators."""
        is_text = cells.map(lambda cell: isinstance(cell, str)).to_numpy(dtype=bool)
        text = cells.astype(str).str.strip().str.replace(_THOUSANDS_MARK, "", regex=True)
        text = text.str.normalize("NFKC")
        other = ",."[self._decimal == ","]
        marked = is_text & text.str.contains(other, regex=False).to_numpy(dtype=bool)
        if text[marked].str.fullmatch(_GROUPED.format(other, self._decimal)).all():
            text = text.mask(marked, text.str.replace(other, ""))
        return pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(dtype=float)

    @property
    def lines(self) -> list[int]:
        """Each row's line number in the file, counted from 1."""
        return list(self._frame.index)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.file}, line {self.lines[row]}: {message}")

    def reject(self, rows: Bools, message: Callable[[int], str]) -> None:
        """Refuses the first of these rows, if there is one."""
        if rows.any():
            row = int(rows.argmax())
            raise self.error(row, message(row))


class _CleanedText(io.TextIOBase):
    """Feeds pandas text whose lines have passed through `clean(first_line_number, lines)`."""

    def __init__(
        self, text: io.TextIOBase, clean: Callable[[int, list[str]], list[str]], first: int
    ) -> None:
        self._text, self._clean, self._number = text, clean, first

    def read(self, size: int | None = -1) -> str:
        if not (piece := "".join(self._text.readlines(2**20))):
            return ""
        lines = piece.replace("−", "-").removesuffix("\n").split("\n")
        if any(mark in piece for mark in PADDING):
            lines = [line.strip(PADDING).replace("\0", "\ufffd") for line in lines]
        if '"' in piece:
            join_broken_cells(lines)
        first, self._number = self._number, self._number + len(lines)
        return "\n".join(self._clean(first, lines)) + "\n"


def join_broken_cells(lines: list[str]) -> None:
    """Joins the few lines of a quoted note in place. A lone quotation mark joins nothing."""
    for first, last in pairwise([i for i, line in enumerate(lines) if line.count('"') % 2]):
        if last - first < 5 and re.search(r'(^|[,;\t|] *)"[^"]*$', lines[first]):
            whole = " ".join(lines[first : last + 1])
            lines[first : last + 1] = [whole] + [""] * (last - first)


def column_name(header: str) -> str:
    return " ".join(header.lower().split())


def with_units(names: Sequence[str], row: Sequence[str]) -> list[str]:
    """Adds the units from the row below to the names, as in 'time (ms)'."""
    units = [re.sub(r"^\((.*)\)$", r"\1", unit).strip("-[]") for unit in row] + [""] * len(names)
    return [
        f"{name} ({unit})" if name and unit and name[-1] not in ")]" else name
        for name, unit in zip(names, units, strict=False)
    ]


def could_be_units(row: list[str], names: Sequence[str]) -> bool:
    is_words = any(row) and not any(map(_STARTS_WITH_NUMBER.match, row))
    return is_words and len(row) > 1 and row != list(names)


def normalise_name(name: str) -> str:
    """Returns a name in lower case without spaces or punctuation, to compare spellings."""
    return re.sub(r"[\W_]", "", name.lower())


def _decimal_mark(rows: list[list[str]], has_fractions: bool) -> str:
    """Decides by cells such as 0,125 and 2.5, whose mark cannot separate thousands."""
    if not any("," in cell for row in rows for cell in row):
        return "."
    numbers = list(filter(None, (_NUMBER_WITH_MARK.fullmatch(c) for row in rows for c in row)))
    unambiguous = [n[1] for n in numbers if not re.fullmatch(_GROUPED.format(n[1], "_"), n[0])]
    marks = unambiguous or [n[1] for n in numbers if has_fractions]
    return "," if marks.count(",") > marks.count(".") else "."
