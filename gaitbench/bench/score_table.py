"""Collects scores compactly, and makes the table of them. docs/metrics.md has the columns."""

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
_WORDS, _NUMBERS = ("metric", "reason"), ("value", "weight", "estimated", "true")
LOST_COLUMNS = [name for name in SCORE_COLUMNS if name not in _NUMBERS]


class Scored(NamedTuple):
    """What some scores are of."""

    trial: str
    algorithm: str
    group: str
    cell: str
    subject: str
    sites: str


class ScoreTable:
    """A row for each score. Words are held once, since they would be most of a run's memory."""

    def __init__(self) -> None:
        self._scored: list[Scored] = []
        self._abouts: list[Mapping[str, Any]] = []
        self._counts: list[int] = []
        self._words: dict[tuple[str, str], int] = defaultdict(count().__next__)
        self._word_rows, self._numbers = array("i"), array("d")

    def __len__(self) -> int:
        return len(self._word_rows)

    def add(
        self, scored: Scored, scores: Sequence[Score], about: Mapping[str, Any] | None = None
    ) -> None:
        """`about` holds further columns, which describe the trial."""
        self._abouts.append(about or {})
        self._scored.append(scored)
        self._counts.append(len(scores))
        self._word_rows.extend(map(self._words.__getitem__, map(attrgetter(*_WORDS), scores)))
        numbers = chain.from_iterable(map(attrgetter(*_NUMBERS), scores))
        self._numbers.fromlist([math.nan if number is None else number for number in numbers])

    def to_frame(self, keep: Callable[[str, str, bool], bool] = lambda *_: True) -> pd.DataFrame:
        """`keep` is told a row's algorithm and metric, and whether it has a value."""
        scored = pd.DataFrame(self._scored, columns=Scored._fields).astype(str)
        words = pd.DataFrame(list(self._words), columns=_WORDS).astype(str)
        numbers = np.asarray(self._numbers).reshape(-1, len(_NUMBERS))
        scored_rows = np.arange(len(scored)).repeat(self._counts)
        word_rows = np.asarray(self._word_rows)
        name_rows, names = pd.factorize(scored["algorithm"])
        wanted = [keep(*kind) for kind in product(names, words["metric"], (False, True))]
        kept = np.array(wanted, dtype=bool).reshape(len(names), len(words), 2)[
            name_rows[scored_rows], word_rows, np.isfinite(numbers[:, 0]).astype(np.int8)
        ]
        parts = [
            scored.take(scored_rows[kept]).reset_index(drop=True),
            words.take(word_rows[kept]).reset_index(drop=True),
            pd.DataFrame(numbers[kept], columns=_NUMBERS),
        ]
        abouts = pd.DataFrame(self._abouts, index=scored.index)
        parts.append(abouts.take(scored_rows[kept]).reset_index(drop=True))
        return pd.concat(parts, axis=1)[[*SCORE_COLUMNS, *abouts.columns]]


def nothing_lost() -> pd.DataFrame:
    return pd.DataFrame(columns=LOST_COLUMNS).astype(str)
