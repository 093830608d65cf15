"""Finds peaks as scipy.signal.find_peaks does, without its import of nearly a second."""

import numpy as np

from gaitbench.model import Floats, Ints
from gaitbench.signals.series import overlapping


def local_peaks(values: Floats) -> Ints:
    """Samples higher than their neighbours. A flat top counts at its middle."""
    rising, falling = values[1:] > values[:-1], values[1:] < values[:-1]
    (changes,) = (rising | falling).nonzero()
    rises = rising[changes]
    (tops,) = (rises[:-1] & ~rises[1:]).nonzero()
    return (changes[tops] + 1 + changes[tops + 1]) // 2


def spaced_peaks(values: Floats, peaks: Ints, distance: int) -> Ints:
    """Drops each peak that is less than `distance` samples from a higher one that is kept."""
    close = np.zeros(len(peaks) + 1, dtype=bool)
    close[1:-1] = peaks[1:] - peaks[:-1] < distance
    (crowded,) = (close[:-1] | close[1:]).nonzero()
    highest_first = crowded[values[peaks[crowded]].argsort(kind="stable")[::-1]]
    taken, dropped = bytearray(len(values) + 2 * distance), []
    around = b"\1" * (2 * distance - 1)
    for row, at in zip(highest_first.tolist(), peaks[highest_first].tolist(), strict=True):
        if taken[at + distance - 1]:
            dropped.append(row)
        else:
            taken[at : at + len(around)] = around
    kept = np.ones(len(peaks), dtype=bool)
    kept[dropped] = False
    return peaks[kept]


def prominences(values: Floats, peaks: Ints, reach: int) -> Floats:
    """How far each peak stands above the higher of its two bases.

    A base is the lowest sample on one side, within `reach` and before any sample above the peak.
    """
    if not len(peaks):
        return np.empty(0)
    padding = np.full(reach + 1, np.inf)
    padded, heights = np.concatenate([padding, values, padding]), values[peaks]
    higher = overlapping(padded, 2 * reach + 3)[peaks] > heights[:, None]
    higher[:, 0] = higher[:, -1] = True
    before, after = higher[:, reach::-1].argmax(axis=1), higher[:, reach + 2 :].argmax(axis=1)
    at = peaks + len(padding)
    lows = np.minimum.reduceat(padded, np.array([at - before, at, at + after + 1]).T.ravel())
    return np.asarray(heights - np.maximum(lows[::3], lows[1::3]))
