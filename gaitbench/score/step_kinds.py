"""Classifies each true step, such as 'in turns', and counts an algorithm's errors for each kind."""

from typing import NamedTuple

import numpy as np

from gaitbench.model import LONGEST_STEP_S, Bools, Floats, Ints, Truth, inside
from gaitbench.model.events import NO_STEPS
from gaitbench.score.matched import Matched, Pairs

# A step belongs to the first kind that applies to it.
KINDS = ("in freezes", "in turns", "on stairs", "in jogging", "at starts and stops", "elsewhere")
_LABELS = (("fog",), ("upstairs", "downstairs", "stairs"), ("jogging",))
JUST_BEFORE_S = 0.01  # an episode begins at the heel strike before its first step
_SEEN_STILL_S = 1.0  # the scored time that must lie beyond a bout, to be sure of its end


class BoutPlaces(NamedTuple):
    """Each true step's position in its bout, from 1. NaN if the bout may go beyond scored time."""

    from_start: Floats
    from_end: Floats
    follows: Bools  # whether an earlier step is in the same bout


def bout_places(truth: Truth) -> BoutPlaces:
    """A bout ends at a rest, or where the next step comes too late."""
    times_s = (truth.steps or NO_STEPS).heel_strike_s
    follows = np.diff(times_s, prepend=-np.inf) <= LONGEST_STEP_S
    rests = truth.labelled("standing", "sitting", "lying")
    follows[1:] &= ~inside((times_s[1:] + times_s[:-1]) / 2, rests)
    rows, bouts, firsts = np.arange(len(times_s)), (~follows).cumsum() - 1, np.flatnonzero(~follows)
    first, last = firsts[bouts], np.append(firsts[1:], len(rows))[bouts] - 1
    return BoutPlaces(
        np.where(truth.is_scored(times_s[first] - _SEEN_STILL_S), rows - first + 1, np.nan),
        np.where(truth.is_scored(times_s[last] + _SEEN_STILL_S), last - rows + 1, np.nan),
        follows,
    )


def step_kinds(truth: Truth, turning: Bools) -> Ints:
    """Each true step's index in `KINDS`."""
    before_s, places = (truth.steps or NO_STEPS).heel_strike_s - JUST_BEFORE_S, bout_places(truth)
    frozen, on_stairs, jogging = (inside(before_s, truth.labelled(*labels)) for labels in _LABELS)
    masks = [frozen, turning, on_stairs, jogging]
    masks += [(places.from_start == 1) | (places.from_end == 1), np.ones(len(before_s), dtype=bool)]
    return np.asarray(np.argmax(masks, axis=0))


def tally_kinds(matched: Matched, kinds: Ints) -> list[list[float]]:
    """Three rows with a column for each kind: true steps, found steps and summed timing error.

    Empty if no steps could be matched. The last row is left out if the truth is too rough for
    timing.
    """
    if not isinstance(pairs := matched.pairs, Pairs) or not len(pairs.true):
        return []
    all_s = (matched.truth.steps or NO_STEPS).heel_strike_s
    found_s = pairs.true_paired.heel_strike_s
    true, found = (kinds[all_s.searchsorted(t_s)] for t_s in (pairs.true.heel_strike_s, found_s))
    rows = [np.bincount(indices, minlength=len(KINDS)) for indices in (true, found)]
    if "heel_strike_mae_ms" not in matched.unjudged:
        errors_ms = 1000 * np.abs(pairs.detected_paired.heel_strike_s - found_s)
        rows.append(np.bincount(found, errors_ms, len(KINDS)))
    return [row.tolist() for row in rows]
