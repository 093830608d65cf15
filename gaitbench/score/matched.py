"""An estimate and its truth, with their steps paired. This is the input of every metric."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaitbench.model import SIDES, AsymmetryKind, Estimate, Steps, Truth
from gaitbench.model.sites import UNKNOWN_SITE
from gaitbench.score.catalogue import unjudged_metrics
from gaitbench.score.matching import DEFAULT_TOLERANCE_S, constant_lag_s, match_steps
from gaitbench.score.true_gait import TrueGait, true_gait

OFFSET_ESTIMATED = "the clock's offset was estimated"


class Pairs(NamedTuple):
    """The steps in scored time: all the true and detected ones, and the matched ones row by row."""

    true: Steps
    detected: Steps
    true_paired: Steps
    detected_paired: Steps


@dataclass(frozen=True, eq=False, kw_only=True)
class Matched:
    """An estimate and its truth. `score_estimate` explains the fields that are its arguments.

    Attributes:
        pairs: The matched steps, or the reason why steps cannot be matched.
        lag_s: The constant lag that was subtracted from the estimate's steps. None if they mark
            the heel strike.
        span_s: The first and last time of the recording; empty if they are unknown.
        unjudged: The metrics for which the truth is too rough, each with the reason.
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
        """The pairs that result if the side of each detection is ignored."""
        if not self.by_leg:
            return self.pairs
        return _pairs(self.estimate, self.gait, self.tolerance_s, by_leg=False)

    @cached_property
    def steps_for_strides(self) -> Steps | None:
        """The detected steps. Untrusted sides are removed, as a wrong one would spoil a stride."""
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
    """Pairs the steps. `score_estimate` and `Outcome` explain the arguments."""
    gait, lag_s = true_gait(truth, tuple(sides)), None if marks_heel_strike else 0.0
    if not marks_heel_strike and (found := estimate.steps) and isinstance(gait.steps, Steps):
        lag_s = constant_lag_s(gait.steps, found, by_leg=by_leg, tolerance_s=tolerance_s)
        estimate = replace(estimate, steps=found.replace(heel_strike_s=found.heel_strike_s - lag_s))
    unjudged = unjudged_metrics(truth, sites, asymmetry_kind)
    if fitted_offset_s is not None:  # it absorbs any constant error, so bias cannot be scored
        reason = f"{OFFSET_ESTIMATED}, at {fitted_offset_s:+.3f} s"
        unjudged = {"heel_strike_bias_ms": reason, "toe_off_bias_ms": reason, **unjudged}
        lag_s = lag_s or 0.0
    return Matched(
        estimate=estimate,
        gait=gait,
        pairs=_pairs(estimate, gait, tolerance_s, by_leg=by_leg),
        lag_s=lag_s,
        span_s=(span_s[0], span_s[1]) if span_s else (),
        by_leg=by_leg,
        trusts_sides=by_leg or UNKNOWN_SITE in sites,  # an export defines its strides by its sides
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
    is_scored = gait.truth.is_scored(detected.heel_strike_s)
    # A pair that straddles the edge of scored time counts only if its true step does.
    is_scored[columns] = kept = gait.truth.is_scored(true.heel_strike_s[rows])
    paired = true.take(rows[kept]), detected.take(columns[kept])
    return Pairs(gait.scored_steps, detected.take(is_scored), *paired)
