"""Scores false steps and walking bouts. docs/reference/metrics.md defines the metrics."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from gaitbench.model import Episode, Truth, inside
from gaitbench.model.bouts import STEPPING_LABELS, walking_bouts
from gaitbench.model.events import NO_STEPS
from gaitbench.score.catalogue import metrics_of
from gaitbench.score.matched import Matched
from gaitbench.score.score import NO_BOUTS, Score, share, undefined
from gaitbench.score.timeline import Timeline
from gaitbench.score.true_gait import ONE_LEG, TrueGait

_FALSE_STEPS = "false_steps_per_min"
_STILL_LABELS = ("standing", "sitting", "lying")
_NEAR_A_STEP_S = 1.5  # not rest, since a slow step begins this long before its heel strike
LEAST_REST_S = 3.0  # in a shorter rest, one false step would be a rate of 20 a minute or more


def false_step_scores(matched: Matched) -> list[Score]:
    """False steps a minute at rest. A bare count shows them only in a trial with no true steps."""
    estimate, truth = matched.estimate, matched.truth
    if estimate.step_count is None:
        return [Score(_FALSE_STEPS, reason="no step count estimated")]
    if matched.gait.lacks_a_leg:
        return [Score(_FALSE_STEPS, reason=ONE_LEG)]
    stepless = truth.steps is not None and not len(truth.steps)
    if estimate.steps is None and (not stepless or truth.labelled("scored")):
        return [Score(_FALSE_STEPS, reason="a total does not tell which steps are false")]
    rests = time_without_steps(truth, matched.span_s)
    if (rest_s := duration_s(rests)) < LEAST_REST_S:
        return [Score(_FALSE_STEPS, reason="too little time known to be without steps")]
    count = estimate.step_count
    if estimate.steps is not None:
        count = int(np.count_nonzero(inside(estimate.steps.heel_strike_s, rests)))
    return [Score(_FALSE_STEPS, 60 * count / rest_s, weight=rest_s)]


def duration_s(episodes: Sequence[Episode]) -> float:
    return sum(episode.end_s - episode.start_s for episode in episodes)


@lru_cache(maxsize=16)  # many algorithms are scored against one truth
def time_without_steps(truth: Truth, span_s: tuple[float, ...]) -> Sequence[Episode]:
    """Scored time in which the person is known to take no step."""
    busy = truth.labelled(*STEPPING_LABELS, "turning", "fog")
    if truth.steps is not None and len(times_s := truth.steps.heel_strike_s):
        [ends] = (times_s[1:] - times_s[:-1] > 2 * _NEAR_A_STEP_S).nonzero()
        for first, stop in pairwise([0, *(ends + 1).tolist(), len(times_s)]):
            first_s, last_s = float(times_s[first]), float(times_s[stop - 1])
            busy.append(Episode(first_s - _NEAR_A_STEP_S, last_s + _NEAR_A_STEP_S, "walking"))
    timeline = Timeline(truth, busy, span_s)
    resting = ~inside(timeline.middle_s, busy)
    if truth.steps is None and truth.step_count != 0:
        resting &= timeline.labelled(truth.episodes, *_STILL_LABELS)
    if span_s:
        resting &= (span_s[0] <= timeline.middle_s) & (timeline.middle_s <= span_s[1])
    return [
        Episode(timeline.start_s[run.start], timeline.end_s[run.stop - 1], "other")
        for run in timeline.runs(resting)
    ]


def true_bouts(gait: TrueGait) -> Sequence[Episode] | None:
    """The bouts from the true steps, or else from the labels. None if the truth has neither."""
    if gait.truth.steps is not None:
        return None if gait.lacks_a_leg else gait.bouts
    labelled = gait.truth.labelled(*STEPPING_LABELS)
    return labelled if labelled or gait.truth.labelled(*_STILL_LABELS) else None


def bout_scores(matched: Matched) -> Sequence[Score]:
    """Scores bouts by time. They are the estimate's walking episodes, or derived from its steps."""
    steps, episodes, truth = matched.steps_for_strides, matched.estimate.episodes, matched.truth
    if steps is None and episodes is None:
        return undefined(metrics_of(["bouts"]), "no steps or bouts estimated")
    if (true := true_bouts(matched.gait)) is None:
        reason = ONE_LEG if matched.gait.lacks_a_leg else "no true steps or activities"
        return undefined(metrics_of(["bouts"]), reason)
    found = [episode for episode in episodes or () if episode.label in STEPPING_LABELS]
    found = found or list(walking_bouts(steps or NO_STEPS, legs=matched.legs))
    timeline = Timeline(truth, (*found, *true))
    in_true, in_found = (inside(timeline.middle_s, bouts) for bouts in (true, found))
    if truth.steps is None:  # time without a label, or labelled 'other', may have steps
        in_found &= in_true | timeline.labelled(truth.episodes, *_STILL_LABELS)
    return list(_overlap_scores(*map(timeline.seconds, (in_true & in_found, in_true, in_found))))


def _overlap_scores(hit_s: float, true_s: float, found_s: float) -> Iterator[Score]:
    yield share("bout_recall", hit_s, true_s, "no true bout")
    yield share("bout_precision", hit_s, found_s, "no bout found")
    yield share("bout_f1", 2 * hit_s, true_s + found_s, NO_BOUTS)
    error = share("bout_duration_error_pct", 100 * (found_s - true_s), true_s, "no true bout")
    yield replace(error, estimated=found_s, true=true_s)
    yield share("bout_duration_abs_error_pct", 100 * abs(found_s - true_s), true_s, "no true bout")
