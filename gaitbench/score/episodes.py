"""Scores freezing and activities by time. docs/reference/metrics.md defines the metrics."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from statistics import fmean

import numpy as np

from gaitbench.model import Bools, Episode, Estimate, Truth
from gaitbench.score.catalogue import ACTIVITIES, LEVEL_ACTIVITIES, metrics_of
from gaitbench.score.matched import Matched
from gaitbench.score.score import NOT_REAL_TIME, Score, f1_of_time, share, undefined
from gaitbench.score.timeline import Timeline, estimate_timeline

_NO_FREEZING, _ONLY_FREEZING = "no true freezing", "no time without freezing"
_NONE_FOUND = "no true freeze was found"
_STAIR_DIRECTIONS = ("upstairs", "downstairs")
_LABELS = {name: [name] for name in (*LEVEL_ACTIVITIES, *_STAIR_DIRECTIONS)}
_LABELS["stairs"] = ["stairs", *_STAIR_DIRECTIONS]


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
            computed += _whole_trial_scores(timeline, true, found)
            computed.append(_auroc(timeline, true, estimate))
    scores = {score.metric: score for score in (*undefined(metrics_of(["fog"]), reason), *computed)}
    return list(scores.values())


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
        yield Score("fog_balanced_accuracy", balanced, weight=total_s)
    else:
        yield Score("fog_balanced_accuracy", reason=reason)
    if math.isfinite(correlation := mcc(hit_s, missed_s, false_s, clear_s)):
        yield Score("fog_mcc", correlation)
    else:
        yield Score("fog_mcc", reason="the verdict never changes" if true_s * free_s else reason)

    false_alarms = sum(not true[detection].any() for detection in timeline.runs(found))
    yield share("fog_false_alarms_per_h", 3600 * false_alarms, total_s, "no scored time")
    error = share("fog_time_error_pp", 100 * (found_s - true_s), total_s, "no scored time")
    if total_s:
        error = replace(error, estimated=100 * found_s / total_s, true=100 * true_s / total_s)
    yield error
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


def activity_scores(matched: Matched) -> Sequence[Score]:
    estimate, truth = matched.estimate, matched.truth
    if estimate.episodes is None:
        return undefined(metrics_of(["activity"]), "no episodes estimated")
    timeline = estimate_timeline(estimate, truth)
    true, found = (_by_activity(timeline, truth, e) for e in (truth.episodes, estimate.episodes))
    true_s, found_s = (
        {name: timeline.seconds(slices[name]) if name in slices else 0.0 for name in _LABELS}
        for slices in (true, found)
    )

    def labelled_as_s(name: str, other: str) -> float:
        return timeline.seconds(true[name] & found[other]) if true_s[name] * found_s[other] else 0.0

    scores = []
    for name in _LABELS:
        hit_s, reason = labelled_as_s(name, name), f"no true {name}"
        scores.append(f1_of_time(f"{name}_f1", hit_s, true_s[name], found_s[name], reason))
    if level := [s.value for s in scores[: len(LEVEL_ACTIVITIES)] if s.value is not None]:
        level_s = sum(true_s[name] for name in LEVEL_ACTIVITIES)
        scores.append(Score("activity_f1", fmean(level), weight=level_s))
    else:
        scores.append(Score("activity_f1", reason="no true walking, jogging, sitting or standing"))
    for name, other in product(ACTIVITIES, repeat=2):
        part_s = labelled_as_s(name, other)
        scores.append(share(f"{name}_as_{other}", part_s, true_s[name], f"no true {name}"))
    return scores


def true_activities(truth: Truth) -> list[str]:
    """The activities that take up some of the scored time."""
    true = _by_activity(Timeline(truth), truth, truth.episodes)
    return [name for name, chosen in true.items() if chosen.any()]


def _by_activity(timeline: Timeline, truth: Truth, episodes: Sequence[Episode]) -> dict[str, Bools]:
    """For each activity that occurs in the episodes, a mask of its slices that count.

    Only time with a true activity counts, and a freeze has none. Stairs whose direction is not
    labelled do not count for upstairs and downstairs.
    """
    known = timeline.labelled(truth.episodes, *_LABELS) & ~timeline.labelled(truth.episodes, "fog")
    directed = known & ~timeline.labelled(truth.episodes, "stairs")
    present = {episode.label for episode in episodes}
    return {
        name: timeline.labelled(episodes, *labels)
        & (directed if name in _STAIR_DIRECTIONS else known)
        for name, labels in _LABELS.items()
        if present.intersection(labels)
    }
