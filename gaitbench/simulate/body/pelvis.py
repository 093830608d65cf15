"""The trunk: the pelvis, the shoulders and a hand-held phone."""

from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from gaitbench.model import SIDES, Floats
from gaitbench.simulate.arrays import table
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.context import WalkContext, WaveformTraits
from gaitbench.simulate.body.curves import Curve, Knots, LastValueCache, ease, smoothed_path
from gaitbench.simulate.body.cycles import from_harmonics, periodic
from gaitbench.simulate.body.exercise import exercise_motion
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, Z, segment_rotations
from gaitbench.simulate.body.leg_phase import rest_between
from gaitbench.simulate.body.noise import (
    NoiseProfile,
    StrideNoise,
    Trembling,
    postural_sway,
    rest_tremor,
)
from gaitbench.simulate.body.posture import PostureMotion
from gaitbench.simulate.footfalls import JOGGING
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES, CHANNELS

_PATH_BLUR_S = 0.16
_SETTLING_STEPS = 0.8
_LARGEST_LAG_STEPS = 0.08

_Part = Literal["waist", "hand", "shoulder"]

_ADDED_DRIFT_SHARE = 0.8  # the rest of the measured drift comes from the footfalls' variability
BOUNCE_LOWEST_PHASE = 0.15
# In leg lengths, from the point between the feet: a jogger lands under the hips.
_JOGGER_AHEAD = 0.2
_SWAY_SIZES = {X: 0.004, Y: 0.005, Z: 0.001, 3 + Y: 0.008}  # metres, and radians of pitch
_HAND_FROM_PELVIS_M = np.array([[0.35], [0.0], [0.15]])
_HAND_TREMOR_SHARES = np.array([[0], [0.6], [0.8], [15], [0], [0]])  # the roll is in rad/m
_CUTOFF_HARMONICS = {"hand": 5, "shoulder": 8}  # the arm or the back damps higher harmonics
# The heel's impact starts at half this harmonic, and dominates from the 9th.
_IMPACT_HARMONIC = 6
# The lag of harmonics above the step frequency, as between waist and wrist in UMAFall.
_SHOULDER_LAG_RAD = 1.2
_STOOP_ON_AID_RAD = 0.2
# The back absorbs the rest of the motion.
_SHOULDER_SHARES = np.array([[0.5], [0.5], [1], [0], [0], [0]])


class TrunkPath:
    """The trunk's path between the feet, and its gait phase, as functions of time.

    `phase` counts strides: it is an integer at a left heel strike, and a half at a right one.
    `sizes` has eight rows: the scales of the six waist channels, 1 while stepping, and the jogging
    bounce in metres. `path` has the point between the feet, and the heading.
    """

    def __init__(self, context: WalkContext) -> None:
        self._walk, self._leg_m = context.walk, context.person.leg_length_m
        footfalls = self._walk.footfalls
        self.first_phase = 0.5 * SIDES.index(self._walk.first_side)

        # The trunk reaches each heel strike slightly early or late.
        shm = context.waist_model == "shm"
        lag_sd_s, initiation_steps = (0, 0.75) if shm else (context.traits.waist["lag_sd_s"], 1.3)
        scores = context.random.rng("trunk lags").standard_normal(len(footfalls)).clip(-2.0, 2.0)
        lags_s = (lag_sd_s * scores).tolist()
        times_s, phases, stepping, landed = self._knots(initiation_steps, lags_s)
        knots, rows = Knots(times_s), landed.astype(np.intp)
        steps = [
            f.step_type.waist_equivalent_step or f.step_length_m / self._leg_m for f in footfalls
        ]
        sizes = np.zeros((8, 1 + len(footfalls)))
        sizes[:6, 1:], sizes[6, 1:] = shape.waist_scales(np.array(steps)), 1
        sizes[7, 1:] = [footfall.step_type.bounce_m for footfall in footfalls]
        self.phase = LastValueCache(knots.rising_through(phases))
        self.sizes = LastValueCache(knots.eased_through(sizes[:, rows] * stepping))

        placements = self._walk.placements[:4]
        between_feet = (placements[:, 1:] + placements[:, :-1]) / 2
        path = LastValueCache(smoothed_path(times_s, between_feet[:, rows], blur_s=_PATH_BLUR_S))
        self.path, self.heading = path, LastValueCache(lambda at_s: AxisRotation(Z, path(at_s)[3]))

    def _knots(self, initiation_steps: float, lags_s: list[float]) -> Floats:
        """Rows of time, phase, 1 while stepping, and how many feet have landed so far."""
        knots = [(-10.0, self.first_phase - 0.25, 0, 0)]
        settling_s = 1.0
        for index, footfall in enumerate(self._walk.footfalls):
            phase = self.first_phase + index / 2
            most_s = _LARGEST_LAG_STEPS * footfall.step_time_s
            landing_s = footfall.heel_strike_s + min(max(lags_s[index], -most_s), most_s)
            if footfall.from_rest:
                initiation_s = initiation_steps * footfall.step_time_s
                still_s = rest_between(knots[-1][0], settling_s, initiation_s, landing_s)
                knots += [(time_s, phase - 0.25, 0, index) for time_s in still_s]
            knots.append((landing_s, phase, 1, index + 1))
            settling_s = _SETTLING_STEPS * footfall.step_time_s
        last_s, phase, _, landed = knots[-1]
        for time_s in (last_s + settling_s, max(self._walk.duration_s, last_s) + 10):
            knots.append((time_s, phase + 0.25, 0, landed))
        return table(knots)

    def carry(self, time_s: Floats, motion: Floats) -> Pose:
        """The pose of a point that adds these six channels of motion to the trunk's path."""
        heading = self.heading(time_s)
        motion[Z] += self._leg_m
        position_m = self.path(time_s)[:3] + heading.rotate(motion[:3])
        return Pose(position_m, (heading, *segment_rotations(motion[3:])))


class Pelvis:
    """Moves with the person's own waveform, or with simple harmonic motion in the `shm` model."""

    def __init__(self, context: WalkContext, postures: PostureMotion | None) -> None:
        self._context, self._postures = context, postures
        self.trunk = TrunkPath(context)
        self._sway = LastValueCache(postural_sway(context, np.array(list(_SWAY_SIZES.values()))))
        self._exercise = exercise_motion(context, "trunk")
        has_freezes = bool(context.walk.freezes)
        self._trembling = LastValueCache(Trembling(context, "waist")) if has_freezes else None
        shm = context.waist_model == "shm"
        self.pose = LastValueCache(self._harmonic_pose if shm else self._fitted_pose)

    def hand(self, time_s: Floats) -> Pose:
        """A phone held level in front of the body."""
        motion = self._motion(time_s, "hand", self._hand_noise)
        if self._context.person.tremor_mps2:
            motion += _HAND_TREMOR_SHARES * self._hand_tremor(time_s)
        motion[:3] += _HAND_FROM_PELVIS_M
        if self._exercise is not None:
            motion[:3] += self._exercise(time_s)[:3]
        return self._carry(time_s, motion, rocking=False)

    def upper_trunk(self, time_s: Floats, bounce: Floats) -> Pose:
        """The frame that carries the shoulders. `bounce` scales its movement with each step."""
        motion = self._motion(time_s, "shoulder", None)
        motion *= _SHOULDER_SHARES
        motion *= bounce
        return self._carry(time_s, motion, rocking=False)

    def jogging(self, time_s: Floats) -> Floats:
        """The degree of jogging, from 0 to 1."""
        return ease((self.trunk.sizes(time_s)[7] / JOGGING.bounce_m - 0.1) / 0.9)

    def _carry(self, time_s: Floats, motion: Floats, *, rocking: bool = True) -> Pose:
        if self._postures is not None:
            self._postures.add_to_trunk(motion, time_s, rocking=rocking)
        if rocking and self._exercise is not None:  # a wrist's measured cycle includes the trunk's
            self._exercise.add_to(motion, time_s)
        return self.trunk.carry(time_s, motion)

    def _fitted_pose(self, time_s: Floats) -> Pose:
        return self._carry(time_s, self._motion(time_s, "waist", self._waist_noise))

    def _harmonic_pose(self, time_s: Floats) -> Pose:
        """Simple harmonic motion. At each heel strike it dips as far as a compass gait does."""
        phase = self.trunk.phase(time_s)
        nearest = np.rint(2 * (phase - self.trunk.first_phase)).astype(np.intp) + 1
        motion = np.zeros((6, len(phase)))
        motion[Z] = -self._compass_depths_m[nearest] * (1 + np.cos(4 * np.pi * phase)) / 2
        return self._carry(time_s, motion)

    def _motion(self, time_s: Floats, part: _Part, stride_noise: StrideNoise | None) -> Floats:
        traits = self._context.traits
        phase, sizes = self.trunk.phase(time_s), self.trunk.sizes(time_s)
        scales, stepping, bounce_m = sizes[:6], sizes[6], sizes[7]
        motion = _cycle(traits, part)(phase)
        motion *= scales
        if stride_noise is not None:
            motion += stride_noise(time_s, phase, scales)
        roll_rad, pitch_rad = traits.waist["lean_rad"]
        motion[3 + X] += roll_rad * stepping
        pitch_rad += _STOOP_ON_AID_RAD * (traits.person.arms == "on-aid")
        motion[3 + Y] += (pitch_rad + traits.scaling("waist").stoop_rad) * stepping
        if bounce_m.any():
            motion[Z] -= bounce_m * np.cos(4 * np.pi * (phase - BOUNCE_LOWEST_PHASE))
            motion[X] += _JOGGER_AHEAD * traits.person.leg_length_m * self.jogging(time_s)
        for channel, shift in zip(_SWAY_SIZES, self._sway(time_s), strict=True):
            motion[channel] += shift
        if self._trembling is not None:
            motion[:3] += self._trembling(time_s)[0]
        return motion

    @cached_property
    def _waist_noise(self) -> StrideNoise:
        return StrideNoise(self._context, "waist", _noise_profile(self._context.traits, 1))

    @cached_property
    def _hand_noise(self) -> StrideNoise:
        return StrideNoise(self._context, "hand", _noise_profile(self._context.traits, 0.5))

    @cached_property
    def _hand_tremor(self) -> Curve:
        return rest_tremor(self._context, "hand")

    @cached_property
    def _compass_depths_m(self) -> Floats:
        leg_m = self._context.person.leg_length_m
        lengths_m = np.array([0, *(f.step_length_m for f in self._context.walk.footfalls), 0])
        return np.asarray(leg_m - np.sqrt(np.maximum(leg_m**2 - lengths_m**2 / 4, 0)))


@lru_cache(maxsize=16)  # for the person's other walks
def _cycle(traits: WaveformTraits, part: _Part) -> Curve:
    harmonics = np.array([traits.waist[channel] for channel in CHANNELS])
    orders = np.arange(harmonics.shape[1]) // 2 + 1
    if part == "waist":
        jolt = traits.scaling("waist").jolt
        harmonics *= np.where(orders > 2, jolt, jolt**-0.3)
    else:
        harmonics *= 1 / (1 + (orders / _CUTOFF_HARMONICS[part]) ** 3)
    harmonics *= traits.person.heel_impact ** (orders / _IMPACT_HARMONIC - 0.5).clip(0, 1)
    if part == "shoulder":
        lags_rad = _SHOULDER_LAG_RAD * (orders[::2] / 2 - 1).clip(0, 1)
        harmonics = (harmonics.view(complex) * np.exp(-1j * lags_rad)).view(float)
    cycle = from_harmonics(harmonics, integrals=CHANNEL_DERIVATIVES)
    cycle[:3] *= traits.person.leg_length_m
    cycle[Z] -= cycle[Z].max()  # the pelvis never rises above its standing height
    return periodic(cycle)


@lru_cache(maxsize=16)
def _noise_profile(traits: WaveformTraits, strength: float) -> NoiseProfile:
    return NoiseProfile(traits.waist, drift=_ADDED_DRIFT_SHARE, strength=strength)
