"""Scores the values of a whole trial: step count, distance, cadence and asymmetry."""

from collections.abc import Iterator

import numpy as np

from gaitbench.model import SIDES, Floats, Steps
from gaitbench.score.matched import Matched, Pairs
from gaitbench.score.score import ALL_FALSE, NOTHING_TO_COUNT, Score, absolute, difference
from gaitbench.score.true_gait import TrueGait


def count_scores(matched: Matched) -> Iterator[Score]:
    truth, true_steps, pairs = matched.truth, matched.gait.steps, matched.pairs
    count: float | None = matched.estimate.step_count
    true_count: float | None = None
    has_every_leg = not matched.gait.lacks_a_leg
    if has_every_leg and isinstance(true_steps, Steps) and not truth.labelled("scored"):
        true_count = len(true_steps)
    elif has_every_leg and isinstance(pairs, Pairs):
        count, true_count = len(pairs.detected), len(pairs.true)
    elif truth.step_count is not None:
        true_count = truth.step_count * matched.legs / len(SIDES)
    yield difference("step_count_error", count, true_count, "step count")
    signed, unsigned = _relative("step_count", count, true_count, "step count")
    yield signed
    if count is not None and true_count == 0:
        unsigned = Score(unsigned.metric, reason=ALL_FALSE if count else NOTHING_TO_COUNT)
    yield unsigned


def distance_scores(matched: Matched) -> Iterator[Score]:
    distance_m, true_m, pairs = matched.estimate.distance_m, matched.truth.distance_m, matched.pairs
    if isinstance(pairs, Pairs) and (true_m is None or distance_m is None):
        partial = bool(matched.truth.labelled("scored"))
        if partial or distance_m is None:
            distance_m = summed_distance_m(pairs.detected, matched.legs, gaps_allowed=True)
        if partial or true_m is None:
            true_m = summed_true_distance_m(matched.gait)
    return _relative("distance", distance_m, true_m, "distance")


def summed_true_distance_m(gait: TrueGait) -> float | None:
    if gait.lacks_a_leg:
        return None
    return summed_distance_m(gait.scored_steps, len(gait.sides), gaps_allowed=False)


def summed_distance_m(steps: Steps, legs: int, *, gaps_allowed: bool) -> float | None:
    """The sum of step lengths, or else of stride lengths.

    The truth must have every length. With `gaps_allowed`, as for an algorithm, a missing length
    adds nothing.
    """
    options: list[Floats] = [steps.stride_length_m / legs]
    if legs == len(SIDES):
        options.insert(0, steps.step_length_m)
    for lengths_m in options:
        known_m = lengths_m[np.isfinite(lengths_m)]
        if len(known_m) and (gaps_allowed or len(known_m) == len(lengths_m)):
            return float(known_m.sum())
    return None


def cadence_scores(matched: Matched) -> Iterator[Score]:
    found_spm = matched.estimate.cadence_spm
    true_spm = None if found_spm is None else matched.gait.cadence_spm
    return _relative("cadence", found_spm, true_spm, "cadence")


def asymmetry_scores(matched: Matched) -> Iterator[Score]:
    metric, found_pct = "asymmetry_error_pp", matched.estimate.asymmetry_pct
    if found_pct is None:
        error = Score(metric, reason="no asymmetry estimated")
    elif matched.asymmetry_kind is None:
        error = Score(metric, reason="the algorithm declares no definition of asymmetry")
    else:
        true_pct = matched.gait.asymmetry_pct(matched.asymmetry_kind)
        error = difference(metric, abs(found_pct), true_pct, "asymmetry")
    yield error
    yield absolute("asymmetry_abs_error_pp", error)


def _relative(
    quantity: str, estimated: float | None, true: float | None, what: str
) -> Iterator[Score]:
    error = difference(f"{quantity}_error_pct", estimated, true, what)
    if error.value is not None and true:
        error = Score(error.metric, 100 * error.value / true, estimated=estimated, true=true)
    elif error.value is not None:
        reason = f"the true {what} is zero"
        error = Score(error.metric, reason=reason, estimated=estimated, true=true)
    yield error
    yield absolute(f"{quantity}_abs_error_pct", error)
