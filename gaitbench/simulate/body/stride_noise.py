"""The random part of movement: each stride's own departures, sway and tremor."""

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.body.anatomy import PERFECTLY_STILL_S, Anatomy
from gaitbench.simulate.body.curves import Curve, ease
from gaitbench.simulate.body.cycles import from_harmonics, periodic
from gaitbench.simulate.body.noise import noise
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES, CHANNELS, STRIDE_NOISE_AT_HZ, Traits

_SWAY = 0.04  # of the stride noise in walking
# The slow drift fades out over the band in which the fast vibration fades in.
_DRIFT_BANDS = sum(hz <= 5 for hz in STRIDE_NOISE_AT_HZ)
_DRIFT, _VIBRATION = slice(_DRIFT_BANDS + 1), slice(_DRIFT_BANDS - 1, None)
_IS_FAST = np.arange(len(STRIDE_NOISE_AT_HZ)) >= _DRIFT_BANDS


class Straying:
    """How far a person's segment strays from its mean cycle, on any walk.

    `drift` is the share of the slow part that the footfalls' variability does not already give.
    """

    def __init__(self, traits: Traits, *, drift: float, strength: float = 1.0) -> None:
        density = strength * np.exp([traits[f"log_noise_{channel}"] for channel in CHANNELS])
        self.drift_density = (density * (drift * ~_IS_FAST))[:, _DRIFT]
        self.vibration_density = (density * _IS_FAST)[:, _VIBRATION]
        by_phase = np.exp(1.3 * from_harmonics(traits["noise_by_phase"]))
        self.by_phase = periodic(by_phase / np.sqrt((by_phase**2).mean()))


class StrideNoise:
    """Six channels of travel and rotation by which a segment strays on one walk."""

    def __init__(
        self, anatomy: Anatomy, name: str, straying: Straying, *, sways: bool = True
    ) -> None:
        random, self._by_phase = anatomy.random.of(name), straying.by_phase
        self._drift, self._vibration = (
            noise(
                random.rng(part),
                anatomy.walk.duration_s,
                at_hz=STRIDE_NOISE_AT_HZ[band],
                density=density,
                derivative=CHANNEL_DERIVATIVES,
            )
            for part, band, density in (
                ("drift", _DRIFT, straying.drift_density),
                ("vibration", _VIBRATION, straying.vibration_density),
            )
        )
        self._fidgeting = None
        if sways:
            levels = random.rng("fidgeting").lognormal(0, 0.7, len(anatomy.holds))
            self._fidgeting = _from_stillness(anatomy, levels)

    def __call__(self, time_s: Floats, phase: Floats, scale: Floats) -> Floats:
        # Only the fast part follows the cycle: scaling a slow drift so quickly would add jolts.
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


def postural_sway(anatomy: Anatomy, sizes: Floats) -> Curve:
    """Mostly small shifts, with an occasional large one."""
    scores = anatomy.random.rng("posture").standard_normal((len(anatomy.holds), len(sizes)))
    return _from_stillness(anatomy, (sizes * np.sinh(scores)).T)


def _from_stillness(anatomy: Anatomy, values: Floats) -> Curve:
    values[..., 0] = 0
    return anatomy.holds.eased_through(values)


def rest_tremor(anatomy: Anatomy, limb: str, *, share: float = 1.0) -> Curve:
    """A displacement in a narrow band around the person's own frequency, between 4 and 6 Hz."""
    centre_hz = anatomy.traits.random.between("tremor frequency", 4.5, 5.5)
    shaking = noise(
        anatomy.random.rng(f"{limb} tremor"),
        anatomy.walk.duration_s,
        at_hz=(centre_hz - 0.5, centre_hz, centre_hz + 0.5),
        density=[[0, np.sqrt(3) * share * anatomy.person.tremor_mps2, 0]],  # of that RMS
        derivative=2,
    )
    return lambda time_s: shaking(time_s)[0] * ease(time_s - PERFECTLY_STILL_S)
