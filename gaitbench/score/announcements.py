"""How long after an event a real-time algorithm knew of it. docs/real-time.md has definitions."""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from gaitbench.model import Estimate, Steps, Truth
from gaitbench.score.score import Score, undefined

_NOT_REAL_TIME, _NONE_FOUND = "not announced in real time", "no true freeze was found"


def step_announcement_scores(true: Steps, found: Steps) -> Iterator[Score]:
    """The two tables hold the matched pairs, row by row."""
    delays_ms = 1000 * (found.announced_s - true.heel_strike_s)
    delays_ms = delays_ms[np.isfinite(delays_ms)]
    mean, late = "step_announced_ms", "step_announced_p95_ms"
    if len(delays_ms):
        yield Score(mean, float(delays_ms.mean()), weight=len(delays_ms))
        yield Score(late, float(np.quantile(delays_ms, 0.95)), weight=len(delays_ms))
    else:
        reason = _NOT_REAL_TIME if len(found) else "no matched steps"
        yield from undefined((mean, late), reason)


def freeze_announcement_score(estimate: Estimate, truth: Truth) -> Score:
    """For each true freeze that was found, by the first detection that overlaps it."""
    found = [episode for episode in estimate.episodes or () if episode.label == "fog"]
    timed = [(e.start_s, e.end_s, e.announced_s) for e in found if e.announced_s is not None]
    if not timed:
        return Score("fog_announced_s", reason=_NOT_REAL_TIME if found else _NONE_FOUND)
    starts_s, ends_s, announced_s = np.array(timed).T
    freezes, delays_s = truth.labelled("fog"), []
    scored = truth.is_scored(np.array([freeze.start_s for freeze in freezes]))
    for freeze, counts in zip(freezes, scored, strict=True):
        overlapping = (starts_s < freeze.end_s) & (ends_s > freeze.start_s)
        if counts and overlapping.any():
            # An alarm that was already on has no delay, but earns no credit for being early.
            delays_s.append(max(announced_s[overlapping].min() - freeze.start_s, 0))
    if delays_s:
        return Score("fog_announced_s", fmean(delays_s), weight=len(delays_s))
    return Score("fog_announced_s", reason=_NONE_FOUND)
