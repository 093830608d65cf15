"""Finds the clock shift at which a reference's steps best match those found in the signals."""

import math
from typing import NamedTuple

import numpy as np

from gaitbench.model import Episode, Floats, Steps

_RATE_HZ = 200.0
_LONGEST_COMPARED_S = 600.0  # over a longer time, two clocks drift apart
# The wide kernel finds roughly matching steps. The narrow one tells one stride from the next.
_WIDTHS_S = (0.06, 0.015)
_MARGIN_S = 0.3
_STEPS_IN_A_BREAK = 1.75
SIDE_WEIGHT = 0.3
_MOST_PEAKS, _MOST_STEPS_WEIGHED = 200, 200
_SPREADS_S = (0.01, 0.02, 0.04, 0.08)  # of a detector's timing errors
_MISSED_SHARE, _WRONG_SIDE_SHARE, _USUAL_STEP_S = 0.1, 0.2, 0.55
_SAME_SHIFT_S, _FARTHEST_CENTRING_S = 0.2, 0.05
DECISIVE_LOG_ODDS = 5.0  # a natural logarithm: about 150 to 1


class ShiftScores(NamedTuple):
    """For each shift, roughly how many steps coincide, and how many more agree in side than not."""

    shift_s: Floats
    steps: Floats
    sides: Floats


def shift_scores(reference: Steps, detected: Steps, *, within_s: float = np.inf) -> ShiftScores:
    """Cross-correlates two non-empty tables of steps. A shift is added to the reference's times."""
    first_s = reference.heel_strike_s[0]
    reference = reference.take(reference.heel_strike_s < first_s + _LONGEST_COMPARED_S)
    near = np.abs(detected.heel_strike_s - first_s) < within_s + _LONGEST_COMPARED_S
    detected = detected.take(near) if near.any() else detected.take(slice(1))
    counts, sides = _impulse_trains(reference)
    detected_counts, detected_sides = _impulse_trains(detected)
    lags = np.arange(1 - len(counts), len(detected_counts))
    size = 1 << (len(lags) - 1).bit_length()

    def overlap(first: Floats, second: Floats, *widths_s: float) -> Floats:
        """Their correlation, with each pair of steps smoothed by Gaussians of these widths."""
        pairs = np.fft.rfft(second, size) * np.fft.rfft(first, size).conj()
        sigmas = np.array(widths_s)[:, None] * _RATE_HZ
        kernels = sigmas * np.exp(-2 * (np.pi * sigmas * np.fft.rfftfreq(size)) ** 2)
        return np.fft.irfft(pairs * kernels.mean(axis=0) * math.sqrt(2 * math.pi), size)[lags]

    return ShiftScores(
        lags / _RATE_HZ + detected.heel_strike_s[0] - first_s,
        overlap(counts, detected_counts, *_WIDTHS_S),
        overlap(sides, detected_sides, _WIDTHS_S[0]),
    )


def best_shifts_s(reference: Steps, detected: Steps, *, within_s: float = np.inf) -> list[float]:
    """The most likely shift, followed by the others that the steps do not rule out."""
    shifts_s = peaks_s(shift_scores(reference, detected, within_s=within_s))
    odds = log_likelihoods(reference, detected, shifts_s)
    plausible = np.count_nonzero(odds > odds.max() - DECISIVE_LOG_ODDS)
    best_s: list[float] = []
    for index in np.argsort(-odds, kind="stable")[:plausible]:
        if all(abs(shifts_s[index] - other_s) > _SAME_SHIFT_S for other_s in best_s):
            best_s.append(float(shifts_s[index]))
    return best_s


def peaks_s(fitted: ShiftScores, *, within_s: float = np.inf) -> Floats:
    """The shifts that fit better than their neighbours, best first."""
    fit = fitted.steps + SIDE_WEIGHT * fitted.sides
    is_peak = (fit >= np.roll(fit, 1)) & (fit > np.roll(fit, -1))
    peaks = np.flatnonzero(is_peak & (np.abs(fitted.shift_s) <= within_s))
    return np.asarray(fitted.shift_s[peaks[np.argsort(-fit[peaks])[:_MOST_PEAKS]]])


def log_likelihoods(reference: Steps, detected: Steps, shifts_s: Floats) -> Floats:
    """The log likelihood ratio of each shift, against steps that are detected at random.

    A true step is either missed, or detected with an error from a Laplace distribution whose centre
    and spread are fitted for each shift. Only uneven steps can tell one stride from the next.
    """
    reference, detected_s = reference.take(slice(_MOST_STEPS_WEIGHED)), detected.heel_strike_s
    moved_s = reference.heel_strike_s + shifts_s[:, None]
    nearest = np.searchsorted((detected_s[1:] + detected_s[:-1]) / 2, moved_s)
    errors_s = detected_s[nearest] - moved_s
    centres_s = np.median(errors_s, axis=1, keepdims=True)
    errors_s = np.abs(errors_s - centres_s.clip(-_FARTHEST_CENTRING_S, _FARTHEST_CENTRING_S))
    agreement = _signs(reference) * _signs(detected)[nearest]
    weights = (1 - _MISSED_SHARE) * _USUAL_STEP_S * (1 + (1 - 2 * _WRONG_SIDE_SHARE) * agreement)
    spreads_s = np.reshape(_SPREADS_S, (-1, 1, 1))
    ratios = _MISSED_SHARE + weights * np.exp(-errors_s / spreads_s) / (2 * spreads_s)
    return np.asarray(np.log(ratios).sum(axis=2).max(axis=0))


def _signs(steps: Steps) -> Floats:
    return np.asarray(1.0 * (steps.side == "left") - (steps.side == "right"))


def _impulse_trains(steps: Steps) -> tuple[Floats, Floats]:
    """Two impulse trains: 1 at each step; and +1 at each left step and −1 at each right one."""
    times_s = steps.heel_strike_s - steps.heel_strike_s[0] + _MARGIN_S
    samples = np.rint(times_s * _RATE_HZ).astype(int)
    size = round((times_s[-1] + _MARGIN_S) * _RATE_HZ)
    counts, sides = np.bincount(samples, minlength=size), np.bincount(samples, _signs(steps), size)
    return counts.astype(float), sides.astype(float)


def covered_stretches(steps: Steps) -> list[Episode]:
    """The runs of steps with none missing, each extended by half a step at both ends."""
    times_s = steps.heel_strike_s
    intervals_s = np.diff(times_s)
    if not intervals_s.any():
        return []
    # The longer of each two successive intervals, because a limp makes them alternate.
    paired_s = np.maximum(intervals_s, np.r_[intervals_s[1:], intervals_s[-1]])
    step_s, longer_s = np.median(intervals_s[intervals_s > 0]), np.median(paired_s)
    half_s = float(min(step_s, np.percentile(intervals_s[intervals_s > 0], 25))) / 2
    cuts = np.flatnonzero(intervals_s > _STEPS_IN_A_BREAK * min(longer_s, 1.3 * step_s)) + 1
    runs = np.split(times_s, cuts)
    return [Episode(float(r[0]) - half_s, float(r[-1]) + half_s, "scored") for r in runs]
