"""Scores the steps one by one: whether they were found, and their times, lengths and sides."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from gaitbench.model.events import NO_STEPS
from gaitbench.score.announcements import step_announcement_scores
from gaitbench.score.matched import Matched, Pairs
from gaitbench.score.score import NOTHING_TO_FIND, WITHOUT_LAG, Score, errors, share
from gaitbench.score.true_gait import ONE_LEG

_NO_PAIRS = Pairs(NO_STEPS, NO_STEPS, NO_STEPS, NO_STEPS)
_OF_FALSE = ("precision", "f1")


def heel_strike_scores(matched: Matched) -> Iterable[Score]:
    scores = _of(matched.pairs, _heel_strikes)
    if matched.gait.lacks_a_leg:  # the other leg's steps would count as false
        scores = [Score(s.metric, reason=ONE_LEG) if s.metric in _OF_FALSE else s for s in scores]
    return scores if matched.lag_s is None else [_with_lag(s, matched.lag_s) for s in scores]


def toe_off_scores(matched: Matched) -> Iterable[Score]:
    return _of(matched.pairs, lambda pairs: _errors(pairs, "toe_off", "ms"))


def step_length_scores(matched: Matched) -> Iterable[Score]:
    return _of(matched.pairs, lambda pairs: _errors(pairs, "step_length", "m"))


def stride_length_scores(matched: Matched) -> Iterable[Score]:
    return _of(matched.pairs, _stride_lengths)


def side_scores(matched: Matched) -> Iterable[Score]:
    # Pairs made by leg agree on the side by definition.
    return _of(matched.pairs_by_time, _sides)


def _of(pairs: Pairs | str, scores: Callable[[Pairs], Iterable[Score]]) -> Iterable[Score]:
    """Without pairs, the same metrics with the reason for that."""
    if isinstance(pairs, Pairs):
        return scores(pairs)
    return [Score(score.metric, reason=pairs) for score in scores(_NO_PAIRS)]


def _heel_strikes(pairs: Pairs) -> Iterator[Score]:
    hits, true_count, found_count = len(pairs.true_paired), len(pairs.true), len(pairs.detected)
    yield share("precision", hits, found_count, "no steps detected")
    yield share("recall", hits, true_count, "no true steps")
    yield share("f1", 2 * hits, true_count + found_count, NOTHING_TO_FIND)
    yield from step_announcement_scores(pairs.true_paired, pairs.detected_paired)
    yield from _errors(pairs, "heel_strike", "ms")


def _with_lag(score: Score, lag_s: float) -> Score:
    """The bias still tells when steps are marked, and the error says that it is only scatter."""
    if score.metric == "heel_strike_mae_ms" and score.value is not None:
        return replace(score, reason=WITHOUT_LAG)
    if score.metric != "heel_strike_bias_ms" or score.value is None:
        return score
    return replace(score, value=score.value + 1000 * lag_s)


def _errors(pairs: Pairs, quantity: str, unit: str) -> Iterator[Score]:
    column, scale = (f"{quantity}_s", 1000) if unit == "ms" else (f"{quantity}_m", 1)
    available = int(np.count_nonzero(np.isfinite(getattr(pairs.true, column))))
    found, true = getattr(pairs.detected_paired, column), getattr(pairs.true_paired, column)
    return errors(quantity, unit, scale * found, scale * true, available)


def _stride_lengths(pairs: Pairs) -> Iterator[Score]:
    yield from _errors(pairs, "stride_length", "m")
    # Unlike in a total, errors cannot cancel; unlike in the MAE, skipping a stride cannot help.
    true_m, found_m = pairs.true_paired.stride_length_m, pairs.detected_paired.stride_length_m
    right_m = float(np.fmax(true_m - np.abs(found_m - true_m), 0).sum())
    whole_m = float(np.fmax(pairs.true.stride_length_m, 0).sum())
    wrong_m = max(whole_m - right_m, 0)
    yield share("stride_length_abs_error_pct", 100 * wrong_m, whole_m, "no true stride length")


def _sides(pairs: Pairs) -> Iterator[Score]:
    true, found = pairs.true_paired.side, pairs.detected_paired.side
    sided = (true != "") & (found != "")
    right, both, known = (
        int(np.count_nonzero(each)) for each in (sided & (true == found), sided, pairs.true.side)
    )
    yield share("side_accuracy", right, both, "no matched step has both sides")
    yield share("side_coverage", both, known, "no true sides")
