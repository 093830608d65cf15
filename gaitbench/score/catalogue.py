"""Each metric's title and unit, the outputs that it scores, and what it needs of the truth."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gaitbench.model import AsymmetryKind, Floats, InputError, Truth, place_of, suggest

Better = Literal["lower", "higher", "zero"]
# The metrics that each word of `Truth.cannot_judge` rules out. Counts, F1 and cadence tolerate
# rough times, so they are still scored.
_CANNOT_JUDGE = {
    "timing": r"(heel_strike|toe_off)_\w+_ms|(stride_time_cv|stance|double_support)_\w+",
    "length": r"(step_length|stride_length|distance|speed)_\w+",
}


@dataclass(frozen=True)
class Metric:
    """An algorithm is scored on a metric if it declares any of `outputs`."""

    title: str
    better: Better
    decimals: int
    outputs: tuple[str, ...]


def _signed_and_absolute(
    quantity: str, unit: str, shown_unit: str, *outputs: str
) -> dict[str, Metric]:
    title = quantity.removeprefix("step_").replace("_", " ").replace(" cv", " CV")
    return {
        f"{quantity}_error_{unit}": Metric(f"{title} bias {shown_unit}", "zero", 1, outputs),
        f"{quantity}_abs_error_{unit}": Metric(f"{title} error {shown_unit}", "lower", 1, outputs),
    }


def _per_step(quantity: str, unit: str, decimals: int, *outputs: str) -> dict[str, Metric]:
    title, shown = quantity.removesuffix("_length").replace("_", "-"), unit.replace("mps", "m/s")
    return {
        f"{quantity}_bias_{unit}": Metric(f"{title} bias {shown}", "zero", decimals, outputs),
        f"{quantity}_sd_{unit}": Metric(f"{title} SD {shown}", "lower", decimals, outputs),
        f"{quantity}_mae_{unit}": Metric(f"{title} MAE {shown}", "lower", decimals, outputs),
        f"{quantity}_coverage": Metric(f"{title} coverage", "higher", 2, outputs),
    }


LEVEL_ACTIVITIES = ("walking", "jogging", "sitting", "standing")
ACTIVITIES = (*LEVEL_ACTIVITIES, "stairs")
COUNT_OUTPUTS = ("step_count", "heel_strike")
BOUT_OUTPUTS = ("bouts", "heel_strike")
LENGTH_OUTPUTS = ("step_length", "stride_length")
METRICS: dict[str, Metric] = {
    "step_count_error": Metric("count bias", "zero", 1, COUNT_OUTPUTS),
    **_signed_and_absolute("step_count", "pct", "%", *COUNT_OUTPUTS),
    "false_steps_per_min": Metric("false steps/min", "lower", 1, COUNT_OUTPUTS),
    **_signed_and_absolute("cadence", "pct", "%", "cadence"),
    "precision": Metric("precision", "higher", 3, ("heel_strike",)),
    "recall": Metric("recall", "higher", 3, ("heel_strike",)),
    "f1": Metric("F1", "higher", 3, ("heel_strike",)),
    "chance_f1": Metric("chance F1", "higher", 3, ("heel_strike",)),
    **_per_step("heel_strike", "ms", 1, "heel_strike"),
    "step_announced_ms": Metric("announced ms", "zero", 1, ("heel_strike",)),
    "step_announced_p95_ms": Metric("announced p95 ms", "zero", 1, ("heel_strike",)),
    **_per_step("toe_off", "ms", 1, "toe_off"),
    "side_accuracy": Metric("side accuracy", "higher", 3, ("side",)),
    "side_coverage": Metric("side coverage", "higher", 2, ("side",)),
    **_per_step("step_length", "m", 3, "step_length"),
    **_per_step("stride_length", "m", 3, *LENGTH_OUTPUTS),
    "stride_length_abs_error_pct": Metric("stride error %", "lower", 1, LENGTH_OUTPUTS),
    **_signed_and_absolute("distance", "pct", "%", "distance", *LENGTH_OUTPUTS),
    **_per_step("speed", "mps", 3, *LENGTH_OUTPUTS, "speed"),
    **_signed_and_absolute("stride_time_cv", "pp", "pp", "heel_strike"),
    **_signed_and_absolute("stance", "pp", "pp", "toe_off"),
    **_signed_and_absolute("double_support", "pp", "pp", "toe_off"),
    "bout_recall": Metric("bout recall", "higher", 3, BOUT_OUTPUTS),
    "bout_precision": Metric("bout precision", "higher", 3, BOUT_OUTPUTS),
    "bout_f1": Metric("bout F1", "higher", 3, BOUT_OUTPUTS),
    **_signed_and_absolute("bout_duration", "pct", "%", *BOUT_OUTPUTS),
    **_signed_and_absolute("asymmetry", "pp", "pp", "asymmetry"),
    "fog_balanced_accuracy": Metric("balanced accuracy", "higher", 3, ("fog",)),
    "fog_sensitivity": Metric("sensitivity", "higher", 3, ("fog",)),
    "fog_specificity": Metric("specificity", "higher", 3, ("fog",)),
    "fog_f1": Metric("freezing F1", "higher", 3, ("fog",)),
    "fog_mcc": Metric("MCC", "higher", 3, ("fog",)),
    "fog_auroc": Metric("AUROC", "higher", 3, ("fog",)),
    "fog_episode_recall": Metric("episode recall", "higher", 2, ("fog",)),
    "fog_false_alarms_per_h": Metric("false alarms/h", "lower", 0, ("fog",)),
    "fog_onset_delay_s": Metric("onset delay s", "zero", 2, ("fog",)),
    "fog_announced_s": Metric("announced s", "lower", 2, ("fog",)),
    "fog_time_error_pp": Metric("time frozen bias pp", "zero", 1, ("fog",)),
    "fog_time_abs_error_pp": Metric("time frozen error pp", "lower", 1, ("fog",)),
    "activity_f1": Metric("macro F1", "higher", 3, ("activity",)),
    **{
        f"{name}_f1": Metric(f"{name} F1", "higher", 3, ("activity",))
        for name in (*ACTIVITIES, "upstairs", "downstairs")
    },
    **{
        f"{true}_as_{found}": Metric(
            f"{true} as {found}", "higher" if true == found else "lower", 2, ("activity",)
        )
        for true in ACTIVITIES
        for found in ACTIVITIES
    },
    # The runner sets these to 1 or 0 for each trial.
    "failed": Metric("failed", "lower", 2, ()),
    "skipped": Metric("skipped", "lower", 2, ()),
}
OUTPUTS = frozenset(output for metric in METRICS.values() for output in metric.outputs)
# Only a real-time algorithm is expected to give these.
ANNOUNCEMENTS = frozenset(("step_announced_ms", "step_announced_p95_ms", "fog_announced_s"))
# For each error over matched events: its coverage metric, and the largest error of one more match.
_COVERAGES = {
    r"(heel_strike_\w+|step_announced\w*)_ms": ("heel_strike_coverage", 250.0),
    r"toe_off_\w+_ms": ("toe_off_coverage", 250.0),
    r"step_length_\w+_m": ("step_length_coverage", 0.5),
    r"stride_length_\w+_m": ("stride_length_coverage", 1.0),
    r"speed_\w+_mps": ("speed_coverage", 1.0),
    r"side_accuracy": ("side_coverage", 1.0),
    r"fog_(onset_delay|announced)_s": ("fog_episode_recall", 10.0),
}
_UNITS = {
    r".*_pct": "%",
    r".*_pp": "percentage points",
    r".*_mps": "m/s",
    r"step_count_error": "steps",
    r"false_steps_per_min": "steps/min",
    r".*_per_h": "1/h",
    r".*_(ms|m|s)": r"\1",
}


def metrics_of(outputs: Iterable[str]) -> tuple[str, ...]:
    """The metrics that score any of these outputs."""
    return _metrics_of(frozenset(outputs))


@cache
def _metrics_of(outputs: frozenset[str]) -> tuple[str, ...]:
    return tuple(name for name, metric in METRICS.items() if outputs.intersection(metric.outputs))


def usual_tolerance(metric: str) -> float:
    """The largest change in a mean that does not matter in practice."""
    if metric.endswith("_ms"):
        return 2.0
    if metric.endswith("_coverage"):
        return 0.005
    return 5 / 10.0 ** METRICS[metric].decimals


@cache
def coverage_of(metric: str) -> tuple[str, float] | None:
    """For an error over matched events: its coverage metric, and the largest possible error."""
    patterns = _COVERAGES.items()
    return next((found for pattern, found in patterns if re.fullmatch(pattern, metric)), None)


@cache
def unit_of(metric: str) -> str:
    """The metric's unit, or '' for a share or a coefficient."""
    found = ((re.fullmatch(pattern, metric), unit) for pattern, unit in _UNITS.items())
    return next((match.expand(unit) for match, unit in found if match), "")


def possible_range(metric: str) -> tuple[float, float]:
    if metric not in METRICS or METRICS[metric].better == "zero":
        return -math.inf, math.inf
    if METRICS[metric].better == "higher" or "_as_" in metric or not METRICS[metric].outputs:
        return -1.0 if metric == "fog_mcc" else 0.0, 1.0
    return 0.0, math.inf


def loss(values: ArrayLike, metric: str) -> Floats:
    """Transforms values so that higher is always worse. A bias counts by its magnitude."""
    better, numbers = METRICS[metric].better, np.asarray(values, dtype=float)
    return np.abs(numbers) if better == "zero" else -numbers if better == "higher" else numbers


def check_metric(name: str) -> str:
    if name not in METRICS:
        raise InputError(f"'{name}' is not a metric. {suggest(name, METRICS)}")
    return name


def unjudged_metrics(
    truth: Truth, sites: Sequence[str], asymmetry_kind: AsymmetryKind | None
) -> dict[str, str]:
    """The metrics for which the truth is too rough at these sites, each with the reason."""
    reasons: dict[str, str] = {}
    for what, _, place in (word.partition("@") for word in truth.cannot_judge):
        if not place or any(place_of(site) == place for site in sites):
            pattern = _CANNOT_JUDGE[what]
            if ("length" in (asymmetry_kind or "")) == (what == "length"):
                pattern += r"|asymmetry_\w+"
            reason = f"the truth cannot judge {what}" + (f" at the {place}" if place else "")
            reasons |= {metric: reason for metric in METRICS if re.fullmatch(pattern, metric)}
    return reasons
