"""`foot-adaptive`: finds a foot's movements from rest to rest, and integrates each one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.adaptive.preprocessing import resting_offset_radps
from gaitbench.algorithms.adaptive.summary import legs_estimate, toe_offs_s
from gaitbench.algorithms.base import Algorithm, both_legs_or_one
from gaitbench.model import (
    LONGEST_STEP_S,
    Bools,
    Estimate,
    Floats,
    Ints,
    Recording,
    Steps,
    Stream,
    side_of,
)
from gaitbench.model.statistics import quantiles
from gaitbench.signals.orientation import rotate, turns_by_gyroscope
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import (
    batches,
    cross,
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
_CHANNELS = ("acc", "gyr")
_SLOWEST_RATE_HZ = 49.0

# Finding movements.
_IMPACT_PER_ROTATION_MPS = 3.0  # this many m/s² of impact count as 1 rad/s of rotation
_STILL_RADPS, _STILL_SHARE = 0.3, 0.15  # the share is of the strongest motion nearby
_LULL_SHARE, _LULL_MARGIN = 0.25, 1.3  # times the strongest motion nearby, and the weakest
_DECIMATION = 4  # motion is smooth, so its extremes are sought in every fourth sample
_NEARBY_SAMPLES = round(1.6 * RATE_HZ / _DECIMATION)
_RUNNING_RADPS = 2.0  # a runner's foot never slows below this, and may be slowest in the air
_QUIET_SHOCK_MPS2 = 3.0
_MOVE_TIMES_S = (0.15, 3.0)
_INTO_REST = np.arange(round(0.25 * RATE_HZ))

# Deciding which are strides.
_MIN_TURN_RAD = 0.03  # a foot shaken by a vehicle also moves, but does not rotate
_STEEPEST_STANCE_RAD = 0.7
_SWINGING_RADPS = 2.5
_SWINGING_MPS, _LANDED_SPEED_SHARE = 0.5, 0.25
_SOFT_SHARE, _TOO_SOON_SHARE, _NEARBY_STRIDES = 0.5, 0.65, 9


class _Moves(NamedTuple):
    """A row for each movement. `lift` is the sample at which the heel is highest before swing."""

    lift: Ints
    impact: Ints
    shock_mps2: Floats
    length_m: Floats
    up_in_stance: Floats
    complete: Bools


@dataclass(frozen=True)
class _Strides:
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


class FootAdaptive(Algorithm):
    """Heel strikes, toe-offs and stride lengths from sensors on the feet, in any orientation.

    This is gaitbench's own method. A stride is any movement of the foot from one rest to the next,
    so a dragged foot counts like a swung one. Its path is integrated between those two moments of
    zero velocity. The defaults of the two lags come from scripts/fit_adaptive.py.

    Attributes:
        shortest_stride_m: The distance that the foot must travel for a stride to count.
        impact_lag_s: How long the detected impact comes after heel strike.
        lift_lag_s: How long the foot's steepest heel-up angle comes after toe-off.
    """

    placements = both_legs_or_one("foot", channels=_CHANNELS)
    outputs = (
        *("step_count", "heel_strike", "toe_off", "side", "stride_length"),
        *("distance", "cadence", "asymmetry"),
    )
    asymmetry_kind = "swing_stance"

    shortest_stride_m: float = Field(default=0.03, gt=0, le=1)
    impact_lag_s: float = Field(default=0.022, ge=-0.1, le=0.1)
    lift_lag_s: float = Field(default=0.026, ge=-0.1, le=0.1)

    def estimate(self, recording: Recording) -> Estimate:
        by_leg = [
            Steps.join(
                self._steps(*piece, side_of(site))
                for piece in even_pieces(stream, _CHANNELS, rate_hz=RATE_HZ)
            )
            for site, stream in recording.streams.items()
        ]
        stepping = [leg for leg in by_leg if len(leg)]
        warnings = ("only one of the two feet took steps",) * (0 < len(stepping) < len(by_leg))
        missed_s = max(map(_uncounted_swing_s, recording.streams.values(), by_leg))
        if missed_s > LONGEST_STEP_S:
            warnings += (
                f"a foot swung for {missed_s:.0f} s without a rest, as in running; "
                "those steps are not counted",
            )
        if any(stream.rate_hz < _SLOWEST_RATE_HZ for stream in recording.streams.values()):
            warnings += ("below 50 Hz the heel's impact is blurred, and lengths are rough",)
        distance_m = _distance_m(stepping) if stepping else 0.0
        return legs_estimate(recording, by_leg, distance_m, warnings)

    def _steps(self, time_s: Floats, values: Floats, side: str) -> Steps:
        found = [self._measure(strides) for strides in _find_strides(values)]
        if not found:
            return Steps()
        moves = _Moves(*map(np.concatenate, zip(*found, strict=True)))
        kept = np.flatnonzero(_on_the_floor(moves.up_in_stance, moves.length_m))
        if not len(kept):
            return Steps()
        kept = kept[moves.impact[kept].argsort()]
        kept = kept[~_is_partial_stride(time_s[moves.impact[kept]], moves.shock_mps2[kept])]
        lift_s, impact_s = time_s[moves.lift[kept]], time_s[moves.impact[kept]]
        heel_strike_s = np.maximum(impact_s - self.impact_lag_s, time_s[0])
        return Steps(
            heel_strike_s,
            side=side,
            toe_off_s=toe_offs_s(heel_strike_s, lift_s - self.lift_lag_s),
            stride_length_m=np.where(moves.complete, moves.length_m, np.nan)[kept],
        )

    def _measure(self, strides: _Strides) -> _Moves:
        """Measures the movements in which the foot travels and then lands."""
        turned_rad = norm(strides.gyr_radps.cumsum(axis=2)).max(axis=1) / RATE_HZ
        length_m = norm(strides.travel_m)
        lift, impact, lands = _events(strides)
        is_stride = lands & (length_m > self.shortest_stride_m) & (turned_rad > _MIN_TURN_RAD)
        return _Moves(
            lift=(strides.first + lift)[is_stride],
            impact=(strides.first + impact)[is_stride],
            shock_mps2=strides.shock_mps2[is_stride, impact[is_stride]],
            length_m=length_m[is_stride],
            up_in_stance=strides.up_in_stance[is_stride],
            complete=~(strides.truncated[0] | strides.truncated[1])[is_stride],
        )


def _distance_m(legs: list[Steps]) -> float | None:
    """The legs' mean distance. An incomplete stride counts as that leg's mean stride."""
    measured_m = [leg.stride_length_m for leg in legs if np.isfinite(leg.stride_length_m).any()]
    totals_m = [len(leg_m) * float(np.nanmean(leg_m)) for leg_m in measured_m]
    return fmean(totals_m) if totals_m else None


def _uncounted_swing_s(stream: Stream, steps: Steps) -> float:
    """How long the foot rotates as fast as in a swing, far from any detected step."""
    swinging = norm(stream.channels["gyr"].T) > _SWINGING_RADPS
    strikes_s = np.concatenate([[-np.inf], steps.heel_strike_s, [np.inf]])
    after = np.searchsorted(strikes_s, time_s := stream.time_s[swinging])
    far = np.minimum(strikes_s[after] - time_s, time_s - strikes_s[after - 1]) > LONGEST_STEP_S / 2
    return float(np.nan_to_num(far.sum() / stream.rate_hz))


def _on_the_floor(up_in_stance: Floats, lengths_m: Floats) -> Bools:
    """Marks strides that begin and end with the foot about flat, which excludes moving in bed."""
    flat = unit_vectors(lengths_m @ up_in_stance.sum(axis=2))
    return np.asarray((flat @ up_in_stance > np.cos(_STEEPEST_STANCE_RAD)).all(axis=1))


def _is_partial_stride(impact_s: Floats, shock_mps2: Floats) -> Bools:
    """Marks pivots and halves of an interrupted swing: soft landings too close to a firm one."""
    strides_s = np.minimum(np.diff(impact_s), 2 * LONGEST_STEP_S)
    usual_s = scipy.ndimage.median_filter(strides_s, _NEARBY_STRIDES, mode="mirror")
    too_soon, part = strides_s < _TOO_SOON_SHARE * usual_s, np.zeros(len(impact_s), dtype=bool)
    part[:-1] = too_soon & (shock_mps2[:-1] < _SOFT_SHARE * shock_mps2[1:])
    part[1:] |= too_soon & (shock_mps2[1:] < _SOFT_SHARE * shock_mps2[:-1])
    return part


def _events(strides: _Strides) -> tuple[Ints, Ints, Bools]:
    """The samples of lift and impact, and whether the signal holds the landing."""
    forward = unit_vectors(strides.travel_m)
    speed_mps = dot(forward[..., None], strides.velocity_mps)
    samples, fastest = np.arange(speed_mps.shape[1]), speed_mps.argmax(axis=1, keepdims=True)
    pitch_rad = dot(cross(strides.up, forward)[..., None], strides.gyr_radps).cumsum(axis=1)
    lift = np.where(samples <= fastest, pitch_rad, -np.inf).argmax(axis=1)
    slow = (samples >= fastest) & (speed_mps < speed_mps.max(axis=1, keepdims=True) / 2)
    slowing = slow.argmax(axis=1, keepdims=True)
    impact = np.where(samples >= slowing, strides.shock_mps2, -np.inf).argmax(axis=1)
    top_mps, last_mps = speed_mps.max(axis=1), speed_mps[np.arange(len(lift)), strides.samples - 1]
    swings_and_stops = (top_mps > _SWINGING_MPS) & (last_mps < _LANDED_SPEED_SHARE * top_mps)
    return lift, impact, swings_and_stops | ~strides.truncated.any(axis=0)


def _find_strides(values: Floats) -> Iterator[_Strides]:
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
        yield _Strides(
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
    strongest = scipy.ndimage.maximum_filter1d(motion[::_DECIMATION], _NEARBY_SAMPLES)
    weakest = scipy.ndimage.minimum_filter1d(motion[::_DECIMATION], _NEARBY_SAMPLES)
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
