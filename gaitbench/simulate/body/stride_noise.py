"""The random part of movement: stride-to-stride noise, postural sway and tremor."""

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.body.context import PERFECTLY_STILL_S, WalkContext
from gaitbench.simulate.body.curves import Curve, ease
from gaitbench.simulate.body.cycles import from_harmonics, periodic
from gaitbench.simulate.body.noise import noise
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES, CHANNELS, STRIDE_NOISE_AT_HZ, Traits

_SWAY = 0.04  # relative to the stride noise in walking
# The slow drift fades out over the band in which the fast vibration fades in.
_DRIFT_BANDS = sum(hz <= 5 for hz in STRIDE_NOISE_AT_HZ)
_DRIFT, _VIBRATION = slice(_DRIFT_BANDS + 1), slice(_DRIFT_BANDS - 1, None)
_IS_FAST = np.arange(len(STRIDE_NOISE_AT_HZ)) >= _DRIFT_BANDS


class NoiseProfile:
    """The spectrum of a segment's deviation from its mean cycle, and how it varies with phase.

    `drift` is the share of the low-frequency part to add; the footfalls' variability gives the
    rest.
    """

    def __init__(self, traits: Traits, *, drift: float, strength: float = 1.0) -> None:
        density = strength * np.exp([traits[f"log_noise_{channel}"] for channel in CHANNELS])
        self.drift_density = (density * (drift * ~_IS_FAST))[:, _DRIFT]
        self.vibration_density = (density * _IS_FAST)[:, _VIBRATION]
        by_phase = np.exp(1.3 * from_harmonics(traits["noise_by_phase"]))
        self.by_phase = periodic(by_phase / np.sqrt((by_phase**2).mean()))


class StrideNoise:
    """A segment's deviation from its mean cycle in one walk: displacement and rotation."""

    def __init__(
        self, context: WalkContext, name: str, profile: NoiseProfile, *, sways: bool = True
    ) -> None:
        random, self._by_phase = context.random.of(name), profile.by_phase
        self._drift, self._vibration = (
            noise(
                random.rng(part),
                context.walk.duration_s,
                at_hz=STRIDE_NOISE_AT_HZ[band],
                density=density,
                derivative=CHANNEL_DERIVATIVES,
            )
            for part, band, density in (
                ("drift", _DRIFT, profile.drift_density),
                ("vibration", _VIBRATION, profile.vibration_density),
            )
        )
        self._fidgeting = None
        if sways:
            levels = random.rng("fidgeting").lognormal(0, 0.7, len(context.sway_knots))
            self._fidgeting = _from_stillness(context, levels)

    def __call__(self, time_s: Floats, phase: Floats, scale: Floats) -> Floats:
        # Only the vibration varies with phase. Scaling the drift so fast would add jolts.
        fast_scale = scale * self._by_phase(phase)
        if self._fidgeting is not None:
            sway = _SWAY * self._fidgeting(time_s)
            scale = scale + sway
            fast_scale += sway / 2
        motion, vibration = self._drift(time_s).astype(float), self._vibration(time_s).astype(float)
        motion *= scale
        vibration *= fast_scale
        motion += vibration
        return motion


def postural_sway(context: WalkContext, sizes: Floats) -> Curve:
    """Postural sway: mostly small shifts, with an occasional large one."""
    scores = context.random.rng("posture").standard_normal((len(context.sway_knots), len(sizes)))
    return _from_stillness(context, (sizes * np.sinh(scores)).T)


def _from_stillness(context: WalkContext, values: Floats) -> Curve:
    values[..., 0] = 0
    return context.sway_knots.eased_through(values)


def rest_tremor(context: WalkContext, limb: str, *, share: float = 1.0) -> Curve:
    """A displacement in a narrow band around the person's own frequency, between 4 and 6 Hz."""
    centre_hz = context.traits.random.between("tremor frequency", 4.5, 5.5)
    shaking = noise(
        context.random.rng(f"{limb} tremor"),
        context.walk.duration_s,
        at_hz=(centre_hz - 0.5, centre_hz, centre_hz + 0.5),
        density=[[0, np.sqrt(3) * share * context.person.tremor_mps2, 0]],  # of that RMS
        derivative=2,
    )
    return lambda time_s: shaking(time_s)[0] * ease(time_s - PERFECTLY_STILL_S)
