"""Agreement of estimates with the truth, where a person may give several trials.

People count equally, and variances are split into those between and within people (Bland and
Altman, J Biopharm Stat 17(4), 2007; Zou, Stat Methods Med Res 22(6), 2013), so that repeating a
trial adds no certainty. Undefined values are NaN.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from gaitbench.model import Floats, Ints
from gaitbench.score.intervals import MIN_PEOPLE, Z_95

_FEWEST_FOR_AN_ICC = 3
_NO_VARIANCE = 1e-14  # any less is rounding error


class Agreement(NamedTuple):
    """Bland and Altman's bias and 95% limits, and Shrout and Fleiss's ICC(2,1) and interval."""

    bias: float = math.nan
    low: float = math.nan
    high: float = math.nan
    icc: float = math.nan
    icc_low: float = math.nan
    icc_high: float = math.nan


class Interval(NamedTuple):
    """A value and its 95% confidence interval."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


class _Variance(NamedTuple):
    """Variance components. That of one trial is `of_means` (of people's means) plus `within`."""

    mean: float
    of_means: float
    within: float
    within_df: int

    @property
    def total(self) -> float:
        return self.of_means + self.within


def agreement(estimated: Floats, true: Floats, people: Ints) -> Agreement:
    """The agreement of paired values. `people` numbers the person behind each pair."""
    paired = np.isfinite(estimated) & np.isfinite(true)
    if not paired.any():
        return Agreement()
    estimated, true = estimated[paired], true[paired]
    person = np.unique(people[paired], return_inverse=True)[1]
    count = int(person.max()) + 1
    errors = _variance(estimated - true, person)
    has_limits = count >= MIN_PEOPLE and errors.total > 0
    half_width = _prediction_half_width(errors, count) if has_limits else math.nan
    sums = _variance(estimated + true, person)
    icc = _icc(sums, errors, count) if count >= _FEWEST_FOR_AN_ICC else Interval()
    return Agreement(errors.mean, errors.mean - half_width, errors.mean + half_width, *icc)


def _icc(sums: _Variance, errors: _Variance, people: int) -> Interval:
    """ICC(2,1) with McGraw and Wong's interval (Psychol Methods 1(1), 1996), where n is people."""
    # For two raters, the mean squares of the two-way ANOVA reduce to these.
    rows, residual = sums.total / 2, errors.total / 2
    columns = (people * errors.mean**2 + errors.within) / 2
    if (total := rows + residual + 2 * (columns - residual) / people) <= _NO_VARIANCE:
        return Interval()
    if (icc := (rows - residual) / total) > 1 - _NO_VARIANCE:
        return Interval(icc, icc, icc)
    ratio = 2 * icc / (people * (1 - icc))
    of_columns, of_residual = ratio * columns, (1 + ratio * (people - 1)) * residual
    if not (squares := of_columns**2 + of_residual**2 / (people - 1)):
        return Interval(icc)
    df = (of_columns + of_residual) ** 2 / squares
    rest = 2 * columns + (people - 2) * residual
    ratios = (float(scipy.special.fdtri(df, people - 1, p)) for p in (0.025, 0.975))
    low, high = (people * (f * rows - residual) / (rest + people * f * rows) for f in ratios)
    return Interval(icc, low, high)


def limits_of_agreement(errors: Floats, people: Ints) -> tuple[Interval, Interval]:
    """The bias ± 1.96 SD, as papers report it, with Zou's MOVER confidence intervals."""
    person = np.unique(people, return_inverse=True)[1]
    count, split = int(person.max()) + 1, _variance(errors, person)
    sd = math.sqrt(split.total)
    parts = ((split.of_means, count - 1), (split.within, max(split.within_df, 1)))
    less, more = (
        math.hypot(*(variance * (n / scipy.special.chdtri(n, p) - 1) for variance, n in parts))
        for p in (0.025, 0.975)
    )
    sds = math.sqrt(split.total - less), math.sqrt(split.total + more)
    inward, outward = (Z_95 * math.sqrt(split.of_means / count + (end - sd) ** 2) for end in sds)
    low, high = split.mean - Z_95 * sd, split.mean + Z_95 * sd
    return Interval(low, low - outward, low + inward), Interval(high, high - inward, high + outward)


def measurement_error(first: Floats, second: Floats) -> tuple[Interval, Interval]:
    """The SEM and the minimal detectable change at 95%, from two occasions for each person.

    The SEM is that of agreement (de Vet et al., J Clin Epidemiol 59(10), 2006), so a drift between
    the occasions counts. Its square has a chi-squared distribution.
    """
    count, sem = len(first), math.sqrt(np.mean((second - first) ** 2) / 2)
    ends = (sem * math.sqrt(count / scipy.special.chdtri(count, p)) for p in (0.025, 0.975))
    error = Interval(sem, *ends)
    return error, Interval(*(Z_95 * math.sqrt(2) * value for value in error))


def _variance(values: Floats, person: Ints) -> _Variance:
    trials = np.bincount(person)
    means = np.bincount(person, values) / trials
    df = len(values) - len(trials)
    within = np.sum((values - means[person]) ** 2) / max(df, 1) * (1 - np.mean(1 / trials))
    of_means = means.var(ddof=1) if len(means) > 1 else math.nan
    return _Variance(float(means.mean()), float(of_means), float(within), df)


def _prediction_half_width(errors: _Variance, people: int) -> float:
    """The half-width that holds 95% of new trials, which 1.96 SD does only for many people.

    The degrees of freedom are Satterthwaite's.
    """
    between = errors.of_means * (1 + 1 / people)
    variance = between + errors.within
    df = variance**2 / (between**2 / (people - 1) + errors.within**2 / max(errors.within_df, 1))
    return float(scipy.special.stdtrit(df, 0.975) * math.sqrt(variance))
