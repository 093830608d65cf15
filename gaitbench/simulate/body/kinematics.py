"""Rigid-body poses, and the signals that a perfect sensor would read from them.

Vectors are arrays of shape (3, samples). The world's z is up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaitbench.model import GRAVITY_MPS2, Floats

X, Y, Z = range(3)

# Sixth-order central differences: lower orders would bend the heel's impact at 200 Hz.
_FIRST_DERIVATIVE = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
_SECOND_DERIVATIVE = np.array([2, -27, 270, -490, 270, -27, 2]) / 180
MARGIN_SAMPLES = 3


@dataclass(frozen=True)
class Turn:
    """A rotation about one of the current frame's own axes."""

    axis: int
    angle_rad: Floats

    @cached_property
    def _cos_sin(self) -> tuple[Floats, Floats]:
        return np.cos(self.angle_rad), np.sin(self.angle_rad)

    def rotate(self, vector: Floats, *, inverse: bool = False) -> Floats:
        cos, sin = self._cos_sin
        a, b = (self.axis + 1) % 3, (self.axis + 2) % 3
        if inverse:
            a, b = b, a
        turned = np.empty((3, len(cos)))
        turned[self.axis] = vector[self.axis]
        turned[a] = cos * vector[a] - sin * vector[b]
        turned[b] = sin * vector[a] + cos * vector[b]
        return turned


def segment_turns(angles_rad: Floats) -> tuple[Turn, ...]:
    """Roll, then pitch, then twist about the segment's own long axis."""
    return tuple(Turn(axis, angles_rad[axis]) for axis in (X, Y, Z))


def to_world(turns: Sequence[Turn], vector: Floats) -> Floats:
    for turn in reversed(turns):
        vector = turn.rotate(vector)
    return vector


@dataclass(frozen=True)
class Pose:
    """Where a frame is, and the turns that lead from the world's axes to its own."""

    position_m: Floats
    turns: tuple[Turn, ...]

    def shifted(self, offset_m: Floats) -> "Pose":
        """The pose of a point fixed in this frame: a lever arm."""
        return Pose(self.position_m + to_world(self.turns, offset_m), self.turns)

    def signals(self, rate_hz: float) -> tuple[Floats, Floats]:
        """Specific force and angular velocity in own axes, less `MARGIN_SAMPLES` at each end."""
        acc_mps2 = np.array([_differentiate(row, _SECOND_DERIVATIVE) for row in self.position_m])
        acc_mps2 *= rate_hz**2
        acc_mps2[Z] += GRAVITY_MPS2
        gyr_radps = np.zeros_like(acc_mps2)
        for turn in self.turns:
            acc_mps2 = turn.rotate(acc_mps2, inverse=True)
            gyr_radps = turn.rotate(gyr_radps, inverse=True)
            gyr_radps[turn.axis] += rate_hz * _differentiate(turn.angle_rad, _FIRST_DERIVATIVE)
        inner = slice(MARGIN_SAMPLES, -MARGIN_SAMPLES)
        return acc_mps2[:, inner].T, gyr_radps[:, inner].T


def _differentiate(values: Floats, stencil: Floats) -> Floats:
    return np.correlate(values, stencil, mode="same")
