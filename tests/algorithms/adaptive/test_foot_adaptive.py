from dataclasses import replace

import numpy as np
import pytest

from gaitbench.algorithms.adaptive.foot.algorithm import FootAdaptive
from gaitbench.algorithms.apply import apply
from gaitbench.model import Recording, Stream
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial


def scores(trial):
    outcome = apply(FootAdaptive(), trial.recording)
    return score_estimate(outcome.estimate, trial.truth, sides=outcome.sides, by_leg=True)


def pooled(trials, metric):
    known = [s for trial in trials if (s := scores(trial)[metric]).value is not None]
    return np.average([s.value for s in known], weights=[s.weight for s in known])


def on_the_feet(route, **walker):
    return simulate_trial(Walker(**walker), route, Sensors(sites=["foot_left", "foot_right"]))


def test_a_foot_that_slides_a_known_way_is_measured():
    """A minimum-jerk slide of 0.4 m while turning by 0.3 rad, in closed form."""
    time_s = np.arange(0, 3, 0.005)
    share = np.clip((time_s - 1) / 0.6, 0, 1)
    yaw_rad = 0.3 * share**3 * (10 - 15 * share + 6 * share**2)
    ahead_mps2 = 0.4 / 0.6**2 * 60 * share * (1 - 3 * share + 2 * share**2)
    acc = np.column_stack(
        [ahead_mps2 * np.cos(yaw_rad), -ahead_mps2 * np.sin(yaw_rad), 0 * share + 9.81]
    )
    stream = Stream(
        time_s=time_s, acc_mps2=acc, gyr_radps=np.outer(np.gradient(yaw_rad, time_s), [0, 0, 1])
    )
    steps = FootAdaptive().estimate(Recording(streams={"foot_left": stream})).steps
    assert steps.stride_length_m == pytest.approx([0.4], abs=0.002)
    assert 1.4 < steps.heel_strike_s[0] < 1.7


@pytest.mark.parametrize("preset", ["healthy", "shuffling", "hemiparetic"])
def test_follows_a_walk_with_a_turn(preset):
    found = scores(on_the_feet(Route(preset="out-and-back"), preset=preset))
    assert found["f1"].value > 0.95
    assert found["stride_length_mae_m"].value < 0.05


def test_a_foot_in_bed_or_in_a_vehicle_takes_no_steps():
    rest = [{"do": action, "duration_s": 8} for action in ("roll", "roll", "ride")]
    trial = on_the_feet(Route(script=[{"do": "walk", "duration_s": 10}, *rest]))
    steps = apply(FootAdaptive(), trial.recording).estimate.steps
    assert steps.heel_strike_s.max() < trial.truth.steps.heel_strike_s.max() + 0.25


def test_a_walk_that_never_pauses_needs_no_rest_to_find_the_gyroscopes_offset():
    sensors = Sensors(sites=["foot_left", "foot_right"], device="mems")  # up to 20°/s off
    trial = simulate_trial(None, Route(duration_s=30), sensors)
    streams = {site: stream.between(6, 24) for site, stream in trial.streams.items()}
    assert scores(replace(trial, streams=streams))["stride_length_mae_m"].value < 0.08


def test_real_feet(real_trials):
    """With the shipped lags; scripts/compare_methods.py gives the left-out figures."""
    patients = [trial for trial in real_trials("truong") if trial.subject.cohort != "healthy"]
    assert pooled(patients, "f1") >= 0.97
    for trials in (real_trials("gaitmap"), real_trials("tripod_feet")[:1]):
        assert pooled(trials, "heel_strike_mae_ms") <= 15
        assert pooled(trials, "stride_length_mae_m") <= 0.035


def test_running_is_not_dropped_without_a_word():
    for action, warned in (("walk", False), ("jog", True)):
        trial = on_the_feet(Route(script=[{"do": action, "duration_s": 12}]))
        warnings = apply(FootAdaptive(), trial.recording).estimate.warnings
        assert any("as in running" in text for text in warnings) == warned
