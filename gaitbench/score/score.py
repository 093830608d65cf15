"""The result of one metric on one trial, and the common ways to compute one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gaitbench.model import Floats
from gaitbench.model.statistics import mean, sample_sd

NOTHING_TO_FIND, NO_BOUTS = "no true or detected steps", "no true or detected bouts"
NOTHING_TO_COUNT, ALL_FALSE = "no true or counted steps", "steps were counted, but there are none"
NOT_REAL_TIME = "not announced in real time"
WITHOUT_LAG = "scored without each trial's constant lag"
# A trial without steps has no F1 and no relative error. The ranking and the gate use these values
# instead, chosen by the reason why the score is undefined.
FALLBACK_VALUES = {NOTHING_TO_FIND: 1.0, NO_BOUTS: 1.0, NOTHING_TO_COUNT: 0.0, ALL_FALSE: 100.0}


@dataclass(frozen=True)
class Score:
    """One metric on one trial.

    Attributes:
        metric: Its name, such as 'f1'.
        value: The score, or None if it is undefined.
        reason: Why it is undefined, or a remark on how it was computed.
        weight: The number of events or seconds behind the value, for pooling over trials. By
            default it is 1 if there is a value, and otherwise 0.
        estimated: The estimated quantity, if the metric compares two.
        true: The true quantity.
    """

    metric: str
    value: float | None = None
    reason: str = ""
    weight: float = math.nan
    estimated: float | None = None
    true: float | None = None

    def __post_init__(self) -> None:
        if math.isnan(self.weight):
            object.__setattr__(self, "weight", int(self.value is not None))

    @property
    def is_answered(self) -> bool:
        return self.value is not None or self.reason in FALLBACK_VALUES


@lru_cache(maxsize=1024)
def undefined(metrics: tuple[str, ...], reason: str) -> tuple[Score, ...]:
    """Scores without a value. They are cached, because most scores of most trials are undefined."""
    return tuple(Score(metric, reason=reason) for metric in metrics)


def share(metric: str, part: float, whole: float, reason: str) -> Score:
    """The ratio `part / whole`, or undefined for this reason if `whole` is zero."""
    if not whole:
        return Score(metric, reason=reason)
    return Score(metric, float(part / whole), weight=whole)


def f1_of_time(metric: str, hit_s: float, true_s: float, found_s: float, reason: str) -> Score:
    """F1 by time. Without true time it is undefined, but the false time still counts in pooling."""
    if not true_s:
        return Score(metric, reason=reason, weight=found_s)
    return share(metric, 2 * hit_s, true_s + found_s, reason)


def difference(metric: str, estimated: float | None, true: float | None, what: str) -> Score:
    if estimated is None:
        return Score(metric, reason=f"no {what} estimated")
    if true is None:
        return Score(metric, reason=f"no true {what}")
    return Score(metric, float(estimated - true), estimated=float(estimated), true=float(true))


def with_absolute(signed: Score) -> tuple[Score, Score]:
    """A signed error, and its magnitude under the name with '_abs_error_'."""
    magnitude = None if signed.value is None else abs(signed.value)
    return signed, Score(signed.metric.replace("_error_", "_abs_error_"), magnitude, signed.reason)


def known_mean(values: Floats) -> float | None:
    """The mean of the values that are not NaN, or None if there are none."""
    known = values[np.isfinite(values)]
    return mean(known) if len(known) else None


def errors(
    quantity: str, unit: str, estimated: Floats, true: Floats, available: int, item: str = "step"
) -> Iterator[Score]:
    """The coverage, bias, MAE and SD of paired values. `available` counts all the true values."""
    known = np.isfinite(estimated) & np.isfinite(true)
    count = int(np.count_nonzero(known))
    bias, sd, mae = f"{quantity}_bias_{unit}", f"{quantity}_sd_{unit}", f"{quantity}_mae_{unit}"
    no_truth = f"no true {quantity.replace('_', ' ')}"
    yield share(f"{quantity}_coverage", count, available, no_truth)
    if not count:
        reason = f"not estimated for any matched {item}" if available else no_truth
        yield from undefined((bias, sd, mae), reason)
        return
    estimated, true = estimated[known], true[known]
    error = estimated - true
    # The means of clock times would agree trivially, so they are not kept.
    means = (None, None) if unit == "ms" else (mean(estimated), mean(true))
    yield Score(bias, mean(error), weight=count, estimated=means[0], true=means[1])
    yield Score(mae, mean(np.abs(error)), weight=count)
    if count > 1:
        yield Score(sd, sample_sd(error), weight=count)
    else:
        yield Score(sd, reason=f"only one matched {item}")
