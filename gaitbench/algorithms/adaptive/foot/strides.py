"""A foot's movements from one rest to the next, and its path through each."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from gaitbench.algorithms.adaptive.gyro_offset import resting_offset_radps
from gaitbench.model import Floats, Ints
from gaitbench.model.statistics import quantiles
from gaitbench.signals.batches import batches
from gaitbench.signals.orientation import rotate, turns_by_gyroscope
from gaitbench.signals.series import detrend, dot, norm, smooth, smooth_at, true_runs, unit, windows

RATE_HZ = 200.0  # a heel's impact is too brief to integrate at less
_JOLT_PER_TURN_MPS = 3.0  # so many m/s² of jolt count like a radian a second
_STILL_RADPS, _STILL_SHARE = 0.3, 0.15  # the share is of the liveliest moment nearby
_QUIET_SHOCK_MPS2 = 3.0
_MOVE_TIMES_S = (0.15, 3.0)
_INTO_REST = np.arange(round(0.25 * RATE_HZ))


@dataclass(frozen=True)
class Strides:
    """Signals of shape (3, strides, samples), or without the first axis, from each `first` sample.

    Their axes stay put as the foot turns. A stride that is shorter than the rest ends in zeros.
    """

    first: Ints
    velocity_mps: Floats
    gyr_radps: Floats
    shock_mps2: Floats
    up: Floats
    stances: Floats  # (strides, 3, 2): in the sensor's own axes, which way is up at each end

    @cached_property
    def travel_m(self) -> Floats:
        """Over the ground."""
        travel_m = self.velocity_mps.sum(axis=2) / RATE_HZ
        return np.asarray(travel_m - dot(travel_m, self.up) * self.up)


def find_strides(values: Floats) -> Iterator[Strides]:
    """In batches of about equal length, and so not in time order.

    `values`, at `RATE_HZ`, has three columns of acceleration and three of angular rate.
    """
    acc, gyr = np.ascontiguousarray(values.T).reshape(2, 3, -1)
    offset = resting_offset_radps(gyr, RATE_HZ)
    gyr = gyr - (_offset_without_rest(acc, gyr) if offset is None else offset)[:, None]
    shock_mps2 = smooth(norm(detrend(acc, 0.015 * RATE_HZ)), 0.008 * RATE_HZ)
    # The gyroscope alone keeps the attitude for the second that a stride takes.
    turns = turns_by_gyroscope(gyr.T, RATE_HZ)
    fixed_acc, fixed_gyr = (rotate(turns, rows.T).T for rows in (acc, gyr))
    rests = np.array(_rests_around_moves(acc, gyr))
    resting = smooth_at(fixed_acc, rests.ravel(), 0.03 * RATE_HZ).reshape(3, *rests.shape)
    gravities, lengths = (resting[:, 0] + resting[:, 1]) / 2, rests[1] + 1 - rests[0]
    by_length = lengths.argsort()
    for batch in batches(len(lengths), item_size=3 * lengths.max(initial=0)):
        own = by_length[batch]
        first, gravity = rests[0, own], gravities[:, own]
        offsets = np.arange(lengths[own[-1]])
        within = (offsets < lengths[own, None]).astype(float)
        moving_mps2 = (windows(fixed_acc, first, offsets) - gravity[..., None]) * within
        velocity_mps = moving_mps2.cumsum(axis=2) / RATE_HZ
        # The foot ends at rest, so any speed left is error. Most of it came with the shocks.
        shocks_mps2 = windows(shock_mps2, first, offsets) * within
        blame = ((shocks_mps2**2 + _QUIET_SHOCK_MPS2**2) * within).cumsum(axis=1)
        velocity_mps -= velocity_mps[..., -1:] * (blame / blame[:, -1:])
        yield Strides(
            first=first,
            velocity_mps=velocity_mps,
            gyr_radps=windows(fixed_gyr, first, offsets) * within,
            shock_mps2=shocks_mps2,
            up=unit(gravity),
            stances=unit(acc[:, rests[:, own]]).transpose(2, 0, 1),
        )


def _jolts_mps2(acc: Floats) -> Floats:
    return smooth(norm(detrend(acc, 0.1 * RATE_HZ)), 0.04 * RATE_HZ)


def _offset_without_rest(acc: Floats, gyr: Floats) -> Floats:
    """Over whole strides a foot's tilts cancel. Turns need not, but it yaws little in stance."""
    liveliness = _jolts_mps2(acc) + _JOLT_PER_TURN_MPS * smooth(
        norm(detrend(gyr, 0.05 * RATE_HZ)), 0.04 * RATE_HZ
    )
    in_stance = gyr[:, liveliness <= quantiles(liveliness, [0.1])].mean(axis=1)
    up, throughout = unit(acc.mean(axis=1)), gyr.mean(axis=1)
    return np.asarray(throughout + up * (up @ (in_stance - throughout)))


def _rests_around_moves(acc: Floats, gyr: Floats) -> tuple[Ints, Ints]:
    """The stillest sample shortly before each move, and shortly after it."""
    motion = smooth(norm(gyr), 0.04 * RATE_HZ) + _jolts_mps2(acc) / _JOLT_PER_TURN_MPS
    nearby = scipy.ndimage.maximum_filter1d(motion, round(1.6 * RATE_HZ))
    starts, stops = true_runs(motion < np.maximum(_STILL_RADPS, _STILL_SHARE * nearby))
    lasts_s = (starts[1:] - stops[:-1]) / RATE_HZ
    moves = np.flatnonzero((lasts_s > _MOVE_TIMES_S[0]) & (lasts_s < _MOVE_TIMES_S[1]))

    def stillest(edges: Ints, lengths: Ints, way: int) -> Ints:
        near = np.where(
            lengths[:, None] > _INTO_REST, windows(motion, edges, way * _INTO_REST), np.inf
        )
        return np.asarray(edges + way * near.argmin(axis=1))

    lengths = stops - starts
    return stillest(stops[moves] - 1, lengths[moves], -1), stillest(
        starts[moves + 1], lengths[moves + 1], 1
    )
