"""The F1 that a metronome gets on a trial, without looking at the signal."""

from functools import lru_cache

import numpy as np

from gaitbench.score.matched import Matched
from gaitbench.score.score import Score
from gaitbench.score.timeline import Timeline
from gaitbench.score.true_gait import TrueGait


def chance_scores(matched: Matched) -> tuple[Score]:
    return (_chance_f1(matched.gait, matched.span_s, matched.tolerance_s),)


@lru_cache(maxsize=16)  # many algorithms are scored against one truth
def _chance_f1(gait: TrueGait, span_s: tuple[float, ...], tolerance_s: float) -> Score:
    """The best metronome beats just often enough to find every step.

    Its recall is then 1, and its precision the share of scored time that lies near a true step.
    """
    if not len(times_s := gait.scored_steps.heel_strike_s):
        return Score("chance_f1", reason="no true steps")
    if gait.truth.labelled("scored"):
        scored_s = float(Timeline(gait.truth).length_s.sum())
    elif span_s:
        scored_s = span_s[1] - span_s[0]
    else:
        return Score("chance_f1", reason="the length of the recording is not known")
    window_s = 2 * tolerance_s
    near_s = window_s + float(np.minimum(times_s[1:] - times_s[:-1], window_s).sum())
    precision = near_s / max(scored_s, near_s)
    return Score("chance_f1", 2 * precision / (1 + precision), weight=len(times_s))
