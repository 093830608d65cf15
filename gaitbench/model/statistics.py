"""Statistics of one non-empty array, equal to numpy's but several times as fast on few values."""

import math

import numpy as np

from gaitbench.model.arrays import Floats


def mean(values: Floats) -> float:
    return float(np.add.reduce(values)) / len(values)


def sample_sd(values: Floats) -> float:
    deviations = values - mean(values)
    return math.sqrt(np.add.reduce(deviations * deviations) / (len(values) - 1))


def median(values: Floats) -> float:
    """Of values without NaN."""
    ordered, count = np.sort(values), len(values)
    return float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2
