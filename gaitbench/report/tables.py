"""A table of text that can be shown in a terminal or on a page."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

from tabulate import tabulate

UNDEFINED = "-"


@dataclass(frozen=True)
class Table:
    """The first `text_columns` hold words, and the others numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1

    def to_text(self, *, widest: int | None = None) -> str:
        """Cells are wrapped at `widest` characters."""
        body = tabulate(
            [
                [textwrap.fill(cell, widest) if widest else cell for cell in row]
                for row in self.rows
            ],
            headers=[textwrap.fill(h, 11, break_long_words=False) for h in self.headers],
            colalign=self._alignments,
            disable_numparse=True,
        )
        return f"{self.title}\n{body}" if self.title else body

    def to_markdown(self) -> str:
        headers, *rows = (list(map(escape_markdown, row)) for row in (self.headers, *self.rows))
        body = tabulate(rows, headers, "pipe", colalign=self._alignments, disable_numparse=True)
        return f"### {escape_markdown(self.title)}\n\n{body}"

    def to_latex(self) -> str:
        """A `tabular` for the booktabs package, under its title as a comment."""
        headers, *rows = (list(map(printable, row)) for row in (self.headers, *self.rows))
        body = tabulate(
            rows, headers, "latex_booktabs", colalign=self._alignments, disable_numparse=True
        )
        # At the start of a row, these would be read as arguments of the line break before them.
        body = re.sub(r"(?m)^( *)(?=[\[*])", r"\1{}", body).replace("|", r"\textbar{}")
        return f"% {printable(self.title)}\n{body}"

    def without_empty_columns(self) -> "Table | None":
        """None if no figure is left."""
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

    @property
    def _alignments(self) -> list[str] | None:
        numbers = len(self.headers) - self.text_columns
        return ["left"] * self.text_columns + ["right"] * numbers if self.rows else None


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def escape_markdown(text: str) -> str:
    """Markdown reads an entity as plain text, in a table or out of one."""
    markup = r"[\\`*\[\]<>|&#~$@!]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(markup, lambda found: f"&#{ord(found[0])};", printable(text))


def number(value: float | None, decimals: int, *, signed: bool = False) -> str:
    if value is None or math.isnan(value):
        return UNDEFINED
    return f"{value:{'+' if signed else ''}z.{decimals}f}"


def p_label(p_value: float) -> str:
    return "<0.001" if p_value < 0.001 else number(p_value, 3)


def shortened(text: str, width: int) -> str:
    """Cut in the middle, since names often differ only at their ends."""
    return text if len(text) <= width else f"{text[: (width - 1) // 2]}…{text[-(width // 2) :]}"
