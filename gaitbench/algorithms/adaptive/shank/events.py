"""Finds a shank's axes from a sensor in any orientation, and then each swing of the leg."""

from dataclasses import dataclass

import numpy as np

from gaitbench.algorithms.adaptive.preprocessing import resting_offset_radps
from gaitbench.model import Floats, Ints
from gaitbench.signals.series import (
    TINY,
    cross,
    detrend,
    nearby_max,
    norm,
    peak_near,
    smooth,
    true_runs,
    unit_vectors,
    windows,
)

RATE_HZ = 100.0

_SWING_S = (0.16, 1.5)  # half a cycle of rest tremor is shorter
_MIN_SWING_RADPS = 0.3
_SHARE_OF_NEARBY_SWEEP = 0.25
_NEARBY = round(1.5 * RATE_HZ)
_IMPACT_OFFSETS = np.arange(round(-0.02 * RATE_HZ), round(0.18 * RATE_HZ))
_PUSH_OFF_OFFSETS = np.arange(round(-0.3 * RATE_HZ), 1)
_SHARE_OF_PUSH_OFF_RATE = 0.75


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
        # A shank's angle is bounded, so its mean rate is the offset. The taper reduces the effect
        # of incomplete strides at the ends.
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
    along = unit_vectors(acc @ smooth(norm(gyr), RATE_HZ) ** 2)
    across = np.eye(3) - np.outer(along, along)
    left = np.linalg.eigh(across @ (gyr @ gyr.T) @ across).eigenvectors[:, -1]
    return np.array([cross(left, along), left, along])


def _is_mirrored(pitch_radps: Floats, shock_mps2: Floats) -> bool:
    """Whether forward and backward are swapped.

    Swing is the faster direction of rotation, and ends in an impact. A weak leg shows only the
    impact.
    """
    cubes = pitch_radps * pitch_radps * pitch_radps
    faster = cubes.sum() / (np.abs(cubes).sum() + TINY)
    angle, energy = detrend(np.cumsum(pitch_radps), 0.5 * RATE_HZ), shock_mps2**2
    shocked = energy @ angle / (energy @ np.abs(angle) + TINY)
    return bool(faster + shocked > 0)


@dataclass(frozen=True)
class Swings:
    """When each swing's push-off fades and its impact comes, in fractional samples."""

    lift: Floats
    impact: Floats

    def __len__(self) -> int:
        return len(self.impact)


def find_swings(shank: Shank, *, least_sweep_rad: float) -> Swings:
    start, stop = _forward_sweeps(shank.pitch_radps, least_sweep_rad)
    return Swings(
        lift=_fading_push_off(shank.pitch_radps, start),
        impact=peak_near(shank.shock_mps2, stop, _IMPACT_OFFSETS),
    )


def _forward_sweeps(pitch_radps: Floats, least_rad: float) -> tuple[Ints, Ints]:
    """The start and stop of each swing, found by its angle so that a weak, slow swing counts."""
    # Without the margin, standing still after the last swing would extend that swing.
    forward = smooth(pitch_radps, 0.02 * RATE_HZ) < -0.05
    start, stop = true_runs(forward)
    angle_rad = np.concatenate([[0.0], np.cumsum(pitch_radps)]) / RATE_HZ
    sweep_rad, duration_s = angle_rad[start] - angle_rad[stop], (stop - start) / RATE_HZ
    plausible = (
        (sweep_rad > np.maximum(least_rad, _MIN_SWING_RADPS * duration_s))
        & (duration_s >= _SWING_S[0])
        & (duration_s <= _SWING_S[1])
        & (stop < len(pitch_radps))
    )
    start, stop, sweep_rad = start[plausible], stop[plausible], sweep_rad[plausible]
    large = sweep_rad > _SHARE_OF_NEARBY_SWEEP * nearby_max(sweep_rad, stop, _NEARBY)
    return start[large], stop[large]


def _fading_push_off(pitch_radps: Floats, start: Ints) -> Floats:
    """Where the rate last falls through a share of its peak before the swing."""
    rates = windows(pitch_radps, start, _PUSH_OFF_OFFSETS)
    excess = rates - _SHARE_OF_PUSH_OFF_RATE * rates.max(axis=1, keepdims=True)
    last = len(_PUSH_OFF_OFFSETS) - 2 - (excess[:, -2::-1] > 0).argmax(axis=1)
    rows = np.arange(len(start))
    above, below = excess[rows, last], excess[rows, last + 1]
    fraction = np.clip(above / np.maximum(above - below, TINY), 0, 1)
    return np.asarray(start + _PUSH_OFF_OFFSETS[last] + fraction)
