import numpy as np
import pytest

from gaitbench.algorithms.adaptive.pocket import PocketAdaptive
from gaitbench.algorithms.apply import apply
from gaitbench.model import Recording, Stream
from gaitbench.score.matching import match_events
from gaitbench.score.metrics import score_estimate
from gaitbench.signals.series import smooth
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial


def count_error_pct(trial):
    found = apply(PocketAdaptive(), trial.recording).estimate
    return score_estimate(found, trial.truth)["step_count_abs_error_pct"].value


def test_counts_real_steps(real_trials):
    assert np.mean([count_error_pct(trial) for trial in real_trials("oxford")]) <= 3


@pytest.mark.parametrize("preset", ["healthy", "parkinson", "limping"])
def test_counts_both_legs_from_one_pocket_without_a_gyroscope(preset):
    sensors = Sensors(sites=["pocket_left"], gyroscope=False)
    walker, route = Walker(preset=preset), Route(duration_s=60)
    errors_pct = [
        count_error_pct(simulate_trial(walker, route, sensors, person=p)) for p in range(3)
    ]
    assert sorted(errors_pct)[1] < 4


def estimate(time_s, motion_mps2):
    stream = Stream(time_s=time_s, acc_mps2=motion_mps2 + np.array([0, 0, 9.81]))
    return PocketAdaptive().estimate(Recording(streams={"pocket_left": stream}))


@pytest.mark.parametrize("cadence_spm", [70, 100, 130, 170])
def test_two_identical_steps_are_not_taken_for_one(cadence_spm):
    time_s = np.arange(0, 60, 0.01)
    found = estimate(time_s, np.outer(np.sin(2 * np.pi * cadence_spm / 60 * time_s), [0, 0, 2]))
    assert found.step_count == pytest.approx(cadence_spm, abs=1)
    assert found.cadence_spm == pytest.approx(cadence_spm, rel=0.01)


def test_vigorous_fumbling_is_not_walking():
    time_s = np.arange(0, 60, 0.05)
    assert estimate(time_s, np.random.default_rng(1).normal(0, 3, (len(time_s), 3))).step_count == 0


TIME_S = np.arange(0, 40, 0.01)


def bumps(at_s, width_s):
    return np.exp(-0.5 * ((TIME_S[:, None] - at_s) / width_s) ** 2).sum(axis=1)


def walk(strikes_s, far_share=0.7):
    """Forward, sideways and up. The thigh swings once a stride."""
    swing = bumps(strikes_s[::2], 0.15) - bumps(strikes_s[1::2], 0.15)
    landings = bumps(strikes_s[::2] + 0.07, 0.05) + far_share * bumps(strikes_s[1::2] + 0.07, 0.05)
    return np.column_stack([2 * swing, 0 * TIME_S, 5 * landings])


def f1(motion_mps2, strikes_s):
    found_s = estimate(TIME_S, motion_mps2).steps.heel_strike_s
    return 2 * len(match_events(strikes_s, found_s)[0]) / (len(strikes_s) + len(found_s))


def test_a_limp_whose_far_step_hardly_stirs_the_phone():
    strikes_s = np.arange(3, 37, 0.6)
    assert f1(walk(strikes_s, far_share=0.1) * [0.1, 1, 1], strikes_s) > 0.95


def test_jolts_that_ring_differently_each_time_do_not_hide_the_rhythm():
    strikes_s = np.arange(3, 37, 0.6)
    ringing = np.random.default_rng(0).normal(0, 20, (len(TIME_S), 3)) * [1, 1, 0]
    assert f1(walk(strikes_s) + ringing * bumps(strikes_s[::2], 0.08)[:, None], strikes_s) > 0.95


def test_groping_steps_between_two_regular_stretches_are_counted():
    strikes_s = np.arange(3, 37, 0.6)
    motion_mps2 = walk(strikes_s)
    groping = np.abs(TIME_S - 20) < 5
    lurches = smooth(np.random.default_rng(0).normal(0, 14, (2, groping.sum())), 6.0)
    motion_mps2[groping, :2] = lurches.T
    assert f1(motion_mps2, strikes_s) > 0.97


def test_a_bout_ends_where_the_thigh_turns_level():
    strikes_s = np.arange(3, 20, 0.6)
    seated = np.clip(TIME_S - 20, 0, 1)[:, None]
    fidgets = smooth(np.random.default_rng(0).normal(0, 10, (3, len(TIME_S))), 4.0).T
    found = estimate(TIME_S, walk(strikes_s) + seated * (np.array([9.81, 0, -9.81]) + fidgets))
    assert found.step_count == pytest.approx(len(strikes_s), abs=2)


@pytest.mark.parametrize("turns_per_min", [55, 70, 90])
def test_pedalling_is_not_walking(turns_per_min):
    crank_rad = 2 * np.pi * turns_per_min / 60 * TIME_S
    motion_mps2 = np.column_stack([2 * np.cos(crank_rad), 0 * TIME_S, 4 * np.sin(crank_rad)])
    assert estimate(TIME_S, motion_mps2).step_count == 0


def test_real_people_with_a_cane_or_a_guide_dog(real_trials):
    scores = [
        score_estimate(apply(PocketAdaptive(), trial.recording).estimate, trial.truth)["f1"]
        for trial in real_trials("weallwalk")
        if trial.subject.cohort != "sighted"
    ]
    assert np.average([s.value for s in scores], weights=[s.weight for s in scores]) >= 0.96
