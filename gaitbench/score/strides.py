"""Scores what follows from the strides: the speed of each bout, and the timing of gait."""

from collections.abc import Iterator

import numpy as np

from gaitbench.model import Floats
from gaitbench.model.bouts import bout_speeds_mps, bout_strides
from gaitbench.model.events import NO_STEPS
from gaitbench.model.gait_timing import GaitTiming
from gaitbench.score.matched import Matched
from gaitbench.score.score import Score, absolute, difference, errors
from gaitbench.score.true_gait import plain_timing, scored


def speed_scores(matched: Matched) -> Iterator[Score]:
    """Bout by bout. If either side has only a total, the trial stands for one bout."""
    bouts, true_mps = matched.gait.scored_bouts, matched.gait.speeds_mps
    steps = (matched.steps_for_strides or NO_STEPS).with_strides()
    strides, found_mps = None, np.full(len(bouts), np.nan)
    if np.count_nonzero(np.isfinite(steps.stride_length_m)):
        strides = bout_strides(scored(steps, matched.truth), legs=matched.legs)
        found_mps = bout_speeds_mps(strides, bouts)
    stated = [own.measures.get("speed_mps") for own in (matched.estimate, matched.truth)]
    if stated != [None, None] and not np.isfinite(found_mps + true_mps).any():
        found_mps = _whole_trial(strides.speed_mps if strides else found_mps, stated[0])
        true_mps = _whole_trial(true_mps, stated[1])
    available = int(np.count_nonzero(np.isfinite(true_mps)))
    return errors("speed", "mps", found_mps, true_mps, available, each="bout")


def _whole_trial(speeds_mps: Floats, stated_mps: float | None) -> Floats:
    known_mps = speeds_mps[np.isfinite(speeds_mps)]
    return np.array([known_mps.mean() if len(known_mps) else stated_mps], dtype=float)


def timing_scores(matched: Matched) -> Iterator[Score]:
    found = plain_timing(matched.steps_for_strides, matched.truth, legs=matched.legs)
    for name, found_pct, true_pct in zip(
        GaitTiming._fields, found, matched.gait.timing, strict=True
    ):
        quantity = name.removesuffix("_pct")
        error = difference(f"{quantity}_error_pp", found_pct, true_pct, quantity.replace("_", " "))
        yield from (error, absolute(f"{quantity}_abs_error_pp", error))
