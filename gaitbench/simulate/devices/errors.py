"""The errors of a three-axis sensor chip."""

from dataclasses import dataclass

import numpy as np
import scipy

from gaitbench.model import GRAVITY_MPS2, Floats
from gaitbench.simulate.chance import Chance
from gaitbench.simulate.settings.sensors import Sensors

_SLOW_RATE_HZ = 4.0
# Equal Gauss-Markov processes a factor of four apart sum to flicker noise whose Allan
# deviation is the SD of each.
_FLICKER_TIMES_S = 0.25 * 4.0 ** np.arange(8)


@dataclass(frozen=True, kw_only=True)
class Chip:
    """Error sizes in the SI unit of what the chip measures."""

    noise_density: float
    offset: float
    instability: float
    drift_per_root_s: float
    scale_error: float
    cross_axis: float
    full_scale: float | None
    bits: int | None

    def spoil(self, true: Floats, rate_hz: float, kit: Chance, chance: Chance) -> Floats:
        """Offsets and gains are drawn evenly within their limits, once for a person's kit."""
        limits = np.where(np.eye(3), self.scale_error, self.cross_axis)
        gains = np.eye(3) + limits * kit.rng("gains").uniform(-1, 1, (3, 3))
        read = true @ gains.T + self.offset * kit.rng("offset").uniform(-1, 1, 3)
        if self.noise_density:
            read += (
                self.noise_density
                * np.sqrt(rate_hz)
                * chance.rng("noise").standard_normal(read.shape)
            )
        if self.instability or self.drift_per_root_s:
            slow_places = np.arange(len(read)) * (_SLOW_RATE_HZ / rate_hz)
            bias = self._wandering_bias(int(slow_places[-1]) + 2, chance)
            for axis in range(3):
                read[:, axis] += np.interp(slow_places, np.arange(len(bias)), bias[:, axis])
        if self.full_scale is not None:
            read.clip(-self.full_scale, self.full_scale, out=read)
            if self.bits is not None:
                resolution = self.full_scale / 2 ** (self.bits - 1)
                read = np.rint(read / resolution) * resolution
        return read

    def _wandering_bias(self, count: int, chance: Chance) -> Floats:
        increments = chance.rng("drift").standard_normal((count, 3))
        bias = self.drift_per_root_s / np.sqrt(_SLOW_RATE_HZ) * increments.cumsum(axis=0)
        shocks = chance.rng("instability").standard_normal((count, len(_FLICKER_TIMES_S), 3))
        for index, memory in enumerate(np.exp(-1 / (_SLOW_RATE_HZ * _FLICKER_TIMES_S))):
            shocks[1:, index] *= np.sqrt(1 - memory**2)  # the first sample starts it in balance
            bias += self.instability * scipy.signal.lfilter(
                [1], [1, -memory], shocks[:, index], axis=0
            )
        return np.asarray(bias)


def accelerometer(sensors: Sensors) -> Chip:
    micro_g = 1e-6 * GRAVITY_MPS2
    return Chip(
        noise_density=sensors.acc_noise_ug_rthz * micro_g,
        offset=sensors.acc_offset_mg * 1000 * micro_g,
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
        noise_density=sensors.gyr_noise_dps_rthz * degree,
        offset=sensors.gyr_offset_dps * degree,
        instability=sensors.gyr_instability_dph * degree / 3600,
        drift_per_root_s=sensors.gyr_drift_dph_rts * degree / 3600,
        scale_error=sensors.scale_error_pct / 100,
        cross_axis=sensors.cross_axis_pct / 100,
        full_scale=sensors.gyr_range_dps and sensors.gyr_range_dps * degree,
        bits=sensors.bits,
    )
