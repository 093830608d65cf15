"""What each metric is called, which outputs it judges, and which way is better."""

from dataclasses import dataclass
from typing import Literal

Better = Literal["lower", "higher", "zero"]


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
    title = quantity.removeprefix("step_")
    return {
        f"{quantity}_error_{unit}": Metric(f"{title} bias {shown_unit}", "zero", 1, outputs),
        f"{quantity}_abs_error_{unit}": Metric(f"{title} error {shown_unit}", "lower", 1, outputs),
    }


def _per_step(quantity: str, unit: str, decimals: int, *outputs: str) -> dict[str, Metric]:
    title = quantity.removesuffix("_length").replace("_", "-")
    return {
        f"{quantity}_bias_{unit}": Metric(f"{title} bias {unit}", "zero", decimals, outputs),
        f"{quantity}_sd_{unit}": Metric(f"{title} SD {unit}", "lower", decimals, outputs),
        f"{quantity}_mae_{unit}": Metric(f"{title} MAE {unit}", "lower", decimals, outputs),
        f"{quantity}_coverage": Metric(f"{title} coverage", "higher", 2, outputs),
    }


LEVEL_ACTIVITIES = ("walking", "jogging", "sitting", "standing")
ACTIVITIES = (*LEVEL_ACTIVITIES, "stairs")
_COUNTING = ("step_count", "heel_strike")
METRICS: dict[str, Metric] = {
    "step_count_error": Metric("count bias", "zero", 1, _COUNTING),
    **_signed_and_absolute("step_count", "pct", "%", *_COUNTING),
    **_signed_and_absolute("cadence", "pct", "%", "cadence"),
    "precision": Metric("precision", "higher", 3, ("heel_strike",)),
    "recall": Metric("recall", "higher", 3, ("heel_strike",)),
    "f1": Metric("F1", "higher", 3, ("heel_strike",)),
    **_per_step("heel_strike", "ms", 1, "heel_strike"),
    "step_announced_ms": Metric("announced ms", "zero", 1, ("heel_strike",)),
    "step_announced_p95_ms": Metric("announced p95 ms", "zero", 1, ("heel_strike",)),
    **_per_step("toe_off", "ms", 1, "toe_off"),
    "side_accuracy": Metric("side accuracy", "higher", 3, ("side",)),
    "side_coverage": Metric("side coverage", "higher", 2, ("side",)),
    **_per_step("step_length", "m", 3, "step_length"),
    **_per_step("stride_length", "m", 3, "step_length", "stride_length"),
    **_signed_and_absolute("distance", "pct", "%", "distance", "step_length", "stride_length"),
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
    # The runner's own: 1 or 0 for each trial.
    "failed": Metric("failed", "lower", 2, ()),
    "skipped": Metric("skipped", "lower", 2, ()),
}
