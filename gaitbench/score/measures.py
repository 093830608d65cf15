"""The gait measures of one trial, such as cadence, according to a system and to the truth.

Where a metric already compares the two, its values are used. Other measures are computed from the
steps, by the same rule for both, or else taken as stated.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from gaitbench.model import SIDES, AsymmetryKind, Steps, Truth, asymmetry_pct
from gaitbench.model.bouts import bout_strides
from gaitbench.model.estimate import TOTALS
from gaitbench.model.events import stride_rows
from gaitbench.model.gait_timing import cadence_spm, time_measures
from gaitbench.model.measures import MEASURES, STATED_FIRST
from gaitbench.model.strides import is_level_walking
from gaitbench.score.matched import Matched
from gaitbench.score.score import Score, known_mean
from gaitbench.score.timeline import Timeline
from gaitbench.score.true_gait import TrueGait, scored_steps, straight_walk_timing

_METRIC_OF = {
    "step_count": "step_count_error",
    "cadence_spm": "cadence_error_pct",
    "stance_pct": "stance_error_pp",
    "double_support_pct": "double_support_error_pp",
    "step_length_m": "step_length_bias_m",
    "stride_length_m": "stride_length_bias_m",
    "distance_m": "distance_error_pct",
    "speed_mps": "speed_bias_mps",
    "stride_time_cv_pct": "stride_time_cv_error_pp",
    "asymmetry_pct": "asymmetry_error_pp",
    "frozen_pct": "fog_time_error_pp",
}
# A truth that is too rough for this metric is too rough for these measures as well.
_JUDGED_LIKE = dict.fromkeys(("stance_time_s", "swing_time_s"), "stance_error_pp")
_NOT_ESTIMATED = "the estimate has no value, or too few steps for one"
_NOT_KNOWN = "the reference has no value, or too few steps for one"
_PARTIAL = "the reference may cover only some of the steps; if it has all, convert with --complete"


class Measured(NamedTuple):
    """One measure's two values. If they cannot be compared, `reason` says why."""

    measure: str
    estimated: float | None
    true: float | None
    reason: str = ""


def measured(matched: Matched, scores: Iterable[Score]) -> Iterator[Measured]:
    """The measures that the estimate or the truth has. `scores` are the same estimate's metrics."""
    kind = matched.asymmetry_kind or "step_time"
    estimated = _estimated_measures(matched, kind)
    true = true_measures(matched.gait, matched.span_s, kind)
    by_metric = {score.metric: score for score in scores}
    for name in MEASURES:
        metric = _METRIC_OF.get(name, "")
        if (score := by_metric.get(metric)) and None not in (score.estimated, score.true):
            yield Measured(name, score.estimated, score.true)
        elif name in true and name in estimated:
            reason = matched.unjudged.get(_JUDGED_LIKE.get(name, metric), "")
            yield Measured(name, estimated[name], true[name], reason)
        elif name in true:
            yield Measured(name, None, true[name], _NOT_ESTIMATED)
        elif name in estimated:
            is_partial = name == "step_count" and matched.truth.steps
            yield Measured(name, estimated[name], None, _PARTIAL if is_partial else _NOT_KNOWN)


def _estimated_measures(matched: Matched, kind: AsymmetryKind) -> dict[str, float]:
    estimate = matched.estimate
    estimated_pct = estimate.asymmetry_pct
    if estimated_pct is None and estimate.steps:
        estimated_pct = asymmetry_pct(scored_steps(estimate.steps, matched.truth), kind)
    totals = {name: getattr(estimate, name) for name in TOTALS}
    return _merged(
        estimate.measures,
        _step_measures(matched.steps_for_strides, matched.truth, matched.legs),
        {name: estimate.measures.get(name) for name in STATED_FIRST},
        totals | {"asymmetry_pct": estimated_pct and abs(estimated_pct)},
    )


def true_measures(
    gait: TrueGait, span_s: tuple[float, ...], kind: AsymmetryKind = "step_time"
) -> dict[str, float]:
    truth, steps = gait.truth, gait.steps if isinstance(gait.steps, Steps) else None
    count = truth.step_count and truth.step_count * len(gait.sides) / len(SIDES)
    if steps is not None and not (gait.lacks_a_leg or truth.labelled("scored")):
        count = len(steps)
    totals = {
        "step_count": count,
        "distance_m": truth.distance_m,
        "asymmetry_pct": gait.asymmetry_pct(kind),
        "frozen_pct": None if "frozen_pct" in truth.measures else _frozen_pct(truth, span_s),
    }
    legs = 1 if gait.lacks_a_leg else len(gait.sides)
    cadence = {"cadence_spm": gait.cadence_spm}  # known even if the steps have no sides
    return _merged(truth.measures, cadence, _step_measures(steps, truth, legs), totals)


def _merged(*sources: Mapping[str, float | None]) -> dict[str, float]:
    """Merges the values that are not None. A later source overrides an earlier one."""
    return {
        name: value for source in sources for name, value in source.items() if value is not None
    }


@lru_cache(maxsize=4)  # every system needs the truth's measures
def _step_measures(steps: Steps | None, truth: Truth, legs: int) -> dict[str, float | None]:
    """The measures of the steps in scored time. Times are taken from straight, level walking."""
    if not steps:
        return {}
    steps = scored_steps(steps.with_strides(), truth)
    first, last = stride_rows(steps, legs)
    return {
        "cadence_spm": cadence_spm(steps.heel_strike_s[last] - steps.heel_strike_s[first]),
        **time_measures(steps.take(is_level_walking(truth, steps.heel_strike_s)), legs=legs),
        **straight_walk_timing(steps, truth, legs=legs)._asdict(),
        "step_length_m": known_mean(steps.step_length_m),
        "stride_length_m": known_mean(steps.stride_length_m),
        "speed_mps": known_mean(bout_strides(steps, legs=legs).speed_mps),
    }


def _frozen_pct(truth: Truth, span_s: tuple[float, ...]) -> float | None:
    if not (truth.labelled("scored") or (truth.episodes and span_s)):
        return None
    timeline = Timeline(truth, (), span_s)
    whole_s = float(timeline.length_s.sum())
    frozen_s = timeline.seconds(timeline.labelled(truth.episodes, "fog"))
    return 100 * frozen_s / whole_s if whole_s else None
