"""The shank: it stands on the ankle, at the angles of the person's own waveform."""

from functools import cached_property, lru_cache

import numpy as np

from gaitbench.model import MIRROR, Floats
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.anatomy import Anatomy
from gaitbench.simulate.body.attitude import Attitudes
from gaitbench.simulate.body.curves import Curve, LastValueCache, ease
from gaitbench.simulate.body.cycles import from_harmonics, periodic
from gaitbench.simulate.body.exercise import exercising
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z, segment_rotations
from gaitbench.simulate.body.leg.ankle import Ankle
from gaitbench.simulate.body.leg.leg_phase import LegPhase
from gaitbench.simulate.body.splines import rounded
from gaitbench.simulate.body.stride_noise import Straying, StrideNoise, rest_tremor
from gaitbench.simulate.body.traits import WaveformTraits
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES, CHANNELS

# From the ankle joint, in leg lengths.
_ANKLE_LEVER = (0.0, 0.04, 0.12)
_CALF_ABOVE_ANKLE = 0.2
_ANKLE_IMPACT = 1.6  # of the shank's
_OWN_DRIFT = 0.45  # the rest of the measured drift comes from the footfalls' variability
_TREMOR_SHARE_IN_LEG = 0.15
_KNEE_SHARE_OF_TREMBLING = 0.9  # of that across the ankle, the rest of which rocks the shoe


class Shank:
    def __init__(
        self, anatomy: Anatomy, leg_phase: LegPhase, ankle: Ankle, attitudes: Attitudes | None
    ) -> None:
        self._attitudes = attitudes
        self._anatomy, self._leg_phase, self._ankle = anatomy, leg_phase, ankle
        self._leg_m, self._mirror = (
            anatomy.person.leg_length_m,
            np.array([[1], [leg_phase.outward], [1]]),
        )
        self._bone_angles_rad, self._skin_cycle, self._straying = _waveform(
            anatomy.traits, leg_phase.side
        )

        # The shank twists over the planted foot, so it turns less abruptly than the foot.
        swings_s = [
            time_s for f in leg_phase.footfalls for time_s in (f.toe_off_s, f.heel_strike_s)
        ]
        self._heading_rad = rounded(
            [-1, *swings_s, anatomy.walk.duration_s],
            leg_phase.placements[3:4].repeat(2, axis=1),
            blur_s=0.15,
        )
        self._lever = anatomy.traits.leg("shank", leg_phase.side)["lever"].clip(
            *shape.SHANK_LEVER_LIMITS
        )
        self._measured_height = float(self._lever[Z])
        self._lever[Z] = anatomy.traits.shank_height or self._measured_height
        self._tremor = None
        if leg_phase.affected and anatomy.person.tremor_mps2:
            self._tremor = rest_tremor(anatomy, "leg", share=_TREMOR_SHARE_IN_LEG)
        self._exercise = exercising(anatomy, "shank", leg_phase.side)
        self.bone = LastValueCache(self._bone)
        self._skin = LastValueCache(self._skin_motion)

    def sensor(self, time_s: Floats, *, at_ankle: bool, on_skin: bool) -> Pose:
        """Unless it is `on_skin`, the sensor does not rock out of the plane of the leg."""
        leg_phase = self._leg_phase
        lever = _ANKLE_LEVER if at_ankle else self._lever
        # A sensor worn lower than the measured one has less calf under it, and a harder impact.
        low = min(max((self._measured_height - lever[Z]) / _CALF_ABOVE_ANKLE, 0), 1)
        bone = self.bone(time_s).shifted(np.reshape(lever, (3, 1)) * self._mirror * self._leg_m)
        cycle, straying = self._skin(time_s)
        skin = cycle.copy()
        skin[:3] *= 1 - low  # its travel was fitted on the calf, and the ankle is all bone
        skin += straying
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
        """Six channels of the skin's cycle on the bone, and six by which it strays from that."""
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
        if self._attitudes is not None:
            angles_rad[Y] += self._attitudes.shank_lean_rad(time_s)
        if leg_phase.trembling is not None:
            knee_m = _KNEE_SHARE_OF_TREMBLING * leg_phase.trembling(time_s)[0][:2]
            angles_rad[[Y, X]] += knee_m / shank_m
        if self._tremor is not None:
            angles_rad[Y] += (1 - ease(scale / 0.3)) * self._tremor(time_s) / shank_m
        heading = AxisRotation(Z, self._heading_rad(time_s)[0])
        position_m = self._ankle.pose(time_s).position_m
        if self._exercise is not None:
            motion = self._exercise(time_s)
            position_m, angles_rad = (
                position_m + heading.rotate(motion[:3]),
                angles_rad + motion[3:],
            )
        return Pose(position_m, (heading, *segment_rotations(angles_rad)))

    @cached_property
    def _stride_noise(self) -> StrideNoise:
        return StrideNoise(self._anatomy, self._leg_phase.side, self._straying)


@lru_cache(maxsize=16)  # for the person's other walks
def _waveform(traits: WaveformTraits, side: str) -> tuple[Curve, Curve, Straying]:
    """The cycle of the bone's angles, the skin's six channels, and how far these stray."""
    own = traits.leg("shank", side)
    harmonics = np.array([own[channel] for channel in CHANNELS])
    cycle = from_harmonics(harmonics, integrals=CHANNEL_DERIVATIVES)
    cycle[3:5] += own["lean_rad"][:, None]
    if side == "right":
        cycle *= MIRROR
    bone_rad = shape.bone_angles_rad(cycle[3:])
    cycle[:3] *= traits.person.leg_length_m
    cycle[3:] -= bone_rad
    return periodic(bone_rad), periodic(cycle), Straying(own, drift=_OWN_DRIFT)
