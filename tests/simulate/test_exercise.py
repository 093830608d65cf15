import re
from typing import get_args

import numpy as np
import pytest
from scipy import signal

import gaitbench as gb
from gaitbench.model import GRAVITY_MPS2, SITES, InputError
from gaitbench.report.leaderboard import leaderboard_text, leaderboards
from gaitbench.report.verdict import verdict_lines
from gaitbench.report.warnings import warning_lines
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.body.exercise import pedalling
from gaitbench.simulate.body.proportions import SHANK_LENGTH, THIGH_LENGTH
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.walker import Preset
from gaitbench.simulate.trial import build_body, plan_trial
from habit_measures import forearm_axes, measure_exercise, measure_jogging

ROAD, UPRIGHT, RECLINED = ({"do": "cycle", "bike": b} for b in ("road", "upright", "reclined"))
ROW = {"do": "row"}


def lasting(action, duration_s=40, **more):
    return Route(script=[action | {"duration_s": duration_s} | more])


def steady(route, *sites, person=0, rate_hz=50):
    sensors = Sensors(sites=sites, device="ideal", rate_hz=rate_hz)
    streams = simulate_trial(None, route, sensors, person=person).streams
    return [streams[site].between(10, 40) for site in sites]


def body_of(route, person=0):
    return build_body(Walker(), route, RandomStreams((1, person)), "walk")


def strongest_hz(values, rate_hz=50):
    at_hz, power = signal.periodogram(values, rate_hz, nfft=8192, axis=0)
    return at_hz[power.sum(axis=1).argmax()]


@pytest.mark.parametrize("thigh_rad", [0.7, 1.6])
def test_a_pedalling_leg_keeps_its_lengths_and_its_ankle_on_the_circle(thigh_rad):
    ankle, thigh, shank = pedalling(0.16, thigh_rad)
    reached = THIGH_LENGTH * np.exp(1j * thigh) + SHANK_LENGTH * np.exp(1j * shank)
    assert reached == pytest.approx(1j * ankle[0] - ankle[2])
    assert abs(reached - reached.mean()) == pytest.approx(0.16)
    assert thigh.mean() == pytest.approx(thigh_rad)
    assert (thigh - shank).min() > 0.5


@pytest.mark.parametrize("cadence_rpm", [60, 100])
def test_a_foot_has_the_centripetal_acceleration_of_a_crank_turning_forward(cadence_rpm):
    route = lasting(UPRIGHT, cadence_rpm=cadence_rpm)
    body, [foot] = body_of(route), steady(route, "foot_left")
    person, pose = body.context.person, body.sensor_pose("foot_left", foot.time_s)
    radius_m = person.habits.of("cycling")["radius"] * person.leg_length_m
    # The mean square of a vector that circles about gravity, in whichever axes.
    circling_mps2 = np.sqrt((foot.acc_mps2**2).sum(axis=1).mean() - GRAVITY_MPS2**2)
    assert circling_mps2 == pytest.approx(radius_m * (cadence_rpm * np.pi / 30) ** 2, rel=0.08)
    forward_m, _, up_m = pose.position_m
    assert np.corrcoef(np.gradient(forward_m), up_m)[0, 1] > 0.95


@pytest.mark.parametrize(("action", "likeness"), [(UPRIGHT, -1), (RECLINED, -1), (ROW, 1)])
def test_legs_take_turns_in_cycling_and_go_together_in_rowing(action, likeness):
    route = lasting(action, cadence_rpm=30 if action is ROW else 80)
    left, right, waist = steady(route, "shank_left", "shank_right", "waist")
    assert likeness * np.corrcoef(left.gyr_radps[:, 1], right.gyr_radps[:, 1])[0, 1] > 0.85
    for stream in (left, waist):
        rpm = 60 * strongest_hz(stream.gyr_radps)
        assert rpm == pytest.approx(route.script[0].cadence_rpm, rel=0.05)


@pytest.mark.parametrize("action", [ROAD, RECLINED, ROW])
@pytest.mark.parametrize("person", range(3))
def test_the_thigh_joins_knee_and_hip_without_stretching(action, person):
    body, time_s = body_of(lasting(action), person), np.arange(10, 20, 0.02)
    knee_m, hip_m = (body.thigh("right", time_s, down).position_m for down in (1, 0))
    length = np.linalg.norm(knee_m - hip_m, axis=0) / body.context.person.leg_length_m
    assert length == pytest.approx(THIGH_LENGTH, rel=0.1)


def test_only_a_road_shakes_the_handlebar():
    def shaking_mps2(action):
        [wrist] = steady(lasting(action), "wrist_left", rate_hz=100)
        fast = signal.butter(4, 10, "high", fs=100, output="sos")
        return signal.sosfiltfilt(fast, wrist.acc_mps2[:, 2]).std()

    assert shaking_mps2(ROAD) > 3 * shaking_mps2(UPRIGHT)


def test_exercise_is_labelled_has_no_steps_and_is_smooth_at_every_site():
    actions = ({"do": "jog"}, ROAD, UPRIGHT, RECLINED, ROW, {"do": "lie"}, ROW, {"do": "walk"})
    route = Route(script=[action | {"duration_s": 6} for action in actions])
    trial = simulate_trial(None, route, Sensors(sites=SITES, device="ideal"))
    spans = trial.truth.labelled("cycling", "rowing")
    assert [(span.label, round(span.end_s - span.start_s, 6)) for span in spans] == [
        *(("cycling", 12), ("cycling", 6), ("rowing", 6), ("rowing", 6))
    ]
    start_s, end_s = spans[0].start_s, spans[-1].end_s
    assert not any(start_s < time_s < end_s for time_s in trial.truth.steps.heel_strike_s)
    for stream in trial.streams.values():
        assert np.abs(stream.between(start_s, end_s).acc_mps2).max() < 4 * GRAVITY_MPS2
        assert np.abs(stream.between(start_s, end_s).gyr_radps).max() < 8


@pytest.mark.parametrize("duration_s", [6.5, 8, 9, 20])
def test_a_trial_may_end_while_somebody_gets_on_or_pedals(duration_s):
    route = Route(preset="cycling", duration_s=duration_s)
    trial = simulate_trial(None, route, Sensors(sites=["wrist_left", "pocket_left"]))
    assert (trial.truth.step_count, trial.truth.episodes[-1].end_s) == (0, duration_s)
    assert all(np.isfinite(stream.acc_mps2).all() for stream in trial.streams.values())


@pytest.mark.parametrize("wrong", [{"bike": "road"}, {"cadence_rpm": 80}])
def test_a_rower_refuses_a_cyclists_settings(wrong):
    with pytest.raises(InputError, match="rowing"):
        lasting(ROW, **wrong)


def test_measuring_a_simulated_cyclist_and_jogger_recovers_whom_they_copy():
    habits, sites = body_of(Route()).context.person.habits, ("wrist_left", "thigh_right")
    hanging, standing = steady(lasting({"do": "stand"}), *sites)
    copied, axes = habits.of("cycling"), forearm_axes(hanging)
    wrist, thigh = steady(lasting(UPRIGHT, cadence_rpm=60 / float(copied["period_s"])), *sites)
    measured = measure_exercise(wrist, axes, thigh, standing, cycling=True)
    for name in ("period_s", "thigh_rad", "radius"):
        assert measured[name] == pytest.approx(copied[name], rel=0.08)
    assert np.corrcoef(measured["cycle"][:, :4].flat, copied["cycle"][:, :4].flat)[0, 1] > 0.9

    [wrist] = steady(lasting({"do": "jog"}), "wrist_left")
    measured, copied = measure_jogging(wrist, axes), habits.of("jogging")
    assert measured["up"] @ copied["up"] > 0.95
    assert np.corrcoef(measured["cycle"].flat, copied["cycle"].flat)[0, 1] > 0.85


@pytest.mark.parametrize("preset", ["wiping", "waving"])
def test_a_busy_arm_covers_the_rates_of_stepping(preset):
    wrists = (steady(Route(preset=preset), "wrist_right", person=p)[0] for p in range(16))
    rates_hz = [strongest_hz(w.acc_mps2) for w in wrists if w.acc_mps2.std(axis=0).max() > 1]
    assert np.histogram(rates_hz, [0.6, 1.2, 2, 3.3])[0].all()


@pytest.mark.parametrize("preset", get_args(Preset))
def test_an_active_day_has_exercise_for_all_but_no_jogging_for_the_frail(preset):
    route = Route(preset="active-day", duration_s=900)
    walks = [plan_trial(Walker(preset=preset), route, 1, person)[1] for person in range(5)]
    assert all(walk.truth.labelled("cycling") and walk.truth.labelled("rowing") for walk in walks)
    joggers = sum(bool(walk.truth.labelled("jogging")) for walk in walks)
    assert joggers in {"healthy": (3, 4, 5), "shuffling": (0,), "freezing": (0,)}.get(
        preset, range(6)
    )


def test_a_run_gives_the_false_steps_of_each_activity():
    entries = {"repeats": 2, "route": {"duration_s": 20}, "sensors": {"sites": ["pocket_left"]}}
    entries["grid"] = {"route.preset": ["cycling", "jogging"]}
    scenario = gb.Scenario.from_dict(entries, name="active")
    results = gb.run(scenario, algorithms=["peak-counter"], jobs=1)
    assert "false steps/min by route.preset" in leaderboard_text(results)
    assert not [line for line in warning_lines(results) if "nobody takes a step" in line]
    screen, _ = verdict_lines(leaderboards(results), [])
    assert re.search(r"False steps a minute: [\d.]+, and [\d.]+ at worst", " ".join(screen))


@pytest.mark.parametrize("person", range(3))
def test_the_wrist_is_not_jerked_into_a_jog(person):
    route = Route(script=[{"do": "walk", "duration_s": 5}, {"do": "jog", "duration_s": 15}])
    trial = simulate_trial(None, route, Sensors(sites=["wrist_right"]), person=person)
    start_s, wrist = trial.truth.labelled("jogging")[0].start_s, trial.streams["wrist_right"]
    starting, going = (
        np.linalg.norm(wrist.between(start_s + a, start_s + b).acc_mps2, axis=1).max()
        for a, b in ((-1, 2), (2, 12))
    )
    assert starting < 1.3 * going
