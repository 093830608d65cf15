"""Scores the detection of freezing, by time and by episode. docs/freezing.md has definitions."""

import math
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from gaitbench.model import Bools, Estimate
from gaitbench.score.announcements import freeze_announcement_score
from gaitbench.score.catalogue import metrics_of
from gaitbench.score.matched import Matched
from gaitbench.score.score import Score, comparing, f1_of_time, share, undefined
from gaitbench.score.timeline import Timeline, estimate_timeline

_NO_FREEZING, _ONLY_FREEZING = "no true freezing", "no time without freezing"


def freezing_scores(matched: Matched) -> list[Score]:
    estimate, truth, span_s = matched.estimate, matched.truth, matched.span_s
    listed = [freeze_announcement_score(estimate, truth)]
    if estimate.episodes is None:
        reason = "no episodes estimated"
    elif not truth.episodes:
        reason = "no true episodes"
    else:
        reason = "the length of the recording is unknown; add a scored episode"
        timeline = estimate_timeline(estimate, truth, span_s)
        true, found = (timeline.labelled(e, "fog") for e in (truth.episodes, estimate.episodes))
        listed += _of_freezes(timeline, true, found)
        if span_s or estimate.fog_score or len(truth.labelled("fog")) < len(truth.episodes):
            listed += [*_of_all_time(timeline, true, found), _auroc(timeline, true, estimate)]
    scores = {score.metric: score for score in listed}
    return [scores.get(none.metric, none) for none in undefined(metrics_of(["fog"]), reason)]


def _of_freezes(timeline: Timeline, true: Bools, found: Bools) -> Iterator[Score]:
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


def _of_all_time(timeline: Timeline, true: Bools, found: Bools) -> Iterator[Score]:
    hit_s, missed_s = timeline.seconds(true & found), timeline.seconds(true & ~found)
    false_s, clear_s = timeline.seconds(~true & found), timeline.seconds(~true & ~found)
    true_s, free_s, found_s = hit_s + missed_s, false_s + clear_s, hit_s + false_s
    whole_s = true_s + free_s
    yield share("fog_specificity", clear_s, free_s, _ONLY_FREEZING)
    one_sided = _ONLY_FREEZING if true_s else _NO_FREEZING
    if true_s and free_s:
        balanced = (hit_s / true_s + clear_s / free_s) / 2
        yield Score("fog_balanced_accuracy", balanced, weight=true_s + free_s)
    else:
        yield Score("fog_balanced_accuracy", reason=one_sided)
    if math.isfinite(correlation := mcc(hit_s, missed_s, false_s, clear_s)):
        yield Score("fog_mcc", correlation)
    else:
        yield Score("fog_mcc", reason="the verdict never changes" if true_s * free_s else one_sided)

    false_alarms = sum(not true[detection].any() for detection in timeline.runs(found))
    yield share("fog_false_alarms_per_h", 3600 * false_alarms, whole_s, "no scored time")
    error = share("fog_time_error_pp", 100 * (found_s - true_s), whole_s, "no scored time")
    yield comparing(error, 100 * found_s / whole_s, 100 * true_s / whole_s) if whole_s else error
    yield share("fog_time_abs_error_pp", 100 * abs(found_s - true_s), whole_s, "no scored time")


def mcc(hit_s: float, missed_s: float, false_s: float, clear_s: float) -> float:
    """Matthews' correlation; NaN if the truth or the verdict never changes."""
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
    frozen_s, free_s = (np.bincount(rank, timeline.length_s * own) for own in (true, ~true))
    below_s = free_s.cumsum() - free_s / 2  # a tie counts half
    area = min(float(frozen_s @ below_s / frozen_s.sum() / free_s.sum()), 1.0)
    return Score("fog_auroc", area, weight=float(frozen_s.sum() + free_s.sum()))
