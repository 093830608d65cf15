"""The kinds of mistake. Each is a rate: an amount, such as missed steps, over an exposure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitbench.bench.steps.context import Columns
from gaitbench.bench.steps.observing import TICK_S
from gaitbench.model import Floats
from gaitbench.studies.explain.evidence import Evidence, Level


class Rows(NamedTuple):
    """A mistake in each row of a table. `amount` is the size of `signed`.

    A row that cannot show the mistake has an exposure of 0.
    """

    amount: Floats
    exposure: Floats
    signed: Floats


@dataclass(frozen=True, kw_only=True)
class Mistake:
    """One kind of mistake.

    Attributes:
        level: The table in which it is measured.
        measure: Gives the signed amount and the exposure of each row of that table.
        sentence: The template that states a rate.
        metric: The score on which a gate would set a limit.
        per_missed_step: The amount that ranks equal to one missed step.
        negligible: A rate up to this is too small to be reported as a pattern.
        directions: For an error with a size, the words for positive and negative values. None
            for a mistake that is only counted.
    """

    name: str
    level: Level
    measure: Callable[[Columns], tuple[Floats, Floats]]
    sentence: str
    rate_format: str
    metric: str
    rate_unit: str = ""
    per_missed_step: float = 1.0
    negligible: float = 0.0
    directions: tuple[str, str] | None = None

    def scale_rate(self, rate: float, factor: float) -> float:
        """Multiplies a rate. A share cannot exceed 1, so for a share the odds are multiplied."""
        is_share = self.rate_format == "%" and not self.directions
        return factor * rate / (1 + (factor - 1) * rate * is_share)

    def rows(self, evidence: Evidence, sign: int = 0) -> Rows:
        """With a `sign` of 1 or -1, only errors in that direction count."""
        if not (table := evidence.tables[self.level]):
            return Rows(*np.zeros((3, 0)))
        signed, exposure = self.measure(table)
        known = np.isfinite(signed) & (exposure > 0)
        signed = np.where(known, signed, 0.0)
        amount = np.maximum(sign * signed, 0) if sign else np.abs(signed)
        return Rows(amount, np.where(known, exposure, 0.0), signed)


def _column(column: str) -> Callable[[Columns], tuple[Floats, Floats]]:
    return lambda table: (table[column], np.ones(len(table[column])))


def _stride_errors(steps: Columns) -> tuple[Floats, Floats]:
    stride_m, step_m = steps["stride_length_error_m"], steps["step_length_error_m"]
    return np.where(np.isnan(stride_m), 2 * step_m, stride_m), np.ones(len(step_m))


def _freeze_errors_s(ticks: Columns, *, frozen: int) -> tuple[Floats, Floats]:
    """An algorithm that does not declare freezes as an output is judged only if it reports any."""
    judged = (ticks["frozen"] == frozen) & ticks["finds_freezes"].any()
    return TICK_S * np.abs(ticks["alarm"] - frozen), TICK_S * judged


MISTAKES = (
    Mistake(
        name="missed steps",
        level="steps",
        measure=lambda t: (1.0 * (t["match"] == "missed"), 1.0 * (t["match"] != "false")),
        sentence="Misses {rate} of steps{where} ({amount:,.0f} of {exposure:,.0f})",
        rate_format="%",
        metric="recall",
    ),
    Mistake(
        name="false steps",
        level="ticks",
        measure=lambda t: (t["false_steps"], np.full(len(t["trial"]), TICK_S / 60)),
        sentence="Finds {rate} false steps a minute{where} ({amount:,.0f} in {exposure:,.3g} min)",
        rate_format="{:.1f}",
        rate_unit=" a minute",
        metric="precision",
    ),
    Mistake(
        name="timing errors",
        level="steps",
        measure=_column("heel_strike_error_ms"),
        sentence="Its heel-strike timing is {rate}{where} ({exposure:,.0f} steps)",
        rate_format="{:.0f} ms",
        metric="heel_strike_mae_ms",
        per_missed_step=200,
        negligible=15,
        directions=("late", "early"),
    ),
    Mistake(
        name="length errors",
        level="steps",
        measure=_stride_errors,
        sentence="Its stride length is {rate}{where} ({exposure:,.0f} strides)",
        rate_format="{:.2f} m",
        metric="stride_length_mae_m",
        per_missed_step=0.8,
        negligible=0.04,
        directions=("too long", "too short"),
    ),
    Mistake(
        name="wrong sides",
        level="steps",
        measure=_column("wrong_side"),
        sentence="Gives the wrong side to {rate} of steps{where} "
        "({amount:,.0f} of {exposure:,.0f})",
        rate_format="%",
        metric="side_accuracy",
    ),
    Mistake(
        name="missed freezes",
        level="ticks",
        measure=lambda t: _freeze_errors_s(t, frozen=1),
        sentence="Misses {rate} of frozen time{where} ({amount:,.0f} of {exposure:,.0f} s)",
        rate_format="%",
        metric="fog_sensitivity",
        per_missed_step=0.1,  # freezes are rare, so each second counts for more
    ),
    Mistake(
        name="false freezes",
        level="ticks",
        measure=lambda t: _freeze_errors_s(t, frozen=0),
        sentence="Reports false freezes {rate} of the time{where} "
        "({amount:,.0f} of {exposure:,.0f} s)",
        rate_format="%",
        metric="fog_specificity",
        per_missed_step=0.5,
    ),
    Mistake(
        name="count errors",
        level="trials",
        measure=lambda t: (t["count_error"], np.maximum(t["true_count"], 1)),
        sentence="Its step count is {rate}{where} ({exposure:,.0f} true steps)",
        rate_format="%",
        metric="step_count_abs_error_pct",
        directions=("too high", "too low"),
    ),
    Mistake(
        name="failures",
        level="trials",
        measure=_column("failed"),
        sentence="Gives no answer on {rate} of trials{where} ({amount:,.0f} of {exposure:,.0f})",
        rate_format="%",
        metric="failed",
        per_missed_step=0.02,  # a trial has about fifty steps
    ),
)
