"""Which presets stand for a real person."""

import numpy as np

from gaitbench.model import SIDES, Trial, Truth, steady_strides
from gaitbench.simulate.settings.walker import Preset

OTHER_PATIENTS = "other patients"
# For each kind of real people, the presets that stand for them.
GAITS: dict[str, tuple[Preset, ...]] = {
    "healthy": ("healthy",),
    "elderly": ("elderly",),
    "parkinson": ("parkinson",),
    "shuffling": ("shuffling",),
    "freezing": ("freezing",),
    "hemiparetic": ("hemiparetic",),
    "limping": ("limping",),
    OTHER_PATIENTS: ("parkinson", "limping", "hemiparetic", "shuffling"),
}
_LOPSIDED_SKEW = 0.08
_SHORT_STEPPED_STEPS = 63  # for 20 m and a turn


def gait_of(real: Trial) -> str:
    """By the cohort. Without one a person counts as healthy."""
    cohort = (real.subject.cohort or "healthy").lower()
    if cohort.startswith(("healthy", "control", "young")):
        return "healthy"
    cohort = {"stroke": "hemiparetic"}.get(cohort, cohort)
    return cohort if cohort in GAITS else OTHER_PATIENTS


def twin_preset(real: Trial) -> Preset:
    """A patient without a diagnosis goes by the true steps."""
    if real.truth.labelled("fog"):
        return "freezing"
    if (gait := gait_of(real)) != OTHER_PATIENTS:
        return GAITS[gait][0]
    if len(real.truth.steps or ()) >= _SHORT_STEPPED_STEPS:
        return "shuffling"
    if real.subject.cohort == "orthopedic":
        return "limping"
    if (steps_s := usual_steps_s(real.truth)) is None:
        return "parkinson"
    left_s, right_s = steps_s
    lopsided = 2 * abs(left_s - right_s) / (left_s + right_s) > _LOPSIDED_SKEW
    return "hemiparetic" if lopsided else "parkinson"


def usual_steps_s(truth: Truth) -> tuple[float, float] | None:
    """The median steady step onto the left foot and onto the right, if both have any."""
    strides = [steady_strides(truth, side) for side in SIDES]
    if not all(strides):
        return None
    left_s, right_s = (float(np.median(s.end_s - s.other_heel_strike_s)) for s in strides)
    return left_s, right_s
