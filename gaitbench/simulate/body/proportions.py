"""The body's proportions, and how the size of its movements follows the length of a step.

Lengths are in leg lengths. The fit divides real movements by these scales, and the body
multiplies by them again.
"""

import numpy as np
import scipy

from gaitbench.model import Floats
from gaitbench.simulate.body.curves import ease, from_harmonics, to_harmonics
from gaitbench.simulate.body.kinematics import cos_sin

# Drillis and Contini 1966.
ANKLE_HEIGHT = 0.074
SHANK_LENGTH = 0.464
THIGH_LENGTH = 0.462
HEEL_BEHIND_ANKLE = 0.06
TOE_AHEAD_OF_ANKLE = 0.19
HALF_STEP_WIDTH = 0.06

# A leg's phase counts strides from heel strike. Time is warped so that toe-off always falls here.
TOE_OFF_PHASE = 0.6
FOOT_FLAT_PHASE = 0.2

_USUAL_STEP = 0.75
_BONE_HARMONIC = 6
_SWING_SHAPES = 6
_SWING_SPLINES = np.eye(_SWING_SHAPES + 6)[:, 3:-3]  # those that leave and land without a jolt


def leg_scale(step: Floats | float) -> Floats:
    """Of the shank's and foot's angles. Even a step on the spot bends the leg."""
    return _relative(step, least=0.12) ** 0.7


def waist_scales(step: Floats | float) -> Floats:
    """Of forward, sideways and vertical travel, and of roll, pitch and twist.

    The exponents give the published growth of each axis's RMS with speed.
    """
    relative = _relative(step, least=0.25)
    return np.array([relative**exponent for exponent in (1.7, 0.3, 1.8, 1.0, 1.0, 1.0)])


def _relative(step: Floats | float, *, least: float) -> Floats:
    return np.asarray(np.hypot(step, least) / np.hypot(_USUAL_STEP, least))


def swing_share(phase: Floats) -> Floats:
    """0 until toe-off and 1 from heel strike on, for a phase between one foot-flat and the next."""
    return np.clip((phase - TOE_OFF_PHASE) / (1 - TOE_OFF_PHASE), 0, 1)


def swing_shapes(share: Floats) -> Floats:
    """The bumps, a row each, whose weighted sum bends the ankle's path through the air."""
    knots = np.pad(np.linspace(0, 1, len(_SWING_SPLINES) - 3), 4, mode="edge")
    return np.asarray(scipy.interpolate.BSpline(knots, _SWING_SPLINES, 4)(share).T)


def bone_angles_rad(angles_rad: Floats) -> Floats:
    """The slow part of a cycle of the shank sensor's angles. The rest is the skin rocking."""
    orders = np.arange(2 * 3 * _BONE_HARMONIC) // 2 + 1
    harmonics = to_harmonics(angles_rad, orders[-1]) / (1 + (orders / _BONE_HARMONIC) ** 6)
    return np.asarray(from_harmonics(harmonics) + angles_rad.mean(axis=-1, keepdims=True))


def foot_angles_rad(foot_pitch_rad: Floats) -> Floats:
    """Splits a cycle of the foot's pitch into a roll over the toe and a roll over the heel."""
    phase = (np.arange(len(foot_pitch_rad)) / len(foot_pitch_rad) - FOOT_FLAT_PHASE) % 1
    on_heel = ease(swing_share(phase + FOOT_FLAT_PHASE))
    return np.array([1 - on_heel, on_heel]) * foot_pitch_rad


def rocker(toe_rad: Floats, heel_rad: Floats) -> Floats:
    """How far the ankle moves as the foot rolls about the toe or the heel, which stays put."""
    shift = np.zeros((3, len(toe_rad)))
    for angle_rad, ahead in ((toe_rad, -TOE_AHEAD_OF_ANKLE), (heel_rad, HEEL_BEHIND_ANKLE)):
        cos, sin = cos_sin(angle_rad)
        shift[0] += ahead * (cos - 1) + ANKLE_HEIGHT * sin
        shift[2] += ANKLE_HEIGHT * (cos - 1) - ahead * sin
    return shift
