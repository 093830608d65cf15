"""Families of simple detectors that differ in a filter, a threshold or a landmark.

They represent the close choices that users make. They are the test of the simulation, so the
simulator must never be fitted to their scores.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import scipy

from gaitbench.model import Bools, Floats, Ints
from gaitbench.signals.filters import lowpass
from gaitbench.signals.series import windows

RATE_HZ = 100.0
FREEZE_HOP_S = 0.5
_MIN_STEP, _MIN_STRIDE = 0.3 * RATE_HZ, 0.5 * RATE_HZ  # in samples


def waist_steps(acc_mps2: Floats, *, upright: bool = True) -> Iterator[Ints]:
    """Each variant's heel strike samples. Only the magnitude is used unless `upright`."""
    signals = (np.linalg.norm(acc_mps2, axis=1), acc_mps2[:, 2], acc_mps2[:, 0])
    for signal, cutoff_hz in product(signals if upright else signals[:1], (2, 3, 5, 10)):
        smooth = lowpass(signal, cutoff_hz=cutoff_hz, rate_hz=RATE_HZ)
        rise = np.gradient(smooth)
        for least_mps2 in (0.3, 0.8, 1.6, 0.3 * np.subtract(*np.percentile(smooth, [95, 5]))):
            peaks, _ = scipy.signal.find_peaks(smooth, distance=_MIN_STEP, prominence=least_mps2)
            yield peaks
            yield _highest(rise, peaks, -0.15, 0)


def leg_steps(acc_mps2: Floats, gyr_radps: Floats) -> Iterator[Ints]:
    """Each variant's heel strikes at a shank, ankle or foot: a landmark after each swing peak."""
    shock = np.linalg.norm(np.gradient(acc_mps2, axis=0), axis=1)
    for cutoff_hz in (3, 6, 12, 25):
        forward = lowpass(-gyr_radps[:, 1], cutoff_hz=cutoff_hz, rate_hz=RATE_HZ)
        stops = np.append(np.flatnonzero((forward[:-1] > 0) & (forward[1:] <= 0)), len(forward) - 1)
        for least_radps in (0.4, 0.8, 1.5, 2.5, 0.4 * float(np.percentile(forward, 98))):
            swings, _ = scipy.signal.find_peaks(forward, least_radps, distance=_MIN_STRIDE)
            crossings = np.unique(stops[np.searchsorted(stops, swings)])
            yield crossings
            yield _highest(-forward, crossings, 0, 0.12)
            yield _highest(shock, crossings, -0.05, 0.2)


def waist_step_lengths(acc_mps2: Floats, strikes: Ints, leg_m: float) -> Iterator[Floats]:
    """Each variant's step lengths between these samples, by Weinberg's or a pendulum model."""
    for cutoff_hz in (3, 6, 12):
        up_mps2 = lowpass(acc_mps2[:, 2], cutoff_hz=cutoff_hz, rate_hz=RATE_HZ)
        for k in (0.38, 0.43, 0.48, 0.53):
            yield k * _ranges(up_mps2, strikes) ** 0.25
        for drift_hz in (0.4, 0.9):
            height_m = up_mps2
            for _ in range(2):
                steady = height_m - lowpass(height_m, cutoff_hz=drift_hz, rate_hz=RATE_HZ, order=2)
                height_m = np.cumsum(steady) / RATE_HZ
            height_m = height_m - lowpass(height_m, cutoff_hz=drift_hz, rate_hz=RATE_HZ, order=2)
            dip_m = np.minimum(_ranges(height_m, strikes), leg_m)
            for k in (1.0, 1.15, 1.3, 1.45):
                yield k * 2 * np.sqrt(2 * leg_m * dip_m - dip_m**2)


def freezes(acc_mps2: Floats) -> Iterator[Bools]:
    """Whether each variant detects a freeze, every `FREEZE_HOP_S` seconds."""
    middles = np.arange(0, len(acc_mps2), round(FREEZE_HOP_S * RATE_HZ))
    for window_s in (2, 4):
        size = round(window_s * RATE_HZ)
        cut = windows(acc_mps2.T, middles, np.arange(size) - size // 2)
        at_hz, density = scipy.signal.periodogram(cut, RATE_HZ, window="hann")
        bands = [(at_hz >= low) & (at_hz < high) for low, high in ((0.5, 3), (3, 8))]
        for axes in ([2], [0], [0, 1, 2]):
            slow, fast = (density[axes][..., band].sum(axis=(0, 2)) / window_s for band in bands)
            for least_index, least_mps2 in product((0.5, 1, 2, 4), (0.15, 0.45)):
                yield (fast > least_index * slow) & (slow + fast > least_mps2**2)
            for share in (0.15, 0.4):
                yield (slow < share * np.percentile(slow, 80)) & (slow + fast > 0.15**2)
            for least_mps2 in (0.4, 0.9):
                yield fast > least_mps2**2


def _highest(signal: Floats, near: Ints, from_s: float, to_s: float) -> Ints:
    offsets = np.arange(round(from_s * RATE_HZ), round(to_s * RATE_HZ) + 1)
    found = near + offsets[windows(signal, near, offsets).argmax(axis=1)]
    return np.unique(found.clip(0, len(signal) - 1))


def _ranges(signal: Floats, strikes: Ints) -> Floats:
    ends = (extreme.reduceat(signal, strikes)[:-1] for extreme in (np.maximum, np.minimum))
    return np.asarray(np.subtract(*ends))
