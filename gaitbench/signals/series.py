"""Array helpers. Time runs along the last axis, so a vector signal has shape (3, samples).

An argument named `at` holds sample indices, such as those of events.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from gaitbench.model import Bools, Floats, Ints

TINY = 1e-12  # avoids division by zero on a dead channel
_WIDEST_EXACT_SIGMA = 4.0  # samples
_COARSE_BLOCK = 5
_BLOCK = 16  # how many sums each row of a Kernel's matrix product gives
_VALUES_AT_ONCE = 2**15


def smooth(values: Floats, sigma: float) -> Floats:
    """Gaussian smoothing, `sigma` in samples. Three box filters approximate a wide kernel."""
    if sigma <= _WIDEST_EXACT_SIGMA and values.size:
        return _kernel(sigma).over(values).astype(values.dtype, copy=False)
    smoothed = np.empty(values.shape, values.dtype)
    width = _box_width(sigma)
    for source in (values, smoothed, smoothed):
        scipy.ndimage.uniform_filter1d(source, width, output=smoothed)
    return smoothed


def smooth_at(values: Floats, at: Ints, sigma: float) -> Floats:
    """As `smooth`, but only at the samples `at`."""
    return _kernel(sigma).at(values, at)


def coarse_at(values: Floats, at: Ints, sigma: float) -> Floats:
    """A faster `smooth_at`, which applies a wide kernel to the means of short blocks."""
    if sigma < 4 * _COARSE_BLOCK or values.shape[-1] < _COARSE_BLOCK:
        return smooth_at(values, at, sigma)
    means = blocks(values, _COARSE_BLOCK) @ np.full(_COARSE_BLOCK, 1 / _COARSE_BLOCK)
    nearest = np.minimum(at // _COARSE_BLOCK, means.shape[-1] - 1)
    return smooth_at(means, nearest, sigma / _COARSE_BLOCK)


def detrend(values: Floats, sigma: float) -> Floats:
    trend = smooth(values, sigma)
    return np.subtract(values, trend, out=trend)


def slope(values: Floats | Ints) -> Floats:
    """Change per sample."""
    change = np.empty(values.shape)
    np.subtract(values[..., 2:], values[..., :-2], out=change[..., 1:-1])
    change[..., 1:-1] *= 0.5
    change[..., 0] = values[..., 1] - values[..., 0]
    change[..., -1] = values[..., -1] - values[..., -2]
    return change


def integral(rate: Floats, *, rate_hz: float) -> Floats:
    """The cumulative integral by the trapezoid rule, starting from zero."""
    total = np.zeros(rate.shape)
    np.add(rate[..., 1:], rate[..., :-1], out=total[..., 1:])
    total *= 0.5 / rate_hz
    return total.cumsum(axis=-1, out=total)


def dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("i...,i...->...", first, second))


def cross(first: Floats, second: Floats) -> Floats:
    (a, b, c), (x, y, z) = first, second
    product = np.empty((3, *np.broadcast(a, x).shape))
    np.subtract(b * z, c * y, out=product[0, ...])
    np.subtract(c * x, a * z, out=product[1, ...])
    np.subtract(a * y, b * x, out=product[2, ...])
    return product


def norm(vectors: Floats) -> Floats:
    """The length of each column. A stream has a row for each sample, so transpose it."""
    return np.sqrt(dot(vectors, vectors))


def unit_vectors(vectors: Floats) -> Floats:
    return vectors / (norm(vectors) + TINY)


def windows(values: NDArray[Any], centres: Ints, offsets: Ints) -> Floats:
    """The samples at `offsets` from each centre, as a row. The signal's end values are repeated."""
    return values.take(centres[:, None] + offsets, axis=-1, mode="clip")


def peak_near(values: Floats, centres: Ints, offsets: Ints) -> Floats:
    """The position of each window's maximum, in fractional samples, by parabolic interpolation."""
    at = centres + offsets[windows(values, centres, offsets).argmax(axis=1)]
    before, peak, after = windows(values, at, np.arange(-1, 2)).T
    shift = (after - before) / (2 * np.maximum(2 * peak - before - after, TINY))
    return np.asarray(np.clip(at + np.clip(shift, -0.5, 0.5), 0, len(values) - 1))


def blocks(values: Floats, size: int) -> Floats:
    """Adds a last axis of `size` consecutive samples, dropping the remainder."""
    count = values.shape[-1] // size
    return values[..., : count * size].reshape(*values.shape[:-1], count, size)


def nearby_max(values: Floats, at: Ints, reach: int) -> Floats:
    """For each event, the largest value among the events within `reach` samples of it."""
    bounds = np.empty(2 * len(at), dtype=np.intp)
    bounds[::2], bounds[1::2] = at.searchsorted(at - reach), at.searchsorted(at + reach, "right")
    return np.maximum.reduceat(np.concatenate([values, [0.0]]), bounds)[::2]


def gaps_around(at: Floats | Ints) -> Floats:
    """The interval before each event, and one more after the last. The outer two are infinite."""
    gaps = np.full(len(at) + 1, np.inf)
    gaps[1:-1] = at[1:] - at[:-1]
    return gaps


def run_numbers(at: Floats | Ints, longest_gap: float) -> Ints:
    """Numbers the runs of events from 0; a longer gap starts the next run."""
    return np.asarray((gaps_around(at)[:-1] > longest_gap).cumsum() - 1)


def true_runs(mask: Bools) -> tuple[Ints, Ints]:
    """Where each run of True starts, and where it stops (one past its last sample)."""
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


class Kernel:
    """Convolution with an odd number of symmetric weights. The signal is mirrored at its ends.

    It uses matrix products, which match scipy.ndimage to within rounding and are faster.
    """

    def __init__(self, weights: Floats) -> None:
        self._weights, self._reach = weights, len(weights) // 2
        # Each column holds the weights, one row lower than the column before.
        self._band = np.zeros((_BLOCK + 2 * self._reach, _BLOCK))
        for column in range(_BLOCK):
            self._band[column : column + len(weights), column] = weights

    def over(self, values: Floats) -> Floats:
        """The weighted sum around every sample, in double precision."""
        length, width = values.shape[-1], len(self._band)
        shape = (*values.shape[:-1], length + 2 * self._reach)
        size = math.prod(shape)
        # BLAS does not accept overlapping rows, so neighbouring blocks go into separate products.
        products = math.ceil(width / _BLOCK)
        sums = np.empty((size // (products * _BLOCK) + 1, products, _BLOCK))
        # The signal's rows lie end to end, and the sums that straddle two of them are dropped.
        samples = np.empty(sums.size + 2 * self._reach)
        samples[size:] = 0
        _mirror(values, self._reach, out=samples[:size].reshape(shape))
        rows = overlapping(samples, width)[::_BLOCK].reshape(-1, products, width)
        np.matmul(rows.swapaxes(0, 1), self._band, out=sums.swapaxes(0, 1))
        return sums.ravel()[:size].reshape(shape)[..., :length]

    def at(self, values: Floats, centres: Ints) -> Floats:
        """The weighted sum around each of `centres`."""
        sums = np.empty((*values.shape[:-1], len(centres)))
        if not len(centres):
            return sums
        around = overlapping(_mirror(values, self._reach), len(self._weights))
        for batch in batches(len(centres), item_size=len(self._weights)):
            sums[..., batch] = around[..., centres[batch], :] @ self._weights
        return sums


@lru_cache(maxsize=256)
def _kernel(sigma: float) -> Kernel:
    if sigma <= _WIDEST_EXACT_SIGMA:
        reach = int(3 * sigma + 0.5)
        weights = np.exp(-0.5 / (sigma * sigma) * np.arange(-reach, reach + 1) ** 2)
    else:
        box = np.ones(_box_width(sigma))
        weights = np.convolve(np.convolve(box, box), box)
    return Kernel(weights / weights.sum())


def _box_width(sigma: float) -> int:
    return 2 * round(sigma) + 1


def overlapping(values: NDArray[Any], size: int) -> NDArray[Any]:
    """As numpy's `sliding_window_view` on the last axis, without its slow checks."""
    values = np.ascontiguousarray(values)
    shape = (*values.shape[:-1], values.shape[-1] - size + 1, size)
    return np.ndarray(shape, values.dtype, values, strides=(*values.strides, values.itemsize))


def _mirror(values: Floats, reach: int, out: Floats | None = None) -> Floats:
    length, backwards = values.shape[-1], values[..., ::-1]
    if reach <= length:
        before, after = backwards[..., length - reach :], backwards[..., :reach]
    else:
        back_and_forth = np.concatenate([backwards, values], axis=-1)
        after = back_and_forth.take(np.arange(reach), axis=-1, mode="wrap")
        before = back_and_forth.take(np.arange(length - reach, length), axis=-1, mode="wrap")
    return np.concatenate([before, values, after], axis=-1, out=out)


def batches(count: int, *, item_size: int) -> list[slice]:
    """Splits `count` items of `item_size` values into slices that fit the processor's cache."""
    at_once = _VALUES_AT_ONCE // max(item_size, 1) + 1
    return [slice(first, first + at_once) for first in range(0, count, at_once)]
