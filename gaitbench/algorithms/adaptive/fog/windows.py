"""Measurements on each two-second window that do not depend on the sensor's orientation."""

import numpy as np

from gaitbench.model import Floats
from gaitbench.signals.series import TINY, dot, unit_vectors

RATE_HZ, WINDOW, HOP = 64.0, 128, 16
# The columns of the result. Powers are in four bands: strides, steps, trembling and impacts.
# TURNING_POWER has only the first three.
POWER, UPWARD_POWER, UP = slice(0, 4), slice(4, 8), slice(8, 11)
SHAPE, TURNING_POWER, YAW = slice(11, 15), slice(15, 18), 18
_BAND_EDGES = [round(hz * WINDOW / RATE_HZ) for hz in (0.5, 1.5, 3.0, 8.0, 16.0)]
_TAPER = np.hanning(WINDOW)
_NOISE_POWER = 1e-4


def _fourier_matrix(bins: int) -> Floats:
    """A matrix that centres and tapers a window, and gives the first bins of its DFT.

    The real parts come first, then the imaginary ones. Their squares sum to the power. For so few
    bins, this is faster than an FFT.
    """
    angles_rad = 2 * np.pi / WINDOW * np.outer(np.arange(WINDOW), np.arange(bins))
    scaled = _TAPER * np.sqrt(2 / np.mean(_TAPER**2)) / WINDOW
    waves = np.hstack([wave(angles_rad) * scaled[:, None] for wave in (np.cos, np.sin)])
    return np.asarray(waves - waves.mean(axis=0))


_FOURIER, _TURNING_FOURIER = _fourier_matrix(_BAND_EDGES[4]), _fourier_matrix(_BAND_EDGES[3])


def measure_windows(samples: Floats) -> Floats:
    """Takes shape (windows, 3 or 6 channels, samples). Without a gyroscope, rotation is zero."""
    means = np.einsum("wat->wa", samples) / WINDOW
    by_axis = samples.swapaxes(0, 1)
    spectra, up = by_axis[:3] @ _FOURIER, unit_vectors(means[:, :3].T).T
    power, upward = _power(spectra), _power(np.einsum("wa,awf->wf", up, spectra)[None])
    turning, yaw_radps = np.zeros_like(power[:, : _BAND_EDGES[3]]), np.zeros_like(power[:, 0])
    if len(by_axis) > 3:
        turning, yaw_radps = _power(by_axis[3:] @ _TURNING_FOURIER), dot(means[:, 3:].T, up.T)
    centred = samples[:, :3] - means[:, :3, None]
    energy = np.einsum("wat,wat->wt", centred, centred)
    energy *= _TAPER**2
    shape = _shape(power, upward, energy)
    return np.column_stack([_bands(power), _bands(upward), up, *shape, _bands(turning), yaw_radps])


def _power(spectra: Floats) -> Floats:
    """The power in each bin, summed over the axes."""
    parts = np.einsum("awf,awf->wf", spectra, spectra)
    bins = parts.shape[1] // 2
    return np.asarray(parts[:, :bins] + parts[:, bins:])


def _bands(power: Floats) -> Floats:
    firsts = _BAND_EDGES[: _BAND_EDGES.index(power.shape[1])]
    return np.asarray(np.add.reduceat(power, firsts, axis=1))


def _shape(power: Floats, upward: Floats, energy: Floats) -> list[Floats]:
    """The mean frequency up to 8 Hz (total and upward), spectral entropy and crest factor."""
    band = slice(_BAND_EDGES[0], _BAND_EDGES[3])
    frequencies_hz = np.arange(band.start, band.stop) * RATE_HZ / WINDOW
    total, vertical = (p[:, band] + _NOISE_POWER for p in (power, upward))
    total, vertical = (p / p.sum(axis=1, keepdims=True) for p in (total, vertical))
    crest = np.sqrt(energy.max(axis=1)) / (np.sqrt(energy.mean(axis=1)) + TINY)
    entropy = -(total * np.log(total)).sum(axis=1)
    return [total @ frequencies_hz, vertical @ frequencies_hz, entropy, crest]
