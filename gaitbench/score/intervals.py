"""The interval of a mean over people. docs/metrics.md gives its measured coverage.

Scores are far from normal: most people score nearly perfectly and a few badly, so a small sample
often holds none of the few. Student's interval and the bootstrap then miss the mean half the time.
Here each end is Student's, after adding one person who lies beyond the sample on that side, as
Agresti and Coull add cases to a proportion.
"""

import math

import numpy as np
import scipy

from gaitbench.model import Floats
from gaitbench.model.statistics import mean, sample_sd
from gaitbench.score.catalogue import METRICS, possible_range, usual_tolerance

FEWEST_PEOPLE = 5
# In tolerances. Errors in counting come in rare lumps, of which a sample may show no sign at all.
_LEAST_REACH, _LUMP = 5, 60
_COUNTED = ("step_count", "cadence", "false_steps", "bout_duration", "fog_time", "fog_false_alarms")
_LUMP_OF_A_SHARE = 0.3


def mean_interval(per_person: Floats, metric: str) -> tuple[float, float]:
    """95%. NaN for too few people, and if all are alike, which tells nothing of spread."""
    if len(per_person) < FEWEST_PEOPLE:
        return math.nan, math.nan
    least, most = float(per_person.min()), float(per_person.max())
    if most - least < 1e-12:
        return math.nan, math.nan
    lowest, highest = possible_range(metric)
    below, above = (min(max(v, lowest), highest) for v in _unseen_people(least, most, metric))
    low = _student_ends(np.concatenate((per_person, [below])))[0]
    high = _student_ends(np.concatenate((per_person, [above])))[1]
    return max(low, lowest), min(high, highest)


def _unseen_people(least: float, most: float, metric: str) -> tuple[float, float]:
    tolerance = usual_tolerance(metric) if metric in METRICS else 0.0
    reach = max(most - least, _LEAST_REACH * tolerance)
    below, above = least - reach, most + reach
    if possible_range(metric)[1] == 1:
        return min(below, 1 - _LUMP_OF_A_SHARE), max(above, _LUMP_OF_A_SHARE)
    if metric.startswith(_COUNTED):
        return min(below, -_LUMP * tolerance), max(above, _LUMP * tolerance)
    return below, above


def _student_ends(values: Floats) -> tuple[float, float]:
    error = sample_sd(values) / math.sqrt(len(values))
    reach = float(scipy.special.stdtrit(len(values) - 1, 0.975)) * error
    return mean(values) - reach, mean(values) + reach
