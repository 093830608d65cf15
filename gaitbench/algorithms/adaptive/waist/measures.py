"""Measures each landing: the time of its heel strike, its side and its step length."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk, drift_free_integral
from gaitbench.model import LONGEST_STEP_S, Floats, Ints
from gaitbench.model.statistics import median
from gaitbench.signals.series import TINY, dot, gaps_around, run_numbers, slope, windows

OFFSETS = np.arange(round(-0.22 * RATE_HZ), round(0.12 * RATE_HZ) + 1)
_LAGS = OFFSETS / (0.1 * RATE_HZ)
# These are added to each step's standard deviation. A weak step's features then count for less, and
# the usual lag for more.
_FLOOR_MPS2, _FLOOR_MPS, _FLOOR_LOG_JERK = 0.2, 0.01, 0.1
_QUIET_JERK_MPS3 = 3.0

_SWAY_AT_STEPS = np.linspace(0.2, 0.8, 12)

_MIN_DIP_M = 0.001
_BEHIND_THE_HIPS_M = 0.05
_SHALLOW_DIP = 0.027  # of leg length
_CLEAR_LIMP_SHARE = 0.14  # in a healthy, straight walk it is about 0.02
_STEP_SAMPLES = round(0.55 * RATE_HZ)
_LOW_POINT_OFFSETS = np.arange(round(-0.1 * RATE_HZ), round(0.16 * RATE_HZ))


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


def _scaled(columns: Floats, floor: float) -> Floats:
    """Standardises each step's column, and returns the steps as rows."""
    centred = columns - columns.mean(axis=0)
    centred /= np.sqrt(dot(centred, centred) / len(centred)) + floor
    return np.asarray(centred.T)


def heel_strike_lags_s(trunk: Trunk, at: Ints, weights: Sequence[float]) -> Floats:
    """The median of a softmax over the offsets, which has the least expected absolute error."""
    scores = np.einsum("soc,c->so", timing_features(trunk, at)[..., : len(weights)], weights)
    probability = np.exp(scores - scores.max(axis=1, keepdims=True))
    probability /= probability.sum(axis=1, keepdims=True)
    below = np.cumsum(probability, axis=1)
    rows, middle = np.arange(len(at)), (below < 0.5).sum(axis=1)
    excess = (below[rows, middle] - 0.5) / probability[rows, middle]
    return np.asarray((OFFSETS[middle] + 0.5 - excess) / RATE_HZ)


def landing_sides(trunk: Trunk, at: Ints) -> NDArray[np.str_]:
    """The side of each landing.

    The body accelerates towards the landing foot before it lands, and away from it afterwards.
    """
    intervals = np.minimum(slope(at), RATE_HZ)[:, None]
    reach = np.rint(_SWAY_AT_STEPS * intervals).astype(np.intp)
    sway = windows(trunk.leftward_mps2, at, -reach) - windows(trunk.leftward_mps2, at, reach)
    roll = windows(trunk.roll_radps, at, np.arange(round(0.15 * RATE_HZ)))
    alternation = 1 - 2 * (np.arange(len(at)) % 2)
    votes = np.zeros(len(at))
    for feature, weight in ((sway.mean(axis=1), 1.0), (roll.mean(axis=1), 0.5)):
        votes += weight * np.tanh(feature / (median(np.abs(feature)) + TINY)) * alternation
    # The feet alternate, so neighbouring steps in the same bout also vote.
    bout = run_numbers(at, LONGEST_STEP_S * RATE_HZ)
    pooled = votes.copy()
    for distance, weight in ((1, 0.7), (2, 0.4)):
        linked = weight * (bout[distance:] == bout[:-distance])
        pooled[distance:] += linked * votes[:-distance]
        pooled[:-distance] += linked * votes[distance:]
    leftness = pooled * alternation
    return np.where(leftness > 0, "left", np.where(leftness < 0, "right", ""))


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
    around = np.array([-_STEP_SAMPLES, _STEP_SAMPLES])
    before_rad, after_rad = windows(trunk.heading_rad, at, around).T
    shallowness = np.minimum(log_dip - np.log(_SHALLOW_DIP), 0.0)
    turn_rad = np.abs(after_rad - before_rad)
    return np.column_stack([np.ones(len(at)), log_dip, shallowness, turn_rad, _limp(limp_shares)])


def limp_shortening(limp_shares: Floats, weights: Sequence[float]) -> float:
    """The share by which the limp feature reduces the lengths; 0 if it has no weight."""
    return 1 - float(np.exp(sum(weights[4:]) * _limp(limp_shares)).mean())


def _limp(shares: Floats) -> Floats:
    return shares**2 / (shares**2 + _CLEAR_LIMP_SHARE**2)


def step_lengths_m(features: Floats, weights: Sequence[float], leg_length_m: float) -> Floats:
    return np.asarray(leg_length_m * np.exp(features[:, : len(weights)] @ np.asarray(weights)))


def _dips_m(height_m: Floats, at: Ints) -> Floats:
    """The mean of the fall into each landing and the rise out of it."""
    low_m = windows(height_m, at, _LOW_POINT_OFFSETS).min(axis=1)
    # Find the highest point within a second, without passing the neighbouring landing.
    reach = np.minimum(gaps_around(at), RATE_HZ).astype(np.intp)
    bounds = np.array([at + 1 - reach[:-1], at + 1, at, at + reach[1:]]).T.ravel()
    padded = np.concatenate([height_m, [-np.inf]])
    highs_m = np.maximum.reduceat(padded, bounds.clip(0, len(height_m)))
    fall_m = np.maximum(highs_m[::4] - low_m, _MIN_DIP_M)
    rise_m = np.maximum(highs_m[2::4] - low_m, _MIN_DIP_M)
    # Where the recording holds only half of a dip, use that half alone.
    cut = (at < _STEP_SAMPLES) | (at >= len(height_m) - _STEP_SAMPLES)
    return np.asarray(np.where(cut, np.maximum(fall_m, rise_m), (fall_m + rise_m) / 2))
