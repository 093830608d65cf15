"""Measures one shank's movement."""

import numpy as np
import scipy

from gaitbench.model import Floats
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.curves import ease
from gaitbench.simulate.body.cycles import from_harmonics, to_harmonics
from gaitbench.simulate.body.kinematics import X, Y, Z, segment_rotations, to_world
from gaitbench.simulate.fit.cycles import (
    PHASES,
    Cycles,
    integral,
    integrate_cycle,
    measure_impact,
    measure_stride_noise,
    slow_share,
    twist_rad,
    twisted,
)
from gaitbench.simulate.traits import CHANNELS, HARMONICS, Traits

_ORDERS = np.repeat(np.arange(1, HARMONICS + 1), 2)
_AXES = np.eye(3)[:, :, None]
_LEG_PHASES = (PHASES - shape.FOOT_FLAT_PHASE) % 1 + shape.FOOT_FLAT_PHASE
_SHORTEST_STRIDE = 0.15  # in leg lengths


def measure_shank(cycles: Cycles, leg_m: float) -> tuple[Traits, float]:
    """The shank's traits, and the stride length in metres that they imply."""
    cycles = twisted(cycles, twist_rad(cycles))
    angles_rad, travel_m = integrate_cycle(cycles)
    traits, stride = _fit_path(cycles, angles_rad, travel_m / leg_m)
    scale = float(shape.leg_scale(stride / 2))
    rates = to_harmonics(integral(angles_rad / scale, -1), HARMONICS)
    traits |= dict(zip(CHANNELS[3:], rates, strict=True))
    traits["lean_rad"] = angles_rad[:2].mean(axis=1) / scale
    traits |= measure_impact(cycles, scale) | measure_stride_noise(cycles, np.full(6, scale))
    return traits, stride * leg_m


def _fit_path(cycles: Cycles, angles_rad: Floats, travel: Floats) -> tuple[Traits, float]:
    """The lever arm, ankle path and stride length that best explain the shank's displacement.

    Whatever a rigid leg does not explain is attributed to skin movement.
    """
    measured = _accelerations(travel) * slow_share(_ORDERS, cycles)
    bone = segment_rotations(shape.bone_angles_rad(angles_rad))
    arms = _accelerations(np.array([to_world(bone, axis) for axis in _AXES]))
    advance = cycles.time_share - PHASES  # a steady advance in time is uneven in phase
    scale = 1.0
    for _ in range(4):  # the foot's roll depends on the stride, which is being estimated
        rolling = _accelerations(shape.rocker(*shape.foot_angles_rad() * scale))
        stride, lever = _fit_stance(measured - rolling, arms, 1 + integral(advance, -1))
        scale = float(shape.leg_scale(stride / 2))

    share = shape.swing_share(_LEG_PHASES)
    residual = measured - rolling - np.tensordot(lever, arms, 1)
    residual[X] -= stride * _accelerations(ease(share) - _LEG_PHASES - advance)
    bumps = _accelerations(shape.swing_shapes(share))
    # Low harmonics set the path, and high ones must stay small.
    weights = 1 / np.minimum(_ORDERS, 4)
    amounts = scipy.linalg.lstsq((bumps * weights).T, (residual * weights).T)[0].T
    residual -= amounts @ bumps
    return {
        **dict(zip(CHANNELS[:3], residual * (_ORDERS > 1) / scale, strict=True)),
        "lever": lever,
        "swing_forward": amounts[X] / stride,
        "swing_sideways": amounts[Y] / scale,
        "swing_lift": amounts[Z] / scale,
    }, stride


def _accelerations(positions: Floats) -> Floats:
    return to_harmonics(integral(positions, -2), HARMONICS)


def _fit_stance(acc: Floats, arms: Floats, pace: Floats) -> tuple[float, Floats]:
    """The stride length and lever arm that keep the foot still while it bears weight."""
    bearing = (PHASES > 0.1) & (PHASES < 0.55)
    velocity = from_harmonics(acc, integrals=1)[:, bearing]
    # Integration loses the mean velocity, which is the stride.
    steady = -_AXES[X] * pace[bearing]
    design = np.array([steady, *from_harmonics(arms, integrals=1)[..., bearing]]).reshape(4, -1)
    # Bounded, since a leg that hardly moves says little about where the sensor is.
    limits = ([_SHORTEST_STRIDE, *shape.SHANK_LEVER_LIMITS[0]], [3, *shape.SHANK_LEVER_LIMITS[1]])
    amounts = scipy.optimize.lsq_linear(design.T, velocity.ravel(), limits).x
    return float(amounts[0]), amounts[1:]
