"""Detects random values across a sensor's range, as caused by a loose wire or a shifted byte."""

import numpy as np

from gaitbench.model import Bools, Floats, Ints
from gaitbench.signals.series import true_runs

_BLOCK_ROWS, _BLOCKS_AT_ONCE = 20, 20_000
_SCREENED_ROWS = 5
# Roughness is the absolute second difference. For random values its median is about the sensor's
# range: 20 m/s^2 at 2 g, and 4.5 rad/s at 250 deg/s. Real recordings at 50 Hz or more reach 7 and
# 1.7.
_MIN_ROUGHNESS = {"acc": 13.0, "lin": 13.0, "gyr": 2.9}
# The limits rise at lower sample rates, where jogging is rough too: 16 and 3.2 at 20 Hz.
_SMOOTH_INTERVAL_S, _LIMIT_EXPONENT = 0.02, 1.5
_MIN_SHARE_OF_PEAK = 0.5  # real impacts are far larger than the roughness between them
_POSSIBLE_SHARE = 0.7  # of the limit, above which a block may be random


def noisy_runs(name: str, values: Floats, time_s: Floats) -> Ints:
    """The [first, stop) rows of each stretch of random values.

    A stretch needs two consecutive blocks that are clearly random. It includes the possibly random
    blocks around them, and one more on each side, in which the noise may begin or end.
    """
    count = len(values) // _BLOCK_ROWS
    blocks = values[: count * _BLOCK_ROWS].reshape(count, _BLOCK_ROWS, 3)
    stamps_s = time_s[: count * _BLOCK_ROWS].reshape(count, _BLOCK_ROWS)
    intervals_s = (stamps_s[:, -1] - stamps_s[:, 0]) / (_BLOCK_ROWS - 1)
    growth = np.maximum(intervals_s / _SMOOTH_INTERVAL_S, 1) ** _LIMIT_EXPONENT
    floors = _MIN_ROUGHNESS[name] * growth
    clear, possible = np.zeros((2, count), dtype=bool)
    # Work in batches, to limit memory on long recordings.
    for start in range(0, count, _BLOCKS_AT_ONCE):
        piece = slice(start, start + _BLOCKS_AT_ONCE)
        clear[piece], possible[piece] = _classify_blocks(blocks[piece], floors[piece])
    if not len(pairs := (clear[1:] & clear[:-1]).nonzero()[0]):
        return np.empty((0, 2), dtype=np.intp)
    firsts, stops = true_runs(possible)
    confirmed = np.searchsorted(pairs, stops) > np.searchsorted(pairs, firsts)
    runs = np.column_stack([firsts - 1, stops + 1])[confirmed]
    return np.asarray(np.clip(runs * _BLOCK_ROWS, 0, len(values)))


def _classify_blocks(blocks: Floats, floors: Floats) -> tuple[Bools, Bools]:
    """Which blocks are clearly random, and which possibly. Their first rows rule out most."""
    clear, possible = np.zeros((2, len(blocks)), dtype=bool)
    # numpy is faster with the long dimension, the blocks, as the last axis.
    screened = np.ascontiguousarray(blocks[:, :_SCREENED_ROWS].transpose(1, 2, 0))
    suspect = (_roughness(screened).reshape(-1, len(blocks)) > _POSSIBLE_SHARE * floors).any(axis=0)
    if not suspect.any():
        return clear, possible
    rows = np.ascontiguousarray(blocks[suspect].transpose(1, 2, 0))
    roughness = _roughness(rows).reshape(-1, rows.shape[2])
    peaks = np.fmax.reduce(np.abs(rows), axis=(0, 1))
    limits = np.maximum(floors[suspect], _MIN_SHARE_OF_PEAK * peaks)
    half = np.isfinite(roughness).sum(axis=0) / 2
    clear[suspect] = (roughness > limits).sum(axis=0) > half
    possible[suspect] = (roughness > _POSSIBLE_SHARE * limits).sum(axis=0) > half
    return clear, possible


def _roughness(rows: Floats) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):  # impossible values are not yet removed
        return np.abs(rows[:-2] - 2 * rows[1:-1] + rows[2:])
