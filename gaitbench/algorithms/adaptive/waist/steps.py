"""Finds the steps in the trunk's motion, and the foot that takes each."""

import numpy as np
from numpy.typing import NDArray

from gaitbench.algorithms.adaptive.step_model import in_bouts
from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk
from gaitbench.algorithms.adaptive.waist.pulses import Pulses
from gaitbench.model import LONGEST_STEP_S, Floats, Ints
from gaitbench.model.statistics import median
from gaitbench.signals.series import TINY, run_numbers, slope, windows

_LIKELY, _SURE_OF_A_BOUT, _CERTAIN = 0.35, 0.8, 0.95
_LEAST_REGULARITY = 0.3
_ROOM_FOR_A_STEP = 1.4  # step times between its two neighbours
_SWAY_AT_STEPS = np.linspace(0.2, 0.8, 12)


def choose_landings(
    pulses: Pulses, chances: Floats, *, least_bounce_mps2: float, fewest_steps: int
) -> Ints:
    """The samples at which the trunk takes up each step's load, shortly after heel strike."""
    rows = _in_rhythm(pulses, chances, np.flatnonzero(chances > _LIKELY))
    clear = chances[rows] * (pulses.bounce_mps2[rows] > least_bounce_mps2)
    kept = in_bouts(pulses.time_s[rows], clear, fewest_steps=fewest_steps, sure=_SURE_OF_A_BOUT)
    return np.asarray(pulses.at[rows[kept]])


def _in_rhythm(pulses: Pulses, chances: Floats, rows: Ints) -> Ints:
    """Drops doubtful pulses, the least likely first, where a regular rhythm has no room."""
    doubtful = (pulses.regularity > _LEAST_REGULARITY) & (chances < _CERTAIN)
    while True:
        neighbours_s = np.concatenate([[-np.inf], pulses.time_s[rows], [np.inf]])
        crowded = neighbours_s[2:] - neighbours_s[:-2] < _ROOM_FOR_A_STEP * pulses.step_s[rows]
        rank = np.full(len(rows) + 2, np.inf)
        np.copyto(rank[1:-1], chances[rows], where=crowded & doubtful[rows])
        weakest = (rank[1:-1] < rank[:-2]) & (rank[1:-1] <= rank[2:])
        if not weakest.any():
            return rows
        rows = rows[~weakest]


def landing_sides(trunk: Trunk, at: Ints) -> NDArray[np.str_]:
    """The body is pushed towards the landing foot before it lands, and away from it after."""
    intervals = np.minimum(slope(at), RATE_HZ)[:, None]
    reach = np.rint(_SWAY_AT_STEPS * intervals).astype(np.intp)
    sway = windows(trunk.leftward_mps2, at, -reach) - windows(trunk.leftward_mps2, at, reach)
    roll = windows(trunk.roll_radps, at, np.arange(round(0.15 * RATE_HZ)))
    alternation = 1 - 2 * (np.arange(len(at)) % 2)
    votes = np.zeros(len(at))
    for cue, weight in ((sway.mean(axis=1), 1.0), (roll.mean(axis=1), 0.5)):
        votes += weight * np.tanh(cue / (median(np.abs(cue)) + TINY)) * alternation
    # Feet alternate, so the neighbours within a bout vote too.
    bout = run_numbers(at, LONGEST_STEP_S * RATE_HZ)
    pooled = votes.copy()
    for distance, weight in ((1, 0.7), (2, 0.4)):
        linked = weight * (bout[distance:] == bout[:-distance])
        pooled[distance:] += linked * votes[:-distance]
        pooled[:-distance] += linked * votes[distance:]
    leftness = pooled * alternation
    return np.where(leftness > 0, "left", np.where(leftness < 0, "right", ""))
