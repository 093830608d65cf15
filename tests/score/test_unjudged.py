import json
from dataclasses import replace

import pytest

import gaitbench as gb
from gaitbench.studies.realism.panel import error_sums

TIMING = {
    "heel_strike_mae_ms",
    "heel_strike_bias_ms",
    "toe_off_sd_ms",
    "stance_error_pp",
    "asymmetry_error_pp",
}
LENGTH = {
    "stride_length_mae_m",
    "stride_length_abs_error_pct",
    "distance_error_pct",
    "speed_mae_mps",
}
ALWAYS = {"f1", "recall", "step_count_error", "cadence_error_pct", "side_accuracy"}


@pytest.fixture(scope="module")
def walk():
    sensors = gb.Sensors(sites=["waist", "foot_left", "foot_right"])
    return gb.simulate_trial(route=gb.Route(duration_s=20), sensors=sensors)


def rough(walk, *words):
    return replace(walk, truth=replace(walk.truth, cannot_judge=words))


@pytest.mark.parametrize(
    ("words", "left_out"),
    [((), set()), (("timing",), TIMING), (("length@foot",), LENGTH), (("timing@waist",), set())],
)
def test_only_what_the_truth_cannot_judge_there_is_left_out(walk, words, left_out):
    results = gb.run(rough(walk, *words), algorithms="foot-adaptive", jobs=1)
    scores = results.scores.set_index("metric").loc[list(TIMING | LENGTH | ALWAYS)]
    assert set(scores.index[scores["value"].isna()]) == left_out
    assert all("the truth cannot judge" in scores["reason"][metric] for metric in left_out)
    assert left_out.isdisjoint(results.lost["metric"])


def test_a_lone_estimate_is_judged_by_its_sites(walk):
    truth, estimate = rough(walk, "timing@foot").truth, gb.Estimate(steps=walk.truth.steps)
    errors = [
        gb.score_estimate(estimate, truth, sites=at)["heel_strike_mae_ms"].value
        for at in ("waist", "foot_left")
    ]
    assert errors == [0, None]


def test_it_is_stored_and_a_wrong_word_is_named(walk, tmp_path):
    gb.write_trial(replace(rough(walk, "length@foot"), study="ward"), tmp_path / "t")
    stored = gb.read_trial(tmp_path / "t")
    assert (stored.study, stored.truth.cannot_judge) == ("ward", ("length@foot",))
    header = tmp_path / "t" / "trial.json"
    header.write_text(json.dumps(json.loads(header.read_text()) | {"cannot_judge": ["timings"]}))
    with pytest.raises(gb.InputError, match=r"trial.json: cannot_judge: .*Did you mean 'timing'"):
        gb.read_trial(tmp_path / "t")


def test_realism_compares_no_choices_on_it(walk):
    jobs = {(own.place, own.task) for own in error_sums(rough(walk, "timing@foot", "length"))}
    assert {("foot", "steps found"), ("waist", "timing")} <= jobs
    assert not {("foot", "timing"), ("waist", "length")} & jobs
