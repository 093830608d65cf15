"""The losses that do not fail the gate: borderline steps, and trade-offs between metrics.

Borderline steps: even a harmless edit makes a detector find or miss a few faint steps, mostly on
trials where it already does badly. This allowance depends only on the baseline and the truth, so
that one new fault cannot hide another.

Trade-offs: a detector that finds more of the hard steps has a larger mean timing error, a lower
precision, and perhaps a count whose errors no longer cancel. It is still a better detector.
"""

import re
from collections.abc import Callable

import numpy as np

from gaitbench.model import Floats
from gaitbench.score.catalogue import METRICS, coverage_of, loss, usual_tolerance

# Gives a metric's baseline and current value on each trial, with NaN where there is none.
ValuesOf = Callable[[str], tuple[Floats, Floats]]

_DEFAULT_TRUE_STEPS = 50  # for a truth without steps, such as one of freezing
_SHARE_OF_BASELINE_ERROR = 0.1
_SHARE_OF_WORST_STEP_ERROR = 0.2
_NEGLIGIBLE_GROWTH = 0.01
_MEAN_OVER_STEPS = re.compile(r"(?!speed)\w+_(bias|mae)_\w+|step_announced_ms")

_LOSS_PER_GAIN = 2  # a gain of one tolerance allows a loss of this many tolerances
# A metric that matches the pattern may get worse if the summary metric beside it improves.
_SUMMARY_METRICS = {
    r"precision|recall|(step_count|distance|bout)_.*|.*_coverage|stride_length_abs_error_pct": "f1",
    r"distance_.*": "stride_length_abs_error_pct",
    r"(stride_time_cv|stance|double_support|speed|false_steps)_.*": "f1",
    r"(stance|double_support)_.*": "heel_strike_mae_ms",  # its lag can cancel a lag of toe-off
    r"bout_(?!f1).*": "bout_f1",
    r"(\w+?)(?<!_abs)_error_(pct|pp)": r"\1_abs_error_\2",
    r"(\w+)_(?:bias|sd)_(\w+)": r"\1_mae_\2",
    r"fog_(?!balanced|auroc).*": "fog_balanced_accuracy",
    r"\w+_as_\w+|(?!activity|fog|bout)\w+_f1": "activity_f1",
}


def borderline_loss(metric: str, before: Floats, true_steps: Floats, tolerance: float) -> Floats:
    """For each trial, the loss that one borderline step can explain."""
    one_step = 1 / np.where(true_steps > 0, true_steps, _DEFAULT_TRUE_STEPS)
    if _MEAN_OVER_STEPS.fullmatch(metric) and (coverage := coverage_of(metric)):
        explained = one_step * _SHARE_OF_WORST_STEP_ERROR * coverage[1]
    else:
        error = 1 - before if METRICS[metric].better == "higher" else np.abs(before)
        explained = one_step * usual_tolerance(metric) / usual_tolerance("recall")
        explained += _SHARE_OF_BASELINE_ERROR * error
    return np.asarray(explained * _scale(metric, tolerance))


def negligible_loss(metric: str, mean_before: float, tolerance: float) -> float:
    """The growth of an error that is ignored, since any edit can move a large error that much."""
    if METRICS[metric].better == "higher":
        return 0.0
    return _NEGLIGIBLE_GROWTH * abs(mean_before) * _scale(metric, tolerance)


def _scale(metric: str, tolerance: float) -> float:
    """If the user tightens a tolerance, the allowances above shrink in proportion."""
    return min(tolerance / usual_tolerance(metric), 1)


def traded_loss(metric: str, values_of: ValuesOf, *, each_trial: bool) -> Floats:
    """The loss that gains in other metrics explain, for each trial or for their mean."""

    def pooled(values: Floats) -> Floats:
        return values if each_trial else values.mean()

    def gain(name: str) -> Floats:
        before, after = values_of(name)
        return np.maximum(pooled(np.nan_to_num(loss(before, name) - loss(after, name))), 0)

    allowed = np.zeros(())
    for pattern, template in _SUMMARY_METRICS.items():
        if match := re.fullmatch(pattern, metric):
            summary = match.expand(template)
            ratio = _LOSS_PER_GAIN * usual_tolerance(metric) / usual_tolerance(summary)
            allowed = np.maximum(allowed, ratio * gain(summary))
    if metric.startswith("distance_"):  # newly found steps may be as wrong as the others
        recall, error_pct = pooled(values_of("recall")[1]), pooled(np.abs(values_of(metric)[1]))
        added_pct = (100 + error_pct) * gain("recall") / np.fmax(recall, 1e-9)
        allowed = allowed + np.nan_to_num(added_pct)
    if coverage := coverage_of(metric):  # newly matched steps may have the worst possible error
        coverage_metric, worst_error = coverage
        covered = pooled(np.nan_to_num(values_of(coverage_metric)[1], nan=1.0))
        new_share = gain(coverage_metric) / np.maximum(covered, 1e-9)
        is_spread = "_sd_" in metric or "_p95_" in metric
        allowed = allowed + worst_error * (np.sqrt(new_share) if is_spread else new_share)
    return allowed
