"""The result of one metric on one trial, and the usual ways to arrive at one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gaitbench.model import Floats
from gaitbench.model.statistics import mean, sample_sd

NOTHING_TO_FIND, NO_BOUTS = "no true or detected steps", "no true or detected bouts"
NOTHING_TO_COUNT, ALL_FALSE = "no true or counted steps", "steps were counted, but there are none"
WITHOUT_LAG = "scored without each trial's constant lag"
# A trial without steps has no F1 and no relative error. By their reason for being undefined, these
# values stand in for them in the ranking and the gate.
STAND_INS = {NOTHING_TO_FIND: 1.0, NO_BOUTS: 1.0, NOTHING_TO_COUNT: 0.0, ALL_FALSE: 100.0}


@dataclass(frozen=True, init=False)
class Score:
    """One metric on one trial: a value, or else the reason why there is none.

    `weight` is the number of events or seconds behind the value, for pooling over trials; unless
    given, 1 with a value and 0 without. `estimated` and `true` are the two quantities compared.
    """

    metric: str
    value: float | None = None
    reason: str = ""
    weight: float = math.nan
    estimated: float | None = None
    true: float | None = None

    def __init__(
        self,
        metric: str,
        value: float | None = None,
        reason: str = "",
        weight: float = math.nan,
        estimated: float | None = None,
        true: float | None = None,
    ) -> None:
        # A run makes millions, and a frozen dataclass's own __init__ is three times as slow.
        own = vars(self)
        own["metric"], own["value"], own["reason"] = metric, value, reason
        own["weight"] = int(value is not None) if math.isnan(weight) else weight
        own["estimated"], own["true"] = estimated, true

    @property
    def is_answered(self) -> bool:
        return self.value is not None or self.reason in STAND_INS


@lru_cache(maxsize=1024)
def undefined(metrics: tuple[str, ...], reason: str) -> tuple[Score, ...]:
    """Shared, since most scores of most trials are such."""
    return tuple(Score(metric, reason=reason) for metric in metrics)


def comparing(score: Score, estimated: float, true: float) -> Score:
    return Score(score.metric, score.value, score.reason, score.weight, estimated, true)


def share(metric: str, part: float, whole: float, reason: str) -> Score:
    if not whole:
        return Score(metric, reason=reason)
    return Score(metric, float(part / whole), weight=whole)


def f1_of_time(metric: str, hit_s: float, true_s: float, found_s: float, reason: str) -> Score:
    """Undefined without true time, but the time wrongly found still weighs in a pool."""
    if not true_s:
        return Score(metric, reason=reason, weight=found_s)
    return share(metric, 2 * hit_s, true_s + found_s, reason)


def difference(metric: str, estimated: float | None, true: float | None, what: str) -> Score:
    if estimated is None:
        return Score(metric, reason=f"no {what} estimated")
    if true is None:
        return Score(metric, reason=f"no true {what}")
    return Score(metric, float(estimated - true), estimated=float(estimated), true=float(true))


def absolute(metric: str, signed: Score) -> Score:
    return Score(metric, None if signed.value is None else abs(signed.value), signed.reason)


def errors(
    quantity: str, unit: str, estimated: Floats, true: Floats, available: int, each: str = "step"
) -> Iterator[Score]:
    """The coverage, bias, MAE and SD of paired values. The truth has `available` in all."""
    known = np.isfinite(estimated) & np.isfinite(true)
    count = int(np.count_nonzero(known))
    bias, sd, mae = f"{quantity}_bias_{unit}", f"{quantity}_sd_{unit}", f"{quantity}_mae_{unit}"
    no_truth = f"no true {quantity.replace('_', ' ')}"
    yield share(f"{quantity}_coverage", count, available, no_truth)
    if not count:
        reason = f"not estimated for any matched {each}" if available else no_truth
        yield from undefined((bias, sd, mae), reason)
        return
    estimated, true = estimated[known], true[known]
    wrong_by = estimated - true
    # Mean clock times would agree trivially, so they keep none.
    means = (None, None) if unit == "ms" else (mean(estimated), mean(true))
    yield Score(bias, mean(wrong_by), weight=count, estimated=means[0], true=means[1])
    yield Score(mae, mean(np.abs(wrong_by)), weight=count)
    if count > 1:
        yield Score(sd, sample_sd(wrong_by), weight=count)
    else:
        yield Score(sd, reason=f"only one matched {each}")
