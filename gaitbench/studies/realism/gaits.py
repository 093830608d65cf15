"""Chooses the presets that represent a real person."""

from typing import get_args

import numpy as np

from gaitbench.model import SIDES, Trial, Truth, steady_strides
from gaitbench.simulate.settings.walker import Preset

OTHER_PATIENTS = "other patients"
# For each kind of real gait, the presets that represent it.
GAITS: dict[str, tuple[Preset, ...]] = {
    **{preset: (preset,) for preset in get_args(Preset)},
    OTHER_PATIENTS: ("parkinson", "limping", "hemiparetic", "shuffling"),
}
_HEMIPARETIC_ASYMMETRY = 0.08
_SHUFFLING_STEP_COUNT = 63  # for 20 m and a turn


def gait_of(real: Trial) -> str:
    """The kind of gait, from the subject's cohort. A subject without one counts as healthy."""
    cohort = (real.subject.cohort or "healthy").lower()
    if cohort.startswith(("healthy", "control", "young")):
        return "healthy"
    cohort = {"stroke": "hemiparetic"}.get(cohort, cohort)
    return cohort if cohort in GAITS else OTHER_PATIENTS


def twin_preset(real: Trial) -> Preset:
    """The twin's preset. For a patient without a diagnosis it is chosen from the true steps."""
    if real.truth.labelled("fog"):
        return "freezing"
    if (gait := gait_of(real)) != OTHER_PATIENTS:
        return GAITS[gait][0]
    if len(real.truth.steps or ()) >= _SHUFFLING_STEP_COUNT:
        return "shuffling"
    if real.subject.cohort == "orthopedic":
        return "limping"
    if (steps_s := usual_steps_s(real.truth)) is None:
        return "parkinson"
    left_s, right_s = steps_s
    is_asymmetric = 2 * abs(left_s - right_s) / (left_s + right_s) > _HEMIPARETIC_ASYMMETRY
    return "hemiparetic" if is_asymmetric else "parkinson"


def usual_steps_s(truth: Truth) -> tuple[float, float] | None:
    """The median steady step time onto the left and the right foot; None if either has none."""
    strides = [steady_strides(truth, side) for side in SIDES]
    if not all(strides):
        return None
    left_s, right_s = (float(np.median(s.end_s - s.other_heel_strike_s)) for s in strides)
    return left_s, right_s
