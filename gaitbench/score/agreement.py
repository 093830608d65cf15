"""Agreement of estimates with the truth, where a person may give several trials.

People count equally, and variances are split into those between and within people (Bland and
Altman, J Biopharm Stat 17(4), 2007; Zou, Stat Methods Med Res 22(6), 2013), so that repeating a
trial adds no certainty. What is undefined is NaN.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from gaitbench.model import Floats, Ints
from gaitbench.score.intervals import FEWEST_PEOPLE, Z_95

_FEWEST_FOR_AN_ICC = 3
_NO_VARIANCE = 1e-14  # beyond that of rounding


class Agreement(NamedTuple):
    """Bland and Altman's bias and 95% limits, and Shrout and Fleiss's ICC(2,1) and its ends."""

    bias: float = math.nan
    low: float = math.nan
    high: float = math.nan
    icc: float = math.nan
    icc_low: float = math.nan
    icc_high: float = math.nan


class Interval(NamedTuple):
    """A figure, and the ends of its 95% interval."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


class _Spread(NamedTuple):
    """`of_means` is the variance of people's means; one trial's variance is `within` more."""

    mean: float
    of_means: float
    within: float
    within_freedom: int

    @property
    def total(self) -> float:
        return self.of_means + self.within


def agreement(estimated: Floats, true: Floats, people: Ints) -> Agreement:
    paired = np.isfinite(estimated) & np.isfinite(true)
    if not paired.any():
        return Agreement()
    estimated, true = estimated[paired], true[paired]
    person = np.unique(people[paired], return_inverse=True)[1]
    count = int(person.max()) + 1
    errors = _spread(estimated - true, person)
    found = Agreement(errors.mean)
    if count >= FEWEST_PEOPLE and errors.total > 0:
        reach = _reach(errors, count)
        found = found._replace(low=errors.mean - reach, high=errors.mean + reach)
    if count >= _FEWEST_FOR_AN_ICC:
        return Agreement(*found[:3], *_icc(_spread(estimated + true, person), errors, count))
    return found


def _icc(sums: _Spread, errors: _Spread, people: int) -> Interval:
    """With McGraw and Wong's interval (Psychol Methods 1(1), 1996), whose n is that of people."""
    # For two raters, the mean squares of the two-way ANOVA reduce to these.
    rows, residual = sums.total / 2, errors.total / 2
    columns = (people * errors.mean**2 + errors.within) / 2
    if (whole := rows + residual + 2 * (columns - residual) / people) <= _NO_VARIANCE:
        return Interval()
    if (icc := (rows - residual) / whole) > 1 - _NO_VARIANCE:
        return Interval(icc, icc, icc)
    ratio = 2 * icc / (people * (1 - icc))
    of_columns, of_residual = ratio * columns, (1 + ratio * (people - 1)) * residual
    if not (squares := of_columns**2 + of_residual**2 / (people - 1)):
        return Interval(icc)
    freedom = (of_columns + of_residual) ** 2 / squares
    rest = 2 * columns + (people - 2) * residual
    ratios = (float(scipy.special.fdtri(freedom, people - 1, p)) for p in (0.025, 0.975))
    return Interval(
        icc, *(people * (f * rows - residual) / (rest + people * f * rows) for f in ratios)
    )


def limits_of_agreement(errors: Floats, people: Ints) -> tuple[Interval, Interval]:
    """The bias less and plus 1.96 SD, as papers give them, with Zou's MOVER intervals."""
    person = np.unique(people, return_inverse=True)[1]
    count, spread = int(person.max()) + 1, _spread(errors, person)
    sd = math.sqrt(spread.total)
    parts = ((spread.of_means, count - 1), (spread.within, max(spread.within_freedom, 1)))
    less, more = (
        math.hypot(*(variance * (n / scipy.special.chdtri(n, p) - 1) for variance, n in parts))
        for p in (0.025, 0.975)
    )
    sds = math.sqrt(spread.total - less), math.sqrt(spread.total + more)
    inward, outward = (Z_95 * math.sqrt(spread.of_means / count + (end - sd) ** 2) for end in sds)
    low, high = spread.mean - Z_95 * sd, spread.mean + Z_95 * sd
    return Interval(low, low - outward, low + inward), Interval(high, high - inward, high + outward)


def measurement_error(first: Floats, second: Floats) -> tuple[Interval, Interval]:
    """The SEM and the minimal detectable change at 95%, from two occasions for each person.

    The SEM is that of agreement (de Vet et al., J Clin Epidemiol 59(10), 2006), so a drift between
    the occasions counts. Its square has a chi-squared distribution.
    """
    count, sem = len(first), math.sqrt(np.mean((second - first) ** 2) / 2)
    ends = (sem * math.sqrt(count / scipy.special.chdtri(count, p)) for p in (0.025, 0.975))
    error = Interval(sem, *ends)
    return error, Interval(*(Z_95 * math.sqrt(2) * each for each in error))


def _spread(values: Floats, person: Ints) -> _Spread:
    trials = np.bincount(person)
    means = np.bincount(person, values) / trials
    freedom = len(values) - len(trials)
    within = np.sum((values - means[person]) ** 2) / max(freedom, 1) * (1 - np.mean(1 / trials))
    of_means = means.var(ddof=1) if len(means) > 1 else math.nan
    return _Spread(float(means.mean()), float(of_means), float(within), freedom)


def _reach(errors: _Spread, people: int) -> float:
    """Holds 95% of new trials, as 1.96 SD does only for many people. Freedom is Satterthwaite's."""
    between = errors.of_means * (1 + 1 / people)
    variance = between + errors.within
    freedom = variance**2 / (
        between**2 / (people - 1) + errors.within**2 / max(errors.within_freedom, 1)
    )
    return float(scipy.special.stdtrit(freedom, 0.975) * math.sqrt(variance))
