import pytest

from gaitbench.algorithms.lan_shih import Pedometer


def test_length_is_given_or_calibrated_or_from_height(bouncing):
    calibrated = bouncing(calibration=(bouncing(steps=8), 5.0))
    assert Pedometer(step_length_m=0.5).estimate(calibrated).distance_m == pytest.approx(10)
    assert Pedometer().estimate(calibrated).distance_m == pytest.approx(12.5)
    assert Pedometer().estimate(bouncing()).distance_m == pytest.approx(20 * 0.414 * 1.8)


def test_a_calibration_walk_without_steps_is_set_aside(bouncing):
    found = Pedometer().estimate(bouncing(calibration=(bouncing(depth_m=0), 5.0)))
    assert found.distance_m == pytest.approx(20 * 0.414 * 1.8)
    assert "no steps in the calibration walk" in found.warnings[0]
