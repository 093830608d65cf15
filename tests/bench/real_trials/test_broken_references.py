"""A broken reference is named and never scored, by whichever route it comes."""

from dataclasses import replace

import numpy as np
import pytest

import gaitbench as gb
from gaitbench.bench.real_trials.calibration import with_calibration
from gaitbench.report.warnings import warning_lines

WAIST = gb.Sensors(sites=["waist"])


@pytest.fixture(scope="module")
def walk():
    return gb.simulate_trial(None, gb.Route(duration_s=20), WAIST, person=2, calibration=False)


def with_steps(trial, steps, name="walk"):
    return replace(trial, name=name, truth=gb.Truth(steps=steps))


def with_column(trial, column, factor):
    steps = trial.truth.steps
    return with_steps(trial, steps.replace(**{column: getattr(steps, column) * factor}))


def run(*trials, algorithm="weinberg"):
    results = gb.run(*trials, algorithms=algorithm, jobs=1)
    return results.scores.set_index("metric")["value"], " ".join(warning_lines(results))


def test_a_folder_opens_whole_and_a_run_names_the_row_of_the_file(walk, tmp_path):
    gb.write_trial(with_steps(walk, walk.truth.steps), tmp_path / "ann")
    rows = walk.truth.steps.to_frame().sort_values("side", kind="stable", ignore_index=True)
    rows.loc[4, "stride_length_m"] = -999
    rows.to_csv(tmp_path / "ann/steps.csv", index=False)
    assert gb.read_trial(tmp_path / "ann").truth.steps.stride_length_m.min() == -999
    values, said = run(tmp_path / "ann")
    assert "ann: stride_length_m is -999 in row 6 of steps.csv" in said
    sound, _ = run(with_steps(walk, walk.truth.steps))
    metric = "stride_length_abs_error_pct"
    assert values[metric] == pytest.approx(sound[metric], rel=0.1)

    [done] = gb.convert(tmp_path / "ann", out=tmp_path / "ann.csv", flat=True)
    assert "-999 in row 6 of steps.csv" in done.warnings[0]
    assert ",-999" not in done.path.read_text()


def test_every_trial_with_a_shifted_reference_is_named(walk):
    steps = walk.truth.steps
    late = gb.Steps(steps.heel_strike_s + 0.52, side=steps.side)
    said = run(*(with_steps(walk, late, name) for name in ("ann", "bo", "cy", "di")))[1]
    assert "ann: looks shifted" in said
    assert "di: looks shifted" in said


def test_a_stray_step_does_not_pass_one_leg_off_as_both(walk):
    steps = walk.truth.steps
    kept = steps.side == "left"
    kept[np.flatnonzero(~kept)[3]] = True
    values, said = run(with_steps(walk, steps.take(kept)), algorithm="waist-adaptive")
    assert abs(values["cadence_error_pct"]) < 3
    assert "on the other side than nearly all the rest" in said


@pytest.mark.parametrize(("rows", "length_m"), [(slice(5, 12), 0), (slice(1, None), 0.006)])
def test_a_run_of_tiny_lengths_in_plain_walking_is_unknown(walk, rows, length_m):
    lengths_m = walk.truth.steps.step_length_m.copy()
    lengths_m[rows] = length_m
    values, said = run(with_steps(walk, walk.truth.steps.replace(step_length_m=lengths_m)))
    assert f"{length_m:g} in row" in said
    assert not values["step_length_mae_m"] > 0.15


def test_an_impossible_height_or_calibration_distance_reaches_no_algorithm(walk):
    given = []

    def detector(recording):
        given.append((recording.height_m, recording.leg_length_m))
        return walk.truth.steps.heel_strike_s

    subject = replace(walk.subject, height_m=172, leg_length_m=0.009)
    other = replace(walk, truth=gb.Truth(distance_m=-999))
    said = run(replace(walk, subject=subject, calibration=other), algorithm=detector)[1]
    assert given == [(None, None)]
    for text in ("height_m is 172", "leg_length_m is 0.009", "walk: distance_m is -999"):
        assert text in said


def test_another_walk_calibrates_only_by_possible_lengths_and_whole_strides(walk):
    first = replace(walk, streams={})
    assert with_calibration(first, [with_column(walk, "step_length_m", np.nan)]).calibration
    in_cm = with_steps(walk, gb.Steps(walk.truth.steps.heel_strike_s, step_length_m=68))
    assert with_calibration(first, [in_cm]).calibration is None
    left = gb.Steps(np.arange(4, 11), side="left", step_length_m=0.6, stride_length_m=1.2)
    found = with_calibration(first, [with_steps(walk, left)]).calibration
    assert found.truth.distance_m == pytest.approx(5 * 1.2)


def test_the_steps_of_one_unnamed_foot_are_not_scored(walk):
    one_foot = with_steps(walk, gb.Steps(walk.truth.steps.heel_strike_s[::2]))
    values, said = run(one_foot, algorithm="waist-adaptive")
    assert "walk: looks partial: it has one foot's steps" in said
    assert values[["cadence_error_pct", "f1"]].isna().all()


@pytest.mark.parametrize(
    ("preset", "person", "site", "route"),
    [
        ("freezing", 0, "waist", "straight"),  # our method has the sides backward
        ("shuffling", 1, "waist", "straight"),  # it misses steps
        ("healthy", 0, "wrist_left", "timed-up-and-go"),  # it counts movements of the hand
    ],
)
def test_exact_truth_is_not_doubted_where_our_own_method_is_wrong(preset, person, site, route):
    settings = gb.Walker(preset=preset), gb.Route(preset=route, duration_s=30)
    trial = gb.simulate_trial(*settings, gb.Sensors(sites=[site]), person=person, calibration=False)
    assert "reference" not in run(trial, algorithm=f"{site.partition('_')[0]}-adaptive")[1]


@pytest.mark.parametrize(
    ("column", "factor", "said"),
    [("stride_length_m", 100, "give metres"), ("heel_strike_s", 1000, "in seconds")],
)
def test_the_fit_learns_nothing_from_centimetres_or_milliseconds(walk, column, factor, said):
    sound, fit = (
        gb.fit_population(trial, jobs=1) for trial in (walk, with_column(walk, column, factor))
    )
    assert not sound.warnings
    assert said in fit.warnings[0]
    assert fit.population.members[0].pace == pytest.approx(
        sound.population.members[0].pace, rel=0.3
    )


def test_the_fit_leaves_out_a_person_whose_lengths_are_in_feet(walk):
    with pytest.raises(gb.InputError, match="m/s is too fast for walking"):
        gb.fit_population(with_column(walk, "stride_length_m", 3.28), jobs=1)


def test_the_fit_finds_both_legs_steps_if_the_reference_has_one(walk):
    steps = walk.truth.steps
    fit = gb.fit_population(with_steps(walk, steps.take(steps.side == "left")), jobs=1)
    assert fit.population.having("gait")


def test_one_legs_sensor_shows_a_shift_of_steps_without_sides():
    sensors = gb.Sensors(sites=["shank_left"])
    trial = gb.simulate_trial(None, gb.Route(duration_s=30), sensors, calibration=False)
    late = with_steps(trial, gb.Steps(trial.truth.steps.heel_strike_s + 0.3))
    assert "looks shifted" in run(late, algorithm="shank-adaptive")[1]
