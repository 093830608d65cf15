import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitbench import Episode, Estimate, Steps, Truth, score_estimate
from gaitbench.model import asymmetry_pct
from gaitbench.score.catalogue import METRICS


def steps_at(times_s, length_m=0.7):
    times_s = np.asarray(times_s, dtype=float)
    sides = np.resize(["left", "right"], len(times_s))
    return Steps(times_s, side=sides, toe_off_s=times_s + 0.6, step_length_m=length_m)


TRUE = steps_at(1 + 0.5 * np.arange(20))


def values(estimate, truth=None, **options):
    scores = score_estimate(estimate, truth or Truth(steps=TRUE), **options)
    return {name: score.value for name, score in scores.items()}


@given(st.lists(st.floats(0.31, 3), min_size=3, max_size=30), st.floats(0.05, 1), st.booleans())
def test_truth_scored_against_itself_is_perfect(intervals_s, length_m, partly_scored):
    steps = steps_at(np.cumsum(intervals_s), length_m)
    spans = (Episode(0, steps.heel_strike_s[2], "scored"),) * partly_scored
    found = values(Estimate(steps=steps), Truth(steps=steps, episodes=spans))
    assert (found["f1"], found["distance_error_pct"], found["toe_off_mae_ms"]) == (1, 0, 0)
    del found["chance_f1"]  # which is the trial's, whatever the estimate
    for name, value in found.items():
        perfect = 1 if METRICS[name].better == "higher" else 0
        assert value is None or value == pytest.approx(perfect, abs=1e-9), name


@given(st.lists(st.floats(0, 12), max_size=30), st.floats(-1e5, 1e5))
def test_scores_are_bounded_and_ignore_the_clocks_origin(times_s, origin_s):
    times_s = np.round(times_s, 2)
    here = values(Estimate(steps=Steps(times_s)))
    moved = Truth(steps=steps_at(TRUE.heel_strike_s + origin_s))
    there = values(Estimate(steps=Steps(times_s + origin_s)), moved)
    assert 0 <= here["f1"] <= 1
    assert here["step_count_error"] == len(times_s) - 20
    assert there["f1"] == here["f1"]
    assert there["heel_strike_mae_ms"] == pytest.approx(here["heel_strike_mae_ms"], abs=1e-3)


def test_a_worked_example():
    times_s = [1.02, 1.46, 2.02, 2.46, 20]
    found = values(
        Estimate(steps=Steps(times_s, side="left", step_length_m=[0.8, 0.8, 0.5, np.nan, 0.7]))
    )
    expected = {
        "step_count_error": -15,
        "step_count_error_pct": -75,
        "precision": 4 / 5,
        "recall": 4 / 20,
        "f1": 8 / 25,
        "heel_strike_bias_ms": -10,
        "heel_strike_mae_ms": 30,
        "heel_strike_sd_ms": np.sqrt(4 * 30**2 / 3),
        "side_accuracy": 0.5,
        "step_length_bias_m": 0,
        "step_length_mae_m": 0.4 / 3,
        "step_length_coverage": 3 / 20,
        "distance_error_pct": -80,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_undefined_is_empty_with_a_reason():
    scores = score_estimate(Estimate(steps=Steps()), Truth(steps=TRUE))
    assert (scores["recall"].value, scores["precision"].value) == (0, None)
    assert all(bool(score.reason) == (score.value is None) for score in scores.values())
    assert score_estimate(Estimate(step_count=3), Truth(steps=Steps()))[
        "step_count_error_pct"
    ].reason


def test_only_scored_spans_count():
    truth = Truth(steps=TRUE.take(slice(4, 10)), episodes=(Episode(2.9, 5.6, "scored"),))
    late = Estimate(steps=Steps(TRUE.heel_strike_s + 0.15))  # its last match falls outside the span
    found = values(late, truth)
    assert (found["f1"], found["step_count_error"]) == (1, 0)
    assert values(Estimate(step_count=20), truth)["step_count_error"] is None


def test_one_leg_is_scored_on_its_own_side():
    left = Steps(TRUE.heel_strike_s[::2], side="left", stride_length_m=1.47)
    found = values(Estimate(steps=left), sides=["left"])
    assert (found["f1"], found["stride_length_bias_m"]) == pytest.approx((1, 0.07))
    assert values(Estimate(steps=left))["recall"] == 0.5
    assert (
        values(Estimate(steps=left), Truth(step_count=20), sides=["left"])["step_count_error"] == 0
    )


def test_totals_alone_score_count_distance():
    found = values(Estimate(step_count=110, distance_m=45), Truth(step_count=100, distance_m=50))
    assert (found["step_count_error_pct"], found["distance_error_pct"], found["f1"]) == (
        10,
        -10,
        None,
    )


def test_cadence_is_judged_against_the_median_stride():
    assert values(Estimate(cadence_spm=126))["cadence_error_pct"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("kind", "true_pct"),
    [
        ("step_time", 40),
        ("step_length", 100 * 0.1 / 0.65),
        ("swing_stance", 100 * (1 / (3 / 7) - 1)),
    ],
)
def test_asymmetry_is_judged_by_the_declared_definition(kind, true_pct):
    times_s = np.cumsum([0.6, 0.4] * 10)
    limp = steps_at(times_s, [0.7, 0.6] * 10).replace(toe_off_s=times_s + np.tile([0.5, 0.7], 10))
    assert asymmetry_pct(limp, kind) == pytest.approx(true_pct)
    found = values(Estimate(asymmetry_pct=-10), Truth(steps=limp), asymmetry_kind=kind)
    assert found["asymmetry_error_pp"] == pytest.approx(10 - true_pct)
