"""Measures the ringing that follows a heel strike."""

import numpy as np

from gaitbench.model import Floats, Ints
from gaitbench.simulate.body.cycles import CYCLE_SAMPLES
from gaitbench.simulate.fit.cycles import PHASES, Cycles
from gaitbench.simulate.traits import Traits

_IMPACT_HZ = 13.0  # faster movement counts as impact


def slow_share(orders: Ints, cycles: Cycles) -> Floats:
    """How much of each harmonic of the stride belongs to the waveform, and not to the impact."""
    return np.asarray(1 / (1 + (orders / cycles.duration_s.mean() / _IMPACT_HZ) ** 8))


def measure_impact(cycles: Cycles, scale: float) -> Traits:
    """Its size, direction, delay and pitch."""
    acc, duration_s = cycles.signals[:, :3], cycles.duration_s.mean()
    spectrum = np.fft.rfft(acc) * (1 - slow_share(np.arange(CYCLE_SAMPLES // 2 + 1), cycles))
    after_s = ((PHASES + 0.5) % 1 - 0.5) * duration_s
    near = (after_s > -0.03) & (after_s < 0.1)
    peaks_mps2 = np.abs(np.fft.irfft(spectrum)[..., near]).max(axis=-1)
    power = (np.abs(spectrum) ** 2).sum(axis=(0, 1))
    strongest = np.linalg.norm(acc, axis=1)[:, near].argmax(axis=-1)
    return {
        "log_impact_mps2": np.log(peaks_mps2.mean(axis=0) / scale + 1e-3),
        "impact_delay_s": np.asarray(np.median(after_s[near][strongest])),
        "impact_hz": np.asarray(np.average(np.arange(len(power)), weights=power) / duration_s),
    }
