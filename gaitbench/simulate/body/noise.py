"""Random motion with a given spectrum."""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from gaitbench.model import Floats
from gaitbench.simulate.arrays import Interpolation
from gaitbench.simulate.body.curves import PADDING_S, Curve, spline
from gaitbench.simulate.random_streams import fast_normals

_RATES_HZ = (25.0, 50.0, 100.0)
_COARSE_FREQUENCIES = 400
_BLOCK_VALUES = 2**15  # keeps the working arrays in the processor's cache


def noise(
    rng: np.random.Generator,
    duration_s: float,
    *,
    at_hz: tuple[float, ...],
    density: ArrayLike,
    derivative: int | tuple[int, ...],
) -> Curve:
    """Random motion with a row for each row of `density`, an amplitude spectrum in units/√Hz.

    The spectrum applies to the given `derivative` of each row: with 2, the result is a position
    whose acceleration has that spectrum. The spectrum is zero outside `at_hz`.
    """
    band = _band(at_hz, derivative)
    rate_hz = band.rate_hz
    count = scipy.fft.next_fast_len(int((duration_s + 2 * PADDING_S) * rate_hz), real=True)
    first, stop = int(at_hz[0] * count / rate_hz) + 1, int(at_hz[-1] * count / rate_hz) + 1
    gains = band.gains(np.asarray(density), count)
    to_bins = Interpolation(np.arange(first, stop) * (rate_hz / count), band.coarse_hz)
    spectra = np.zeros((len(gains), count // 2 + 1), dtype=np.complex64)
    rows_at_once = max(_BLOCK_VALUES // (stop - first), 1)
    for row in range(0, len(gains), rows_at_once):
        rows = slice(row, row + rows_at_once)
        bin_gains = to_bins(gains[rows]).astype(np.complex64)
        normals = fast_normals(rng, len(bin_gains), 2 * (stop - first)).view(np.complex64)
        np.multiply(normals, bin_gains, out=spectra[rows, first:stop])
    return spline(scipy.fft.irfft(spectra, count, overwrite_x=True), rate_hz)


class _Band:
    """The gains vary slowly with frequency, so they are computed on a coarse grid."""

    def __init__(self, at_hz: tuple[float, ...], derivative: int | tuple[int, ...]) -> None:
        self.rate_hz = next(rate for rate in _RATES_HZ if rate >= 2.7 * at_hz[-1])
        self.coarse_hz = np.geomspace(at_hz[0], at_hz[-1], _COARSE_FREQUENCIES)
        self._to_coarse = Interpolation(self.coarse_hz, np.array(at_hz, dtype=float))
        self._differentiation = (2 * np.pi * self.coarse_hz) ** np.reshape(derivative, (-1, 1))
        self._spline_loss = np.sinc(self.coarse_hz / self.rate_hz) ** 4

    def gains(self, density: Floats, count: int) -> Floats:
        """The gains on standard normals that give the spectrum of `count` control values."""
        gains = self._to_coarse(density)
        gains /= self._differentiation
        gains *= np.sqrt(count * self.rate_hz) / 2 / self._spline_loss
        return gains


_band = lru_cache(maxsize=32)(_Band)
