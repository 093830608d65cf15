"""Measures one person's waist movement."""

from dataclasses import replace

import numpy as np
import scipy

from gaitbench.model import Floats
from gaitbench.simulate.body.cycles import CYCLE_SAMPLES, periodic, to_harmonics
from gaitbench.simulate.body.kinematics import Z
from gaitbench.simulate.body.proportions import waist_scales
from gaitbench.simulate.fit.cycles import (
    PHASES,
    Cycles,
    integral,
    integrate_cycle,
    measure_stride_noise,
)
from gaitbench.simulate.traits import CHANNELS, HARMONICS, STRIDE_NOISE_AT_HZ, Traits

# At higher frequencies, more of the deviation from the mean stride is just that stride's own
# ripple, slightly early or late. The waveform already holds that ripple.
_NOISE_SHARE = np.interp(STRIDE_NOISE_AT_HZ, (4, 16), (0.9, 0.75))
_LARGEST_LAG_S = 0.06
_AROUND_A_LANDING = np.arange(-0.12, 0.2, 1 / CYCLE_SAMPLES)  # in strides
_PENDULUM_SHARE_OF_STEP = 0.8


def measure_waist(cycles: Cycles, leg_m: float, stride_m: float) -> Traits:
    cycles, lag_sd_s = _align_steps(cycles)
    scales = waist_scales(stride_m / 2 / leg_m)
    angles_rad, travel_m = integrate_cycle(cycles)
    per_cycle = np.vstack([integral(travel_m / leg_m, -2), integral(angles_rad, -1)])
    harmonics = to_harmonics(per_cycle / scales[:, None], HARMONICS)
    traits = dict(zip(CHANNELS[: 6 if cycles.has_gyroscope else 3], harmonics, strict=False))
    traits["lean_rad"] = angles_rad[:2].mean(axis=1).clip(-0.35, 0.35)
    traits["step"] = np.asarray(stride_m / 2 / leg_m)
    traits["lag_sd_s"] = np.asarray(lag_sd_s)
    return traits | measure_stride_noise(cycles, scales, _NOISE_SHARE)


def pendulum_stride_m(cycles: Cycles, leg_m: float) -> float:
    """A rough stride length from an inverted pendulum. It only sets the waveform's scale."""
    height_m = integrate_cycle(cycles)[1][Z]
    dip_m = min(float(np.ptp(height_m.reshape(2, -1).mean(axis=0))), leg_m / 2)
    return max(4 * (2 * leg_m * dip_m - dip_m**2) ** 0.5 / _PENDULUM_SHARE_OF_STEP, 0.2)


def _align_steps(cycles: Cycles) -> tuple[Cycles, float]:
    """Shifts each step to match the mean step, which averaging would otherwise blur.

    Returns the aligned cycles, and the SD of the shifts in seconds.
    """
    reach = _LARGEST_LAG_S / cycles.duration_s.mean()
    tried, landings = np.linspace(-reach, reach, 25), np.array([0, cycles.middle_share])
    strides = [periodic(signals) for signals in cycles.signals]
    around = (landings[:, None] + tried)[..., None] + _AROUND_A_LANDING
    # Shape (strides, acceleration's axes, landings, lags, samples).
    cuts: Floats = np.array([stride(around)[:3] for stride in strides])
    chosen = np.full((len(strides), 2), len(tried) // 2)
    for _ in range(3):
        template = np.take_along_axis(cuts, chosen[:, None, :, None, None], axis=3).mean(axis=0)
        chosen = ((cuts - template) ** 2).sum(axis=(1, 4)).argmin(axis=2)
    lags = tried[chosen] - tried[chosen].mean(axis=0)
    signals = [
        stride(PHASES + np.interp(PHASES, landings + 0.04, stride_lags, period=1))
        for stride, stride_lags in zip(strides, lags, strict=True)
    ]
    spread = scipy.stats.median_abs_deviation(lags, axis=None, scale="normal")
    return replace(cycles, signals=np.array(signals)), float(spread * cycles.duration_s.mean())
