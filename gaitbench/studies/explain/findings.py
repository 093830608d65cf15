"""Finds the patterns in each kind of mistake, and ranks them by their impact."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gaitbench.model import Bools, Floats
from gaitbench.studies.explain.conditions import Condition, Rule, step_factors, trial_factors
from gaitbench.studies.explain.evidence import Evidence
from gaitbench.studies.explain.mistakes import MISTAKES, Mistake, Rows
from gaitbench.studies.explain.search import MIN_PEOPLE, Contrast, Search

# The significance level of a whole run. With many people it can be lower, which leaves a margin
# for rates that differ widely between people.
_ALPHA_WITH_FEW, _ALPHA_WITH_MANY = 0.025, 0.005
_FEW_PEOPLE = 40
# A weighted Bonferroni correction divides that level between the kinds of mistake, by their impact,
# and then in these shares between the best rules of each search.
_ALPHA_SHARES = (0.7, 0.2, 0.1)
_MIN_RATE_RATIO = 2  # of the rate under a rule to the rate elsewhere
_MIN_EXCESS_SHARE = 0.1  # of all mistakes of a kind, which a rule must account for
_MIN_BIAS_SHARE = 0.4  # of an error, which a constant correction must remove to be called a bias
_SIGNED_SHARE = 0.75  # of the impact, which one direction of an error needs in order to be named
# In the ranking, the weights of mistakes without a pattern and of errors without a bias.
_UNEXPLAINED_WEIGHT, _SCATTER_WEIGHT = 0.25, 0.05
_CONFOUNDER_SHARE = 0.3
_ROUNDING = 1e-6


class Tally(NamedTuple):
    """The sums of `Rows` over some of the rows."""

    amount: float
    exposure: float
    signed: float

    @property
    def rate(self) -> float:
        return self.amount / self.exposure

    @staticmethod
    def of(rows: Rows, chosen: Bools) -> "Tally":
        return Tally(*(float(column[chosen].sum()) for column in rows))


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A kind of mistake, and where it is concentrated.

    Attributes:
        rule: The conditions under which the mistake is more common. Empty if there is no pattern.
        sign: 1 or -1 for an error in one direction, and otherwise 0.
        inside: The totals where the rule holds.
        outside: The totals elsewhere.
        share: The share of all such mistakes that occur where the rule holds.
        impact: The mistakes in excess of the rate elsewhere, converted to missed steps.
        held_out: The test of the rule on the people who were not searched.
        excluding: The rule of an earlier finding, whose rows are left out of these totals.
        confounder: Looks for a condition that seems to matter only because it occurs with the rule.
        unconfirmed: A possible pattern that would need more people to be confirmed.
    """

    mistake: Mistake = field(repr=False)
    rule: Rule = ()
    sign: int = 0
    inside: Tally
    outside: Tally | None = None
    share: float = 1.0
    impact: float
    held_out: Contrast | None = None
    excluding: Rule = ()
    confounder: Callable[[], tuple[Condition, Contrast] | None] = lambda: None
    unconfirmed: tuple[Condition, Contrast] | None = None

    @property
    def everywhere(self) -> "Finding":
        """The same mistake without the rule, to measure it over whole trials."""
        return replace(self, rule=())

    def holds(self, evidence: Evidence) -> Bools:
        """For each row of the mistake's table, whether it meets all conditions of the rule."""
        table = evidence.tables[self.mistake.level]
        holds = np.ones(len(table.get("trial", ())), dtype=bool)
        for condition in self.rule if table else ():
            key = condition.key
            values = table[key] if key in table else evidence.settings[key][table["trial"]]
            holds &= condition.met_by(values)
        return holds

    def tally(self, evidence: Evidence) -> Tally:
        return Tally.of(self.mistake.rows(evidence, self.sign), self.holds(evidence))

    def by_trial(self, evidence: Evidence) -> tuple[Floats, Floats]:
        """Each trial's amount of this mistake, and its exposure, where the rule holds."""
        rows, holds = self.mistake.rows(evidence, self.sign), self.holds(evidence)
        trials = evidence.tables[self.mistake.level].get("trial", np.arange(0))
        amount, exposure = (np.bincount(trials, v * holds, len(evidence.tasks)) for v in rows[:2])
        return amount.astype(float), exposure.astype(float)


def searched_people(evidence: Evidence) -> Bools:
    """For each trial, whether its person is in the half that is searched, not held out."""
    count = evidence.people.max() + 1
    if count < 2 * MIN_PEOPLE:
        return np.ones(len(evidence.people), dtype=bool)
    return np.asarray(np.random.default_rng(0).permutation(count) < count / 2)[evidence.people]


def find_all(evidence: Evidence) -> list[Finding]:
    """The findings, by falling impact.

    Each kind of mistake that can be judged gets at least one. Failures get one only if they occur.
    """
    judged = [
        (mistake, rows)
        for mistake in MISTAKES
        if (rows := mistake.rows(evidence)).exposure.any()
        and (mistake.metric != "failed" or rows.amount.any())
    ]
    total_impact = sum(_impact(mistake, rows) for mistake, rows in judged)
    searched, are_few = searched_people(evidence), evidence.people.max() < _FEW_PEOPLE
    total_alpha = _ALPHA_WITH_FEW if are_few else _ALPHA_WITH_MANY
    of_trials = list(trial_factors(evidence))
    factors_of = cache(lambda level: [*step_factors(evidence.tables[level]), *of_trials])
    findings: list[Finding] = []
    for mistake, rows in judged:
        trials = evidence.tables[mistake.level]["trial"]
        search = Search(rows, factors_of(mistake.level), trials, evidence.people, searched[trials])
        signs = (0, 1, -1) if mistake.directions else (0,)
        by_sign = []
        if rows.amount.sum() > _ROUNDING * rows.exposure.sum():
            alpha = total_alpha * _impact(mistake, rows) / total_impact / len(signs)
            for sign in signs:
                signed = replace(search, rows=mistake.rows(evidence, sign))
                by_sign.append(_patterns(mistake, signed, sign, alpha))
        patterns = max(filter(None, by_sign), key=_preference, default=[])
        overall = _overall(mistake, rows)
        if not patterns and are_few:
            overall = replace(overall, unconfirmed=_unconfirmed_pattern(search))
        findings += [*patterns, overall] if overall.sign or not patterns else patterns
    return sorted(findings, key=lambda finding: -finding.impact)


def _impact(mistake: Mistake, rows: Rows) -> float:
    return float(rows.amount.sum()) / mistake.per_missed_step


def _preference(patterns: list[Finding]) -> float:
    return patterns[0].impact / (_SIGNED_SHARE if patterns[0].sign else 1)


def _overall(mistake: Mistake, rows: Rows) -> Finding:
    """The finding for a mistake without a rule. An error that is mostly bias gets a sign."""
    judged = rows.exposure > 0
    whole = Tally.of(rows, judged)
    if not mistake.directions:
        impact = _impact(mistake, rows) * _UNEXPLAINED_WEIGHT
        return Finding(mistake=mistake, inside=whole, impact=impact)
    bias = float(np.median(rows.signed[judged] / rows.exposure[judged]))
    removable = whole.amount - float(np.abs(rows.signed - bias * rows.exposure).sum())
    if removable > max(_MIN_BIAS_SHARE * whole.amount, _ROUNDING * whole.exposure):
        impact = removable / mistake.per_missed_step
        return Finding(mistake=mistake, sign=int(np.sign(bias)), inside=whole, impact=impact)
    return Finding(mistake=mistake, inside=whole, impact=_impact(mistake, rows) * _SCATTER_WEIGHT)


def _patterns(mistake: Mistake, search: Search, sign: int, alpha: float) -> list[Finding]:
    """The strongest confirmed pattern, and then the strongest one in the remaining rows."""
    total = float(search.rows.amount.sum())

    def strongest(among: Bools, excluding: Rule) -> tuple[Finding, Bools] | None:
        for share, (rule, holds) in zip(_ALPHA_SHARES, search.best_rules(among), strict=False):
            held_out = search.contrast(holds, among & ~search.searched)
            inside, outside = (Tally.of(search.rows, among & side) for side in (holds, ~holds))
            here, there = (
                max(sign * t.signed / t.exposure, 0) if sign else t.rate for t in (inside, outside)
            )
            # The margin keeps a broad rule with a weak contrast from outranking a sharp one.
            floor = max(mistake.scale_rate(there, 1.5), mistake.negligible)
            if (
                held_out.p_value < share * alpha
                and here > floor
                and here >= mistake.scale_rate(there, _MIN_RATE_RATIO)
                and (here - there) * inside.exposure >= _MIN_EXCESS_SHARE * total
            ):
                return Finding(
                    mistake=mistake,
                    rule=rule,
                    sign=sign,
                    inside=inside,
                    outside=outside,
                    share=inside.amount / total,
                    impact=(here - floor) * inside.exposure / mistake.per_missed_step,
                    held_out=held_out,
                    excluding=excluding,
                    confounder=partial(_confounder, search, rule, holds, among),
                ), among & ~holds
        return None

    if not (first := strongest(search.rows.exposure > 0, ())):
        return []
    main, remaining = first
    second = strongest(remaining, main.rule)
    return [main, second[0]] if second else [main]


def _unconfirmed_pattern(search: Search) -> tuple[Condition, Contrast] | None:
    """The best condition when all people are searched, so that none are left to confirm it."""
    judged = search.rows.exposure > 0
    if candidates := replace(search, searched=judged).candidates(judged, judged):
        contrast = search.contrast(search.holds(candidates[0]), judged)
        if contrast.inside >= _MIN_RATE_RATIO * contrast.outside and contrast.p_value < 0.01:
            return candidates[0].condition, contrast
    return None


def _confounder(
    search: Search, rule: Rule, holds: Bools, among: Bools
) -> tuple[Condition, Contrast] | None:
    """The best other condition that loses most of its effect when the rule's rows are left out."""
    ranked, rule_keys = search.candidates(among, among), {condition.key for condition in rule}
    for other in ranked:
        if other.score <= _CONFOUNDER_SHARE * ranked[0].score or other.condition.key in rule_keys:
            continue
        its_rows = search.holds(other)
        full, rest = search.contrast(its_rows, among), search.contrast(its_rows, among & ~holds)
        kept = (rest.inside - rest.outside) / max(full.inside - full.outside, _ROUNDING)
        if full.p_value < 0.001 and rest.people >= 2 * MIN_PEOPLE and kept < _CONFOUNDER_SHARE:
            return other.condition, rest
    return None
