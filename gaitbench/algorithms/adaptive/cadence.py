"""Cadence from heel strikes."""

import numpy as np

from gaitbench.model import LONGEST_STEP_S, Floats


def cadence_spm(heel_strike_s: Floats, *, steps_between: int = 1) -> float | None:
    """Steps a minute while walking, or None. One leg's heel strikes are two steps apart."""
    step_times_s = np.diff(heel_strike_s) / steps_between
    step_times_s = step_times_s[step_times_s <= LONGEST_STEP_S]
    return float(60 / step_times_s.mean()) if step_times_s.any() else None
