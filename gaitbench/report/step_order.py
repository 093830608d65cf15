"""Orders step detectors by F1 where that clearly differs, and otherwise by timing and sides.

Every rule here is monotone, so that a worse score on some trial never moves a method up. A t-test
is not monotone: one bad trial widens the spread, and could turn a clear loss into a tie.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.model import Floats
from gaitbench.report.categories import STEPS
from gaitbench.report.rows import with_penalties
from gaitbench.score.catalogue import usual_tolerance

_CLEAR_F1_GAP = 0.02  # a larger gap needs no test
_POOR_TIMING_MS = 60  # about half of a metronome's error
_Z_AT_5_PERCENT = 1.96
# These are small compared with real differences, so sides decide only between similar timings.
_NO_SIDE_MS, _WRONG_SIDE_MS = 2.0, 8.0


class StepOrder:
    """`rows` are the measured scores, and `ranked` are the same with their penalties."""

    def __init__(self, rows: pd.DataFrame, ranked: pd.DataFrame, without_lag: set[str]) -> None:
        self._rows, self._ranked = rows, ranked[ranked["metric"] == "f1"]
        self._f1 = _per_person(self._ranked)
        self._chances = rows[rows["metric"] == "chance_f1"].dropna(subset="value")
        self._without_lag = without_lag
        self.is_clearly_better = cache(self._is_clearly_better)

    def in_order(self, names: Sequence[str]) -> Iterator[str]:
        """Repeatedly takes the best-timed detector that no remaining one clearly beats."""
        rest = sorted(names, key=self._timing_ms) if len(names) > 1 else list(names)
        while rest:
            best = next(n for n in rest if not any(self.is_clearly_better(o, n) for o in rest))
            rest.remove(best)
            yield best

    def is_adequate(self, name: str) -> bool:
        return bool(self._f1[name].mean() >= STEPS.adequate) and name not in self.like_a_metronome

    @cached_property
    def at_chance(self) -> set[str]:
        """The detectors whose F1 on their answered trials is not clearly above a metronome's."""
        found = self._on_walks(self._rows[self._rows["metric"] == "f1"])
        return {
            name
            for name, chance in _per_person(self._chances).items()
            if name in found and not _is_clearly_higher(found[name], chance)
        }

    @cached_property
    def like_a_metronome(self) -> set[str]:
        """The detectors that beat a metronome neither in F1 nor in timing.

        In continuous brisk walking the chance F1 is near 1, and only timing tells a detector from a
        metronome. Penalties count here, so that no method escapes by failing.
        """
        chance = self._chances.groupby("subject")["value"].mean()
        return {
            name
            for name, found in self._on_walks(self._ranked).items()
            if not _is_clearly_higher(found, chance)
            and self._costs_ms.get(name, 0) >= _POOR_TIMING_MS
        }

    def _on_walks(self, rows: pd.DataFrame) -> dict[Any, "pd.Series[float]"]:
        return _per_person(rows[rows["trial"].isin(self._chances["trial"].unique())])

    @cached_property
    def _costs_ms(self) -> dict[Any, float]:
        """Each algorithm's mean timing error per true step, plus a penalty for the step's side."""
        rows, trial = self._rows, ["algorithm", "subject", "trial"]
        error_ms = with_penalties(rows, ["heel_strike_mae_ms"]).set_index(trial)["value"]
        found, sided, accuracy = (
            rows[rows["metric"] == name].set_index(trial)["value"].reindex(error_ms.index).fillna(0)
            for name in ("heel_strike_coverage", "side_coverage", "side_accuracy")
        )
        unsided = (found - sided).clip(lower=0)
        wrong_or_missed = 1 - unsided - sided * accuracy
        costs_ms = error_ms + _NO_SIDE_MS * unsided + _WRONG_SIDE_MS * wrong_or_missed
        return costs_ms.groupby(level=[0, 1]).mean().groupby(level=0).mean().to_dict()

    def _is_clearly_better(self, name: str, than: str) -> bool:
        if than in self.like_a_metronome and self.is_adequate(name):
            return True
        if name in self.like_a_metronome and self.is_adequate(than):
            return False
        return _is_clearly_higher(self._f1[name], self._f1[than])

    def _timing_ms(self, name: str) -> float:
        # An error with its constant lag removed must not beat one that includes the lag.
        lag_ms = _POOR_TIMING_MS * (name in self._without_lag)
        return round(self._costs_ms.get(name, math.inf) + lag_ms, 9)


def _per_person(rows: pd.DataFrame) -> dict[Any, "pd.Series[float]"]:
    """Each person's mean of one metric, keyed by algorithm."""
    means = rows.groupby(["subject", "algorithm"])["value"].mean().dropna().unstack()
    return {name: people.dropna() for name, people in means.items()}


def _is_clearly_higher(first: "pd.Series[float]", second: "pd.Series[float]") -> bool:
    """Compares two sets of per-person F1 scores."""
    gap, tolerance = first.mean() - second.mean(), usual_tolerance("f1")
    if not tolerance < gap <= _CLEAR_F1_GAP:
        return bool(gap > _CLEAR_F1_GAP)
    return _is_above_zero((first - second).dropna().to_numpy() - tolerance)


def _is_above_zero(values: Floats) -> bool:
    """Wilcoxon's signed-rank test, computed as the number of pairs whose sum is positive."""
    count, ordered = len(values), np.sort(values)
    positive_sums = (count - np.searchsorted(ordered, -ordered, side="right")).sum()
    statistic = (positive_sums + np.count_nonzero(ordered > 0)) / 2
    spread = math.sqrt(count * (count + 1) * (2 * count + 1) / 24)
    return bool(statistic - 0.5 - count * (count + 1) / 4 > _Z_AT_5_PERCENT * spread)
