"""The step rate at a wrist, which bounces once a step and swings once a stride."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitbench.algorithms.adaptive.rhythm import BLOCK, RATE_HZ, autocorrelation
from gaitbench.model import Floats
from gaitbench.signals.filters import lowpass
from gaitbench.signals.series import coarse_at, detrend, dot, norm, smooth, unit_vectors

_STRIDES = np.arange(round(0.56 * RATE_HZ), round(3 * RATE_HZ) + 1)  # in samples
_LAGS = np.arange(_STRIDES[0] // 2, _STRIDES[-1] + 1)
STEP_RATES_HZ = 2 * RATE_HZ / _STRIDES
USUAL_STEP_HZ = 1.7
_LOG_RATES = np.log(STEP_RATES_HZ / USUAL_STEP_HZ)[:, None]
_MEMORY_S = 1.6
_TREMOR_CUTOFF_HZ = 3.5
STILL_MPS2 = 0.05


@dataclass(frozen=True)
class Swing:
    """The periodicity of a wrist's motion. Each of `correlations` has shape (step rates, blocks).

    They are the autocorrelations of the vertical motion at lags of one and two steps, and then
    those of the horizontal motion.
    """

    bounce: Floats
    correlations: tuple[Floats, Floats, Floats, Floats]
    log_size: Floats

    def rate_cues(self) -> list[Floats]:
        """Each rate's features. The last three express which rates are usual at an amplitude."""
        return [*self.correlations, _LOG_RATES, _LOG_RATES**2, _LOG_RATES * self.log_size]

    def likeliest(self, weights: Sequence[float]) -> tuple[Floats, Floats]:
        """For each block, the step rate with the highest weighted score, and its correlations."""
        scores = np.zeros(self.correlations[0].shape)
        for weight, feature in zip(weights, self.rate_cues(), strict=True):
            scores += weight * feature
        rows, blocks = scores.argmax(axis=0), np.arange(len(self.log_size))
        return STEP_RATES_HZ[rows], np.array([part[rows, blocks] for part in self.correlations])


def wrist_swing(acc_mps2: Floats, up: Floats) -> Swing:
    slow = detrend(acc_mps2, 0.4 * RATE_HZ)
    slow = lowpass(slow.T, cutoff_hz=_TREMOR_CUTOFF_HZ, rate_hz=RATE_HZ).T
    upward = dot(slow, up)
    bounce, level = _compressed(upward[None]), _compressed(slow - upward * up)
    correlations = _step_and_stride_correlations(bounce) + _step_and_stride_correlations(level)
    middles = BLOCK * np.arange(correlations[0].shape[1]) + BLOCK // 2
    power = coarse_at(dot(slow, slow), middles, _MEMORY_S * RATE_HZ)
    return Swing(bounce[0], correlations, np.log(power + STILL_MPS2**2) / 2)


def _step_and_stride_correlations(motion: Floats) -> tuple[Floats, Floats]:
    by_lag = autocorrelation(motion, _LAGS, memory_s=_MEMORY_S)
    shorter, longer = (by_lag[(_STRIDES + odd) // 2 - _LAGS[0]] for odd in (0, 1))
    return (shorter + longer) / 2, by_lag[_STRIDES[0] - _LAGS[0] :]


def _compressed(motion: Floats) -> Floats:
    """Compresses the amplitude, so that a knock or gesture does not outweigh nearby steps."""
    size = np.sqrt(smooth(dot(motion, motion), 0.5 * RATE_HZ).clip(0)) + STILL_MPS2
    return np.asarray(unit_vectors(motion) * np.tanh(norm(motion) / size / 2))
