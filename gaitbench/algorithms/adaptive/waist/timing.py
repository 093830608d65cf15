"""Estimates the exact time of heel strike near each landing."""

from collections.abc import Sequence

import numpy as np

from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk
from gaitbench.model import Floats, Ints
from gaitbench.signals.series import dot, slope

OFFSETS = np.arange(round(-0.22 * RATE_HZ), round(0.12 * RATE_HZ) + 1)
_LAGS = OFFSETS / (0.1 * RATE_HZ)
# These are added to each step's standard deviation. A weak step's features then count for less, and
# the usual lag for more.
_FLOOR_MPS2, _FLOOR_MPS, _FLOOR_LOG_JERK = 0.2, 0.01, 0.1
_QUIET_JERK_MPS3 = 3.0


def timing_features(trunk: Trunk, at: Ints) -> Floats:
    """Features of shape (steps, offsets, 8), normalised for each step's amplitude.

    At heel strike the upward acceleration rises, and the forward one is high and about to fall. Two
    features let the weights express the usual lag of the landing. The last three also work for a
    soft landing: the trunk is then at its highest downward and forward speed, just before the
    impact.
    """
    near = at + OFFSETS[:, None]
    signals = trunk.upward_mps2, trunk.forward_mps2, trunk.height_m
    upward, forward, height = (signal.take(near, mode="clip") for signal in signals)
    jerk = trunk.jerk_mps3.take(near + 1, mode="clip")
    speed_mps = (forward.cumsum(axis=0) - forward / 2) / RATE_HZ
    upward, forward = _scaled(upward, _FLOOR_MPS2), _scaled(forward, _FLOOR_MPS2)
    features = np.empty((8, len(at), len(OFFSETS)))
    features[0], features[1], features[2] = slope(upward), forward, slope(forward)
    features[3], features[4] = _LAGS, _LAGS**2
    features[5] = _scaled(slope(height.T).T * RATE_HZ, _FLOOR_MPS)
    features[6] = _scaled(speed_mps, _FLOOR_MPS)
    features[7] = _scaled(np.log(jerk + _QUIET_JERK_MPS3), _FLOOR_LOG_JERK)
    return features.transpose(1, 2, 0)


def _scaled(windows: Floats, floor: float) -> Floats:
    """Standardises each step's column, and returns the steps as rows."""
    windows = windows - windows.mean(axis=0)
    windows /= np.sqrt(dot(windows, windows) / len(windows)) + floor
    return np.asarray(windows.T)


def heel_strike_lags_s(features: Floats, weights: Sequence[float]) -> Floats:
    """The median of a softmax over the offsets, which has the least expected absolute error."""
    scores = np.einsum("soc,c->so", features[..., : len(weights)], weights)
    probability = np.exp(scores - scores.max(axis=1, keepdims=True))
    probability /= probability.sum(axis=1, keepdims=True)
    below = np.cumsum(probability, axis=1)
    rows, middle = np.arange(len(features)), (below < 0.5).sum(axis=1)
    excess = (below[rows, middle] - 0.5) / probability[rows, middle]
    return np.asarray((OFFSETS[middle] + 0.5 - excess) / RATE_HZ)
