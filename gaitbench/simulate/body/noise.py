"""Random motion with a given spectrum: stride-to-stride noise, sway, tremor and trembling."""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from gaitbench.model import Floats
from gaitbench.simulate.arrays import Interpolation, zero_padded
from gaitbench.simulate.body.context import PERFECTLY_STILL_S, WalkContext
from gaitbench.simulate.body.curves import PADDING_S, Curve, Knots, ease, spline
from gaitbench.simulate.body.cycles import from_harmonics, periodic
from gaitbench.simulate.random_streams import fast_normals
from gaitbench.simulate.traits import (
    CHANNEL_DERIVATIVES,
    CHANNELS,
    FREEZE_AT_HZ,
    STRIDE_NOISE_AT_HZ,
    Traits,
)

_RATES_HZ = (25.0, 50.0, 100.0)
_COARSE_FREQUENCIES = 400
_BLOCK_VALUES = 2**15  # keeps the working arrays in the processor's cache

_SWAY_SHARE = 0.04  # relative to the stride noise in walking
# The slow drift fades out over the band in which the fast vibration fades in.
_DRIFT_BANDS = sum(hz <= 5 for hz in STRIDE_NOISE_AT_HZ)
_DRIFT, _VIBRATION = slice(_DRIFT_BANDS + 1), slice(_DRIFT_BANDS - 1, None)
_IS_FAST = np.arange(len(STRIDE_NOISE_AT_HZ)) >= _DRIFT_BANDS

# Trembling in a freeze. It builds up beforehand.
_FADE_S, _CHANGE_S = 0.6, 0.4
_BURST_S = 1.2
_BURST_LOG_SD, _EPISODE_LOG_SD = 0.3, 0.2
_SLOW_BAND_LIMIT_HZ = 3
# Gains on the slow band, the fast band and the excess spectrum. In forms with steps, the steps
# supply the rest of the movement.
_FORM_GAINS = {"stepping": (0, 0, 1.0), "akinetic": (0.06, 0.04, 0)}
_WAIST_GAINS = _FORM_GAINS | {"shuffling": (0.3, 1.1, 0), "trembling": (0.75, 1.1, 0)}
_LEG_GAINS = _FORM_GAINS | {"shuffling": (0.24, 0.5, 0), "trembling": (0.64, 0.86, 0)}


def noise(
    rng: np.random.Generator,
    duration_s: float,
    at_hz: tuple[float, ...],
    density: ArrayLike,
    derivative: int | tuple[int, ...] = CHANNEL_DERIVATIVES,
) -> Curve:
    """Random motion with a row for each row of `density`, an amplitude spectrum in units/√Hz.

    The spectrum applies to the given `derivative` of each row: with 2, the result is a position
    whose acceleration has that spectrum. The spectrum is zero outside `at_hz`.
    """
    rate_hz, coarse_hz, to_coarse, differentiation, spline_loss = _band(at_hz, derivative)
    count = scipy.fft.next_fast_len(int((duration_s + 2 * PADDING_S) * rate_hz), real=True)
    first, stop = int(at_hz[0] * count / rate_hz) + 1, int(at_hz[-1] * count / rate_hz) + 1
    gains = to_coarse(np.asarray(density)) / differentiation  # on standard normals
    gains *= np.sqrt(count * rate_hz) / 2 / spline_loss
    to_bins = Interpolation(np.arange(first, stop) * (rate_hz / count), coarse_hz)
    spectra = np.zeros((len(gains), count // 2 + 1), dtype=np.complex64)
    rows_at_once = max(_BLOCK_VALUES // (stop - first), 1)
    for row in range(0, len(gains), rows_at_once):
        rows = slice(row, row + rows_at_once)
        bin_gains = to_bins(gains[rows]).astype(np.complex64)
        normals = fast_normals(rng, len(bin_gains), 2 * (stop - first)).view(np.complex64)
        np.multiply(normals, bin_gains, out=spectra[rows, first:stop])
    return spline(scipy.fft.irfft(spectra, count, overwrite_x=True), rate_hz)


@lru_cache(maxsize=32)
def _band(
    at_hz: tuple[float, ...], derivative: int | tuple[int, ...]
) -> tuple[float, Floats, Interpolation, Floats, Floats]:
    """The gains vary slowly with frequency, so their terms are computed on a coarse grid."""
    rate_hz = next(rate for rate in _RATES_HZ if rate >= 2.7 * at_hz[-1])
    coarse_hz = np.geomspace(at_hz[0], at_hz[-1], _COARSE_FREQUENCIES)
    to_coarse = Interpolation(coarse_hz, np.array(at_hz, dtype=float))
    differentiation = (2 * np.pi * coarse_hz) ** np.reshape(derivative, (-1, 1))
    return rate_hz, coarse_hz, to_coarse, differentiation, np.sinc(coarse_hz / rate_hz) ** 4


class NoiseProfile:
    """The spectrum of a segment's deviation from its mean cycle, and how it varies with phase.

    `drift` is the share of the slow part to add. The footfalls' variability gives the rest.
    """

    def __init__(self, traits: Traits, *, drift: float, strength: float = 1.0) -> None:
        density = strength * np.exp([traits[f"log_noise_{channel}"] for channel in CHANNELS])
        self.drift = STRIDE_NOISE_AT_HZ[_DRIFT], (density * (drift * ~_IS_FAST))[:, _DRIFT]
        self.vibration = STRIDE_NOISE_AT_HZ[_VIBRATION], (density * _IS_FAST)[:, _VIBRATION]
        by_phase = np.exp(1.3 * from_harmonics(traits["noise_by_phase"]))
        self.by_phase = periodic(by_phase / np.sqrt((by_phase**2).mean()))


class StrideNoise:
    """A segment's deviation from its mean cycle in one walk: displacement and rotation."""

    def __init__(
        self, context: WalkContext, name: str, profile: NoiseProfile, *, sways: bool = True
    ) -> None:
        random, self._by_phase = context.random.of(name), profile.by_phase
        duration_s = context.walk.duration_s
        self._drift = noise(random.rng("drift"), duration_s, *profile.drift)
        self._vibration = noise(random.rng("vibration"), duration_s, *profile.vibration)
        self._fidgeting = None
        if sways:
            levels = random.rng("fidgeting").lognormal(0, 0.7, len(context.sway_knots))
            self._fidgeting = _from_stillness(context, levels)

    def __call__(self, time_s: Floats, phase: Floats, scale: Floats) -> Floats:
        # Only the vibration varies with phase. Scaling the drift so fast would add jolts.
        fast_scale = scale * self._by_phase(phase)
        if self._fidgeting is not None:
            sway = _SWAY_SHARE * self._fidgeting(time_s)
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
    centre_hz = context.traits.templates.random.between("tremor frequency", 4.5, 5.5)
    at_hz = (centre_hz - 0.5, centre_hz, centre_hz + 0.5)
    peak = np.sqrt(3) * share * context.person.tremor_mps2  # the density that gives this RMS
    rng = context.random.rng(f"{limb} tremor")
    shaking = noise(rng, context.walk.duration_s, at_hz, [[0, peak, 0]], derivative=2)
    return lambda time_s: shaking(time_s)[0] * ease(time_s - PERFECTLY_STILL_S)


class Trembling:
    """Trembling of the waist or of one leg, with a measured spectrum. It comes in bursts."""

    def __init__(self, context: WalkContext, name: str) -> None:
        walk, random, at_waist = context.walk, context.random, name == "waist"
        traits = context.traits.templates.traits("waist_freeze" if at_waist else "leg_freeze")
        at_hz = np.array([0.7, *FREEZE_AT_HZ])
        spectra = np.exp([traits["log_density"], traits["log_excess_density"]])
        total, excess = zero_padded(spectra, before=1)
        fast_share = np.clip(at_hz - _SLOW_BAND_LIMIT_HZ + 0.5, 0, 1)
        shares = np.sqrt([1 - fast_share, fast_share, fast_share])
        density = np.stack([total, total, excess], axis=1) * shares
        rng, rows = random.rng(f"trembling {name}"), density.reshape(9, -1)
        self._noise = noise(rng, walk.duration_s, tuple(at_hz.tolist()), rows, derivative=2)
        travel = np.trapezoid((density[2] / (2 * np.pi * at_hz) ** 2) ** 2, at_hz)
        self._floor_clearance_m = 2 * np.sqrt(travel)[:, None]

        # Bursts are drawn for the whole trial, so a cue that ends a freeze does not change them.
        count = int(walk.duration_s / _BURST_S) + 2
        scores = random.rng("bursts").standard_normal((4, count))
        bursts = np.exp(_BURST_LOG_SD * (0.6 * scores[:3] + 0.8 * scores[3]))
        self._bursts = Knots(_BURST_S * np.arange(count)).eased_through(bursts)

        by_form = _WAIST_GAINS if at_waist else _LEG_GAINS
        times_s, sizes = [-1.0], [np.zeros(3)]
        for number, span in enumerate(walk.freezes):
            gains = random.rng(f"freeze {number}").lognormal(0, _EPISODE_LOG_SD, 3)
            size = gains * (span.strength * np.array(by_form[span.form]))
            onset_s = max(span.onset_s, times_s[-1])
            fade_s = min(_FADE_S, (span.end_s - onset_s) / 2.2)
            full_s = max((span.onset_s + span.start_s) / 2, onset_s + fade_s)
            times_s += [onset_s + 0.001, min(full_s, span.end_s - 1.1 * fade_s)]
            sizes += [0 * size, size]
            for time_s, form, strength in span.changes:
                if times_s[-1] < time_s < span.end_s - fade_s - _CHANGE_S:
                    times_s += [time_s, time_s + _CHANGE_S]
                    sizes += [sizes[-1], gains * strength * np.array(by_form[form])]
            times_s += [span.end_s - fade_s, span.end_s]
            sizes += [sizes[-1], 0 * size]
        self._sizes = Knots(times_s).eased_through(np.transpose(sizes))

    def __call__(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The x, y and z displacement in metres, and the lift that clears the floor."""
        sizes = self._sizes(time_s) * self._bursts(time_s)
        shaking_m = (sizes * self._noise(time_s).reshape(3, 3, -1)).sum(axis=1)
        return shaking_m, (sizes * self._floor_clearance_m).sum(axis=0)
