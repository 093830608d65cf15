"""The kinds of mistake, each as a rate: so much `amount` in so much `exposure`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitbench.bench.steps.context import Columns
from gaitbench.bench.steps.observing import TICK_S
from gaitbench.model import Floats
from gaitbench.studies.explain.evidence import Evidence, Level


class Rows(NamedTuple):
    """For each row of a table. One that cannot show the mistake has no exposure."""

    amount: Floats
    exposure: Floats
    signed: Floats


@dataclass(frozen=True, kw_only=True)
class Mistake:
    """`like_a_miss` is the amount that ranks with one missed step. A `negligible` rate does not.

    An error has a size, and two `directions`. Any other mistake is counted. `sentence` states a
    rate, and `metric` is the score that a limit on it would use.
    """

    name: str
    level: Level
    measure: Callable[[Columns], tuple[Floats, Floats]]
    sentence: str
    form: str
    metric: str
    per: str = ""
    like_a_miss: float = 1.0
    negligible: float = 0.0
    directions: tuple[str, str] | None = None

    def raised(self, rate: float, factor: float) -> float:
        """A share cannot pass 1, so its odds are multiplied."""
        is_share = self.form == "%" and not self.directions
        return factor * rate / (1 + (factor - 1) * rate * is_share)

    def rows(self, evidence: Evidence, sign: int = 0) -> Rows:
        """With a `sign` of 1 or -1, only errors in that direction count."""
        if not (table := evidence.table(self.level)):
            return Rows(*np.zeros((3, 0)))
        signed, exposure = self.measure(table)
        known = np.isfinite(signed) & (exposure > 0)
        signed = np.where(known, signed, 0.0)
        amount = np.maximum(sign * signed, 0) if sign else np.abs(signed)
        return Rows(amount, np.where(known, exposure, 0.0), signed)


def _each(column: str) -> Callable[[Columns], tuple[Floats, Floats]]:
    return lambda table: (table[column], np.ones(len(table[column])))


def _stride_errors(steps: Columns) -> tuple[Floats, Floats]:
    stride_m, step_m = steps["stride_length_error_m"], steps["step_length_error_m"]
    return np.where(np.isnan(stride_m), 2 * step_m, stride_m), np.ones(len(step_m))


def _in_seconds(ticks: Columns, *, frozen: int) -> tuple[Floats, Floats]:
    """One that never said it finds freezes is judged only if it found any."""
    judged = (ticks["frozen"] == frozen) & ticks["finds_freezes"].any()
    return TICK_S * np.abs(ticks["alarm"] - frozen), TICK_S * judged


MISTAKES = (
    Mistake(
        name="missed steps",
        level="steps",
        measure=lambda t: (1.0 * (t["match"] == "missed"), 1.0 * (t["match"] != "false")),
        sentence="Misses {rate} of steps{where} ({amount:,.0f} of {exposure:,.0f})",
        form="%",
        metric="recall",
    ),
    Mistake(
        name="false steps",
        level="ticks",
        measure=lambda t: (t["false_steps"], np.full(len(t["trial"]), TICK_S / 60)),
        sentence="Finds {rate} false steps a minute{where} ({amount:,.0f} in {exposure:,.3g} min)",
        form="{:.1f}",
        per=" a minute",
        metric="precision",
    ),
    Mistake(
        name="timing errors",
        level="steps",
        measure=_each("heel_strike_error_ms"),
        sentence="Its heel-strike timing is {rate}{where} ({exposure:,.0f} steps)",
        form="{:.0f} ms",
        metric="heel_strike_mae_ms",
        like_a_miss=200,
        negligible=15,
        directions=("late", "early"),
    ),
    Mistake(
        name="length errors",
        level="steps",
        measure=_stride_errors,
        sentence="Its stride length is {rate}{where} ({exposure:,.0f} strides)",
        form="{:.2f} m",
        metric="stride_length_mae_m",
        like_a_miss=0.8,
        negligible=0.04,
        directions=("too long", "too short"),
    ),
    Mistake(
        name="wrong sides",
        level="steps",
        measure=_each("wrong_side"),
        sentence="Gives the wrong side to {rate} of steps{where} "
        "({amount:,.0f} of {exposure:,.0f})",
        form="%",
        metric="side_accuracy",
    ),
    Mistake(
        name="missed freezes",
        level="ticks",
        measure=lambda t: _in_seconds(t, frozen=1),
        sentence="Misses {rate} of frozen time{where} ({amount:,.0f} of {exposure:,.0f} s)",
        form="%",
        metric="fog_sensitivity",
        like_a_miss=0.1,  # freezes are rare, so each second counts for more
    ),
    Mistake(
        name="false freezes",
        level="ticks",
        measure=lambda t: _in_seconds(t, frozen=0),
        sentence="Reports false freezes {rate} of the time{where} "
        "({amount:,.0f} of {exposure:,.0f} s)",
        form="%",
        metric="fog_specificity",
        like_a_miss=0.5,
    ),
    Mistake(
        name="count errors",
        level="trials",
        measure=lambda t: (t["count_error"], np.maximum(t["true_count"], 1)),
        sentence="Its step count is {rate}{where} ({exposure:,.0f} true steps)",
        form="%",
        metric="step_count_abs_error_pct",
        directions=("too high", "too low"),
    ),
    Mistake(
        name="failures",
        level="trials",
        measure=_each("failed"),
        sentence="Gives no answer on {rate} of trials{where} ({amount:,.0f} of {exposure:,.0f})",
        form="%",
        metric="failed",
        like_a_miss=0.02,  # a trial has about fifty steps
    ),
)
