"""What can be said of each kind of mistake, from the most harmful down."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gaitbench.model import Bools, Floats
from gaitbench.studies.explain.conditions import (
    Condition,
    Rule,
    rule_holds,
    step_factors,
    trial_factors,
)
from gaitbench.studies.explain.evidence import Evidence
from gaitbench.studies.explain.mistakes import MISTAKES, Mistake, Rows
from gaitbench.studies.explain.search import FEWEST_PEOPLE, Contrast, Search

# A weighted Bonferroni correction shares this risk out: between the kinds of mistake by how much
# there is of each, and then between the best rules of each search.
# Many people can afford a smaller one, which leaves room for rates that differ widely between them.
_RISK_WITH_FEW, _RISK_WITH_MANY, _RISK_SHARES = 0.025, 0.005, (0.7, 0.2, 0.1)
_FEW_PEOPLE = 40
_LEAST_RATIO, _LEAST_EXCESS_SHARE = 2, 0.1  # of a rate to that elsewhere; of all such mistakes
_LEAST_BIAS_SHARE = 0.4  # of an error, which a constant correction would remove
_SIGNED_SHARE = 0.75  # of the harm, which one direction must hold to be named
_UNEXPLAINED_WEIGHT, _SCATTER_WEIGHT = 0.25, 0.05  # in the ranking, of what has no pattern
_RIVAL_SHARE = 0.3
_ROUNDING = 1e-6


class Tally(NamedTuple):
    amount: float
    exposure: float
    signed: float

    @property
    def rate(self) -> float:
        return self.amount / self.exposure

    @staticmethod
    def of(rows: Rows, chosen: Bools) -> "Tally":
        return Tally(*(float(own[chosen].sum()) for own in rows))


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A mistake, and the `rule` under which it gathers. Without a rule there is no pattern.

    `harm` counts the mistakes beyond the rate elsewhere, as missed steps. `sign` is the direction
    of an error that has one. `held_out` is from the people who were not searched. `bystander` seeks
    what seems to matter only as it goes with the rule. `lead` needs more people to be confirmed.
    """

    mistake: Mistake = field(repr=False)
    rule: Rule = ()
    sign: int = 0
    inside: Tally
    outside: Tally | None = None
    share: float = 1.0  # of all such mistakes
    harm: float
    held_out: Contrast | None = None
    apart_from: Rule = ()  # an earlier finding's, whose rows its counts leave out
    bystander: Callable[[], tuple[Condition, Contrast] | None] = lambda: None
    lead: tuple[Condition, Contrast] | None = None

    def by_trial(self, evidence: Evidence, rule: Rule) -> tuple[Floats, Floats]:
        """Each trial's amount of this mistake, and its exposure, under a rule."""
        level, rows = self.mistake.level, self.mistake.rows(evidence, self.sign)
        trials, holds = (
            evidence.table(level).get("trial", np.arange(0)),
            rule_holds(rule, evidence, level),
        )
        amount, exposure = (
            np.bincount(trials, own * holds, len(evidence.tasks)) for own in rows[:2]
        )
        return amount.astype(float), exposure.astype(float)


def searched_people(evidence: Evidence) -> Bools:
    """For each trial, whether its person is in the random half that is searched."""
    count = evidence.people.max() + 1
    if count < 2 * FEWEST_PEOPLE:
        return np.ones(len(evidence.people), dtype=bool)
    return np.asarray(np.random.default_rng(0).permutation(count) < count / 2)[evidence.people]


def find_all(evidence: Evidence) -> list[Finding]:
    """At least one for each kind of mistake that can be judged, but failures."""
    made = [(own, rows) for own in MISTAKES if (rows := own.rows(evidence)).exposure.any()]
    made = [(own, rows) for own, rows in made if own.metric != "failed" or rows.amount.any()]
    searched, whole = searched_people(evidence), sum(_harm(*own) for own in made)
    are_few = evidence.people.max() < _FEW_PEOPLE
    whole_risk = _RISK_WITH_FEW if are_few else _RISK_WITH_MANY
    of_trials = list(trial_factors(evidence))
    factors_of = cache(lambda level: [*step_factors(evidence.table(level)), *of_trials])
    found: list[Finding] = []
    for mistake, rows in made:
        trials = evidence.table(mistake.level)["trial"]
        search = Search(rows, factors_of(mistake.level), trials, evidence.people, searched[trials])
        signs = (0, 1, -1) if mistake.directions else (0,)
        by_sign = [
            list(_patterns(mistake, replace(search, rows=mistake.rows(evidence, sign)), sign, risk))
            for sign in signs
            if rows.amount.sum() > _ROUNDING * rows.exposure.sum()
            and (risk := whole_risk * _harm(mistake, rows) / whole / len(signs))
        ]
        patterns = max(filter(None, by_sign), key=_preference, default=[])
        overall = _overall(mistake, rows)
        if not patterns and are_few:
            overall = replace(overall, lead=_lead(search))
        found += [*patterns, overall] if overall.sign or not patterns else patterns
    return sorted(found, key=lambda own: -own.harm)


def _harm(mistake: Mistake, rows: Rows) -> float:
    return float(rows.amount.sum()) / mistake.like_a_miss


def _preference(patterns: list[Finding]) -> float:
    return patterns[0].harm / (_SIGNED_SHARE if patterns[0].sign else 1)


def _overall(mistake: Mistake, rows: Rows) -> Finding:
    """All of the mistake. An error that is much the same everywhere gets a sign."""
    judged = rows.exposure > 0
    whole = Tally.of(rows, judged)
    if not mistake.directions:
        return Finding(
            mistake=mistake, inside=whole, harm=_harm(mistake, rows) * _UNEXPLAINED_WEIGHT
        )
    bias = float(np.median(rows.signed[judged] / rows.exposure[judged]))
    curable = whole.amount - float(np.abs(rows.signed - bias * rows.exposure).sum())
    if curable > max(_LEAST_BIAS_SHARE * whole.amount, _ROUNDING * whole.exposure):
        harm = curable / mistake.like_a_miss
        return Finding(mistake=mistake, sign=int(np.sign(bias)), inside=whole, harm=harm)
    return Finding(mistake=mistake, inside=whole, harm=_harm(mistake, rows) * _SCATTER_WEIGHT)


def _patterns(mistake: Mistake, search: Search, sign: int, risk: float) -> Iterator[Finding]:
    """The main one, and then the main one among the rows that it leaves."""
    among, total = search.rows.exposure > 0, float(search.rows.amount.sum())

    def confirmed(rule: Rule, holds: Bools, own_risk: float) -> Finding | None:
        held_out = search.contrast(holds, among & ~search.searched)
        inside, outside = (Tally.of(search.rows, among & own) for own in (holds, ~holds))
        here, there = (
            max(sign * t.signed / t.exposure, 0) if sign else t.rate for t in (inside, outside)
        )
        # A broad rule with a weak contrast must not outrank a sharp one.
        harm = (here - max(mistake.raised(there, 1.5), mistake.negligible)) * inside.exposure
        matters = (here - there) * inside.exposure >= _LEAST_EXCESS_SHARE * total and harm > 0
        if (
            held_out.p_value >= own_risk
            or here < mistake.raised(there, _LEAST_RATIO)
            or not matters
        ):
            return None
        return Finding(
            mistake=mistake,
            rule=rule,
            sign=sign,
            inside=inside,
            outside=outside,
            share=inside.amount / total,
            harm=harm / mistake.like_a_miss,
            held_out=held_out,
            bystander=partial(_bystander, search, rule, holds, among),
        )

    earlier: Rule = ()
    for _ in range(2):
        rules = zip(_RISK_SHARES, search.best_rules(among), strict=False)
        tested = ((confirmed(rule, holds, share * risk), holds) for share, (rule, holds) in rules)
        finding, holds = next((own for own in tested if own[0]), (None, among))
        if finding is None:
            return
        yield replace(finding, apart_from=earlier)
        among, earlier = among & ~holds, finding.rule


def _lead(search: Search) -> tuple[Condition, Contrast] | None:
    judged = search.rows.exposure > 0
    for best in replace(search, searched=judged).candidates(judged, judged)[:1]:
        found = search.contrast(search.holds(best), judged)
        if found.inside >= 2 * found.outside and found.p_value < 0.01:
            return best.condition, found
    return None


def _bystander(
    search: Search, rule: Rule, holds: Bools, among: Bools
) -> tuple[Condition, Contrast] | None:
    """The best rival that loses most of its effect once the rule's own rows are left out."""
    ranked = search.candidates(among, among)
    for rival in (own for own in ranked if own.score > _RIVAL_SHARE * ranked[0].score):
        if rival.condition.key not in (own.key for own in rule):
            its_rows = search.holds(rival)
            alone, apart = (search.contrast(its_rows, own) for own in (among, among & ~holds))
            left = (apart.inside - apart.outside) / max(alone.inside - alone.outside, _ROUNDING)
            if alone.p_value < 0.001 and apart.people >= 2 * FEWEST_PEOPLE and left < _RIVAL_SHARE:
                return rival.condition, apart
    return None
