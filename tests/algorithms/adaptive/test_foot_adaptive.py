from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gaitbench.algorithms.adaptive.foot import FootAdaptive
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


@cache
def steady_walk():
    trial = simulate_trial(None, Route(duration_s=20), Sensors(sites=["foot_left"]))
    return trial.streams["foot_left"], trial.truth.steps.take(trial.truth.steps.side == "left")


def estimate(stream):
    return FootAdaptive().estimate(Recording(streams={"foot_left": stream}))


def test_a_stride_cut_by_the_start_or_the_end_has_a_heel_strike_but_no_length():
    stream, true = steady_walk()
    strikes_s = true.heel_strike_s[5:10]
    found = estimate(stream.between(strikes_s[0] - 0.25, strikes_s[-1] + 0.06))
    assert found.steps.heel_strike_s == pytest.approx(strikes_s, abs=0.05)
    assert list(np.isnan(found.steps.stride_length_m)) == [True, False, False, False, True]
    assert found.distance_m == pytest.approx(true.stride_length_m[5:10].sum(), rel=0.05)


def test_a_cut_stride_that_lands_outside_the_signal_is_no_step():
    stream, true = steady_walk()
    strikes_s = true.heel_strike_s[5:10]
    found = estimate(stream.between(strikes_s[0] + 0.08, strikes_s[-1] - 0.15))
    assert found.steps.heel_strike_s == pytest.approx(strikes_s[1:-1], abs=0.05)


@pytest.mark.parametrize("start_s", [6.0, 6.3, 6.6, 6.9])
def test_a_few_seconds_from_the_middle_of_a_walk_give_the_same_lengths(real_trials, start_s):
    stream = real_trials("gaitmap")[0].streams["foot_left"]
    whole, part = (estimate(s).steps for s in (stream, stream.between(start_s, start_s + 4)))
    part = part.take(np.isfinite(part.stride_length_m))
    same = np.abs(part.heel_strike_s[:, None] - whole.heel_strike_s).argmin(axis=1)
    assert len(part) >= 2
    assert part.stride_length_m == pytest.approx(whole.stride_length_m[same], abs=0.04)


def test_a_foot_that_trembles_in_stance_still_takes_strides():
    stream, true = steady_walk()
    phase_rad = 2 * np.pi * 6 * stream.time_s
    tremor_mps2 = 5.5 * np.column_stack([np.sin(phase_rad), np.cos(phase_rad), 0 * phase_rad])
    found = estimate(replace(stream, acc_mps2=stream.acc_mps2 + tremor_mps2))
    assert found.step_count == pytest.approx(len(true), abs=1)


def test_a_pivot_between_two_strides_is_no_step():
    """Slides of 0.5 m that end in a knock, and in one stance a smooth turn that moves by 6 cm."""
    time_s, starts_s = np.arange(0, 18, 0.005), np.arange(1, 16, 2.0)

    def eased(start_s):
        share = np.clip((time_s - start_s) / 0.6, 0, 1)
        return share**3 * (10 - 15 * share + 6 * share**2)

    strides, pivot = sum(map(eased, starts_s)), eased(8)
    yaw_rad = 0.3 * strides + 0.6 * pivot
    ahead_mps2 = np.gradient(np.gradient(0.5 * strides + 0.06 * pivot, time_s), time_s)
    since = (time_s[:, None] - starts_s - 0.6) / 0.01
    up_mps2 = 9.81 + 20 * (since * np.exp(-(since**2))).sum(axis=1)
    acc = np.column_stack([ahead_mps2 * np.cos(yaw_rad), -ahead_mps2 * np.sin(yaw_rad), up_mps2])
    gyr = np.outer(np.gradient(yaw_rad, time_s), [0, 0, 1])
    steps = estimate(Stream(time_s=time_s, acc_mps2=acc, gyr_radps=gyr)).steps
    assert steps.heel_strike_s == pytest.approx(starts_s + 0.6, abs=0.05)


@pytest.mark.parametrize("turns_per_min", [50, 70, 90])
def test_a_foot_on_a_pedal_takes_no_steps(turns_per_min):
    time_s, crank_radps = np.arange(0, 30, 0.01), 2 * np.pi * turns_per_min / 60
    pitch_rad = 0.35 * np.sin(crank_radps * time_s + 0.5)
    # Forward and up are the real and imaginary parts.
    felt = (9.81j - 0.17 * crank_radps**2 * np.exp(-1j * crank_radps * time_s)) * np.exp(
        1j * pitch_rad
    )
    acc = np.column_stack([felt.real, 0 * time_s, felt.imag])
    gyr = np.outer(np.gradient(pitch_rad, time_s), [0, 1, 0])
    assert estimate(Stream(time_s=time_s, acc_mps2=acc, gyr_radps=gyr)).step_count == 0
