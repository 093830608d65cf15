"""Turns the pose of a site into the stream that a device would log there."""

import math

import numpy as np
import scipy

from gaitbench.model import Floats, Stream
from gaitbench.simulate.body.body import Body
from gaitbench.simulate.body.kinematics import MARGIN_SAMPLES
from gaitbench.simulate.chance import Chance
from gaitbench.simulate.devices.errors import accelerometer, gyroscope
from gaitbench.simulate.devices.logger import log
from gaitbench.simulate.devices.mounting import Mounting
from gaitbench.simulate.settings.sensors import Sensors

_SLOWEST_BODY_RATE_HZ = 200
_ANTI_ALIAS_SHARE_OF_RATE = 0.45
_BLOCK_SAMPLES = 2**14  # keeps the working arrays in the processor's cache
_FILTER_SETTLING_S = 1.5


def record(
    body: Body, site: str, sensors: Sensors, duration_s: float, kit: Chance, chance: Chance
) -> Stream:
    """`kit` draws what stays the same from walk to walk, and `chance` what does not."""
    mounting = Mounting(site, sensors, duration_s, kit, chance)
    count = max(1, round(duration_s * sensors.rate_hz))
    true = _sample(body, site, mounting, sensors, count)
    acc_mps2, gyr_radps = (
        chip.spoil(values @ mounting.rotation.T, sensors.rate_hz, kit.of(name), chance.of(name))
        for name, chip, values in (
            ("acc", accelerometer(sensors), true[:, :3]),
            ("gyr", gyroscope(sensors), true[:, 3:]),
        )
    )
    stream = Stream(
        time_s=np.arange(count) / sensors.rate_hz,
        acc_mps2=acc_mps2,
        gyr_radps=gyr_radps if sensors.gyroscope else None,
    )
    return log(stream, sensors, kit, chance)


def _sample(body: Body, site: str, mounting: Mounting, sensors: Sensors, count: int) -> Floats:
    """Six columns in the segment's axes, worked out on a finer grid and then filtered."""
    factor = math.ceil(_SLOWEST_BODY_RATE_HZ / sensors.rate_hz)
    fine_hz = factor * sensors.rate_hz
    cutoff_hz = sensors.anti_alias_hz
    if cutoff_hz is None:
        cutoff_hz = _ANTI_ALIAS_SHARE_OF_RATE * sensors.rate_hz
    sections = None
    if 0 < cutoff_hz < _ANTI_ALIAS_SHARE_OF_RATE * fine_hz:
        sections = scipy.signal.butter(
            sensors.anti_alias_order, cutoff_hz, fs=fine_hz, output="sos"
        )

    settling, block = round(_FILTER_SETTLING_S * fine_hz), _BLOCK_SAMPLES // factor
    margin = settling + MARGIN_SAMPLES
    samples = np.empty((count, 6))
    for first in range(0, count, block):
        stop = min(first + block, count)
        time_s = np.arange(first * factor - margin, stop * factor + margin) / fine_hz
        pose = mounting.move(body.sensor_pose(site, time_s, on_skin=sensors.on_skin), time_s)
        fine = mounting.wobble(np.hstack(pose.signals(fine_hz)), fine_hz)
        if sections is not None:
            # Without lag: the recordings behind the waveforms already include their sensors' own.
            fine = scipy.signal.sosfiltfilt(sections, fine, axis=0)
        samples[first:stop] = fine[settling:-settling:factor]
    return samples
