"""Passes real signals through the device model, which adds its errors to their own."""

import math
from dataclasses import replace

import numpy as np
import scipy

from gaitbench.model import LONGEST_BRIDGED_GAP_S, Floats, Stream, Trial
from gaitbench.simulate.devices.errors import accelerometer, gyroscope, log
from gaitbench.simulate.devices.mounting import Mounting
from gaitbench.simulate.devices.record import anti_alias_filter
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.calibration import FAULTLESS_LOGGING
from gaitbench.simulate.settings.sensors import Sensors

SAME_RATE_SHARE = 0.02  # a clock may be this far off its nominal rate


def rerecord(trial: Trial, sensors: Sensors, *, keeps_rate: bool, seed: int) -> Trial:
    """The trial as these devices would have logged it. The truth is unchanged."""
    random = RandomStreams((seed,)).of(trial.subject.id)

    def logged(walk: Trial, sensors: Sensors, name: str) -> Trial:
        streams = {}
        for site, stream in walk.streams.items():
            # A real recording already includes the phone's orientation in the pocket.
            device = sensors.model_copy(update={"loose_pocket": False})
            if keeps_rate or sensors.rate_hz > (1 - SAME_RATE_SHARE) * stream.rate_hz:
                device = device.model_copy(update={"rate_hz": stream.rate_hz})
            streams[site] = _logged(stream, site, device, random.of(site), random.of(name).of(site))
        return replace(walk, streams=streams)

    faultless = sensors.model_copy(update=FAULTLESS_LOGGING)
    walk = trial.calibration and logged(trial.calibration, faultless, "calibration")
    return replace(logged(trial, sensors, trial.name), calibration=walk)


def _logged(
    stream: Stream, site: str, sensors: Sensors, device_random: RandomStreams, random: RandomStreams
) -> Stream:
    if not sensors.gyroscope:
        stream = stream.with_channels({"gyr": None})
    if not (stream.channels and stream.rate_hz > 0):
        return stream
    start_s = stream.time_s[0]
    time_s, signals = stream.time_s - start_s, np.hstack(list(stream.channels.values())).T
    mounting = Mounting(site, sensors, time_s[-1], device_random, random)
    cuts = np.flatnonzero(np.diff(time_s) > LONGEST_BRIDGED_GAP_S) + 1
    pieces = [
        _sampled(*piece, sensors, mounting, stream.rate_hz)
        for piece in zip(np.split(time_s, cuts), np.split(signals, cuts, axis=1), strict=True)
    ]
    time_s, signals = (np.hstack(parts) for parts in zip(*pieces, strict=True))

    channels, rotation = {}, mounting.with_mounting_errors().matrix()
    for name, values in zip(stream.channels, np.split(signals, len(stream.channels)), strict=True):
        unknown = np.isnan(values)
        values = mounting.slip(time_s).rotate(np.nan_to_num(values), inverse=True)
        chip = gyroscope(sensors) if name == "gyr" else accelerometer(sensors)
        chip.measure(values, rotation, device_random.of(name), random.of(name))
        channels[name] = np.where(unknown, np.nan, values).T
    stream = log(stream.with_channels(channels, time_s=time_s), sensors, device_random, random)
    return stream.with_channels({}, time_s=stream.time_s + start_s)


def _sampled(
    time_s: Floats, signals: Floats, sensors: Sensors, mounting: Mounting, recorded_hz: float
) -> tuple[Floats, Floats]:
    """Filters one stretch without gaps, and resamples it to the device's rate."""
    factor = 1
    if sensors.rate_hz != recorded_hz:
        # If the ratio of the rates is not an integer, a fine grid limits interpolation error.
        ratio = recorded_hz / sensors.rate_hz
        factor = round(ratio) if abs(ratio - round(ratio)) < 1e-3 else math.ceil(2 * ratio)
        fine_hz = factor * sensors.rate_hz
        fine_s = time_s[0] + np.arange(int(np.ptp(time_s) * fine_hz + 1e-6) + 1) / fine_hz
        time_s, signals = fine_s, np.array([np.interp(fine_s, time_s, row) for row in signals])
    unknown, fine_hz = np.isnan(signals), factor * sensors.rate_hz
    signals = mounting.wobble(np.array([_interpolate_nans(row) for row in signals]), fine_hz)
    if (sections := anti_alias_filter(sensors, fine_hz)) is not None:
        padding = min(len(time_s) - 1, round(fine_hz))
        signals = scipy.signal.sosfiltfilt(sections, signals, padlen=padding)
    return time_s[::factor], np.where(unknown, np.nan, signals)[:, ::factor]


def _interpolate_nans(values: Floats) -> Floats:
    """Fills in missing samples, which a filter would otherwise spread over the whole signal."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) in (0, len(values)):
        return np.nan_to_num(values)
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))
