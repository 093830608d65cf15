"""Measures the local periodicity of a signal, and the step rate that follows from it."""

import numpy as np
import scipy

from gaitbench.model import Bools, Floats, Ints
from gaitbench.signals.series import TINY, batches, coarse_at, dot, norm, overlapping, smooth

RATE_HZ = 25.0
BLOCK = 10  # samples that share one value of the autocorrelation
BLOCK_S = BLOCK / RATE_HZ
_ONES = np.ones(BLOCK)
_PEAK_LAG_CYCLES = 0.12  # how far the peak of vertical acceleration lags heel strike


def autocorrelation(motion: Floats, lags: Ints, *, memory_s: float) -> Floats:
    """Local autocorrelation of a vector signal: shape (lags, blocks). The lags ascend."""
    length, margin = motion.shape[1], lags[-1]
    padded = np.zeros((len(motion), length + 2 * margin), dtype=np.float32)
    padded[:, margin:-margin] = motion
    whole = length // BLOCK * BLOCK
    # Each product pairs a sample half a lag earlier with one half a lag later.
    earlier, later = margin - lags // 2, margin - lags // 2 + lags
    power = overlapping(smooth(dot(padded, padded), BLOCK / 3), whole)[:, BLOCK // 2 :: BLOCK]
    memory = memory_s * RATE_HZ / BLOCK
    correlation = np.empty((len(lags), whole // BLOCK))
    for rows in batches(len(lags), item_size=whole // BLOCK):
        covariance = smooth(_block_products(padded, whole, earlier[rows], later[rows]), memory)
        total = smooth(BLOCK / 2 * (power[earlier[rows]] + power[later[rows]]), memory)
        np.divide(covariance, total + TINY, out=correlation[rows])
    return correlation


def _block_products(motion: Floats, length: int, earlier: Ints, later: Ints) -> Floats:
    """The dot products of the signal from `earlier` and from `later` on, summed in each block."""
    shifted = overlapping(motion, length).swapaxes(0, 1)
    sums = np.empty((len(earlier), length // BLOCK))
    for rows in batches(len(earlier), item_size=length):
        # A single start is taken as a view, since a long signal is slow to copy.
        pairs = (at[rows] for at in (earlier, later))
        first, second = (shifted[at] if len(at) > 1 else shifted[at[0], None] for at in pairs)
        products = np.einsum("lat,lat->lt", first, second)
        sums[rows] = (products.reshape(-1, BLOCK) @ _ONES).reshape(len(products), -1)
    return sums


def first_good_peak(scores: Floats, *, share_of_best: float) -> tuple[Ints, Floats]:
    """In each column, the row and height of the first peak that is nearly the highest.

    The highest peak may be at a multiple of the period, since two strides correlate as well as one.
    """
    inner = scores[1:-1]
    peaks = np.where((inner > scores[:-2]) & (inner >= scores[2:]), inner, -1.0)
    row = (peaks >= share_of_best * np.maximum(peaks.max(axis=0), 0)).argmax(axis=0)
    return row + 1, peaks[row, np.arange(len(row))]


class Carrier:
    """A sinusoid of varying frequency, for complex demodulation of a signal at that frequency."""

    def __init__(self, frequency_hz: Floats) -> None:
        self._phase_rad = 2 * np.pi * frequency_hz.cumsum() / RATE_HZ
        # One tangent gives both the cosine and the sine, in a fraction of their time.
        tangent = np.tan(self._phase_rad / 2)
        squared = tangent * tangent
        self._waves = np.array([1 - squared, -2 * tangent]) / (1 + squared)

    def demodulate(self, values: Floats, sigma: float) -> tuple[Floats, Floats]:
        """The amplitude of the signal's component at this frequency, and its phase in cycles."""
        parts = smooth(values * self._waves, sigma)
        lead_rad = np.arctan2(parts[1], parts[0])
        # As np.unwrap, in a fifth of the time.
        lead_rad[1:] -= 2 * np.pi * np.rint((lead_rad[1:] - lead_rad[:-1]) / (2 * np.pi)).cumsum()
        return 2 * norm(parts), (self._phase_rad + lead_rad) / (2 * np.pi)

    def amplitude(self, values: Floats, sigma: float) -> Floats:
        return 2 * norm(smooth(values * self._waves, sigma))

    def amplitudes_at(self, rows: Floats, at: Ints, sigma: float) -> Floats:
        """The amplitudes of several signals, only at the samples `at`."""
        return 2 * norm(coarse_at(rows * self._waves[:, None], at, sigma))


def smoothed_rate_hz(step_hz: Floats, regular: Bools) -> Floats:
    """The step rate without outliers, interpolated where the motion is not regular."""
    steady_hz = scipy.ndimage.median_filter(step_hz[regular], round(3 * RATE_HZ), mode="mirror")
    return np.asarray(np.interp(np.arange(len(step_hz)), np.flatnonzero(regular), steady_hz))


def step_cycles(bounce_mps2: Floats, step_hz: Floats) -> tuple[Floats, Floats]:
    """The vertical amplitude at this rate, and each cycle's heel strike in fractional samples."""
    amplitude_mps2, cycles = Carrier(step_hz).demodulate(bounce_mps2, 0.5 * RATE_HZ)
    cycles = np.maximum.accumulate(cycles) + _PEAK_LAG_CYCLES
    whole = np.arange(np.ceil(cycles[0]), cycles[-1])
    return amplitude_mps2, np.interp(whole, cycles, np.arange(len(cycles)))
