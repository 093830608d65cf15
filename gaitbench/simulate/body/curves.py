"""Smooth functions of time, from which poses are put together.

All are twice differentiable, since sensors read second derivatives. Each maps an ascending array
of times to an array whose last axis matches it.
"""

from collections.abc import Callable
from functools import partial
from inspect import ismethod
from typing import Generic, TypeVar
from weakref import WeakMethod

import numpy as np
from numpy.typing import ArrayLike

from gaitbench.model import Floats
from gaitbench.simulate.arrays import Runs, changes_to_next, zero_padded

Curve = Callable[[Floats], Floats]
_Value = TypeVar("_Value")


class LastValueCache(Generic[_Value]):
    """A function of time that keeps its last answer, as sensors on one limb ask the same."""

    def __init__(self, function: Callable[[Floats], _Value]) -> None:
        # A part that held its own method would keep a day's noise alive until garbage collection.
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
        """Passes through non-decreasing values at a steady pace, and rests where two are equal."""
        widths_s, rise = changes_to_next(self._times_s), changes_to_next(values)
        pace = zero_padded(rise[:-1] / widths_s[:-1], before=1, after=2)
        # The harmonic mean stays below twice the slower pace, so the curve never runs backward.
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


def _located(times_s: Floats, at_s: Floats) -> tuple[Runs, Floats]:
    """The piece between two knots in which each ascending time falls, and how far through it."""
    first = max(int(times_s.searchsorted(at_s[0])) - 1, 0)
    near_s = times_s[first : times_s.searchsorted(at_s[-1]) + 1]
    place = np.interp(at_s, near_s, np.arange(len(near_s), dtype=float))
    piece = np.floor(place)
    place -= piece
    return Runs(piece.astype(np.intp) + first), place
