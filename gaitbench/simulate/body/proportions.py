"""The body's proportions, and how the amplitude of movement scales with step length.

Lengths are in leg lengths. The fit divides real movements by these scales, and the body model
multiplies by them again.
"""

from functools import cache

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.body.curves import ease
from gaitbench.simulate.body.cycles import CYCLE_SAMPLES, from_harmonics, periodic, to_harmonics
from gaitbench.simulate.body.kinematics import cos_sin

# Drillis and Contini 1966.
ANKLE_HEIGHT = 0.074
SHANK_LENGTH = 0.464
THIGH_LENGTH = 0.462
HEEL_BEHIND_ANKLE = 0.06
TOE_AHEAD_OF_ANKLE = 0.19
HALF_STEP_WIDTH = 0.06

SHANK_LEVER_LIMITS = ((-0.08, 0, 0.12), (0.06, 0.12, 0.42))  # of a sensor, from the ankle

# A leg's phase counts strides from heel strike. Time is warped so that toe-off always falls here.
TOE_OFF_PHASE = 0.6
FOOT_FLAT_PHASE = 0.2

_USUAL_STEP = 0.75
# The mean of 12 people of Voisard et al. (IPOL 2023/497). Stored shank traits are relative to it.
_FOOT_PITCH_RAD = (
    *(-0.342, -0.228, -0.112, -0.045, -0.01, -0.001, 0, 0, 0, 0, 0, 0, 0, 0.001, 0.003, 0.006),
    *(0.011, 0.017, 0.033, 0.063, 0.115, 0.197, 0.323, 0.517, 0.766, 1.01, 1.15, 1.137, 1.048),
    *(0.937, 0.794, 0.634, 0.468, 0.306, 0.155, 0.013, -0.116, -0.237, -0.33, -0.374),
)
_BONE_HARMONIC = 6
_SWING_SHAPES, _SWING_DEGREE = 6, 4


def leg_scale(step: Floats | float) -> Floats:
    """The scale of the shank's and foot's angles. It is above zero even for a step on the spot."""
    return _relative(step, least=0.12) ** 0.7


def waist_scales(step: Floats | float) -> Floats:
    """The scales of forward, sideways and vertical displacement, and of roll, pitch and twist.

    The exponents reproduce the published growth of each axis's RMS with speed.
    """
    relative = _relative(step, least=0.25)
    return np.array([relative**exponent for exponent in (1.7, 0.3, 1.8, 1.0, 1.0, 1.0)])


def template_gains(step: float, measured_step: float) -> tuple[Floats, Floats]:
    """Gains on a template's waist waveform and stride noise, given both people's step lengths.

    Movement grows less with step length between people than within one person. The exponents are
    rounded from a regression over the 28 people with known stride lengths.
    """
    ratio = _relative(step, least=0.25) / _relative(measured_step, least=0.25)
    within = waist_scales(step) / waist_scales(measured_step)
    return ratio ** np.array([1.0, 0.3, 1.0, 1.0, 1.0, 1.0]) / within, 1 / within


def _relative(step: Floats | float, *, least: float) -> Floats:
    return np.asarray(np.hypot(step, least) / np.hypot(_USUAL_STEP, least))


def swing_share(phase: Floats) -> Floats:
    """0 until toe-off and 1 from heel strike on, for a phase between one foot-flat and the next."""
    return ((phase - TOE_OFF_PHASE) / (1 - TOE_OFF_PHASE)).clip(0.0, 1.0)


def swing_shapes(share: Floats) -> Floats:
    """Basis functions, one a row, whose weighted sum shapes the ankle's path in swing."""
    knots = np.pad(np.linspace(0, 1, _SWING_SHAPES + 3), 1, mode="edge")[:, None]
    # B-splines by de Boor's recurrence. Few repeated end knots keep both ends smooth.
    bumps = ((knots[:-1] <= share) & (share < knots[1:])).astype(float)
    for degree in range(1, _SWING_DEGREE + 1):
        starts, ends = knots[:-degree], knots[degree:]
        weights = bumps / np.where(ends > starts, ends - starts, 1)
        bumps = (weights * (share - starts))[:-1] + (weights * (ends - share))[1:]
    return np.asfortranarray(bumps)


def bone_angles_rad(angles_rad: Floats) -> Floats:
    """The low harmonics of the shank sensor's angles. The higher ones are skin movement."""
    orders = np.arange(2 * 3 * _BONE_HARMONIC) // 2 + 1
    harmonics = to_harmonics(angles_rad, orders[-1]) / (1 + (orders / _BONE_HARMONIC) ** 6)
    return np.asarray(from_harmonics(harmonics) + angles_rad.mean(axis=-1, keepdims=True))


@cache
def foot_angles_rad() -> Floats:
    """One cycle of the foot's pitch, split into the roll over the toe and that over the heel."""
    phase = np.arange(CYCLE_SAMPLES) / CYCLE_SAMPLES
    from_flat = (phase - FOOT_FLAT_PHASE) % 1 + FOOT_FLAT_PHASE
    lifted = ease((from_flat - 0.28) / 0.08) * ease((1.15 - from_flat) / 0.05)
    on_heel = ease(swing_share(from_flat))
    return np.array([1 - on_heel, on_heel]) * periodic(np.array(_FOOT_PITCH_RAD))(phase) * lifted


def rocker(toe_rad: Floats, heel_rad: Floats) -> Floats:
    """The ankle's displacement as the foot rolls about a fixed toe or heel."""
    shift = np.zeros((3, len(toe_rad)))
    for angle_rad, ahead in ((toe_rad, -TOE_AHEAD_OF_ANKLE), (heel_rad, HEEL_BEHIND_ANKLE)):
        cos, sin = cos_sin(angle_rad)
        shift[0] += ahead * (cos - 1) + ANKLE_HEIGHT * sin
        shift[2] += ANKLE_HEIGHT * (cos - 1) - ahead * sin
    return shift
