"""Acceleration without gravity, in level axes: x and y horizontal, z up.

The heading of x is arbitrary, since there is no magnetometer.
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
_LARGEST_GYR_OFFSET_DPS = 40.0  # VQF expects 2; an uncalibrated MPU-6050 may have 20 on each axis


class OrientationTracker:
    """Follows a sensor's attitude, causally, through consecutive chunks at an even rate.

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
            attitudes = self._filter.updateBatch(gyr, acc)["quat6D"]
        else:
            attitudes, self._filter.state = _first_attitudes(acc, gyr, self._rate_hz)
            self._has_begun = True
        level_mps2 = rotate(attitudes[rows], acc[rows])
        level_mps2[:, 2] -= GRAVITY_MPS2
        return level_mps2


def vqf_filters() -> Any:
    """The vqf package, or our slow equal of it where that is not installed."""
    return import_module("vqf" if find_spec("vqf") else "gaitbench.signals.portable_vqf")


def _new_filter(rate_hz: float) -> Any:
    return vqf_filters().VQF(1 / rate_hz, biasClip=_LARGEST_GYR_OFFSET_DPS)


@shared
def _first_attitudes(acc_mps2: Floats, gyr_radps: Floats, rate_hz: float) -> tuple[Floats, Any]:
    """And the filter's state after them. A finished recording is all one first chunk."""
    fresh = _new_filter(rate_hz)
    return fresh.updateBatch(gyr_radps, acc_mps2)["quat6D"], fresh.state


def rotate(quaternions: Floats, vectors: Floats) -> Floats:
    """Turns each vector by its unit quaternion (w, x, y, z)."""
    turned = np.array(vectors.T, dtype=float, order="C")
    for rows in batches(len(vectors), item_size=4):
        parts, own = np.ascontiguousarray(quaternions[rows].T), turned[:, rows]
        scalar, axis = parts[0], parts[1:]
        twice_cross = cross(axis, own)
        twice_cross *= 2
        own += scalar * twice_cross
        own += cross(axis, twice_cross)
    return turned.T


def level_by_gravity(acc_mps2: Floats, *, rate_hz: float) -> Floats:
    """For a sensor that keeps its attitude, as on the trunk: gravity is the slow average.

    That average also takes the accelerometer's offset with it. Not causal.
    """
    gravity_mps2 = slow_average(acc_mps2, rate_hz=rate_hz)
    x, y, z = gravity_mps2.T
    # The shortest turn from gravity to z; from exactly upside down, half a turn about x.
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
    """The attitude at each sample, as quaternions, relative to that at the start. It drifts."""
    rates, basic = np.ascontiguousarray(gyr_radps), vqf_filters().BasicVQF(1 / rate_hz)
    # VQF ignores an acceleration of zero.
    return np.asarray(basic.updateBatch(rates, np.zeros(rates.shape))["quat6D"])
