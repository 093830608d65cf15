"""The motion of a shank along its own axes, from a sensor worn any way round."""

from dataclasses import dataclass

import numpy as np

from gaitbench.algorithms.adaptive.gyro_offset import resting_offset_radps
from gaitbench.model import Floats
from gaitbench.signals.series import TINY, cross, detrend, norm, smooth, unit

RATE_HZ = 100.0


@dataclass(frozen=True)
class Shank:
    """Signals at `RATE_HZ`; rows are forward, left and along the shank towards the knee."""

    time_s: Floats
    acc_mps2: Floats
    gyr_radps: Floats
    pitch_radps: Floats  # smoothed; negative in swing
    shock_mps2: Floats  # the envelope of the acceleration's fast part


def shank_motion(time_s: Floats, values: Floats) -> Shank:
    """`values` has three columns of acceleration, then three of angular rate."""
    acc, gyr = np.ascontiguousarray(values.T).reshape(2, 3, -1)
    offset = resting_offset_radps(gyr, RATE_HZ)
    if offset is None:
        # A shank's angle is bounded, so its mean rate is offset; the taper hides cut strides.
        offset = np.average(gyr, axis=1, weights=np.hanning(len(time_s)))
    gyr = gyr - offset[:, None]
    shock_mps2 = smooth(norm(detrend(acc, 0.02 * RATE_HZ)), 0.015 * RATE_HZ)
    axes = _axes(acc, gyr)
    acc, gyr = axes @ acc, axes @ gyr
    pitch_radps = smooth(gyr[1], 0.02 * RATE_HZ)
    if _is_mirrored(pitch_radps, shock_mps2):
        half_turn = np.array([[-1.0], [-1.0], [1.0]])
        acc, gyr, pitch_radps = half_turn * acc, half_turn * gyr, -pitch_radps
    return Shank(time_s, acc, gyr, pitch_radps, shock_mps2)


def _axes(acc: Floats, gyr: Floats) -> Floats:
    """Gravity lies along a walking shank on average, and the leg swings about an axis across it."""
    along = unit(acc @ smooth(norm(gyr), RATE_HZ) ** 2)
    across = np.eye(3) - np.outer(along, along)
    left = np.linalg.eigh(across @ (gyr @ gyr.T) @ across).eigenvectors[:, -1]
    return np.array([cross(left, along), left, along])


def _is_mirrored(pitch_radps: Floats, shock_mps2: Floats) -> bool:
    """Swing is the faster direction, and it ends in a shock; a weak leg keeps only the latter."""
    cubes = pitch_radps * pitch_radps * pitch_radps
    faster = cubes.sum() / (np.abs(cubes).sum() + TINY)
    angle, energy = detrend(np.cumsum(pitch_radps), 0.5 * RATE_HZ), shock_mps2**2
    shocked = energy @ angle / (energy @ np.abs(angle) + TINY)
    return bool(faster + shocked > 0)
