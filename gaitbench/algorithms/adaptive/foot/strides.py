"""Finds a foot's movements from one rest to the next, and integrates its velocity in each."""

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
    unit_vectors,
    windows,
)

RATE_HZ = 200.0  # a heel's impact is too brief to integrate at less
_IMPACT_PER_ROTATION_MPS = 3.0  # this many m/s² of impact count as 1 rad/s of rotation
_STILL_RADPS, _STILL_SHARE = 0.3, 0.15  # the share is of the strongest motion nearby
_LULL_SHARE, _LULL_MARGIN = 0.25, 1.3  # times the strongest motion nearby, and the weakest
_DECIMATION = 4  # motion is smooth, so its extremes are sought in every fourth sample
_NEARBY = round(1.6 * RATE_HZ / _DECIMATION)
_RUNNING_RADPS = 2.0  # a runner's foot never slows below this, and may be slowest in the air
_QUIET_SHOCK_MPS2 = 3.0
_MOVE_TIMES_S = (0.15, 3.0)
_INTO_REST = np.arange(round(0.25 * RATE_HZ))


@dataclass(frozen=True)
class Strides:
    """A batch of strides. Signals have shape (3, strides, samples) or (strides, samples).

    Each starts at its `first` sample, and is padded with zeros after its `samples`. The axes are
    fixed in space, and do not rotate with the foot.
    """

    first: Ints
    samples: Ints
    truncated: Bools  # (2, strides): whether the signal begins, or ends, during the stride
    velocity_mps: Floats
    gyr_radps: Floats
    shock_mps2: Floats
    up: Floats
    up_in_stance: Floats  # (strides, 3, 2): up in the sensor's axes, at each end

    @cached_property
    def travel_m(self) -> Floats:
        """The horizontal displacement."""
        travel_m = self.velocity_mps.sum(axis=2) / RATE_HZ
        return np.asarray(travel_m - dot(travel_m, self.up) * self.up)


def find_strides(values: Floats) -> Iterator[Strides]:
    """Yields the strides in batches of similar duration, and so not in time order.

    `values`, at `RATE_HZ`, has three columns of acceleration and three of angular rate.
    """
    acc, gyr = np.ascontiguousarray(values.T).reshape(2, 3, -1)
    impacts_mps2 = smooth(norm(detrend(acc, 0.1 * RATE_HZ)), 0.04 * RATE_HZ)
    offset = resting_offset_radps(gyr, RATE_HZ)
    gyr = gyr - (_offset_in_stance(impacts_mps2, gyr) if offset is None else offset)[:, None]
    shock_mps2 = smooth(norm(detrend(acc, 0.015 * RATE_HZ)), 0.008 * RATE_HZ)
    # The gyroscope alone is accurate enough for the orientation during one stride.
    orientations = turns_by_gyroscope(gyr.T, RATE_HZ)
    fixed_acc, fixed_gyr = (rotate(orientations, rows.T).T for rows in (acc, gyr))
    ends, at_edge = _ends_of_moves(_motion_radps(impacts_mps2, gyr))
    rests = np.where(at_edge, ends[::-1], ends)
    resting = smooth_at(fixed_acc, rests.ravel(), 0.03 * RATE_HZ).reshape(3, *rests.shape)
    gravities, lengths = (resting[:, 0] + resting[:, 1]) / 2, ends[1] + 1 - ends[0]
    by_length = lengths.argsort()
    for batch in batches(len(lengths), item_size=3 * lengths.max(initial=0)):
        rows = by_length[batch]
        first, gravity, truncated = ends[0, rows], gravities[:, rows], at_edge[:, rows]
        offsets = np.arange(lengths[rows[-1]])
        within = (offsets < lengths[rows, None]).astype(float)
        moving_mps2 = windows(fixed_acc, first, offsets) - gravity[..., None]
        if offset is None:  # the remaining offset rotates gravity steadily between rests
            drift_mps2 = resting[:, 1, rows, None] - resting[:, 0, rows, None]
            moving_mps2 -= drift_mps2 * (offsets / lengths[rows, None] - 0.5)
        velocity_mps = (moving_mps2 * within).cumsum(axis=2) / RATE_HZ
        # The foot ends at rest, so any remaining velocity is error. Most of it arises at impacts.
        shocks_mps2 = windows(shock_mps2, first, offsets) * within
        error_share = ((shocks_mps2**2 + _QUIET_SHOCK_MPS2**2) * within).cumsum(axis=1)
        error_share /= error_share[:, -1:]
        # With only one rest the error is unknown, so velocity is measured from that rest.
        error_share[truncated[0]], error_share[truncated[1]] = 1, 1 - within[truncated[1]]
        velocity_mps -= velocity_mps[..., -1:] * error_share
        yield Strides(
            first=first,
            samples=lengths[rows],
            truncated=truncated,
            velocity_mps=velocity_mps,
            gyr_radps=windows(fixed_gyr, first, offsets) * within,
            shock_mps2=shocks_mps2,
            up=unit_vectors(gravity),
            up_in_stance=unit_vectors(acc[:, rests[:, rows]]).transpose(2, 0, 1),
        )


def _motion_radps(impacts_mps2: Floats, gyr: Floats) -> Floats:
    return smooth(norm(gyr), 0.04 * RATE_HZ) + impacts_mps2 / _IMPACT_PER_ROTATION_MPS


def _offset_in_stance(impacts_mps2: Floats, gyr: Floats) -> Floats:
    """The gyroscope's offset in a walk with no pause. It is rough, as the foot rolls in stance."""
    motion = _motion_radps(impacts_mps2, gyr - gyr.mean(axis=1, keepdims=True))
    return np.asarray(gyr[:, motion <= quantiles(motion, [0.1])].mean(axis=1))


def _ends_of_moves(motion: Floats) -> tuple[Ints, Bools]:
    """Two rows: the stillest sample shortly before each move, and shortly after it.

    The second array marks the ends that are not rests, but the first or last sample of the signal.
    """
    strongest = scipy.ndimage.maximum_filter1d(motion[::_DECIMATION], _NEARBY)
    weakest = scipy.ndimage.minimum_filter1d(motion[::_DECIMATION], _NEARBY)
    # A foot that trembles, hurries or stays on its toes only slows down between strides.
    lull = np.minimum(_LULL_MARGIN * weakest, _RUNNING_RADPS)
    limit = np.maximum(np.minimum(lull, _LULL_SHARE * strongest), _STILL_SHARE * strongest)
    moving = motion > np.maximum(_STILL_RADPS, limit).repeat(_DECIMATION)[: len(motion)]
    starts, stops = true_runs(moving)
    at_edge, durations_s = np.array([starts == 0, stops == len(motion)]), (stops - starts) / RATE_HZ
    shortest_s, longest_s = _MOVE_TIMES_S
    moves = (durations_s > shortest_s) & (durations_s < longest_s) & ~at_edge.all(axis=0)
    rests = np.append(starts, len(motion)) - np.append(0, stops)

    def into_rest(edges: Ints, lengths: Ints, direction: int) -> Ints:
        near = np.where(
            lengths[:, None] > _INTO_REST, windows(motion, edges, direction * _INTO_REST), np.inf
        )
        return np.asarray(edges + direction * near.argmin(axis=1))

    ends = np.array([into_rest(starts - 1, rests[:-1], -1), into_rest(stops, rests[1:], 1)])
    return ends[:, moves].clip(0, len(motion) - 1), at_edge[:, moves]
