"""Pools each metric over several trials, as if they were one long trial."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gaitbench.model import Floats
from gaitbench.score.catalogue import LEVEL_ACTIVITIES
from gaitbench.score.episodes import mcc

# The pooled value of these cannot be derived from each trial's value.
_CANNOT_BE_POOLED = re.compile(
    r"^(cadence|asymmetry|stride_time_cv|stance|double_support)_|_p95_|auroc|^cue_delay_sd|phase_locking"
)
_RATIOS_OF_TOTALS = {
    "step_count_error_pct": "step_count_error",
    "distance_error_pct": "distance_error_pct",
    "bout_duration_error_pct": "bout_duration_error_pct",
}


class Columns(NamedTuple):
    """One metric's scores, with an entry for each trial."""

    value: Floats
    weight: Floats
    estimated: Floats
    true: Floats


def pooled(metric: str, scores: Mapping[str, Columns]) -> float:
    """`scores` holds all of one algorithm's metrics, because some are pooled from others."""
    columns = scores.get(metric)
    if columns is None or _CANNOT_BE_POOLED.search(metric):
        return math.nan
    if "_sd_" in metric:  # trials with one value each have no SD, but together they do
        return _sd(columns, scores.get(metric.replace("_sd_", "_bias_")))
    if np.isnan(columns.value).all():
        return math.nan
    if metric in _RATIOS_OF_TOTALS:
        totals = scores.get(_RATIOS_OF_TOTALS[metric], columns)
        return float(100 * (np.nansum(totals.estimated) / np.nansum(totals.true) - 1))
    if metric.startswith(("step_count_abs", "distance_abs", "bout_duration_abs", "fog_time_abs")):
        return abs(pooled(metric.replace("_abs", ""), scores))
    match metric:
        case "step_count_error":
            return float(np.nansum(columns.value))
        case "fog_balanced_accuracy":
            return (pooled("fog_sensitivity", scores) + pooled("fog_specificity", scores)) / 2
        case "fog_mcc":
            return _mcc(scores["fog_sensitivity"], scores["fog_specificity"])
        case "activity_f1":
            return float(np.nanmean([pooled(f"{name}_f1", scores) for name in LEVEL_ACTIVITIES]))
    return _mean(columns)


def _mean(columns: Columns) -> float:
    return float(np.nansum(columns.value * columns.weight) / columns.weight.sum())


def _sd(sd: Columns, bias: Columns | None) -> float:
    """Combines the variance within trials with the variance of their biases."""
    if bias is None or bias.weight.sum() < 2:
        return math.nan
    within = np.nansum((sd.weight - 1) * sd.value**2)
    between = np.nansum(bias.weight * (bias.value - _mean(bias)) ** 2)
    return math.sqrt((within + between) / (bias.weight.sum() - 1))


def _mcc(sensitivity: Columns, specificity: Columns) -> float:
    true_s, free_s = sensitivity.weight.sum(), specificity.weight.sum()
    hit_s, clear_s = _mean(sensitivity) * true_s, _mean(specificity) * free_s
    missed_s, false_s = true_s - hit_s, free_s - clear_s
    return mcc(hit_s, missed_s, false_s, clear_s)
