"""Finds pulses in the trunk's motion, computes their features, and chooses the landings."""

from dataclasses import dataclass

import numpy as np

from gaitbench.algorithms.adaptive import rhythm
from gaitbench.algorithms.adaptive.step_model import QUIET_MPS2, Candidates, in_bouts, local_rms
from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk
from gaitbench.model import Floats, Ints
from gaitbench.model.statistics import median
from gaitbench.signals.peaks import local_peaks, prominences, spaced_peaks
from gaitbench.signals.series import (
    coarse_at,
    detrend,
    dot,
    nearby_max,
    norm,
    slope,
    smooth,
    windows,
)

_BRAKING_WEIGHT_S = 0.15
_JERK_WEIGHT_S = 0.07
_TURNING_WEIGHT_MPS = 2.5  # 1 rad/s of rotation counts as this many m/s² of sway
_SHORTEST_STEP_S = 0.2
_MIN_PROMINENCE_MPS2 = 0.08
_STEP_LAGS = np.arange(round(0.2 * rhythm.RATE_HZ), round(1.75 * rhythm.RATE_HZ))
_LAGS = np.union1d(_STEP_LAGS, 2 * _STEP_LAGS)
_TWO_STEPS = _LAGS.searchsorted(2 * _STEP_LAGS)
_AROUND = round(0.4 * RATE_HZ)
_SHAPE_AT = np.rint(np.array([-0.3, -0.16, -0.06, 0.06, 0.16, 0.3]) * RATE_HZ).astype(int)
_LEVEL_AT = np.rint(np.array([0, -2.5, -1.2, 1.2, 2.5]) * RATE_HZ).astype(int)
_SWAY_AT_STEPS = np.linspace(0.1, 0.6, 6)
_NEIGHBOURS = np.outer((-1, 1), np.arange(1, 7))[..., None]  # the pulses before, and those after
_MAX_NEIGHBOUR_S = 3.0
_DECIMATION = 5  # the tilt changes slowly

_LIKELY, _MIN_BOUT_PROBABILITY, _CERTAIN = 0.35, 0.8, 0.95
_MIN_REGULARITY = 0.3
_MIN_NEIGHBOUR_SPAN = 1.4  # step times between its two neighbours


@dataclass(frozen=True)
class Pulses(Candidates):
    """Candidate landings. `regularity` is the autocorrelation at a lag of one stride."""

    at: Ints
    strength: Floats
    regularity: Floats
    bounce_mps2: Floats


def find_pulses(trunk: Trunk) -> Pulses:
    pulse = _landing_pulse(trunk)
    at = spaced_peaks(pulse, local_peaks(pulse), round(_SHORTEST_STEP_S * RATE_HZ))
    prominence = prominences(pulse, at, reach=round(0.6 * RATE_HZ))
    clear = prominence >= _MIN_PROMINENCE_MPS2
    at = at[clear]
    strength = np.maximum(pulse[at] + prominence[clear], QUIET_MPS2)
    slow, fast_rms = _slow_motion(trunk, at)
    sway = np.concatenate([slow[2:], _turning_mps2(trunk)])
    step_s, regularity, rhythm_features = _rhythm_features(slow[:2], sway, pulse, at)
    near = _rms(slow, at, 0.3)
    features = [
        *(np.log(strength), pulse[at] / strength),
        *_neighbour_features(at, strength, step_s),
        *rhythm_features,
        *_shape_features(slow[:2], at, near[:2]),
        *_sway_features(sway, at, step_s),
        *_amplitude_features(slow, at, strength, near, fast_rms),
        *_posture_features(trunk, at),
    ]
    bounce_mps2 = windows(slow[0], at, np.arange(-_AROUND, _AROUND + 1)).std(axis=1)
    table = np.array(features).T
    return Pulses(trunk.time_s[at], step_s, table, at, strength, regularity, bounce_mps2)


def _landing_pulse(trunk: Trunk) -> Floats:
    """A signal that peaks at landings: upward acceleration, braking and jerk combined."""
    braking_mps3 = -slope(trunk.forward_mps2) * RATE_HZ
    summed = trunk.upward_mps2 + _BRAKING_WEIGHT_S * braking_mps3 + _JERK_WEIGHT_S * trunk.jerk_mps3
    return detrend(smooth(summed, 0.06 * RATE_HZ), 0.3 * RATE_HZ)


def _slow_motion(trunk: Trunk, at: Ints) -> tuple[Floats, Floats]:
    """Upward, forward and sideways acceleration at step frequencies, and the RMS of the rest."""
    motion = np.array([trunk.upward_mps2, trunk.forward_mps2, trunk.leftward_mps2])
    motion[1:] -= smooth(motion[1:], 0.45 * RATE_HZ)
    slow = smooth(motion, 0.05 * RATE_HZ)
    motion -= slow
    return slow, _rms(motion, at, 0.5)


def _turning_mps2(trunk: Trunk) -> Floats:
    """Roll and yaw at stepping rates, weighted to count as sway."""
    rates_radps = np.array([trunk.roll_radps, slope(trunk.heading_rad) * RATE_HZ])
    return _TURNING_WEIGHT_MPS * detrend(smooth(rates_radps, 0.06 * RATE_HZ), 0.45 * RATE_HZ)


def _rhythm_features(
    slow: Floats, sway: Floats, pulse: Floats, at: Ints
) -> tuple[Floats, Floats, list[Floats]]:
    """The step time, regularity and rhythm features of each pulse.

    After one step time the sway is reversed, and after two all the motion repeats.
    """
    symmetric, swaying = (
        rhythm.autocorrelation(motion, _LAGS, memory_s=1.6)
        for motion in (np.concatenate([slow[:, ::2], [pulse[::2] / 2]]), sway[:, ::2])
    )
    scores = symmetric[: len(_STEP_LAGS)] - swaying[: len(_STEP_LAGS)]
    scores += 2 * symmetric[_TWO_STEPS]
    scores += swaying[_TWO_STEPS]
    row, _ = rhythm.first_good_peak(scores, share_of_best=0.75)
    steady = median(windows(row, np.arange(len(row)), np.arange(-2, 3))).astype(int)
    step_s = _STEP_LAGS[steady] / rhythm.RATE_HZ
    block = np.minimum(np.arange(len(pulse[::2])) // rhythm.BLOCK, len(row) - 1)
    carrier = rhythm.Carrier(1 / step_s[block])
    amplitude, cycles = carrier.demodulate(pulse[::2], 0.8 * rhythm.RATE_HZ)
    cycles = (cycles[at // 2] + cycles.take((at + 1) // 2, mode="clip")) / 2
    blocks = block[at // 2]
    step, stride = (row[blocks], blocks), (_TWO_STEPS[row[blocks]], blocks)
    features = [
        *(step_s[blocks], symmetric[step], -swaying[step], symmetric[stride], swaying[stride]),
        *((cycles + 0.5) % 1 - 0.5, amplitude[at // 2] / _rms(pulse, at, 0.8)),
    ]
    return step_s[blocks], symmetric[stride], features


def _neighbour_features(at: Ints, strength: Floats, step_s: Floats) -> list[Floats]:
    """How a pulse compares with its neighbours, and how near the next stronger ones are."""
    features: list[Floats] = [
        strength / nearby_max(strength, at, round(s * RATE_HZ)) for s in (0.35, 0.7, 1.2, 3)
    ]
    rows = np.arange(len(at)) + _NEIGHBOURS
    distance_s = np.abs(at.take(rows, mode="clip") - at) / RATE_HZ
    ratio = strength.take(rows, mode="clip") / strength * ((rows >= 0) & (rows < len(at)))
    for ratios, distances_s in zip(ratio, distance_s, strict=True):
        for min_ratio in (1.0, 0.5):
            stronger_s = np.where(ratios > min_ratio, distances_s, _MAX_NEIGHBOUR_S)
            nearest_s = stronger_s.min(axis=0, initial=_MAX_NEIGHBOUR_S)
            features += [nearest_s, nearest_s / step_s]
    return features


def _shape_features(slow: Floats, at: Ints, size: Floats) -> list[Floats]:
    """The upward and forward waveforms around the pulse."""
    shapes = windows(slow, at, _SHAPE_AT) / size[..., None]
    return [*shapes[0].T, *shapes[1].T]


def _sway_features(sway: Floats, at: Ints, step_s: Floats) -> list[Floats]:
    """Sway features. A landing reverses the sideways acceleration, the roll and the yaw."""
    size = _rms(sway, at, 0.5)
    reach = np.rint(_SWAY_AT_STEPS[:, None] * (step_s * RATE_HZ)).astype(int)
    sums = sway.take(np.array([at - reach, at + reach]), axis=1, mode="clip").sum(axis=2)
    before, after = sums.swapaxes(0, 1) / len(reach) / size
    side = np.sign(before[0] - after[0])
    return [*(side * (before - after)), *(side * (before + after)), *(size[1:] / size[0])]


def _amplitude_features(
    slow: Floats, at: Ints, strength: Floats, near: Floats, fast_rms: Floats
) -> list[Floats]:
    """Amplitude features. Walking keeps its amplitude, whereas standing up is a single burst."""
    wide = _rms(slow, at, 1.5)
    power = windows(smooth(dot(slow, slow), 0.3 * RATE_HZ), at, _LEVEL_AT).T
    levels = np.sqrt(np.maximum(power, 0)) + QUIET_MPS2
    # In walking, the body slows as it starts to rise over the stance leg.
    pendulum = coarse_at(slow[1] * slope(slow[0]), at, 1.5 * RATE_HZ) * RATE_HZ / wide[0] / wide[1]
    return [
        *(np.log(near[0]), np.log(wide[0]), strength / near[0], pendulum),
        *(near[1:] / near[0]),
        *(wide[1:] / wide[0]),
        *(fast_rms / near),
        *(levels[1:] / levels[0]),
    ]


def _posture_features(trunk: Trunk, at: Ints) -> list[Floats]:
    """How far the trunk tilts over a second and over four, and how far it rises or sinks."""
    slow_hz = RATE_HZ / _DECIMATION
    tilting = norm(slope(smooth(trunk.up[:, ::_DECIMATION], 0.3 * slow_hz))) * slow_hz
    tilts = (coarse_at(tilting, at // _DECIMATION, sigma_s * slow_hz) for sigma_s in (0.3, 1.2))
    sinking = detrend(np.cumsum(smooth(trunk.upward_mps2, 0.25 * RATE_HZ)) / RATE_HZ, RATE_HZ)
    sunk, bounced = _rms(np.array([sinking, trunk.upward_mps2]), at, 0.6)
    return [*tilts, sunk / bounced]


def _rms(values: Floats, at: Ints, sigma_s: float) -> Floats:
    return local_rms(values, at, sigma_s * RATE_HZ)


def choose_landings(
    pulses: Pulses, probabilities: Floats, *, least_bounce_mps2: float, min_steps: int
) -> Ints:
    """The samples at which the trunk takes up each step's load, shortly after heel strike."""
    rows = _in_rhythm(pulses, probabilities, np.flatnonzero(probabilities > _LIKELY))
    clear = probabilities[rows] * (pulses.bounce_mps2[rows] > least_bounce_mps2)
    kept = in_bouts(pulses.time_s[rows], clear, min_steps=min_steps, min_mean=_MIN_BOUT_PROBABILITY)
    return np.asarray(pulses.at[rows[kept]])


def _in_rhythm(pulses: Pulses, probabilities: Floats, rows: Ints) -> Ints:
    """Drops uncertain pulses that are too close together for a regular rhythm, weakest first."""
    uncertain = (pulses.regularity > _MIN_REGULARITY) & (probabilities < _CERTAIN)
    while True:
        neighbours_s = np.concatenate([[-np.inf], pulses.time_s[rows], [np.inf]])
        crowded = neighbours_s[2:] - neighbours_s[:-2] < _MIN_NEIGHBOUR_SPAN * pulses.step_s[rows]
        rank = np.full(len(rows) + 2, np.inf)
        np.copyto(rank[1:-1], probabilities[rows], where=crowded & uncertain[rows])
        weakest = (rank[1:-1] < rank[:-2]) & (rank[1:-1] <= rank[2:])
        if not weakest.any():
            return rows
        rows = rows[~weakest]
