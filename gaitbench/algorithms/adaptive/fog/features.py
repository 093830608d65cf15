"""Measures each two-second window, and compares it with the wearer's walking and nearby windows."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from gaitbench.algorithms.adaptive import rhythm
from gaitbench.algorithms.learning.learned import WindowFeatures
from gaitbench.model import Floats, Ints, Stream
from gaitbench.model.statistics import median, quantiles
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import TINY, detrend, dot, norm, smooth, unit_vectors

RATE_HZ, WINDOW, HOP = 64.0, 128, 16
# The columns of `measure_windows`. Powers are in four bands: strides, steps, trembling and impacts.
# _TURNING_POWER has only the first three.
_POWER, _UPWARD_POWER, _UP = slice(0, 4), slice(4, 8), slice(8, 11)
_SHAPE, _TURNING_POWER, _YAW = slice(11, 15), slice(15, 18), 18
_BAND_EDGES = [round(hz * WINDOW / RATE_HZ) for hz in (0.5, 1.5, 3.0, 8.0, 16.0)]
_TAPER = np.hanning(WINDOW)
_BIN_NOISE_POWER = 1e-4

FEATURE_COUNT, TREMBLING_COUNT = 112, 10
_NOISE_POWER = 0.003  # (m/s²)²; a floor that keeps ratios stable when there is no motion
_MIN_STEPPING_POWER = 0.1
_MIN_TREMBLING_POWER = 0.22
_STRIDE_LAGS = np.arange(round(0.5 * rhythm.RATE_HZ), round(2.4 * rhythm.RATE_HZ))
_SLOW_STRIDE_LAGS = np.arange(_STRIDE_LAGS[-1] + 2, round(3.6 * rhythm.RATE_HZ), 2)
_LULL_SAMPLES, _LULLS = 5, 10  # blocks of 0.2 s, which fill a window
_NO_GYROSCOPE = -20.0  # below anything measured
_MIN_SPREADS = np.array([0.2, 0.2, 0.2, 0.2, 0.1, 0.06, 0.04, 0.04])
# In hops of 0.25 s.
_STRIDE, _FEW_STRIDES, _SURROUNDINGS, _RECENT, _MINUTE = 5, 13, 41, 81, 241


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
    """Measurements of each window that do not depend on the sensor's orientation.

    `samples` has shape (windows, 3 or 6 channels, samples). Without a gyroscope, rotation is zero.
    """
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
    total, vertical = (p[:, band] + _BIN_NOISE_POWER for p in (power, upward))
    total, vertical = (p / p.sum(axis=1, keepdims=True) for p in (total, vertical))
    crest = np.sqrt(energy.max(axis=1)) / (np.sqrt(energy.mean(axis=1)) + TINY)
    entropy = -(total * np.log(total)).sum(axis=1)
    return [total @ frequencies_hz, vertical @ frequencies_hz, entropy, crest]


def features_of(windows: WindowFeatures, stream: Stream) -> Floats:
    """A row of features for each window.

    Keep the order: models of version 1 use the first 10 columns, and those of version 2 the first
    84.
    """
    walking = _steady_walking(windows)
    pieces = list(even_pieces(stream, ["acc"], rate_hz=rhythm.RATE_HZ))
    correlation = _correlation(windows, pieces)
    regularity, slow_regularity = _rhythm(windows, walking, correlation)
    turning = _turning(windows, walking)
    return np.column_stack(
        [
            _trembling(windows, walking),
            _stepping(windows, walking),
            _posture(windows, walking),
            regularity,
            turning if stream.has("gyr") else np.full_like(turning, _NO_GYROSCOPE),
            slow_regularity,
            _lulls(windows, walking, pieces),
            _local_z_scores(windows, regularity[:, [0, 2]]),
        ]
    )


def _trembling(windows: WindowFeatures, walking: Ints) -> Floats:
    power = windows.features[:, _POWER]
    brief, sustained = (
        _relative_to_walking(_levels(moving_filter(windows, power, count)), walking)
        for count in (1, _FEW_STRIDES)
    )
    trembling, over_stepping = brief[:, 0], brief[:, 2]
    around = np.column_stack([trembling, over_stepping * (power[:, 2] > _MIN_TREMBLING_POWER)])
    return np.hstack([brief, sustained, moving_filter(windows, around, _SURROUNDINGS)])


def _stepping(windows: WindowFeatures, walking: Ints) -> Floats:
    """How much stepping remains, and whether there was any just before or after."""
    power, shape = windows.features[:, _POWER], windows.features[:, _SHAPE]
    upward = windows.features[:, _UPWARD_POWER]
    logs = _log(np.hstack([power[:, :3], upward[:, :3]]))
    stepping = _log(power[:, :2].sum(axis=1))
    index = logs[:, 5] - _log(upward[:, :2].sum(axis=1))
    absolute = np.column_stack([logs, stepping, index, shape])
    relative = _relative_to_walking(absolute, walking)
    lasting = moving_filter(windows, relative[:, 6], _FEW_STRIDES, scipy.ndimage.minimum_filter1d)
    strongest = moving_filter(windows, lasting, _RECENT, scipy.ndimage.maximum_filter1d)
    wide = moving_filter(windows, relative[:, [5, 6, 7]], _FEW_STRIDES)
    columns = [absolute, relative, wide, moving_filter(windows, absolute[:, 7:], _FEW_STRIDES)]
    columns += [moving_filter(windows, relative[:, 6:9], _SURROUNDINGS), lasting]
    columns += [_shifted(wide[:, 1:], hops) for hops in (-_FEW_STRIDES, _FEW_STRIDES)]
    columns += [_shifted(strongest, hops) for hops in (-_RECENT // 2, _RECENT // 2)]
    columns += [moving_filter(windows, logs[:, 2], _FEW_STRIDES, scipy.ndimage.minimum_filter1d)]
    return np.column_stack(columns)


def _correlation(windows: WindowFeatures, pieces: Sequence[tuple[Floats, Floats]]) -> Floats:
    """A row for each lag, and a column for each window."""
    parts, lags = [], np.append(_STRIDE_LAGS, _SLOW_STRIDE_LAGS)
    for time_s, acc in pieces:
        motion = smooth(detrend(acc.T, 0.6 * rhythm.RATE_HZ), 0.04 * rhythm.RATE_HZ)
        correlation = rhythm.autocorrelation(motion, lags, memory_s=0.8)
        middles_s = time_s[rhythm.BLOCK // 2 :: rhythm.BLOCK][: correlation.shape[1]]
        parts.append(np.vstack([middles_s, correlation]))
    return _at_windows(windows, parts, interval_s=rhythm.BLOCK_S)


def _at_windows(windows: WindowFeatures, parts: Sequence[Floats], *, interval_s: float) -> Floats:
    """The nearest column for each window. The first row of each part holds the times."""
    joined, at_s = np.hstack(parts), (windows.start_s + windows.end_s) / 2
    nearest = joined[0].searchsorted(at_s - interval_s / 2)
    return np.asarray(joined[1:].take(nearest, axis=1, mode="clip"))


def _rhythm(windows: WindowFeatures, walking: Ints, at_all_lags: Floats) -> tuple[Floats, Floats]:
    """Regularity features. Steps may continue in a freeze, but their rhythm changes.

    The second array is for very slow walking, whose rhythm shows only at long lags.
    """
    usual = at_all_lags[:, walking if len(walking) else slice(None)].mean(axis=1)
    any_stride, height = rhythm.first_good_peak(usual[:, None], share_of_best=0.9)
    usual, correlation = usual[: len(_STRIDE_LAGS)], at_all_lags[: len(_STRIDE_LAGS)]
    stride = rhythm.first_good_peak(usual[:, None], share_of_best=0.9)[0][0]
    at_stride = correlation[max(stride - 2, 0) : stride + 3].max(axis=0)
    similarity = unit_vectors(usual) @ unit_vectors(correlation)
    absolute = np.column_stack([correlation.max(axis=0), at_stride, similarity])
    relative = _relative_to_walking(absolute, walking)
    sustained = (moving_filter(windows, relative, count) for count in (_FEW_STRIDES, _SURROUNDINGS))
    slow = at_all_lags[len(_STRIDE_LAGS) - 1 :].max(axis=0)
    best = moving_filter(windows, np.maximum(slow, absolute[:, 0]), _FEW_STRIDES)
    slow_features = np.column_stack(np.broadcast_arrays(slow, best, any_stride, height))
    return np.hstack([absolute, relative, *sustained]), slow_features


def _lulls(
    windows: WindowFeatures, walking: Ints, pieces: Sequence[tuple[Floats, Floats]]
) -> Floats:
    """Features of the quiet moments between steps, which trembling fills."""
    parts = []
    for time_s, acc in pieces:
        changes = np.diff(acc.T)
        count = changes.shape[1] // _LULL_SAMPLES
        power = dot(changes, changes)[: count * _LULL_SAMPLES].reshape(count, -1).mean(axis=1)
        around = np.arange(count)[:, None] + np.arange(_LULLS) - _LULLS // 2
        low, high = np.sort(power.take(around, mode="clip"))[:, [1, -2]].T
        parts.append(np.vstack([time_s[::_LULL_SAMPLES][:count], low, high]))
    low, high = _log(_at_windows(windows, parts, interval_s=_LULL_SAMPLES / rhythm.RATE_HZ))
    absolute = np.column_stack([low, low - high, low - _log(windows.features[:, :2].sum(axis=1))])
    relative = _relative_to_walking(absolute, walking)
    sustained = moving_filter(windows, relative, _FEW_STRIDES)
    return np.column_stack([absolute[:, 1:], relative, sustained])


def _local_z_scores(windows: WindowFeatures, regularity: Floats) -> Floats:
    """Z-scores relative to the windows with movement in the surrounding minute.

    A small change is significant in a steady walk, but not among turns and stops.
    """
    power, shape = (windows.features[:, part] for part in (_POWER, _SHAPE))
    stepping, trembling = _log(power[:, :2].sum(axis=1)), _log(power[:, 2])
    swinging = _log(windows.features[:, _TURNING_POWER][:, :2].sum(axis=1))
    levels = [stepping, trembling, trembling - stepping, swinging]
    absolute = np.column_stack([*levels, shape[:, [0, 2]], regularity])
    movement = power[:, :3].sum(axis=1)
    lasting = moving_filter(windows, movement, _STRIDE, scipy.ndimage.minimum_filter1d)
    weight = (lasting > _MIN_STEPPING_POWER)[:, None] + 0.001
    sums = np.hstack([weight, weight * absolute, weight * absolute * absolute])
    sums = scipy.ndimage.uniform_filter1d(sums, _MINUTE, axis=0, mode="constant")
    mean, square = np.hsplit(sums[:, 1:] / sums[:, :1], 2)
    scores = (absolute - mean) / (np.sqrt((square - mean * mean).clip(0)) + _MIN_SPREADS)
    return np.hstack([scores, moving_filter(windows, scores, 2 * _STRIDE - 1)])


def _posture(windows: WindowFeatures, walking: Ints) -> Floats:
    """Posture features. People freeze while upright, and not while they bend, sit or roll over."""
    up = windows.features[:, _UP]
    upright = unit_vectors(median((up[walking] if len(walking) else up).T))
    tilting = norm((_shifted(up, 3) - _shifted(up, -3)).T)
    tilts = [moving_filter(windows, tilting, count) for count in (1, _FEW_STRIDES, _SURROUNDINGS)]
    walked_s = np.full(len(up), min(len(walking) * HOP / RATE_HZ, 6))
    return np.column_stack([norm((up - upright).T), *tilts, walked_s])


def _turning(windows: WindowFeatures, walking: Ints) -> Floats:
    """Features of leg swing and turning speed. The median yaw rate is taken as the offset."""
    power = windows.features[:, _TURNING_POWER]
    yaw_radps = windows.features[:, _YAW]
    logs = np.log(power + _NOISE_POWER / 10)
    absolute = np.column_stack([logs, logs[:, 2] - logs[:, 0]])
    relative = _relative_to_walking(absolute, walking)
    yaw_radps = np.abs(yaw_radps - median(yaw_radps))
    sustained = moving_filter(windows, np.column_stack([relative, yaw_radps]), _FEW_STRIDES)
    return np.column_stack([absolute, relative, yaw_radps, sustained])


def _log(power: Floats) -> Floats:
    return np.asarray(np.log(power.clip(0) + _NOISE_POWER))


def _shifted(values: Floats, hops: int) -> Floats:
    return values.take(np.arange(len(values)) + hops, axis=0, mode="clip")


def _steady_walking(windows: WindowFeatures) -> Ints:
    """The windows with sustained stepping that is not far below the wearer's strongest."""
    stepping = windows.features[:, :2].sum(axis=1)
    lasting = moving_filter(windows, stepping, _FEW_STRIDES, scipy.ndimage.minimum_filter1d)
    moving = np.flatnonzero(lasting > _MIN_STEPPING_POWER)
    if not len(moving):
        return moving
    return np.asarray(moving[lasting[moving] > quantiles(lasting[moving], [0.9]) / 4])


def _levels(power: Floats) -> Floats:
    """Log power of trembling and impacts, and log ratios of trembling to stepping and strides."""
    strides, steps, trembling, impacts = power.clip(0).T
    bands = np.array([strides, strides + steps, trembling, impacts])
    strides, stepping, trembling, impacts = _log(bands)
    return np.column_stack([trembling, impacts, trembling - stepping, trembling - strides])


def _relative_to_walking(levels: Floats, walking: Ints) -> Floats:
    """Subtracts the median during walking.

    Without any walking, log powers stay relative to 1 (m/s²)², which is that of a gentle walk.
    """
    return levels - median(levels[walking].T) if len(walking) else levels


def moving_filter(
    windows: WindowFeatures, values: Floats, count: int, method: Callable[..., Floats] | None = None
) -> Floats:
    """A running mean, or other filter, over `count` windows. It does not reach across gaps."""
    if count == 1:
        return values
    method = method or scipy.ndimage.uniform_filter1d
    smoothed = np.empty(values.shape)
    for rows in windows.stretches:
        method(values[rows], count, axis=0, mode="nearest", output=smoothed[rows])
    return smoothed
