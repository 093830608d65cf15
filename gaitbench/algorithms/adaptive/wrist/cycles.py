"""Finds the cycles of a wrist's vertical motion, and the features that identify walking."""

from collections.abc import Iterator, Sequence

import numpy as np

from gaitbench.algorithms.adaptive.preprocessing import without_spikes
from gaitbench.algorithms.adaptive.rhythm import (
    BLOCK,
    BLOCK_S,
    RATE_HZ,
    Carrier,
    smoothed_rate_hz,
    step_cycles,
)
from gaitbench.algorithms.adaptive.step_model import QUIET_MPS2, Events, local_rms
from gaitbench.algorithms.adaptive.wrist.step_rate import STILL_MPS2, USUAL_STEP_HZ, wrist_swing
from gaitbench.model import GRAVITY_MPS2, Floats, Ints, Stream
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

_MIN_REGULARITY = 0.35


def stretches(stream: Stream) -> Iterator[tuple[float, Floats, Floats]]:
    """The start, acceleration and gravity of each stretch between gaps."""
    stream = without_spikes(stream)
    for time_s, values in even_pieces(stream, ("acc",), rate_hz=RATE_HZ, grid_s=BLOCK_S):
        acc_mps2 = np.ascontiguousarray(values.T)
        yield time_s[0], acc_mps2, smooth(acc_mps2, 0.5 * RATE_HZ)


def find_cycles(stream: Stream, rate_weights: Sequence[float]) -> Iterator[Events]:
    return (_cycles(*stretch, rate_weights) for stretch in stretches(stream))


def _cycles(
    start_s: float, acc_mps2: Floats, gravity_mps2: Floats, rate_weights: Sequence[float]
) -> Events:
    up, bounce_mps2 = unit_vectors(gravity_mps2), detrend(norm(acc_mps2), 0.6 * RATE_HZ)
    swing = wrist_swing(acc_mps2, up)
    block_hz, correlations = swing.likeliest(rate_weights)
    block = np.minimum(np.arange(len(bounce_mps2)) // BLOCK, len(block_hz) - 1)
    regular = (correlations[1::2].mean(axis=0) > _MIN_REGULARITY)[block]
    step_hz = (
        smoothed_rate_hz(block_hz[block], regular)
        if regular.any()
        else np.full(len(block), USUAL_STEP_HZ)
    )
    amplitude, positions = step_cycles(swing.bounce, step_hz)
    at = np.rint(positions).astype(np.intp)
    moving = windows(bounce_mps2, at, np.arange(-10, 11)).std(axis=1) > STILL_MPS2
    positions, at = positions[moving], at[moving]
    features = [step_hz[at], block_hz[block[at]] / step_hz[at], *correlations[:, block[at]]]
    features.append(amplitude[at])
    features += _movement_features(acc_mps2, acc_mps2 - gravity_mps2, up, bounce_mps2, step_hz, at)
    return Events(start_s + positions / RATE_HZ, 1 / step_hz[at], np.array(features).T)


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
