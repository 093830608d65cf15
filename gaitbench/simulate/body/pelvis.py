"""The pelvis, the shoulders and a held phone: each step rocks them as they are carried along."""

from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.body.anatomy import Anatomy
from gaitbench.simulate.body.attitude import Attitudes
from gaitbench.simulate.body.curves import Curve, LastValueCache, ease
from gaitbench.simulate.body.cycles import from_harmonics, periodic
from gaitbench.simulate.body.exercise import exercising
from gaitbench.simulate.body.kinematics import Pose, X, Y, Z
from gaitbench.simulate.body.posture import Posture
from gaitbench.simulate.body.stride_noise import (
    Straying,
    StrideNoise,
    postural_sway,
    rest_tremor,
)
from gaitbench.simulate.body.traits import WaveformTraits
from gaitbench.simulate.body.trembling import Trembling
from gaitbench.simulate.footfalls import JOGGING
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES, CHANNELS

_Part = Literal["waist", "hand", "shoulder"]

_OWN_DRIFT = 0.8  # the rest of the measured drift comes from the footfalls' variability
BOUNCE_LOWEST_PHASE = 0.15
_JOGGER_AHEAD = 0.2  # in leg lengths, of the point between the feet: a jogger lands under the hips
_SHIFTS = {X: 0.004, Y: 0.005, Z: 0.001, 3 + Y: 0.008}  # metres, and radians of pitch
_HAND_FROM_PELVIS_M = np.array([[0.35], [0.0], [0.15]])
_HAND_TREMOR_SHARES = np.array([[0], [0.6], [0.8], [15], [0], [0]])  # the roll is in rad/m
_CUTOFF_HARMONICS = {"hand": 5, "shoulder": 8}  # an arm or the back cushions whatever is faster
_IMPACT_HARMONIC = 6  # the heel's impact begins to show at half of this, and is all there is by 9
_SHOULDER_LAG_RAD = 1.2  # of harmonics above the step's, as between UMAFall's waists and wrists
_STOOP_ON_AID_RAD = 0.2
_SHOULDER_SHARES = np.array([[0.5], [0.5], [1], [0], [0], [0]])  # the back evens the rest out


class Pelvis:
    """With `shm` it moves as in the textbook, and otherwise by the person's own waveform."""

    def __init__(self, anatomy: Anatomy, attitudes: Attitudes | None, *, shm: bool) -> None:
        self._attitudes = attitudes
        self._anatomy = anatomy
        self.posture = Posture(
            anatomy,
            initiation_steps=0.75 if shm else 1.3,
            lag_sd_s=0 if shm else float(anatomy.traits.waist["lag_sd_s"]),
        )
        self._sway = LastValueCache(postural_sway(anatomy, np.array(list(_SHIFTS.values()))))
        self._exercise = exercising(anatomy, "trunk")
        self._trembling = None
        if anatomy.walk.freezes:
            self._trembling = LastValueCache(Trembling(anatomy, "waist"))
        self.pose = LastValueCache(self._textbook_pose if shm else self._fitted_pose)

    def hand(self, time_s: Floats) -> Pose:
        """A phone held level in front of the body."""
        motion = self._motion(time_s, *self._hand_waveform)
        if self._anatomy.person.tremor_mps2:
            motion += _HAND_TREMOR_SHARES * self._hand_tremor(time_s)
        motion[:3] += _HAND_FROM_PELVIS_M
        if self._exercise is not None:
            motion[:3] += self._exercise(time_s)[:3]
        return self._carry(time_s, motion, rocking=False)

    def upper_trunk(self, time_s: Floats, bounce: Floats) -> Pose:
        """The frame that bears the shoulders, with so large a share of the steps' movement."""
        motion = self._motion(time_s, _cycle(self._anatomy.traits, "shoulder"), None)
        motion *= _SHOULDER_SHARES
        motion *= bounce
        return self._carry(time_s, motion, rocking=False)

    def rhythm(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The phase in strides, and the size of the steps' turning against that of a usual walk."""
        return self.posture.phase(time_s), self.posture.sizes(time_s)[5]

    def jogging(self, time_s: Floats) -> Floats:
        """From 0 to 1."""
        return ease((self.posture.sizes(time_s)[7] / JOGGING.bounce_m - 0.1) / 0.9)

    def _carry(self, time_s: Floats, motion: Floats, *, rocking: bool = True) -> Pose:
        if self._attitudes is not None:
            self._attitudes.fold(motion, time_s, rocking=rocking)
        if rocking and self._exercise is not None:  # a wrist's measured cycle includes the trunk's
            self._exercise.add_to(motion, time_s)
        return self.posture.carry(time_s, motion)

    def _fitted_pose(self, time_s: Floats) -> Pose:
        return self._carry(time_s, self._motion(time_s, *self._waist_waveform))

    def _textbook_pose(self, time_s: Floats) -> Pose:
        """Simple harmonic motion, as deep at each heel strike as two straight legs make it."""
        phase = self.posture.phase(time_s)
        nearest = np.rint(2 * (phase - self.posture.first_phase)).astype(np.intp) + 1
        motion = np.zeros((6, len(phase)))
        motion[Z] = -self._compass_depths_m[nearest] * (1 + np.cos(4 * np.pi * phase)) / 2
        return self._carry(time_s, motion)

    def _motion(self, time_s: Floats, cycle: Curve, stride_noise: StrideNoise | None) -> Floats:
        traits = self._anatomy.traits
        phase, sizes = self.posture.phase(time_s), self.posture.sizes(time_s)
        scales, stepping, bounce_m = sizes[:6], sizes[6], sizes[7]
        motion = cycle(phase)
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
        for channel, shift in zip(_SHIFTS, self._sway(time_s), strict=True):
            motion[channel] += shift
        if self._trembling is not None:
            motion[:3] += self._trembling(time_s)[0]
        return motion

    def _waveform(self, part: _Part, *, stride_noise: float) -> tuple[Curve, StrideNoise]:
        traits = self._anatomy.traits
        return _cycle(traits, part), StrideNoise(
            self._anatomy, part, _straying(traits, stride_noise)
        )

    @cached_property
    def _waist_waveform(self) -> tuple[Curve, StrideNoise]:
        return self._waveform("waist", stride_noise=1)

    @cached_property
    def _hand_waveform(self) -> tuple[Curve, StrideNoise]:
        return self._waveform("hand", stride_noise=0.5)

    @cached_property
    def _hand_tremor(self) -> Curve:
        return rest_tremor(self._anatomy, "hand")

    @cached_property
    def _compass_depths_m(self) -> Floats:
        leg_m = self._anatomy.person.leg_length_m
        lengths_m = np.array([0, *(f.step_length_m for f in self._anatomy.walk.footfalls), 0])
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
    cycle[Z] -= cycle[Z].max()  # nobody walks taller than they stand
    return periodic(cycle)


@lru_cache(maxsize=16)
def _straying(traits: WaveformTraits, strength: float) -> Straying:
    return Straying(traits.waist, drift=_OWN_DRIFT, strength=strength)
