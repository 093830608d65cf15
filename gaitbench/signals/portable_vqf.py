"""VQF without a magnetometer, for computers on which the vqf package has no wheel.

The method and its constants are Laidig and Seel's (Information Fusion 91, 2023). This module gives
the same orientations as their package, far more slowly, and has only the interface that we use.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from gaitbench.model import Floats

_Quaternion = tuple[float, float, float, float]
_NO_ROTATION = (1.0, 0.0, 0.0, 0.0)
_GRAVITY_TAU_S, _REST_TAU_S, _MIN_REST_S = 3.0, 0.5, 1.5
_REST_RADPS, _REST_MPS2 = math.radians(2), 0.5
# Variances of the gyroscope's offset, in (0.01°/s)²: initial, and lowest in motion and at rest.
_FIRST_VARIANCE, _MOVING_VARIANCE, _RESTING_VARIANCE = 2500.0, 100.0, 9.0
_NOISE_BY_AXIS = np.array([1, 1, 1e4])  # gravity does not reveal rotation about the vertical
_IDENTITY = np.eye(3)


class _LowPass:
    """A second-order Butterworth filter, which gives the running mean for its first `tau_s`."""

    def __init__(self, tau_s: float, step_s: float) -> None:
        cutoff_hz = math.sqrt(2) / (2 * math.pi * tau_s)
        self._b, self._a = (c.tolist() for c in scipy.signal.butter(2, cutoff_hz, fs=1 / step_s))
        self._tau_s, self._step_s, self._count = tau_s, step_s, 0
        self._sum = self._next = self._later = np.zeros(1)

    def __call__(self, value: Floats) -> Floats:
        (b0, b1, b2), (_, a1, a2) = self._b, self._a
        if self._count * self._step_s < self._tau_s:
            self._count, self._sum = self._count + 1, self._sum + value
            value = smooth = self._sum / self._count
            self._later = (b2 - a2) * smooth  # as if it had always read the mean
        else:
            smooth = b0 * value + self._next
        self._next, self._later = b1 * value - a1 * smooth + self._later, b2 * value - a2 * smooth
        return smooth


class _Offset:
    """A Kalman filter for the gyroscope's offset, measured at rest and inferred in motion."""

    def __init__(self, step_s: float, limit_radps: float) -> None:
        self._step_s, self._limit_radps, self._rested_s = step_s, limit_radps, 0.0
        self._gyr, self._acc = _LowPass(_REST_TAU_S, step_s), _LowPass(_REST_TAU_S, step_s)
        self._axes, self._level = _LowPass(_GRAVITY_TAU_S, step_s), _LowPass(_GRAVITY_TAU_S, step_s)
        self._covariance = _FIRST_VARIANCE * _IDENTITY
        # The variance grows by 1 per second. These noise levels make it settle at its lowest.
        moving, resting = (v * v / step_s + v for v in (_MOVING_VARIANCE, _RESTING_VARIANCE))
        self._moving_noise = np.diag(moving * _NOISE_BY_AXIS)
        self._resting_noise = resting * _IDENTITY
        self._radps: Floats = np.zeros(3)
        self._slow_gyr: Floats = np.zeros(3)

    def removed_from(self, gyr: Floats) -> Floats:
        self._slow_gyr = slow = self._gyr(gyr)
        if math.hypot(*(gyr - slow).tolist()) >= _REST_RADPS or abs(slow).max() > self._limit_radps:
            self._rested_s = 0.0
        return gyr - self._radps

    def update(self, acc: Floats, axes: Floats, correction_radps: Floats) -> None:
        is_moving = math.hypot(*(acc - self._acc(acc)).tolist()) >= _REST_MPS2
        self._rested_s = 0.0 if is_moving else self._rested_s + self._step_s
        limit = self._limit_radps
        expected_radps = self._level(axes @ self._radps) * (1, 1, 0) - correction_radps
        axes, noise = self._axes(axes), self._moving_noise
        if self._rested_s >= _MIN_REST_S:
            expected_radps, axes, noise = self._slow_gyr, _IDENTITY, self._resting_noise
        grown = self._covariance + self._step_s * _IDENTITY * (self._covariance < _FIRST_VARIANCE)
        gain = grown @ axes.T @ np.linalg.inv(noise + axes @ grown @ axes.T)
        innovation_radps = (expected_radps - axes @ self._radps).clip(-limit, limit)
        self._radps = (self._radps + gain @ innovation_radps).clip(-limit, limit)
        self._covariance = grown - gain @ axes @ grown


@dataclass
class _State:
    gravity: _LowPass
    offset: _Offset | None = None
    integrated: _Quaternion = _NO_ROTATION  # by the gyroscope alone
    levelling: _Quaternion = _NO_ROTATION


class BasicVQF:
    """Integrates the gyroscope, and levels the result by the slow average of acceleration."""

    def __init__(self, step_s: float) -> None:
        self._step_s, self.state = step_s, _State(_LowPass(_GRAVITY_TAU_S, step_s))

    def updateBatch(self, gyr_radps: Floats, acc_mps2: Floats) -> dict[str, Floats]:
        attitudes = [self._update(*sample) for sample in zip(gyr_radps, acc_mps2, strict=True)]
        return {"quat6D": np.reshape(attitudes, (-1, 4))}

    def _update(self, gyr: Floats, acc: Floats) -> _Quaternion:
        state = self.state
        rates = (state.offset.removed_from(gyr) if state.offset else gyr).tolist()
        if (speed := math.hypot(*rates)) > 0:
            half = speed * self._step_s / 2
            step = (math.cos(half), *(math.sin(half) / speed * rate for rate in rates))
            state.integrated = _product(state.integrated, step)
        if not acc.any():
            return _product(state.levelling, state.integrated)
        up = (_matrix(state.levelling) @ state.gravity(_matrix(state.integrated) @ acc)).tolist()
        x, y, z = (part / (math.hypot(*up) or 1) for part in up)
        # The shortest rotation from there to z. If upside down, use 180° about x.
        w = math.sqrt(max(z + 1, 0) / 2)
        upright = (w, y / w / 2, -x / w / 2, 0) if w > 1e-6 else (0, 1, 0, 0)
        state.levelling = _product(upright, state.levelling)
        attitude = _product(state.levelling, state.integrated)
        if state.offset:
            state.offset.update(acc, _matrix(attitude), np.array([y, -x, 0]) / self._step_s)
        return attitude


class VQF(BasicVQF):
    """Also estimates the gyroscope's offset, up to `biasClip` degrees a second."""

    def __init__(self, step_s: float, *, biasClip: float) -> None:
        super().__init__(step_s)
        self.state.offset = _Offset(step_s, math.radians(biasClip))


def _product(first: Sequence[float], second: Sequence[float]) -> _Quaternion:
    """The quaternion product, normalised."""
    (a, b, c, d), (e, f, g, h) = first, second
    w, x = a * e - b * f - c * g - d * h, a * f + b * e + c * h - d * g
    y, z = a * g - b * h + c * e + d * f, a * h + b * g - c * f + d * e
    size = math.hypot(w, x, y, z)
    return w / size, x / size, y / size, z / size


def _matrix(quaternion: _Quaternion) -> Floats:
    w, x, y, z = quaternion
    halves = [
        [0.5 - y * y - z * z, x * y - w * z, x * z + w * y],
        [x * y + w * z, 0.5 - x * x - z * z, y * z - w * x],
        [x * z - w * y, y * z + w * x, 0.5 - x * x - y * y],
    ]
    return np.multiply(halves, 2, dtype=float)
