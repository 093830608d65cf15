"""Medians and quantiles of finite values, along the last axis.

They equal numpy's, which take many times as long on arrays as short as ours.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gaitbench.model import Floats


def median(values: Floats) -> Any:
    """A number for a single row, or else an array."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def quantiles(values: Floats, shares: ArrayLike) -> Floats:
    """The first axis of the result has a place for each share."""
    ordered, last = np.sort(values), values.shape[-1] - 1
    places = last * np.asarray(shares)
    below = places.astype(np.intp)
    low, high, part = ordered[..., below], ordered[..., np.minimum(below + 1, last)], places - below
    rise = high - low
    found = np.where(part < 0.5, low + rise * part, high - rise * (1 - part))
    return np.asarray(found.transpose(-1, *range(found.ndim - 1)))
