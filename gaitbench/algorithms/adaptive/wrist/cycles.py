"""The cycles of a wrist's bounce, and what tells those of walking from a hand at work."""

from collections.abc import Iterator

import numpy as np

from gaitbench.algorithms.adaptive.rhythm import BLOCK_S, RATE_HZ, Carrier
from gaitbench.algorithms.adaptive.spikes import without_spikes
from gaitbench.algorithms.adaptive.step_model import QUIET_MPS2, Events, local_rms
from gaitbench.algorithms.adaptive.stride_rhythm import crests, held_hz, stride_rhythm
from gaitbench.model import GRAVITY_MPS2, Floats, Ints, Stream
from gaitbench.signals.filters import lowpass
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import detrend, dot, norm, slope, smooth, smooth_at, unit, windows

_LEAST_REGULARITY = 0.35
_STEP_RATES_HZ, _USUAL_STEP_HZ = (0.7, 3.4), 1.7
_SLOWER_THAN_TREMOR_HZ = 3.5
_STILL_MPS2 = 0.05


def find_cycles(stream: Stream) -> Iterator[Events]:
    """For each stretch between gaps."""
    stream = without_spikes(stream)
    for time_s, values in even_pieces(stream, ("acc",), rate_hz=RATE_HZ, grid_s=BLOCK_S):
        yield _cycles(time_s[0], np.ascontiguousarray(values.T))


def _cycles(start_s: float, acc_mps2: Floats) -> Events:
    bounce_mps2 = detrend(norm(acc_mps2), 0.6 * RATE_HZ)
    slow = detrend(np.vstack([acc_mps2, bounce_mps2]), 0.4 * RATE_HZ)
    slow = lowpass(slow.T, cutoff_hz=_SLOWER_THAN_TREMOR_HZ, rate_hz=RATE_HZ).T
    evened, evened_bounce = _evened(slow[:3]), _evened(slow[3:])
    rhythm = stride_rhythm(np.vstack([evened, evened_bounce]), evened_bounce[0], step_ratio=2)
    slowest_hz, fastest_hz = _STEP_RATES_HZ
    regular = rhythm.regularity > _LEAST_REGULARITY
    regular &= (rhythm.step_hz > slowest_hz) & (rhythm.step_hz < fastest_hz)
    step_hz = (
        held_hz(rhythm.step_hz, regular) if regular.any() else np.full(len(regular), _USUAL_STEP_HZ)
    )
    amplitude, places = crests(evened_bounce[0], step_hz)
    at = np.rint(places).astype(np.intp)
    moving = windows(bounce_mps2, at, np.arange(-10, 11)).std(axis=1) > _STILL_MPS2
    places, at = places[moving], at[moving]
    cues = [
        *(step_hz[at], rhythm.step_hz[at] / step_hz[at], rhythm.regularity[at], amplitude[at]),
        *_movement_cues(acc_mps2, bounce_mps2, step_hz, at),
    ]
    return Events(start_s + places / RATE_HZ, 1 / step_hz[at], np.array(cues).T)


def _evened(motion: Floats) -> Floats:
    """A knock or a gesture must not outweigh the steps around it."""
    size = np.sqrt(smooth(dot(motion, motion), 0.5 * RATE_HZ).clip(0)) + _STILL_MPS2
    return np.asarray(unit(motion) * np.tanh(norm(motion) / size / 2))


def _movement_cues(
    acc_mps2: Floats, bounce_mps2: Floats, step_hz: Floats, at: Ints
) -> list[Floats]:
    """Walking lifts a wrist smoothly at each step, and swings it at each stride."""
    gravity = smooth(acc_mps2, 0.5 * RATE_HZ)
    up, motion = unit(gravity), acc_mps2 - gravity
    upward = dot(motion, up)
    level, jolts = motion - upward * up, norm(detrend(motion, 0.06 * RATE_HZ))
    turning, size = norm(slope(up)) * RATE_HZ, norm(motion)
    signals = np.array([upward, bounce_mps2, size, jolts])
    cues: list[Floats] = []
    for sigma in (0.4 * RATE_HZ, 1.5 * RATE_HZ):
        vertical, bounce, whole, jolting = local_rms(signals, at, sigma)
        cues += [np.log(vertical), vertical / whole, bounce / whole, jolting / whole]
        cues.append(smooth_at(turning, at, sigma))
    vertical, bounce, whole = local_rms(signals[:3], at, RATE_HZ)
    rows = np.concatenate([signals[:2], level])
    tones = np.array([Carrier(k * step_hz).amplitudes_at(rows, at, RATE_HZ) for k in (0.5, 1, 2)])
    swing, shake = (norm(tone[2:]) / whole for tone in tones[:2])
    envelope = np.sqrt(smooth(upward**2, 0.4 * RATE_HZ).clip(0)) + QUIET_MPS2
    around = windows(envelope, at, np.array([-60, -25, 25, 60]))
    return [
        *(*cues, *(tones[:, 0] / vertical), *(tones[:, 1] / bounce), swing, shake),
        *(around.T / envelope[at]),
        local_rms(size**2, at, RATE_HZ) / whole**2,  # claps are peaks
        smooth_at(upward * upward * upward, at, RATE_HZ) / vertical**3,
        smooth_at(norm(acc_mps2), at, RATE_HZ) / GRAVITY_MPS2
        - norm(smooth_at(acc_mps2, at, RATE_HZ)) / GRAVITY_MPS2,
    ]
