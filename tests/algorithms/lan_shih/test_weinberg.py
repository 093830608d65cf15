import numpy as np
import pytest

from gaitbench.algorithms.lan_shih import FITTED_K, Weinberg


def test_length_is_k_times_the_fourth_root_of_the_range(bouncing):
    range_mps2 = 0.07 * (2 * np.pi / 0.53) ** 2
    lengths_m = Weinberg(k=0.5).estimate(bouncing()).steps.step_length_m
    assert lengths_m[1:] == pytest.approx(0.5 * range_mps2**0.25, rel=0.005)


def test_k_comes_from_the_calibration_walk(bouncing):
    walk = bouncing(depth_m=0.08, calibration=(bouncing(depth_m=0.04, steps=10), 5.0))
    assert Weinberg().estimate(walk).distance_m == pytest.approx(10 * 2**0.25, rel=0.01)


def test_a_calibration_walk_without_steps_is_set_aside(bouncing):
    found = Weinberg().estimate(bouncing(calibration=(bouncing(depth_m=0), 5.0)))
    assert found.details["k"] == FITTED_K
    assert "no steps in the calibration walk" in found.warnings[0]
