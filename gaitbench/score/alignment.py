"""How well a reference's steps fit those seen in the signals, at every shift of its clock."""

import math
from typing import NamedTuple

import numpy as np

from gaitbench.model import Episode, Floats, Steps

_RATE_HZ = 200.0
_LONGEST_COMPARED_S = 600.0  # over more, two clocks drift apart
# The wide one finds steps at all. The narrow one tells one stride from the next.
_WIDTHS_S = (0.06, 0.015)
_MARGIN_S = 0.3
_STEPS_IN_A_BREAK = 1.75
SIDE_WEIGHT, _NEARLY_AS_GOOD = 0.3, 0.93


class Fits(NamedTuple):
    """For each shift, about how many steps coincide, and how many more share a foot than not."""

    shift_s: Floats
    steps: Floats
    sides: Floats


def fits(reference: Steps, seen: Steps, *, within_s: float = np.inf) -> Fits:
    """Both must have steps. A shift is to be added to the reference's times."""
    first_s = reference.heel_strike_s[0]
    reference = reference.take(reference.heel_strike_s < first_s + _LONGEST_COMPARED_S)
    near = np.abs(seen.heel_strike_s - first_s) < within_s + _LONGEST_COMPARED_S
    seen = seen.take(near) if near.any() else seen.take(slice(1))
    (counts, sides), (seen_counts, seen_sides) = _trains(reference), _trains(seen)

    lags = np.arange(1 - len(counts), len(seen_counts))
    size = 1 << (len(lags) - 1).bit_length()

    def overlap(own: Floats, other: Floats, *widths_s: float) -> Floats:
        """Their correlation, with each pair of steps spread into bells of these widths."""
        pairs = np.fft.rfft(other, size) * np.fft.rfft(own, size).conj()
        sigmas = np.array(widths_s)[:, None] * _RATE_HZ
        bells = sigmas * np.exp(-2 * (np.pi * sigmas * np.fft.rfftfreq(size)) ** 2)
        return np.fft.irfft(pairs * bells.mean(axis=0) * math.sqrt(2 * math.pi), size)[lags]

    return Fits(
        lags / _RATE_HZ + seen.heel_strike_s[0] - first_s,
        overlap(counts, seen_counts, *_WIDTHS_S),
        overlap(sides, seen_sides, _WIDTHS_S[0]),
    )


def best_shifts_s(reference: Steps, seen: Steps, *, within_s: float = np.inf) -> list[float]:
    """The shift that fits best, and then any that fit about as well."""
    shift_s, steps, sides = fits(reference, seen, within_s=within_s)
    fit = steps + SIDE_WEIGHT * sides
    peaks = np.flatnonzero((fit >= np.roll(fit, 1)) & (fit > np.roll(fit, -1)))
    good = peaks[fit[peaks] >= _NEARLY_AS_GOOD * fit.max()]
    return [float(shift_s[at]) for at in sorted(good, key=lambda at: -fit[at])]


def _trains(steps: Steps) -> tuple[Floats, Floats]:
    """A sample of 1 at each step; and one of +1 for a left step and −1 for a right."""
    times_s = steps.heel_strike_s - steps.heel_strike_s[0] + _MARGIN_S
    at, size = np.rint(times_s * _RATE_HZ).astype(int), round((times_s[-1] + _MARGIN_S) * _RATE_HZ)
    signs = 1.0 * (steps.side == "left") - (steps.side == "right")
    return 1.0 * np.bincount(at, minlength=size), 1.0 * np.bincount(at, signs, size)


def covered_stretches(steps: Steps) -> list[Episode]:
    """Its runs of steps with none missing, each to halfway towards the steps beyond its ends."""
    times_s = steps.heel_strike_s
    intervals_s = np.diff(times_s)
    if not intervals_s.any():
        return []
    # The longer of two, for a limp.
    paired_s = np.maximum(intervals_s, np.r_[intervals_s[1:], intervals_s[-1]])
    step_s, longer_s = np.median(intervals_s[intervals_s > 0]), np.median(paired_s)
    half_s = float(min(step_s, np.percentile(intervals_s[intervals_s > 0], 25))) / 2
    cuts = np.flatnonzero(intervals_s > _STEPS_IN_A_BREAK * min(longer_s, 1.3 * step_s)) + 1
    runs = np.split(times_s, cuts)
    return [Episode(float(r[0]) - half_s, float(r[-1]) + half_s, "scored") for r in runs]
