"""Sets each window beside the wearer's own walking, and beside the time before and after it."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from gaitbench.algorithms.adaptive import rhythm
from gaitbench.algorithms.adaptive.fog import windows as measured
from gaitbench.algorithms.adaptive.fog.windows import HOP, RATE_HZ
from gaitbench.algorithms.learning.learned import WindowFeatures
from gaitbench.model import Floats, Ints, Stream
from gaitbench.model.statistics import median, quantiles
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import detrend, dot, norm, smooth, unit

FEATURE_COUNT, SHAKING_COUNT = 112, 10
_NOISE_POWER = 0.003  # (m/s²)², so that ratios of nothing to nothing stay calm
_LEAST_STEPPING_POWER = 0.1
_SHAKING_POWER = 0.22
_STRIDE_LAGS = np.arange(round(0.5 * rhythm.RATE_HZ), round(2.4 * rhythm.RATE_HZ))
_SLOW_STRIDE_LAGS = np.arange(_STRIDE_LAGS[-1] + 2, round(3.6 * rhythm.RATE_HZ), 2)
_LULL_SAMPLES, _LULLS = 5, 10  # blocks of 0.2 s, which fill a window
_NO_GYROSCOPE = -20.0  # below anything measured
_LEAST_SPREADS = np.array([0.2, 0.2, 0.2, 0.2, 0.1, 0.06, 0.04, 0.04])
# In hops of 0.25 s.
_STRIDE, _FEW_STRIDES, _SURROUNDINGS, _RECENT, _MINUTE = 5, 13, 41, 81, 241


def features_of(windows: WindowFeatures, stream: Stream) -> Floats:
    """Version 1 has the first 10 and version 2 the first 84, so that their models still fit."""
    walking = _steady_walking(windows)
    pieces = list(even_pieces(stream, ["acc"], rate_hz=rhythm.RATE_HZ))
    correlation = _correlation(windows, pieces)
    of_rhythm, of_slow_rhythm = _rhythm(windows, walking, correlation)
    of_turning = _turning(windows, walking)
    return np.column_stack(
        [
            _shaking(windows, walking),
            _stepping(windows, walking),
            _posture(windows, walking),
            of_rhythm,
            of_turning if stream.has("gyr") else np.full_like(of_turning, _NO_GYROSCOPE),
            of_slow_rhythm,
            _lulls(windows, walking, pieces),
            _against_the_minute(windows, of_rhythm[:, [0, 2]]),
        ]
    )


def _shaking(windows: WindowFeatures, walking: Ints) -> Floats:
    power = windows.features[:, measured.POWER]
    brief, sustained = (
        _against_walking(_levels(running(windows, power, count)), walking)
        for count in (1, _FEW_STRIDES)
    )
    trembling, over_stepping = brief[:, 0], brief[:, 2]
    around = np.column_stack([trembling, over_stepping * (power[:, 2] > _SHAKING_POWER)])
    return np.hstack([brief, sustained, running(windows, around, _SURROUNDINGS)])


def _stepping(windows: WindowFeatures, walking: Ints) -> Floats:
    """What is left of the steps, and whether there were any just before or after."""
    power, shape = windows.features[:, measured.POWER], windows.features[:, measured.SHAPE]
    upward = windows.features[:, measured.UPWARD_POWER]
    logs = _log(np.hstack([power[:, :3], upward[:, :3]]))
    stepping = _log(power[:, :2].sum(axis=1))
    index = logs[:, 5] - _log(upward[:, :2].sum(axis=1))
    own = np.column_stack([logs, stepping, index, shape])
    relative = _against_walking(own, walking)
    lasting = running(windows, relative[:, 6], _FEW_STRIDES, scipy.ndimage.minimum_filter1d)
    liveliest = running(windows, lasting, _RECENT, scipy.ndimage.maximum_filter1d)
    wide = running(windows, relative[:, [5, 6, 7]], _FEW_STRIDES)
    columns = [own, relative, wide, running(windows, own[:, 7:], _FEW_STRIDES)]
    columns += [running(windows, relative[:, 6:9], _SURROUNDINGS), lasting]
    columns += [_shifted(wide[:, 1:], hops) for hops in (-_FEW_STRIDES, _FEW_STRIDES)]
    columns += [_shifted(liveliest, hops) for hops in (-_RECENT // 2, _RECENT // 2)]
    columns += [running(windows, logs[:, 2], _FEW_STRIDES, scipy.ndimage.minimum_filter1d)]
    return np.column_stack(columns)


def _correlation(windows: WindowFeatures, pieces: Sequence[tuple[Floats, Floats]]) -> Floats:
    """A row for each lag, and a column for each window."""
    parts, lags = [], np.append(_STRIDE_LAGS, _SLOW_STRIDE_LAGS)
    for time_s, acc in pieces:
        motion = smooth(detrend(acc.T, 0.6 * rhythm.RATE_HZ), 0.04 * rhythm.RATE_HZ)
        correlation = rhythm.autocorrelation(motion, lags, memory_s=0.8)
        middles_s = time_s[rhythm.BLOCK // 2 :: rhythm.BLOCK][: correlation.shape[1]]
        parts.append(np.vstack([middles_s, correlation]))
    return _at_windows(windows, parts, apart_s=rhythm.BLOCK_S)


def _at_windows(windows: WindowFeatures, parts: Sequence[Floats], *, apart_s: float) -> Floats:
    """The nearest column for each window. The first row of each part holds the times."""
    joined, at_s = np.hstack(parts), (windows.start_s + windows.end_s) / 2
    nearest = joined[0].searchsorted(at_s - apart_s / 2)
    return np.asarray(joined[1:].take(nearest, axis=1, mode="clip"))


def _rhythm(windows: WindowFeatures, walking: Ints, at_all_lags: Floats) -> tuple[Floats, Floats]:
    """Steps may go on in a freeze, but they lose their regularity and stride time.

    The second set is for a very slow walk, which shows its rhythm only at long lags.
    """
    usual = at_all_lags[:, walking if len(walking) else slice(None)].mean(axis=1)
    any_stride, height = rhythm.first_good_peak(usual[:, None], nearly_best=0.9)
    usual, correlation = usual[: len(_STRIDE_LAGS)], at_all_lags[: len(_STRIDE_LAGS)]
    stride = rhythm.first_good_peak(usual[:, None], nearly_best=0.9)[0][0]
    at_stride = correlation[max(stride - 2, 0) : stride + 3].max(axis=0)
    own = np.column_stack([correlation.max(axis=0), at_stride, unit(usual) @ unit(correlation)])
    relative = _against_walking(own, walking)
    sustained = (running(windows, relative, count) for count in (_FEW_STRIDES, _SURROUNDINGS))
    slow = at_all_lags[len(_STRIDE_LAGS) - 1 :].max(axis=0)
    best = running(windows, np.maximum(slow, own[:, 0]), _FEW_STRIDES)
    of_slow = np.column_stack(np.broadcast_arrays(slow, best, any_stride, height))
    return np.hstack([own, relative, *sustained]), of_slow


def _lulls(
    windows: WindowFeatures, walking: Ints, pieces: Sequence[tuple[Floats, Floats]]
) -> Floats:
    """Between steps the body is briefly quiet. Trembling fills those lulls."""
    parts = []
    for time_s, acc in pieces:
        changes = np.diff(acc.T)
        count = changes.shape[1] // _LULL_SAMPLES
        power = dot(changes, changes)[: count * _LULL_SAMPLES].reshape(count, -1).mean(axis=1)
        around = np.arange(count)[:, None] + np.arange(_LULLS) - _LULLS // 2
        low, high = np.sort(power.take(around, mode="clip"))[:, [1, -2]].T
        parts.append(np.vstack([time_s[::_LULL_SAMPLES][:count], low, high]))
    low, high = _log(_at_windows(windows, parts, apart_s=_LULL_SAMPLES / rhythm.RATE_HZ))
    own = np.column_stack([low, low - high, low - _log(windows.features[:, :2].sum(axis=1))])
    relative = _against_walking(own, walking)
    return np.column_stack([own[:, 1:], relative, running(windows, relative, _FEW_STRIDES)])


def _against_the_minute(windows: WindowFeatures, regularity: Floats) -> Floats:
    """Standard scores among the moving windows nearby.

    A small change means much in a steady walk, and little among turns and stops.
    """
    power, shape = (windows.features[:, part] for part in (measured.POWER, measured.SHAPE))
    stepping, trembling = _log(power[:, :2].sum(axis=1)), _log(power[:, 2])
    swinging = _log(windows.features[:, measured.TURNING_POWER][:, :2].sum(axis=1))
    levels = [stepping, trembling, trembling - stepping, swinging]
    own = np.column_stack([*levels, shape[:, [0, 2]], regularity])
    lasting = running(windows, power[:, :3].sum(axis=1), _STRIDE, scipy.ndimage.minimum_filter1d)
    weight = (lasting > _LEAST_STEPPING_POWER)[:, None] + 0.001
    sums = np.hstack([weight, weight * own, weight * own * own])
    sums = scipy.ndimage.uniform_filter1d(sums, _MINUTE, axis=0, mode="constant")
    mean, square = np.hsplit(sums[:, 1:] / sums[:, :1], 2)
    scores = (own - mean) / (np.sqrt((square - mean * mean).clip(0)) + _LEAST_SPREADS)
    return np.hstack([scores, running(windows, scores, 2 * _STRIDE - 1)])


def _posture(windows: WindowFeatures, walking: Ints) -> Floats:
    """People freeze on their feet, and not while they bend, sit down or roll over."""
    up = windows.features[:, measured.UP]
    upright = unit(median((up[walking] if len(walking) else up).T))
    tilting = norm((_shifted(up, 3) - _shifted(up, -3)).T)
    spans = (1, _FEW_STRIDES, _SURROUNDINGS)
    walked_s = np.full(len(up), min(len(walking) * HOP / RATE_HZ, 6))
    return np.column_stack(
        [norm((up - upright).T), *(running(windows, tilting, count) for count in spans), walked_s]
    )


def _turning(windows: WindowFeatures, walking: Ints) -> Floats:
    """How a leg swings, and how fast the wearer turns. The usual yaw rate is an offset."""
    power = windows.features[:, measured.TURNING_POWER]
    yaw_radps = windows.features[:, measured.YAW]
    logs = np.log(power + _NOISE_POWER / 10)
    own = np.column_stack([logs, logs[:, 2] - logs[:, 0]])
    relative = _against_walking(own, walking)
    yaw_radps = np.abs(yaw_radps - median(yaw_radps))
    sustained = running(windows, np.column_stack([relative, yaw_radps]), _FEW_STRIDES)
    return np.column_stack([own, relative, yaw_radps, sustained])


def _log(power: Floats) -> Floats:
    return np.asarray(np.log(power.clip(0) + _NOISE_POWER))


def _shifted(values: Floats, hops: int) -> Floats:
    return values.take(np.arange(len(values)) + hops, axis=0, mode="clip")


def _steady_walking(windows: WindowFeatures) -> Ints:
    """Where stepping lasts, and is not far below the wearer's most vigorous."""
    stepping = windows.features[:, :2].sum(axis=1)
    lasting = running(windows, stepping, _FEW_STRIDES, scipy.ndimage.minimum_filter1d)
    moving = np.flatnonzero(lasting > _LEAST_STEPPING_POWER)
    if not len(moving):
        return moving
    return np.asarray(moving[lasting[moving] > quantiles(lasting[moving], [0.9]) / 4])


def _levels(power: Floats) -> Floats:
    """In logarithms: trembling, jolts, and trembling over stepping and over strides alone."""
    strides, steps, trembling, jolts = power.clip(0).T
    strides, stepping, trembling, jolts = np.log(
        np.array([strides, strides + steps, trembling, jolts]) + _NOISE_POWER
    )
    return np.column_stack([trembling, jolts, trembling - stepping, trembling - strides])


def _against_walking(levels: Floats, walking: Ints) -> Floats:
    """With no walking to go by, levels stay relative to 1 (m/s²)², that of a gentle walk."""
    return levels - median(levels[walking].T) if len(walking) else levels


def running(
    windows: WindowFeatures, values: Floats, count: int, smooth: Callable[..., Floats] | None = None
) -> Floats:
    """A running mean, or other filter, over `count` windows. It does not reach across gaps."""
    if count == 1:
        return values
    smooth = smooth or scipy.ndimage.uniform_filter1d
    smoothed = np.empty(values.shape)
    for rows in windows.stretches:
        smooth(values[rows], count, axis=0, mode="nearest", output=smoothed[rows])
    return smoothed
