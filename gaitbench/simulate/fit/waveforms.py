"""Measures the waveforms of the waist, a shank and a foot from their steady strides."""

from dataclasses import replace

import numpy as np
import scipy

from gaitbench.model import GRAVITY_MPS2, Floats
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.curves import ease
from gaitbench.simulate.body.cycles import CYCLE_SAMPLES, from_harmonics, periodic, to_harmonics
from gaitbench.simulate.body.kinematics import AxisRotation, X, Y, Z, segment_rotations, to_world
from gaitbench.simulate.fit.cycles import PHASES, Cycles, integral
from gaitbench.simulate.traits import CHANNELS, HARMONICS, STRIDE_NOISE_AT_HZ, Traits

# At higher frequencies, more of the deviation from the mean stride is just that stride's own
# ripple, slightly early or late. The waveform already holds that ripple.
_WAIST_NOISE_SHARE = np.interp(STRIDE_NOISE_AT_HZ, (4, 16), (0.9, 0.75))
_LARGEST_LAG_S = 0.06
_AROUND_A_LANDING = np.arange(-0.12, 0.2, 1 / CYCLE_SAMPLES)  # in strides
_PENDULUM_SHARE_OF_STEP = 0.8

_ORDERS = np.repeat(np.arange(1, HARMONICS + 1), 2)
_AXES = np.eye(3)[:, :, None]
_LEG_PHASES = (PHASES - shape.FOOT_FLAT_PHASE) % 1 + shape.FOOT_FLAT_PHASE
_SHORTEST_SHANK_STRIDE = 0.15  # in leg lengths

_LARGEST_TWIST_RAD = 0.3  # a dragged foot has no clear main axis of rotation
_SHORTEST_FOOT_STRIDE_M = 0.1


def measure_waist(cycles: Cycles, leg_m: float, stride_m: float) -> Traits:
    cycles, lag_sd_s = _align_steps(cycles)
    scales = shape.waist_scales(stride_m / 2 / leg_m)
    angles_rad, travel_m = cycles.integrate()
    per_cycle = np.vstack([integral(travel_m / leg_m, -2), integral(angles_rad, -1)])
    harmonics = to_harmonics(per_cycle / scales[:, None], HARMONICS)
    traits = dict(zip(CHANNELS[: 6 if cycles.has_gyroscope else 3], harmonics, strict=False))
    traits["lean_rad"] = angles_rad[:2].mean(axis=1).clip(-0.35, 0.35)
    traits["step"] = np.asarray(stride_m / 2 / leg_m)
    traits["lag_sd_s"] = np.asarray(lag_sd_s)
    return traits | cycles.noise_traits(scales, _WAIST_NOISE_SHARE)


def pendulum_stride_m(cycles: Cycles, leg_m: float) -> float:
    """A rough stride length from an inverted pendulum. It only sets the waveform's scale."""
    height_m = cycles.integrate()[1][Z]
    dip_m = min(float(np.ptp(height_m.reshape(2, -1).mean(axis=0))), leg_m / 2)
    return max(4 * (2 * leg_m * dip_m - dip_m**2) ** 0.5 / _PENDULUM_SHARE_OF_STEP, 0.2)


def _align_steps(cycles: Cycles) -> tuple[Cycles, float]:
    """Shifts each step to match the mean step, which averaging would otherwise blur.

    Returns the aligned cycles, and the SD of the shifts in seconds.
    """
    reach = _LARGEST_LAG_S / cycles.duration_s.mean()
    tried, landings = np.linspace(-reach, reach, 25), np.array([0, cycles.middle_share])
    strides = [periodic(signals) for signals in cycles.signals]
    around = (landings[:, None] + tried)[..., None] + _AROUND_A_LANDING
    # Shape (strides, acceleration's axes, landings, lags, samples).
    cuts: Floats = np.array([stride(around)[:3] for stride in strides])
    chosen = np.full((len(strides), 2), len(tried) // 2)
    for _ in range(3):
        template = np.take_along_axis(cuts, chosen[:, None, :, None, None], axis=3).mean(axis=0)
        chosen = ((cuts - template) ** 2).sum(axis=(1, 4)).argmin(axis=2)
    lags = tried[chosen] - tried[chosen].mean(axis=0)
    signals = [
        stride(PHASES + np.interp(PHASES, landings + 0.04, stride_lags, period=1))
        for stride, stride_lags in zip(strides, lags, strict=True)
    ]
    spread = scipy.stats.median_abs_deviation(lags, axis=None, scale="normal")
    return replace(cycles, signals=np.array(signals)), float(spread * cycles.duration_s.mean())


def measure_shank(cycles: Cycles, leg_m: float) -> tuple[Traits, float]:
    """The shank's traits, and the stride length in metres that they imply."""
    cycles = cycles.twisted(cycles.twist_rad())
    angles_rad, travel_m = cycles.integrate()
    traits, stride = _fit_path(cycles, angles_rad, travel_m / leg_m)
    scale = float(shape.leg_scale(stride / 2))
    rates = to_harmonics(integral(angles_rad / scale, -1), HARMONICS)
    traits |= dict(zip(CHANNELS[3:], rates, strict=True))
    traits["lean_rad"] = angles_rad[:2].mean(axis=1) / scale
    traits |= cycles.impact_traits(scale) | cycles.noise_traits(np.full(6, scale))
    return traits, stride * leg_m


def _fit_path(cycles: Cycles, angles_rad: Floats, travel: Floats) -> tuple[Traits, float]:
    """The lever arm, ankle path and stride length that best explain the shank's displacement.

    Whatever a rigid leg does not explain is attributed to skin movement.
    """
    measured = _accelerations(travel) * cycles.slow_share(_ORDERS)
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
    least, most = shape.SHANK_LEVER_LIMITS
    limits = ([_SHORTEST_SHANK_STRIDE, *least], [3, *most])
    amounts = scipy.optimize.lsq_linear(design.T, velocity.ravel(), limits).x
    return float(amounts[0]), amounts[1:]


def measure_foot(cycles: Cycles, leg_m: float) -> tuple[Traits, float]:
    """The foot's traits and stride length in metres, by integration between foot-flats."""
    flat = round(np.interp(shape.FOOT_FLAT_PHASE, PHASES, cycles.time_share) * CYCLE_SAMPLES)
    cycles = cycles.upright(cycles.signals[:, :3, flat - 5 : flat + 6].mean(axis=(0, 2)))
    mounted_rad = float(np.clip(cycles.twist_rad(), -_LARGEST_TWIST_RAD, _LARGEST_TWIST_RAD))
    cycles = cycles.twisted(mounted_rad)
    duration_s = float(cycles.duration_s.mean())
    from_flat = np.roll(cycles.signals.mean(axis=0), -flat, axis=1)
    angles_rad, level_mps2 = _integrate_orientation(from_flat, duration_s / CYCLE_SAMPLES)

    # The foot is still at both ends. Drift is removed in proportion to its movement.
    velocity_mps = np.cumsum(level_mps2, axis=1) * duration_s / CYCLE_SAMPLES
    moved = np.cumsum(np.linalg.norm(level_mps2, axis=0) ** 2)
    velocity_mps -= velocity_mps[:, -1:] * moved / moved[-1]
    forward_m, sideways_m, _ = velocity_mps.mean(axis=1) * duration_s
    stride_m = max(float(np.hypot(forward_m, sideways_m)), _SHORTEST_FOOT_STRIDE_M)
    toe_out_rad = -np.arctan2(sideways_m, forward_m)
    heading = AxisRotation(Z, np.full(CYCLE_SAMPLES, toe_out_rad))
    velocity_mps = np.roll(heading.rotate(velocity_mps), flat, axis=1)

    scale = float(shape.leg_scale(stride_m / 2 / leg_m))
    pace = 1 + integral(cycles.time_share - PHASES, -1)
    travel = cycles.by_phase(velocity_mps) * duration_s * pace
    travel /= np.array([[stride_m], [leg_m * scale], [leg_m * scale]])
    angles_rad = cycles.by_phase(np.roll(angles_rad, flat, axis=1)) / scale
    harmonics = to_harmonics(integral(np.vstack([travel, angles_rad]), -1), HARMONICS)
    harmonics[:3] *= cycles.slow_share(_ORDERS)
    traits = dict(zip(CHANNELS, harmonics, strict=True)) | cycles.impact_traits(scale)
    traits["yaw_rad"] = np.array([np.clip(toe_out_rad, -1, 1), mounted_rad])
    return traits | cycles.noise_traits(np.full(6, scale)), stride_m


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
