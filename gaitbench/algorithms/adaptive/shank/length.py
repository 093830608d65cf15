"""Stride length by integration, with drift corrected while the shank pivots over a flat foot."""

import numpy as np
import scipy

from gaitbench.algorithms.adaptive.shank.events import RATE_HZ, Shank, Swings
from gaitbench.model import Floats, Ints
from gaitbench.model.statistics import median
from gaitbench.signals.orientation import vqf_filters
from gaitbench.signals.series import cross, integral, smooth_at

_FLAT_FOOT = np.linspace(0.15, 0.65, 6)  # shares of stance
_SOFT_TISSUE_SIGMA = 0.02 * RATE_HZ
_LONGEST_STANCE = 2.0 * RATE_HZ
_LEVER_SD_M = np.array([0.03, 0.03, 0.08])

_VELOCITY_WALK = 0.03  # m/s per √s: impacts that are sampled too coarsely
_LEAK_WALK = 0.03  # m/s² per √s: gravity that leaks in as the tilt estimate wanders
_FIRST_LEAK_MPS2 = 2.0
MEASUREMENT_SD_MPS = 0.03


def stride_lengths_m(shank: Shank, swings: Swings, *, sensor_height_m: float) -> Floats:
    """How far each swing moves the ankle; NaN where the recording lacks a stance around it.

    With the foot flat the sensor's velocity is ω × r, where r runs from the ankle to the sensor.
    This lever arm starts at `sensor_height_m` along the shank and is refined from the walk itself.
    """
    before, after = _flat_foot_samples(swings)
    complete = (before[:, 0] >= 0) & (after[:, -1] < len(shank.time_s))
    lengths_m = np.full(len(swings), np.nan)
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


def _flat_foot_samples(swings: Swings) -> tuple[Ints, Ints]:
    """For each swing, samples of the stance before it and of the stance after it."""
    stance = swings.lift[1:] - swings.impact[:-1]
    walking = (stance > 0) & (stance <= _LONGEST_STANCE)
    usual = median(stance[walking]) if walking.any() else 0.7 * RATE_HZ
    stance = np.concatenate([[usual], np.where(walking, stance, usual), [usual]])[:, None]
    before = swings.lift[:, None] - (1 - _FLAT_FOOT) * stance[:-1]
    after = swings.impact[:, None] + _FLAT_FOOT * stance[1:]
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
