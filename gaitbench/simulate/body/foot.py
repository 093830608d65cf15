"""The top of the foot, which is still at foot-flat and follows the person's waveform between."""

from functools import lru_cache

import numpy as np

from gaitbench.model import MIRROR, Floats
from gaitbench.simulate.arrays import zero_padded
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.context import WalkContext, WaveformTraits
from gaitbench.simulate.body.curves import Curve, Knots, ease
from gaitbench.simulate.body.cycles import CYCLE_SAMPLES, clamped, from_harmonics
from gaitbench.simulate.body.exercise import exercise_motion
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z
from gaitbench.simulate.body.leg_phase import LegPhase
from gaitbench.simulate.body.noise import NoiseProfile, StrideNoise
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES, CHANNELS, Traits

_SENSOR_AHEAD_OF_ANKLE, _SENSOR_HEIGHT = 0.08, 0.064  # in leg lengths
_PIVOT_SHARE = 0.3  # the share of a turn that is made on the forefoot before toe-off
_ADDED_DRIFT_SHARE = 0.35  # the rest of the measured drift comes from the footfalls' variability
_HEEL_OFF_RAD, _LATEST_HEEL_OFF = 0.06, 0.3  # the second is a share of the stride, from foot-flat
_TREMBLING_SHARE = 0.6  # relative to the ankle's
# The phases at which a foot wavers; and its roll and pitch there, as shares of its pitch range.
_WAVER_PHASES, _WAVER_SHARES = (0.3, 0.55, 0.72, 0.88, 1.04), np.array([[0.035], [0.07]])
_SHARES = np.linspace(0, 1, CYCLE_SAMPLES + 1)  # of the stride


class Foot:
    def __init__(self, context: WalkContext, leg_phase: LegPhase) -> None:
        self._leg_phase, self._leg_m = leg_phase, context.person.leg_length_m
        self._stride, noise_profile, range_rad = _waveform(context.traits, leg_phase.side)
        yaws_rad = context.traits.leg("foot", leg_phase.side)["yaw_rad"]
        self._toe_out_rad, self._mounted_rad = leg_phase.outward * yaws_rad
        push_scale, land_scale = leg_phase.push_scale, leg_phase.land_scale
        flatter = land_scale * (1 - leg_phase.per_stride("heel_roll"))
        clearance, lift_m = leg_phase.per_stride("clearance"), leg_phase.per_stride("lift_m")
        self._sizes = zero_padded([push_scale, land_scale, flatter, clearance, lift_m], after=1)
        range_rad *= float(shape.leg_scale(context.person.step_m / self._leg_m))
        rng = context.random.rng(f"waver {leg_phase.side}")
        self._waver_rad = _waver_rad(range_rad * leg_phase.per_stride("waver"), rng)
        self._impacts = leg_phase.impacts_of("foot")
        self._noise = StrideNoise(context, f"foot {leg_phase.side}", noise_profile, sways=False)
        self._exercise = exercise_motion(context, "foot", leg_phase.side)

    def sensor(self, time_s: Floats) -> Pose:
        leg_phase = self._leg_phase
        strides, stride_phase, swung, eased = leg_phase.progress(time_s)
        from_flat = stride_phase - shape.FOOT_FLAT_PHASE
        push_scale, land_scale, flatter, clearance, lift_m = strides.take(self._sizes)
        scale = push_scale + (land_scale - push_scale) * eased

        stride = self._stride(from_flat)
        motion, toe_up_rad = stride[:6], stride[6]
        progress = motion[X].copy()
        motion[X] = 0
        motion *= scale
        motion[Z] *= clearance
        motion[3 + Y] += flatter * toe_up_rad
        motion[3:5] += self._waver_rad(leg_phase.phase(time_s))
        if lift_m.any():
            motion[Z] += (4 * swung * (1 - swung)) ** 3 * lift_m
        moving = ease(from_flat / 0.4) * ease((1 - from_flat) / 0.2)
        motion += self._noise(time_s, leg_phase.phase(time_s), scale * moving)
        motion[:3] += self._impacts(time_s)
        motion[X] += _SENSOR_AHEAD_OF_ANKLE * self._leg_m
        motion[Z] += _SENSOR_HEIGHT * self._leg_m
        if self._exercise is not None:
            self._exercise.add_to(motion, time_s)
        if leg_phase.trembling is not None:
            shaking_m, clear_m = leg_phase.trembling(time_s)
            motion[:3] += _TREMBLING_SHARE * shaking_m
            motion[Z] += _TREMBLING_SHARE * clear_m
            motion[3 + Y] += (shaking_m[Z] + clear_m) / (shape.TOE_AHEAD_OF_ANKLE * self._leg_m)

        placement = strides.take(leg_phase.displacements)
        placement[:2] *= progress
        placement[2::2] *= eased
        pivoted = ease((from_flat - 0.12) / 0.35)
        placement[3] *= _PIVOT_SHARE * pivoted + (1 - _PIVOT_SHARE) * eased
        placement += strides.take(leg_phase.placements)
        heading = AxisRotation(Z, placement[3])
        # Pitch comes first, to avoid gimbal lock when it nears 90°.
        pitch = AxisRotation(Y, motion[3 + Y] - placement[4])
        toe_out = AxisRotation(Z, placement[3] + self._toe_out_rad)
        twist = AxisRotation(Z, motion[3 + Z] + self._mounted_rad)
        rotations = (toe_out, pitch, AxisRotation(X, motion[3 + X]), twist)
        return Pose(placement[:3] + heading.rotate(motion[:3]), rotations)


def _waver_rad(ranges_rad: Floats, rng: np.random.Generator) -> Curve:
    """Random roll and pitch as functions of phase. Both are zero at each foot-flat."""
    strides = np.flatnonzero(ranges_rad)
    angles_rad = rng.standard_normal((2, len(strides), len(_WAVER_PHASES) + 1)).clip(-2.0, 2.0)
    angles_rad *= _WAVER_SHARES[..., None] * ranges_rad[strides, None]
    angles_rad[..., [0, -1]] = 0
    phases = strides[:, None] + np.append(_WAVER_PHASES, 1 + shape.FOOT_FLAT_PHASE)
    knots = Knots(np.append(-1, phases))
    return knots.eased_through(zero_padded(angles_rad.reshape(2, -1), before=1))


@lru_cache(maxsize=16)  # for the person's other walks
def _waveform(traits: WaveformTraits, side: str) -> tuple[Curve, NoiseProfile, float]:
    """The stride (with the toe's rise as a seventh row), its noise, and its range of pitch."""
    foot, scaling = traits.leg("foot", side), traits.scaling("foot")
    stride = _stride(foot) * (MIRROR if side == "right" else 1)
    stride[1:3] *= traits.person.leg_length_m * scaling.clearance
    stride[3:] *= scaling.foot_roll
    curve = clamped(np.vstack([stride, _toe_up_rad(stride[3 + Y])]))
    return curve, NoiseProfile(foot, drift=_ADDED_DRIFT_SHARE), float(np.ptp(stride[3 + Y]))


def _toe_up_rad(pitch_rad: Floats) -> Floats:
    """The part of a stride's pitch that a flat landing lacks."""
    strike = round((1 - shape.FOOT_FLAT_PHASE) * CYCLE_SAMPLES)
    rising = ease(shape.swing_share(_SHARES[:strike] + shape.FOOT_FLAT_PHASE)) * pitch_rad[strike]
    return np.asarray(np.append(rising, pitch_rad[strike:]) * -float(pitch_rad[strike] < 0))


def _stride(traits: Traits) -> Floats:
    """One stride between foot-flats: forward progress from 0 to 1, and the other five channels."""
    harmonics = np.array([traits[channel] for channel in CHANNELS])
    rates = from_harmonics(harmonics, integrals=tuple(order - 1 for order in CHANNEL_DERIVATIVES))
    flat = round(shape.FOOT_FLAT_PHASE * CYCLE_SAMPLES)
    rates = np.concatenate([rates[:, flat:], rates[:, : flat + 1]], axis=1)
    rates[:3] -= rates[:3, :1]
    rates[:3] = _without_sliding(rates)
    rates *= ease((0.49 - np.abs(_SHARES - 0.5)) / 0.07)
    trapezia = np.diff(_SHARES) * (rates[:, 1:] + rates[:, :-1]) / 2
    stride = zero_padded(trapezia.cumsum(axis=1), before=1)
    swung = ease(shape.swing_share(_SHARES + shape.FOOT_FLAT_PHASE))
    return np.asarray(stride + (np.eye(len(stride), 1) - stride[:, -1:]) * swung)


def _without_sliding(rates: Floats) -> Floats:
    """Removes the velocity gained before heel-off, which can only be drift in the fit."""
    turned_rad = np.linalg.norm(rates[3:].cumsum(axis=1), axis=0) / CYCLE_SAMPLES
    off = np.argmax((turned_rad > _HEEL_OFF_RAD) | (_SHARES >= _LATEST_HEEL_OFF))
    drift = rates[:3, [off]] * (1 - _SHARES) / (1 - _SHARES[off])
    return np.asarray((rates[:3] - drift) * ease((_SHARES - _SHARES[off]) / 0.07))
