"""Scores what follows from the strides: the speed of each bout, and the timing of gait."""

from collections.abc import Iterator

import numpy as np

from gaitbench.model.gait_timing import GaitTiming
from gaitbench.score.matched import Matched
from gaitbench.score.score import Score, absolute, difference, errors
from gaitbench.score.true_gait import plain_timing, speeds_in


def speed_scores(matched: Matched) -> Iterator[Score]:
    bouts, true_mps = matched.gait.scored_bouts, matched.gait.speeds_mps
    found_mps = speeds_in(bouts, matched.steps_for_strides, matched.truth, legs=matched.legs)
    available = int(np.count_nonzero(np.isfinite(true_mps)))
    return errors("speed", "mps", found_mps, true_mps, available, each="bout")


def timing_scores(matched: Matched) -> Iterator[Score]:
    found = plain_timing(matched.steps_for_strides, matched.truth, legs=matched.legs)
    for name, found_pct, true_pct in zip(
        GaitTiming._fields, found, matched.gait.timing, strict=True
    ):
        quantity = name.removesuffix("_pct")
        error = difference(f"{quantity}_error_pp", found_pct, true_pct, quantity.replace("_", " "))
        yield from (error, absolute(f"{quantity}_abs_error_pp", error))
