"""`shank-adaptive`: finds each shank's swings, aligns the two clocks, and measures the strides."""

from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.adaptive.preprocessing import resting_offset_radps, without_spikes
from gaitbench.algorithms.adaptive.summary import legs_estimate, toe_offs_s
from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import Estimate, Floats, Ints, Recording, Steps, Stream, place_of, side_of
from gaitbench.model.statistics import median
from gaitbench.signals.orientation import vqf_filters
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import (
    TINY,
    cross,
    detrend,
    integral,
    nearby_max,
    norm,
    peak_near,
    slope,
    smooth,
    smooth_at,
    true_runs,
    unit_vectors,
    windows,
)

RATE_HZ = 100.0
_CHANNELS = ("acc", "gyr")
_SLOWEST_RATE_HZ = 19.5  # a nominal 20 Hz may run a little slow
_USUAL_HEIGHT_ABOVE_ANKLE_M = {"shank": 0.2, "ankle": 0.05}

# Finding swings.
_SWING_S = (0.16, 1.5)  # half a cycle of rest tremor is shorter
_MIN_SWING_RADPS = 0.3
_SHARE_OF_NEARBY_SWEEP = 0.25
_NEARBY_SAMPLES = round(1.5 * RATE_HZ)
_IMPACT_OFFSETS = np.arange(round(-0.02 * RATE_HZ), round(0.18 * RATE_HZ))
_PUSH_OFF_OFFSETS = np.arange(round(-0.3 * RATE_HZ), 1)
_SHARE_OF_PUSH_OFF_RATE = 0.75

# Aligning the clocks.
_ECHO_OFFSETS = np.arange(round(-0.1 * RATE_HZ), round(0.08 * RATE_HZ) + 1)
_MIN_ECHOES = 3
_LONGEST_DELAY_S = 0.03
_WIDEST_SCATTER_S = 0.02
_MAX_LOG_SWING_RATIO = 0.1
_SHRINKAGE = 0.7  # the two delays also differ with how each sensor is strapped on

# Measuring strides.
_FLAT_FOOT = np.linspace(0.15, 0.65, 6)  # shares of stance
_SOFT_TISSUE_SIGMA = 0.02 * RATE_HZ
_LONGEST_STANCE_SAMPLES = 2.0 * RATE_HZ
_LEVER_SD_M = np.array([0.03, 0.03, 0.08])
_VELOCITY_WALK = 0.03  # m/s per √s: impacts that are sampled too coarsely
_LEAK_WALK = 0.03  # m/s² per √s: gravity that leaks in as the tilt estimate wanders
_FIRST_LEAK_MPS2 = 2.0
MEASUREMENT_SD_MPS = 0.03


@dataclass(frozen=True)
class Shank:
    """A stretch at `RATE_HZ`. The rows are forward, left and along the shank towards the knee."""

    time_s: Floats
    acc_mps2: Floats
    gyr_radps: Floats
    lift: Floats  # for each swing, the fractional sample at which its push-off fades
    impact: Floats  # and that at which it lands


class ShankAdaptive(Algorithm):
    """Heel strikes, toe-offs and stride lengths from shank or ankle sensors in any orientation.

    This is gaitbench's own method. Swings are found by the angle they sweep, heel strikes by their
    shock, and lengths by Kalman-smoothed integration. The defaults of the two lags come from
    scripts/fit_adaptive.py.

    Limits: the sensor must stay in one place on the leg, and movement of the skin biases the
    lengths.

    Attributes:
        least_sweep_deg: The angle through which the shank must turn forward in a swing.
        impact_lag_s: How long the detected impact comes after heel strike.
        lift_lag_s: How long the detected end of push-off comes after toe-off.
        align_clocks: Whether to estimate and remove an offset between the two sensors' clocks. Turn
            it off if they share a clock.
    """

    placements = (
        Placement("shank", _CHANNELS, both_legs=True),
        Placement("ankle", _CHANNELS, both_legs=True),
        Placement("shank", _CHANNELS),
        Placement("ankle", _CHANNELS),
    )
    outputs = (
        *("step_count", "heel_strike", "toe_off", "side", "stride_length"),
        *("distance", "cadence", "asymmetry"),
    )
    asymmetry_kind = "swing_stance"

    least_sweep_deg: float = Field(default=6.0, gt=0, le=60)
    impact_lag_s: float = Field(default=0.027, ge=-0.1, le=0.1)
    lift_lag_s: float = Field(default=0.009, ge=-0.1, le=0.1)
    align_clocks: bool = True

    def estimate(self, recording: Recording) -> Estimate:
        legs = {side_of(site): self._leg(stream) for site, stream in recording.streams.items()}
        place = place_of(next(iter(recording.streams)))
        aligning = self.align_clocks and len(legs) == 2
        lead_s = _left_clock_lead_s(legs["left"], legs["right"]) if aligning else 0.0
        # Neither clock is known to be correct, so each is shifted by half.
        shifts_s = {"left": -lead_s / 2, "right": lead_s / 2}
        by_leg = [
            Steps.join(self._steps(shank, place, side, shifts_s[side]) for shank in leg)
            for side, leg in legs.items()
        ]
        stepping = [leg for leg in by_leg if len(leg)]
        distances_m = [float(np.nansum(leg.stride_length_m)) for leg in stepping]
        warnings = ("only one of the two legs took steps",) * (0 < len(stepping) < len(legs))
        if any(stream.rate_hz < _SLOWEST_RATE_HZ for stream in recording.streams.values()):
            warnings += ("below 20 Hz, toe-off can be mistaken for heel strike",)
        estimate = legs_estimate(recording, by_leg, fmean(distances_m or [0.0]), warnings)
        return replace(estimate, details={"left_clock_lead_s": lead_s}) if aligning else estimate

    def _leg(self, stream: Stream) -> list[Shank]:
        """The stretches between gaps that hold any swing."""
        pieces = even_pieces(without_spikes(stream), _CHANNELS, rate_hz=RATE_HZ)
        shanks = (_shank_motion(*piece, np.radians(self.least_sweep_deg)) for piece in pieces)
        return [shank for shank in shanks if len(shank.impact)]

    def _steps(self, shank: Shank, place: str, side: str, shift_s: float) -> Steps:
        start_s, end_s = shank.time_s[[0, -1]]
        heel_strike_s = start_s + shift_s + shank.impact / RATE_HZ - self.impact_lag_s
        lift_s = start_s + shift_s + shank.lift / RATE_HZ - self.lift_lag_s
        height_m = _USUAL_HEIGHT_ABOVE_ANKLE_M[place]
        return Steps(
            np.clip(heel_strike_s, start_s, end_s),
            side=side,
            toe_off_s=toe_offs_s(heel_strike_s, lift_s),
            stride_length_m=_stride_lengths_m(shank, sensor_height_m=height_m),
        )


def _shank_motion(time_s: Floats, values: Floats, least_sweep_rad: float) -> Shank:
    """Finds the axes and the swings. `values` has acceleration, then angular rate, in columns."""
    acc, gyr = np.ascontiguousarray(values.T).reshape(2, 3, -1)
    offset = resting_offset_radps(gyr, RATE_HZ)
    if offset is None:
        # A shank's angle is bounded, so its mean rate is the offset. The taper reduces the effect
        # of incomplete strides at the ends.
        offset = np.average(gyr, axis=1, weights=np.hanning(len(time_s)))
    gyr = gyr - offset[:, None]
    # The envelope of the acceleration's fast part.
    shock_mps2 = smooth(norm(detrend(acc, 0.02 * RATE_HZ)), 0.015 * RATE_HZ)
    axes = _axes(acc, gyr)
    acc, gyr = axes @ acc, axes @ gyr
    pitch_radps = smooth(gyr[1], 0.02 * RATE_HZ)  # negative in swing
    if _is_mirrored(pitch_radps, shock_mps2):
        half_turn = np.array([[-1.0], [-1.0], [1.0]])
        acc, gyr, pitch_radps = half_turn * acc, half_turn * gyr, -pitch_radps
    start, stop = _forward_sweeps(pitch_radps, least_sweep_rad)
    lift = _fading_push_off(pitch_radps, start)
    return Shank(time_s, acc, gyr, lift, impact=peak_near(shock_mps2, stop, _IMPACT_OFFSETS))


def _axes(acc: Floats, gyr: Floats) -> Floats:
    """Gravity lies along a walking shank on average, and the leg swings about an axis across it."""
    along = unit_vectors(acc @ smooth(norm(gyr), RATE_HZ) ** 2)
    across = np.eye(3) - np.outer(along, along)
    left = np.linalg.eigh(across @ (gyr @ gyr.T) @ across).eigenvectors[:, -1]
    return np.array([cross(left, along), left, along])


def _is_mirrored(pitch_radps: Floats, shock_mps2: Floats) -> bool:
    """Whether forward and backward are swapped.

    Swing is the faster direction of rotation, and ends in an impact. A weak leg shows only the
    impact.
    """
    cubes = pitch_radps * pitch_radps * pitch_radps
    faster = cubes.sum() / (np.abs(cubes).sum() + TINY)
    angle, energy = detrend(np.cumsum(pitch_radps), 0.5 * RATE_HZ), shock_mps2**2
    shocked = energy @ angle / (energy @ np.abs(angle) + TINY)
    return bool(faster + shocked > 0)


def _forward_sweeps(pitch_radps: Floats, least_rad: float) -> tuple[Ints, Ints]:
    """The start and stop of each swing, found by its angle so that a weak, slow swing counts."""
    # Without the margin, standing still after the last swing would extend that swing.
    forward = smooth(pitch_radps, 0.02 * RATE_HZ) < -0.05
    start, stop = true_runs(forward)
    angle_rad = np.concatenate([[0.0], np.cumsum(pitch_radps)]) / RATE_HZ
    sweep_rad, duration_s = angle_rad[start] - angle_rad[stop], (stop - start) / RATE_HZ
    plausible = (
        (sweep_rad > np.maximum(least_rad, _MIN_SWING_RADPS * duration_s))
        & (duration_s >= _SWING_S[0])
        & (duration_s <= _SWING_S[1])
        & (stop < len(pitch_radps))
    )
    start, stop, sweep_rad = start[plausible], stop[plausible], sweep_rad[plausible]
    large = sweep_rad > _SHARE_OF_NEARBY_SWEEP * nearby_max(sweep_rad, stop, _NEARBY_SAMPLES)
    return start[large], stop[large]


def _fading_push_off(pitch_radps: Floats, start: Ints) -> Floats:
    """Where the rate last falls through a share of its peak before the swing."""
    rates = windows(pitch_radps, start, _PUSH_OFF_OFFSETS)
    excess = rates - _SHARE_OF_PUSH_OFF_RATE * rates.max(axis=1, keepdims=True)
    last = len(_PUSH_OFF_OFFSETS) - 2 - (excess[:, -2::-1] > 0).argmax(axis=1)
    rows = np.arange(len(start))
    above, below = excess[rows, last], excess[rows, last + 1]
    fraction = np.clip(above / np.maximum(above - below, TINY), 0, 1)
    return np.asarray(start + _PUSH_OFF_OFFSETS[last] + fraction)


def _left_clock_lead_s(left: list[Shank], right: list[Shank]) -> float:
    """How far the left clock is ahead. It is 0 if the legs differ or the echoes are unclear.

    One leg's heel strike reaches the other leg as an "echo", after a delay that is the same in both
    directions. A clock offset lengthens one apparent delay and shortens the other. Uneven steps
    change neither.
    """
    if not (left and right):
        return 0.0
    if abs(np.log(_swing_time(left) / _swing_time(right))) > _MAX_LOG_SWING_RATIO:
        return 0.0
    to_left, to_right = _echo_delays_s(right, left), _echo_delays_s(left, right)
    leads_s = []
    for there_s, back_s in zip(to_left, to_right, strict=True):
        there, back = _steady_median(there_s), _steady_median(back_s)
        if abs(there + back) / 2 <= _LONGEST_DELAY_S:
            leads_s.append((there - back) / 2)
    return _SHRINKAGE * float(np.mean(leads_s)) if leads_s else 0.0


def _swing_time(leg: list[Shank]) -> float:
    return float(median(np.concatenate([shank.impact - shank.lift for shank in leg])))


def _echo_delays_s(striking: list[Shank], other: list[Shank]) -> Floats:
    """Two rows of delays: from the other shank's acceleration magnitude, and its forward part."""
    impacts_s = np.concatenate([shank.time_s[0] + shank.impact / RATE_HZ for shank in striking])
    delays_s = []
    for shank in other:
        impacts = (impacts_s - shank.time_s[0]) * RATE_HZ
        impacts = impacts[(impacts >= 0) & (impacts < len(shank.time_s))]
        near = np.rint(impacts).astype(np.intp)
        signals = np.array([norm(shank.acc_mps2), shank.acc_mps2[0]])
        jerks = slope(smooth(signals, 0.015 * RATE_HZ))
        delays_s.append([(peak_near(j, near, _ECHO_OFFSETS) - impacts) / RATE_HZ for j in jerks])
    return np.concatenate(delays_s, axis=1)


def _steady_median(delays_s: Floats) -> float:
    if len(delays_s) < _MIN_ECHOES:
        return np.nan
    median_s = float(median(delays_s))
    return median_s if median(np.abs(delays_s - median_s)) <= _WIDEST_SCATTER_S else np.nan


def _stride_lengths_m(shank: Shank, *, sensor_height_m: float) -> Floats:
    """How far each swing moves the ankle; NaN where the recording lacks a stance around it.

    With the foot flat the sensor's velocity is ω × r, where r runs from the ankle to the sensor.
    This lever arm starts at `sensor_height_m` along the shank and is refined from the walk itself.
    """
    before, after = _flat_foot_samples(shank)
    complete = (before[:, 0] >= 0) & (after[:, -1] < len(shank.time_s))
    lengths_m = np.full(len(shank.impact), np.nan)
    if not complete.any():
        return lengths_m
    before, after = before[complete], after[complete]
    updates = np.union1d(before, after)
    level = _level_axes(shank)
    velocity_mps = integral(np.einsum("hit,it->ht", level, shank.acc_mps2), rate_hz=RATE_HZ)

    # Velocity per metre of lever along each axis, since h · (ω × r) = (h × ω) · r.
    terms = np.empty((2, 4, len(shank.time_s)))
    terms[:, 0] = velocity_mps
    terms[:, 1:] = cross(shank.gyr_radps, level.swapaxes(0, 1)).swapaxes(0, 1)
    columns = smooth_at(terms, updates, _SOFT_TISSUE_SIGMA).reshape(8, -1).T
    errors, rates = smooth_velocity_error(updates / RATE_HZ, columns)
    lever_m = _fit_lever_m(columns, columns - errors, sensor_height_m)
    error_mps, rate_mps2 = (part.reshape(-1, 2, 4) @ [1, *lever_m] for part in (errors, rates))

    drift_m = _drift_m(updates / RATE_HZ, error_mps, rate_mps2)
    lever_reach_m = np.einsum("hit,i->ht", level[:, :, updates], lever_m)
    ankle_m = (integral(velocity_mps, rate_hz=RATE_HZ)[:, updates] - lever_reach_m).T - drift_m
    start_m, end_m = (ankle_m[np.searchsorted(updates, at)].mean(axis=1) for at in (before, after))
    lengths_m[complete] = np.linalg.norm(end_m - start_m, axis=1)
    return lengths_m


def _flat_foot_samples(shank: Shank) -> tuple[Ints, Ints]:
    """For each swing, samples of the stance before it and of the stance after it."""
    stance = shank.lift[1:] - shank.impact[:-1]
    walking = (stance > 0) & (stance <= _LONGEST_STANCE_SAMPLES)
    usual = median(stance[walking]) if walking.any() else 0.7 * RATE_HZ
    stance = np.concatenate([[usual], np.where(walking, stance, usual), [usual]])[:, None]
    before = shank.lift[:, None] - (1 - _FLAT_FOOT) * stance[:-1]
    after = shank.impact[:, None] + _FLAT_FOOT * stance[1:]
    return np.rint(before).astype(np.intp), np.rint(after).astype(np.intp)


def _level_axes(shank: Shank) -> Floats:
    """Two fixed horizontal directions in the sensor's frame: shape (2, 3, samples)."""
    # The filter turns through a whole interval at each sample, so it needs mid-interval rates.
    gyr_radps = (shank.gyr_radps + np.roll(shank.gyr_radps, 1, axis=1)) / 2
    gyr, acc = (np.ascontiguousarray(values.T) for values in (gyr_radps, shank.acc_mps2))
    attitudes = vqf_filters().BasicVQF(1 / RATE_HZ).updateBatch(gyr, acc)["quat6D"]
    w, x, y, z = np.ascontiguousarray(attitudes.T)
    halves: Floats = np.array(
        [
            [0.5 - y * y - z * z, x * y - w * z, x * z + w * y],
            [x * y + w * z, 0.5 - x * x - z * z, y * z - w * x],
        ]
    )
    return 2 * halves


def _fit_lever_m(columns: Floats, residuals: Floats, sensor_height_m: float) -> Floats:
    """The smoother is linear, so its cost is a quadratic in the lever."""
    cost = columns.reshape(-1, 4).T @ residuals.reshape(-1, 4) / MEASUREMENT_SD_MPS**2
    prior = np.diag(_LEVER_SD_M**-2)
    return np.linalg.solve(cost[1:, 1:] + prior, prior @ [0, 0, sensor_height_m] - cost[1:, 0])


def _drift_m(time_s: Floats, error_mps: Floats, rate_mps2: Floats) -> Floats:
    """The integral of the cubic that joins the smoothed errors."""
    dt = np.diff(time_s)[:, None]
    parts_m = dt * (error_mps[1:] + error_mps[:-1]) / 2 - dt**2 * np.diff(rate_mps2, axis=0) / 12
    return np.concatenate([np.zeros((1, 2)), np.cumsum(parts_m, axis=0)])


def smooth_velocity_error(time_s: Floats, measured_mps: Floats) -> tuple[Floats, Floats]:
    """A Kalman smoother for the velocity error and its rate. Each column is solved separately.

    The state is (error, rate), both driven by white noise. In information form the forward and
    backward passes are one banded Cholesky solve, with no loop in Python.
    """
    dt = np.diff(time_s)
    # The inverse of each interval's process covariance.
    vv = _VELOCITY_WALK**2 * dt + _LEAK_WALK**2 * dt**3 / 3
    va, aa = _LEAK_WALK**2 * dt**2 / 2, _LEAK_WALK**2 * dt
    p, q, r = np.array([aa, -va, vv]) / (vv * aa - va**2)

    bands = np.zeros((4, len(time_s), 2))  # below the diagonal, update, state
    bands[0, :, 0] = MEASUREMENT_SD_MPS**-2
    bands[0, 0, 1] = _FIRST_LEAK_MPS2**-2
    bands[0, :-1] += np.column_stack([p, p * dt**2 + 2 * q * dt + r])
    bands[0, 1:] += np.column_stack([p, r])
    bands[1, :-1] += np.column_stack([p * dt + q, -(p * dt + q)])
    bands[1, 1:, 0] += q
    bands[2, :-1] -= np.column_stack([p, q * dt + r])
    bands[3, :-1, 0] -= q

    information = np.zeros((2 * len(time_s), measured_mps.shape[1]))
    information[::2] = measured_mps / MEASUREMENT_SD_MPS**2
    states = scipy.linalg.solveh_banded(bands.reshape(4, -1), information, lower=True)
    return states[::2], states[1::2]
