"""Array routines that a short trial calls hundreds of times, without the libraries' overhead.

Each rounds exactly as its namesake in numpy or scipy does. Time runs along the last axis.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import scipy
from numpy.typing import ArrayLike

from gaitbench.model import Floats, Ints


def table(records: Sequence[Sequence[float]]) -> Floats:
    """A row for each field of these equally long records, of which there is at least one."""
    return np.fromiter(chain.from_iterable(records), float).reshape(len(records), -1).T.copy()


def zero_padded(values: ArrayLike, *, before: int = 0, after: int = 0) -> Floats:
    values = np.asarray(values)
    count = values.shape[-1]
    padded = np.zeros((*values.shape[:-1], before + count + after))
    padded[..., before : before + count] = values
    return padded


def changes_to_next(values: Floats) -> Floats:
    """As many as the values: the last is zero."""
    changes = np.zeros(values.shape)
    np.subtract(values[..., 1:], values[..., :-1], out=changes[..., :-1])
    return changes


class Runs:
    """Looks values up by an index that seldom changes, several times as fast as `take`."""

    def __init__(self, index: Ints) -> None:
        is_edge = np.ones(len(index) + 1, dtype=bool)
        np.not_equal(index[1:], index[:-1], out=is_edge[1:-1])
        edges = is_edge.nonzero()[0]
        self._index, self._lengths = index[edges[:-1]], edges[1:] - edges[:-1]

    def take(self, values: Floats) -> Floats:
        return values.take(self._index, axis=-1).repeat(self._lengths, axis=-1)


class Interpolation:
    """`np.interp` for many rows at once. Both sets of places ascend."""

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
    """A solution for each row of right-hand sides."""
    return np.asarray(scipy.linalg.lapack.dgtsv(below, diagonal, above, rows.T)[3].T)


def autoregression(memories: Floats, shocks: Floats) -> Floats:
    """Each value is its shock plus a share, the memory, of the value before.

    `shocks` has shape (rows, memories, samples). Solving them all as one banded system is quicker
    than filtering each, and spares the slow import of `scipy.signal`.
    """
    count = shocks.shape[-1]
    below = (-memories).repeat(count)[:-1]
    below[count - 1 :: count] = 0  # one memory's series does not run on into the next
    rows = shocks.reshape(len(shocks), -1)
    solved = solve_tridiagonal(below, np.ones(len(below) + 1), np.zeros(len(below)), rows)
    return solved.reshape(shocks.shape)
