"""Removes spikes, and estimates a gyroscope's offset."""

import numpy as np

from gaitbench.model import GRAVITY_MPS2, Floats, Stream
from gaitbench.model.statistics import median
from gaitbench.signals.series import blocks, norm, windows

_LOWEST_SPIKE = {"acc": 10 * GRAVITY_MPS2, "lin": 10 * GRAVITY_MPS2, "gyr": 10.0}
_SPIKE_RATIO = 3.0
_AROUND = np.r_[-50:0, 1:51]

_REST_S = 0.5
_REST_SD_RADPS = 0.05


def without_spikes(stream: Stream) -> Stream:
    """Drops single samples that are far larger than all those around them.

    The signal checks keep such samples, since they may be real knocks. But one would distort what
    is estimated from a whole walk: axes, offsets and lever arms.
    """
    kept = np.ones(len(stream), dtype=bool)
    for name, values in stream.channels.items():
        magnitudes = norm(values.T)
        (high,) = (magnitudes > _LOWEST_SPIKE[name]).nonzero()
        if not len(high):
            continue
        np.nan_to_num(magnitudes, copy=False)
        for offset in (-1, 1):  # a cheap first test, since a runner has many high samples
            adjacent = magnitudes.take(high + offset, mode="wrap")
            high = high[magnitudes[high] > _SPIKE_RATIO * adjacent]
        neighbours = windows(magnitudes, high, _AROUND).max(axis=1)
        kept[high[magnitudes[high] > _SPIKE_RATIO * neighbours]] = False
    return stream if kept.all() else stream.take(kept)


def resting_offset_radps(gyr_radps: Floats, rate_hz: float) -> Floats | None:
    """The typical reading at rest, or None without rest.

    Rest is judged by variance alone, since a cheap sensor's offset can exceed a slow rotation.
    """
    spans = blocks(gyr_radps, round(_REST_S * rate_hz))
    means = spans.mean(axis=2)
    centred = spans - means[..., None]
    resting = np.einsum("abt,abt->b", centred, centred) < _REST_SD_RADPS**2 * spans.shape[2]
    if not resting.any():
        return None
    means = means[:, resting]
    # A trimmed mean, since a median taken axis by axis would depend on the mounting.
    distances = norm(means - means.mean(axis=1, keepdims=True))
    return np.asarray(means[:, distances <= 1.5 * median(distances)].mean(axis=1))
