"""Statistics over people and trials. Each returns NaN where it is undefined."""

import numpy as np

from gaitbench.model import Floats

_RESAMPLES = 2000


def bootstrap_interval(per_person: Floats) -> tuple[float, float]:
    """The 95% percentile interval of the mean, seeded so that a run repeats exactly."""
    people = len(per_person)
    if people < 2:
        return np.nan, np.nan
    picks = np.random.default_rng(0).integers(people, size=(_RESAMPLES, people))
    low, high = np.quantile(per_person[picks].mean(axis=1), [0.025, 0.975])
    return float(low), float(high)


def limits_of_agreement(estimated: Floats, true: Floats) -> tuple[float, float, float]:
    """Bland and Altman's bias, and their lower and upper 95% limits."""
    if len(true) < 2:
        return np.nan, np.nan, np.nan
    errors = estimated - true
    bias, reach = float(errors.mean()), 1.96 * float(errors.std(ddof=1))
    return bias, bias - reach, bias + reach


def icc_2_1(estimated: Floats, true: Floats) -> float:
    """Shrout and Fleiss's ICC(2,1): absolute agreement of single measurements."""
    count = len(true)
    if count < 3:
        return np.nan
    errors = estimated - true
    # The mean squares of a two-way ANOVA, which for two raters reduce to these.
    between_trials = np.var(estimated + true, ddof=1) / 2
    between_raters = count * errors.mean() ** 2 / 2
    residual = errors.var(ddof=1) / 2
    total = between_trials + residual + 2 * (between_raters - residual) / count
    return float((between_trials - residual) / total) if total > 0 else np.nan
