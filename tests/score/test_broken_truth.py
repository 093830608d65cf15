"""Impossible values in a truth, odd ones that are possible, and the truth of one leg."""

from dataclasses import replace

import numpy as np
import pytest

from gaitbench import Episode, Estimate, Steps, Truth, score_estimate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TIMES_S = 2 + 0.5 * np.arange(20)
STEPS = Steps(
    TIMES_S,
    side=np.resize(["left", "right"], 20),
    toe_off_s=TIMES_S + 0.6,
    step_length_m=0.68,
    stride_length_m=1.36,
)
FOUND = Estimate(
    steps=STEPS.replace(step_length_m=0.612, stride_length_m=1.224),
    distance_m=13.6,
    cadence_spm=120,
    episodes=(Episode(4, 6, "fog"),),
)


def values(truth, estimate=FOUND, **options):
    scores = score_estimate(estimate, truth, span_s=(0, 15), **options)
    return {name: score.value for name, score in scores.items()}


def with_cells(column, value, rows=3):
    cells = getattr(STEPS, column).copy()
    cells[rows] = value
    return Truth(steps=STEPS.replace(**{column: cells}))


@pytest.mark.parametrize(
    ("column", "value"),
    [
        *(("step_length_m", value) for value in (-999, -0.68, 68)),
        *(("stride_length_m", value) for value in (-999, 9999)),
        *(("toe_off_s", value) for value in (-999, 0, 4100, 5)),
    ],
)
def test_an_impossible_cell_is_named_and_scored_as_unknown(column, value):
    with pytest.warns(UserWarning, match=f"{column} is {value} in row 4 "):
        found = values(with_cells(column, value))
    assert found == values(with_cells(column, np.nan))
    assert found["stride_length_abs_error_pct"] == pytest.approx(10)


def test_many_missing_lengths_leave_the_others_known():
    with pytest.warns(UserWarning, match="and 12 more"):
        found = values(with_cells("step_length_m", 9999, slice(15)))
    assert found["step_length_mae_m"] == pytest.approx(0.068)


def test_a_stray_or_repeated_heel_strike_is_left_out():
    steps = Steps.join([STEPS, Steps([-999], side="left"), STEPS.take(slice(1))])
    with pytest.warns(UserWarning, match="heel_strike_s is (-999 in row 1|2 in row 3)") as said:
        assert values(Truth(steps=steps)) == values(Truth(steps=STEPS))
    assert len(said) == 2


def lengths(lengths_m, **others):
    return Truth(steps=Steps(TIMES_S, step_length_m=lengths_m), **others)


BROKEN = {
    "over 3 m": (lengths([2, *range(60, 79)]), "step_length_mae_m"),
    "is 0.006 in row 1": (lengths(0.006), "step_length_mae_m"),
    "is -0.2 in row 1": (lengths(-0.2), "step_length_mae_m"),
    "is 0 in row 1": (lengths(0), "step_length_mae_m"),
    "from 2000.0 to": (Truth(steps=Steps(TIMES_S * 1000)), "f1"),
    "0.00833 s apart": (Truth(steps=Steps(TIMES_S / 60)), "f1"),
    "-999 steps": (Truth(step_count=-999), "step_count_error"),
    "9999 steps": (Truth(step_count=9999), "step_count_error"),
    "distance_m is -999": (Truth(distance_m=-999), "distance_error_pct"),
    "distance_m is 1360": (Truth(distance_m=1360), "distance_error_pct"),
    "too far": (Truth(distance_m=136, step_count=20), "distance_error_pct"),
    "too short": (Truth(distance_m=0.0136, step_count=20), "distance_error_pct"),
    "from 4000 to 6000": (Truth(episodes=(Episode(4000, 6000, "fog"),)), "fog_specificity"),
    "from -999 to 6": (Truth(episodes=(Episode(-999, 6, "fog"),)), "fog_sensitivity"),
    "episodes and steps": (Truth(steps=STEPS, episodes=(Episode(20, 30, "scored"),)), "f1"),
}


@pytest.mark.parametrize("said", BROKEN)
def test_an_impossible_quantity_is_named_and_not_scored(said):
    truth, metric = BROKEN[said]
    with pytest.warns(UserWarning, match=said):
        assert values(truth)[metric] is None


def test_time_beyond_the_recording_is_not_scored():
    with pytest.warns(UserWarning, match="cut to the signals"):
        found = values(Truth(episodes=(Episode(5, 30, "fog"),)))
    assert found["fog_sensitivity"] == pytest.approx(0.1)


ODD = {
    "step-to gait": lengths(np.resize([-0.12, 0.3], 20)),
    "a hesitation": lengths([0.68] * 10 + [0.006, 0.011, 0.004] * 3 + [0]),
    "shuffling": lengths(0.03),
    "a freeze": lengths(0.006, episodes=(Episode(1, 12, "fog"),)),
    "marching": lengths(0, distance_m=0),
    "running": lengths(2.2),
}


@pytest.mark.parametrize("gait", ODD)
def test_odd_but_possible_steps_are_scored_without_a_warning(gait):
    true_m = ODD[gait].steps.step_length_m
    assert values(ODD[gait])["step_length_bias_m"] == pytest.approx(0.612 - true_m.mean())


def test_a_backward_stride_does_not_hide_the_error_of_the_others():
    found = values(with_cells("stride_length_m", -0.25))
    assert found["stride_length_abs_error_pct"] == pytest.approx(10)


LEFT = STEPS.take(STEPS.side == "left")


def test_a_truth_of_one_leg_judges_only_what_it_can_of_both():
    found = values(Truth(steps=LEFT), Estimate(steps=STEPS, cadence_spm=120))
    assert (found["cadence_error_pct"], found["recall"], found["stride_length_mae_m"]) == (0, 1, 0)
    for metric in (
        *("f1", "precision", "step_count_error", "false_steps_per_min", "distance_error_pct"),
        *("bout_f1", "stance_error_pp"),
    ):
        assert found[metric] is None, metric
    totals = Truth(steps=LEFT, step_count=20, distance_m=13.6)
    assert (values(totals)["step_count_error"], values(totals)["distance_error_pct"]) == (0, 0)


def test_a_truth_of_one_leg_judges_a_sensor_on_that_leg_and_not_on_the_other():
    three_steps = LEFT.take(slice(3))
    truth, estimate = Truth(steps=three_steps), Estimate(steps=three_steps, cadence_spm=120)
    own = values(truth, estimate, sides=["left"])
    assert (own["f1"], own["bout_f1"], own["cadence_error_pct"]) == (1, 1, 0)
    right = replace(estimate, steps=STEPS.take(slice(1, 6, 2)))
    other = values(truth, right, sides=["right"])
    assert (other["f1"], other["step_count_error"]) == (None, None)
