"""Measures one person's trembling in freezes."""

from collections.abc import Sequence

import numpy as np
import scipy

from gaitbench.model import Bools, Floats, Trial, inside, place_of
from gaitbench.signals.resampling import even_pieces
from gaitbench.simulate.traits import FREEZE_AT_HZ, Traits

_RATE_HZ = 64
_WINDOW, _HOP = 2 * _RATE_HZ, _RATE_HZ // 2
_FEWEST_WINDOWS = 4
_MOVING_MPS2 = 0.25


def measure_freezes(trials: Sequence[Trial], places: Sequence[str]) -> tuple[Traits, float] | None:
    """The traits at the first of these places with enough freezes, and the RMS of walking there."""
    for place in places:
        frozen, density = [np.zeros(0, dtype=bool)], [np.zeros((0, 3, _WINDOW // 2 + 1))]
        for trial in trials:
            worn = (s for site, s in trial.streams.items() if place_of(site) == place)
            for stream in (s for s in worn if s.has("acc") and trial.truth.episodes):
                for time_s, acc in even_pieces(stream, ["acc"], rate_hz=_RATE_HZ, shortest_s=3):
                    cut = np.lib.stride_tricks.sliding_window_view(acc, _WINDOW, axis=0)[::_HOP]
                    middles_s = time_s[_WINDOW // 2 :: _HOP][: len(cut)]
                    scored = trial.truth.is_scored(middles_s)
                    frozen.append(inside(middles_s, trial.truth.labelled("fog"))[scored])
                    density.append(scipy.signal.periodogram(cut, _RATE_HZ, "hann")[1][scored])
        if (is_frozen := np.concatenate(frozen)).sum() >= _FEWEST_WINDOWS:
            return _traits(trials, np.concatenate(density), is_frozen)
    return None


def _traits(trials: Sequence[Trial], density: Floats, frozen: Bools) -> tuple[Traits, float]:
    """`density` has shape (windows, axes, frequencies)."""
    at_hz = np.fft.rfftfreq(_WINDOW, 1 / _RATE_HZ)
    rms_mps2, slow_mps2 = (
        np.sqrt(density[..., (at_hz >= 0.5) & (at_hz < high)].sum(axis=(1, 2)) * at_hz[1]) + 1e-6
        for high in (8, 3)
    )
    moving = ~frozen & (rms_mps2 > _MOVING_MPS2)
    moving = moving if moving.any() else frozen
    durations_s = [e.end_s - e.start_s for trial in trials for e in trial.truth.labelled("fog")]
    ratio = min(np.median(slow_mps2[frozen]) / np.median(slow_mps2[moving]), 1)
    total, walking = (_usual(density[chosen], at_hz) for chosen in (frozen, moving))
    traits = {
        "log_density": np.log(total) / 2,
        "log_excess_density": np.log(np.maximum(total - ratio**2 * walking, total / 25)) / 2,
        "log_duration_s": np.log(np.maximum(durations_s, 0.5)).mean(),
        "slow_share": ratio,
    }
    moving_mps2 = float(np.median(rms_mps2[moving]))
    return {name: np.asarray(value) for name, value in traits.items()}, moving_mps2


def _usual(density: Floats, at_hz: Floats) -> Floats:
    """The mean spectral shape at the median amplitude, which resists a few violent windows."""
    sizes = np.sqrt(density.sum(axis=(1, 2), keepdims=True)) + 1e-6
    usual = (density / sizes**2).mean(axis=0) * np.median(sizes) ** 2
    usual = scipy.ndimage.uniform_filter1d(usual[:, 2:], 3)
    return np.array([np.interp(FREEZE_AT_HZ, at_hz[2:], row) + 1e-9 for row in usual])
