"""The adapter beside the two ways in which scikit-digital-health's manual runs it."""

import numpy as np
import pytest

from gaitbench import Route, Sensors, make_algorithm, simulate_trial
from gaitbench.algorithms.apply import apply
from gaitbench.model import GRAVITY_MPS2
from gaitbench.model.body_size import body_size

skdh = pytest.importorskip("skdh", reason="needs the skdh extra; 'tox -e peers' installs it")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def estimate(recording, **params):
    return apply(make_algorithm("skdh", **params), recording).estimate


def by_its_manual(recording, *processes, every=1):
    pipeline, waist = skdh.Pipeline(), recording.streams["waist"]
    for process in (*processes, skdh.gait.GaitLumbar()):
        pipeline.add(process)
    return pipeline.run(
        time=waist.time_s[::every],
        accel=waist.acc_mps2[::every] / GRAVITY_MPS2,
        fs=100 / every,
        leg_length=body_size(recording).leg_length_m,
    )["GaitLumbar"]


def assert_as_with_its_classifier(steps, recording):
    direct = by_its_manual(recording, skdh.context.PredictGaitLumbarLgbm(), every=2)
    assert len(steps) > 10
    np.testing.assert_allclose(steps.heel_strike_s, direct["IC Timestamp"], atol=0.045)


def test_a_walking_test_is_analysed_whole(walk):
    steps, direct = estimate(walk).steps, by_its_manual(walk)
    assert len(steps) > 30
    np.testing.assert_allclose(steps.heel_strike_s, direct["IC Timestamp"])
    np.testing.assert_allclose(steps.toe_off_s - steps.heel_strike_s, direct["stance time"])
    np.testing.assert_allclose(steps.step_length_m[1:], direct["step length"][:-1])
    np.testing.assert_allclose(steps.stride_length_m[2:], direct["stride length"][:-2])


def test_a_long_recording_goes_through_its_classifier():
    route = Route(duration_s=130, standing_s=50)
    recording = simulate_trial(route=route, sensors=Sensors(sites=("waist",))).recording
    steps = estimate(recording).steps
    assert_as_with_its_classifier(steps, recording)
    assert len(steps) != len(estimate(recording, walks="all").steps)


def test_real_daily_activity_goes_through_its_classifier_at_50_hz(real_trials):
    [trial] = [trial for trial in real_trials("mobilised") if trial.name == "HA001_Test11_Trial1"]
    assert_as_with_its_classifier(estimate(trial.recording).steps, trial.recording)


def test_it_says_when_a_walk_is_too_short_for_it():
    recording = simulate_trial(route=Route(duration_s=7, standing_s=1)).recording
    assert "shortest_bout_s" in estimate(recording).warnings[-1]
    assert not estimate(recording, walks="all", shortest_bout_s=5).warnings
