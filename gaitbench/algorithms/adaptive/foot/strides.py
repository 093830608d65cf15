"""A foot's movements from one rest to the next, and its path through each."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from gaitbench.algorithms.adaptive.preprocessing import resting_offset_radps
from gaitbench.model import Bools, Floats, Ints
from gaitbench.model.statistics import quantiles
from gaitbench.signals.orientation import rotate, turns_by_gyroscope
from gaitbench.signals.series import (
    batches,
    detrend,
    dot,
    norm,
    smooth,
    smooth_at,
    true_runs,
    unit,
    windows,
)

RATE_HZ = 200.0  # a heel's impact is too brief to integrate at less
_JOLT_PER_TURN_MPS = 3.0  # so many m/s² of jolt count like a radian a second
_STILL_RADPS, _STILL_SHARE = 0.3, 0.15  # the share is of the liveliest moment nearby
_LULL_SHARE, _LULL_MARGIN = 0.25, 1.3  # times the liveliest moment nearby, and the stillest
_THINNING = 4  # motion is smooth, so its extremes are sought in every fourth sample
_NEARBY = round(1.6 * RATE_HZ / _THINNING)
_RUNNING_RADPS = 2.0  # a runner's foot is livelier throughout, and its lulls may be in the air
_QUIET_SHOCK_MPS2 = 3.0
_MOVE_TIMES_S = (0.15, 3.0)
_INTO_REST = np.arange(round(0.25 * RATE_HZ))


@dataclass(frozen=True)
class Strides:
    """Signals of shape (3, strides, samples), or without the first axis, from each `first` sample.

    Their axes stay put as the foot turns. A stride with fewer `samples` than others ends in zeros.
    """

    first: Ints
    samples: Ints
    cut: Bools  # (2, strides): whether the signal begins during it, and whether it ends during it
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
    jolts_mps2 = smooth(norm(detrend(acc, 0.1 * RATE_HZ)), 0.04 * RATE_HZ)
    offset = resting_offset_radps(gyr, RATE_HZ)
    gyr = gyr - (_offset_in_stance(jolts_mps2, gyr) if offset is None else offset)[:, None]
    shock_mps2 = smooth(norm(detrend(acc, 0.015 * RATE_HZ)), 0.008 * RATE_HZ)
    # The gyroscope alone keeps the attitude for the second that a stride takes.
    turns = turns_by_gyroscope(gyr.T, RATE_HZ)
    fixed_acc, fixed_gyr = (rotate(turns, rows.T).T for rows in (acc, gyr))
    ends, cuts = _ends_of_moves(_motion_radps(jolts_mps2, gyr))
    rests = np.where(cuts, ends[::-1], ends)
    resting = smooth_at(fixed_acc, rests.ravel(), 0.03 * RATE_HZ).reshape(3, *rests.shape)
    gravities, lengths = (resting[:, 0] + resting[:, 1]) / 2, ends[1] + 1 - ends[0]
    by_length = lengths.argsort()
    for batch in batches(len(lengths), item_size=3 * lengths.max(initial=0)):
        own = by_length[batch]
        first, gravity, cut = ends[0, own], gravities[:, own], cuts[:, own]
        offsets = np.arange(lengths[own[-1]])
        within = (offsets < lengths[own, None]).astype(float)
        moving_mps2 = windows(fixed_acc, first, offsets) - gravity[..., None]
        if offset is None:  # what is left of it turns gravity steadily from one rest to the next
            drift_mps2 = resting[:, 1, own, None] - resting[:, 0, own, None]
            moving_mps2 -= drift_mps2 * (offsets / lengths[own, None] - 0.5)
        velocity_mps = (moving_mps2 * within).cumsum(axis=2) / RATE_HZ
        # The foot ends at rest, so any speed left is error. Most of it came with the shocks.
        shocks_mps2 = windows(shock_mps2, first, offsets) * within
        blame = ((shocks_mps2**2 + _QUIET_SHOCK_MPS2**2) * within).cumsum(axis=1)
        blame /= blame[:, -1:]
        # With a single rest the error is unknown, and the speed is counted from that rest.
        blame[cut[0]], blame[cut[1]] = 1, 1 - within[cut[1]]
        velocity_mps -= velocity_mps[..., -1:] * blame
        yield Strides(
            first=first,
            samples=lengths[own],
            cut=cut,
            velocity_mps=velocity_mps,
            gyr_radps=windows(fixed_gyr, first, offsets) * within,
            shock_mps2=shocks_mps2,
            up=unit(gravity),
            stances=unit(acc[:, rests[:, own]]).transpose(2, 0, 1),
        )


def _motion_radps(jolts_mps2: Floats, gyr: Floats) -> Floats:
    return smooth(norm(gyr), 0.04 * RATE_HZ) + jolts_mps2 / _JOLT_PER_TURN_MPS


def _offset_in_stance(jolts_mps2: Floats, gyr: Floats) -> Floats:
    """For a walk without a pause. It is rough, since a foot on the floor still rolls a little."""
    motion = _motion_radps(jolts_mps2, gyr - gyr.mean(axis=1, keepdims=True))
    return np.asarray(gyr[:, motion <= quantiles(motion, [0.1])].mean(axis=1))


def _ends_of_moves(motion: Floats) -> tuple[Ints, Bools]:
    """Two rows: the stillest sample shortly before each move, and shortly after it.

    Also which of these are no rest, but the first or last sample of the signal.
    """
    liveliest = scipy.ndimage.maximum_filter1d(motion[::_THINNING], _NEARBY)
    stillest = scipy.ndimage.minimum_filter1d(motion[::_THINNING], _NEARBY)
    # A foot that trembles, hurries or stays on its toes has only a lull between strides.
    lull = np.minimum(_LULL_MARGIN * stillest, _RUNNING_RADPS)
    limit = np.maximum(np.minimum(lull, _LULL_SHARE * liveliest), _STILL_SHARE * liveliest)
    moving = motion > np.maximum(_STILL_RADPS, limit).repeat(_THINNING)[: len(motion)]
    starts, stops = true_runs(moving)
    cuts, lasts_s = np.array([starts == 0, stops == len(motion)]), (stops - starts) / RATE_HZ
    moves = (lasts_s > _MOVE_TIMES_S[0]) & (lasts_s < _MOVE_TIMES_S[1]) & ~cuts.all(axis=0)
    rests = np.append(starts, len(motion)) - np.append(0, stops)

    def into_rest(edges: Ints, lengths: Ints, way: int) -> Ints:
        near = np.where(
            lengths[:, None] > _INTO_REST, windows(motion, edges, way * _INTO_REST), np.inf
        )
        return np.asarray(edges + way * near.argmin(axis=1))

    ends = np.array([into_rest(starts - 1, rests[:-1], -1), into_rest(stops, rests[1:], 1)])
    return ends[:, moves].clip(0, len(motion) - 1), cuts[:, moves]
