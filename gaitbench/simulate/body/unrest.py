"""The random part of movement: each stride's own departures, tremor, and trembling in a freeze."""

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
_SPELL_S = 1.7
_FREEZE_FADE_S = 0.3
_BURST_S = 1.0
_FREEZE_AT_HZ = np.arange(0.5, 20, 0.25)
# Vertical RMS at the ankle in a freeze, in its slow and its fast part, fitted to Daphnet.
_FREEZE_RMS_MPS2 = {"trembling": (0.52, 1.0), "shuffling": (0.3, 0.6), "akinetic": (0.04, 0.06)}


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
        spells = chance.rng("fidgeting").lognormal(0, 0.7, _count_spells(duration_s))
        self._fidgeting = _from_stillness(spells)
        strength = np.exp(1.3 * from_harmonics(model.unrest_by_phase))
        self._by_phase = periodic(strength / np.sqrt(np.mean(strength**2)))

    def __call__(self, time_s: Floats, phase: Floats, scale: Floats) -> Floats:
        drift, shudder = np.split(self._noise(time_s), 2)
        sway = _SWAY * self._fidgeting(time_s)
        # Only the fast part follows the cycle: scaling a slow drift so quickly would add jolts.
        return drift * (scale + sway) + shudder * (scale * self._by_phase(phase) + sway / 2)


def shifts_of_posture(duration_s: float, sizes: Floats, chance: Chance) -> Curve:
    """Nobody stands or sits like a statue: mostly small shifts, and now and then a large one."""
    scores = chance.rng("posture").standard_normal((_count_spells(duration_s), len(sizes)))
    return _from_stillness((sizes * np.sinh(scores)).T)


def _count_spells(duration_s: float) -> int:
    return int(duration_s / _SPELL_S) + 2


def _from_stillness(values: Floats) -> Curve:
    values[..., 0] = 0
    return eased_through(_PERFECTLY_STILL_S + _SPELL_S * np.arange(values.shape[-1]), values)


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
    """Shaking in a freeze: failed steps below 3 Hz and a broad peak above, coming in bursts."""

    def __init__(self, walk: Walk, person: Chance, chance: Chance, name: str) -> None:
        peak_hz = person.between("trembling frequency", 3.5, 7.5)
        slow = np.exp(-((np.log(_FREEZE_AT_HZ / 2.0) / 0.45) ** 2))
        fast = 1 / (1 + ((_FREEZE_AT_HZ - peak_hz) / 2) ** 2) * ease((_FREEZE_AT_HZ - 2) / 1.5)
        density = np.array([slow, fast])
        density /= np.sqrt(np.trapezoid(density**2, _FREEZE_AT_HZ))[:, None]
        self._noise = noise(
            chance.rng(f"trembling {name}"),
            walk.duration_s,
            at_hz=_FREEZE_AT_HZ.tolist(),
            density=np.tile(density, (3, 1)),
            derivative=2,
        )
        travel = np.trapezoid((density / (2 * np.pi * _FREEZE_AT_HZ) ** 2) ** 2, _FREEZE_AT_HZ)
        self._clear_of_floor = 2.5 * np.sqrt(travel)[:, None]

        own = person.factor("trembling", 0.3) * np.array([person.factor("failed steps", 0.4), 1])
        times_s, sizes = zip(
            *(_bursts(f, own, chance.rng(f"freeze {i}")) for i, f in enumerate(walk.freezes)),
            strict=True,
        )
        self._sizes = [eased_through(np.concatenate(times_s), row) for row in np.vstack(sizes).T]

    def __call__(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Three axes of shaking in metres, and a height that keeps the last above the floor."""
        sizes = np.array([size(time_s) for size in self._sizes])
        shaking_m = (sizes * self._noise(time_s).reshape(3, 2, -1)).sum(axis=1)
        return shaking_m, (sizes * self._clear_of_floor).sum(axis=0)


def _bursts(freeze: Frozen, own: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Times through one freeze, and at each the RMS of the slow and of the fast shaking."""
    start_s, end_s = freeze.start_s + 0.001, freeze.end_s - 0.001
    fade_s = min(_FREEZE_FADE_S, (end_s - start_s) / 3)
    inner_s = np.linspace(start_s + fade_s, end_s - fade_s, 2 + int((end_s - start_s) / _BURST_S))
    usual = own * _FREEZE_RMS_MPS2[freeze.form] * rng.lognormal(0, 0.3, 2)
    sizes = (
        usual * rng.lognormal(0, 0.3, (len(inner_s), 2)) * rng.lognormal(0, 0.4, (len(inner_s), 1))
    )
    return np.array([start_s, *inner_s, end_s]), np.pad(sizes, ((1, 1), (0, 0)))
