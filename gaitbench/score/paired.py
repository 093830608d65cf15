"""Paired comparisons of algorithms on the same trials."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from gaitbench.model import Floats
from gaitbench.score.catalogue import usual_tolerance
from gaitbench.score.intervals import MIN_PEOPLE

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Difference:
    """One algorithm's mean minus another's. `p_value` is corrected, and NaN for too few people."""

    mean: float
    p_value: float
    people: int

    @property
    def is_clear(self) -> bool:
        return self.p_value <= SIGNIFICANCE


def differences(scores: pd.DataFrame, reference: str, *, comparisons: int) -> dict[str, Difference]:
    """Tests every other algorithm against the reference, on the trials where both have a value.

    This is a paired t-test over people, with Bonferroni's correction for this number of
    `comparisons`. Several metrics are averaged, each over the people who have it.
    """
    values = scores.pivot(index=["subject", "metric", "trial"], columns="algorithm", values="value")
    per_person = values.sub(values[reference], axis=0).groupby(["subject", "metric"]).mean()
    tables = per_person.unstack("metric")
    tolerance = usual_tolerance(str(tables.columns[0][1]))
    tests = {}
    for algorithm in per_person.columns.drop(reference):
        table = tables[algorithm].to_numpy()
        if np.isfinite(table).any(axis=0).all():
            tests[str(algorithm)] = _t_test(table, tolerance, comparisons)
    return tests


def _t_test(table: Floats, tolerance: float, comparisons: int) -> Difference:
    """`table` has a row for each person and a column for each metric."""
    counts, means = np.isfinite(table).sum(axis=0), np.nanmean(table, axis=0)
    people, mean = int(counts.min()), float(means.mean())
    if people < MIN_PEOPLE:
        return Difference(mean, math.nan, people)
    # Each person's contribution to the standard error. For one metric, that error is SD / √n.
    shares = np.nansum((table - means) / (counts * (counts - 1)) ** 0.5, axis=1) / len(counts)
    # Counts can differ by the same amount for everybody by chance, so the error has a floor.
    least_error = tolerance / 2 / math.sqrt(people)
    error = max(math.sqrt((shares**2).sum()), least_error)
    p_value = 2 * scipy.special.stdtr(people - 1, -abs(mean) / error)
    return Difference(mean, min(float(p_value) * comparisons, 1.0), people)
