"""Filters for evenly sampled signals.

scipy is imported as a whole because it then loads its slow submodules only on first use.
"""

from functools import lru_cache

import numpy as np
import scipy

from gaitbench.model import Floats
from gaitbench.signals.sharing import shared


@shared
def lowpass(values: Floats, *, cutoff_hz: float, rate_hz: float, order: int = 4) -> Floats:
    """Zero-lag Butterworth filter down the first axis."""
    sections = butterworth(order, cutoff_hz, rate_hz)
    padding = min(len(values) - 1, int(3 * rate_hz / cutoff_hz))
    # Copy the result: scipy returns a reversed view, on which numpy is slow.
    return np.array(scipy.signal.sosfiltfilt(sections, values, axis=0, padlen=padding))


@lru_cache(maxsize=64)  # designing one takes longer than filtering a short trial
def butterworth(order: int, cutoff_hz: float, rate_hz: float) -> Floats:
    """A low-pass filter's second-order sections. They are cached, so do not modify them."""
    return np.asarray(scipy.signal.butter(order, cutoff_hz, fs=rate_hz, output="sos"))
