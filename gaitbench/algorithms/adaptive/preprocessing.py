"""Keeps one wild sample out of what is learnt from a whole walk: axes, offsets and levers."""

import numpy as np

from gaitbench.model import GRAVITY_MPS2, Floats, Stream
from gaitbench.model.statistics import median
from gaitbench.signals.series import blocks, norm, windows

_LOWEST_SPIKE = {"acc": 10 * GRAVITY_MPS2, "lin": 10 * GRAVITY_MPS2, "gyr": 10.0}
_TIMES_THE_REST = 3.0
_AROUND = np.r_[-50:0, 1:51]

_REST_S = 0.5
_REST_SD_RADPS = 0.05


def without_spikes(stream: Stream) -> Stream:
    """Drops samples that tower over all around them. The checks let them by: knocks are real."""
    kept = np.ones(len(stream), dtype=bool)
    for name, values in stream.channels.items():
        sizes = norm(values.T)
        (high,) = (sizes > _LOWEST_SPIKE[name]).nonzero()
        if not len(high):
            continue
        np.nan_to_num(sizes, copy=False)
        for offset in (-1, 1):  # cheaply, since a runner has many high samples
            high = high[sizes[high] > _TIMES_THE_REST * sizes.take(high + offset, mode="wrap")]
        rivals = windows(sizes, high, _AROUND).max(axis=1)
        kept[high[sizes[high] > _TIMES_THE_REST * rivals]] = False
    return stream if kept.all() else stream.take(kept)


def resting_offset_radps(gyr_radps: Floats, rate_hz: float) -> Floats | None:
    """The typical reading at rest, or None without rest.

    Rest is judged by spread alone, since a cheap sensor's offset exceeds a slow movement.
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
