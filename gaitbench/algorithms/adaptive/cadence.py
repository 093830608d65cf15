"""Cadence from heel strikes."""

from gaitbench.model import LONGEST_STEP_S, Floats
from gaitbench.model.statistics import median


def cadence_spm(heel_strike_s: Floats, *, steps_between: int = 1) -> float | None:
    """Two steps in the median stride, or None. One leg's heel strikes are two steps apart."""
    apart = 2 // steps_between
    strides_s = heel_strike_s[apart:] - heel_strike_s[:-apart]
    strides_s = strides_s[(strides_s > 0) & (strides_s <= 2 * LONGEST_STEP_S)]
    return float(120 / median(strides_s)) if len(strides_s) else None
