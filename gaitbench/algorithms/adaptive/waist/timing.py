"""Places each heel strike within the moments around its landing."""

from collections.abc import Sequence

import numpy as np

from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk
from gaitbench.model import Floats, Ints
from gaitbench.signals.series import dot, slope

OFFSETS = np.arange(round(-0.22 * RATE_HZ), round(0.12 * RATE_HZ) + 1)
_LAGS = OFFSETS / (0.1 * RATE_HZ)
# The cues of a step that is fainter than these count for less, and its usual lag for more.
_FAINT_MPS2, _FAINT_MPS, _FAINT_LOG_JERK = 0.2, 0.01, 0.1
_QUIET_JERK_MPS3 = 3.0


def timing_cues(trunk: Trunk, at: Ints) -> Floats:
    """Shape (steps, offsets, cues), free of the step's amplitude.

    At heel strike the upward acceleration rises, and the forward one is high and about to fall.
    Two cues let the weights express the usual lag of the landing. The last three hold for a soft
    landing too: the trunk is then sinking and advancing at its fastest, and is about to be jolted.
    """
    near = at + OFFSETS[:, None]
    signals = trunk.upward_mps2, trunk.forward_mps2, trunk.height_m
    upward, forward, height = (signal.take(near, mode="clip") for signal in signals)
    jerk = trunk.jerk_mps3.take(near + 1, mode="clip")
    speed_mps = (forward.cumsum(axis=0) - forward / 2) / RATE_HZ
    upward, forward = _scaled(upward, _FAINT_MPS2), _scaled(forward, _FAINT_MPS2)
    cues = np.empty((8, len(at), len(OFFSETS)))
    cues[0], cues[1], cues[2] = slope(upward), forward, slope(forward)
    cues[3], cues[4] = _LAGS, _LAGS**2
    cues[5] = _scaled(slope(height.T).T * RATE_HZ, _FAINT_MPS)
    cues[6] = _scaled(speed_mps, _FAINT_MPS)
    cues[7] = _scaled(np.log(jerk + _QUIET_JERK_MPS3), _FAINT_LOG_JERK)
    return cues.transpose(1, 2, 0)


def _scaled(windows: Floats, faint: float) -> Floats:
    """From a column for each step to a row, in standard deviations."""
    windows = windows - windows.mean(axis=0)
    windows /= np.sqrt(dot(windows, windows) / len(windows)) + faint
    return np.asarray(windows.T)


def heel_strike_lags_s(cues: Floats, weights: Sequence[float]) -> Floats:
    """The median of a softmax over the offsets, which has the least expected absolute error."""
    scores = np.einsum("soc,c->so", cues[..., : len(weights)], weights)
    chance = np.exp(scores - scores.max(axis=1, keepdims=True))
    chance /= chance.sum(axis=1, keepdims=True)
    below = np.cumsum(chance, axis=1)
    rows, middle = np.arange(len(cues)), (below < 0.5).sum(axis=1)
    excess = (below[rows, middle] - 0.5) / chance[rows, middle]
    return np.asarray((OFFSETS[middle] + 0.5 - excess) / RATE_HZ)
