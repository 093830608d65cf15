"""Random values across a sensor's range, as a loose wire or a shifted byte gives them."""

import numpy as np

from gaitbench.model import Bools, Floats, Ints
from gaitbench.signals.series import true_runs

_BLOCK_ROWS, _BLOCKS_AT_ONCE = 20, 20_000
_SCREENED_ROWS = 5
# A kink is a second difference. The median one of random values is about their range: 20 m/s^2 at
# 2 g, and 4.5 rad/s at 250 deg/s. Real recordings at 50 Hz or more reach 7 and 1.7.
_LEAST_KINK = {"acc": 13.0, "lin": 13.0, "gyr": 2.9}
# Sampled more slowly, jogging looks jagged too: 16 and 3.2 at 20 Hz.
_SMOOTH_STEP_S, _GROWTH_WITH_STEP = 0.02, 1.5
_LEAST_KINK_OF_PEAK = 0.5  # impacts stand far above the kinks between them
_LENIENCE = 0.7


def noisy_runs(name: str, values: Floats, time_s: Floats) -> Ints:
    """The first row of each stretch of random values, and the one past its last.

    Two clearly random blocks in a row convict the doubtful ones around them, and one more on each
    side, in which the noise may begin or end.
    """
    count = len(values) // _BLOCK_ROWS
    blocks = values[: count * _BLOCK_ROWS].reshape(count, _BLOCK_ROWS, 3)
    stamps_s = time_s[: count * _BLOCK_ROWS].reshape(count, _BLOCK_ROWS)
    steps_s = (stamps_s[:, -1] - stamps_s[:, 0]) / (_BLOCK_ROWS - 1)
    least = _LEAST_KINK[name] * np.maximum(steps_s / _SMOOTH_STEP_S, 1) ** _GROWTH_WITH_STEP
    clear, doubtful = np.zeros((2, count), dtype=bool)
    # A piece at a time, since a copy of a whole week is large.
    for start in range(0, count, _BLOCKS_AT_ONCE):
        piece = slice(start, start + _BLOCKS_AT_ONCE)
        clear[piece], doubtful[piece] = _judged(blocks[piece], least[piece])
    if not len(pairs := (clear[1:] & clear[:-1]).nonzero()[0]):
        return np.empty((0, 2), dtype=np.intp)
    firsts, stops = true_runs(doubtful)
    convicted = np.searchsorted(pairs, stops) > np.searchsorted(pairs, firsts)
    runs = np.column_stack([firsts - 1, stops + 1])[convicted]
    return np.asarray(np.clip(runs * _BLOCK_ROWS, 0, len(values)))


def _judged(blocks: Floats, least: Floats) -> tuple[Bools, Bools]:
    """Which blocks are clearly random, and which may be. A few rows acquit nearly all."""
    clear, doubtful = np.zeros((2, len(blocks)), dtype=bool)
    # With the blocks along the last axis, each pass over these few rows is one long loop.
    screened = np.ascontiguousarray(blocks[:, :_SCREENED_ROWS].transpose(1, 2, 0))
    suspect = (_kinks(screened).reshape(-1, len(blocks)) > _LENIENCE * least).any(axis=0)
    if not suspect.any():
        return clear, doubtful
    rows = np.ascontiguousarray(blocks[suspect].transpose(1, 2, 0))
    kinks = _kinks(rows).reshape(-1, rows.shape[2])
    peaks = np.fmax.reduce(np.abs(rows), axis=(0, 1))
    limits = np.maximum(least[suspect], _LEAST_KINK_OF_PEAK * peaks)
    half = np.isfinite(kinks).sum(axis=0) / 2
    clear[suspect] = (kinks > limits).sum(axis=0) > half
    doubtful[suspect] = (kinks > _LENIENCE * limits).sum(axis=0) > half
    return clear, doubtful


def _kinks(rows: Floats) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):  # impossible values are still in it
        return np.abs(rows[:-2] - 2 * rows[1:-1] + rows[2:])
