"""The shank, which pivots on the ankle at the angles of the person's waveform."""

from functools import cached_property, lru_cache

import numpy as np

from gaitbench.model import MIRROR, Floats
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.context import WalkContext, WaveformTraits
from gaitbench.simulate.body.curves import Curve, LastValueCache, ease, smoothed_path
from gaitbench.simulate.body.cycles import from_harmonics, periodic
from gaitbench.simulate.body.exercise import exercise_motion
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z, segment_rotations
from gaitbench.simulate.body.leg.ankle import Ankle
from gaitbench.simulate.body.leg.leg_phase import LegPhase
from gaitbench.simulate.body.posture import PostureMotion
from gaitbench.simulate.body.stride_noise import NoiseProfile, StrideNoise, rest_tremor
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES, CHANNELS

# From the ankle joint, in leg lengths.
_ANKLE_LEVER = (0.0, 0.04, 0.12)
_CALF_ABOVE_ANKLE = 0.2
_ANKLE_IMPACT = 1.6  # relative to the shank's impact
_ADDED_DRIFT_SHARE = 0.45  # the rest of the measured drift comes from the footfalls' variability
_TREMOR_SHARE_IN_LEG = 0.15
# The share of horizontal trembling that is at the knee; the rest rocks the shoe.
_KNEE_SHARE_OF_TREMBLING = 0.9


class Shank:
    def __init__(
        self,
        context: WalkContext,
        leg_phase: LegPhase,
        ankle: Ankle,
        postures: PostureMotion | None,
    ) -> None:
        self._postures = postures
        self._context, self._leg_phase, self._ankle = context, leg_phase, ankle
        self._leg_m = context.person.leg_length_m
        self._mirror = np.array([[1], [leg_phase.outward], [1]])
        waveform = _waveform(context.traits, leg_phase.side)
        self._bone_angles_rad, self._skin_cycle, self._noise_profile = waveform

        # The shank twists over the planted foot, so it turns less abruptly than the foot.
        swings_s = [
            time_s for f in leg_phase.footfalls for time_s in (f.toe_off_s, f.heel_strike_s)
        ]
        self._heading_rad = smoothed_path(
            [-1, *swings_s, context.walk.duration_s],
            leg_phase.placements[3:4].repeat(2, axis=1),
            blur_s=0.15,
        )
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
        rocked = (
            AxisRotation(rotation.axis, rotation.angle_rad + skin[3 + rotation.axis])
            for rotation in rotations
        )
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
            angles_rad[Y] += self._postures.shank_lean_rad(time_s)
        if leg_phase.trembling is not None:
            knee_m = _KNEE_SHARE_OF_TREMBLING * leg_phase.trembling(time_s)[0][:2]
            angles_rad[[Y, X]] += knee_m / shank_m
        if self._tremor is not None:
            angles_rad[Y] += (1 - ease(scale / 0.3)) * self._tremor(time_s) / shank_m
        heading = AxisRotation(Z, self._heading_rad(time_s)[0])
        position_m = self._ankle.pose(time_s).position_m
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
