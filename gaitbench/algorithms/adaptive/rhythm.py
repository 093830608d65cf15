"""How a signal repeats itself, moment by moment."""

from dataclasses import dataclass

import numpy as np
import scipy

from gaitbench.model import Bools, Floats, Ints
from gaitbench.signals.series import (
    TINY,
    batches,
    coarse_at,
    detrend,
    dot,
    norm,
    overlapping,
    smooth,
)

RATE_HZ = 25.0
BLOCK = 10  # samples that share one value of the autocorrelation
BLOCK_S = BLOCK / RATE_HZ
_ONES = np.ones(BLOCK)

_LAGS = np.arange(round(0.3 * RATE_HZ), round(3.2 * RATE_HZ), 2)
_ONCE_OVER_TWICE = 1.2
_CREST_LAG_CYCLES = 0.12  # by which the bounce's crest follows heel strike
_SHORTEST_STRIDE_S, _LONGEST_MISTAKEN_STEP_S = 0.55, 1.0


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
        shared = smooth(_block_products(padded, whole, earlier[rows], later[rows]), memory)
        total = smooth(BLOCK / 2 * (power[earlier[rows]] + power[later[rows]]), memory)
        np.divide(shared, total + TINY, out=correlation[rows])
    return correlation


def _block_products(motion: Floats, length: int, earlier: Ints, later: Ints) -> Floats:
    """For each pair of starts, the dot products of what follows them, summed over each block."""
    shifted = overlapping(motion, length).swapaxes(0, 1)
    sums = np.empty((len(earlier), length // BLOCK))
    for rows in batches(len(earlier), item_size=length):
        # A single start is taken as a view, since a long signal is slow to copy.
        pairs = (at[rows] for at in (earlier, later))
        first, second = (shifted[at] if len(at) > 1 else shifted[at[0], None] for at in pairs)
        products = np.einsum("lat,lat->lt", first, second)
        sums[rows] = (products.reshape(-1, BLOCK) @ _ONES).reshape(len(products), -1)
    return sums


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
        # One tangent gives both the cosine and the sine, in a fraction of their time.
        tangent = np.tan(self._phase_rad / 2)
        squared = tangent * tangent
        self._waves = np.array([1 - squared, -2 * tangent]) / (1 + squared)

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
        return 2 * norm(coarse_at(rows * self._waves[:, None], at, sigma))


@dataclass(frozen=True)
class Rhythm:
    """One value a sample. `regularity` is the correlation with a stride earlier or later."""

    step_hz: Floats
    regularity: Floats
    bounces_once: Bools  # in each repeat


def stride_rhythm(smoothed_mps2: Floats, bounce_mps2: Floats) -> Rhythm:
    """A limb repeats itself once a stride, however unlike the two steps look from it."""
    correlation = autocorrelation(detrend(smoothed_mps2, 0.6 * RATE_HZ), _LAGS, memory_s=1.2)
    row, height = first_good_peak(correlation, nearly_best=0.7)
    column, period = np.arange(len(row)), _LAGS[row]
    centres = BLOCK * column + (BLOCK - 1) / 2
    samples = np.arange(len(bounce_mps2))
    repeat_hz = RATE_HZ / period[np.minimum(samples // BLOCK, len(period) - 1)]
    regularity = np.interp(samples, centres, height)
    # Near the midline both steps look alike; the bounce then has the repeat's own frequency.
    once, twice = (Carrier(k * repeat_hz).amplitude(bounce_mps2, RATE_HZ) for k in (1, 2))
    bounces_once = once > _ONCE_OVER_TWICE * twice
    one_step = bounces_once & (repeat_hz > 1 / _LONGEST_MISTAKEN_STEP_S)
    one_step |= repeat_hz > 1 / _SHORTEST_STRIDE_S
    return Rhythm(np.where(one_step, 1, 2) * repeat_hz, regularity, bounces_once)


def held_hz(step_hz: Floats, regular: Bools) -> Floats:
    """The rate without stray values, carried across the moments when it cannot be measured."""
    steady_hz = scipy.ndimage.median_filter(step_hz[regular], round(3 * RATE_HZ), mode="mirror")
    return np.asarray(np.interp(np.arange(len(step_hz)), np.flatnonzero(regular), steady_hz))


def crests(bounce_mps2: Floats, step_hz: Floats) -> tuple[Floats, Floats]:
    """The bounce's amplitude at this rate, and each cycle's heel strike in fractional samples."""
    amplitude_mps2, cycles = Carrier(step_hz).tone(bounce_mps2, 0.5 * RATE_HZ)
    cycles = np.maximum.accumulate(cycles) + _CREST_LAG_CYCLES
    whole = np.arange(np.ceil(cycles[0]), cycles[-1])
    return amplitude_mps2, np.interp(whole, cycles, np.arange(len(cycles)))
