"""Scores individual steps: whether they were found, and their times, lengths and sides."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from gaitbench.model import Steps
from gaitbench.model.events import NO_STEPS
from gaitbench.score.matched import Matched, Pairs
from gaitbench.score.score import (
    NOT_REAL_TIME,
    NOTHING_TO_FIND,
    WITHOUT_LAG,
    Score,
    errors,
    share,
    undefined,
)
from gaitbench.score.timeline import Timeline
from gaitbench.score.true_gait import ONE_LEG

_NO_PAIRS = Pairs(NO_STEPS, NO_STEPS, NO_STEPS, NO_STEPS)
_PRECISIONS = ("precision", "f1")  # the metrics that count false steps


def heel_strike_scores(matched: Matched) -> Iterable[Score]:
    scores = _score_pairs(matched.pairs, _heel_strikes)
    if matched.gait.lacks_a_leg:  # the other leg's steps would count as false
        scores = [Score(s.metric, reason=ONE_LEG) if s.metric in _PRECISIONS else s for s in scores]
    return scores if matched.lag_s is None else [_with_lag(s, matched.lag_s) for s in scores]


def toe_off_scores(matched: Matched) -> Iterable[Score]:
    return _score_pairs(matched.pairs, lambda pairs: _errors(pairs, "toe_off", "ms"))


def step_length_scores(matched: Matched) -> Iterable[Score]:
    return _score_pairs(matched.pairs, lambda pairs: _errors(pairs, "step_length", "m"))


def stride_length_scores(matched: Matched) -> Iterable[Score]:
    return _score_pairs(matched.pairs, _stride_lengths)


def side_scores(matched: Matched) -> Iterable[Score]:
    # Pairs made by leg agree on the side by definition.
    return _score_pairs(matched.pairs_by_time, _sides)


def _score_pairs(pairs: Pairs | str, scores: Callable[[Pairs], Iterable[Score]]) -> Iterable[Score]:
    """Scores the pairs. If `pairs` is a reason why there are none, each metric gets that reason."""
    if isinstance(pairs, Pairs):
        return scores(pairs)
    return [Score(score.metric, reason=pairs) for score in scores(_NO_PAIRS)]


def _heel_strikes(pairs: Pairs) -> Iterator[Score]:
    hits, true_count, found_count = len(pairs.true_paired), len(pairs.true), len(pairs.detected)
    yield share("precision", hits, found_count, "no steps detected")
    yield share("recall", hits, true_count, "no true steps")
    yield share("f1", 2 * hits, true_count + found_count, NOTHING_TO_FIND)
    yield from _announcements(pairs.true_paired, pairs.detected_paired)
    yield from _errors(pairs, "heel_strike", "ms")


def _announcements(true: Steps, found: Steps) -> Iterator[Score]:
    """How long after each matched heel strike a real-time algorithm reported it."""
    delays_ms = 1000 * (found.announced_s - true.heel_strike_s)
    delays_ms = delays_ms[np.isfinite(delays_ms)]
    mean, p95 = "step_announced_ms", "step_announced_p95_ms"
    if len(delays_ms):
        yield Score(mean, float(delays_ms.mean()), weight=len(delays_ms))
        yield Score(p95, float(np.quantile(delays_ms, 0.95)), weight=len(delays_ms))
    else:
        reason = NOT_REAL_TIME if len(found) else "no matched steps"
        yield from undefined((mean, p95), reason)


def _with_lag(score: Score, lag_s: float) -> Score:
    """Adds the constant lag back to the bias, and marks the absolute error as being without it."""
    if score.value is not None and score.metric == "heel_strike_bias_ms":
        return replace(score, value=score.value + 1000 * lag_s)
    if score.value is not None and score.metric == "heel_strike_mae_ms":
        return replace(score, reason=WITHOUT_LAG)
    return score


def _errors(pairs: Pairs, quantity: str, unit: str) -> Iterator[Score]:
    column, scale = (f"{quantity}_s", 1000) if unit == "ms" else (f"{quantity}_m", 1)
    available = int(np.count_nonzero(np.isfinite(getattr(pairs.true, column))))
    found, true = getattr(pairs.detected_paired, column), getattr(pairs.true_paired, column)
    return errors(quantity, unit, scale * found, scale * true, available)


def _stride_lengths(pairs: Pairs) -> Iterator[Score]:
    yield from _errors(pairs, "stride_length", "m")
    # Errors cannot cancel as they do in a total, and skipping a stride cannot help as in the MAE.
    true_m, found_m = pairs.true_paired.stride_length_m, pairs.detected_paired.stride_length_m
    correct_m = float(np.fmax(true_m - np.abs(found_m - true_m), 0).sum())
    total_m = float(np.fmax(pairs.true.stride_length_m, 0).sum())
    wrong_m = max(total_m - correct_m, 0)
    yield share("stride_length_abs_error_pct", 100 * wrong_m, total_m, "no true stride length")


def _sides(pairs: Pairs) -> Iterator[Score]:
    true, found = pairs.true_paired.side, pairs.detected_paired.side
    sided = (true != "") & (found != "")
    correct, both = int(np.count_nonzero(sided & (true == found))), int(np.count_nonzero(sided))
    yield share("side_accuracy", correct, both, "no matched step has both sides")
    yield share("side_coverage", both, int(np.count_nonzero(pairs.true.side)), "no true sides")


def chance_scores(matched: Matched) -> list[Score]:
    """The F1 of the best metronome, which ignores the signal.

    It beats just often enough to find every step. Its recall is then 1, and its precision is the
    share of scored time that lies near a true step.
    """
    if not len(times_s := matched.gait.scored_steps.heel_strike_s):
        return [Score("chance_f1", reason="no true steps")]
    if matched.truth.labelled("scored"):
        scored_s = float(Timeline(matched.truth).length_s.sum())
    elif matched.span_s:
        scored_s = matched.span_s[1] - matched.span_s[0]
    else:
        return [Score("chance_f1", reason="the length of the recording is not known")]
    window_s = 2 * matched.tolerance_s
    near_s = window_s + float(np.minimum(times_s[1:] - times_s[:-1], window_s).sum())
    precision = near_s / max(scored_s, near_s)
    return [Score("chance_f1", 2 * precision / (1 + precision), weight=len(times_s))]
