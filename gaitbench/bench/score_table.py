"""Collects scores in little memory, and builds their table. See docs/reference/results.md."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import chain, count, product
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gaitbench.score.score import Score

SCORE_COLUMNS = [
    *("trial", "algorithm", "metric", "value", "reason", "group", "cell", "subject", "sites"),
    *("weight", "estimated", "true"),
]
_TEXTS, _NUMBERS = ("metric", "reason"), ("value", "weight", "estimated", "true")
LOST_COLUMNS = [name for name in SCORE_COLUMNS if name not in _NUMBERS]


class Scored(NamedTuple):
    """The columns that are the same for all scores of one algorithm on one trial."""

    trial: str
    algorithm: str
    group: str
    cell: str
    subject: str
    sites: str


class ScoreTable:
    """A row for each score. Strings are stored once, or they would take most of the memory."""

    def __init__(self) -> None:
        self._scored: list[Scored] = []
        self._extras: list[Mapping[str, Any]] = []
        self._counts: list[int] = []
        self._texts: dict[tuple[str, str], int] = defaultdict(count().__next__)
        self._text_rows, self._numbers = array("i"), array("d")

    def __len__(self) -> int:
        return len(self._text_rows)

    def add(
        self, scored: Scored, scores: Sequence[Score], extra: Mapping[str, Any] | None = None
    ) -> None:
        """Adds scores. `extra` holds more columns that describe the trial."""
        self._extras.append(extra or {})
        self._scored.append(scored)
        self._counts.append(len(scores))
        self._text_rows.extend(map(self._texts.__getitem__, map(attrgetter(*_TEXTS), scores)))
        numbers = chain.from_iterable(map(attrgetter(*_NUMBERS), scores))
        self._numbers.fromlist([math.nan if number is None else number for number in numbers])

    def to_frame(self, keep: Callable[[str, str, bool], bool] = lambda *_: True) -> pd.DataFrame:
        """Builds the table. `keep(algorithm, metric, has_value)` selects the rows."""
        scored = pd.DataFrame(self._scored, columns=Scored._fields).astype(str)
        texts = pd.DataFrame(list(self._texts), columns=_TEXTS).astype(str)
        numbers = np.asarray(self._numbers).reshape(-1, len(_NUMBERS))
        scored_rows = np.arange(len(scored)).repeat(self._counts)
        text_rows = np.asarray(self._text_rows)
        name_rows, names = pd.factorize(scored["algorithm"])
        wanted = [keep(*kind) for kind in product(names, texts["metric"], (False, True))]
        kept = np.array(wanted, dtype=bool).reshape(len(names), len(texts), 2)[
            name_rows[scored_rows], text_rows, np.isfinite(numbers[:, 0]).astype(np.int8)
        ]
        parts = [
            scored.take(scored_rows[kept]).reset_index(drop=True),
            texts.take(text_rows[kept]).reset_index(drop=True),
            pd.DataFrame(numbers[kept], columns=_NUMBERS),
        ]
        extras = pd.DataFrame(self._extras, index=scored.index)
        parts.append(extras.take(scored_rows[kept]).reset_index(drop=True))
        return pd.concat(parts, axis=1)[[*SCORE_COLUMNS, *extras.columns]]
