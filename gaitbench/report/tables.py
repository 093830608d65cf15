"""A table of text that can be shown in a terminal or on a page."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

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
        numbers = len(self.headers) - self.text_columns
        body = tabulate(
            [
                [textwrap.fill(cell, widest) if widest else cell for cell in row]
                for row in self.rows
            ],
            headers=[textwrap.fill(h, 11, break_long_words=False) for h in self.headers],
            colalign=["left"] * self.text_columns + ["right"] * numbers if self.rows else None,
            disable_numparse=True,
        )
        return f"{self.title}\n{body}" if self.title else body


def number(value: float | None, decimals: int, *, signed: bool = False) -> str:
    if value is None or math.isnan(value):
        return UNDEFINED
    return f"{value:{'+' if signed else ''}z.{decimals}f}"
