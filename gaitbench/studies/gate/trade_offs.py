"""How much of a loss in one metric is only the price of a gain in another.

A detector that finds more of the hard steps has a larger mean timing error, a lower precision, and
perhaps a count whose errors no longer cancel. It is better all the same.
"""

import re
from collections.abc import Callable

import numpy as np

from gaitbench.model import Floats
from gaitbench.score.catalogue import coverage_of, loss, usual_tolerance

# A metric's values before and now, trial by trial; NaN where it has none.
BeforeAndNow = Callable[[str], tuple[Floats, Floats]]

_PRICE_OF_A_GAIN = 2  # a gain of one tolerance pays for a loss of so many
# For each kind of metric, those that sum it up with others.
_SUMMED_UP_BY = {
    r"precision|recall|(step_count|distance|bout)_.*|.*_coverage|stride_length_abs_error_pct": "f1",
    r"distance_.*": "stride_length_abs_error_pct",
    r"(stride_time_cv|stance|double_support|speed|false_steps)_.*": "f1",
    r"(stance|double_support)_.*": "heel_strike_mae_ms",  # a lag can cancel one of toe-off
    r"bout_(?!f1).*": "bout_f1",
    r"(\w+?)(?<!_abs)_error_(pct|pp)": r"\1_abs_error_\2",
    r"(\w+)_(?:bias|sd)_(\w+)": r"\1_mae_\2",
    r"fog_(?!balanced|auroc).*": "fog_balanced_accuracy",
    r"\w+_as_\w+|(?!activity|fog|bout)\w+_f1": "activity_f1",
}


def allowance(metric: str, values_of: BeforeAndNow, *, each_trial: bool) -> Floats:
    """The loss that gains explain: in the mean over these trials, or else in each."""

    def gain(name: str) -> Floats:
        before, now = values_of(name)
        gains = np.nan_to_num(loss(before, name) - loss(now, name))
        return np.maximum(gains if each_trial else gains.mean(), 0)

    allowed = np.zeros(())
    for pattern, summary in _SUMMED_UP_BY.items():
        if found := re.fullmatch(pattern, metric):
            name = found.expand(summary)
            price = _PRICE_OF_A_GAIN * usual_tolerance(metric) / usual_tolerance(name)
            allowed = np.maximum(allowed, price * gain(name))
    if metric.startswith("distance_"):  # the steps newly found may be as wrong as the others
        recall, error_pct = values_of("recall")[1], np.abs(values_of(metric)[1])
        if not each_trial:
            recall, error_pct = recall.mean(), error_pct.mean()
        allowed = allowed + np.nan_to_num(
            (100 + error_pct) * gain("recall") / np.fmax(recall, 1e-9)
        )
    if over := coverage_of(metric):
        coverage, worst_error = over
        covered = np.nan_to_num(values_of(coverage)[1], nan=1.0)
        added = gain(coverage) / np.maximum(covered if each_trial else covered.mean(), 1e-9)
        spread = "_sd_" in metric or "_p95_" in metric
        allowed = allowed + worst_error * (np.sqrt(added) if spread else added)
    return allowed
