"""Where each true step falls in the walk, and how an algorithm does on each kind of step."""

from typing import NamedTuple

import numpy as np

from gaitbench.model import LONGEST_STEP_S, Bools, Floats, Ints, Truth, inside
from gaitbench.model.events import NO_STEPS
from gaitbench.score.matched import Matched, Pairs

# A step is of the first kind that fits it.
KINDS = ("in freezes", "in turns", "on stairs", "in jogging", "at starts and stops", "elsewhere")
_LABELS = (("fog",), ("upstairs", "downstairs", "stairs"), ("jogging",))
JUST_BEFORE_S = 0.01  # an episode begins at the heel strike before its first step
_SEEN_STILL_S = 1.0


class BoutPlaces(NamedTuple):
    """For each true step, counted from 1. NaN where the bout may go on beyond scored time."""

    from_start: Floats
    from_end: Floats
    follows: Bools  # another step of its bout


def bout_places(truth: Truth) -> BoutPlaces:
    """A bout ends at a rest, or where no step follows in time."""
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
    """For each true step, its place among the `KINDS`."""
    before_s, places = (truth.steps or NO_STEPS).heel_strike_s - JUST_BEFORE_S, bout_places(truth)
    frozen, on_stairs, jogging = (inside(before_s, truth.labelled(*own)) for own in _LABELS)
    fits = [frozen, turning, on_stairs, jogging]
    fits += [(places.from_start == 1) | (places.from_end == 1), np.ones(len(before_s), dtype=bool)]
    return np.asarray(np.argmax(fits, axis=0))


def tally_kinds(matched: Matched, kinds: Ints) -> list[list[float]]:
    """Rows of true steps, found ones, and their summed timing error, with a column for each kind.

    Empty if no steps were paired. The error is left out if the truth cannot judge it.
    """
    if not isinstance(pairs := matched.pairs, Pairs) or not len(pairs.true):
        return []
    all_s = (matched.truth.steps or NO_STEPS).heel_strike_s
    found_s = pairs.true_paired.heel_strike_s
    true, found = (kinds[all_s.searchsorted(own)] for own in (pairs.true.heel_strike_s, found_s))
    rows = [np.bincount(own, minlength=len(KINDS)) for own in (true, found)]
    if "heel_strike_mae_ms" not in matched.unjudged:
        errors_ms = 1000 * np.abs(pairs.detected_paired.heel_strike_s - found_s)
        rows.append(np.bincount(found, errors_ms, len(KINDS)))
    return [row.tolist() for row in rows]
