"""A device's errors: those of its sensor chips, and faults, lost samples and wrong stamps."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from gaitbench.model import CHANNEL_FIELDS, GRAVITY_MPS2, Bools, Floats, Stream
from gaitbench.simulate.arrays import RunLengthIndex, autoregression
from gaitbench.simulate.random_streams import RandomStreams, fast_normals
from gaitbench.simulate.settings.sensors import Sensors

_BLOCK_SAMPLES = 2**13
_SLOW_RATE_HZ = 1.0
_IDENTITY = np.eye(3)
# Equal Gauss-Markov processes with time constants a factor of four apart sum to flicker noise,
# whose Allan deviation is the SD of one of them.
_FLICKER_TIMES_S = 4.0 ** np.arange(7)
_MEMORIES = np.exp(-1 / (_SLOW_RATE_HZ * _FLICKER_TIMES_S))
_SHOCK_SDS = np.array([[np.sqrt(1 - memory**2)] for memory in _MEMORIES])

_PACKET_S = 0.05


@dataclass(frozen=True, kw_only=True)
class Chip:
    """The sizes of the errors that have a unit, in the SI unit of what the chip measures."""

    sensors: Sensors
    noise_density: float
    offset: float
    offset_z_ratio: float = 1.0
    instability: float
    drift_per_root_s: float
    full_scale: float | None

    def measure(
        self, signals: Floats, rotation: Floats, device_random: RandomStreams, random: RandomStreams
    ) -> None:
        """Replaces three rows of true signal, in place, by the chip's readings at this rotation."""
        sensors, (gain_draws, offset_draws) = self.sensors, _device_draws(device_random)
        limits = np.where(_IDENTITY, sensors.scale_error_pct / 100, sensors.cross_axis_pct / 100)
        gains = (_IDENTITY + limits * gain_draws) @ rotation
        slow_per_sample = _SLOW_RATE_HZ / sensors.rate_hz
        bias = self._drifting_bias(int(signals.shape[1] * slow_per_sample) + 2, random)
        bias += self.offset * np.array([[1], [1], [self.offset_z_ratio]]) * offset_draws
        noise, noise_sd = random.rng("noise"), self.noise_density * sensors.rate_hz**0.5
        bias, changes = bias.astype(np.float32), (bias[:, 1:] - bias[:, :-1]).astype(np.float32)
        for first in range(0, signals.shape[1], _BLOCK_SAMPLES):
            block = signals[:, first : first + _BLOCK_SAMPLES]
            seconds, share = _bias_positions(first, block.shape[1], slow_per_sample)
            error = seconds.take(changes)
            error *= share
            error += seconds.take(bias)
            if noise_sd:
                error += noise_sd * fast_normals(noise, 1, block.size).reshape(block.shape)
            read = np.einsum("ij,jt->it", gains, block)
            read += error
            self._digitise(read)
            block[:] = read

    def _digitise(self, read: Floats) -> None:
        if self.full_scale is None:
            return
        read.clip(-self.full_scale, self.full_scale, out=read)
        if self.sensors.bits is not None:
            resolution = self.full_scale / 2 ** (self.sensors.bits - 1)
            read *= 1 / resolution
            np.rint(read, out=read)
            read *= resolution

    def _drifting_bias(self, count: int, random: RandomStreams) -> Floats:
        if not (self.drift_per_root_s or self.instability):
            return np.zeros((3, count))
        increments = random.rng("drift").standard_normal((3, count))
        bias: Floats = self.drift_per_root_s / _SLOW_RATE_HZ**0.5 * increments.cumsum(axis=1)
        shocks = random.rng("instability").standard_normal((len(_MEMORIES), 3, count))
        # The first sample keeps SD 1, so each process starts stationary.
        shocks[..., 1:] *= _SHOCK_SDS[..., None]
        flickers = autoregression(_MEMORIES, shocks.swapaxes(0, 1))
        for flicker in (self.instability * flickers).swapaxes(0, 1):
            bias += flicker
        return bias


@lru_cache(maxsize=64)  # for the person's other walks
def _device_draws(random: RandomStreams) -> tuple[Floats, Floats]:
    """The gain errors and offsets of one person's chip, as shares of their limits."""
    return random.rng("gains").uniform(-1, 1, (3, 3)), random.rng("offset").uniform(-1, 1, (3, 1))


@lru_cache(maxsize=64)  # every chip of a trial needs the same result
def _bias_positions(first: int, count: int, per_sample: float) -> tuple[RunLengthIndex, Floats]:
    """For each sample, the index of the previous bias value and the fraction to the next."""
    places = np.arange(first, first + count) * per_sample
    before = places.astype(np.intp)
    return RunLengthIndex(before), (places - before).astype(np.float32)


def accelerometer(sensors: Sensors) -> Chip:
    micro_g = 1e-6 * GRAVITY_MPS2
    return Chip(
        sensors=sensors,
        noise_density=sensors.acc_noise_ug_rthz * micro_g,
        offset=sensors.acc_offset_mg * 1000 * micro_g,
        offset_z_ratio=sensors.acc_offset_z_ratio,
        instability=sensors.acc_instability_ug * micro_g,
        drift_per_root_s=sensors.acc_drift_ug_rts * micro_g,
        full_scale=sensors.acc_range_g and sensors.acc_range_g * GRAVITY_MPS2,
    )


def gyroscope(sensors: Sensors) -> Chip:
    degree = np.pi / 180
    return Chip(
        sensors=sensors,
        noise_density=sensors.gyr_noise_dps_rthz * degree,
        offset=sensors.gyr_offset_dps * degree,
        instability=sensors.gyr_instability_dph * degree / 3600,
        drift_per_root_s=sensors.gyr_drift_dph_rts * degree / 3600,
        full_scale=sensors.gyr_range_dps and sensors.gyr_range_dps * degree,
    )


def log(
    stream: Stream, sensors: Sensors, device_random: RandomStreams, random: RandomStreams
) -> Stream:
    """The stream as a logger would store it: with faults, wrong stamps and lost samples."""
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
