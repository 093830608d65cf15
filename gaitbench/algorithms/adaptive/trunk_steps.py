"""Finds the steps in the trunk's motion, and the foot that takes each."""

import numpy as np
import scipy
from numpy.typing import NDArray

from gaitbench.algorithms.adaptive.series import (
    TINY,
    detrend,
    nearby_max,
    run_numbers,
    slope,
    smooth,
    windows,
)
from gaitbench.algorithms.adaptive.trunk import RATE_HZ, Trunk
from gaitbench.algorithms.signals import lowpass
from gaitbench.model import LONGEST_STEP_S, Bools, Floats, Ints

_BRAKING_WEIGHT_S = 0.15
_JERK_WEIGHT_S = 0.07
_SHORTEST_STEP_S = 0.28
_NEARBY = round(1.2 * RATE_HZ)
_STEP_BAND_HZ = 3.0  # rest tremor starts near 4 Hz
# Shares of the strongest pulse nearby.
_SETS_RHYTHM = 0.35
_ALWAYS_A_STEP = 0.6
_OPENS_BOUT = 0.3
_CLOSES_BOUT = 0.1
_ROOM_FOR_A_STEP = 1.5  # step times between a weak pulse's two neighbours


def find_landings(trunk: Trunk, *, least_bounce_mps2: float, fewest_steps: int) -> Ints:
    """The sample at which the trunk takes up each step's load, shortly after heel strike."""
    pulse = _landing_pulse(trunk)
    at, _ = scipy.signal.find_peaks(pulse, height=0.0, distance=round(_SHORTEST_STEP_S * RATE_HZ))
    at = at[_bouncing(trunk, at, least_bounce_mps2)]
    if len(at) < fewest_steps:
        return at[:0]
    share = pulse[at] / (nearby_max(pulse[at], at, _NEARBY) + TINY)
    kept = _in_rhythm(at, share)
    return _in_bouts(at[kept], share[kept], fewest_steps)


def _landing_pulse(trunk: Trunk) -> Floats:
    """A landing pushes the trunk up, brakes it and jolts it, all at once."""
    braking_mps3 = -slope(trunk.forward_mps2) * RATE_HZ
    summed = trunk.upward_mps2 + _BRAKING_WEIGHT_S * braking_mps3 + _JERK_WEIGHT_S * trunk.jerk_mps3
    return detrend(smooth(summed, 0.07 * RATE_HZ), 0.25 * RATE_HZ)


def _bouncing(trunk: Trunk, at: Ints, least_mps2: float) -> Bools:
    """Whether the trunk moves up and down at a stepping rate; sway and tremor do not move it so."""
    # Mirroring keeps a tremor from ringing at the ends, where the filter would pin it.
    margin = round(RATE_HZ)
    mirrored = np.pad(trunk.upward_mps2, margin, mode="reflect")
    bounce = lowpass(mirrored, cutoff_hz=_STEP_BAND_HZ, rate_hz=RATE_HZ, order=8)[margin:-margin]
    reach = round(0.4 * RATE_HZ)
    around = np.arange(-reach, reach + 1)
    bounce_mps2 = windows(bounce, at, around).std(axis=1)
    total_mps2 = windows(trunk.upward_mps2, at, around).std(axis=1)
    return np.asarray(bounce_mps2 > np.maximum(least_mps2, 0.35 * total_mps2))


def _in_rhythm(at: Ints, share: Floats) -> Ints:
    """Drops weak pulses, weakest first, unless the rhythm of the strong ones has room for them."""
    kept = np.arange(len(at))
    strong = at[share > _SETS_RHYTHM]
    if len(strong) < 2:
        return kept[:0]
    intervals = np.minimum(np.diff(strong), LONGEST_STEP_S * RATE_HZ)
    usual = scipy.ndimage.median_filter(intervals, 11, mode="mirror")
    room = _ROOM_FOR_A_STEP * np.interp(at, (strong[1:] + strong[:-1]) / 2, usual)
    while True:
        neighbours = np.concatenate([[-np.inf], at[kept], [np.inf]])
        crowded = (neighbours[2:] - neighbours[:-2] < room[kept]) & (share[kept] < _ALWAYS_A_STEP)
        rank = np.pad(np.where(crowded, share[kept], np.inf), 1, constant_values=np.inf)
        weakest = (rank[1:-1] < rank[:-2]) & (rank[1:-1] <= rank[2:])
        if not weakest.any():
            return kept
        kept = kept[~weakest]


def _in_bouts(at: Ints, share: Floats, fewest_steps: int) -> Ints:
    """Trims the weight shifts that open and close a bout, and drops bouts that are too short."""
    if not len(at):
        return at
    kept = []
    cuts = np.flatnonzero(np.diff(at) > LONGEST_STEP_S * RATE_HZ) + 1
    for bout, shares in zip(np.split(at, cuts), np.split(share, cuts), strict=True):
        begun = np.logical_or.accumulate(shares > _OPENS_BOUT)
        unfinished = np.logical_or.accumulate(shares[::-1] > _CLOSES_BOUT)[::-1]
        if (begun & unfinished).sum() >= fewest_steps:
            kept.append(bout[begun & unfinished])
    return np.concatenate([at[:0], *kept])


def landing_sides(trunk: Trunk, at: Ints) -> NDArray[np.str_]:
    """The body is pushed towards the landing foot before it lands, and away from it after."""
    half = np.arange(round(0.1 * RATE_HZ), round(0.4 * RATE_HZ))
    sway = windows(trunk.leftward_mps2, at, -half) - windows(trunk.leftward_mps2, at, half)
    roll = windows(trunk.roll_radps, at, np.arange(round(0.15 * RATE_HZ)))
    alternation = (-1.0) ** np.arange(len(at))
    votes = np.zeros(len(at))
    for cue, weight in ((sway.mean(axis=1), 1.0), (roll.mean(axis=1), 0.5)):
        votes += weight * np.tanh(cue / (np.median(np.abs(cue)) + TINY)) * alternation
    # Feet alternate, so the neighbours within a bout vote too.
    bout = run_numbers(at, LONGEST_STEP_S * RATE_HZ)
    pooled = votes.copy()
    for distance, weight in ((1, 0.7), (2, 0.4)):
        linked = weight * (bout[distance:] == bout[:-distance])
        pooled[distance:] += linked * votes[:-distance]
        pooled[:-distance] += linked * votes[distance:]
    leftness = pooled * alternation
    return np.where(leftness > 0, "left", np.where(leftness < 0, "right", ""))
