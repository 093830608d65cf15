"""Smooth functions of time, from which poses are built.

All are twice differentiable, because accelerometers read second derivatives. Each maps an ascending
array of times to an array whose last axis matches it.
"""

from collections.abc import Callable
from functools import partial
from inspect import ismethod
from typing import Generic, TypeVar
from weakref import WeakMethod, WeakValueDictionary

import numpy as np
import scipy
from numpy.typing import ArrayLike

from gaitbench.model import Floats, Ints
from gaitbench.simulate.arrays import RunLengthIndex, changes_to_next, zero_padded

Curve = Callable[[Floats], Floats]
_Value = TypeVar("_Value")

PADDING_S = 4.0  # splines reach this far beyond both ends of a trial
_SLOW_RATE_HZ = 25.0


class LastValueCache(Generic[_Value]):
    """Caches the last result of a function of time, which sensors on one limb share."""

    def __init__(self, function: Callable[[Floats], _Value]) -> None:
        # A strong reference to a method is a cycle, which would keep a whole day's noise in memory
        # until the next garbage collection.
        self._function = WeakMethod(function) if ismethod(function) else lambda: function
        self._last: tuple[Floats, _Value] | None = None

    def __call__(self, time_s: Floats) -> _Value:
        last = self._last
        if last is None or last[0] is not time_s:
            function = self._function()
            assert function is not None
            last = self._last = (time_s, function(time_s))
        return last[1]


def ease(share: Floats) -> Floats:
    """From 0 to 1 along the minimum-jerk path, constant outside [0, 1]."""
    return _eased(share.clip(0.0, 1.0))


def _eased(share: Floats) -> Floats:
    eased = 6.0 * share
    eased -= 15.0
    eased *= share
    eased += 10.0
    cube = share * share
    cube *= share
    eased *= cube
    return eased


class Knots:
    """Times at which curves take given values. Curves on the same knots share one search."""

    def __init__(self, times_s: ArrayLike) -> None:
        self._times_s = np.asarray(times_s, dtype=float)
        self._locate = locate = LastValueCache(partial(_located, self._times_s))
        self._eased_share = LastValueCache(lambda at_s: _eased(locate(at_s)[1]))

    def __len__(self) -> int:
        return len(self._times_s)

    def eased_through(self, values: ArrayLike) -> Curve:
        """Passes through the values, coming to rest at each."""
        values = np.ascontiguousarray(values, dtype=float)  # or each `take` would copy it whole
        changes = changes_to_next(values)

        def evaluate(at_s: Floats) -> Floats:
            pieces, _ = self._locate(at_s)
            result = pieces.take(changes)
            result *= self._eased_share(at_s)
            result += pieces.take(values)
            return result

        return evaluate

    def rising_through(self, values: Floats) -> Curve:
        """Passes smoothly through non-decreasing values, and stops where two are equal."""
        widths_s, rise = changes_to_next(self._times_s), changes_to_next(values)
        pace = zero_padded(rise[:-1] / widths_s[:-1], before=1, after=2)
        # The harmonic mean is below twice the smaller slope, so the curve never decreases.
        slopes = 2 * pace[:-1] * pace[1:] / np.maximum(pace[:-1] + pace[1:], 1e-12)
        start, end = slopes[:-1] * widths_s, slopes[1:] * widths_s
        # The quintic with these slopes and no curvature at its ends, from the highest power down.
        coefficients = np.array(
            [
                6 * rise - 3 * start - 3 * end,
                -15 * rise + 8 * start + 7 * end,
                10 * rise - 6 * start - 4 * end,
                start,
                values,
            ]
        )

        def evaluate(at_s: Floats) -> Floats:
            pieces, share = self._locate(at_s)
            fifth, fourth, third, first, constant = pieces.take(coefficients)
            bend = ((fifth * share + fourth) * share + third) * share * share
            return np.asarray((bend + first) * share + constant)

        return evaluate


def _located(times_s: Floats, at_s: Floats) -> tuple[RunLengthIndex, Floats]:
    """For each time, the interval between knots that holds it, and the fraction of it passed."""
    first = max(int(times_s.searchsorted(at_s[0])) - 1, 0)
    near_s = times_s[first : times_s.searchsorted(at_s[-1]) + 1]
    place = np.interp(at_s, near_s, np.arange(len(near_s), dtype=float))
    piece = np.floor(place)
    place -= piece
    return RunLengthIndex(piece.astype(np.intp) + first), place


class _Weights:
    """The weights of the four nearest control values at each time."""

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
    """One index array that covers `index` - 1, + 0, + 1 and + 2, and the lag between them.

    The four overlap if there is a whole number of samples for each control value.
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
    """The cubic B-spline on rows of evenly spaced control values that begin at -`PADDING_S`."""
    grid = rate_hz, controls.shape[1], controls.dtype
    weights = _WEIGHTS.setdefault(grid, LastValueCache(partial(_Weights, *grid)))
    return lambda at_s: weights(at_s).apply(controls)


def smoothed_path(times_s: ArrayLike, values: Floats, *, blur_s: float) -> Curve:
    """Straight lines between each row's values, with the corners smoothed over about `blur_s`."""
    times_s = np.asarray(times_s)
    grid_s = np.arange(-PADDING_S, times_s[-1] + PADDING_S, 1 / _SLOW_RATE_HZ)
    smooth = np.zeros((len(values), len(grid_s)))
    for row, row_values in zip(smooth, values, strict=True):
        if row_values.any():  # a straight and level walk has no heading and no height
            lines = np.interp(grid_s, times_s, row_values)
            row[:] = scipy.ndimage.gaussian_filter1d(lines, blur_s * _SLOW_RATE_HZ, mode="nearest")
    return spline(smooth, _SLOW_RATE_HZ)
