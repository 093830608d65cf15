"""The walker's own quick routines agree with the libraries' that they stand in for."""

import subprocess
import sys

import numpy as np
import pytest
import scipy
from scipy.spatial.transform import Rotation

from gaitbench.simulate.arrays import Interpolation, RunLengthIndex, autoregression
from gaitbench.simulate.body.curves import PADDING_S, spline
from gaitbench.simulate.body.cycles import clamped, periodic
from gaitbench.simulate.body.proportions import swing_shapes
from gaitbench.simulate.devices.quaternion import Quaternion
from gaitbench.simulate.random_streams import RandomStreams

ROWS = np.random.default_rng(0).standard_normal((3, 40))


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


def test_runs_take_any_index():
    index = np.array([3, 3, 0, 7, 7, 7, 3])
    assert np.array_equal(RunLengthIndex(index).take(ROWS), ROWS[:, index])


def test_interpolation_holds_the_end_values():
    known, wanted = np.geomspace(1, 9, 40), np.linspace(0, 10, 101)
    assert_close(Interpolation(wanted, known)(ROWS), [np.interp(wanted, known, r) for r in ROWS])


def test_autoregression_keeps_each_memory_apart():
    memories = np.array([0.2, 0.99])
    expected = [scipy.signal.lfilter([1], [1, -memory], ROWS) for memory in memories]
    assert_close(autoregression(memories, np.stack([ROWS, ROWS], 1)), np.stack(expected, 1))


def test_cubic_splines():
    at = np.linspace(0, 1, 157)
    closed = np.hstack([ROWS, ROWS[:, :1]])
    cycle = scipy.interpolate.CubicSpline(np.linspace(0, 1, 41), closed, 1, "periodic")
    assert_close(periodic(ROWS)(at + 2), cycle(at))
    path = scipy.interpolate.CubicSpline(np.linspace(0, 1, 40), ROWS, 1, "clamped")
    assert_close(clamped(ROWS)(at), path(at))


def test_swing_shapes_are_the_inner_quartic_b_splines():
    share, knots = np.linspace(0, 1, 97), np.pad(np.linspace(0, 1, 9), 4, mode="edge")
    bumps = scipy.interpolate.BSpline(knots, np.eye(12)[:, 3:-3], 4)
    assert_close(swing_shapes(share), bumps(share).T)


@pytest.mark.parametrize("count", [1, 2, 3, 30])
@pytest.mark.parametrize("samples_per_control", [0.9, 1, 2, 3.3, 4])
def test_a_b_spline_is_the_same_at_any_rate(samples_per_control, count):
    places = 1.5 + np.arange(count) / samples_per_control
    expected = scipy.interpolate.BSpline(np.arange(-2, 42), ROWS.T, 3)(places).T
    assert_close(spline(ROWS, 25)(places / 25 - PADDING_S), expected)


@pytest.mark.parametrize("axis_deg", [(20, -100, 3), (0.01, 0, 0.02), (0, 0, 0)])
def test_quaternions(axis_deg):
    found = Quaternion.about(*axis_deg).after(Quaternion.about_axis("x", 70).inverse())
    expected = Rotation.from_rotvec(np.radians(axis_deg)) * Rotation.from_euler("x", -70, True)
    assert_close(found.unit().matrix(), expected.as_matrix())


@pytest.mark.parametrize("key", [(0,), (1, 2), (2**32, 5), (7, 2**40)])
def test_a_stream_is_that_of_numpys_spawn_key(key):
    seed, *path = RandomStreams(key).of("name").key
    expected = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=path))
    assert RandomStreams(key).rng("name").random() == expected.random()


def test_a_usual_trial_imports_none_of_scipys_slowest_parts():
    code = "import sys, gaitbench; gaitbench.simulate_trial(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy.signal", "scipy.interpolate", "scipy.spatial"} & set(loaded)
