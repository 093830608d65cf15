"""Fast versions of array routines that a short trial calls hundreds of times.

Each rounds exactly as the numpy or scipy routine that it replaces. Time is the last axis.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import scipy
from numpy.typing import ArrayLike

from gaitbench.model import Floats, Ints


def table(records: Sequence[Sequence[float]]) -> Floats:
    """Converts one or more equally long records into an array with a row for each field."""
    return np.fromiter(chain.from_iterable(records), float).reshape(len(records), -1).T.copy()


def zero_padded(values: ArrayLike, *, before: int = 0, after: int = 0) -> Floats:
    values = np.asarray(values)
    count = values.shape[-1]
    padded = np.zeros((*values.shape[:-1], before + count + after))
    padded[..., before : before + count] = values
    return padded


def changes_to_next(values: Floats) -> Floats:
    """The difference from each value to the next, with a final zero to keep the length."""
    changes = np.zeros(values.shape)
    np.subtract(values[..., 1:], values[..., :-1], out=changes[..., :-1])
    return changes


class RunLengthIndex:
    """Looks values up by an index that seldom changes, several times as fast as `take`."""

    def __init__(self, index: Ints) -> None:
        is_edge = np.ones(len(index) + 1, dtype=bool)
        np.not_equal(index[1:], index[:-1], out=is_edge[1:-1])
        edges = is_edge.nonzero()[0]
        self._index, self._lengths = index[edges[:-1]], edges[1:] - edges[:-1]

    def take(self, values: Floats) -> Floats:
        return values.take(self._index, axis=-1).repeat(self._lengths, axis=-1)


class Interpolation:
    """`np.interp` for many rows at once. `wanted` and `known` must both be ascending."""

    def __init__(self, wanted: Floats, known: Floats) -> None:
        wanted = np.maximum(wanted, known[0])
        firsts = wanted.searchsorted(known)
        self._counts = np.concatenate([firsts[1:], [len(wanted)]]) - firsts
        self._offsets = wanted - known.repeat(self._counts)
        self._widths = changes_to_next(known)
        self._widths[-1] = np.inf

    def __call__(self, values: Floats) -> Floats:
        result = (changes_to_next(values) / self._widths).repeat(self._counts, axis=-1)
        result *= self._offsets
        result += values.repeat(self._counts, axis=-1)
        return result


def solve_tridiagonal(below: Floats, diagonal: Floats, above: Floats, rows: Floats) -> Floats:
    """Solves the system once for each row of right-hand sides."""
    return np.asarray(scipy.linalg.lapack.dgtsv(below, diagonal, above, rows.T)[3].T)


def autoregression(memories: Floats, shocks: Floats) -> Floats:
    """AR(1) series: each value is its shock plus `memory` times the previous value.

    `shocks` has shape (rows, memories, samples). Solving all series as one banded system is faster
    than filtering each, and avoids the slow import of `scipy.signal`.
    """
    count = shocks.shape[-1]
    below = (-memories).repeat(count)[:-1]
    below[count - 1 :: count] = 0  # keeps each series independent of the next
    rows = shocks.reshape(len(shocks), -1)
    solved = solve_tridiagonal(below, np.ones(len(below) + 1), np.zeros(len(below)), rows)
    return solved.reshape(shocks.shape)
