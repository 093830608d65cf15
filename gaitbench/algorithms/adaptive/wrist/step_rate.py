"""The step rate at a wrist, which bounces once a step and swings once a stride."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitbench.algorithms.adaptive.rhythm import BLOCK, RATE_HZ, autocorrelation
from gaitbench.model import Floats
from gaitbench.signals.filters import lowpass
from gaitbench.signals.series import coarse_at, detrend, dot, norm, smooth, unit

_STRIDES = np.arange(round(0.56 * RATE_HZ), round(3 * RATE_HZ) + 1)  # in samples
_LAGS = np.arange(_STRIDES[0] // 2, _STRIDES[-1] + 1)
STEP_RATES_HZ = 2 * RATE_HZ / _STRIDES
USUAL_STEP_HZ = 1.7
_LOG_RATES = np.log(STEP_RATES_HZ / USUAL_STEP_HZ)[:, None]
_MEMORY_S = 1.6
_SLOWER_THAN_TREMOR_HZ = 3.5
STILL_MPS2 = 0.05


@dataclass(frozen=True)
class Swing:
    """Each of `repeats` has the shape (step rates, blocks).

    They are the correlations of the vertical motion with itself one step and two steps away, and
    then those of the horizontal motion.
    """

    bounce: Floats
    repeats: tuple[Floats, Floats, Floats, Floats]
    log_size: Floats

    def rate_cues(self) -> list[Floats]:
        """The last three let the weights say which rates are usual for so vigorous a movement."""
        return [*self.repeats, _LOG_RATES, _LOG_RATES**2, _LOG_RATES * self.log_size]

    def likeliest(self, weights: Sequence[float]) -> tuple[Floats, Floats]:
        """For each block, the step rate with the best weighted sum of cues, and its `repeats`."""
        scores = np.zeros(self.repeats[0].shape)
        for weight, cue in zip(weights, self.rate_cues(), strict=True):
            scores += weight * cue
        rows, blocks = scores.argmax(axis=0), np.arange(len(self.log_size))
        return STEP_RATES_HZ[rows], np.array([own[rows, blocks] for own in self.repeats])


def wrist_swing(acc_mps2: Floats, up: Floats) -> Swing:
    slow = detrend(acc_mps2, 0.4 * RATE_HZ)
    slow = lowpass(slow.T, cutoff_hz=_SLOWER_THAN_TREMOR_HZ, rate_hz=RATE_HZ).T
    upward = dot(slow, up)
    bounce, level = _evened(upward[None]), _evened(slow - upward * up)
    repeats = _step_and_stride_away(bounce) + _step_and_stride_away(level)
    middles = BLOCK * np.arange(repeats[0].shape[1]) + BLOCK // 2
    power = coarse_at(dot(slow, slow), middles, _MEMORY_S * RATE_HZ)
    return Swing(bounce[0], repeats, np.log(power + STILL_MPS2**2) / 2)


def _step_and_stride_away(motion: Floats) -> tuple[Floats, Floats]:
    by_lag = autocorrelation(motion, _LAGS, memory_s=_MEMORY_S)
    shorter, longer = (by_lag[(_STRIDES + odd) // 2 - _LAGS[0]] for odd in (0, 1))
    return (shorter + longer) / 2, by_lag[_STRIDES[0] - _LAGS[0] :]


def _evened(motion: Floats) -> Floats:
    """A knock or a gesture must not outweigh the steps around it."""
    size = np.sqrt(smooth(dot(motion, motion), 0.5 * RATE_HZ).clip(0)) + STILL_MPS2
    return np.asarray(unit(motion) * np.tanh(norm(motion) / size / 2))
