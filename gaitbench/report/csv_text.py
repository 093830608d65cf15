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
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(frame.columns)
    for first in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame[first : first + _ROWS_AT_ONCE]
        writer.writerows(zip(*(_cells(column) for _, column in rows.items()), strict=True))
    return text.getvalue()


def _cells(column: "pd.Series[Any]") -> NDArray[np.object_]:
    """Each different value is formatted once, which is several times as fast as pandas' way."""
    if column.dtype == float:
        # By their bits, since -0.0 equals 0.0.
        codes, bits = pd.factorize(column.to_numpy().view(np.int64))
        cells = [f"{number:.9g}" for number in bits.view(float).tolist()]
    elif pd.api.types.is_string_dtype(column):
        codes, words = pd.factorize(column)
        cells = list(map(_as_text, words))
    else:
        codes, cells = np.arange(len(column)), list(map(_as_text, column))
    return np.array([*cells, ""], dtype=object)[np.where(column.isna(), -1, codes)]


def _as_text(value: object) -> str:
    return (
        f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else str(value)
    )
