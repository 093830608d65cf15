"""Each measure of a trial's gait, as a system has it and as the truth has it.

Where a metric already compares the two, its values are taken. The rest follow from the steps by
one rule for both, or else are as stated.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gaitbench.model import SIDES, AsymmetryKind, Floats, Steps, Truth, asymmetry_pct
from gaitbench.model.bouts import bout_strides
from gaitbench.model.estimate import TOTALS
from gaitbench.model.events import stride_rows
from gaitbench.model.gait_timing import cadence_spm, time_measures
from gaitbench.model.measures import MEASURES, STATED_FIRST
from gaitbench.model.strides import plain_walking
from gaitbench.score.matched import Matched
from gaitbench.score.score import Score
from gaitbench.score.timeline import Timeline
from gaitbench.score.true_gait import TrueGait, plain_timing, scored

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
_AS_ROUGH_AS = dict.fromkeys(("stance_time_s", "swing_time_s"), "stance_error_pp")
_NOT_ESTIMATED = "the estimate has no value, or too few steps for one"
_NOT_KNOWN = "the reference has no value, or too few steps for one"
_PARTIAL = "the reference may cover only some of the steps; if it has all, convert with --complete"


class Measured(NamedTuple):
    """`reason` says why the two cannot be compared, if they cannot."""

    measure: str
    estimated: float | None
    true: float | None
    reason: str = ""


def measured(matched: Matched, scores: Iterable[Score]) -> Iterator[Measured]:
    """Those that either side has. `scores` are the metrics of the same estimate."""
    kind = matched.asymmetry_kind or "step_time"
    found, true = _found_measures(matched, kind), true_measures(matched.gait, matched.span_s, kind)
    by_metric = {score.metric: score for score in scores}
    for name in MEASURES:
        metric = _METRIC_OF.get(name, "")
        if (score := by_metric.get(metric)) and None not in (score.estimated, score.true):
            yield Measured(name, score.estimated, score.true)
        elif name in true and name in found:
            reason = matched.unjudged.get(_AS_ROUGH_AS.get(name, metric), "")
            yield Measured(name, found[name], true[name], reason)
        elif name in true:
            yield Measured(name, None, true[name], _NOT_ESTIMATED)
        elif name in found:
            is_partial = name == "step_count" and matched.truth.steps
            yield Measured(name, found[name], None, _PARTIAL if is_partial else _NOT_KNOWN)


def _found_measures(matched: Matched, kind: AsymmetryKind) -> dict[str, float]:
    estimate = matched.estimate
    skew_pct = estimate.asymmetry_pct
    if skew_pct is None and estimate.steps:
        skew_pct = asymmetry_pct(scored(estimate.steps, matched.truth), kind)
    totals = {name: getattr(estimate, name) for name in TOTALS}
    return _known(
        estimate.measures,
        _of_steps(matched.steps_for_strides, matched.truth, matched.legs),
        {name: estimate.measures.get(name) for name in STATED_FIRST},
        totals | {"asymmetry_pct": skew_pct and abs(skew_pct)},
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
    return _known(truth.measures, cadence, _of_steps(steps, truth, legs), totals)


def _known(*sources: Mapping[str, float | None]) -> dict[str, float]:
    """A later source goes before an earlier one."""
    return {name: value for own in sources for name, value in own.items() if value is not None}


@lru_cache(maxsize=4)  # the truth's are asked for with every system
def _of_steps(steps: Steps | None, truth: Truth, legs: int) -> dict[str, float | None]:
    """Of those in scored time. The times are of straight, level walking."""
    if not steps:
        return {}
    steps = scored(steps.with_strides(), truth)
    first, last = stride_rows(steps, legs)
    return {
        "cadence_spm": cadence_spm(steps.heel_strike_s[last] - steps.heel_strike_s[first]),
        **time_measures(steps.take(plain_walking(truth, steps.heel_strike_s)), legs=legs),
        **plain_timing(steps, truth, legs=legs)._asdict(),
        "step_length_m": _mean(steps.step_length_m),
        "stride_length_m": _mean(steps.stride_length_m),
        "speed_mps": _mean(bout_strides(steps, legs=legs).speed_mps),
    }


def _mean(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


def _frozen_pct(truth: Truth, span_s: tuple[float, ...]) -> float | None:
    if not (truth.labelled("scored") or (truth.episodes and span_s)):
        return None
    timeline = Timeline(truth, (), span_s)
    whole_s = float(timeline.length_s.sum())
    frozen_s = timeline.seconds(timeline.labelled(truth.episodes, "fog"))
    return 100 * frozen_s / whole_s if whole_s else None
