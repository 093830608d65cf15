"""Step length from how far the trunk dips while the legs are spread."""

from collections.abc import Sequence

import numpy as np

from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk, swing_of
from gaitbench.model import Floats, Ints
from gaitbench.signals.series import gaps_around, windows

_LEAST_DIP_M = 0.001
_BEHIND_THE_HIPS_M = 0.05
_SHALLOW_DIP = 0.027  # of leg length
_CLEAR_LIMP_SHARE = 0.14  # in a healthy, straight walk it is about 0.02
_STEP = round(0.55 * RATE_HZ)
_LOW_AT = np.arange(round(-0.1 * RATE_HZ), round(0.16 * RATE_HZ))


def length_cues(trunk: Trunk, at: Ints, limp_shares: Floats, leg_length_m: float) -> Floats:
    """Shape (steps, cues); a weighted sum of the cues is the log of step over leg length.

    A compass gait's step grows as the square root of the dip. Real short steps fall off faster,
    since the pelvis rocks even when stepping on the spot, and a turn shortens any step. In a limp
    the trunk also rises to clear the weak leg and drops onto it, which takes the walker nowhere.
    """
    # Leaning forward lifts a sensor on the back, and not the hips.
    hips_m = trunk.height_m - _BEHIND_THE_HIPS_M * swing_of(trunk.pitch_radps)
    log_dip = np.log(_dips_m(hips_m, at) / leg_length_m)
    before_rad, after_rad = windows(trunk.heading_rad, at, np.array([-_STEP, _STEP])).T
    shallowness = np.minimum(log_dip - np.log(_SHALLOW_DIP), 0.0)
    turn_rad = np.abs(after_rad - before_rad)
    return np.column_stack([np.ones(len(at)), log_dip, shallowness, turn_rad, _limp(limp_shares)])


def shortening_for_limp(limp_shares: Floats, weights: Sequence[float]) -> float:
    """The share of the length that the last cue takes off, if there is a weight for it."""
    return 1 - float(np.exp(sum(weights[4:]) * _limp(limp_shares)).mean())


def _limp(shares: Floats) -> Floats:
    return shares**2 / (shares**2 + _CLEAR_LIMP_SHARE**2)


def step_lengths_m(cues: Floats, weights: Sequence[float], leg_length_m: float) -> Floats:
    return np.asarray(leg_length_m * np.exp(cues[:, : len(weights)] @ np.asarray(weights)))


def _dips_m(height_m: Floats, at: Ints) -> Floats:
    """The mean of the fall into each landing and the rise out of it."""
    low_m = windows(height_m, at, _LOW_AT).min(axis=1)
    # The highest point within a second, and short of the neighbouring landing.
    reach = np.minimum(gaps_around(at), RATE_HZ).astype(np.intp)
    bounds = np.array([at + 1 - reach[:-1], at + 1, at, at + reach[1:]]).T.ravel()
    ended = np.concatenate([height_m, [-np.inf]])
    highs_m = np.maximum.reduceat(ended, bounds.clip(0, len(height_m)))
    fall_m = np.maximum(highs_m[::4] - low_m, _LEAST_DIP_M)
    rise_m = np.maximum(highs_m[2::4] - low_m, _LEAST_DIP_M)
    # Where the recording cuts a dip short, its other half stands in.
    cut = (at < _STEP) | (at >= len(height_m) - _STEP)
    return np.asarray(np.where(cut, np.maximum(fall_m, rise_m), (fall_m + rise_m) / 2))
