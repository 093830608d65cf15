"""The order of step detectors: by F1 where that clearly differs, and else by timing and sides.

Every rule here is monotone, so that a worse score on some trial never moves a method up. A t-test
is not: one bad trial widens the spread, and would turn a clear loss into a tie.
"""

import math

import numpy as np
import pandas as pd

from gaitbench.model import Floats
from gaitbench.score.catalogue import usual_tolerance

PLAIN_GAP = 0.02  # of F1, which needs no test
HALF_A_METRONOMES_ERROR_MS = 60
_Z_AT_5_PERCENT = 1.96
# Small beside real differences in timing, so that sides decide only between similar timings.
_NO_SIDE_MS, _WRONG_SIDE_MS = 2.0, 8.0


def is_clearly_higher(first: "pd.Series[float]", second: "pd.Series[float]") -> bool:
    """Of two F1 scores for each person."""
    gap, tolerance = first.mean() - second.mean(), usual_tolerance("f1")
    if not tolerance < gap <= PLAIN_GAP:
        return bool(gap > PLAIN_GAP)
    return _is_above_zero((first - second).dropna().to_numpy() - tolerance)


def _is_above_zero(values: Floats) -> bool:
    """Wilcoxon's signed-rank test, as the count of pairs whose sum is positive."""
    count, ordered = len(values), np.sort(values)
    positive_sums = (count - np.searchsorted(ordered, -ordered, side="right")).sum()
    statistic = (positive_sums + np.count_nonzero(ordered > 0)) / 2
    spread = math.sqrt(count * (count + 1) * (2 * count + 1) / 24)
    return bool(statistic - 0.5 - count * (count + 1) / 4 > _Z_AT_5_PERCENT * spread)


def step_costs_ms(rows: pd.DataFrame, timing: pd.DataFrame) -> "pd.Series[float]":
    """For each algorithm, the timing error of a true step, and a little more for its side.

    `timing` holds the counted rows of the heel strike's error, which include the missed steps.
    """
    trial = ["algorithm", "subject", "trial"]
    error_ms = timing.set_index(trial)["value"]
    found, sided, accuracy = (
        rows[rows["metric"] == metric].set_index(trial)["value"].reindex(error_ms.index).fillna(0)
        for metric in ("heel_strike_coverage", "side_coverage", "side_accuracy")
    )
    unsided = (found - sided).clip(lower=0)
    wrong_or_missed = 1 - unsided - sided * accuracy
    costs_ms = error_ms + _NO_SIDE_MS * unsided + _WRONG_SIDE_MS * wrong_or_missed
    return costs_ms.groupby(level=[0, 1]).mean().groupby(level=0).mean()
