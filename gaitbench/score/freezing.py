"""Scores freezing detection by time and by episode. See docs/reference/metrics.md."""

import math
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from gaitbench.model import Bools, Estimate, Truth
from gaitbench.score.catalogue import metrics_of
from gaitbench.score.matched import Matched
from gaitbench.score.score import (
    NOT_REAL_TIME,
    Score,
    f1_of_time,
    share,
    undefined,
    with_quantities,
)
from gaitbench.score.timeline import Timeline, estimate_timeline

_NO_FREEZING, _ONLY_FREEZING = "no true freezing", "no time without freezing"
_NONE_FOUND = "no true freeze was found"


def freezing_scores(matched: Matched) -> list[Score]:
    estimate, truth, span_s = matched.estimate, matched.truth, matched.span_s
    computed = [_announcement(estimate, truth)]
    if estimate.episodes is None:
        reason = "no episodes estimated"
    elif not truth.episodes:
        reason = "no true episodes"
    else:
        reason = "the length of the recording is unknown; add a scored episode"
        timeline = estimate_timeline(estimate, truth, span_s)
        true, found = (timeline.labelled(e, "fog") for e in (truth.episodes, estimate.episodes))
        computed += _freeze_scores(timeline, true, found)
        if span_s or estimate.fog_score or len(truth.labelled("fog")) < len(truth.episodes):
            computed += [
                *_whole_trial_scores(timeline, true, found),
                _auroc(timeline, true, estimate),
            ]
    scores = {score.metric: score for score in computed}
    return [
        scores.get(default.metric, default) for default in undefined(metrics_of(["fog"]), reason)
    ]


def _freeze_scores(timeline: Timeline, true: Bools, found: Bools) -> Iterator[Score]:
    """The metrics that need only the freezes."""
    hit_s, true_s, found_s = map(timeline.seconds, (true & found, true, found))
    yield share("fog_sensitivity", hit_s, true_s, _NO_FREEZING)
    yield f1_of_time("fog_f1", hit_s, true_s, found_s, _NO_FREEZING)

    onset_s = timeline.start_s.copy()
    for detection in timeline.runs(found):
        onset_s[detection] = onset_s[detection.start]
    freezes = timeline.runs(true)
    delays_s = [
        onset_s[freeze][found[freeze]][0] - timeline.start_s[freeze.start]
        for freeze in freezes
        if found[freeze].any()
    ]
    yield share("fog_episode_recall", len(delays_s), len(freezes), _NO_FREEZING)
    if delays_s:
        yield Score("fog_onset_delay_s", fmean(delays_s), weight=len(delays_s))
    else:
        yield Score("fog_onset_delay_s", reason="no freeze was found" if freezes else _NO_FREEZING)


def _whole_trial_scores(timeline: Timeline, true: Bools, found: Bools) -> Iterator[Score]:
    """The metrics that also need to know the time without freezing."""
    hit_s, missed_s = timeline.seconds(true & found), timeline.seconds(true & ~found)
    false_s, clear_s = timeline.seconds(~true & found), timeline.seconds(~true & ~found)
    true_s, free_s, found_s = hit_s + missed_s, false_s + clear_s, hit_s + false_s
    total_s = true_s + free_s
    yield share("fog_specificity", clear_s, free_s, _ONLY_FREEZING)
    reason = _ONLY_FREEZING if true_s else _NO_FREEZING
    if true_s and free_s:
        balanced = (hit_s / true_s + clear_s / free_s) / 2
        yield Score("fog_balanced_accuracy", balanced, weight=true_s + free_s)
    else:
        yield Score("fog_balanced_accuracy", reason=reason)
    if math.isfinite(correlation := mcc(hit_s, missed_s, false_s, clear_s)):
        yield Score("fog_mcc", correlation)
    else:
        yield Score("fog_mcc", reason="the verdict never changes" if true_s * free_s else reason)

    false_alarms = sum(not true[detection].any() for detection in timeline.runs(found))
    yield share("fog_false_alarms_per_h", 3600 * false_alarms, total_s, "no scored time")
    error = share("fog_time_error_pp", 100 * (found_s - true_s), total_s, "no scored time")
    yield (
        with_quantities(error, 100 * found_s / total_s, 100 * true_s / total_s)
        if total_s
        else error
    )
    yield share("fog_time_abs_error_pp", 100 * abs(found_s - true_s), total_s, "no scored time")


def mcc(hit_s: float, missed_s: float, false_s: float, clear_s: float) -> float:
    """Matthews' correlation coefficient, or NaN if the truth or the detection is constant."""
    margins = (hit_s + missed_s) * (false_s + clear_s) * (hit_s + false_s) * (clear_s + missed_s)
    return (hit_s * clear_s - false_s * missed_s) / math.sqrt(margins) if margins > 0 else math.nan


def _auroc(timeline: Timeline, true: Bools, estimate: Estimate) -> Score:
    if estimate.fog_score is None:
        return Score("fog_auroc", reason="no fog_score estimated")
    if true.all() or not true.any():
        return Score("fog_auroc", reason=_ONLY_FREEZING if true.any() else _NO_FREEZING)
    # Time without a score ranks lowest: nothing could be detected there.
    score = np.nan_to_num(estimate.fog_score.at(timeline.middle_s), nan=-np.inf)
    rank = np.unique(score, return_inverse=True)[1]
    frozen_s, free_s = (np.bincount(rank, timeline.length_s * mask) for mask in (true, ~true))
    below_s = free_s.cumsum() - free_s / 2  # a tie counts half
    area = min(float(frozen_s @ below_s / frozen_s.sum() / free_s.sum()), 1.0)
    return Score("fog_auroc", area, weight=float(frozen_s.sum() + free_s.sum()))


def _announcement(estimate: Estimate, truth: Truth) -> Score:
    """The mean delay from a freeze's onset to the first real-time alarm that overlaps it."""
    found = [episode for episode in estimate.episodes or () if episode.label == "fog"]
    timed = [(e.start_s, e.end_s, e.announced_s) for e in found if e.announced_s is not None]
    if not timed:
        return Score("fog_announced_s", reason=NOT_REAL_TIME if found else _NONE_FOUND)
    starts_s, ends_s, announced_s = np.array(timed).T
    freezes, delays_s = truth.labelled("fog"), []
    scored = truth.is_scored(np.array([freeze.start_s for freeze in freezes]))
    for freeze, is_scored in zip(freezes, scored, strict=True):
        overlapping = (starts_s < freeze.end_s) & (ends_s > freeze.start_s)
        if is_scored and overlapping.any():
            # An alarm that was already on has no delay, but earns no credit for being early.
            delays_s.append(max(announced_s[overlapping].min() - freeze.start_s, 0))
    if delays_s:
        return Score("fog_announced_s", fmean(delays_s), weight=len(delays_s))
    return Score("fog_announced_s", reason=_NONE_FOUND)
