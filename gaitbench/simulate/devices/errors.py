"""The errors of a three-axis sensor chip."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gaitbench.model import GRAVITY_MPS2, Floats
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


@dataclass(frozen=True, kw_only=True)
class Chip:
    """Error sizes in the SI unit of what the chip measures."""

    rate_hz: float
    noise_density: float
    offset: float
    offset_z_ratio: float = 1.0
    instability: float
    drift_per_root_s: float
    scale_error: float
    cross_axis: float
    full_scale: float | None
    bits: int | None

    def measure(
        self, signals: Floats, rotation: Floats, device_random: RandomStreams, random: RandomStreams
    ) -> None:
        """Replaces three rows of true signal, in place, by the chip's readings at this rotation."""
        gains, offset = _gains_and_offset(self, device_random)
        gains = gains @ rotation
        slow_per_sample = _SLOW_RATE_HZ / self.rate_hz
        bias = self._drifting_bias(int(signals.shape[1] * slow_per_sample) + 2, random)
        bias += offset
        noise, noise_sd = random.rng("noise"), self.noise_density * self.rate_hz**0.5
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
        if self.bits is not None:
            resolution = self.full_scale / 2 ** (self.bits - 1)
            read *= 1 / resolution
            np.rint(read, out=read)
            read *= resolution

    def _drifting_bias(self, count: int, random: RandomStreams) -> Floats:
        if not (self.drift_per_root_s or self.instability):
            return np.zeros((3, count))
        increments = random.rng("drift").standard_normal((3, count))
        bias: Floats = self.drift_per_root_s / _SLOW_RATE_HZ**0.5 * increments.cumsum(axis=1)
        shocks = (
            random.rng("instability").standard_normal((len(_MEMORIES), 3, count)).swapaxes(0, 1)
        )
        # The first sample keeps SD 1, so each process starts stationary.
        shocks[..., 1:] *= _SHOCK_SDS
        for flicker in (self.instability * autoregression(_MEMORIES, shocks)).swapaxes(0, 1):
            bias += flicker
        return bias


@lru_cache(maxsize=64)  # for the person's other walks
def _gains_and_offset(chip: Chip, device_random: RandomStreams) -> tuple[Floats, Floats]:
    """Drawn uniformly within their limits, once for each person's device."""
    limits = np.where(_IDENTITY, chip.scale_error, chip.cross_axis)
    gains = _IDENTITY + limits * device_random.rng("gains").uniform(-1, 1, (3, 3))
    offsets = chip.offset * np.array([[1], [1], [chip.offset_z_ratio]])
    return gains, offsets * device_random.rng("offset").uniform(-1, 1, (3, 1))


@lru_cache(maxsize=64)  # every chip of a trial needs the same result
def _bias_positions(
    first: int, count: int, slow_per_sample: float
) -> tuple[RunLengthIndex, Floats]:
    """For each sample, the index of the previous bias value and the fraction to the next."""
    places = np.arange(first, first + count) * slow_per_sample
    before = places.astype(np.intp)
    return RunLengthIndex(before), (places - before).astype(np.float32)


def accelerometer(sensors: Sensors) -> Chip:
    micro_g = 1e-6 * GRAVITY_MPS2
    return Chip(
        rate_hz=sensors.rate_hz,
        noise_density=sensors.acc_noise_ug_rthz * micro_g,
        offset=sensors.acc_offset_mg * 1000 * micro_g,
        offset_z_ratio=sensors.acc_offset_z_ratio,
        instability=sensors.acc_instability_ug * micro_g,
        drift_per_root_s=sensors.acc_drift_ug_rts * micro_g,
        scale_error=sensors.scale_error_pct / 100,
        cross_axis=sensors.cross_axis_pct / 100,
        full_scale=sensors.acc_range_g and sensors.acc_range_g * GRAVITY_MPS2,
        bits=sensors.bits,
    )


def gyroscope(sensors: Sensors) -> Chip:
    degree = np.pi / 180
    return Chip(
        rate_hz=sensors.rate_hz,
        noise_density=sensors.gyr_noise_dps_rthz * degree,
        offset=sensors.gyr_offset_dps * degree,
        instability=sensors.gyr_instability_dph * degree / 3600,
        drift_per_root_s=sensors.gyr_drift_dph_rts * degree / 3600,
        scale_error=sensors.scale_error_pct / 100,
        cross_axis=sensors.cross_axis_pct / 100,
        full_scale=sensors.gyr_range_dps and sensors.gyr_range_dps * degree,
        bits=sensors.bits,
    )
