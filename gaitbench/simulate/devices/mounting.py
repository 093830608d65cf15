"""How a sensor sits on its segment."""

import math
from bisect import bisect

import numpy as np
import scipy

from gaitbench.model import Floats, place_of, side_of
from gaitbench.simulate.body.curves import Curve, ease
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, X, Y, segment_rotations
from gaitbench.simulate.body.noise import noise
from gaitbench.simulate.devices.quaternion import Quaternion
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.sensors import Sensors

_WRONG_MOUNTINGS_DEG = {"upside-down": (180, 0, 0), "backward": (0, 0, 180), "sideways": (0, 0, 90)}
_HANDLING_AT_HZ = (0.7, 1.5, 4.0, 12.0)
_HANDLING_DENSITY = np.outer([1.2, 1.2, 1.2, 0.7, 0.7, 0.7], [1, 1, 0.4, 0.05])
_HELD_TILT_RAD = 1.2


class Mounting:
    """`device_random` draws what is the same in all of a person's walks, and `random` the rest."""

    def __init__(
        self,
        site: str,
        sensors: Sensors,
        duration_s: float,
        device_random: RandomStreams,
        random: RandomStreams,
    ) -> None:
        self._sensors, self._duration_s, self._device_random = sensors, duration_s, device_random
        self._loose = sensors.loose_pocket and place_of(site) == "pocket"
        self._on_wrist = place_of(site) == "wrist"
        self._outward = 1 if side_of(site) == "left" else -1
        self._handling: Curve | None = None
        if sensors.handling_s:
            rng = random.rng("handling")
            self._handling = noise(rng, duration_s, _HANDLING_AT_HZ, _HANDLING_DENSITY)

    def move(self, pose: Pose, time_s: Floats) -> Pose:
        """Adds the slow slip of a strap, and handling at both ends of the trial."""
        position_m, rotations = pose.position_m, pose.rotations
        if self._sensors.slip_deg:
            rotations += (self.slip(time_s),)
        if self._handling is not None:
            from_end_s = np.minimum(time_s, self._duration_s - time_s)
            held = ease((self._sensors.handling_s - from_end_s) / min(1, self._sensors.handling_s))
            motion = self._handling(time_s)
            motion[3 + Y] += _HELD_TILT_RAD
            position_m = position_m + held * motion[:3]
            rotations += segment_rotations(held * motion[3:])
        return Pose(position_m, rotations)

    def slip(self, time_s: Floats) -> AxisRotation:
        slipped_rad = np.radians(self._sensors.slip_deg) * time_s / self._duration_s
        return AxisRotation((X, Y)[self._device_random.z_score("slip axis") > 0], slipped_rad)

    def wobble(self, signals: Floats, rate_hz: float) -> Floats:
        """Adds the wobble of a sensor on soft tissue or cloth, as a mass on a damped spring."""
        share = self._sensors.wobble + self._loose
        if not share:
            return signals
        low_hz, high_hz = (7, 13) if self._loose else (10, 20)
        radps = 2 * np.pi * self._device_random.between("wobble frequency", low_hz, high_hz)
        damping = 2 * self._device_random.between("wobble damping", 0.25, 0.4) * radps
        spring = _spring(radps, damping, rate_hz)
        moving = signals - signals[:, :1]
        wobbled: Floats = scipy.signal.lfilter(*spring, moving)
        wobbled -= moving
        wobbled *= share
        wobbled += signals
        return wobbled

    def _in_pocket(self) -> Quaternion:
        """A phone lies flat on the thigh, between its front and its side, facing in or out.

        The phone's z axis is normal to its screen. It may lie at any angle, but its long axis, y,
        usually points up or down.
        """
        rng = self._device_random.rng("pocket")
        round_the_thigh_deg = self._outward * rng.uniform(0, 85) + 180 * rng.integers(2)
        nominal_deg = (0, 180, 90, -90)[bisect((0.45, 0.9, 0.95), rng.random())]
        in_plane_deg = nominal_deg + rng.normal(0, 20)
        turn = Quaternion.about_axis
        flat = turn("z", round_the_thigh_deg + 90).after(turn("x", 90))
        return flat.after(turn("z", in_plane_deg)).inverse()

    @property
    def rotation(self) -> Floats:
        """The matrix from the segment's axes to the sensor's."""
        rotation = self.with_mounting_errors(self._in_pocket() if self._loose else None)
        if self._on_wrist and self._sensors.mounting != "random":
            # On the back of the wrist: x toward 3 o'clock, y toward 12, and z out of the face.
            watch = Quaternion(0.5 * self._outward, -0.5 * self._outward, -0.5, 0.5)
            rotation = watch.after(rotation).unit()
        return rotation.matrix()

    def with_mounting_errors(self, rotation: Quaternion | None = None) -> Quaternion:
        """Adds the mounting errors to `rotation`: a wrong orientation, twist and tilt."""
        sensors, device_random = self._sensors, self._device_random
        if sensors.mounting == "random":
            return Quaternion(*device_random.rng("orientation").standard_normal(4)).unit()
        bearing_rad = device_random.between("tilt direction", 0, 2 * np.pi)
        rotation = rotation or Quaternion()
        for axis_deg in (
            _WRONG_MOUNTINGS_DEG.get(sensors.mounting, (0, 0, 0)),
            (0, 0, math.copysign(sensors.twist_deg, device_random.z_score("twist direction"))),
            (sensors.tilt_deg * np.cos(bearing_rad), sensors.tilt_deg * np.sin(bearing_rad), 0),
        ):
            rotation = Quaternion.about(*axis_deg).after(rotation).unit()
        return rotation


def _spring(radps: float, damping: float, rate_hz: float) -> tuple[Floats, Floats]:
    """The bilinear transform of (damping s + radps²) / (s² + damping s + radps²)."""
    root = math.sqrt(2 * rate_hz)
    stiffness = radps**2 * (1 / root * (1 / root)) * np.array([1, 2, 1])
    numerator = stiffness + damping * (1 / root) * root * np.array([1, 0, -1])
    denominator = numerator + root * root * np.array([1, -2, 1])
    return numerator / denominator[0], denominator / denominator[0]
