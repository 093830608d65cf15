"""How a signal repeats itself, moment by moment."""

import numpy as np

from gaitbench.model import Floats, Ints
from gaitbench.signals.convolution import overlapping
from gaitbench.signals.series import TINY, blocks, dot, norm, smooth, smooth_at

RATE_HZ = 25.0
BLOCK = 10  # samples that share one value of the autocorrelation
BLOCK_S = BLOCK / RATE_HZ
_PRODUCTS_AT_ONCE = 2**16  # over all lags; keeps the working arrays in the processor's cache
_ONES = np.ones(BLOCK)


def autocorrelation(motion: Floats, lags: Ints, *, memory_s: float) -> Floats:
    """Local autocorrelation of a vector signal: shape (lags, blocks). The lags ascend."""
    length, margin = motion.shape[1], lags[-1]
    padded = np.zeros((len(motion), length + 2 * margin), dtype=np.float32)
    padded[:, margin:-margin] = motion
    whole = length // BLOCK * BLOCK
    # Each product pairs a sample half a lag earlier with one half a lag later.
    earlier, later = margin - lags // 2, margin - lags // 2 + lags
    shifted = overlapping(padded, whole).swapaxes(0, 1)
    power = overlapping(smooth(dot(padded, padded), BLOCK / 3), whole)[:, BLOCK // 2 :: BLOCK]
    products = np.empty((len(lags), whole // BLOCK))
    at_once = _PRODUCTS_AT_ONCE // max(length, 1) + 1
    for first in range(0, len(lags), at_once):
        rows = slice(first, first + at_once)
        product = np.einsum("lat,lat->lt", shifted[earlier[rows]], shifted[later[rows]])
        products[rows] = blocks(product, BLOCK) @ _ONES
    powers = BLOCK * (power[earlier] + power[later]) / 2
    memory = memory_s * RATE_HZ / BLOCK
    shared, total = (smooth(rows, memory) for rows in (products, powers))
    return shared / (total + TINY)


def first_good_peak(scores: Floats, *, nearly_best: float) -> tuple[Ints, Floats]:
    """In each column, the row and height of the first peak that is nearly the highest.

    Two strides repeat as well as one.
    """
    inner = scores[1:-1]
    peaks = np.where((inner > scores[:-2]) & (inner >= scores[2:]), inner, -1.0)
    row = (peaks >= nearly_best * np.maximum(peaks.max(axis=0), 0)).argmax(axis=0)
    return row + 1, peaks[row, np.arange(len(row))]


class Carrier:
    """A wave that follows a frequency, with which to pick out a signal's component at it."""

    def __init__(self, frequency_hz: Floats) -> None:
        self._phase_rad = 2 * np.pi * frequency_hz.cumsum() / RATE_HZ
        self._waves = np.array([np.cos(self._phase_rad), -np.sin(self._phase_rad)])

    def tone(self, values: Floats, sigma: float) -> tuple[Floats, Floats]:
        """The component's amplitude, and its phase in cycles."""
        parts = smooth(values * self._waves, sigma)
        lead_rad = np.arctan2(parts[1], parts[0])
        # As np.unwrap, in a fifth of the time.
        lead_rad[1:] -= 2 * np.pi * np.rint((lead_rad[1:] - lead_rad[:-1]) / (2 * np.pi)).cumsum()
        return 2 * norm(parts), (self._phase_rad + lead_rad) / (2 * np.pi)

    def amplitude(self, values: Floats, sigma: float) -> Floats:
        return 2 * norm(smooth(values * self._waves, sigma))

    def amplitudes_at(self, rows: Floats, at: Ints, sigma: float) -> Floats:
        """For several signals, at these samples alone."""
        return 2 * norm(smooth_at(rows * self._waves[:, None], at, sigma))
