"""The motion of the trunk along its own axes, from a waist sensor in any orientation.

Consecutive steps refine the forward direction, and reveal a limp. Forward motion is the same in
every step. Sideways sway reverses, and so does much of a limp.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gaitbench.algorithms.adaptive.preprocessing import resting_offset_radps, without_spikes
from gaitbench.algorithms.adaptive.rhythm import BLOCK_S
from gaitbench.model import LONGEST_STEP_S, Bools, Floats, Ints, Stream
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import (
    TINY,
    blocks,
    cross,
    detrend,
    dot,
    norm,
    slope,
    smooth,
    unit_vectors,
    windows,
)

RATE_HZ = 50.0
_TREND_SIGMA = 0.45 * RATE_HZ
_AXIS_MEMORY_S = 20.0

_EDGES = np.linspace(0, 1, 9)[:, None]  # of the parts of a step
_AXIS_MEMORY_STEPS, _LIMP_MEMORY_STEPS = 15, 8
_LANDING = np.arange(round(-0.3 * RATE_HZ), round(0.3 * RATE_HZ))
_BACKWARD_SKEW = 0.3
_STILL_POWER = 0.01  # (m/s²)²


@dataclass(frozen=True)
class Trunk:
    """Signals at `RATE_HZ`, without gravity. The angular ones are zero without a gyroscope."""

    time_s: Floats
    up: Floats  # in the sensor's axes
    upward_mps2: Floats
    forward_mps2: Floats
    leftward_mps2: Floats
    jerk_mps3: Floats
    height_m: Floats
    roll_radps: Floats
    pitch_radps: Floats  # positive when leaning forward
    heading_rad: Floats


def trunk_signals(stream: Stream) -> Iterator[Trunk]:
    """The trunk's motion in each stretch between gaps."""
    channels = ("acc", "gyr") if stream.has("gyr") else ("acc",)
    pieces = even_pieces(without_spikes(stream), channels, rate_hz=2 * RATE_HZ, grid_s=BLOCK_S)
    return (_trunk_motion(*piece) for piece in pieces)


def _trunk_motion(time_s: Floats, values: Floats) -> Trunk:
    """`values`, at twice `RATE_HZ`: three columns of acceleration, then any of angular rate."""
    time_s, rows = _halved(time_s), _halved(values.T)
    acc, gyr = rows[:3], rows[3:]
    up = unit_vectors(smooth(acc, _TREND_SIGMA))
    if len(gyr):
        offset = resting_offset_radps(gyr, RATE_HZ)
        gyr -= (gyr.mean(axis=1) if offset is None else offset)[:, None]
        tilt_radps = cross(gyr, up)
        up = unit_vectors(up - drift_free_integral(tilt_radps))
    else:
        gyr = tilt_radps = np.zeros_like(acc)
    upward_mps2 = detrend(dot(acc, up), _TREND_SIGMA)
    climb_mps = drift_free_integral(upward_mps2)
    level = cross(acc, up)  # the horizontal part, a quarter turn to the right
    forward = unit_vectors(cross(_left_axis(level, climb_mps), up))
    return Trunk(
        time_s=time_s,
        up=up,
        upward_mps2=upward_mps2,
        forward_mps2=dot(acc, forward),
        leftward_mps2=dot(level, forward),
        jerk_mps3=norm(slope(acc)) * RATE_HZ,
        height_m=drift_free_integral(climb_mps),
        roll_radps=dot(gyr, forward),
        pitch_radps=dot(tilt_radps, forward),
        heading_rad=np.cumsum(dot(gyr, up)) / RATE_HZ,
    )


def _halved(rows: Floats) -> Floats:
    """Halves the sample rate with a three-point average, which is far cheaper than a filter."""
    halved = np.add(rows[..., :-2:2], rows[..., 2::2], order="C")
    halved *= 0.5
    halved += rows[..., 1:-1:2]
    halved *= 0.5
    return halved


def drift_free_integral(rate: Floats) -> Floats:
    """The integral over time, with its slow trend removed."""
    summed = rate.cumsum(axis=-1)
    summed -= 0.5 * rate
    summed *= 1 / RATE_HZ
    return detrend(summed, _TREND_SIGMA)


def _left_axis(level: Floats, climb_mps: Floats) -> Floats:
    """Finds the leftward axis. The body slows as it rises over the leg, which shows the front.

    The left axis is averaged, and not the forward one, because bending over does not move it.
    """
    second = min(round(RATE_HZ), len(climb_mps))
    rising = blocks(detrend(climb_mps, 0.15 * RATE_HZ), second)
    votes = np.einsum("abt,bt->ab", blocks(level, second), rising) / second
    votes = votes / np.sqrt(norm(votes) + 1e-6)  # one impact must not outweigh many steps
    samples_each = np.full(votes.shape[1], second)
    samples_each[-1] += len(climb_mps) % second
    return smooth(votes, _AXIS_MEMORY_S).repeat(samples_each, axis=1)


def facing_forward(trunk: Trunk, at: Ints) -> Trunk:
    """Rotates the horizontal axes so that the steps repeat along one and reverse along the other.

    The axes found without the steps are off by up to 60° when the body rises more over one leg.
    """
    forward, leftward = trunk.forward_mps2, trunk.leftward_mps2
    # Squaring a complex number doubles its angle, so opposite directions add up.
    parts = _sums_and_differences((forward, leftward), at)
    common, differing = (part[0] + 1j * part[1] for part in parts)
    votes = (common**2 - differing**2).sum(axis=0)
    votes /= np.sqrt(np.abs(votes) + TINY)  # one impact must not outweigh many steps
    turn_rad = np.arctan2(*smooth(np.array([votes.imag, votes.real]), _AXIS_MEMORY_STEPS)) / 2
    turn_rad += np.pi * _is_backward(
        np.cos(turn_rad)[:, None] * windows(forward, at, _LANDING)
        + np.sin(turn_rad)[:, None] * windows(leftward, at, _LANDING)
    )
    samples_each = np.diff((at[1:] + at[:-1]) // 2, prepend=0, append=len(forward))
    cos, sin = (wave(turn_rad).repeat(samples_each) for wave in (np.cos, np.sin))
    return replace(
        trunk,
        forward_mps2=cos * forward + sin * leftward,
        leftward_mps2=cos * leftward - sin * forward,
        roll_radps=cos * trunk.roll_radps + sin * trunk.pitch_radps,
        pitch_radps=cos * trunk.pitch_radps - sin * trunk.roll_radps,
    )


def _is_backward(forward_mps2: Floats) -> Bools:
    """Whether forward is reversed. Braking is more sudden than speeding up, which gives a skew."""
    changes = forward_mps2[:, 2:] - forward_mps2[:, :-2]
    squares = changes * changes
    skews = (squares * changes).mean(axis=1) / (squares.mean(axis=1) ** 1.5 + TINY)
    return np.asarray(smooth(skews, _AXIS_MEMORY_STEPS) > _BACKWARD_SKEW)


def limp_shares(trunk: Trunk, at: Ints) -> Floats:
    """Around each landing, the share of forward and upward power that comes once a stride."""
    common, differing = _sums_and_differences((trunk.forward_mps2, trunk.upward_mps2), at)
    # A limp stays on the same leg, so it survives averaging, while random differences cancel.
    differing[..., 1::2] *= -1
    even, odd = (
        (smooth(half, _LIMP_MEMORY_STEPS) ** 2).mean(axis=1) for half in (common, differing)
    )
    forward, upward = odd / (odd + even + _STILL_POWER)
    return np.asarray((2 * forward + upward) / 3)


def _sums_and_differences(signals: tuple[Floats, ...], at: Ints) -> tuple[Floats, Floats]:
    """Half the sum and half the difference of the steps after and before each landing.

    Their shape is (signals, parts of a step, landings). They are zero at the ends of a bout.
    """
    durations = np.diff(at)
    edges = np.rint(at[:-1] + _EDGES * durations).astype(np.intp)
    sums = np.array([signal.cumsum()[edges] for signal in signals])
    steps = np.diff(sums, axis=1) / np.maximum(np.diff(edges, axis=0), 1)
    before, after = steps[..., :-1], steps[..., 1:]
    walking = np.maximum(durations[:-1], durations[1:]) <= LONGEST_STEP_S * RATE_HZ
    halves = np.zeros((2, *steps.shape[:2], len(at)))
    halves[..., 1:-1] = np.array([after + before, after - before]) * (walking / 2)
    return halves[0] - halves[0].mean(axis=1, keepdims=True), halves[1]
