from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitbench.algorithms.adaptive.wrist.algorithm import WristAdaptive
from gaitbench.algorithms.apply import apply
from gaitbench.model import NotApplicable, Recording, span_of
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
    """With the shipped model; scripts/fit_adaptive.py gives the held-out figures."""
    for name in ("wisdm_watch", "umafall", "bangle"):
        stepless = [trial for trial in real_trials(name) if trial.truth.step_count == 0]
        assert pooled(stepless, "false_steps_per_min") <= 2
    walks = [trial for trial in real_trials("wisdm_watch") if trial.truth.step_count]
    assert pooled(walks, "step_count_abs_error_pct") <= 4
    assert pooled([t for t in real_trials("umafall") if t.truth.steps], "f1") >= 0.9
    assert pooled(real_trials("clemson")[:1], "f1") >= 0.98
