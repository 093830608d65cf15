import numpy as np
import pytest

from gaitbench.simulate import Route, Sensors, Walker, simulate_trial

ROUTE = Route(duration_s=15)
WAIST = Sensors(sites=["waist"])


def same_steps(one, other):
    return np.array_equal(one.truth.steps.heel_strike_s, other.truth.steps.heel_strike_s)


def same_waist(one, other):
    return np.array_equal(one.streams["waist"].acc_mps2, other.streams["waist"].acc_mps2)


@pytest.fixture(scope="module")
def trial():
    return simulate_trial(Walker(), ROUTE, WAIST)


def test_only_seed_and_person_decide_the_walk(trial):
    assert same_waist(trial, simulate_trial(Walker(), ROUTE, WAIST))
    assert not same_steps(trial, simulate_trial(Walker(), ROUTE, WAIST, seed=2))
    assert not same_steps(trial, simulate_trial(Walker(), ROUTE, WAIST, person=1))


def test_more_sensors_and_a_calibration_change_nothing(trial):
    more = Sensors(sites=["pocket_left", "waist", "hand"])
    assert same_waist(trial, simulate_trial(Walker(), ROUTE, more, calibration=True))


def test_another_device_records_the_same_walk(trial):
    other = simulate_trial(Walker(), ROUTE, Sensors(sites=["waist"], device="mems", rate_hz=50))
    assert same_steps(trial, other)
    assert not same_waist(trial, other)


def test_a_person_keeps_their_body_across_a_grid(trial):
    slow = simulate_trial(Walker(preset="limping", speed_mps=0.6), ROUTE, WAIST)
    assert (slow.subject.id, slow.subject.height_m) == (trial.subject.id, trial.subject.height_m)


def test_a_waveform_can_be_lent_to_another_person(trial):
    assert same_waist(trial, simulate_trial(Walker(waveform=0), ROUTE, WAIST))
    borrowed = simulate_trial(Walker(waveform=7), ROUTE, WAIST)
    assert same_steps(trial, borrowed)
    assert not same_waist(trial, borrowed)


def test_an_algorithm_learns_only_the_distance_of_the_calibration_walk():
    trial = simulate_trial(
        Walker(preset="freezing"), ROUTE, Sensors(sites=["waist"], tilt_deg=40), calibration=True
    )
    walk = trial.recording.calibration
    assert walk.distance_m == pytest.approx(5)
    assert not hasattr(walk.recording, "truth")
    worn = (
        recording.stream.acc_mps2[:100].mean(axis=0)
        for recording in (trial.recording, walk.recording)
    )
    assert next(worn) == pytest.approx(next(worn), abs=0.02)
