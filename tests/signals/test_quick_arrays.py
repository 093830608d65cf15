"""Our quicker forms of numpy's and scipy's routines give what those do."""

import numpy as np
import pytest
import scipy

from gaitbench.signals.peaks import local_peaks, prominences, spaced_peaks
from gaitbench.signals.series import coarse_at, integral, slope, smooth, smooth_at


@pytest.mark.parametrize("sigma", [0.6, 1.5, 4.0, 7.5, 75.0])
@pytest.mark.parametrize("shape", [(1,), (5,), (700,), (3, 11), (3, 0), (2, 4, 3000)])
def test_smoothing_mirrors_the_ends_however_short_the_signal(shape, sigma):
    expected = values = np.random.default_rng(0).normal(size=shape)
    if sigma <= 4:
        expected = scipy.ndimage.gaussian_filter1d(values, sigma, truncate=3)
    for _ in range(3 * (sigma > 4)):
        expected = scipy.ndimage.uniform_filter1d(expected, 2 * round(sigma) + 1)
    at = np.arange(shape[-1])[::-3]
    np.testing.assert_allclose(smooth(values, sigma), expected, atol=1e-13)
    np.testing.assert_allclose(smooth_at(values, at, sigma), expected[..., at], atol=1e-13)


@pytest.mark.parametrize("sigma", [7.5, 25.0, 75.0])
@pytest.mark.parametrize("length", [3, 703, 3000])
def test_coarse_smoothing_is_close_to_the_exact_one(length, sigma):
    samples = np.arange(length)
    power, at = (np.sin(samples / 2) * (2 + np.sin(samples / 60))) ** 2, samples[::-3]
    np.testing.assert_allclose(coarse_at(power, at, sigma), smooth_at(power, at, sigma), rtol=0.1)


def test_slope_and_integral():
    values = np.random.default_rng(0).normal(size=(3, 40))
    assert np.array_equal(slope(values), np.gradient(values, axis=-1))
    expected = scipy.integrate.cumulative_trapezoid(values, dx=0.02, initial=0)
    np.testing.assert_allclose(integral(values, rate_hz=50), expected, atol=1e-14)


@pytest.mark.parametrize("count", [0, 2, 30, 2000])
@pytest.mark.parametrize(("distance", "reach"), [(1, 1), (4, 5), (10, 30)])
def test_peaks_are_scipys(count, distance, reach):
    rng = np.random.default_rng(count)
    values = rng.normal(size=count).repeat(rng.choice([1, 1, 1, 2, 3], count))
    expected, _ = scipy.signal.find_peaks(values, distance=distance)
    peaks = spaced_peaks(values, local_peaks(values), distance)
    assert np.array_equal(peaks, expected)
    if reach > 1:
        heights, *_ = scipy.signal.peak_prominences(values, peaks, wlen=2 * reach)
        assert np.array_equal(prominences(values, peaks, reach), heights)
