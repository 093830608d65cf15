"""Measures one foot's movement, by integration from one foot-flat to the next."""

import numpy as np
import scipy

from gaitbench.model import GRAVITY_MPS2, Floats
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.curves import ease
from gaitbench.simulate.body.cycles import CYCLE_SAMPLES, to_harmonics
from gaitbench.simulate.body.kinematics import AxisRotation, X, Y, Z
from gaitbench.simulate.fit.cycles import (
    PHASES,
    Cycles,
    integral,
    measure_impact,
    measure_stride_noise,
    slow_share,
    twist_rad,
    twisted,
    upright,
)
from gaitbench.simulate.traits import CHANNELS, HARMONICS, Traits

_LARGEST_TWIST_RAD = 0.3  # a dragged foot has no clear main axis of rotation
_SHORTEST_STRIDE_M = 0.1


def measure_foot(cycles: Cycles, leg_m: float) -> tuple[Traits, float]:
    """The foot's traits, and its stride length in metres."""
    flat = round(np.interp(shape.FOOT_FLAT_PHASE, PHASES, cycles.time_share) * CYCLE_SAMPLES)
    cycles = upright(cycles, cycles.signals[:, :3, flat - 5 : flat + 6].mean(axis=(0, 2)))
    mounted_rad = float(np.clip(twist_rad(cycles), -_LARGEST_TWIST_RAD, _LARGEST_TWIST_RAD))
    cycles = twisted(cycles, mounted_rad)
    duration_s = float(cycles.duration_s.mean())
    from_flat = np.roll(cycles.signals.mean(axis=0), -flat, axis=1)
    angles_rad, level_mps2 = _integrate_orientation(from_flat, duration_s / CYCLE_SAMPLES)

    # The foot is still at both ends. Drift is removed in proportion to its movement.
    velocity_mps = np.cumsum(level_mps2, axis=1) * duration_s / CYCLE_SAMPLES
    moved = np.cumsum(np.linalg.norm(level_mps2, axis=0) ** 2)
    velocity_mps -= velocity_mps[:, -1:] * moved / moved[-1]
    forward_m, sideways_m, _ = velocity_mps.mean(axis=1) * duration_s
    stride_m = max(float(np.hypot(forward_m, sideways_m)), _SHORTEST_STRIDE_M)
    toe_out_rad = -np.arctan2(sideways_m, forward_m)
    heading = AxisRotation(Z, np.full(CYCLE_SAMPLES, toe_out_rad))
    velocity_mps = np.roll(heading.rotate(velocity_mps), flat, axis=1)

    scale = float(shape.leg_scale(stride_m / 2 / leg_m))
    pace = 1 + integral(cycles.time_share - PHASES, -1)
    travel = cycles.by_phase(velocity_mps) * duration_s * pace
    travel /= np.array([[stride_m], [leg_m * scale], [leg_m * scale]])
    angles_rad = cycles.by_phase(np.roll(angles_rad, flat, axis=1)) / scale
    harmonics = to_harmonics(integral(np.vstack([travel, angles_rad]), -1), HARMONICS)
    harmonics[:3] *= slow_share(np.repeat(np.arange(1, HARMONICS + 1), 2), cycles)
    traits = dict(zip(CHANNELS, harmonics, strict=True)) | measure_impact(cycles, scale)
    traits["yaw_rad"] = np.array([np.clip(toe_out_rad, -1, 1), mounted_rad])
    return traits | measure_stride_noise(cycles, np.full(6, scale)), stride_m


def _integrate_orientation(cycle: Floats, interval_s: float) -> tuple[Floats, Floats]:
    """Roll, pitch and twist, corrected to be periodic, and the acceleration in level axes."""
    rotation = scipy.spatial.transform.Rotation
    steps = rotation.from_rotvec((cycle[3:, 1:] + cycle[3:, :-1]).T * interval_s / 2).as_matrix()
    orientations = [np.eye(3)]
    for step in steps:
        orientations.append(orientations[-1] @ step)
    angles_rad = np.unwrap(rotation.from_matrix(orientations).as_euler("YXZ"), axis=0)
    angles_rad -= np.outer(ease(PHASES), angles_rad[-1])
    level_mps2 = rotation.from_euler("YXZ", angles_rad).apply(cycle[:3].T.copy()).T
    level_mps2[Z] -= np.linalg.norm(cycle[:3, :3].mean(axis=1)) or GRAVITY_MPS2
    return angles_rad.T[[Y, X, Z]], level_mps2
