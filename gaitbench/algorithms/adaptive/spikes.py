"""Keeps one wild sample out of what is learnt from a whole walk: axes, offsets and levers."""

import numpy as np

from gaitbench.model import GRAVITY_MPS2, Stream
from gaitbench.signals.series import norm, windows

_LOWEST_SPIKE = {"acc": 10 * GRAVITY_MPS2, "lin": 10 * GRAVITY_MPS2, "gyr": 10.0}
_TIMES_THE_REST = 3.0
_AROUND = np.r_[-50:0, 1:51]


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
