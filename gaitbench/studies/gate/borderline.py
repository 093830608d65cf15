"""The losses that even a harmless edit of repeatable code may bring.

Any edit tips a few borderline steps in or out, and most where the detector already struggles. What
is excused depends only on the baseline and the truth, so that no second fault excuses a first.
"""

import re

import numpy as np

from gaitbench.model import Floats
from gaitbench.score.catalogue import METRICS, coverage_of, usual_tolerance

_USUAL_TRUE_STEPS = 50  # where the truth has none, as for freezing
_SHARE_OF_THE_ERROR = 0.1
_SHARE_OF_THE_WORST_STEP = 0.2
_SLIGHT_GROWTH = 0.01
_MEAN_OVER_STEPS = re.compile(r"(?!speed)\w+_(bias|mae)_\w+|step_announced_ms")


def borderline_losses(metric: str, before: Floats, true_steps: Floats, tolerance: float) -> Floats:
    """For each trial, the loss that one step explains."""
    one_step = 1 / np.where(true_steps > 0, true_steps, _USUAL_TRUE_STEPS)
    if _MEAN_OVER_STEPS.fullmatch(metric) and (over := coverage_of(metric)):
        explained = one_step * _SHARE_OF_THE_WORST_STEP * over[1]
    else:
        error = 1 - before if METRICS[metric].better == "higher" else np.abs(before)
        explained = one_step * usual_tolerance(metric) / usual_tolerance("recall")
        explained += _SHARE_OF_THE_ERROR * error
    return np.asarray(explained * _leniency(metric, tolerance))


def slight_loss(metric: str, mean_before: float, tolerance: float) -> float:
    """A large error moves by more than the tolerance at the least touch."""
    if METRICS[metric].better == "higher":
        return 0.0
    return _SLIGHT_GROWTH * abs(mean_before) * _leniency(metric, tolerance)


def _leniency(metric: str, tolerance: float) -> float:
    """A user who tightens a tolerance tightens these too."""
    return min(tolerance / usual_tolerance(metric), 1)
