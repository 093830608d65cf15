"""A permutation test that tells real changes from the noise of randomised code.

If the old and new code are equally good, a trial's two scores are interchangeable. So the observed
change is ranked among the changes that result from swapping scores within trials. Each permutation
contributes its largest change in any comparison (Westfall and Young's step-down max-T). This limits
the chance of even one false alarm in a run, assumes no distribution, and loses no power when
metrics are correlated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from gaitbench.model import Floats
from gaitbench.score.catalogue import loss

FALSE_ALARM_RATE = 0.01
MIN_TRIALS = 7  # with fewer, the permutation test cannot give a p-value below FALSE_ALARM_RATE
_MIN_T_TEST_TRIALS = 3
_EXHAUSTIVE_UNITS = 13
_PERMUTATIONS = 2**_EXHAUSTIVE_UNITS


@dataclass(frozen=True, eq=False, kw_only=True)
class Paired:
    """Scores before and after. Trials with the same unit are swapped together in all metrics."""

    old: Floats
    new: Floats
    units: Sequence[tuple[str, str]]
    metric: str
    tolerance: float

    @property
    def worsening(self) -> float:
        return float(loss(self.new.mean(), self.metric) - loss(self.old.mean(), self.metric))


def p_values(comparisons: Sequence[Paired]) -> Floats:
    """For each comparison, the chance that noise would make any comparison look this much worse.

    The p-value is 1 if the loss is within the tolerance.
    """
    p = np.ones(len(comparisons))
    # The others stay within their tolerance in every permutation.
    testable = [i for i, c in enumerate(comparisons) if np.abs(c.new - c.old).mean() > c.tolerance]
    # Small comparisons go first, so that their test is exhaustive.
    by_size = sorted(testable, key=lambda i: len(comparisons[i].units))
    signs = _signs(list(dict.fromkeys(unit for i in by_size for unit in comparisons[i].units)))
    statistics = {i: _test_statistic(comparisons[i], signs) for i in testable}
    largest = np.zeros(_PERMUTATIONS)
    order = sorted(testable, key=lambda i: statistics[i][0])
    for i in order:
        largest = np.maximum(largest, statistics[i])
        p[i] = np.mean(largest >= statistics[i][0] * (1 - 1e-9))
    p[order[::-1]] = np.maximum.accumulate(p[order[::-1]])
    for i in order:
        if statistics[i][0] and _MIN_T_TEST_TRIALS <= len(comparisons[i].old) < MIN_TRIALS:
            p[i] = min(p[i], len(testable) * _t_test(comparisons[i]))
    return p


def _signs(units: Sequence[tuple[str, str]]) -> dict[tuple[str, str], Floats]:
    """For each unit, a sign for each permutation, where -1 swaps its two scores.

    The first permutation swaps nothing. The first units go through every combination of swaps, and
    the rest are swapped at random.
    """
    signs: dict[tuple[str, str], Floats] = {}
    for index, unit in enumerate(units):
        if index < _EXHAUSTIVE_UNITS:
            swapped = (np.arange(_PERMUTATIONS) >> index) & 1
        else:
            random_bits = np.random.PCG64(index).random_raw(_PERMUTATIONS)
            swapped = (random_bits & np.uint64(1)).astype(np.intp)
            swapped[0] = 0
        signs[unit] = 1.0 - 2.0 * swapped
    return signs


def _test_statistic(paired: Paired, signs: dict[tuple[str, str], Floats]) -> Floats:
    """For each permutation, how consistent the change is, or 0 if the loss is within tolerance."""
    changes = paired.new - paired.old
    shift = changes @ np.array([signs[unit] for unit in paired.units]) / len(changes)
    middle = (paired.old.mean() + paired.new.mean()) / 2
    worsening = loss(middle + shift / 2, paired.metric) - loss(middle - shift / 2, paired.metric)
    consistency = np.abs(shift) * len(changes) / np.linalg.norm(changes)
    return np.where(worsening > paired.tolerance * (1 + 1e-9), consistency, 0)


def _t_test(paired: Paired) -> float:
    """A paired t-test for a few trials.

    The SD has a lower bound, because counts often change by equal amounts by chance.
    """
    changes = paired.new - paired.old
    spread = max(float(changes.std(ddof=1)), paired.tolerance / 2, 1e-12)
    score = abs(changes.mean()) / spread * np.sqrt(len(changes))
    return float(scipy.special.stdtr(len(changes) - 1, -score))
