"""Scores what is derived from strides: the speed of each bout, and the timing of gait."""

from collections.abc import Iterator

import numpy as np

from gaitbench.model.bouts import BoutStrides, bout_speeds_mps, bout_strides
from gaitbench.model.events import NO_STEPS
from gaitbench.model.gait_timing import GaitTiming
from gaitbench.score.matched import Matched
from gaitbench.score.score import Score, absolute, difference, errors
from gaitbench.score.true_gait import scored_steps, straight_walk_timing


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
            stated_mps = _mean_speed_mps(strides)
        true_strides = bout_strides(matched.gait.scored_steps, legs=matched.legs)
        found_mps = np.array([stated_mps], dtype=float)
        true_mps = np.array([_mean_speed_mps(true_strides) or known_mps], dtype=float)
    available = int(np.count_nonzero(np.isfinite(true_mps)))
    return errors("speed", "mps", found_mps, true_mps, available, item="bout")


def _mean_speed_mps(strides: BoutStrides) -> float | None:
    known_mps = strides.speed_mps[np.isfinite(strides.speed_mps)]
    return float(known_mps.mean()) if len(known_mps) else None


def timing_scores(matched: Matched) -> Iterator[Score]:
    found = straight_walk_timing(matched.steps_for_strides, matched.truth, legs=matched.legs)
    true = matched.gait.timing
    for name, found_pct, true_pct in zip(GaitTiming._fields, found, true, strict=True):
        quantity = name.removesuffix("_pct")
        error = difference(f"{quantity}_error_pp", found_pct, true_pct, quantity.replace("_", " "))
        yield from (error, absolute(f"{quantity}_abs_error_pp", error))
