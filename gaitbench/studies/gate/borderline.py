"""The losses that even a harmless edit of repeatable code may bring.

Any edit, however small, tips some steps in or out, and most where the detector already struggles.
That moves every score of the trial, and shows no fault unless it is large or common.
"""

import re

import numpy as np

from gaitbench.model import Floats
from gaitbench.score.catalogue import METRICS, usual_tolerance
from gaitbench.studies.gate.trade_offs import BeforeAndNow

_STEPS = 1.5  # that may tip in any trial
_TOLERANCES_WITHOUT_STEPS = 6
_SHARE_OF_THE_ERROR = 0.5
_SLIGHT_GROWTH = 0.05
_DETECTION = ("step_count_error_pct", "step_count_abs_error_pct", "recall", "precision")
# These jump with one event, even if as many steps are found as before.
_JUMPY = re.compile(r".*_(sd|p95|cv|coverage).*|(bout|fog|false_steps|side)_.*|.*_f1|.*_as_.*")


def borderline_losses(
    metric: str, values_of: BeforeAndNow, true_steps: Floats, tolerance: float
) -> Floats:
    """For each trial. It is zero where the same steps were found, since any change is then real."""
    before, _ = values_of(metric)
    error = 1 - before if METRICS[metric].better == "higher" else np.abs(before)
    in_tolerances = _STEPS / np.maximum(true_steps, 1) / usual_tolerance("recall")
    in_tolerances = np.where(true_steps > 0, in_tolerances, _TOLERANCES_WITHOUT_STEPS)
    explained = in_tolerances * usual_tolerance(metric) + _SHARE_OF_THE_ERROR * error
    explained *= _leniency(metric, tolerance)
    if _JUMPY.fullmatch(metric) or metric == "f1":
        return explained
    tipped = np.any([np.abs(np.subtract(*values_of(name))) > 0 for name in _DETECTION], axis=0)
    return np.where(tipped, explained, 0.0)


def slight_loss(metric: str, mean_before: float, tolerance: float) -> float:
    """A large error moves by more than the tolerance at the least touch."""
    if METRICS[metric].better == "higher":
        return 0.0
    return _SLIGHT_GROWTH * abs(mean_before) * _leniency(metric, tolerance)


def _leniency(metric: str, tolerance: float) -> float:
    """A user who tightens a tolerance tightens these too."""
    return min(tolerance / usual_tolerance(metric), 1)
