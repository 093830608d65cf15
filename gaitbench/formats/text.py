"""The one place where bytes become text and text becomes tables."""

import codecs
import gzip
import io
import re
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gaitbench.model import Floats, InputError, suggest

_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """Decodes a file, gzipped or not: UTF-8, or whatever its byte-order mark declares."""
    try:
        raw = path.read_bytes()
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.decompress(raw)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({cause}).") from error
    marked = (name for mark, name in _MARKED_ENCODINGS.items() if raw.startswith(mark))
    try:
        text = raw.decode(next(marked, "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save it as UTF-8.") from error
    if "\0" in text:
        raise InputError(f"{path}: not UTF-8 text. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_head(path: Path) -> str:
    """The opening of a file, decoded leniently: enough to recognise its format."""
    try:
        with path.open("rb") as file:
            raw = file.read(2**16)
        if raw.startswith(b"\x1f\x8b"):
            raw = zlib.decompressobj(31).decompress(raw, 2**16)
    except (OSError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from error
    marked = (name for mark, name in _MARKED_ENCODINGS.items() if raw.startswith(mark))
    return raw.decode(next(marked, "utf-8-sig"), "replace").replace("\r", "\n")


class Table:
    """A delimited text file with a header row, whose errors name the file, line and column.

    Headers are trimmed and lower-cased, empty rows are dropped, and a decimal comma is
    understood where the comma is not the separator. If `header` matches at the start of a line,
    the titles and notes above that line are skipped.
    """

    def __init__(self, path: Path, *, header: str | None = None) -> None:
        self.path = path
        text = read_text(path).replace("−", "-")
        found = re.search(f"^(?:{header})", text, re.IGNORECASE | re.MULTILINE) if header else None
        body = text[found.start() if found else 0 :].lstrip("\n ")
        if not body.strip():
            raise InputError(f"{path}: the file is empty. It needs at least a header row.")
        header_line = text.count("\n", 0, len(text) - len(body)) + 1
        self._separator = max(",;\t", key=body.partition("\n")[0].count)
        frame = self._parse(body)
        frame.index += header_line + 1
        frame = frame.replace(r"^\s*$", np.nan, regex=True).dropna(how="all")
        frame.columns = pd.Index([str(name).strip().lower() for name in frame.columns])
        unnamed = frame.columns.str.startswith("unnamed:") & frame.isna().all().to_numpy()
        self._frame = frame.loc[:, ~unnamed]
        for name in self._frame.columns[self._frame.columns.duplicated()]:
            raise InputError(f"{path}: the column '{name}' appears twice. Remove one.")

    def _parse(self, body: str) -> pd.DataFrame:
        try:
            with warnings.catch_warnings():
                # pandas only warns when it cuts the extra cells off a row.
                warnings.simplefilter("error", pd.errors.ParserWarning)
                return pd.read_csv(
                    io.StringIO(body),
                    sep=self._separator,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    index_col=False,
                    low_memory=False,
                )
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            raise InputError(
                f"{self.path}: the rows do not match the header ({str(error).strip()}). "
                "The first line must name every column."
            ) from error

    def __len__(self) -> int:
        return len(self._frame)

    @property
    def columns(self) -> list[str]:
        return list(self._frame.columns)

    def expect(self, *, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        """Refuses a missing column, and an unknown one, whose data would go unread."""
        known = (*required, *optional)
        for name in self.columns:
            if name not in known:
                raise InputError(f"{self.path}: unknown column '{name}'. {suggest(name, known)}")
        for name in required:
            if name not in self.columns:
                raise InputError(f"{self.path}: the column '{name}' is missing. Add it.")

    def words(self, name: str) -> list[str]:
        """A column as trimmed lower-case text; '' where a cell or the column is absent."""
        if name not in self.columns:
            return [""] * len(self)
        return ["" if pd.isna(cell) else str(cell).strip().lower() for cell in self._frame[name]]

    def numbers(self, name: str, *, complete: bool = False) -> Floats:
        """A column as numbers; NaN where a cell or the column is absent, unless `complete`."""
        if name not in self.columns:
            return np.full(len(self), np.nan)
        cells = self._frame[name]
        spelled = cells
        if not pd.api.types.is_numeric_dtype(cells):
            spelled = cells.astype(str).str.strip()
            if self._separator != ",":
                spelled = spelled.str.replace(",", ".")
        values = pd.to_numeric(spelled, errors="coerce").to_numpy(dtype=float)
        bad = ~np.isfinite(values) & (complete | cells.notna().to_numpy())
        for row in np.flatnonzero(bad)[:1]:
            cell = cells.iloc[row]
            found = "is empty" if pd.isna(cell) else f"is '{cell}'"
            raise self.error(int(row), f"{name} {found}. Write a number such as 1.25.")
        return values

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self._frame.index[row]}: {message}")
