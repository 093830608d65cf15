"""Scores the values of a whole trial or bout, such as step count, distance and speed."""

from collections.abc import Iterable, Iterator

import numpy as np

from gaitbench.model import SIDES, Steps
from gaitbench.model.bouts import bout_speeds_mps, bout_strides
from gaitbench.model.events import NO_STEPS
from gaitbench.model.gait_timing import GaitTiming
from gaitbench.score.matched import Matched, Pairs
from gaitbench.score.score import (
    ALL_FALSE,
    NOTHING_TO_COUNT,
    Score,
    difference,
    errors,
    known_mean,
    with_absolute,
)
from gaitbench.score.true_gait import TrueGait, scored_steps, straight_walk_timing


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
    signed, unsigned = _relative("step_count", count, true_count)
    if count is not None and true_count == 0:
        unsigned = Score(unsigned.metric, reason=ALL_FALSE if count else NOTHING_TO_COUNT)
    yield from (signed, unsigned)


def distance_scores(matched: Matched) -> Iterable[Score]:
    distance_m, true_m, pairs = matched.estimate.distance_m, matched.truth.distance_m, matched.pairs
    if isinstance(pairs, Pairs) and (true_m is None or distance_m is None):
        partial = bool(matched.truth.labelled("scored"))
        if partial or distance_m is None:
            distance_m = _summed_distance_m(pairs.detected, matched.legs, gaps_allowed=True)
        if partial or true_m is None:
            true_m = summed_true_distance_m(matched.gait)
    return _relative("distance", distance_m, true_m)


def summed_true_distance_m(gait: TrueGait) -> float | None:
    if gait.lacks_a_leg:
        return None
    return _summed_distance_m(gait.scored_steps, len(gait.sides), gaps_allowed=False)


def _summed_distance_m(steps: Steps, legs: int, *, gaps_allowed: bool) -> float | None:
    """The sum of step lengths, or else of stride lengths.

    The truth must have every length. With `gaps_allowed`, as for an algorithm, a missing length
    adds nothing.
    """
    by_stride_m = steps.stride_length_m / legs
    for lengths_m in (steps.step_length_m, by_stride_m) if legs == len(SIDES) else (by_stride_m,):
        known_m = lengths_m[np.isfinite(lengths_m)]
        if len(known_m) and (gaps_allowed or len(known_m) == len(lengths_m)):
            return float(known_m.sum())
    return None


def cadence_scores(matched: Matched) -> Iterable[Score]:
    found_spm = matched.estimate.cadence_spm
    true_spm = None if found_spm is None else matched.gait.cadence_spm
    return _relative("cadence", found_spm, true_spm)


def asymmetry_scores(matched: Matched) -> Iterable[Score]:
    metric, found_pct = "asymmetry_error_pp", matched.estimate.asymmetry_pct
    if found_pct is None:
        error = Score(metric, reason="no asymmetry estimated")
    elif matched.asymmetry_kind is None:
        error = Score(metric, reason="the algorithm declares no definition of asymmetry")
    else:
        true_pct = matched.gait.asymmetry_pct(matched.asymmetry_kind)
        error = difference(metric, abs(found_pct), true_pct, "asymmetry")
    return with_absolute(error)


def _relative(quantity: str, estimated: float | None, true: float | None) -> tuple[Score, Score]:
    what = quantity.replace("_", " ")
    error = difference(f"{quantity}_error_pct", estimated, true, what)
    if error.value is not None:
        error_pct = 100 * error.value / true if true else None
        reason = "" if true else f"the true {what} is zero"
        error = Score(error.metric, error_pct, reason, estimated=estimated, true=true)
    return with_absolute(error)


def speed_scores(matched: Matched) -> Iterator[Score]:
    """Compares speeds bout by bout. If a speed is stated, the whole trial counts as one bout."""
    bouts, true_mps = matched.gait.scored_bouts, matched.gait.speeds_mps
    steps = (matched.steps_for_strides or NO_STEPS).with_strides()
    strides, found_mps = None, np.full(len(bouts), np.nan)
    if np.count_nonzero(np.isfinite(steps.stride_length_m)):
        strides = bout_strides(scored_steps(steps, matched.truth), legs=matched.legs)
        found_mps = bout_speeds_mps(strides, bouts)
    stated_mps, known_mps = (e.measures.get("speed_mps") for e in (matched.estimate, matched.truth))
    if stated_mps is not None or (known_mps is not None and not np.isfinite(true_mps).any()):
        if stated_mps is None and strides:
            stated_mps = known_mean(strides.speed_mps)
        true_strides = bout_strides(matched.gait.scored_steps, legs=matched.legs)
        found_mps = np.array([stated_mps], dtype=float)
        true_mps = np.array([known_mean(true_strides.speed_mps) or known_mps], dtype=float)
    available = int(np.count_nonzero(np.isfinite(true_mps)))
    return errors("speed", "mps", found_mps, true_mps, available, item="bout")


def timing_scores(matched: Matched) -> Iterator[Score]:
    found = straight_walk_timing(matched.steps_for_strides, matched.truth, legs=matched.legs)
    true = matched.gait.timing
    for name, found_pct, true_pct in zip(GaitTiming._fields, found, true, strict=True):
        quantity = name.removesuffix("_pct")
        error = difference(f"{quantity}_error_pp", found_pct, true_pct, quantity.replace("_", " "))
        yield from with_absolute(error)
