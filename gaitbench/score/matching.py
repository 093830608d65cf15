"""Optimal one-to-one matching of detected events to true ones."""

import numpy as np

from gaitbench.model import SIDES, Floats, Ints, Steps
from gaitbench.model.statistics import median

DEFAULT_TOLERANCE_S = 0.25
_LAGS_S, _MOST_STEPS_WITHIN_A_LAG = (-0.5, 0.75), 6
_ABOUT_AS_COMMON = 0.8
_ROUNDING_S = 1e-9  # an event exactly at the tolerance matches, whatever the clock's origin


def match_events(
    true_s: Floats, detected_s: Floats, *, tolerance_s: float = DEFAULT_TOLERANCE_S
) -> tuple[Ints, Ints]:
    """Indices of the matched pairs in two sorted arrays of times.

    The matching has as many pairs as possible and, among those, the least total timing error.
    """
    true_s, detected_s = np.asarray(true_s), np.asarray(detected_s)
    first = detected_s.searchsorted(true_s - tolerance_s - _ROUNDING_S)
    stop = _first_later(detected_s, true_s + tolerance_s + _ROUNDING_S, start=first)
    candidates = stop - first
    shares = first[1:] < stop[:-1]
    contested = candidates > 1
    contested[1:] |= shares
    contested[:-1] |= shares

    partner = first
    if len(rows := contested.nonzero()[0]):
        partner[rows] = _align(true_s[rows], detected_s, first[rows], stop[rows], tolerance_s)
        candidates[rows] = partner[rows] >= 0
    (matched,) = (candidates > 0).nonzero()
    return matched, partner[matched]


def match_steps(
    true: Steps, detected: Steps, *, by_leg: bool, tolerance_s: float = DEFAULT_TOLERANCE_S
) -> tuple[Ints, Ints]:
    """As `match_events`. With `by_leg`, no step of one leg is paired with one of the other."""
    true_s, detected_s = true.heel_strike_s, detected.heel_strike_s
    if not by_leg:
        return match_events(true_s, detected_s, tolerance_s=tolerance_s)
    partner = np.full(len(true), -1)
    free = np.ones(len(detected), dtype=bool)
    # A step whose side is unknown can be of either leg, and takes what the others leave.
    rounds = [
        *((true.side == side, detected.side == side) for side in SIDES),
        (True, detected.side == ""),
        (true.side == "", detected.side != ""),
    ]
    for true_ones, detected_ones in rounds:
        (rows,), (columns,) = (
            ((partner < 0) & true_ones).nonzero(),
            (free & detected_ones).nonzero(),
        )
        if not (len(rows) and len(columns)):
            continue
        in_rows, in_columns = match_events(
            true_s[rows], detected_s[columns], tolerance_s=tolerance_s
        )
        partner[rows[in_rows]] = columns[in_columns]
        free[columns[in_columns]] = False
    matched = np.flatnonzero(partner >= 0)
    return matched, partner[matched]


def constant_lag_s(true: Steps, detected: Steps, *, by_leg: bool, tolerance_s: float) -> float:
    """The lag that the most detections share, or 0 if none is near a true step."""
    earliest_s, latest_s = _LAGS_S
    first = np.searchsorted(true.heel_strike_s, detected.heel_strike_s - latest_s)
    rows = first[:, None] + np.arange(_MOST_STEPS_WITHIN_A_LAG)
    lags_s = detected.heel_strike_s[:, None] - np.append(true.heel_strike_s, np.inf).take(
        rows, mode="clip"
    )
    near = lags_s >= earliest_s
    if by_leg:
        sides, own = np.append(true.side, "").take(rows, mode="clip"), detected.side[:, None]
        near &= (sides == own) | (sides == "") | (own == "")
    if not len(lags_s := np.sort(lags_s[near])):
        return 0.0
    low, high = (np.searchsorted(lags_s, lags_s + way * tolerance_s / 2) for way in (-1, 1))
    # In a steady walk, a lag that is a whole step longer or shorter is about as common.
    likely = high - low >= _ABOUT_AS_COMMON * (high - low).max()
    nearest_s = lags_s[np.argmin(np.where(likely, np.abs(lags_s - np.mean(_LAGS_S)), np.inf))]
    commonest = np.argmax((high - low + 1) * (np.abs(lags_s - nearest_s) <= tolerance_s / 2))
    return float(median(lags_s[low[commonest] : max(high[commonest], commonest + 1)]))


def _first_later(times_s: Floats, limits_s: Floats, *, start: Ints) -> Ints:
    """As a search from the right, given that it mostly ends at `start` or one after."""
    ended_s = np.concatenate([times_s, [np.nan]])
    found = start + (ended_s[start] <= limits_s)
    (further,) = (ended_s[found] <= limits_s).nonzero()
    found[further] = times_s.searchsorted(limits_s[further], side="right")
    return found


def _align(
    true_s: Floats, detected_s: Floats, first: Ints, stop: Ints, tolerance_s: float
) -> list[int]:
    """Each true event's partner, or -1, by a banded sequence alignment.

    Two crossing pairs can always be uncrossed at no cost, so some best matching keeps the order.
    """
    # Every pair earns 1, less so little for its error that no sum of errors outweighs a pair.
    cost_per_s = 1 / ((tolerance_s + _ROUNDING_S) * (len(true_s) + 1))
    pairs: list[tuple[int, int, int]] = []  # true event, detection, the pair before it
    # By number of detections used beyond `skipped`: the best earnings and their last pair.
    best, skipped = [(0.0, -1)], 0
    shares = np.concatenate([[False], first[1:] < stop[:-1], [False]])
    two_of_its_own = (stop - first == 2) & ~shares[:-1] & ~shares[1:]
    bands = zip(*(part.tolist() for part in (true_s, first, stop, two_of_its_own)), strict=True)
    for row, (time_s, low, high, simple) in enumerate(bands):
        if simple:  # by far the commonest contest, settled as below in half the time
            earned, before = best[-1]
            early = earned + 1 - abs(detected_s.item(low) - time_s) * cost_per_s
            late = earned + 1 - abs(detected_s.item(low + 1) - time_s) * cost_per_s
            best = [(late if late > early else early, len(pairs))]
            pairs.append((row, low + (late > early), before))
            continue
        earlier, final = iter(best[low - skipped :]), best[-1]
        leader = without_row = next(earlier, final)
        best, skipped = [leader], low
        for column in range(low, high):
            earnings = without_row[0] + 1 - abs(detected_s.item(column) - time_s) * cost_per_s
            before, without_row = without_row[1], next(earlier, final)
            if without_row > leader:
                leader = without_row
            if earnings > leader[0]:
                leader = (earnings, len(pairs))
                pairs.append((row, column, before))
            best.append(leader)
    partner, last = [-1] * len(true_s), best[-1][1]
    while last >= 0:
        row, partner[row], last = pairs[last]
    return partner
