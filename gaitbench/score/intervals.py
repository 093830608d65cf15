"""The 95% interval of a mean over people. docs/evidence.md gives its measured coverage.

- Student's, for a mean of times or lengths over many steps, which is close to normal.
- Korn and Graubard's (Survey Methodology 24(2), 1998), for a share such as F1.
- Student's with Hall's correction for skew (J R Stat Soc B 54(1), 1992) on the side of the long
  tail, for totals, rates and SDs.
"""

import math
from typing import Literal

import numpy as np
import scipy

from gaitbench.model import Floats
from gaitbench.model.statistics import mean, sample_sd
from gaitbench.score.catalogue import possible_range

MIN_PEOPLE = 5
Z_95 = 1.959964
Method = Literal["Student", "Korn-Graubard", "Student-Hall"]


def interval_method(metric: str) -> Method:
    if possible_range(metric) == (0, 1):
        return "Korn-Graubard"
    is_a_mean = metric.endswith(("_ms", "_m", "_mps")) and "_sd_" not in metric
    return "Student" if is_a_mean else "Student-Hall"


def mean_interval(per_person: Floats, metric: str, events: float = math.inf) -> tuple[float, float]:
    """The 95% interval of the mean. NaN for too few people, or if they all have the same value.

    `events` is the number of steps or seconds behind a share, summed over these people.
    """
    low, high = interval_by(interval_method(metric), per_person, events)
    lowest, highest = possible_range(metric)
    return max(low, lowest), min(high, highest)  # max and min keep a NaN in first place


def interval_by(
    method: Method, per_person: Floats, events: float = math.inf
) -> tuple[float, float]:
    """Like `mean_interval`, by a given method and without limiting it to the metric's range."""
    if (people := len(per_person)) < MIN_PEOPLE:
        return math.nan, math.nan
    least, most = float(per_person.min()), float(per_person.max())
    if most - least < 1e-12:
        return math.nan, math.nan
    middle, error = mean(per_person), sample_sd(per_person) / math.sqrt(people)
    t = float(scipy.special.stdtrit(people - 1, 0.975))
    if method == "Korn-Graubard":
        effective = middle * (1 - middle) * (Z_95 / (t * error)) ** 2
        return _clopper_pearson(middle, min(effective, max(events, people)))
    low, high = middle - t * error, middle + t * error
    if method == "Student-Hall":
        below, above = _hall_widths(per_person, t)
        # The correction is for rare large errors, so towards zero it stops at the nearest person.
        low = min(low, max(middle - below * error, least if least > 0 else -math.inf))
        high = max(high, min(middle + above * error, most if most < 0 else math.inf))
    return low, high


def _clopper_pearson(share: float, count: float) -> tuple[float, float]:
    hits, misses = share * count, (1 - share) * count
    low = scipy.special.betaincinv(hits, misses + 1, 0.025)
    return float(low), float(scipy.special.betaincinv(hits + 1, misses, 0.975))


def _hall_widths(values: Floats, t: float) -> tuple[float, float]:
    """How far Hall's interval extends below and above the mean, in standard errors."""
    count = len(values)
    cubes = float(np.add.reduce(((values - mean(values)) / sample_sd(values)) ** 3))
    shift = cubes * math.sqrt(count) / (6 * (count - 1) * (count - 2))  # skewness / (6 √n)
    if abs(shift) < 1e-9:
        return t, t
    low, high = ((math.cbrt(1 + 6 * shift * (end - shift)) - 1) / (2 * shift) for end in (t, -t))
    return low, -high
