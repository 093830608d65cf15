"""Finds the rule under which a mistake gathers, and tests it on people whom it did not search.

A rule is one branch of a regression tree of depth two. A person's steps are alike, so every
standard error is a jackknife's that leaves out one person at a time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from gaitbench.model import Bools, Floats, Ints
from gaitbench.studies.explain.conditions import Condition, Factor, Rule
from gaitbench.studies.explain.mistakes import Rows

FEWEST_PEOPLE = 3  # in each half, on each side of a rule
_CAUTION = 1.5  # standard errors taken off a contrast, so that a few odd people cannot win
_HANDICAP = 0.85  # a threshold or a cell is the best of many, and so fits noise better than a word
_DEEPER_GAIN = 1.25  # what a second condition must make of the first one's score
_FACTORS_TRIED, _CONDITIONS_TRIED = 14, 8
_NARROW_SHARE = 1 / 3
_FLOOR = 0.1  # of the overall rate, added to both rates so that a rate of zero has a log


class Contrast(NamedTuple):
    """The rates inside a rule and outside it. `people` is the smaller of their two numbers."""

    inside: float
    outside: float
    t: float
    people: int

    @property
    def p_value(self) -> float:
        """Of a one-sided t-test."""
        if self.people < FEWEST_PEOPLE or math.isnan(self.t):
            return 1.0
        return float(scipy.special.stdtr(self.people - 1, -self.t))


class Candidate(NamedTuple):
    score: float
    factor: Factor
    column: int

    @property
    def condition(self) -> Condition:
        return self.factor.conditions[self.column]


@dataclass(frozen=True, eq=False)
class Search:
    """`trials` has each row's trial, and `people` each trial's person. Only `searched` rows are."""

    rows: Rows
    factors: Sequence[Factor]
    trials: Ints
    people: Ints
    searched: Bools

    def best_rules(self, among: Bools) -> Iterator[tuple[Rule, Bools]]:
        """Each with the rows where it holds, the best first.

        A second condition must hold its own within the first, on the people not searched.
        """
        unseen = among & ~self.searched
        for first in self.candidates(among, among):
            rule, holds = [first.condition], self.holds(first)
            is_promising = self.contrast(holds, unseen).p_value < 0.1
            seconds = self.candidates(among, among & holds) if is_promising else []
            for second in [own for own in seconds if own.condition.narrows][:1]:
                adds = self.contrast(narrower := self.holds(second), unseen & holds).p_value < 0.01
                if adds and second.score > _DEEPER_GAIN * first.score:
                    rule, holds = [*rule, second.condition], holds & narrower
            yield tuple(rule), holds

    def candidates(self, among: Bools, within: Bools) -> list[Candidate]:
        """Each factor's best condition, best first. It sets a part of `within` against the rest.

        The score is the sum of squares that the split explains, as in a regression tree.
        """
        among = among & self.searched
        if not self.rows.amount[rows := np.flatnonzero(among & within)].any():
            return []
        totals = [float(own[among].sum()) for own in self.rows[:2]]
        of_rows = [own[rows] for own in self.rows[:2]]
        of_trials: Any = [np.bincount(self.trials[rows], own, len(self.people)) for own in of_rows]
        tried: list[tuple[float, Factor, Ints, Ints, Any]] = []
        for factor in self.factors:
            bins, values = (
                (factor.bins, of_trials) if factor.of_trials else (factor.bins[rows], of_rows)
            )
            amounts, exposures = (np.bincount(bins, own, len(factor.meets)) for own in values)
            if factor.has_thresholds and exposures[-1] > exposures.sum() / 2:
                continue  # mostly unknown, as a freeze's length is: to be known would pass for it
            gains = _gains(amounts @ factor.meets, exposures @ factor.meets, *totals)
            columns = np.argsort(-gains, kind="stable")[:_CONDITIONS_TRIED]
            tried.append((float(gains[columns[0]]), factor, columns, bins, values))
        # Standard errors take long, so only the most promising conditions get one.
        best = sorted(range(len(tried)), key=lambda at: -tried[at][0])[:_FACTORS_TRIED]
        count, found = self.people.max() + 1, []
        present = (wholes := self._by_person(among))[1] > 0
        wholes = [own[present, None] for own in wholes]
        for _, factor, columns, bins, values in (tried[at] for at in sorted(best)):
            size = len(factor.meets)
            cells = (self.people if factor.of_trials else self._row_people[rows]) * size + bins
            binned: Any = [np.bincount(cells, v, count * size).reshape(count, size) for v in values]
            amount, exposure = (own[present] @ factor.meets[:, columns] for own in binned)
            _, _, t, fewest = _contrasts(amount, exposure, *wholes)
            scores = _gains(amount.sum(axis=0), exposure.sum(axis=0), *totals)
            scores *= (1 - _CAUTION / np.fmax(t, _CAUTION)) ** 2 * (fewest >= FEWEST_PEOPLE)
            is_loose = factor.has_thresholds or factor.conditions[0].key == "cell"
            if score := scores.max() * (_HANDICAP if is_loose else 1):
                # Of thresholds that part the searched people alike, the middle one is the safest.
                tied = np.sort(columns[scores >= 0.999999 * scores.max()])
                found.append(
                    Candidate(float(f"{score:.6g}"), factor, int(tied[(len(tied) - 1) // 2]))
                )
        return sorted(found, key=lambda own: -own.score)

    def holds(self, candidate: Candidate) -> Bools:
        factor = candidate.factor
        holds = factor.meets[:, candidate.column][factor.bins]
        return holds[self.trials] if factor.of_trials else holds

    def contrast(self, holds: Bools, among: Bools) -> Contrast:
        parts = (*self._by_person(holds & among), *self._by_person(among))
        present = parts[3] > 0
        inside, outside, t, people = _contrasts(*(own[present, None] for own in parts))
        return Contrast(float(inside[0]), float(outside[0]), float(t[0]), int(people[0]))

    @cached_property
    def _row_people(self) -> Ints:
        return self.people[self.trials]

    def _by_person(self, chosen: Bools) -> list[Floats]:
        count = self.people.max() + 1
        return [
            np.bincount(self._row_people, v * chosen, count).astype(float) for v in self.rows[:2]
        ]


def _gains(amount: Any, exposure: Any, all_amount: float, all_exposure: float) -> Floats:
    """For each rule, the sum of squares that it explains; 0 unless the rate is higher inside."""
    excess = np.maximum(amount - exposure * all_amount / all_exposure, 0)
    spread = (exposure * (all_exposure - exposure)).round(9)
    return np.asarray(excess**2 / np.where(spread > 0, spread, np.inf))


def _contrasts(
    amount: Floats, exposure: Floats, all_amount: Floats, all_exposure: Floats
) -> tuple[Floats, Floats, Floats, Ints]:
    """As `Contrast`, from a row for each person and a column for each rule.

    A narrow rule is tested by the log of its rate ratio, which has power with few people. A broad
    one could hold the few bad people by luck, and so is tested by the difference of the rates.
    """
    sides = ((amount, exposure), (all_amount - amount, (all_exposure - exposure).round(9)))
    count = max(len(amount), 1)
    is_narrow = exposure.sum(axis=0) < _NARROW_SHARE * all_exposure.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        floor = _FLOOR * all_amount.sum() / all_exposure.sum()

        def gap(inside: Floats, outside: Floats) -> Floats:
            return np.where(
                is_narrow, np.log((inside + floor) / (outside + floor)), inside - outside
            )

        inside, outside = (a.sum(axis=0) / e.sum(axis=0) for a, e in sides)
        gaps = gap(*((a.sum(axis=0) - a) / (e.sum(axis=0) - e) for a, e in sides))
        variance = ((gaps - gaps.sum(axis=0) / count) ** 2).sum(axis=0) * (count - 1) / count
        t = gap(inside, outside) / np.maximum(np.sqrt(variance), 1e-9)
    return inside, outside, t, np.minimum(*((e > 0).sum(axis=0) for _, e in sides))
