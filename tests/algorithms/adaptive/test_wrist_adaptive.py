from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitbench.algorithms.adaptive.wrist import WristAdaptive, find_cycles
from gaitbench.algorithms.apply import apply
from gaitbench.model import NotApplicable, Recording, Stream, span_of
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial


def watch(route, rate_hz=25, person=0, **walker):
    sensors = Sensors(sites=["wrist_right"], device="watch", rate_hz=rate_hz, gyroscope=False)
    return simulate_trial(Walker(**walker), route, sensors, person=person)


def scores(trial):
    estimate = apply(WristAdaptive(), trial.recording, site="wrist").estimate
    return score_estimate(estimate, trial.truth, span_s=span_of(trial.streams.values()))


def pooled(trials, metric):
    known = [s for trial in trials if (s := scores(trial)[metric]).value is not None]
    return np.average([s.value for s in known], weights=[s.weight for s in known])


@pytest.mark.parametrize("rate_hz", [12.5, 100])
@pytest.mark.parametrize("arms", ["swinging", "carrying"])
def test_counts_a_walk_at_any_rate(rate_hz, arms):
    walks = [scores(watch(Route(duration_s=60), rate_hz, p, arms=arms)) for p in range(5)]
    most_pct = 5 if rate_hz < 25 else 4
    assert fmean(found["step_count_abs_error_pct"].value for found in walks) < most_pct
    assert fmean(found["cadence_abs_error_pct"].value for found in walks) < 2
    assert fmean(found["bout_f1"].value for found in walks) > 0.95


@pytest.mark.parametrize("hands", ["brushing-teeth", "clapping", "eating", "typing"])
def test_a_hand_at_work_takes_no_steps(hands):
    trial = watch(Route(script=[{"do": "sit", "duration_s": 60, "hands": hands}]))
    assert scores(trial)["false_steps_per_min"].value == 0


def test_the_watchs_axes_do_not_matter():
    stream = watch(Route(duration_s=20)).recording.stream
    turned = replace(stream, acc_mps2=Rotation.random(rng=1).apply(stream.acc_mps2.copy()))
    first, second = (
        WristAdaptive().estimate(Recording(streams={"wrist_left": s})).steps
        for s in (stream, turned)
    )
    assert first.heel_strike_s == pytest.approx(second.heel_strike_s, abs=1e-3)


def test_too_low_a_rate_is_declined():
    slow = watch(Route(duration_s=20)).recording.stream.take(slice(None, None, 5))
    with pytest.raises(NotApplicable, match=r"5\.0 Hz"):
        WristAdaptive().estimate(Recording(streams={"wrist_left": slow}))


def test_real_wrists(real_trials):
    """With the shipped model; scripts/compare_methods.py gives the left-out figures."""
    for name in ("wisdm_watch", "umafall", "bangle"):
        stepless = [trial for trial in real_trials(name) if trial.truth.step_count == 0]
        assert pooled(stepless, "false_steps_per_min") <= 2
    walks = [trial for trial in real_trials("wisdm_watch") if trial.truth.step_count]
    assert pooled(walks, "step_count_abs_error_pct") <= 4
    assert pooled([t for t in real_trials("umafall") if t.truth.steps], "f1") >= 0.9
    assert pooled(real_trials("clemson")[:1], "f1") >= 0.98


def test_real_slow_and_fast_walks_and_exercise_bikes(real_trials):
    """With the shipped model, which has seen these people."""
    assert pooled(real_trials("selfback"), "step_count_abs_error_pct") <= 3
    cycling = [trial for trial in real_trials("dsads") if "cycle" in trial.name]
    assert pooled(cycling, "false_steps_per_min") <= 3


@pytest.mark.parametrize("route", ["cycling", "exercise-bike", "rowing", "wiping", "waving"])
def test_exercise_and_a_busy_arm_take_few_steps(route):
    trials = [watch(Route(preset=route, duration_s=60), person=p) for p in range(4)]
    assert pooled(trials, "false_steps_per_min") <= 3


@pytest.mark.parametrize(
    ("step_hz", "by_stride_mps2", "by_step_mps2"),
    [
        pytest.param(1.3, (0.5, 0), (1, 0.7), id="slow, with two bumps a step"),
        pytest.param(2.2, (6, 3), (2, 0), id="fast, lifted more by the swing than by the step"),
        pytest.param(2.8, (6, 1), (10, 2), id="running"),
    ],
)
def test_the_step_rate_is_neither_halved_nor_doubled(step_hz, by_stride_mps2, by_step_mps2):
    time_s = np.arange(0, 30, 0.02)
    stride, step, bump = (np.sin(np.pi * k * step_hz * time_s) for k in (1, 2, 4))
    upward = 9.81 + by_stride_mps2[1] * stride + by_step_mps2[0] * step + by_step_mps2[1] * bump
    acc_mps2 = np.column_stack([by_stride_mps2[0] * stride, 0 * stride, upward])
    [cycles] = find_cycles(Stream(time_s=time_s, acc_mps2=acc_mps2), WristAdaptive().rate_weights)
    assert len(cycles.time_s) == pytest.approx(30 * step_hz, abs=1.5)
