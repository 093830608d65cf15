"""The 95% interval of a mean over people. docs/metrics.md gives its measured coverage.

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

FEWEST_PEOPLE = 5
METHODS = (
    "It is Student's for times and lengths, Korn and Graubard's for shares such as F1, and "
    "Student's with Hall's correction for skew for the rest."
)
Z_95 = 1.959964
Method = Literal["Student", "Korn-Graubard", "Student-Hall"]


def interval_method(metric: str) -> Method:
    if possible_range(metric) == (0, 1):
        return "Korn-Graubard"
    is_a_mean = metric.endswith(("_ms", "_m", "_mps")) and "_sd_" not in metric
    return "Student" if is_a_mean else "Student-Hall"


def mean_interval(per_person: Floats, metric: str, events: float = math.inf) -> tuple[float, float]:
    """NaN for too few people, and if all are alike, which tells nothing of spread.

    `events` is the number of steps or seconds behind a share, over all of these people.
    """
    low, high = interval_by(interval_method(metric), per_person, events)
    lowest, highest = possible_range(metric)
    return max(low, lowest), min(high, highest)  # which keep a NaN that comes first


def interval_by(
    method: Method, per_person: Floats, events: float = math.inf
) -> tuple[float, float]:
    if (people := len(per_person)) < FEWEST_PEOPLE:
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
        below, above = _hall_reaches(per_person, t)
        # It is for rare large errors. Towards zero, it stops at the person who is nearest to that.
        low = min(low, max(middle - below * error, least if least > 0 else -math.inf))
        high = max(high, min(middle + above * error, most if most < 0 else math.inf))
    return low, high


def _clopper_pearson(share: float, count: float) -> tuple[float, float]:
    hits, misses = share * count, (1 - share) * count
    low = scipy.special.betaincinv(hits, misses + 1, 0.025)
    return float(low), float(scipy.special.betaincinv(hits + 1, misses, 0.975))


def _hall_reaches(values: Floats, t: float) -> tuple[float, float]:
    """Below the mean and above it, in standard errors."""
    count = len(values)
    cubes = float(np.add.reduce(((values - mean(values)) / sample_sd(values)) ** 3))
    shift = cubes * math.sqrt(count) / (6 * (count - 1) * (count - 2))  # skewness / (6 √n)
    if abs(shift) < 1e-9:
        return t, t
    low, high = ((math.cbrt(1 + 6 * shift * (end - shift)) - 1) / (2 * shift) for end in (t, -t))
    return low, -high
