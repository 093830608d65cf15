"""Finds the steps in the trunk's motion, and the foot that takes each."""

import numpy as np
from numpy.typing import NDArray

from gaitbench.algorithms.adaptive.step_model import in_bouts
from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk
from gaitbench.algorithms.adaptive.waist.pulses import Pulses
from gaitbench.model import LONGEST_STEP_S, Floats, Ints
from gaitbench.model.statistics import median
from gaitbench.signals.series import TINY, run_numbers, slope, windows

_LIKELY, _MIN_BOUT_PROBABILITY, _CERTAIN = 0.35, 0.8, 0.95
_MIN_REGULARITY = 0.3
_MIN_NEIGHBOUR_SPAN = 1.4  # step times between its two neighbours
_SWAY_AT_STEPS = np.linspace(0.2, 0.8, 12)


def choose_landings(
    pulses: Pulses, probabilities: Floats, *, least_bounce_mps2: float, min_steps: int
) -> Ints:
    """The samples at which the trunk takes up each step's load, shortly after heel strike."""
    rows = _in_rhythm(pulses, probabilities, np.flatnonzero(probabilities > _LIKELY))
    clear = probabilities[rows] * (pulses.bounce_mps2[rows] > least_bounce_mps2)
    kept = in_bouts(pulses.time_s[rows], clear, min_steps=min_steps, min_mean=_MIN_BOUT_PROBABILITY)
    return np.asarray(pulses.at[rows[kept]])


def _in_rhythm(pulses: Pulses, probabilities: Floats, rows: Ints) -> Ints:
    """Drops uncertain pulses that are too close together for a regular rhythm, weakest first."""
    uncertain = (pulses.regularity > _MIN_REGULARITY) & (probabilities < _CERTAIN)
    while True:
        neighbours_s = np.concatenate([[-np.inf], pulses.time_s[rows], [np.inf]])
        crowded = neighbours_s[2:] - neighbours_s[:-2] < _MIN_NEIGHBOUR_SPAN * pulses.step_s[rows]
        rank = np.full(len(rows) + 2, np.inf)
        np.copyto(rank[1:-1], probabilities[rows], where=crowded & uncertain[rows])
        weakest = (rank[1:-1] < rank[:-2]) & (rank[1:-1] <= rank[2:])
        if not weakest.any():
            return rows
        rows = rows[~weakest]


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
