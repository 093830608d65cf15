"""Motion built from measured habits: tasks of the hands, vehicles and changes of posture."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.body.curves import Curve, Knots, ease
from gaitbench.simulate.body.cycles import from_harmonics, periodic
from gaitbench.simulate.body.noise import noise
from gaitbench.simulate.habits import NOISE_AT_HZ
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES, Traits

# Relative to the last measured band.
_UNMEASURED_AT_HZ, _UNMEASURED_SHARES = (12.0, 18.0), (0.5, 0.0)
_SLOWEST_TRAVEL_HZ = 0.4  # slower accelerations would move a limb by metres
_BURST_S = 1.2
_AT_HZ: tuple[float, ...] = (*NOISE_AT_HZ, *_UNMEASURED_AT_HZ)
_TOO_SLOW_TO_TRAVEL = slice(sum(hz < _SLOWEST_TRAVEL_HZ for hz in _AT_HZ))
# The slow part fades out over the band in which the fast part fades in.
_SLOW_BANDS = 4
_IS_SLOW = np.arange(len(_AT_HZ)) < _SLOW_BANDS
_PARTS = ((_IS_SLOW, slice(_SLOW_BANDS + 1)), (~_IS_SLOW, slice(_SLOW_BANDS - 1, None)))


class SpanMotion:
    """Six channels of motion that are zero outside the spans. `make` builds each span's curve.

    Curves are built on first use and only the last few are kept, so that a long day fits in memory.
    """

    def __init__(
        self, spans_s: Sequence[tuple[float, float]], make: Callable[[int], Curve], *, fade_s: float
    ) -> None:
        self._start_s, self._end_s = np.reshape(spans_s, (-1, 2)).T
        self._make, self._fade_s = lru_cache(maxsize=4)(make), fade_s

    def __call__(self, time_s: Floats) -> Floats:
        self.add_to(motion := np.zeros((6, len(time_s))), time_s)
        return motion

    def add_to(self, motion: Floats, time_s: Floats) -> None:
        first = self._end_s.searchsorted(time_s[0])
        for span in range(first, self._start_s.searchsorted(time_s[-1])):
            start_s, end_s = self._start_s[span], self._end_s[span]
            rows = slice(time_s.searchsorted(start_s), time_s.searchsorted(end_s))
            if len(since_s := time_s[rows] - start_s):
                fade = ease(since_s / self._fade_s) * ease((end_s - time_s[rows]) / self._fade_s)
                motion[:, rows] += fade * self._make(span)(since_s)


def measured_noise(traits: Traits, rng: np.random.Generator, duration_s: float) -> Curve:
    """Noise with the measured spectrum. Its fast part comes in bursts of the measured size."""
    density = np.exp(traits["log_noise"])
    density = np.concatenate([density, density[:, -1:] * _UNMEASURED_SHARES], axis=1)
    density[:3, _TOO_SLOW_TO_TRAVEL] = 0
    slow, fast = (
        noise(rng, duration_s, _AT_HZ[band], (density * share)[:, band]) for share, band in _PARTS
    )
    times_s = np.arange(-2 * _BURST_S, duration_s + 3 * _BURST_S, _BURST_S)
    scores = rng.standard_normal(len(times_s)).clip(-2.2, 2.2)
    bursts = Knots(times_s).eased_through(np.exp(traits.get("burst_log_sd", 0.0) * scores))
    return lambda time_s: slow(time_s) + bursts(time_s) * fast(time_s)


def measured_task(traits: Traits, rng: np.random.Generator, duration_s: float) -> Curve:
    """The measured noise, plus the cycle at about the measured pace if the task has a rhythm."""
    random_motion = measured_noise(traits, rng, duration_s)
    if "cycle" not in traits:
        return random_motion
    period_s = float(traits["period_s"]) * rng.lognormal(0, 0.05)
    phase = wandering_phase(traits, rng, duration_s, period_s)
    motion = periodic(measured_cycle(traits["cycle"], period_s))
    return lambda time_s: random_motion(time_s) + motion(phase(time_s))


def measured_cycle(harmonics: Floats, period_s: float) -> Floats:
    """Six channels of displacement and angle, from harmonics of acceleration and angular rate."""
    cycle = from_harmonics(harmonics, integrals=CHANNEL_DERIVATIVES)
    return np.asarray(cycle * [[period_s**order] for order in CHANNEL_DERIVATIVES])


def wandering_phase(
    traits: Traits, rng: np.random.Generator, duration_s: float, period_s: float
) -> Curve:
    """The phase in cycles, with a period that varies as much as the measured one."""
    scores = rng.standard_normal(int(1.5 * duration_s / period_s) + 9)
    scores = np.convolve(scores, np.ones(4) / 2, "valid")
    times_s = period_s * (np.exp(traits["period_log_sd"] * scores).cumsum() - 2)
    return Knots(times_s).rising_through(np.arange(len(times_s), dtype=float))
