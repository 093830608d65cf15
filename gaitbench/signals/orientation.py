"""Tracks a sensor's orientation, and gives its acceleration without gravity in level axes.

In level axes, x and y are horizontal and z is up. The heading of x is arbitrary, since there is no
magnetometer.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy

from gaitbench.model import GRAVITY_MPS2, Floats
from gaitbench.signals.series import batches, cross, norm
from gaitbench.signals.sharing import shared

_ALL_ROWS = slice(None)
_AVERAGE_WINDOW_S = 4.0
_MAX_GYR_OFFSET_DPS = 40.0  # VQF expects 2; an uncalibrated MPU-6050 may have 20 on each axis


class OrientationTracker:
    """Tracks a sensor's orientation causally, through consecutive chunks of even samples.

    The filter is VQF (Laidig and Seel, Information Fusion 91, 2023), which also estimates the
    gyroscope's offset. It stands in for the fusion that a phone's operating system provides.
    """

    def __init__(self, *, rate_hz: float) -> None:
        self._rate_hz, self._filter, self._has_begun = rate_hz, _new_filter(rate_hz), False

    def push(self, acc_mps2: Floats, gyr_radps: Floats, rows: slice = _ALL_ROWS) -> Floats:
        """The acceleration of the chunk's `rows` in level axes, gravity removed."""
        if not len(acc_mps2):
            return np.empty((0, 3))
        # VQF takes only writable, contiguous doubles.
        acc, gyr = (np.array(values, dtype=float, order="C") for values in (acc_mps2, gyr_radps))
        if self._has_begun:
            quaternions = self._filter.updateBatch(gyr, acc)["quat6D"]
        else:
            quaternions, self._filter.state = _first_orientations(acc, gyr, self._rate_hz)
            self._has_begun = True
        level_mps2 = rotate(quaternions[rows], acc[rows])
        level_mps2[:, 2] -= GRAVITY_MPS2
        return level_mps2


def vqf_filters() -> Any:
    """The vqf package, or our slower equivalent if it is not installed."""
    return import_module("vqf" if find_spec("vqf") else "gaitbench.signals.portable_vqf")


def _new_filter(rate_hz: float) -> Any:
    return vqf_filters().VQF(1 / rate_hz, biasClip=_MAX_GYR_OFFSET_DPS)


@shared
def _first_orientations(acc_mps2: Floats, gyr_radps: Floats, rate_hz: float) -> tuple[Floats, Any]:
    """The quaternions of the first chunk, and the filter's state after it.

    A finished recording is pushed as one chunk, so algorithms can share this result.
    """
    fresh = _new_filter(rate_hz)
    return fresh.updateBatch(gyr_radps, acc_mps2)["quat6D"], fresh.state


def rotate(quaternions: Floats, vectors: Floats) -> Floats:
    """Rotates each vector by its unit quaternion (w, x, y, z)."""
    rotated = np.array(vectors.T, dtype=float, order="C")
    for rows in batches(len(vectors), item_size=4):
        parts, batch = np.ascontiguousarray(quaternions[rows].T), rotated[:, rows]
        scalar, axis = parts[0], parts[1:]
        twice_cross = cross(axis, batch)
        twice_cross *= 2
        batch += scalar * twice_cross
        batch += cross(axis, twice_cross)
    return rotated.T


def level_by_gravity(acc_mps2: Floats, *, rate_hz: float) -> Floats:
    """Level acceleration for a sensor that hardly rotates, as on the trunk. It is not causal.

    Gravity is taken to be the slow average. Subtracting it also removes the accelerometer's offset.
    """
    gravity_mps2 = slow_average(acc_mps2, rate_hz=rate_hz)
    x, y, z = gravity_mps2.T
    # The shortest rotation from gravity to z. If exactly upside down, use 180° about x.
    turn = np.array([np.sqrt(x * x + y * y + z * z) + z, y, -x, np.zeros_like(x)])
    turn[1, ~turn.any(axis=0)] = 1.0
    turn /= norm(turn)
    return rotate(turn.T, acc_mps2 - gravity_mps2)


def slow_average(values: Floats, *, rate_hz: float) -> Floats:
    """A centred average over several seconds, which keeps under 1% of the step frequency."""
    window = round(_AVERAGE_WINDOW_S * rate_hz) | 1
    average = np.empty_like(values)
    for source in (values, average):
        scipy.ndimage.uniform_filter1d(source, window, axis=0, output=average)
    return average


def turns_by_gyroscope(gyr_radps: Floats, rate_hz: float) -> Floats:
    """The orientation at each sample, as a quaternion relative to the start. It drifts."""
    rates, basic = np.ascontiguousarray(gyr_radps), vqf_filters().BasicVQF(1 / rate_hz)
    # VQF ignores an acceleration of zero.
    return np.asarray(basic.updateBatch(rates, np.zeros(rates.shape))["quat6D"])
