"""Scores one estimate against one truth. docs/reference/metrics.md defines each metric."""

import warnings
from collections.abc import Callable, Iterable, Sequence

from gaitbench.model import SIDES, AsymmetryKind, Estimate, Truth
from gaitbench.model.arguments import as_texts, check_type
from gaitbench.model.asymmetry import check_asymmetry_kind
from gaitbench.model.possible_truth import possible_truth
from gaitbench.model.sites import check_sides, check_site
from gaitbench.score import episodes, steps, totals, walking
from gaitbench.score.catalogue import BOUT_OUTPUTS, COUNT_OUTPUTS, LENGTH_OUTPUTS, metrics_of
from gaitbench.score.matched import Matched, match
from gaitbench.score.matching import DEFAULT_TOLERANCE_S
from gaitbench.score.score import Score

VERSION = 3  # raise it whenever the same estimate gets another score

_Family = Callable[[Matched], Iterable[Score]]
# Each family of metrics, and the outputs of an algorithm that it scores.
_FAMILIES: dict[_Family, tuple[str, ...]] = {
    totals.count_scores: COUNT_OUTPUTS,
    totals.distance_scores: ("distance", *LENGTH_OUTPUTS),
    totals.cadence_scores: ("cadence",),
    totals.asymmetry_scores: ("asymmetry",),
    episodes.freezing_scores: ("fog",),
    episodes.activity_scores: ("activity",),
    walking.false_step_scores: COUNT_OUTPUTS,
    walking.bout_scores: BOUT_OUTPUTS,
    totals.speed_scores: (*LENGTH_OUTPUTS, "speed"),
    totals.timing_scores: ("heel_strike", "toe_off"),
    steps.heel_strike_scores: ("heel_strike",),
    steps.chance_scores: ("heel_strike",),
    steps.toe_off_scores: ("toe_off",),
    steps.step_length_scores: ("step_length",),
    steps.stride_length_scores: LENGTH_OUTPUTS,
    steps.side_scores: ("side",),
}


def score(matched: Matched, outputs: Iterable[str]) -> list[Score]:
    """The metrics for these outputs, in the catalogue's order. No other family is computed."""
    declared = frozenset(outputs)
    families = (family for family, scored in _FAMILIES.items() if not declared.isdisjoint(scored))
    scores = _compute(matched, families)
    return [scores[name] for name in metrics_of(declared)]


def _compute(matched: Matched, families: Iterable[_Family]) -> dict[str, Score]:
    scores = {s.metric: s for family in families for s in family(matched)}
    for metric, reason in matched.unjudged.items():
        scores[metric] = Score(metric, reason=reason)
    return scores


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
    """Scores one estimate against one truth, on every metric.

    An impossible value in the truth is treated as unknown, with a `UserWarning`.

    Args:
        estimate: What an algorithm found.
        truth: What really happened.
        sides: The legs whose steps the estimate should contain: 'left', 'right' or both.
        asymmetry_kind: How the estimate defines asymmetry: 'step_time', 'step_length' or
            'swing_stance'. If it is None, asymmetry is not scored.
        tolerance_s: The most by which a detected heel strike may differ from a true one.
        span_s: The first and last time of the recording. The chance F1 needs it, and so does
            specificity if the truth holds only freezes.
        by_leg: Whether a detection can match only a step of the leg that it names. Use this for
            sensors on the legs.
        marks_heel_strike: False if the algorithm marks some other moment of each step. Its
            constant lag is then removed before matching.
        sites: The sensors that the algorithm used, in case the truth is too rough to score
            something at one place.

    Returns:
        A score for each metric, by name. Its `value` is None if the metric is undefined, and its
        `reason` then says why.

    Examples:
        >>> import gaitbench as gb
        >>> truth = gb.Truth(steps=gb.Steps([1.0, 1.5, 2.0, 2.5]))
        >>> estimate = gb.Estimate(steps=gb.Steps([1.02, 1.52, 2.02]))
        >>> scores = gb.score_estimate(estimate, truth)
        >>> scores["recall"].value, round(scores["heel_strike_bias_ms"].value)
        (0.75, 20)
        >>> scores["fog_sensitivity"].reason
        'no episodes estimated'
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
    return _compute(matched, _FAMILIES)
