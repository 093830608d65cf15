"""Features as tsfresh (Christ et al., Neurocomputing 307, 2018) defines and names them.

tsfresh handles one series at a time; these functions take all windows at once, along the last axis.
Its wavelet, autoregressive and most entropy features are left out, as are Fourier phases.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitbench.model import Bools, Floats, Ints
from gaitbench.model.statistics import quantiles

_NamedFeatures = Iterator[tuple[str, NDArray[Any]]]
_TENTHS = (0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9)


def series_features(x: Floats) -> dict[str, NDArray[Any]]:
    """Each feature by name, with the shape of `x` less its last axis."""
    mean, deciles = x.mean(axis=-1, keepdims=True), quantiles(x, np.arange(11) / 10)
    x = np.asfortranarray(x)  # in this order, numpy sums and compares many short rows faster
    centred = np.asfortranarray(x - mean)
    return {
        **dict(_distribution(x, centred, deciles)),
        **dict(_changes(x, centred, deciles)),
        **dict(_shape(x, centred)),
        **dict(_lag_features(x, centred)),
        **dict(_spectrum(x)),
    }


def _dot(a: NDArray[Any], b: NDArray[Any]) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", a, b))


def _distribution(x: Floats, centred: Floats, deciles: Floats) -> _NamedFeatures:
    n, mean, squared = x.shape[-1], x.mean(axis=-1), centred**2
    variance = squared.mean(axis=-1)
    sd = np.sqrt(variance)
    yield "sum_values", x.sum(axis=-1)
    yield "mean", mean
    yield "variance", variance
    yield "standard_deviation", sd
    yield "variation_coefficient", sd / mean
    yield "abs_energy", _dot(x, x)
    yield "root_mean_square", np.sqrt(_dot(x, x) / n)
    yield "skewness", _dot(squared, centred) / n / sd**3 * np.sqrt(n * (n - 1)) / (n - 2)
    excess = _dot(squared, squared) / n / variance**2 - 3
    yield "kurtosis", ((n + 1) * excess + 6) * (n - 1) / ((n - 2) * (n - 3))
    yield from (("minimum", deciles[0]), ("median", deciles[5]), ("maximum", deciles[10]))
    yield from ((f"quantile__q_{q}", deciles[round(10 * q)]) for q in _TENTHS)
    sizes = np.sort(np.abs(x))
    yield "absolute_maximum", sizes[..., -1]
    yield "mean_n_absolute_max__number_of_maxima_7", sizes[..., -7:].mean(axis=-1)
    yield "count_above_mean", (centred > 0).sum(axis=-1)
    yield "count_below_mean", (centred < 0).sum(axis=-1)
    for r in (0.5, 1, 1.5, 2, 2.5, 3):
        yield f"ratio_beyond_r_sigma__r_{r}", (squared > r**2 * variance[..., None]).mean(axis=-1)


def _changes(x: Floats, centred: Floats, deciles: Floats) -> _NamedFeatures:
    n, change = x.shape[-1], np.diff(x)
    size, squared = np.abs(change), change**2
    yield "mean_change", change.mean(axis=-1)
    yield "mean_abs_change", size.mean(axis=-1)
    yield "absolute_sum_of_changes", size.sum(axis=-1)
    yield "mean_second_derivative_central", (change[..., -1] - change[..., 0]) / (2 * (n - 2))
    yield "cid_ce__normalize_False", np.sqrt(squared.sum(axis=-1))
    yield "cid_ce__normalize_True", np.sqrt(n * squared.sum(axis=-1) / _dot(centred, centred))
    # A change counts if both its ends lie in the corridor.
    lower, upper = np.minimum(x[..., 1:], x[..., :-1]), np.maximum(x[..., 1:], x[..., :-1])
    bounds = {tenth: np.asfortranarray(deciles[tenth][..., None]) for tenth in range(0, 11, 2)}
    for low, high in combinations(bounds, 2):
        counted = ((lower >= bounds[low]) & (upper <= bounds[high])).astype(float)
        count = np.maximum(counted.sum(axis=-1), 1)
        mean, mean_size, mean_square = (_dot(counted, v) / count for v in (change, size, squared))
        corridor = f"qh_{high / 10}__ql_{low / 10}"
        yield f'change_quantiles__f_agg_"mean"__isabs_True__{corridor}', mean_size
        yield f'change_quantiles__f_agg_"var"__isabs_False__{corridor}', mean_square - mean**2


def _shape(x: Floats, centred: Floats) -> _NamedFeatures:
    n = x.shape[-1]
    yield "first_location_of_maximum", x.argmax(axis=-1) / n
    yield "first_location_of_minimum", x.argmin(axis=-1) / n
    yield "longest_strike_above_mean", _longest_run(centred > 0)
    yield "longest_strike_below_mean", _longest_run(centred < 0)
    yield from ((f"number_crossing_m__m_{m}", np.diff(x > m).sum(axis=-1)) for m in (-1, 0, 1))
    peaks = np.ones_like(x, dtype=bool)
    for reach in range(1, 11):
        inner = x[..., reach:-reach]
        peaks = peaks[..., 1:-1] & (inner > x[..., : -2 * reach]) & (inner > x[..., 2 * reach :])
        if reach in (1, 3, 5, 10):
            yield f"number_peaks__n_{reach}", peaks.sum(axis=-1)
    mass = np.cumsum(np.abs(x), axis=-1)
    mass /= mass[..., -1:]
    yield from ((f"index_mass_quantile__q_{q}", ((mass < q).sum(axis=-1) + 1) / n) for q in _TENTHS)
    ramp = np.arange(n) - (n - 1) / 2
    spread, ramp_spread = _dot(centred, centred), _dot(ramp, ramp)
    slope = _dot(centred, ramp) / ramp_spread
    yield 'linear_trend__attr_"slope"', slope
    yield 'linear_trend__attr_"rvalue"', slope * np.sqrt(ramp_spread / spread)
    yield 'linear_trend__attr_"stderr"', np.sqrt((spread / ramp_spread - slope**2) / (n - 2))


def _longest_run(mask: Bools) -> Ints:
    place = np.arange(1, mask.shape[-1] + 1, dtype=np.int16)
    return np.asarray((place - np.maximum.accumulate(place * ~mask, axis=-1)).max(axis=-1))


def _lag_features(x: Floats, centred: Floats) -> _NamedFeatures:
    n = x.shape[-1]
    variance = _dot(centred, centred) / n
    for lag in range(1, 10):
        covariance = _dot(centred[..., lag:], centred[..., :-lag]) / (n - lag)
        yield f"autocorrelation__lag_{lag}", covariance / variance
    for lag in (1, 2, 3):
        first, second, third = x[..., : -2 * lag], x[..., lag:-lag], x[..., 2 * lag :]
        yield f"c3__lag_{lag}", _dot(first * second, third) / (n - 2 * lag)
        asymmetry = _dot(second, third**2 - first**2) / (n - 2 * lag)
        yield f"time_reversal_asymmetry_statistic__lag_{lag}", asymmetry


def _spectrum(x: Floats) -> _NamedFeatures:
    amplitude = np.abs(np.fft.rfft(x))
    bins = np.arange(amplitude.shape[-1], dtype=float)
    yield from ((f'fft_coefficient__attr_"abs"__coeff_{k:g}', amplitude[..., int(k)]) for k in bins)
    centroid, second_moment = (_dot(amplitude, bins**p) / amplitude.sum(axis=-1) for p in (1, 2))
    yield 'fft_aggregated__aggtype_"centroid"', centroid
    yield 'fft_aggregated__aggtype_"variance"', second_moment - centroid**2
