"""`wrist-adaptive`: finds a wrist's step rate, and then which of its cycles are steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from gaitbench.algorithms.adaptive.preprocessing import without_spikes
from gaitbench.algorithms.adaptive.rhythm import (
    BLOCK,
    BLOCK_S,
    RATE_HZ,
    Carrier,
    autocorrelation,
    smoothed_rate_hz,
    step_cycles,
)
from gaitbench.algorithms.adaptive.step_model import (
    QUIET_MPS2,
    Candidates,
    StepModelMethod,
    in_bouts,
    local_rms,
)
from gaitbench.algorithms.adaptive.summary import cadence_spm, short_signal_warnings
from gaitbench.algorithms.base import Placement
from gaitbench.model import (
    GRAVITY_MPS2,
    Estimate,
    Floats,
    Ints,
    NotApplicable,
    Recording,
    Steps,
    Stream,
)
from gaitbench.model.bouts import walking_bouts
from gaitbench.signals.filters import lowpass
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import (
    coarse_at,
    detrend,
    dot,
    norm,
    slope,
    smooth,
    unit_vectors,
    windows,
)

_STRIDES = np.arange(round(0.56 * RATE_HZ), round(3 * RATE_HZ) + 1)  # in samples
_LAGS = np.arange(_STRIDES[0] // 2, _STRIDES[-1] + 1)
STEP_RATES_HZ = 2 * RATE_HZ / _STRIDES
_USUAL_STEP_HZ = 1.7
_LOG_RATES = np.log(STEP_RATES_HZ / _USUAL_STEP_HZ)[:, None]
_MEMORY_S = 1.6
_TREMOR_CUTOFF_HZ = 3.5
_STILL_MPS2 = 0.05
_SLOWEST_RATE_HZ = 9.0
_MIN_BOUT_PROBABILITY = 0.9
_MIN_REGULARITY = 0.35


@dataclass(frozen=True)
class Swing:
    """The periodicity of a wrist's motion. Each of `correlations` has shape (step rates, blocks).

    They are the autocorrelations of the vertical motion at lags of one and two steps, and then
    those of the horizontal motion.
    """

    bounce: Floats
    correlations: tuple[Floats, Floats, Floats, Floats]
    log_size: Floats

    def rate_features(self) -> list[Floats]:
        """Each rate's features. The last three express which rates are usual at an amplitude."""
        return [*self.correlations, _LOG_RATES, _LOG_RATES**2, _LOG_RATES * self.log_size]

    def likeliest(self, weights: Sequence[float]) -> tuple[Floats, Floats]:
        """For each block, the step rate with the highest weighted score, and its correlations."""
        scores = np.zeros(self.correlations[0].shape)
        for weight, feature in zip(weights, self.rate_features(), strict=True):
            scores += weight * feature
        rows, blocks = scores.argmax(axis=0), np.arange(len(self.log_size))
        return STEP_RATES_HZ[rows], np.array([part[rows, blocks] for part in self.correlations])


class WristAdaptive(StepModelMethod):
    """Step count, cadence and walking bouts from the accelerometer of a watch, in any axes.

    This is gaitbench's own method. A wrist rises once per step and swings once per stride. The
    method finds the step rate that fits both, and tracks the vertical cycles. Boosted trees then
    separate walking from manual work, cycling and vehicles. Step times are approximate. The trees
    and the default weights come from scripts/fit_adaptive.py.

    Limits: it needs about 10 Hz, and has been tried on no real patient.

    Attributes:
        threshold: The probability above which a cycle is a step.
        fewest_bout_steps: The fewest consecutive steps that count as walking.
        rate_weights: The weights of the seven features that choose the step rate: four
            autocorrelations, and three that express which rates are usual.
    """

    placements = (Placement("wrist", ("acc",)),)
    outputs = ("step_count", "heel_strike", "cadence", "bouts")
    step_model_path = Path(__file__).with_name("wrist_step_model.json")

    threshold: float = Field(default=0.5, gt=0, lt=1)
    fewest_bout_steps: int = Field(default=4, ge=2, le=100)
    rate_weights: tuple[Annotated[float, Field(ge=-30, le=30)], ...] = Field(
        default=(2.163, 4.025, -1.148, 3.325, -0.535, -6.011, 2.608), min_length=7, max_length=7
    )

    def estimate(self, recording: Recording) -> Estimate:
        if (rate_hz := recording.stream.rate_hz) < _SLOWEST_RATE_HZ:
            raise NotApplicable(f"needs a sample rate of about 10 Hz or more, not {rate_hz:.1f} Hz")
        steps = Steps.join(map(self._steps, find_cycles(recording.stream, self.rate_weights)))
        return Estimate(
            steps=steps,
            cadence_spm=cadence_spm(steps.heel_strike_s),
            episodes=walking_bouts(steps),
            warnings=short_signal_warnings(recording, steps),
        )

    def _steps(self, cycles: Candidates) -> Steps:
        probabilities = self.step_model.probabilities(cycles)
        likely = probabilities > self.threshold
        times_s, probabilities = cycles.time_s[likely], probabilities[likely]
        min_steps = self.fewest_bout_steps
        kept = in_bouts(times_s, probabilities, min_steps=min_steps, min_mean=_MIN_BOUT_PROBABILITY)
        return Steps(times_s[kept])


def stretches(stream: Stream) -> Iterator[tuple[float, Floats, Floats]]:
    """The start, acceleration and gravity of each stretch between gaps."""
    stream = without_spikes(stream)
    for time_s, values in even_pieces(stream, ("acc",), rate_hz=RATE_HZ, grid_s=BLOCK_S):
        acc_mps2 = np.ascontiguousarray(values.T)
        yield time_s[0], acc_mps2, smooth(acc_mps2, 0.5 * RATE_HZ)


def find_cycles(stream: Stream, rate_weights: Sequence[float]) -> Iterator[Candidates]:
    return (_cycles(*stretch, rate_weights) for stretch in stretches(stream))


def _cycles(
    start_s: float, acc_mps2: Floats, gravity_mps2: Floats, rate_weights: Sequence[float]
) -> Candidates:
    up, bounce_mps2 = unit_vectors(gravity_mps2), detrend(norm(acc_mps2), 0.6 * RATE_HZ)
    swing = wrist_swing(acc_mps2, up)
    block_hz, correlations = swing.likeliest(rate_weights)
    block = np.minimum(np.arange(len(bounce_mps2)) // BLOCK, len(block_hz) - 1)
    regular = (correlations[1::2].mean(axis=0) > _MIN_REGULARITY)[block]
    step_hz = np.full(len(block), _USUAL_STEP_HZ)
    if regular.any():
        step_hz = smoothed_rate_hz(block_hz[block], regular)
    amplitude, positions = step_cycles(swing.bounce, step_hz)
    at = np.rint(positions).astype(np.intp)
    moving = windows(bounce_mps2, at, np.arange(-10, 11)).std(axis=1) > _STILL_MPS2
    positions, at = positions[moving], at[moving]
    features = [step_hz[at], block_hz[block[at]] / step_hz[at], *correlations[:, block[at]]]
    features.append(amplitude[at])
    features += _movement_features(acc_mps2, acc_mps2 - gravity_mps2, up, bounce_mps2, step_hz, at)
    return Candidates(start_s + positions / RATE_HZ, 1 / step_hz[at], np.array(features).T)


def _movement_features(
    acc_mps2: Floats, motion: Floats, up: Floats, bounce_mps2: Floats, step_hz: Floats, at: Ints
) -> list[Floats]:
    """Walking lifts a wrist smoothly at each step, and swings it at each stride."""
    upward = dot(motion, up)
    level, impacts = motion - upward * up, norm(detrend(motion, 0.06 * RATE_HZ))
    turning, size = norm(slope(up)) * RATE_HZ, norm(motion)
    signals = np.array([upward, bounce_mps2, size, impacts])
    features: list[Floats] = []
    for sigma in (0.4 * RATE_HZ, 1.5 * RATE_HZ):
        vertical, bounce, total, impact = local_rms(signals, at, sigma)
        features += [np.log(vertical), vertical / total, bounce / total, impact / total]
        features.append(coarse_at(turning, at, sigma))
    vertical, bounce, total = local_rms(signals[:3], at, RATE_HZ)
    rows = np.concatenate([signals[:2], level])
    carriers = (Carrier(k * step_hz) for k in (0.5, 1, 2))
    harmonics = np.array([carrier.amplitudes_at(rows, at, RATE_HZ) for carrier in carriers])
    swing, shake = (norm(harmonic[2:]) / total for harmonic in harmonics[:2])
    envelope = np.sqrt(smooth(upward**2, 0.4 * RATE_HZ).clip(0)) + QUIET_MPS2
    around = windows(envelope, at, np.array([-60, -25, 25, 60]))
    return [
        *(*features, *(harmonics[:, 0] / vertical), *(harmonics[:, 1] / bounce), swing, shake),
        *(around.T / envelope[at]),
        local_rms(size**2, at, RATE_HZ) / total**2,  # high for claps and other brief peaks
        coarse_at(upward * upward * upward, at, RATE_HZ) / vertical**3,
        coarse_at(norm(acc_mps2), at, RATE_HZ) / GRAVITY_MPS2
        - norm(coarse_at(acc_mps2, at, RATE_HZ)) / GRAVITY_MPS2,
    ]


def wrist_swing(acc_mps2: Floats, up: Floats) -> Swing:
    slow = detrend(acc_mps2, 0.4 * RATE_HZ)
    slow = lowpass(slow.T, cutoff_hz=_TREMOR_CUTOFF_HZ, rate_hz=RATE_HZ).T
    upward = dot(slow, up)
    bounce, level = _compressed(upward[None]), _compressed(slow - upward * up)
    correlations = _step_and_stride_correlations(bounce) + _step_and_stride_correlations(level)
    middles = BLOCK * np.arange(correlations[0].shape[1]) + BLOCK // 2
    power = coarse_at(dot(slow, slow), middles, _MEMORY_S * RATE_HZ)
    return Swing(bounce[0], correlations, np.log(power + _STILL_MPS2**2) / 2)


def _step_and_stride_correlations(motion: Floats) -> tuple[Floats, Floats]:
    by_lag = autocorrelation(motion, _LAGS, memory_s=_MEMORY_S)
    shorter, longer = (by_lag[(_STRIDES + odd) // 2 - _LAGS[0]] for odd in (0, 1))
    return (shorter + longer) / 2, by_lag[_STRIDES[0] - _LAGS[0] :]


def _compressed(motion: Floats) -> Floats:
    """Compresses the amplitude, so that a knock or gesture does not outweigh nearby steps."""
    size = np.sqrt(smooth(dot(motion, motion), 0.5 * RATE_HZ).clip(0)) + _STILL_MPS2
    return np.asarray(unit_vectors(motion) * np.tanh(norm(motion) / size / 2))
