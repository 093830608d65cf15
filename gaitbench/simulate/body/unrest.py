"""The random part of movement: each stride's own departures, tremor, and trembling in a freeze."""

from collections.abc import Sequence

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.behaviour.footfalls import Frozen, Walk
from gaitbench.simulate.body.curves import (
    Curve,
    ease,
    eased_through,
    from_harmonics,
    noise,
    periodic,
)
from gaitbench.simulate.chance import Chance
from gaitbench.simulate.population import Traits
from gaitbench.simulate.waveforms import CHANNEL_DERIVATIVES, UNREST_AT_HZ, SegmentModel

_FASTEST_DRIFT_HZ = 5
_SWAY = 0.04  # of the unrest in walking
_PERFECTLY_STILL_S = 2.0  # at the start, so that an integrator can align itself
_FREEZE_FADE_S = 0.3
_FREEZE_AT_HZ = np.arange(0.5, 20, 0.25)
# Vertical RMS at the ankle in a freeze, in its slow and its fast part, fitted to Daphnet.
_FREEZE_RMS_MPS2 = {"trembling": (0.6, 1.5), "shuffling": (0.3, 1.0), "akinetic": (0.04, 0.06)}


class Unrest:
    """Six channels of travel and rotation by which a segment strays from its mean cycle."""

    def __init__(
        self,
        model: SegmentModel,
        traits: Traits,
        duration_s: float,
        chance: Chance,
        *,
        drift: float = 0.8,
    ) -> None:
        density = model.unrest_density * np.exp(traits["log_unrest"])
        fast = np.array(UNREST_AT_HZ) > _FASTEST_DRIFT_HZ
        self._noise = noise(
            chance.rng("unrest"),
            duration_s,
            at_hz=UNREST_AT_HZ,
            density=np.vstack([density * ~fast * drift, density * fast]),
            derivative=2 * CHANNEL_DERIVATIVES,
        )
        strength = np.exp(1.3 * from_harmonics(model.unrest_by_phase))
        self._by_phase = periodic(strength / np.sqrt(np.mean(strength**2)))

    def __call__(self, time_s: Floats, phase: Floats, scale: Floats) -> Floats:
        drift, shudder = np.split(self._noise(time_s), 2)
        sway = _SWAY * ease(time_s - _PERFECTLY_STILL_S)
        # Only the fast part follows the cycle: scaling a slow drift so quickly would add jolts.
        return drift * (scale + sway) + shudder * (scale * self._by_phase(phase) + sway / 2)


def rest_tremor(rms_mps2: float, duration_s: float, chance: Chance, name: str) -> Curve:
    """A displacement in a narrow band around the person's own frequency, between 4 and 6 Hz."""
    centre_hz = chance.between("tremor frequency", 4.4, 5.6)
    at_hz = centre_hz + np.array([-0.6, 0, 0.6])
    density = np.array([[0, 1.9, 0]]) * rms_mps2  # 1.9 makes this narrow a band's RMS 1
    shaking = noise(
        chance.rng(name), duration_s, at_hz=at_hz.tolist(), density=density, derivative=2
    )
    return lambda time_s: shaking(time_s)[0] * ease(time_s - _PERFECTLY_STILL_S)


class Trembling:
    """How far a heel is raised in a freeze: failed steps below 3 Hz, and a broad peak above."""

    def __init__(self, walk: Walk, person: Chance, chance: Chance, side: str) -> None:
        peak_hz = person.between("trembling frequency", 3.5, 7.5)
        slow = np.exp(-((np.log(_FREEZE_AT_HZ / 2.0) / 0.45) ** 2))
        fast = 1 / (1 + ((_FREEZE_AT_HZ - peak_hz) / 1.6) ** 2) * ease((_FREEZE_AT_HZ - 2) / 1.5)
        density = np.array([slow, fast])
        density /= np.sqrt(np.trapezoid(density**2, _FREEZE_AT_HZ))[:, None]
        rng = chance.rng(f"trembling {side}")
        self._noise = noise(
            rng, walk.duration_s, at_hz=_FREEZE_AT_HZ.tolist(), density=density, derivative=(2, 2)
        )
        travel = np.trapezoid((density / (2 * np.pi * _FREEZE_AT_HZ) ** 2) ** 2, _FREEZE_AT_HZ)
        self._clear_of_floor = 2.5 * np.sqrt(travel)[:, None]
        own = np.array([person.factor(f"{part} trembling", 0.45) for part in ("slow", "fast")])
        sizes = [
            own
            * _FREEZE_RMS_MPS2[freeze.form]
            * chance.of(f"freeze {index}").rng("size").lognormal(0, 0.35, 2)
            for index, freeze in enumerate(walk.freezes)
        ]
        self._sizes = [_during(walk.freezes, part) for part in np.transpose(sizes)]

    def __call__(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The heel's height in metres, and the same movement about zero."""
        sizes = np.array([size(time_s) for size in self._sizes])
        shaking = (sizes * self._noise(time_s)).sum(axis=0)
        return shaking + (sizes * self._clear_of_floor).sum(axis=0), shaking


def _during(freezes: Sequence[Frozen], sizes: Floats) -> Curve:
    times_s = [
        np.interp([0.01, fade, 1 - fade, 0.99], [0, 1], [freeze.start_s, freeze.end_s])
        for freeze in freezes
        for fade in [min(_FREEZE_FADE_S / (freeze.end_s - freeze.start_s) + 0.01, 0.45)]
    ]
    return eased_through(np.ravel(times_s), np.outer(sizes, [0, 1, 1, 0]).ravel())
