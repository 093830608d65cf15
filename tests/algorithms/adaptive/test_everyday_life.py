"""With the shipped models; scripts/compare_methods.py gives the left-out figures."""

from dataclasses import replace

import numpy as np
import pytest

import gaitbench as gb
from gaitbench.algorithms.apply import apply
from gaitbench.signals.series import detrend


def estimate(name, trial, site):
    return apply(gb.make_algorithm(name), trial.recording, site=site).estimate


def test_real_people_who_bend_sit_and_roll_over_neither_step_nor_freeze(real_trials):
    trials = [t for t in real_trials("sisfall", "umafall") if t.truth.step_count == 0]
    seconds = sum(np.ptp(trial.streams["waist"].time_s) for trial in trials)
    assert (
        60 * sum(estimate("waist-adaptive", t, "waist").step_count for t in trials) / seconds <= 0.3
    )
    frozen_s = sum(estimate("fog-adaptive", t, "waist").details["frozen_s"] for t in trials)
    assert frozen_s / seconds <= 0.02


def test_a_vehicles_vibration_is_neither_walking_nor_freezing(shared):
    ride = shared / "files" / "reported" / "ride-vibration" / "ride.csv"
    [steps], [freezes] = (
        gb.analyze(ride, algorithm=name, site="waist")
        for name in ("waist-adaptive", "fog-adaptive")
    )
    assert (steps.estimate.step_count, freezes.estimate.episodes) == (0, ())


def test_simulated_home_life_tells_a_careful_counter_from_an_eager_one():
    entries = {"repeats": 8, "route": {"preset": "at-home", "duration_s": 200}}
    scenario = gb.Scenario.from_dict(entries | {"sensors": {"sites": ["waist"]}}, name="home")
    scores = gb.run(scenario, algorithms=["waist-adaptive", "weinberg"], jobs=1).scores
    rates = scores[scores["metric"] == "false_steps_per_min"].groupby("algorithm")["value"].mean()
    assert rates["waist-adaptive"] < 2 < 4 < rates["weinberg"]


def without_gravity(trial):
    stream = trial.streams["pocket_left"]
    stream = gb.Stream(time_s=stream.time_s, lin_mps2=detrend(stream.acc_mps2.T, 40).T)
    walk = trial.calibration and without_gravity(trial.calibration)
    return replace(trial, streams={"pocket_left": stream}, calibration=walk)


@pytest.mark.parametrize(
    "name",
    ["pocket-adaptive", "peak-counter", "waist-shm", "weinberg", "pedometer", "gait-constant"],
)
def test_pocket_counters_count_about_as_many_steps_without_gravity(name):
    route, sensors = gb.Route(duration_s=40, standing_s=1), gb.Sensors(sites=["pocket_left"])
    trial = gb.simulate_trial(None, route, sensors, calibration=True)
    whole, free = (estimate(name, t, "pocket").step_count for t in (trial, without_gravity(trial)))
    assert free == pytest.approx(whole, rel=0.05 if name == "pocket-adaptive" else 0.3)
