import numpy as np
import pytest

from gaitbench.algorithms.parkingait.ankle import Magnitude, MagnitudeFft
from gaitbench.algorithms.parkingait.app import fft_lowpass


def test_the_filter_keeps_slow_waves_whole_and_in_order():
    time_s = np.arange(200) / 10
    slow = 3 + np.sin(2 * np.pi * 1.5 * time_s + 0.4)
    mixed = slow + np.sin(2 * np.pi * 2.5 * time_s)
    assert fft_lowpass(mixed, cutoff_hz=2, rate_hz=10) == pytest.approx(slow)


def test_smoothing_bridges_the_dip_in_mid_swing(striding):
    flat_footed = striding(lift_m=0)
    assert Magnitude(rate_hz=100).estimate(flat_footed).step_count == 0
    found = MagnitudeFft(rate_hz=100, target_step_m=0.62).estimate(flat_footed)
    # Setting off tilts the attitude estimate for several strides.
    assert found.steps.stride_length_m[8:] == pytest.approx(np.full(4, 1.2), rel=0.03)
    assert found.details["advice"] == "keep going"
