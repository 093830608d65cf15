"""One leg from the ground up: the foot rolls and swings, and the shank stands on its ankle."""

from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy

from gaitbench.model import Floats
from gaitbench.simulate.behaviour.footfalls import Footfall, Walk
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.curves import (
    Curve,
    ease,
    eased_through,
    from_harmonics,
    periodic,
    rising_through,
    rounded,
)
from gaitbench.simulate.body.impact import Impacts
from gaitbench.simulate.body.kinematics import Pose, Turn, X, Y, Z, segment_turns, to_world
from gaitbench.simulate.body.looks import Looks
from gaitbench.simulate.body.unrest import Trembling, Unrest, rest_tremor
from gaitbench.simulate.chance import Chance
from gaitbench.simulate.people import Person
from gaitbench.simulate.waveforms import CHANNELS

_ANKLE_SENSOR = np.array([[0.0], [0.04], [0.12]])  # from the ankle, in leg lengths
_LEVER_LIMITS = ((-0.08, 0, 0.12), (0.06, 0.12, 0.42))
_FOOT_SENSOR = np.array([[0.08], [0.0], [-0.01]])
_OWN_DRIFT = 0.45  # the rest of the measured drift comes from the footfalls' variability
_TREMOR_SHARE_IN_LEG = 0.15
_KNEE_SHARES_OF_TREMBLING = np.array([[1.0], [0.7]])
_QUICKEST_FULL_STEP_S = 0.48  # a short step that is quicker has no time for the whole movement
_ANKLE_IMPACT = 1.6  # of the shank's


class Leg:
    def __init__(self, side: str, person: Person, looks: Looks, walk: Walk, chance: Chance) -> None:
        self._side, self._person, self._looks, self._walk = side, person, looks, walk
        self._chance, self._leg_m = chance, person.leg_length_m
        self._traits = traits = looks.shanks[side]
        # Traits describe a left leg.
        self._mirror = np.array([[1], [1 if side == "left" else -1], [1]])
        affected = side == person.affected_side
        self._vigour = person.affected_leg_swing if affected else 1.0
        self._circumduction_m = person.circumduction_m if affected else 0.0

        swings = [
            (before, footfall)
            for before, footfall in pairwise([None, *walk.footfalls])
            if footfall is not None and footfall.side == side
        ]
        own = [footfall for _, footfall in swings]
        # One idle entry at the end serves the time after the last landing.
        placements = [walk.first_placements[side], *(footfall.placement for footfall in own)]
        self._placements = np.array([*placements, placements[-1]]).T
        push, land = np.reshape([self._scales(*swing) for swing in swings], (-1, 2)).T
        self._toe_roll = np.append(push * person.foot_roll, 0)
        self._heel_roll = np.append(land * person.foot_roll * [f.manner.heel_roll for f in own], 0)
        self._lift = np.append(push * person.clearance, 0)
        self._extra_lift_m = np.array([*(footfall.manner.lift_m for footfall in own), 0])

        times_s, phases, scales, leans_rad = self._knots(swings, push, land)
        self._phase = rising_through(times_s, phases)
        self._scale = eased_through(times_s, scales)
        self._lean_rad = eased_through(times_s, leans_rad)
        self._impacts = Impacts(
            np.array([footfall.heel_strike_s for footfall in own]),
            (push + land) / 2 * person.impact * [footfall.manner.impact for footfall in own],
            traits,
            chance.rng(f"impacts {side}"),
        )

        self._foot_angles_rad = periodic(shape.foot_angles_rad(looks.waveforms.foot_pitch_rad))
        share = np.linspace(0, 1, 121)
        bumps = shape.swing_shapes(share)
        path = np.array([traits[f"swing_{way}"] for way in ("forward", "sideways", "lift")]) @ bumps
        path[X] += ease(share)
        self._swing_path = scipy.interpolate.CubicSpline(share, path, axis=1, bc_type="clamped")
        angles_rad = np.array([from_harmonics(traits[name], integrals=1) for name in CHANNELS[3:]])
        angles_rad[:2] += traits["lean_rad"][:, None]
        bone_rad = shape.bone_angles_rad(angles_rad)
        skin = np.array([from_harmonics(traits[name], integrals=2) for name in CHANNELS[:3]])
        self._bone_angles_rad = periodic(bone_rad)
        self._skin = periodic(np.vstack([skin * self._leg_m, angles_rad - bone_rad]))
        # The shank twists over the planted foot, so it turns less abruptly.
        turning_s = [
            -1,
            *times_s[np.abs(phases % 1 - shape.FOOT_FLAT_PHASE) > 0.1],
            walk.duration_s,
        ]
        headings_rad = np.repeat(self._placements[3, :-1], 2)
        self._shank_heading_rad = rounded(turning_s, headings_rad, blur_s=0.15)

    def _scales(self, before: Footfall | None, footfall: Footfall) -> tuple[float, float]:
        """The size of the leg's movement as it pushes off, and as it lands."""
        step = footfall.step_length_m / self._leg_m
        half_stride = (step + (before.step_length_m if before else 0) / self._leg_m) / 2
        reaches = (half_stride, (step + half_stride) / 2)
        push, land = (float(shape.leg_scale(footfall.manner.leg_reach or r)) for r in reaches)
        haste = min(1, footfall.step_time_s / _QUICKEST_FULL_STEP_S + half_stride**2 / 2) ** 1.5
        return push * haste * self._vigour, land * haste * self._vigour

    def _knots(
        self, swings: list[tuple[Footfall | None, Footfall]], push: Floats, land: Floats
    ) -> Floats:
        """Rows of time, phase, scale and extra lean. At rest the phase waits at foot-flat."""
        knots = [(-10.0, shape.FOOT_FLAT_PHASE, 0.0, 0.0)]
        settling_s = 1.0
        for stride, (before, footfall) in enumerate(swings):
            if footfall.from_rest or before is None or before.from_rest:
                landed_s, flat = knots[-1][0], stride + shape.FOOT_FLAT_PHASE
                rousing_s = 1.2 * footfall.step_time_s
                squeeze = min(1, 0.95 * (footfall.toe_off_s - landed_s) / (settling_s + rousing_s))
                knots.append((landed_s + squeeze * settling_s, flat, 0, 0))
                knots.append((footfall.toe_off_s - squeeze * rousing_s, flat, 0, 0))
            manner = footfall.manner
            knots += [
                (
                    footfall.toe_off_s,
                    stride + shape.TOE_OFF_PHASE,
                    push[stride],
                    manner.shank_lean_at_toe_off_rad,
                ),
                (
                    footfall.heel_strike_s,
                    stride + 1,
                    land[stride],
                    manner.shank_lean_at_heel_strike_rad,
                ),
            ]
            settling_s = 0.7 * footfall.step_time_s
        knots.append((knots[-1][0] + settling_s, len(swings) + shape.FOOT_FLAT_PHASE, 0, 0))
        return np.array(knots).T

    def foot(self, time_s: Floats) -> Pose:
        """The foot's frame, at the ankle."""
        return self._foot(time_s, self._phase(time_s))

    def foot_sensor(self, time_s: Floats) -> Pose:
        foot = self.foot(time_s).shifted(_FOOT_SENSOR * self._leg_m)
        return Pose(foot.position_m + self.impact_m(time_s, foot.turns[:1]), foot.turns)

    def shank(self, time_s: Floats) -> Pose:
        """The shank's frame, at the ankle."""
        return self._shank(time_s, self._phase(time_s), self._scale(time_s))

    def shank_sensor(self, time_s: Floats, *, at_ankle: bool, on_skin: bool) -> Pose:
        """Unless it is `on_skin`, the sensor does not rock out of the plane of the leg."""
        phase, scale = self._phase(time_s), self._scale(time_s)
        lever = _ANKLE_SENSOR if at_ankle else self._traits["lever"].clip(*_LEVER_LIMITS)[:, None]
        bone = self._shank(time_s, phase, scale).shifted(lever * self._mirror * self._leg_m)
        skin = self._skin(phase) * scale
        if at_ankle:
            skin[:3] = 0  # its travel was fitted on the calf, and the ankle is all bone
        skin += self._unrest(time_s, phase, scale)
        skin[:3] += self._impacts(time_s) * (_ANKLE_IMPACT if at_ankle else 1)
        skin[Y] *= self._mirror[Y]
        skin[[3 + X, 3 + Z]] *= self._mirror[Y] * on_skin
        heading, *angles = bone.turns
        return Pose(
            bone.position_m + heading.rotate(skin[:3]),
            (heading, *segment_turns(skin[3:] + [turn.angle_rad for turn in angles])),
        )

    def impact_m(self, time_s: Floats, heading: tuple[Turn, ...]) -> Floats:
        return to_world(heading, self._impacts(time_s) * self._mirror)

    def _foot(self, time_s: Floats, phase: Floats) -> Pose:
        stride = np.floor(phase - shape.FOOT_FLAT_PHASE + 1e-9).astype(np.intp)
        share = shape.swing_share(phase - stride)
        progress, sideways, lift = self._swing_path(share)
        eased = ease(share)
        start = self._placements.take(stride, axis=1)
        placement = self._placements.take(stride + 1, axis=1) - start
        placement[:2] *= progress
        placement[2:] *= eased
        placement += start

        toe_rad, heel_rad = self._foot_angles_rad(phase)
        toe_rad = toe_rad * self._toe_roll[stride] + self._heel_raise_rad(time_s)
        heel_rad = heel_rad * self._heel_roll[stride]
        ankle_m = shape.rocker(toe_rad, heel_rad)
        ankle_m[Z] += shape.ANKLE_HEIGHT + lift * self._lift[stride]
        ankle_m[Y] += sideways * self._lift[stride] * self._mirror[Y]
        ankle_m *= self._leg_m
        arc = (4 * share * (1 - share)) ** 3
        ankle_m[Z] += arc * self._extra_lift_m[stride]
        ankle_m[Y] += arc * self._circumduction_m * self._mirror[Y]

        heading, slope = Turn(Z, placement[3]), Turn(Y, -placement[4])
        position_m = placement[:3] + to_world((heading, slope), ankle_m)
        return Pose(position_m, (heading, Turn(Y, toe_rad + heel_rad - placement[4])))

    def _shank(self, time_s: Floats, phase: Floats, scale: Floats) -> Pose:
        angles_rad = self._bone_angles_rad(phase) * scale
        angles_rad[Y] += self._lean_rad(time_s)
        angles_rad[[Y, X]] += self._knee_shake_m(time_s, scale) / (shape.SHANK_LENGTH * self._leg_m)
        angles_rad[[X, Z]] *= self._mirror[Y]
        heading = Turn(Z, self._shank_heading_rad(time_s))
        return Pose(self._foot(time_s, phase).position_m, (heading, *segment_turns(angles_rad)))

    def _heel_raise_rad(self, time_s: Floats) -> Floats | float:
        if self._trembling is None:
            return 0.0
        shaking_m, clear_m = self._trembling(time_s)
        return (shaking_m[Z] + clear_m) / (shape.TOE_AHEAD_OF_ANKLE * self._leg_m)

    def _knee_shake_m(self, time_s: Floats, scale: Floats) -> Floats:
        """Forward and sideways."""
        shake_m = np.zeros((2, len(time_s)))
        if self._trembling is not None:
            shake_m += _KNEE_SHARES_OF_TREMBLING * self._trembling(time_s)[0][:2]
        if self._tremor is not None:
            shake_m[X] += (1 - ease(scale / 0.3)) * self._tremor(time_s)
        return shake_m

    @cached_property
    def _unrest(self) -> Unrest:
        model, chance = self._looks.waveforms.shank, self._chance.of(self._side)
        return Unrest(model, self._traits, self._walk.duration_s, chance, drift=_OWN_DRIFT)

    @cached_property
    def _trembling(self) -> Trembling | None:
        if not self._walk.freezes:
            return None
        return Trembling(self._walk, self._looks.chance, self._chance, self._side)

    @cached_property
    def _tremor(self) -> Curve | None:
        if not self._person.tremor_mps2 or self._side != self._person.affected_side:
            return None
        rms_mps2 = _TREMOR_SHARE_IN_LEG * self._person.tremor_mps2
        return rest_tremor(rms_mps2, self._walk.duration_s, self._looks.chance, "leg tremor")
