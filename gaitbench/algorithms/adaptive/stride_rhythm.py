"""The step rate, moment by moment, from how an accelerometer's signal repeats itself."""

from dataclasses import dataclass

import numpy as np
import scipy

from gaitbench.algorithms.adaptive.rhythm import (
    BLOCK,
    RATE_HZ,
    Carrier,
    autocorrelation,
    first_good_peak,
)
from gaitbench.model import Bools, Floats
from gaitbench.signals.series import detrend

_LAGS = np.arange(round(0.3 * RATE_HZ), round(3.2 * RATE_HZ), 2)
_ONCE_OVER_TWICE = 1.2
_CREST_LAG_CYCLES = 0.12  # by which the bounce's crest follows heel strike
_SHORTEST_STRIDE_S, _LONGEST_MISTAKEN_STEP_S = 0.55, 1.0


@dataclass(frozen=True)
class Rhythm:
    """One value a sample. `regularity` is the correlation with a stride earlier or later."""

    step_hz: Floats
    regularity: Floats
    bounces_once: Bools  # in each repeat


def stride_rhythm(smoothed_mps2: Floats, bounce_mps2: Floats) -> Rhythm:
    """A limb repeats itself once a stride, however unlike the two steps look from it."""
    correlation = autocorrelation(detrend(smoothed_mps2, 0.6 * RATE_HZ), _LAGS, memory_s=1.2)
    row, height = first_good_peak(correlation, nearly_best=0.7)
    column, period = np.arange(len(row)), _LAGS[row]
    centres = BLOCK * column + (BLOCK - 1) / 2
    samples = np.arange(len(bounce_mps2))
    repeat_hz = RATE_HZ / period[np.minimum(samples // BLOCK, len(period) - 1)]
    regularity = np.interp(samples, centres, height)
    # Near the midline both steps look alike; the bounce then has the repeat's own frequency.
    once, twice = (Carrier(k * repeat_hz).amplitude(bounce_mps2, RATE_HZ) for k in (1, 2))
    bounces_once = once > _ONCE_OVER_TWICE * twice
    one_step = bounces_once & (repeat_hz > 1 / _LONGEST_MISTAKEN_STEP_S)
    one_step |= repeat_hz > 1 / _SHORTEST_STRIDE_S
    return Rhythm(np.where(one_step, 1, 2) * repeat_hz, regularity, bounces_once)


def held_hz(step_hz: Floats, regular: Bools) -> Floats:
    """The rate without stray values, carried across the moments when it cannot be measured."""
    steady_hz = scipy.ndimage.median_filter(step_hz[regular], round(3 * RATE_HZ), mode="mirror")
    return np.asarray(np.interp(np.arange(len(step_hz)), np.flatnonzero(regular), steady_hz))


def crests(bounce_mps2: Floats, step_hz: Floats) -> tuple[Floats, Floats]:
    """The bounce's amplitude at this rate, and each cycle's heel strike in fractional samples."""
    amplitude_mps2, cycles = Carrier(step_hz).tone(bounce_mps2, 0.5 * RATE_HZ)
    cycles = np.maximum.accumulate(cycles) + _CREST_LAG_CYCLES
    whole = np.arange(np.ceil(cycles[0]), cycles[-1])
    return amplitude_mps2, np.interp(whole, cycles, np.arange(len(cycles)))
