"""Collects scores compactly, and makes the table of them. docs/metrics.md has the columns."""

import math
from array import array
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gaitbench.score.score import Score

SCORE_COLUMNS = [
    *("trial", "algorithm", "metric", "value", "reason", "group", "cell", "subject", "sites"),
    *("weight", "estimated", "true"),
]
_NUMBERS = ("value", "weight", "estimated", "true")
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
        self._counts: list[int] = []
        self._words: dict[tuple[str, str, str, bool], int] = {}
        self._word_rows, self._numbers = array("i"), array("d")

    def __len__(self) -> int:
        return len(self._word_rows)

    def add(self, scored: Scored, scores: Iterable[Score]) -> None:
        before, words = len(self), self._words
        for score in scores:
            kind = scored.algorithm, score.metric, score.reason, score.value is not None
            self._word_rows.append(words.setdefault(kind, len(words)))
            self._numbers.extend(
                (
                    math.nan if score.value is None else score.value,
                    score.weight,
                    math.nan if score.estimated is None else score.estimated,
                    math.nan if score.true is None else score.true,
                )
            )
        self._scored.append(scored)
        self._counts.append(len(self) - before)

    def to_frame(self, keep: Callable[[str, str, bool], bool] = lambda *_: True) -> pd.DataFrame:
        """`keep` is told a row's algorithm and metric, and whether it has a value."""
        wanted = [keep(name, metric, has_value) for name, metric, _, has_value in self._words]
        word_rows = np.asarray(self._word_rows)
        kept = np.array(wanted, dtype=bool)[word_rows]
        scored = pd.DataFrame(self._scored, columns=Scored._fields).astype(str)
        words = pd.DataFrame([w[1:3] for w in self._words], columns=["metric", "reason"]).astype(
            str
        )
        numbers = np.asarray(self._numbers).reshape(-1, len(_NUMBERS))
        parts = [
            scored.take(np.arange(len(scored)).repeat(self._counts)[kept]).reset_index(drop=True),
            words.take(word_rows[kept]).reset_index(drop=True),
            pd.DataFrame(numbers[kept], columns=_NUMBERS),
        ]
        return pd.concat(parts, axis=1)[SCORE_COLUMNS]


def nothing_lost() -> pd.DataFrame:
    return pd.DataFrame(columns=LOST_COLUMNS).astype(str)
