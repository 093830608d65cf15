"""An estimate beside its truth, with their steps paired: all that a metric looks at."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaitbench.model import SIDES, AsymmetryKind, Estimate, Steps, Truth
from gaitbench.model.sites import UNKNOWN_SITE
from gaitbench.score.matching import DEFAULT_TOLERANCE_S, constant_lag_s, match_steps
from gaitbench.score.true_gait import TrueGait, true_gait
from gaitbench.score.unjudged import unjudged_metrics, without_timing_bias


class Pairs(NamedTuple):
    """The steps that count: all true and all detected ones, and the pairs among them."""

    true: Steps
    detected: Steps
    true_paired: Steps
    detected_paired: Steps


@dataclass(frozen=True, eq=False, kw_only=True)
class Matched:
    """`pairs` is the reason if there are none to make. `span_s` is empty if it is unknown.

    `lag_s` has been taken off the estimate's steps. It is None if they mark the heel strike.
    `unjudged` has the metrics that the truth is too rough for, each with the reason.
    """

    estimate: Estimate
    gait: TrueGait
    pairs: Pairs | str
    lag_s: float | None
    span_s: tuple[float, ...]
    by_leg: bool
    trusts_sides: bool
    asymmetry_kind: AsymmetryKind | None
    tolerance_s: float
    unjudged: Mapping[str, str]
    fitted_offset_s: float | None = None

    @property
    def truth(self) -> Truth:
        return self.gait.truth

    @property
    def legs(self) -> int:
        return len(self.gait.sides)

    @property
    def pairs_by_time(self) -> Pairs | str:
        """Whatever side each detection names."""
        if not self.by_leg:
            return self.pairs
        return _pairs(self.estimate, self.gait, self.tolerance_s, by_leg=False)

    @cached_property
    def steps_for_strides(self) -> Steps | None:
        """The detected steps, without sides if a wrong one could make a wrong stride."""
        if (steps := self.estimate.steps) is None or self.trusts_sides:
            return steps
        steps = steps.with_strides()
        return steps.replace(side="") if np.count_nonzero(steps.side) else steps


def match(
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
    fitted_offset_s: float | None = None,
) -> Matched:
    """`score_estimate` and `Outcome` explain the arguments."""
    gait, lag_s = true_gait(truth, tuple(sides)), None if marks_heel_strike else 0.0
    if not marks_heel_strike and (found := estimate.steps) and isinstance(gait.steps, Steps):
        lag_s = constant_lag_s(gait.steps, found, by_leg=by_leg, tolerance_s=tolerance_s)
        estimate = replace(estimate, steps=found.replace(heel_strike_s=found.heel_strike_s - lag_s))
    unjudged = unjudged_metrics(truth, sites, asymmetry_kind)
    if fitted_offset_s is not None:
        lag_s, unjudged = lag_s or 0.0, {**without_timing_bias(fitted_offset_s), **unjudged}
    return Matched(
        estimate=estimate,
        gait=gait,
        pairs=_pairs(estimate, gait, tolerance_s, by_leg=by_leg),
        lag_s=lag_s,
        span_s=(span_s[0], span_s[1]) if span_s else (),
        by_leg=by_leg,
        trusts_sides=by_leg or UNKNOWN_SITE in sites,  # an export's strides are those of its sides
        asymmetry_kind=asymmetry_kind,
        tolerance_s=tolerance_s,
        unjudged=unjudged,
        fitted_offset_s=fitted_offset_s,
    )


def _pairs(estimate: Estimate, gait: TrueGait, tolerance_s: float, *, by_leg: bool) -> Pairs | str:
    if estimate.steps is None:
        return "no steps estimated"
    if isinstance(true := gait.steps, str):
        return true
    detected = estimate.steps.with_strides()
    rows, columns = match_steps(true, detected, by_leg=by_leg, tolerance_s=tolerance_s)
    counts = gait.truth.is_scored(detected.heel_strike_s)
    # A pair that straddles the edge of a scored span goes with its true step.
    counts[columns] = kept = gait.truth.is_scored(true.heel_strike_s[rows])
    paired = true.take(rows[kept]), detected.take(columns[kept])
    return Pairs(gait.scored_steps, detected.take(counts), *paired)
