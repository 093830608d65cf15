"""The categories in which algorithms are ranked, such as finding steps or measuring length."""

import math
from dataclasses import dataclass

from gaitbench.score.catalogue import ACTIVITIES


@dataclass(frozen=True, kw_only=True)
class Category:
    """Something that algorithms measure, and how they are ranked at it. The manual calls it a job.

    Attributes:
        parts: The metrics whose mean sets the rank.
        also_shown: Other metrics for the full table.
        adequate: The worst figure at which a method is still recommended. This is our convention.
        definition: A sentence that explains the figure in the verdict.
        tie_breaks: The metrics that decide between equal figures.
        fallback_for: A finer metric. The category is ranked only if some algorithm or trial has no
            value for that.
    """

    name: str
    parts: tuple[str, ...]
    also_shown: tuple[str, ...]
    adequate: float
    definition: str = ""
    tie_breaks: tuple[str, ...] = ()
    fallback_for: str = ""


FALSE_STEPS = "false_steps_per_min"
STEPS = Category(
    name="Steps",
    definition="F1 is 1 if there are no missed or false steps.",
    parts=("f1",),
    # Each coverage follows the error that it qualifies.
    also_shown=(
        *("chance_f1", "heel_strike_bias_ms", "heel_strike_mae_ms", "heel_strike_coverage"),
        *("side_accuracy", "step_count_abs_error_pct", FALSE_STEPS),
        *("toe_off_mae_ms", "toe_off_coverage"),
    ),
    tie_breaks=("step_count_abs_error_pct", FALSE_STEPS),
    adequate=0.9,
)
STEP_COUNT = Category(
    name="Step count",
    parts=("step_count_abs_error_pct",),
    also_shown=("step_count_error_pct", FALSE_STEPS),
    tie_breaks=(FALSE_STEPS,),
    adequate=10,
    fallback_for="f1",
)
BOUTS = Category(
    name="Walking bouts",
    definition="It scores the time that is marked as walking.",
    parts=("bout_f1",),
    also_shown=("bout_recall", "bout_precision", "bout_duration_error_pct"),
    adequate=0.9,
)
LENGTH = Category(
    name="Length",
    definition="A missed stride counts as an error of 100%.",
    parts=("stride_length_abs_error_pct",),
    also_shown=(
        *("distance_abs_error_pct", "distance_error_pct", "step_length_mae_m"),
        *("stride_length_mae_m", "stride_length_coverage", "speed_mae_mps"),
    ),
    tie_breaks=("distance_abs_error_pct",),
    adequate=20,
)
DISTANCE = Category(
    name="Distance",
    parts=("distance_abs_error_pct",),
    also_shown=("distance_error_pct",),
    adequate=10,
    fallback_for="stride_length_abs_error_pct",
)
GAIT_TIMING = Category(
    name="Stride-time variability",
    definition="CV is SD over mean.",
    parts=("stride_time_cv_abs_error_pp",),
    also_shown=("stride_time_cv_error_pp", "stance_error_pp", "double_support_error_pp"),
    adequate=1,
)
ASYMMETRY = Category(
    name="Asymmetry",
    parts=("asymmetry_abs_error_pp",),
    also_shown=("asymmetry_error_pp",),
    adequate=5,
)
FREEZING = Category(
    name="Freezing",
    definition="It averages sensitivity and specificity.",
    # Not each trial's balanced accuracy, which would leave out every trial without a freeze.
    parts=("fog_sensitivity", "fog_specificity"),
    also_shown=("fog_f1", "fog_mcc", "fog_auroc"),
    adequate=0.75,
)
ACTIVITY = Category(
    name="Activity",
    definition="It averages the F1 of each activity.",
    parts=("activity_f1",),
    also_shown=tuple(f"{name}_f1" for name in ACTIVITIES),
    adequate=0.75,
)
CATEGORIES = (
    STEPS,
    STEP_COUNT,
    BOUTS,
    LENGTH,
    DISTANCE,
    GAIT_TIMING,
    ASYMMETRY,
    FREEZING,
    ACTIVITY,
)

# This has its own table when studies are compared. Within one study it only orders step detectors.
HEEL_STRIKE_TIMING = Category(
    name="Heel-strike timing", parts=("heel_strike_mae_ms",), also_shown=(), adequate=math.inf
)

# None of these can set a rank alone: a detector that is always on finds every episode.
EPISODE_METRICS = (
    *("fog_episode_recall", "fog_false_alarms_per_h", "fog_onset_delay_s"),
    "fog_time_error_pp",
)
