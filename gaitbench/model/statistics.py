"""Statistics of a non-empty array, equal to numpy's but several times as fast on few values."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gaitbench.model.arrays import Floats


def mean(values: Floats) -> float:
    return float(np.add.reduce(values)) / len(values)


def sample_sd(values: Floats) -> float:
    deviations = values - mean(values)
    return math.sqrt(np.add.reduce(deviations * deviations) / (len(values) - 1))


def median(values: Floats) -> Any:
    """Along the last axis, of values without NaN: a number for one row, or else an array."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def quantiles(values: Floats, shares: ArrayLike) -> Floats:
    """Likewise. The first axis of the result has a place for each share."""
    ordered, last = np.sort(values), values.shape[-1] - 1
    places = last * np.asarray(shares)
    below = places.astype(np.intp)
    low, high, part = ordered[..., below], ordered[..., np.minimum(below + 1, last)], places - below
    rise = high - low
    found = np.where(part < 0.5, low + rise * part, high - rise * (1 - part))
    return np.asarray(found.transpose(-1, *range(found.ndim - 1)))
