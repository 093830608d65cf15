from dataclasses import replace

import numpy as np
import pytest

from gaitbench.algorithms.adaptive.waist.algorithm import WaistAdaptive
from gaitbench.algorithms.apply import apply
from gaitbench.model import CalibrationWalk
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial


def walk(gyroscope=True, person=0, **walker):
    sensors = Sensors(sites=["waist"], gyroscope=gyroscope)
    return simulate_trial(Walker(**walker), Route(duration_s=40), sensors, seed=1, person=person)


def estimate(trial, calibration=None):
    return apply(WaistAdaptive(), replace(trial.recording, calibration=calibration)).estimate


def test_beats_the_peers_on_real_walks(real_trials):
    """With the shipped weights; scripts/compare_methods.py gives the left-out figures."""
    trials = real_trials("ipol", "mobilised")
    scores = [score_estimate(estimate(trial), trial.truth) for trial in trials]

    def pooled(metric):
        known = [score[metric] for score in scores if score[metric].value is not None]
        return np.average([s.value for s in known], weights=[s.weight for s in known])

    assert pooled("f1") >= 0.98
    assert pooled("heel_strike_mae_ms") <= 22
    assert pooled("stride_length_mae_m") <= 0.10
    assert pooled("stride_length_coverage") >= 0.9
    assert pooled("side_accuracy") >= 0.95


def test_no_steps_while_real_people_wait_to_start(real_trials):
    for trial in real_trials("ipol"):
        assert estimate(trial).steps.heel_strike_s[0] > trial.truth.steps.heel_strike_s[0] - 1


@pytest.mark.parametrize("gyroscope", [True, False])
def test_finds_steps_and_sides(gyroscope):
    trial = walk(gyroscope)
    scores = score_estimate(estimate(trial), trial.truth)
    assert scores["f1"].value > 0.98
    assert scores["side_accuracy"].value > 0.95
    assert scores["distance_abs_error_pct"].value < 20


def test_sees_uneven_step_times():
    even, uneven = (
        np.mean(
            [estimate(walk(person=p, step_time_asymmetry_pct=pct)).asymmetry_pct for p in range(6)]
        )
        for pct in (0, 20)
    )
    assert even < uneven / 2
    assert uneven == pytest.approx(20, abs=4)


def test_a_calibration_walk_scales_the_lengths():
    trial, other = walk(), walk(speed_mps=1.1)
    stated_m = 1.2 * estimate(other).distance_m
    calibrated = estimate(trial, CalibrationWalk(recording=other.recording, distance_m=stated_m))
    assert calibrated.distance_m == pytest.approx(1.2 * estimate(trial).distance_m)


@pytest.mark.parametrize("samples", [10, 250, 4000])
def test_a_calibration_that_cannot_be_right_is_ignored(samples):
    trial = walk()
    cut = replace(trial.recording, streams={"waist": trial.streams["waist"].take(slice(samples))})
    found = estimate(trial, CalibrationWalk(recording=cut, distance_m=500))
    assert found.distance_m == estimate(trial).distance_m
    assert "calibration ignored" in found.warnings[0]


def test_says_when_it_assumes_a_height():
    trial = walk()
    unmeasured = replace(trial, subject=replace(trial.subject, height_m=None, leg_length_m=None))
    assert "height unknown" in estimate(unmeasured).warnings[0]
