"""Logging errors: sensor faults, lost samples and wrong time stamps."""

from dataclasses import replace
from typing import Any

import numpy as np

from gaitbench.model import CHANNEL_FIELDS, Bools, Floats, Stream
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.sensors import Sensors

_PACKET_S = 0.05


def log(
    stream: Stream, sensors: Sensors, device_random: RandomStreams, random: RandomStreams
) -> Stream:
    if sensors.fault != "none":
        stream = _with_fault(stream, sensors, random)
    time_s = stream.time_s
    if (stamps_s := _stamps_s(time_s, sensors, device_random, random)) is not time_s:
        stream = replace(stream, time_s=stamps_s)
    if sensors.packet_loss_pct or sensors.gaps:
        kept = _delivered(time_s, sensors, random)
        return stream if kept.all() else stream.take(kept)
    return stream


def _with_fault(stream: Stream, sensors: Sensors, random: RandomStreams) -> Stream:
    """A stuck sensor repeats one reading, and a dead one reads zero, for `fault_s` or always."""
    count = min(len(stream), round((sensors.fault_s or 1e9) * sensors.rate_hz))
    first = int(random.between("fault", 0, len(stream) - count))
    broken: dict[str, Any] = {}
    for channel, values in stream.channels.items():
        broken[CHANNEL_FIELDS[channel]] = changed = values.copy()
        changed[first : first + count] = values[first] if sensors.fault == "stuck" else 0
    return replace(stream, **broken)


def _delivered(time_s: Floats, sensors: Sensors, random: RandomStreams) -> Bools:
    kept = np.ones(len(time_s), dtype=bool)
    if sensors.packet_loss_pct:
        packet = (time_s / _PACKET_S + 1e-6).astype(np.intp)
        draws_pct = 100 * random.rng("packets").random(packet[-1] + 1)
        kept &= draws_pct[packet] >= sensors.packet_loss_pct
    if sensors.gaps:
        # One gap in each equal part of the trial, so that no two overlap.
        section_s = time_s[-1] / sensors.gaps
        gap_s = min(sensors.gap_s, 0.9 * section_s)
        offsets_s = (section_s - gap_s) * random.rng("gaps").random(sensors.gaps)
        starts_s = section_s * np.arange(sensors.gaps) + offsets_s
        for first, stop in np.searchsorted(time_s, np.transpose([starts_s, starts_s + gap_s])):
            kept[first:stop] = False
    return kept


def _stamps_s(
    time_s: Floats, sensors: Sensors, device_random: RandomStreams, random: RandomStreams
) -> Floats:
    """The logged time stamps. Only these have errors; the samples are taken evenly."""
    stamps_s = time_s
    if sensors.burst_ms:
        # A burst is stamped on arrival, so its stamps bunch up toward its end.
        burst_s = sensors.burst_ms / 1000
        stamps_s = stamps_s + 0.8 * (-stamps_s % burst_s)
    if sensors.jitter_ms:
        jitter_s = sensors.jitter_ms / 1000 * random.rng("jitter").standard_normal(len(time_s))
        stamps_s = stamps_s + jitter_s
    if sensors.repeated_stamps_pct:
        repeats = 100 * random.rng("repeats").random(len(time_s)) < sensors.repeated_stamps_pct
        repeats[0] = False
        stamps_s = np.where(repeats, -np.inf, stamps_s)
    if stamps_s is not time_s:
        stamps_s = np.maximum.accumulate(stamps_s)
    if not (sensors.clock_skew_ppm or sensors.clock_offset_ms):
        return stamps_s
    skew = 1e-6 * sensors.clock_skew_ppm * device_random.between("clock skew", -1, 1)
    offset_s = sensors.clock_offset_ms / 1000 * device_random.between("clock offset", -1, 1)
    return stamps_s * (1 + skew) + offset_s
