"""Weighted moving sums along the last axis. Beyond its ends a signal is mirrored.

They are matrix products, which give what scipy.ndimage does, to within rounding, but sooner.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitbench.model import Floats, Ints
from gaitbench.signals.batches import batches

_BLOCK = 16  # sums that one row of a matrix product gives


class Kernel:
    """An odd number of symmetric weights."""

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
        # BLAS takes no rows that overlap, so neighbouring blocks go into different products.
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
        """The same around these samples alone."""
        sums = np.empty((*values.shape[:-1], len(centres)))
        if not len(centres):
            return sums
        around = overlapping(_mirror(values, self._reach), len(self._weights))
        for own in batches(len(centres), item_size=len(self._weights)):
            sums[..., own] = around[..., centres[own], :] @ self._weights
        return sums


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
