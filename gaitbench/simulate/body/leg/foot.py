"""The top of the foot: it lies still where it landed, and goes to the next spot in its own way."""

from functools import lru_cache

import numpy as np

from gaitbench.model import MIRROR, Floats
from gaitbench.simulate.arrays import zero_padded
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.anatomy import Anatomy
from gaitbench.simulate.body.curves import Curve, Knots, ease
from gaitbench.simulate.body.cycles import CYCLE_SAMPLES, clamped, from_harmonics
from gaitbench.simulate.body.exercise import exercising
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z
from gaitbench.simulate.body.leg.leg_phase import LegPhase
from gaitbench.simulate.body.stride_noise import Straying, StrideNoise
from gaitbench.simulate.body.traits import WaveformTraits
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES, CHANNELS, Traits

_SENSOR_AHEAD_OF_ANKLE, _SENSOR_HEIGHT = 0.08, 0.064  # in leg lengths
_PIVOT_SHARE = 0.3  # of a turn, made on the ball of the foot before it lifts
_OWN_DRIFT = 0.35
_HEEL_OFF_RAD, _LATEST_HEEL_OFF = 0.06, 0.3  # the second is a share of the stride, from foot-flat
_TREMBLING_SHARE = 0.6  # of the ankle's
# Where in the stride a wavering foot strays; and its roll and pitch, as shares of its usual range.
_WAVER_PHASES, _WAVER_SHARES = (0.3, 0.55, 0.72, 0.88, 1.04), np.array([[0.035], [0.07]])
_SHARES = np.linspace(0, 1, CYCLE_SAMPLES + 1)  # of the stride


class Foot:
    def __init__(self, anatomy: Anatomy, leg_phase: LegPhase) -> None:
        self._leg_phase, self._leg_m = leg_phase, anatomy.person.leg_length_m
        self._stride, straying, range_rad = _waveform(anatomy.traits, leg_phase.side)
        yaws_rad = anatomy.traits.leg("foot", leg_phase.side)["yaw_rad"]
        self._toe_out_rad, self._mounted_rad = leg_phase.outward * yaws_rad
        push, land = leg_phase.push, leg_phase.land
        flatter = land * (1 - leg_phase.each("heel_roll"))
        sizes = [push, land, flatter, leg_phase.each("clearance"), leg_phase.each("lift_m")]
        self._sizes = zero_padded(sizes, after=1)
        range_rad *= float(shape.leg_scale(anatomy.person.step_m / self._leg_m))
        rng = anatomy.random.rng(f"waver {leg_phase.side}")
        self._waver_rad = _waver_rad(range_rad * leg_phase.each("waver"), rng)
        self._impacts = leg_phase.impacts_of("foot")
        self._noise = StrideNoise(anatomy, f"foot {leg_phase.side}", straying, sways=False)
        self._exercise = exercising(anatomy, "foot", leg_phase.side)

    def sensor(self, time_s: Floats) -> Pose:
        leg_phase = self._leg_phase
        strides, own_phase, swung, eased = leg_phase.progress(time_s)
        from_flat = own_phase - shape.FOOT_FLAT_PHASE
        push, land, flatter, clearance, lift_m = strides.take(self._sizes)
        scale = push + (land - push) * eased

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

        placement = strides.take(leg_phase.moves)
        placement[:2] *= progress
        placement[2::2] *= eased
        pivoted = ease((from_flat - 0.12) / 0.35)
        placement[3] *= _PIVOT_SHARE * pivoted + (1 - _PIVOT_SHARE) * eased
        placement += strides.take(leg_phase.placements)
        heading = AxisRotation(Z, placement[3])
        # Pitch comes first, since it nears a right angle, where roll would be undefined.
        pitch = AxisRotation(Y, motion[3 + Y] - placement[4])
        toe_out = AxisRotation(Z, placement[3] + self._toe_out_rad)
        twist = AxisRotation(Z, motion[3 + Z] + self._mounted_rad)
        rotations = (toe_out, pitch, AxisRotation(X, motion[3 + X]), twist)
        return Pose(placement[:3] + heading.rotate(motion[:3]), rotations)


def _waver_rad(ranges_rad: Floats, rng: np.random.Generator) -> Curve:
    """Roll and pitch by phase, which are zero at each foot-flat."""
    strides = np.flatnonzero(ranges_rad)
    angles_rad = rng.standard_normal((2, len(strides), len(_WAVER_PHASES) + 1)).clip(-2.0, 2.0)
    angles_rad *= _WAVER_SHARES[..., None] * ranges_rad[strides, None]
    angles_rad[..., [0, -1]] = 0
    phases = strides[:, None] + np.append(_WAVER_PHASES, 1 + shape.FOOT_FLAT_PHASE)
    return Knots(np.append(-1, phases)).eased_through(
        zero_padded(angles_rad.reshape(2, -1), before=1)
    )


@lru_cache(maxsize=16)  # for the person's other walks
def _waveform(traits: WaveformTraits, side: str) -> tuple[Curve, Straying, float]:
    """The stride, with the toe's rise as a seventh row; its noise; and its range of pitch."""
    own, scaling = traits.leg("foot", side), traits.scaling("foot")
    stride = _stride(own) * (MIRROR if side == "right" else 1)
    stride[1:3] *= traits.person.leg_length_m * scaling.clearance
    stride[3:] *= scaling.foot_roll
    curve = clamped(np.vstack([stride, _toe_up_rad(stride[3 + Y])]))
    return curve, Straying(own, drift=_OWN_DRIFT), float(np.ptp(stride[3 + Y]))


def _toe_up_rad(pitch_rad: Floats) -> Floats:
    """The part of a stride's pitch that a flat landing lacks."""
    strike = round((1 - shape.FOOT_FLAT_PHASE) * CYCLE_SAMPLES)
    rising = ease(shape.swing_share(_SHARES[:strike] + shape.FOOT_FLAT_PHASE)) * pitch_rad[strike]
    return np.asarray(np.append(rising, pitch_rad[strike:]) * -float(pitch_rad[strike] < 0))


def _stride(traits: Traits) -> Floats:
    """From one foot-flat to the next, at rest at both: progress from 0 to 1, and five channels."""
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
    """A foot cannot travel before it turns, so velocity gained by then is a drift of the fit."""
    turned_rad = np.linalg.norm(rates[3:].cumsum(axis=1), axis=0) / CYCLE_SAMPLES
    off = np.argmax((turned_rad > _HEEL_OFF_RAD) | (_SHARES >= _LATEST_HEEL_OFF))
    drift = rates[:3, [off]] * (1 - _SHARES) / (1 - _SHARES[off])
    return np.asarray((rates[:3] - drift) * ease((_SHARES - _SHARES[off]) / 0.07))
