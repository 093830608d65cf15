"""Finds the rule under which a mistake is concentrated, and tests it on held-out people.

A rule is one branch of a regression tree of depth two. One person's steps are not independent, so
all standard errors come from a jackknife that leaves out one person at a time.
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

MIN_PEOPLE = 3  # in each half, both inside and outside a rule
_SHRINK_SE = 1.5  # standard errors subtracted from a contrast, so that a few outliers cannot win
# A threshold or a cell is the best of many choices, so it fits noise better than a category does.
_MULTIPLE_CHOICE_WEIGHT = 0.85
_SECOND_CONDITION_GAIN = 1.25  # the factor by which a second condition must raise the score
_FACTORS_TRIED, _CONDITIONS_TRIED = 14, 8
_NARROW_SHARE = 1 / 3  # a rule that covers less of the exposure is narrow
_FLOOR = 0.1  # this share of the overall rate is added to both rates, to avoid the log of zero


class Contrast(NamedTuple):
    """The rates inside and outside a rule. `people` is the smaller of the two groups' sizes."""

    inside: float
    outside: float
    t: float
    people: int

    @property
    def p_value(self) -> float:
        """From a one-sided t-test."""
        if self.people < MIN_PEOPLE or math.isnan(self.t):
            return 1.0
        return float(scipy.special.stdtr(self.people - 1, -self.t))


class Candidate(NamedTuple):
    """One condition of a factor, with its score."""

    score: float
    factor: Factor
    column: int

    @property
    def condition(self) -> Condition:
        return self.factor.conditions[self.column]


@dataclass(frozen=True, eq=False)
class Search:
    """The search for one kind of mistake.

    `trials` gives the trial of each row, and `people` the person of each trial. Rules are chosen on
    the `searched` rows, and the others are held out to test them.
    """

    rows: Rows
    factors: Sequence[Factor]
    trials: Ints
    people: Ints
    searched: Bools

    def best_rules(self, among: Bools) -> Iterator[tuple[Rule, Bools]]:
        """Yields the rules, best first, each with the rows where it holds.

        A second condition is added only if it is significant within the first, on held-out people.
        """
        held_out = among & ~self.searched
        for first in self.candidates(among, among):
            rule, holds = [first.condition], self.holds(first)
            is_promising = self.contrast(holds, held_out).p_value < 0.1
            others = self.candidates(among, among & holds) if is_promising else []
            if second := next((other for other in others if other.condition.narrows), None):
                narrower = self.holds(second)
                is_significant = self.contrast(narrower, held_out & holds).p_value < 0.01
                if is_significant and second.score > _SECOND_CONDITION_GAIN * first.score:
                    rule, holds = [*rule, second.condition], holds & narrower
            yield tuple(rule), holds

    def candidates(self, among: Bools, within: Bools) -> list[Candidate]:
        """The best condition of each factor, best first.

        A condition separates some of the rows `within` from the rest of the rows `among`. Its score
        is the sum of squares that this split explains, as in a regression tree.
        """
        among = among & self.searched
        if not self.rows.amount[rows := np.flatnonzero(among & within)].any():
            return []
        totals = [float(v[among].sum()) for v in self.rows[:2]]
        of_rows = [v[rows] for v in self.rows[:2]]
        of_trials: Any = [np.bincount(self.trials[rows], v, len(self.people)) for v in of_rows]
        tried: list[tuple[float, Factor, Ints, Ints, Any]] = []
        for factor in self.factors:
            bins = factor.bins if factor.of_trials else factor.bins[rows]
            values = of_trials if factor.of_trials else of_rows
            amounts, exposures = (np.bincount(bins, v, len(factor.meets)) for v in values)
            # Skip a number that is mostly unknown, such as a freeze's length. Any threshold on it
            # would really be testing whether it is known.
            if factor.has_thresholds and exposures[-1] > exposures.sum() / 2:
                continue
            gains = _gains(amounts @ factor.meets, exposures @ factor.meets, *totals)
            columns = np.argsort(-gains, kind="stable")[:_CONDITIONS_TRIED]
            tried.append((float(gains[columns[0]]), factor, columns, bins, values))
        # Standard errors are slow to compute, so only the most promising conditions get one.
        best = sorted(range(len(tried)), key=lambda at: -tried[at][0])[:_FACTORS_TRIED]
        count, found = self.people.max() + 1, []
        present = (person_totals := self._by_person(among))[1] > 0
        person_totals = [v[present, None] for v in person_totals]
        for _, factor, columns, bins, values in (tried[at] for at in sorted(best)):
            size = len(factor.meets)
            cells = (self.people if factor.of_trials else self._row_people[rows]) * size + bins
            binned: Any = [np.bincount(cells, v, count * size).reshape(count, size) for v in values]
            amount, exposure = (v[present] @ factor.meets[:, columns] for v in binned)
            _, _, t, people_count = _contrasts(amount, exposure, *person_totals)
            scores = _gains(amount.sum(axis=0), exposure.sum(axis=0), *totals)
            scores *= (1 - _SHRINK_SE / np.fmax(t, _SHRINK_SE)) ** 2 * (people_count >= MIN_PEOPLE)
            is_best_of_many = factor.has_thresholds or factor.conditions[0].key == "cell"
            if score := scores.max() * (_MULTIPLE_CHOICE_WEIGHT if is_best_of_many else 1):
                # If several thresholds split the rows equally well, the middle one is the safest.
                tied = np.sort(columns[scores >= 0.999999 * scores.max()])
                middle = int(tied[(len(tied) - 1) // 2])
                found.append(Candidate(float(f"{score:.6g}"), factor, middle))
        return sorted(found, key=lambda candidate: -candidate.score)

    def holds(self, candidate: Candidate) -> Bools:
        factor = candidate.factor
        holds = factor.meets[:, candidate.column][factor.bins]
        return holds[self.trials] if factor.of_trials else holds

    def contrast(self, holds: Bools, among: Bools) -> Contrast:
        parts = (*self._by_person(holds & among), *self._by_person(among))
        present = parts[3] > 0
        inside, outside, t, people = _contrasts(*(part[present, None] for part in parts))
        return Contrast(float(inside[0]), float(outside[0]), float(t[0]), int(people[0]))

    @cached_property
    def _row_people(self) -> Ints:
        return self.people[self.trials]

    def _by_person(self, chosen: Bools) -> list[Floats]:
        """Each person's amount and exposure in the chosen rows."""
        people, count = self._row_people, self.people.max() + 1
        return [np.bincount(people, v * chosen, count).astype(float) for v in self.rows[:2]]


def _gains(amount: Any, exposure: Any, all_amount: float, all_exposure: float) -> Floats:
    """For each rule, the sum of squares that it explains, or 0 if the rate is lower inside."""
    excess = np.maximum(amount - exposure * all_amount / all_exposure, 0)
    spread = (exposure * (all_exposure - exposure)).round(9)
    return np.asarray(excess**2 / np.where(spread > 0, spread, np.inf))


def _contrasts(
    amount: Floats, exposure: Floats, all_amount: Floats, all_exposure: Floats
) -> tuple[Floats, Floats, Floats, Ints]:
    """The fields of `Contrast`, from arrays with a row for each person and a column for each rule.

    A narrow rule is tested by the log of its rate ratio, which has power even with few people. A
    broad rule could include the few worst people by chance, so it is tested by the difference
    between the rates.
    """
    sides = ((amount, exposure), (all_amount - amount, (all_exposure - exposure).round(9)))
    count = max(len(amount), 1)
    is_narrow = exposure.sum(axis=0) < _NARROW_SHARE * all_exposure.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        floor = _FLOOR * all_amount.sum() / all_exposure.sum()

        def gap(inside: Floats, outside: Floats) -> Floats:
            log_ratio = np.log((inside + floor) / (outside + floor))
            return np.where(is_narrow, log_ratio, inside - outside)

        inside, outside = (a.sum(axis=0) / e.sum(axis=0) for a, e in sides)
        gaps = gap(*((a.sum(axis=0) - a) / (e.sum(axis=0) - e) for a, e in sides))
        variance = ((gaps - gaps.sum(axis=0) / count) ** 2).sum(axis=0) * (count - 1) / count
        t = gap(inside, outside) / np.maximum(np.sqrt(variance), 1e-9)
    return inside, outside, t, np.minimum(*((e > 0).sum(axis=0) for _, e in sides))
