"""Turns the poses of a body into the streams that devices on it would log."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import scipy

from gaitbench.model import SITES, Floats, Stream
from gaitbench.signals.filters import butterworth
from gaitbench.simulate.body.body import Body
from gaitbench.simulate.body.kinematics import MARGIN_SAMPLES
from gaitbench.simulate.devices.errors import accelerometer, gyroscope, log
from gaitbench.simulate.devices.mounting import Mounting
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.sensors import Sensors

# Body movement reaches about 35 Hz. On a 100 Hz grid, numerical differentiation attenuates the top
# of that band as an anti-alias filter would. So only an unfiltered device needs a finer grid.
_SLOWEST_GRID_HZ, _SLOWEST_UNFILTERED_GRID_HZ = 100, 200
_ANTI_ALIAS_SHARE_OF_RATE = 0.45
_BLOCK_SAMPLES = 2**14  # keeps the working arrays in the processor's cache
_FILTER_SETTLING_S = 1.0


def record(
    body: Body, sensors: Sensors, device_random: RandomStreams, random: RandomStreams
) -> dict[str, Stream]:
    """`device_random` draws what is the same in all of a person's walks, and `random` the rest."""
    if not sensors.sites:
        return {}
    duration_s = body.context.walk.duration_s
    time_s = np.arange(max(1, round(duration_s * sensors.rate_hz))) / sensors.rate_hz
    mountings = {
        site: Mounting(site, sensors, duration_s, device_random.of(site), random.of(site))
        for site in SITES
        if site in sensors.sites
    }
    readings = {site: np.empty((2, 3, len(time_s))) for site in mountings}
    for site, rows, signals in _sample(body, mountings, sensors, len(time_s)):
        readings[site][..., rows] = signals.reshape(2, 3, -1)

    chips = {"acc": accelerometer(sensors)}
    if sensors.gyroscope:
        chips["gyr"] = gyroscope(sensors)
    streams = {}
    for site, (acc, gyr) in readings.items():
        site_random, walk_random = device_random.of(site), random.of(site)
        rotation = mountings[site].rotation
        for (name, chip), values in zip(chips.items(), (acc, gyr), strict=False):
            chip.measure(values, rotation, site_random.of(name), walk_random.of(name))
        stream = Stream(
            time_s=time_s, acc_mps2=acc.T, gyr_radps=gyr.T if sensors.gyroscope else None
        )
        streams[site] = log(stream, sensors, site_random, walk_random)
    return streams


def anti_alias_filter(sensors: Sensors, fine_hz: float) -> Floats | None:
    """The filter's second-order sections at the rate `fine_hz`, or None if none is needed."""
    cutoff_hz = sensors.anti_alias_hz
    if cutoff_hz is None:
        cutoff_hz = _ANTI_ALIAS_SHARE_OF_RATE * sensors.rate_hz
    if not 0 < cutoff_hz < _ANTI_ALIAS_SHARE_OF_RATE * fine_hz:
        return None
    return butterworth(sensors.anti_alias_order, cutoff_hz, fine_hz)


def _sample(
    body: Body, mountings: Mapping[str, Mounting], sensors: Sensors, count: int
) -> Iterator[tuple[str, slice, Floats]]:
    """Block by block, each site's six true signals in the axes of its segment."""
    slowest_hz = _SLOWEST_UNFILTERED_GRID_HZ if sensors.anti_alias_hz == 0 else _SLOWEST_GRID_HZ
    factor = math.ceil(slowest_hz / sensors.rate_hz)
    fine_hz = factor * sensors.rate_hz
    sections = anti_alias_filter(sensors, fine_hz)

    settling, block = round(_FILTER_SETTLING_S * fine_hz), _BLOCK_SAMPLES // factor
    margin = settling + MARGIN_SAMPLES
    for first in range(0, count, block):
        stop = min(first + block, count)
        time_s = np.arange(first * factor - margin, stop * factor + margin) / fine_hz
        for site, mounting in mountings.items():
            pose = mounting.move(body.sensor_pose(site, time_s, on_skin=sensors.on_skin), time_s)
            fine = mounting.wobble(pose.signals(fine_hz), fine_hz)
            if sections is not None:
                # Zero-phase, because the fitted waveforms already include the lag of real sensors.
                fine = scipy.signal.sosfiltfilt(sections, fine)
            yield site, slice(first, stop), fine[:, settling:-settling:factor]
