"""The shank, and the ankle on which it pivots."""

from functools import cache, cached_property, lru_cache

import numpy as np

from gaitbench.model import MIRROR, Floats
from gaitbench.simulate.arrays import zero_padded
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.context import WalkContext, WaveformTraits
from gaitbench.simulate.body.curves import Curve, LastValueCache, ease, smoothed_path
from gaitbench.simulate.body.cycles import clamped, from_harmonics, periodic
from gaitbench.simulate.body.exercise import exercise_motion
from gaitbench.simulate.body.kinematics import (
    AxisRotation,
    Pose,
    X,
    Y,
    Z,
    segment_rotations,
    to_world,
)
from gaitbench.simulate.body.leg_phase import LegPhase
from gaitbench.simulate.body.noise import NoiseProfile, StrideNoise, rest_tremor
from gaitbench.simulate.body.posture import PostureMotion
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES, CHANNELS

_SWING_SHARES = np.linspace(0, 1, 121)
_SWING_SHAPES = shape.swing_shapes(_SWING_SHARES)

# From the ankle joint, in leg lengths.
_ANKLE_LEVER = (0.0, 0.04, 0.12)
_CALF_ABOVE_ANKLE = 0.2
_ANKLE_IMPACT = 1.6  # relative to the shank's impact
_ADDED_DRIFT_SHARE = 0.45  # the rest of the measured drift comes from the footfalls' variability
_TREMOR_SHARE_IN_LEG = 0.15
# The share of horizontal trembling that is at the knee; the rest rocks the shoe.
_KNEE_SHARE_OF_TREMBLING = 0.9


class Ankle:
    """Rolls from heel to toe in stance, and follows a fitted path in swing."""

    def __init__(self, context: WalkContext, leg_phase: LegPhase) -> None:
        person, self._leg_phase = context.person, leg_phase
        self._leg_m, scaling = person.leg_length_m, context.traits.scaling("shank")
        self._circumduction_m = scaling.circumduction_m * leg_phase.affected * leg_phase.outward
        landing = leg_phase.land_scale * scaling.foot_roll * leg_phase.per_stride("heel_roll")
        push_scale, lift_m = leg_phase.push_scale, leg_phase.per_stride("lift_m")
        clearance = push_scale * scaling.clearance * leg_phase.per_stride("clearance")
        on_heel, on_toe = np.maximum(landing, 0), np.minimum(landing, 0)
        sizes = [push_scale * scaling.foot_roll, on_heel, on_toe, clearance * self._leg_m, lift_m]
        # An extra stride of zeros covers the time after the last heel strike.
        self._sizes = zero_padded(sizes, after=1)
        self._swing_path = _swing_path(context.traits, leg_phase.side)
        self.pose = LastValueCache(self._pose)

    def _pose(self, time_s: Floats) -> Pose:
        """The sole's frame, with its origin at the ankle."""
        strides, _, share, eased = self._leg_phase.progress(time_s)
        push_scale, on_heel, on_toe, clearance_m, lift_m = strides.take(self._sizes)
        off_rad, landing_rad = _roll_rad()(self._leg_phase.phase(time_s))
        toe_rad, heel_rad = off_rad * push_scale + landing_rad * on_toe, landing_rad * on_heel
        if self._leg_phase.trembling is not None:
            shaking_m, clear_m = self._leg_phase.trembling(time_s)
            toe_rad += (shaking_m[Z] + clear_m) / (shape.TOE_AHEAD_OF_ANKLE * self._leg_m)
        ankle_m = shape.rocker(toe_rad, heel_rad)
        ankle_m[Z] += shape.ANKLE_HEIGHT
        ankle_m *= self._leg_m

        progress, sideways, upward = self._swing_path(share)
        arc = 4 * share * (1 - share)
        arc *= arc * arc
        ankle_m[Y] += sideways * clearance_m + arc * self._circumduction_m
        ankle_m[Z] += upward * clearance_m + arc * lift_m
        placement = strides.take(self._leg_phase.displacements)
        placement[:2] *= progress
        placement[2:] *= eased
        placement += strides.take(self._leg_phase.placements)

        heading, slope = AxisRotation(Z, placement[3]), AxisRotation(Y, -placement[4])
        position_m = placement[:3] + to_world((heading, slope), ankle_m)
        return Pose(position_m, (heading, AxisRotation(Y, toe_rad + heel_rad - placement[4])))


@cache
def _roll_rad() -> Curve:
    return periodic(shape.foot_angles_rad())


@lru_cache(maxsize=16)  # for the person's other walks
def _swing_path(traits: WaveformTraits, side: str) -> Curve:
    shank = traits.leg("shank", side)
    weights = np.array([shank[f"swing_{way}"] for way in ("forward", "sideways", "lift")])
    path = weights @ _SWING_SHAPES
    path[X] += ease(_SWING_SHARES)
    path[Y] *= 1 if side == "left" else -1
    return clamped(path)


class Shank:
    """Pivots on the ankle, at the angles of the person's waveform."""

    def __init__(
        self, context: WalkContext, leg_phase: LegPhase, postures: PostureMotion | None
    ) -> None:
        self._context, self._leg_phase, self._postures = context, leg_phase, postures
        self.ankle = Ankle(context, leg_phase)
        self._leg_m = context.person.leg_length_m
        self._mirror = np.array([[1], [leg_phase.outward], [1]])
        waveform = _waveform(context.traits, leg_phase.side)
        self._bone_angles_rad, self._skin_cycle, self._noise_profile = waveform

        # The shank twists over the planted foot, so it turns less abruptly than the foot.
        swings_s = [at_s for f in leg_phase.footfalls for at_s in (f.toe_off_s, f.heel_strike_s)]
        times_s = [-1, *swings_s, context.walk.duration_s]
        headings_rad = leg_phase.placements[3:4].repeat(2, axis=1)
        self._heading_rad = smoothed_path(times_s, headings_rad, blur_s=0.15)
        lever = context.traits.leg("shank", leg_phase.side)["lever"]
        self._lever = lever.clip(*shape.SHANK_LEVER_LIMITS)
        self._measured_height = float(self._lever[Z])
        self._lever[Z] = context.traits.shank_height or self._measured_height
        self._tremor = None
        if leg_phase.affected and context.person.tremor_mps2:
            self._tremor = rest_tremor(context, "leg", share=_TREMOR_SHARE_IN_LEG)
        self._exercise = exercise_motion(context, "shank", leg_phase.side)
        self.bone = LastValueCache(self._bone)
        self._skin = LastValueCache(self._skin_motion)

    def sensor(self, time_s: Floats, *, at_ankle: bool, on_skin: bool) -> Pose:
        """Unless it is `on_skin`, the sensor does not rock out of the plane of the leg."""
        leg_phase = self._leg_phase
        lever = _ANKLE_LEVER if at_ankle else self._lever
        # A sensor worn lower than the measured one has less calf under it, and a harder impact.
        low = min(max((self._measured_height - lever[Z]) / _CALF_ABOVE_ANKLE, 0), 1)
        bone = self.bone(time_s).shifted(np.reshape(lever, (3, 1)) * self._mirror * self._leg_m)
        cycle, deviation = self._skin(time_s)
        skin = cycle.copy()
        # Skin movement was fitted on the calf, and vanishes at the ankle.
        skin[:3] *= 1 - low
        skin += deviation
        skin[:3] += leg_phase.impacts(time_s) * (1 + low * (_ANKLE_IMPACT - 1))
        if leg_phase.trembling is not None:
            up_the_shank = lever[Z] / shape.SHANK_LENGTH
            skin[:2] += leg_phase.trembling(time_s)[0][:2] * (1 - up_the_shank)
        if not on_skin:
            skin[[3 + X, 3 + Z]] = 0
        heading, *rotations = bone.rotations
        rocked = (AxisRotation(r.axis, r.angle_rad + skin[3 + r.axis]) for r in rotations)
        return Pose(bone.position_m + heading.rotate(skin[:3]), (heading, *rocked))

    def _skin_motion(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Six channels of the skin's mean cycle relative to the bone, and six of stride noise."""
        phase, scale = self._leg_phase.phase(time_s), self._leg_phase.scale_and_lean_rad(time_s)[0]
        cycle = self._skin_cycle(phase)
        cycle *= scale
        return cycle, self._stride_noise(time_s, phase, scale)

    def _bone(self, time_s: Floats) -> Pose:
        """The shank's frame, with its origin at the ankle."""
        leg_phase, shank_m = self._leg_phase, shape.SHANK_LENGTH * self._leg_m
        scale, lean_rad = leg_phase.scale_and_lean_rad(time_s)
        angles_rad = self._bone_angles_rad(leg_phase.phase(time_s)) * scale
        angles_rad[Y] += lean_rad
        if self._postures is not None:
            angles_rad[Y] += self._postures.at(time_s)["shank_rad"]
        if leg_phase.trembling is not None:
            knee_m = _KNEE_SHARE_OF_TREMBLING * leg_phase.trembling(time_s)[0][:2]
            angles_rad[[Y, X]] += knee_m / shank_m
        if self._tremor is not None:
            angles_rad[Y] += (1 - ease(scale / 0.3)) * self._tremor(time_s) / shank_m
        heading = AxisRotation(Z, self._heading_rad(time_s)[0])
        position_m = self.ankle.pose(time_s).position_m
        if self._exercise is not None:
            motion = self._exercise(time_s)
            position_m = position_m + heading.rotate(motion[:3])
            angles_rad = angles_rad + motion[3:]
        return Pose(position_m, (heading, *segment_rotations(angles_rad)))

    @cached_property
    def _stride_noise(self) -> StrideNoise:
        return StrideNoise(self._context, self._leg_phase.side, self._noise_profile)


@lru_cache(maxsize=16)  # for the person's other walks
def _waveform(traits: WaveformTraits, side: str) -> tuple[Curve, Curve, NoiseProfile]:
    """The cycle of the bone's angles, the cycle of the skin's six channels, and their noise."""
    shank = traits.leg("shank", side)
    harmonics = np.array([shank[channel] for channel in CHANNELS])
    cycle = from_harmonics(harmonics, integrals=CHANNEL_DERIVATIVES)
    cycle[3:5] += shank["lean_rad"][:, None]
    if side == "right":
        cycle *= MIRROR
    bone_rad = shape.bone_angles_rad(cycle[3:])
    cycle[:3] *= traits.person.leg_length_m
    cycle[3:] -= bone_rad
    return periodic(bone_rad), periodic(cycle), NoiseProfile(shank, drift=_ADDED_DRIFT_SHARE)
