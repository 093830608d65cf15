"""Statistics of non-empty arrays. They equal numpy's, but are much faster on small arrays."""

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
    """The median along the last axis. The values must not include NaN."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def quantiles(values: Floats, shares: ArrayLike) -> Floats:
    """Quantiles along the last axis, one for each share. The values must not include NaN."""
    ordered, last = np.sort(values), values.shape[-1] - 1
    places = last * np.asarray(shares)
    below = places.astype(np.intp)
    low, high, part = ordered[..., below], ordered[..., np.minimum(below + 1, last)], places - below
    rise = high - low
    found = np.where(part < 0.5, low + rise * part, high - rise * (1 - part))
    return np.asarray(found.transpose(-1, *range(found.ndim - 1)))
