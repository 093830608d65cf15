"""Step length from how far the trunk dips while the legs are spread."""

from collections.abc import Sequence

import numpy as np

from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk, drift_free_integral
from gaitbench.model import Floats, Ints
from gaitbench.signals.series import gaps_around, windows

_MIN_DIP_M = 0.001
_BEHIND_THE_HIPS_M = 0.05
_SHALLOW_DIP = 0.027  # of leg length
_CLEAR_LIMP_SHARE = 0.14  # in a healthy, straight walk it is about 0.02
_STEP = round(0.55 * RATE_HZ)
_LOW_AT = np.arange(round(-0.1 * RATE_HZ), round(0.16 * RATE_HZ))


def length_features(trunk: Trunk, at: Ints, limp_shares: Floats, leg_length_m: float) -> Floats:
    """Features of shape (steps, 5), whose weighted sum is log(step length / leg length).

    In an inverted pendulum, step length grows as the square root of the trunk's dip. Real short
    steps fall below that, since the pelvis rocks even when stepping on the spot. A turn shortens
    any step. In a limp, the trunk also rises to clear the weak leg and drops onto it, which adds no
    distance.
    """
    # Leaning forward lifts a sensor on the back, and not the hips.
    hips_m = trunk.height_m - _BEHIND_THE_HIPS_M * drift_free_integral(trunk.pitch_radps)
    log_dip = np.log(_dips_m(hips_m, at) / leg_length_m)
    before_rad, after_rad = windows(trunk.heading_rad, at, np.array([-_STEP, _STEP])).T
    shallowness = np.minimum(log_dip - np.log(_SHALLOW_DIP), 0.0)
    turn_rad = np.abs(after_rad - before_rad)
    return np.column_stack([np.ones(len(at)), log_dip, shallowness, turn_rad, _limp(limp_shares)])


def shortening_for_limp(limp_shares: Floats, weights: Sequence[float]) -> float:
    """The share by which the limp feature reduces the lengths; 0 if it has no weight."""
    return 1 - float(np.exp(sum(weights[4:]) * _limp(limp_shares)).mean())


def _limp(shares: Floats) -> Floats:
    return shares**2 / (shares**2 + _CLEAR_LIMP_SHARE**2)


def step_lengths_m(features: Floats, weights: Sequence[float], leg_length_m: float) -> Floats:
    return np.asarray(leg_length_m * np.exp(features[:, : len(weights)] @ np.asarray(weights)))


def _dips_m(height_m: Floats, at: Ints) -> Floats:
    """The mean of the fall into each landing and the rise out of it."""
    low_m = windows(height_m, at, _LOW_AT).min(axis=1)
    # Find the highest point within a second, without passing the neighbouring landing.
    reach = np.minimum(gaps_around(at), RATE_HZ).astype(np.intp)
    bounds = np.array([at + 1 - reach[:-1], at + 1, at, at + reach[1:]]).T.ravel()
    padded = np.concatenate([height_m, [-np.inf]])
    highs_m = np.maximum.reduceat(padded, bounds.clip(0, len(height_m)))
    fall_m = np.maximum(highs_m[::4] - low_m, _MIN_DIP_M)
    rise_m = np.maximum(highs_m[2::4] - low_m, _MIN_DIP_M)
    # Where the recording holds only half of a dip, use that half alone.
    cut = (at < _STEP) | (at >= len(height_m) - _STEP)
    return np.asarray(np.where(cut, np.maximum(fall_m, rise_m), (fall_m + rise_m) / 2))
