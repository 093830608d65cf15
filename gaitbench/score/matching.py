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
    overlaps = first[1:] < stop[:-1]
    ambiguous = candidates > 1
    ambiguous[1:] |= overlaps
    ambiguous[:-1] |= overlaps

    partner = first
    if len(rows := ambiguous.nonzero()[0]):
        partner[rows] = _align(true_s[rows], detected_s, first[rows], stop[rows], tolerance_s)
        candidates[rows] = partner[rows] >= 0
    (matched,) = (candidates > 0).nonzero()
    return matched, partner[matched]


def match_steps(
    true: Steps, detected: Steps, *, by_leg: bool, tolerance_s: float = DEFAULT_TOLERANCE_S
) -> tuple[Ints, Ints]:
    """Like `match_events`. With `by_leg`, a step is never paired with one of the other leg."""
    true_s, detected_s = true.heel_strike_s, detected.heel_strike_s
    if not by_leg:
        return match_events(true_s, detected_s, tolerance_s=tolerance_s)
    partner = np.full(len(true), -1)
    free = np.ones(len(detected), dtype=bool)
    # A step of unknown side can belong to either leg, and is matched after the others.
    rounds = [
        *((true.side == side, detected.side == side) for side in SIDES),
        (True, detected.side == ""),
        (true.side == "", detected.side != ""),
    ]
    for true_mask, detected_mask in rounds:
        (rows,) = ((partner < 0) & true_mask).nonzero()
        (columns,) = (free & detected_mask).nonzero()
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
    """The most common lag of the detections, or 0 if none is near a true step."""
    earliest_s, latest_s = _LAGS_S
    first = np.searchsorted(true.heel_strike_s, detected.heel_strike_s - latest_s)
    rows = first[:, None] + np.arange(_MOST_STEPS_WITHIN_A_LAG)
    nearby_s = np.append(true.heel_strike_s, np.inf).take(rows, mode="clip")
    lags_s = detected.heel_strike_s[:, None] - nearby_s
    near = lags_s >= earliest_s
    if by_leg:
        sides, named = np.append(true.side, "").take(rows, mode="clip"), detected.side[:, None]
        near &= (sides == named) | (sides == "") | (named == "")
    if not len(lags_s := np.sort(lags_s[near])):
        return 0.0
    low, high = (np.searchsorted(lags_s, lags_s + sign * tolerance_s / 2) for sign in (-1, 1))
    # In a steady walk, a lag that is a whole step longer or shorter is about as common.
    likely = high - low >= _ABOUT_AS_COMMON * (high - low).max()
    nearest_s = lags_s[np.argmin(np.where(likely, np.abs(lags_s - np.mean(_LAGS_S)), np.inf))]
    mode = np.argmax((high - low + 1) * (np.abs(lags_s - nearest_s) <= tolerance_s / 2))
    return float(median(lags_s[low[mode] : max(high[mode], mode + 1)]))


def _first_later(times_s: Floats, limits_s: Floats, *, start: Ints) -> Ints:
    """A faster `searchsorted(side="right")`, for results that are mostly `start` or `start + 1`."""
    padded_s = np.concatenate([times_s, [np.nan]])
    found = start + (padded_s[start] <= limits_s)
    (further,) = (padded_s[found] <= limits_s).nonzero()
    found[further] = times_s.searchsorted(limits_s[further], side="right")
    return found


def _align(
    true_s: Floats, detected_s: Floats, first: Ints, stop: Ints, tolerance_s: float
) -> list[int]:
    """The index of each true event's partner, or -1, by a banded sequence alignment.

    Two crossing pairs can always be uncrossed at no cost, so some optimal matching keeps the order.
    """
    # Each pair earns a reward of 1, minus a cost so small that no sum of errors outweighs a pair.
    cost_per_s = 1 / ((tolerance_s + _ROUNDING_S) * (len(true_s) + 1))
    pairs: list[tuple[int, int, int]] = []  # true event, detection, the pair before it
    # `best[k]` is the highest reward, and its last pair, using the first `skipped + k` detections.
    best, skipped = [(0.0, -1)], 0
    overlaps = np.concatenate([[False], first[1:] < stop[:-1], [False]])
    has_two_unshared = (stop - first == 2) & ~overlaps[:-1] & ~overlaps[1:]
    bands = zip(*(part.tolist() for part in (true_s, first, stop, has_two_unshared)), strict=True)
    for row, (time_s, low, high, simple) in enumerate(bands):
        if simple:  # by far the most common case; the same result as below, in half the time
            reward, before = best[-1]
            early = reward + 1 - abs(detected_s.item(low) - time_s) * cost_per_s
            late = reward + 1 - abs(detected_s.item(low + 1) - time_s) * cost_per_s
            best = [(late if late > early else early, len(pairs))]
            pairs.append((row, low + (late > early), before))
            continue
        earlier, final = iter(best[low - skipped :]), best[-1]
        best_so_far = without_row = next(earlier, final)
        best, skipped = [best_so_far], low
        for column in range(low, high):
            new_reward = without_row[0] + 1 - abs(detected_s.item(column) - time_s) * cost_per_s
            before, without_row = without_row[1], next(earlier, final)
            if without_row > best_so_far:
                best_so_far = without_row
            if new_reward > best_so_far[0]:
                best_so_far = (new_reward, len(pairs))
                pairs.append((row, column, before))
            best.append(best_so_far)
    partner, last = [-1] * len(true_s), best[-1][1]
    while last >= 0:
        row, partner[row], last = pairs[last]
    return partner
