"""The motion of the trunk along its own axes, from a waist sensor in any orientation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gaitbench.algorithms.adaptive.preprocessing import resting_offset_radps, without_spikes
from gaitbench.algorithms.adaptive.rhythm import BLOCK_S
from gaitbench.model import Floats, Stream
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import blocks, cross, detrend, dot, norm, slope, smooth, unit_vectors

RATE_HZ = 50.0
INPUT_RATE_HZ = 2 * RATE_HZ
_TREND_SIGMA = 0.45 * RATE_HZ
_AXIS_MEMORY_S = 20.0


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
    pieces = even_pieces(without_spikes(stream), channels, rate_hz=INPUT_RATE_HZ, grid_s=BLOCK_S)
    return (trunk_motion(*piece) for piece in pieces)


def trunk_motion(time_s: Floats, values: Floats) -> Trunk:
    """`values`, at `INPUT_RATE_HZ`: three columns of acceleration, then any of angular rate."""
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
