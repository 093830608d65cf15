"""Single rotations. scipy's `Rotation` rounds identically, but is slow to import and to call."""

import math
from typing import NamedTuple

import numpy as np

from gaitbench.model import Floats

_SMALL_ANGLE_RAD = 1e-3


class Quaternion(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    w: float = 1.0

    @staticmethod
    def about(x_deg: float, y_deg: float, z_deg: float) -> "Quaternion":
        """A rotation about this vector, by an angle equal to its length."""
        x, y, z = math.radians(x_deg), math.radians(y_deg), math.radians(z_deg)
        angle_rad = math.sqrt(x * x + y * y + z * z)
        if angle_rad <= _SMALL_ANGLE_RAD:
            square = angle_rad * angle_rad
            scale = 0.5 - square / 48 + square * square / 3840
        else:
            scale = math.sin(angle_rad / 2) / angle_rad
        return Quaternion(scale * x, scale * y, scale * z, math.cos(angle_rad / 2))

    @staticmethod
    def about_axis(axis: str, angle_deg: float) -> "Quaternion":
        half_rad = math.radians(angle_deg) / 2
        return Quaternion(**{axis: math.sin(half_rad)}, w=math.cos(half_rad))

    def after(self, first: "Quaternion") -> "Quaternion":
        (a, b, c, d), (x, y, z, w) = self, first
        return Quaternion(
            d * x + w * a + (b * z - c * y),
            d * y + w * b + (c * x - a * z),
            d * z + w * c + (a * y - b * x),
            d * w - a * x - b * y - c * z,
        )

    def unit(self) -> "Quaternion":
        x, y, z, w = self
        size = math.sqrt(x * x + y * y + z * z + w * w)
        return Quaternion(x / size, y / size, z / size, w / size)

    def inverse(self) -> "Quaternion":
        return Quaternion(-self.x, -self.y, -self.z, self.w)

    def matrix(self) -> Floats:
        x, y, z, w = self
        return np.array(
            [
                [x * x - y * y - z * z + w * w, 2 * (x * y - z * w), 2 * (x * z + y * w)],
                [2 * (x * y + z * w), -x * x + y * y - z * z + w * w, 2 * (y * z - x * w)],
                [2 * (x * z - y * w), 2 * (y * z + x * w), -x * x - y * y + z * z + w * w],
            ]
        )
