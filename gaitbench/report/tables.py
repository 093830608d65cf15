"""Text for people to read: tables for a terminal, a page, Markdown or LaTeX, and wrapped lines."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

from tabulate import tabulate

UNDEFINED = "-"
WIDTH = 100


@dataclass(frozen=True)
class Table:
    """The first `text_columns` columns hold words and align left. The others hold numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1

    def to_text(self, *, widest: int | None = None) -> str:
        """Cells are wrapped at `widest` characters."""
        headers = [textwrap.fill(header, 11, break_long_words=False) for header in self.headers]
        rows = [[textwrap.fill(c, widest) if widest else c for c in row] for row in self.rows]
        body = self._tabulate(headers, rows, "simple")
        return f"{self.title}\n{body}" if self.title else body

    def to_markdown(self) -> str:
        headers, *rows = (list(map(escape_markdown, row)) for row in (self.headers, *self.rows))
        body = self._tabulate(headers, rows, "pipe")
        return f"### {escape_markdown(self.title)}\n\n{body}"

    def to_latex(self) -> str:
        """A `tabular` for the booktabs package, with the title as a comment above it."""
        headers, *rows = (list(map(printable, row)) for row in (self.headers, *self.rows))
        body = self._tabulate(headers, rows, "latex_booktabs")
        # LaTeX would read [ or * at the start of a row as an argument of the line break before it.
        body = re.sub(r"(?m)^( *)(?=[\[*])", r"\1{}", body).replace("|", r"\textbar{}")
        return f"% {printable(self.title)}\n{body}"

    def without_empty_columns(self) -> "Table | None":
        """Drops the columns that have no number. Returns None if no number is left."""
        filled = [
            column < self.text_columns
            or any(row[column] not in ("", UNDEFINED) for row in self.rows)
            for column in range(len(self.headers))
        ]
        if not self.rows or (sum(filled) == self.text_columns < len(filled)):
            return None
        headers, *rows = (list(compress(row, filled)) for row in (self.headers, *self.rows))
        return replace(self, headers=headers, rows=rows)

    def titled(self, title: str) -> "Table":
        return replace(self, title=title)

    def _tabulate(self, headers: list[str], rows: list[list[str]], style: str) -> str:
        align = ["left"] * self.text_columns + ["right"] * (len(headers) - self.text_columns)
        return tabulate(
            rows, headers, style, colalign=align if rows else None, disable_numparse=True
        )


def printable(text: str) -> str:
    """Replaces line breaks and other control characters with spaces."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def escape_markdown(text: str) -> str:
    """Replaces markup with HTML entities, which Markdown shows as text even inside a table."""
    markup = r"[\\`*\[\]<>|&#~$@!]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(markup, lambda found: f"&#{ord(found[0])};", printable(text))


def number(value: float | None, decimals: int, *, signed: bool = False) -> str:
    if value is None or math.isnan(value):
        return UNDEFINED
    return f"{value:{'+' if signed else ''}z.{decimals}f}"


def p_label(p_value: float) -> str:
    return "<0.001" if p_value < 0.001 else number(p_value, 3)


def shortened(text: str, width: int) -> str:
    """Cuts text in the middle, because names often differ only at their ends."""
    return text if len(text) <= width else f"{text[: (width - 1) // 2]}…{text[-(width // 2) :]}"


def fill_phrases(phrases: Sequence[str], *, indent: int, hanging: int = 0) -> list[str]:
    """Fills lines with whole phrases. A phrase is broken only if it is longer than a line."""
    lines: list[str] = []
    for phrase in map(printable, phrases):
        if lines and len(lines[-1]) + 1 + len(phrase) <= WIDTH:
            lines[-1] += f" {phrase}"
        else:
            margin = " " * (indent + hanging * bool(lines))
            lines += _wrapper(margin, " " * (indent + hanging)).wrap(phrase)
    return lines


def wrapped(text: str, *, max_lines: int | None = None) -> list[str]:
    """Wraps the text with a hanging indent, and cuts it off after `max_lines`."""
    wrapper = _wrapper("", "  ")
    wrapper.max_lines, wrapper.break_long_words = max_lines, max_lines is not None
    return wrapper.wrap(printable(text))


def _wrapper(first_margin: str, margin: str) -> textwrap.TextWrapper:
    return textwrap.TextWrapper(
        WIDTH, first_margin, margin, break_on_hyphens=False, break_long_words=False
    )
