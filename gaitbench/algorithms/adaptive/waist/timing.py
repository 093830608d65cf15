"""Places each heel strike within the moments around its landing."""

from collections.abc import Sequence

import numpy as np

from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk
from gaitbench.model import Floats, Ints
from gaitbench.signals.series import slope

OFFSETS = np.arange(round(-0.22 * RATE_HZ), round(0.12 * RATE_HZ) + 1)
_LAGS = OFFSETS / (0.1 * RATE_HZ)
_FAINT_MPS2 = 0.2  # the cues of a fainter step count for less, and its usual lag for more


def timing_cues(trunk: Trunk, at: Ints) -> Floats:
    """Shape (steps, offsets, cues), free of the step's amplitude.

    At heel strike the upward acceleration rises, and the forward one is high and about to fall.
    The last two cues let the weights express the usual lag of the landing.
    """
    near = at + OFFSETS[:, None]
    rows = np.array(
        [row.take(near, mode="clip") for row in (trunk.upward_mps2, trunk.forward_mps2)]
    )
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.sqrt((rows * rows).mean(axis=1, keepdims=True)) + _FAINT_MPS2
    rows = rows.swapaxes(1, 2)
    cues = np.empty((5, len(at), len(OFFSETS)))
    rising, braking = slope(rows)
    for cue, values in zip(cues, (rising, rows[1], braking, _LAGS, _LAGS**2), strict=True):
        cue[:] = values
    return cues.transpose(1, 2, 0)


def heel_strike_lags_s(cues: Floats, weights: Sequence[float]) -> Floats:
    """The median of a softmax over the offsets, which has the least expected absolute error."""
    scores = np.einsum("soc,c->so", cues, weights)
    chance = np.exp(scores - scores.max(axis=1, keepdims=True))
    chance /= chance.sum(axis=1, keepdims=True)
    below = np.cumsum(chance, axis=1)
    rows, middle = np.arange(len(cues)), (below < 0.5).sum(axis=1)
    excess = (below[rows, middle] - 0.5) / chance[rows, middle]
    return np.asarray((OFFSETS[middle] + 0.5 - excess) / RATE_HZ)
