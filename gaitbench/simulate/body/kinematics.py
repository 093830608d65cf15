"""Rigid-body poses, and the signals that a perfect sensor would read from them.

Vectors are arrays of shape (3, samples). The world's z is up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaitbench.model import GRAVITY_MPS2, Floats

X, Y, Z = range(3)

# Tenth-order central differences: lower orders would flatten the heel's impact at 100 Hz.
_FIRST_DERIVATIVE = np.array([-2, 25, -150, 600, -2100, 0, 2100, -600, 150, -25, 2]) / 2520
_SECOND_DERIVATIVE = (
    np.array([8, -125, 1000, -6000, 42000, -73766, 42000, -6000, 1000, -125, 8]) / 25200
)
MARGIN_SAMPLES = 5
_BELOW_RIGHT_ANGLE_RAD = 1.56


def cos_sin(angle_rad: Floats) -> tuple[Floats, Floats]:
    sin = np.sin(angle_rad)
    if np.abs(angle_rad).max() < _BELOW_RIGHT_ANGLE_RAD:
        return np.sqrt(1 - sin * sin), sin  # several times as fast as a cosine
    return np.cos(angle_rad), sin


@dataclass(frozen=True)
class AxisRotation:
    """A rotation about one of the current frame's own axes."""

    axis: int
    angle_rad: Floats

    @cached_property
    def is_zero(self) -> bool:
        return not (self.angle_rad[-1] or self.angle_rad.any())

    @cached_property
    def _cos_sin(self) -> tuple[Floats, Floats]:
        return cos_sin(self.angle_rad)

    def rotate(self, vector: Floats, *, inverse: bool = False) -> Floats:
        turned = np.empty((3, len(self.angle_rad)))
        turned[:] = vector
        self.rotate_in_place(turned, inverse=inverse)
        return turned

    def rotate_in_place(self, vector: Floats, *, inverse: bool = False) -> None:
        if not self.is_zero:
            _rotate_in_place(vector, self.axis, *self._cos_sin, inverse=inverse)

    def transform_signals(self, signals: Floats, rate_hz: float) -> None:
        """Rotates force and angular velocity into the new axes, and adds this rotation's rate."""
        if not self.is_zero:
            _rotate_in_place(signals, self.axis, *self._single_cos_sin, inverse=True)
            rate_radps = np.correlate(self.angle_rad, _FIRST_DERIVATIVE * rate_hz)
            rate_radps += signals[1, self.axis]
            signals[1, self.axis] = rate_radps

    @cached_property
    def _single_cos_sin(self) -> tuple[Floats, Floats]:
        """In single precision, and without `MARGIN_SAMPLES` at each end."""
        whole_turns_rad = 2 * np.pi * round(self.angle_rad[0] / (2 * np.pi))
        inner_rad = self.angle_rad[MARGIN_SAMPLES:-MARGIN_SAMPLES]
        angle_rad = (inner_rad - whole_turns_rad).astype(np.float32)
        return np.cos(angle_rad), np.sin(angle_rad)


def _rotate_in_place(
    vectors: Floats, axis: int, cos: Floats, sin: Floats, *, inverse: bool
) -> None:
    a, b = vectors[..., (axis + 1) % 3, :], vectors[..., (axis + 2) % 3, :]
    if inverse:
        a, b = b, a
    from_a, from_b = sin * a, sin * b
    a *= cos
    a -= from_b
    b *= cos
    b += from_a


def segment_rotations(angles_rad: Floats) -> tuple[AxisRotation, ...]:
    """Roll, then pitch, then twist about the segment's own long axis."""
    return tuple(AxisRotation(axis, angles_rad[axis]) for axis in (X, Y, Z))


def to_world(rotations: Sequence[AxisRotation], vector: Floats) -> Floats:
    turned = rotations[-1].rotate(vector)
    for rotation in reversed(rotations[:-1]):
        rotation.rotate_in_place(turned)
    return turned


@dataclass(frozen=True)
class Pose:
    """Where a frame is, and the rotations that lead from the world's axes to its own."""

    position_m: Floats
    rotations: tuple[AxisRotation, ...]

    def shifted(self, offset_m: Floats) -> "Pose":
        """The pose of a point fixed in this frame: a lever arm."""
        position_m = to_world(self.rotations, offset_m)
        position_m += self.position_m
        return Pose(position_m, self.rotations)

    def signals(self, rate_hz: float) -> Floats:
        """Rows of specific force and angular velocity, without `MARGIN_SAMPLES` at each end."""
        count = self.position_m.shape[1] - 2 * MARGIN_SAMPLES
        # Nothing is differentiated after this, so the much faster single precision is enough.
        signals = np.zeros((2, 3, count), dtype=np.float32)
        acc_mps2, weights = signals[0], _SECOND_DERIVATIVE * rate_hz**2
        for axis, row in enumerate(self.position_m):
            acc_mps2[axis] = np.correlate(row, weights)
        acc_mps2[Z] += GRAVITY_MPS2
        for rotation in self.rotations:
            rotation.transform_signals(signals, rate_hz)
        return signals.reshape(6, -1)
