"""The result of one metric on one trial."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Score:
    """One metric on one trial: a value, or else the reason why there is none.

    `weight` is the number of events or seconds behind the value, for pooling over trials.
    `estimated` and `true` are the two quantities compared, for agreement statistics.
    """

    metric: str
    value: float | None = None
    reason: str = ""
    weight: int = 1
    estimated: float | None = None
    true: float | None = None


def share(metric: str, part: float, whole: float, reason: str) -> Score:
    if not whole:
        return Score(metric, reason=reason)
    return Score(metric, float(part / whole), weight=max(1, round(whole)))
