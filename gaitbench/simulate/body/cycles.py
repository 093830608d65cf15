"""Periodic movement: a cycle as harmonics, as samples, and as a smooth function of phase."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from gaitbench.model import Floats
from gaitbench.simulate.arrays import solve_tridiagonal, zero_padded
from gaitbench.simulate.body.curves import Curve

CYCLE_SAMPLES = 200


def periodic(cycle: Floats) -> Curve:
    """Repeats one evenly sampled cycle, with period 1, as a cubic spline."""
    count = cycle.shape[-1]
    coefficients = _cubics(cycle.reshape(-1, count)).reshape(*cycle.shape, 4)

    def evaluate(phase: Floats) -> Floats:
        place = phase - np.floor(phase)
        place *= count
        piece = np.floor(place)
        place -= piece
        cubics = coefficients.take(piece.astype(np.intp), axis=-2, mode="wrap")
        result: Floats = cubics[..., 0] * place
        for power in (1, 2):
            result += cubics[..., power]
            result *= place
        result += cubics[..., 3]
        return result

    return evaluate


def _cubics(cycles: Floats) -> Floats:
    """The coefficients of each spline piece, from the highest power down.

    They equal those of scipy's periodic `CubicSpline`, which takes ten times as long to build.
    """
    rises = _following(cycles) - cycles
    sums = 3 * (np.concatenate([rises[:, -1:], rises[:, :-1]], axis=1) + rises)
    # The equations for the slopes are tridiagonal, except the last, which closes the cycle.
    # The extra row gives `pull`, the effect of a last slope of 1 on each of the other slopes.
    ones, ends = np.ones(cycles.shape[1] - 1), np.zeros((1, cycles.shape[1] - 1))
    ends[0, 0] = ends[0, -1] = -1
    solved = solve_tridiagonal(ones[1:], 4 * ones, ones[1:], np.concatenate([sums[:, :-1], ends]))
    slopes, free, pull = np.empty_like(cycles), solved[:-1], solved[-1]
    slopes[:, -1] = (sums[:, -1] - free[:, 0] - free[:, -1]) / (4 + pull[0] + pull[-1])
    slopes[:, :-1] = free + slopes[:, -1:] * pull
    cubics = np.empty((*cycles.shape, 4))
    cubics[..., 0] = third = slopes + _following(slopes) - 2 * rises
    cubics[..., 1], cubics[..., 2], cubics[..., 3] = rises - slopes - third, slopes, cycles
    return cubics


def _following(cycles: Floats) -> Floats:
    return np.concatenate([cycles[:, 1:], cycles[:, :1]], axis=1)


def clamped(values: Floats) -> Curve:
    """The cubic spline through values spaced evenly from 0 to 1, with zero slope at both ends.

    It rounds as scipy's clamped `CubicSpline` does.
    """
    shares = np.linspace(0, 1, values.shape[1])
    widths = shares[1:] - shares[:-1]
    paces = (values[:, 1:] - values[:, :-1]) / widths
    sums = 3 * (widths[1:] * paces[:, :-1] + widths[:-1] * paces[:, 1:])
    inner = solve_tridiagonal(widths[2:], 2 * (widths[:-1] + widths[1:]), widths[:-2], sums)
    slopes = zero_padded(inner, before=1, after=1)
    excess = (slopes[:, :-1] + slopes[:, 1:] - 2 * paces) / widths
    second = (paces - slopes[:, :-1]) / widths - excess
    coefficients = np.stack([values[:, :-1], slopes[:, :-1], second, excess / widths], axis=-1)

    def evaluate(share: Floats) -> Floats:
        piece = shares[1:-1].searchsorted(share, "right")
        since = share - shares[piece]
        cubics = coefficients.take(piece, axis=1, mode="wrap")
        result: Floats = cubics[..., 1] * since
        result += cubics[..., 0]
        result += cubics[..., 2] * (square := since * since)
        result += cubics[..., 3] * (square * since)
        return result

    return evaluate


def to_harmonics(cycle: Floats, count: int) -> Floats:
    """The first harmonics of a cycle, as alternating real and imaginary parts."""
    spectrum = np.fft.rfft(cycle, norm="forward")[..., 1 : count + 1]
    return np.ascontiguousarray(spectrum).view(float)


def from_harmonics(harmonics: Floats, *, integrals: int | tuple[int, ...] = 0) -> Floats:
    """The zero-mean cycle with these harmonics, integrated `integrals` times (one, or by row)."""
    count = harmonics.shape[-1] // 2
    spectrum = np.zeros((*harmonics.shape[:-1], count + 1), dtype=complex)
    spectrum.view(float)[..., 2:] = harmonics
    spectrum[..., 1:] /= _differentiation(count, integrals)
    return np.fft.irfft(spectrum, CYCLE_SAMPLES, norm="forward")


@cache
def _differentiation(count: int, times: int | tuple[int, ...]) -> NDArray[np.complex128]:
    rates = 2j * np.pi * np.arange(1, count + 1)
    return np.array(rates**times if isinstance(times, int) else [rates**each for each in times])
