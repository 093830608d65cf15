"""Curves given by evenly spaced control values: cubic B-splines."""

from functools import cache, partial
from weakref import WeakValueDictionary

import numpy as np
import scipy
from numpy.typing import ArrayLike

from gaitbench.model import Floats, Ints
from gaitbench.simulate.body.curves import Curve, LastValueCache

PADDING_S = 4.0  # splines reach this far beyond both ends of a trial
_SLOW_RATE_HZ = 25.0


class _Weights:
    """How much each of the four nearest control values counts at each time."""

    def __init__(self, rate_hz: float, count: int, dtype: np.dtype, at_s: Floats) -> None:
        place = ((at_s + PADDING_S) * rate_hz).clip(1.0, count - 3.0)
        index = (place + 1e-6).astype(np.intp)
        after = (place - index).astype(dtype, copy=False)
        before, square = 1 - after, after * after
        outer_before, outer_after = before * before * before / 6, square * after / 6
        inner_before = 2 / 3 - square + 3 * outer_after
        inner_after = 1 - outer_before - inner_before - outer_after
        self._weights = outer_before, inner_before, inner_after, outer_after
        self._columns, lag = _neighbours(index)
        self._nearest = [slice(n * lag, n * lag + len(index)) for n in range(4)]

    def apply(self, controls: Floats) -> Floats:
        if isinstance(self._columns, slice):
            near = controls[:, self._columns]
        else:
            near = controls.take(self._columns, axis=1, mode="wrap")  # the quickest mode
        total: Floats = near[:, self._nearest[3]] * self._weights[3]
        term = np.empty_like(total)
        for columns, weight in zip(self._nearest[:3], self._weights[:3], strict=True):
            total += np.multiply(near[:, columns], weight, out=term)
        return total


def _neighbours(index: Ints) -> tuple[Ints | slice, int]:
    """One look-up that holds `index` - 1, + 0, + 1 and + 2, and the lag from each to the next.

    With a whole number of samples to each control value, the four overlap.
    """
    first, last = int(index[0]), int(index[-1])
    lag = round((len(index) - 1) / (last - first)) if last > first else 0
    if not lag or (index[lag:] - index[:-lag] != 1).any():
        return np.concatenate([index - 1, index, index + 1, index + 2]), len(index)
    if lag == 1:
        return slice(first - 1, last + 3), 1
    return np.concatenate([index[:lag] - 1, index, index[-lag:] + 1, index[-lag:] + 2]), lag


# All the splines of a walk that have one rate share their weights.
_WEIGHTS: WeakValueDictionary[tuple[float, int, np.dtype], LastValueCache[_Weights]] = (
    WeakValueDictionary()
)


def spline(controls: Floats, rate_hz: float) -> Curve:
    """On rows of control values that begin at -`PADDING_S`."""
    grid = rate_hz, controls.shape[1], controls.dtype
    weights = _WEIGHTS.setdefault(grid, LastValueCache(partial(_Weights, *grid)))
    return lambda at_s: weights(at_s).apply(controls)


def rounded(times_s: ArrayLike, values: Floats, *, blur_s: float) -> Curve:
    """Straight lines between each row's values, with the corners rounded over about `blur_s`."""
    times_s = np.asarray(times_s)
    grid_s = np.arange(-PADDING_S, times_s[-1] + PADDING_S, 1 / _SLOW_RATE_HZ)
    smooth = np.zeros((len(values), len(grid_s)))
    for row, own in zip(smooth, values, strict=True):
        if own.any():  # a straight and level walk has no heading and no height
            lines = np.interp(grid_s, times_s, own)
            scipy.ndimage.correlate1d(lines, _blur(blur_s), output=row, mode="nearest")
    return spline(smooth, _SLOW_RATE_HZ)


@cache
def _blur(blur_s: float) -> Floats:
    sigma = blur_s * _SLOW_RATE_HZ
    reach = int(4 * sigma + 0.5)
    weights = np.exp(-0.5 / (sigma * sigma) * np.arange(-reach, reach + 1) ** 2)
    return np.asarray(weights / weights.sum())
