"""The jobs at which algorithms are ranked."""

import math
from dataclasses import dataclass

from gaitbench.score.catalogue import ACTIVITIES


@dataclass(frozen=True, kw_only=True)
class Job:
    """The mean of `parts` ranks, then `tie_breaks`; `beside` are shown too.

    `adequate` is a convention: the figure short of which nothing is recommended. A job that
    `stands_in_for` another is ranked only if some algorithm or trial cannot be ranked at that.
    """

    name: str
    parts: tuple[str, ...]
    beside: tuple[str, ...]
    adequate: float
    definition: str = ""
    tie_breaks: tuple[str, ...] = ()
    stands_in_for: str = ""


FALSE_STEPS = "false_steps_per_min"
STEPS = Job(
    name="Steps",
    definition="F1 is 1 if there are no missed or false steps.",
    parts=("f1",),
    # Coverage stands beside the error that it qualifies.
    beside=(
        *("chance_f1", "heel_strike_bias_ms", "heel_strike_mae_ms", "heel_strike_coverage"),
        *("side_accuracy", "step_count_abs_error_pct", FALSE_STEPS),
        *("toe_off_mae_ms", "toe_off_coverage"),
    ),
    tie_breaks=("step_count_abs_error_pct", FALSE_STEPS),
    adequate=0.9,
)
STEP_COUNT = Job(
    name="Step count",
    parts=("step_count_abs_error_pct",),
    beside=("step_count_error_pct", FALSE_STEPS),
    tie_breaks=(FALSE_STEPS,),
    adequate=10,
    stands_in_for="f1",
)
BOUTS = Job(
    name="Walking bouts",
    definition="It scores the time that is marked as walking.",
    parts=("bout_f1",),
    beside=("bout_recall", "bout_precision", "bout_duration_error_pct"),
    adequate=0.9,
)
LENGTH = Job(
    name="Length",
    definition="A missed stride counts as an error of 100%.",
    parts=("stride_length_abs_error_pct",),
    beside=(
        *("distance_abs_error_pct", "distance_error_pct", "step_length_mae_m"),
        *("stride_length_mae_m", "stride_length_coverage", "speed_mae_mps"),
    ),
    tie_breaks=("distance_abs_error_pct",),
    adequate=20,
)
DISTANCE = Job(
    name="Distance",
    parts=("distance_abs_error_pct",),
    beside=("distance_error_pct",),
    adequate=10,
    stands_in_for="stride_length_abs_error_pct",
)
GAIT_TIMING = Job(
    name="Stride-time variability",
    definition="CV is SD over mean.",
    parts=("stride_time_cv_abs_error_pp",),
    beside=("stride_time_cv_error_pp", "stance_error_pp", "double_support_error_pp"),
    adequate=1,
)
ASYMMETRY = Job(
    name="Asymmetry", parts=("asymmetry_abs_error_pp",), beside=("asymmetry_error_pp",), adequate=5
)
FREEZING = Job(
    name="Freezing",
    definition="It averages sensitivity and specificity.",
    # Not each trial's balanced accuracy, which would leave out every trial without a freeze.
    parts=("fog_sensitivity", "fog_specificity"),
    beside=("fog_f1", "fog_mcc", "fog_auroc"),
    adequate=0.75,
)
ACTIVITY = Job(
    name="Activity",
    definition="It averages the F1 of each activity.",
    parts=("activity_f1",),
    beside=tuple(f"{name}_f1" for name in ACTIVITIES),
    adequate=0.75,
)
JOBS = (STEPS, STEP_COUNT, BOUTS, LENGTH, DISTANCE, GAIT_TIMING, ASYMMETRY, FREEZING, ACTIVITY)

# Between studies it is compared on its own. Within one, it only orders the step detectors.
HEEL_STRIKE_TIMING = Job(
    name="Heel-strike timing", parts=("heel_strike_mae_ms",), beside=(), adequate=math.inf
)

# No one of these can rank: a detector that is always on finds every episode.
EPISODE_METRICS = (
    *("fog_episode_recall", "fog_false_alarms_per_h", "fog_onset_delay_s"),
    "fog_time_error_pp",
)
