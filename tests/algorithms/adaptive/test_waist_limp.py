from dataclasses import replace

import numpy as np
import pytest

from adaptive.studies import sets_at
from adaptive.weights import WaistFit
from gaitbench import make_algorithm
from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk, facing_forward, limp_shares
from gaitbench.algorithms.apply import apply
from gaitbench.model import CalibrationWalk
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial

STEP = 32  # samples
AT = np.arange(1, 60) * STEP
STEPS = np.arange(60 * STEP) / STEP
BRAKING = sum(-np.sin(2 * np.pi * k * STEPS) / k for k in (1, 2, 3))  # falls fast at each landing
SWAY = np.sin(np.pi * STEPS)


def trunk(forward, leftward=SWAY, upward=0 * STEPS):
    unused = "up", "jerk_mps3", "height_m", "roll_radps", "pitch_radps", "heading_rad"
    rest = dict.fromkeys(unused, 0 * STEPS)
    time_s = STEPS * STEP / RATE_HZ
    return Trunk(time_s, upward_mps2=upward, forward_mps2=forward, leftward_mps2=leftward, **rest)


def estimate(trial, calibration=None, **params):
    recording = replace(trial.recording, calibration=calibration)
    return apply(make_algorithm("waist-adaptive", **params), recording).estimate


@pytest.mark.parametrize("wrong_deg", [0, 50, -80, 135, 180])
def test_the_axes_are_turned_back_to_forward(wrong_deg):
    seen = (BRAKING + 1j * SWAY) * np.exp(1j * np.radians(wrong_deg))
    found = facing_forward(trunk(seen.real, seen.imag), AT)
    assert found.forward_mps2 == pytest.approx(BRAKING, abs=0.01)
    assert found.leftward_mps2 == pytest.approx(SWAY, abs=0.01)


@pytest.mark.parametrize("once_a_stride", [0, 1, 3])
def test_the_limps_share_is_that_of_the_power_at_the_stride_rate(once_a_stride):
    motion = 3 * np.cos(2 * np.pi * STEPS) + once_a_stride * np.cos(np.pi * STEPS + 1)
    shares = limp_shares(trunk(motion, upward=motion), AT)
    assert shares == pytest.approx(once_a_stride**2 / (once_a_stride**2 + 9), abs=0.015)


def test_sway_to_the_side_is_no_limp():
    assert limp_shares(trunk(BRAKING, leftward=5 * SWAY, upward=BRAKING), AT).max() < 1e-6


def test_weights_for_fewer_features_leave_the_later_ones_out():
    sensors = Sensors(sites=["waist"])
    trial = simulate_trial(Walker(preset="limping"), Route(duration_s=20), sensors)
    timing, length = (0.699, 0.906, -0.634, -1.944, -2.431), (0.767, 0.326, 0.746, -0.153)
    short = estimate(trial, timing_weights=timing, length_weights=length).steps
    padded = estimate(trial, timing_weights=(*timing, 0, 0, 0), length_weights=(*length, 0)).steps
    assert short.heel_strike_s == pytest.approx(padded.heel_strike_s)
    assert short.step_length_m == pytest.approx(padded.step_length_m)


@pytest.mark.parametrize(("heave_mps2", "said"), [(0, None), (1, "reduced by"), (4, "no lengths")])
def test_it_says_what_a_limp_did_to_the_lengths(heave_mps2, said):
    """A healthy walk, in which the trunk also heaves and surges once a stride."""
    sensors = Sensors(sites=["waist"], device="ideal", gyroscope=False)
    trial = simulate_trial(Walker(), Route(duration_s=40), sensors)
    waist, strikes_s = trial.streams["waist"], trial.truth.steps.heel_strike_s
    heave = np.sin(np.pi * np.interp(waist.time_s, strikes_s, np.arange(len(strikes_s))))
    acc_mps2 = waist.acc_mps2 + heave_mps2 * np.outer(heave, [1, 0, 1])
    found = estimate(replace(trial, streams={"waist": replace(waist, acc_mps2=acc_mps2)}))
    assert [said in warning for warning in found.warnings] == ([True] if said else [])
    assert (found.distance_m is None) == (said == "no lengths")


@pytest.fixture(scope="module")
def waists(real_trials):
    return sets_at("waist", real_trials)


def test_lengths_and_asymmetry_after_stroke_with_each_person_left_out(waists):
    """The reference is `shank-adaptive`, on the same people's legs."""
    fit = WaistFit(waists)
    scores = [
        score_estimate(
            estimate(trial, **fit.weights(without=[trial.subject.id])),
            trial.truth,
            asymmetry_kind="step_time",
        )
        for trial in waists["movingreality_legs"]
    ]
    lengths = [s["stride_length_mae_m"].value for s in scores if s["stride_length_mae_m"].value]
    assert len(lengths) >= 7
    # The manual cites this beside the far larger error with the whole study left out.
    assert np.mean(lengths) == pytest.approx(0.10, abs=0.015)
    assert np.mean([s["asymmetry_abs_error_pp"].value for s in scores]) <= 5


def test_a_gait_that_is_mostly_limp_has_no_lengths_until_it_is_calibrated(waists):
    [trial] = (own for own in waists["movingreality_waist"] if own.name == "pp03")
    found = estimate(trial)
    assert found.step_count > 100
    assert found.distance_m is None
    assert np.isnan([found.steps.step_length_m, found.steps.stride_length_m]).all()
    assert any("calibration walk" in warning for warning in found.warnings)
    calibrated = estimate(trial, CalibrationWalk(recording=trial.recording, distance_m=22))
    assert (calibrated.distance_m, calibrated.warnings) == (pytest.approx(22), ())


def test_the_distance_of_a_very_slow_patient(real_trials):
    """They walked 10 m, turned and came back. No length of theirs was fitted."""
    for trial in real_trials("semiogram"):
        assert estimate(trial).distance_m == pytest.approx(20, rel=0.3)
