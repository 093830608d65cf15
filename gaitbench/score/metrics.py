"""Scores one estimate against one truth. docs/metrics.md defines each metric."""

import warnings
from collections.abc import Callable, Iterable, Sequence

from gaitbench.model import SIDES, AsymmetryKind, Estimate, Truth
from gaitbench.model.arguments import as_texts, check_type
from gaitbench.model.asymmetry import check_asymmetry_kind
from gaitbench.model.possible_truth import possible_truth
from gaitbench.model.sites import check_sides, check_site
from gaitbench.score import activity, chance, freezing, steps, strides, totals, walking
from gaitbench.score.catalogue import COUNTING, FINDING_BOUTS, MEASURING, metrics_of
from gaitbench.score.matched import Matched, match
from gaitbench.score.matching import DEFAULT_TOLERANCE_S
from gaitbench.score.score import Score

__all__ = ["Score", "score", "score_estimate"]

VERSION = 3  # raise it whenever the same estimate gets another score

_Family = Callable[[Matched], Iterable[Score]]
# Each family of metrics, and the outputs that it judges.
_FAMILIES: dict[_Family, tuple[str, ...]] = {
    totals.count_scores: COUNTING,
    totals.distance_scores: ("distance", *MEASURING),
    totals.cadence_scores: ("cadence",),
    totals.asymmetry_scores: ("asymmetry",),
    freezing.freezing_scores: ("fog",),
    activity.activity_scores: ("activity",),
    walking.false_step_scores: COUNTING,
    walking.bout_scores: FINDING_BOUTS,
    strides.speed_scores: (*MEASURING, "speed"),
    strides.timing_scores: ("heel_strike", "toe_off"),
    steps.heel_strike_scores: ("heel_strike",),
    chance.chance_scores: ("heel_strike",),
    steps.toe_off_scores: ("toe_off",),
    steps.step_length_scores: ("step_length",),
    steps.stride_length_scores: MEASURING,
    steps.side_scores: ("side",),
}


def score(matched: Matched, outputs: Iterable[str]) -> list[Score]:
    """The metrics that judge these outputs, in the catalogue's order. No others are worked out."""
    held = frozenset(outputs)
    families = (family for family, judged in _FAMILIES.items() if not held.isdisjoint(judged))
    found = _judged(matched, families)
    return [found[name] for name in metrics_of(held)]


def _judged(matched: Matched, families: Iterable[_Family]) -> dict[str, Score]:
    found = {each.metric: each for family in families for each in family(matched)}
    for metric, reason in matched.unjudged.items():
        found[metric] = Score(metric, reason=reason)
    return found


def score_estimate(
    estimate: Estimate,
    truth: Truth,
    *,
    sides: Sequence[str] = SIDES,
    asymmetry_kind: AsymmetryKind | None = None,
    tolerance_s: float = DEFAULT_TOLERANCE_S,
    span_s: tuple[float, float] | None = None,
    by_leg: bool = False,
    marks_heel_strike: bool = True,
    sites: Sequence[str] = (),
) -> dict[str, Score]:
    """Every metric by name. `sides` are the legs whose steps the estimate answers for.

    `span_s` is the recording's first and last time, which a truth of freezes alone does not tell.
    `by_leg` is for sensors on the legs: a detection then counts only for the leg that it names.
    Unless it `marks_heel_strike`, its steps are scored without their constant lag.
    `sites` are the sensors that it used, for a truth that cannot judge something at one place.
    An impossible value in the truth is taken as unknown, with a `UserWarning`.
    """
    check_type(estimate, Estimate, "estimate")
    check_type(truth, Truth, "truth")
    truth, faults = possible_truth(truth, span_s)
    for fault in faults:
        warnings.warn(f"reference: {fault}", stacklevel=2)
    matched = match(
        estimate,
        truth,
        sides=check_sides(sides),
        asymmetry_kind=check_asymmetry_kind(asymmetry_kind),
        tolerance_s=tolerance_s,
        span_s=span_s,
        by_leg=by_leg,
        marks_heel_strike=marks_heel_strike,
        sites=[check_site(site) for site in as_texts(sites, "sites")],
    )
    return _judged(matched, _FAMILIES)
