"""Tables of results as CSV."""

import csv
import io
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 10_000


def to_csv(frame: pd.DataFrame) -> str:
    """The frame as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(frame.columns)
    for first in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame[first : first + _ROWS_AT_ONCE]
        writer.writerows(zip(*(_cells(column) for _, column in rows.items()), strict=True))
    return text.getvalue()


def _cells(column: "pd.Series[Any]") -> NDArray[np.object_]:
    """Formats each distinct value only once, which is several times as fast as pandas."""
    if column.dtype == float:
        # Floats are grouped by their bits, because -0.0 equals 0.0 but prints differently.
        codes, bits = pd.factorize(column.to_numpy().view(np.int64))
        cells = [f"{number:.9g}" for number in bits.view(float).tolist()]
    elif pd.api.types.is_string_dtype(column):
        codes, words = pd.factorize(column)
        cells = list(map(_as_text, words))
    else:
        codes, cells = np.arange(len(column)), list(map(_as_text, column))
    return np.array([*cells, ""], dtype=object)[np.where(column.isna(), -1, codes)]


def _as_text(value: object) -> str:
    is_formula = isinstance(value, str) and value.startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else str(value)
