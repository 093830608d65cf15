"""Fitting a population, and walking by one."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gaitbench as gb
from gaitbench.cli import main
from gaitbench.model import asymmetry_pct, steady_strides
from gaitbench.simulate.population import population_of, read_population
from gaitbench.studies.realism.features import sensor_features

KNOWN = {
    "height_m": 1.6,
    "speed_mps": 0.8,
    "cadence_spm": 92,
    "stance_share": 0.68,
    "step_time_cv_pct": 3,
    "step_time_asymmetry_pct": 16,
    "step_length_asymmetry_pct": 10,
}
SITES = ["waist", "shank_left", "shank_right", "foot_left", "foot_right"]


def walks(walker, people=5, seed=1):
    route, sensors = gb.Route(duration_s=45), gb.Sensors(sites=SITES, device="ideal")
    return [gb.simulate_trial(walker, route, sensors, seed=seed, person=p) for p in range(people)]


def gait(trials):
    """Measured on the truth, by other code than the fit's."""
    rows = []
    for trial in trials:
        strides = steady_strides(trial.truth, "left")
        times_s, steps = strides.end_s - strides.start_s, trial.truth.steps
        rows.append(
            {
                "height_m": trial.subject.height_m,
                "speed_mps": np.mean(strides.length_m / times_s),
                "cadence_spm": 120 / times_s.mean(),
                "step_time_asymmetry_pct": asymmetry_pct(steps, "step_time"),
                "stance_share": 1
                - np.mean(
                    [
                        np.mean((s.end_s - s.toe_off_s) / times_s.mean())
                        for s in (strides, steady_strides(trial.truth, "right"))
                    ]
                ),
            }
        )
    return {name: np.mean([row[name] for row in rows]) for name in rows[0]}


@pytest.fixture(scope="module")
def clinic():
    return walks(gb.Walker(preset="hemiparetic", affected_side="left", **KNOWN))


@pytest.fixture(scope="module")
def people(clinic, tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "people.json"
    gb.fit_population(*clinic, jobs=1).save(path)
    return path


@pytest.fixture(scope="module")
def again(people):
    return walks(gb.Walker(population=people, affected_side="left"), people=15, seed=2)


def test_known_settings_are_recovered(again, people):
    for name, value in gait(again).items():
        assert value == pytest.approx(KNOWN[name], rel=0.12 if "asym" in name else 0.03), name
    gaits = [member.parts["gait"] for member in read_population(people).members]
    assert np.mean([g["step_length_skew"] for g in gaits]) == pytest.approx(0.10, abs=0.02)
    assert np.exp([g["log_step_time_cv"] for g in gaits]).mean() == pytest.approx(0.03, rel=0.25)


@pytest.mark.parametrize("person", range(3))
def test_each_legs_own_waveform_is_recovered(clinic, person, tmp_path):
    gb.fit_population(clinic[person], jobs=1).save(tmp_path / "one.json")
    again = walks(gb.Walker(population=tmp_path / "one.json", affected_side="left"), 3, seed=2)

    def cycles(trials):
        return np.mean([[sensor.cycle for sensor in sensor_features(t)] for t in trials], axis=0)

    for before, after in zip(cycles([clinic[person]]), cycles(again), strict=True):
        channel = before.std(axis=1).argmax()
        assert np.corrcoef(before[channel], after[channel])[0, 1] > 0.93
        assert after[channel].std() == pytest.approx(before[channel].std(), rel=0.2)


@pytest.mark.parametrize("sites", [["waist"], ["shank_left", "shank_right"], SITES[3:]])
def test_trials_without_truth_give_their_cadence(clinic, sites):
    bare = [replace(t, truth=gb.Truth(), streams={s: t.streams[s] for s in sites}) for t in clinic]
    gaits = [m.parts["gait"] for m in gb.fit_population(*bare, jobs=1).population.having("gait")]
    cadences_spm = [np.sqrt(60 * np.exp(g["log_speed_mps"] - g["log_walk_ratio"])) for g in gaits]
    assert np.median(cadences_spm) == pytest.approx(92 * (1.6 / 1.7) ** 0.5, rel=0.05)


def test_the_base_supplies_what_the_trials_lack(clinic, tmp_path):
    gb.fit_population(*clinic, base="freezing", parts=["foot"], jobs=1).save(tmp_path / "p.json")
    route = gb.Route(preset="out-and-back", repeat=True, duration_s=60)
    own, preset = (
        gb.simulate_trial(walker, route, gb.Sensors(sites=["waist", "foot_left"]))
        for walker in (gb.Walker(population=tmp_path / "p.json"), gb.Walker(preset="freezing"))
    )
    assert own.truth.episodes == preset.truth.episodes
    assert np.array_equal(own.streams["waist"].acc_mps2, preset.streams["waist"].acc_mps2)
    assert not np.allclose(own.streams["foot_left"].acc_mps2, preset.streams["foot_left"].acc_mps2)


def test_the_shipped_stroke_patients_are_what_the_fit_gives(real_trials):
    trials = real_trials("movingreality", "movingreality_waist")
    shipped = {m.key: m for m in population_of(gb.Walker(preset="hemiparetic")).members}
    for member in gb.fit_population(*trials, jobs=1).population.members:
        for part, name in (("shank", "pitch"), ("waist", "vertical"), ("gait", "log_speed_mps")):
            expected = shipped[member.key].parts[part][name]
            reach = 0.002 * np.abs(expected).max()
            assert member.parts[part][name] == pytest.approx(expected, abs=reach)


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        main([*arguments, "--jobs", "1"])
    return ending.value.code, "".join(capsys.readouterr())


def test_a_project_with_a_population_can_be_moved(clinic, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    gb.write_trial(clinic[0], "trials/one")
    assert command(capsys, "fit", "trials", "--out", "project/people.json")[0] == 0
    Path("project/walks.toml").write_text(
        'repeats = 2\nroute.duration_s = 15\n[grid]\n"walker.population" = ["people.json"]\n'
        "[algorithms.shank-gyro]"
    )
    assert command(capsys, "check", "project/walks.toml", "--update")[0] == 0
    shutil.move("project", "moved")
    assert command(capsys, "check", "moved/walks.toml")[0] == 0

    assert command(capsys, "run", "moved/walks.toml", "--out", "first")[0] == 0
    assert "Simulated only" in Path("first/report.html").read_text("utf-8")
    assert command(capsys, "fit", "trials", "--part", "shank", "--out", "moved/people.json")[0] == 0
    said = command(capsys, "run", "first/manifest.json")[1]
    assert "people.json was edited" in " ".join(said.split())
    status, output = command(capsys, "check", "moved/walks.toml")
    assert (status, "Generator changed" in output) == (1, True)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda content: content.update(format=9), "format is 9"),
        (lambda content: content.pop("people"), "lacks 'people'"),
        (lambda content: content.update(base="martian"), "not a preset"),
        (
            lambda content: content["people"][0]["waist"].update(vertical=[1]),
            "waist trait vertical",
        ),
        (lambda content: content["people"][0]["gait"].pop("log_speed_mps"), "no speed"),
    ],
)
def test_a_damaged_population_is_refused_with_the_scenario(people, tmp_path, change, complaint):
    content = json.loads(people.read_text())
    change(content)
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(gb.InputError, match=rf"bad\.json.*{complaint}"):
        gb.Scenario.from_dict({"walker": {"population": "bad.json"}}, folder=tmp_path)


def test_the_fit_replaces_no_other_file_and_says_whom_it_left_out(clinic, tmp_path):
    standing = gb.simulate_trial(route=gb.Route(script=[{"do": "stand", "duration_s": 20}]), seed=9)
    fit = gb.fit_population(clinic[0], standing, jobs=1)
    assert [warning.partition(":")[0] for warning in fit.warnings] == [standing.subject.id]
    (tmp_path / "notes.json").write_text("{}")
    with pytest.raises(gb.InputError, match="is not a population"):
        fit.save(tmp_path / "notes.json")
    with pytest.raises(gb.InputError, match="Nobody could be measured"):
        gb.fit_population(standing, jobs=1)


@pytest.mark.parametrize(
    ("mounting", "why"), [("backward", "faces backward"), ("upside-down", "point up")]
)
def test_a_sensor_that_is_not_in_the_bodys_axes_is_left_out(mounting, why):
    sensors = gb.Sensors(sites=["shank_left"], mounting=mounting)
    fit = gb.fit_population(gb.simulate_trial(None, gb.Route(duration_s=30), sensors), jobs=1)
    assert not fit.population.having("shank")
    assert why in fit.warnings[0]


def test_without_toe_offs_the_swings_are_as_uneven_as_the_steps_imply(clinic, tmp_path):
    steps = clinic[0].truth.steps
    trial = replace(
        clinic[0], truth=replace(clinic[0].truth, steps=steps.replace(toe_off_s=np.nan))
    )
    gb.fit_population(trial, jobs=1).save(tmp_path / "p.json")
    [again] = walks(gb.Walker(population=tmp_path / "p.json"), people=1)
    expected_pct = asymmetry_pct(steps, "swing_stance")
    assert asymmetry_pct(again.truth.steps, "swing_stance") == pytest.approx(expected_pct, rel=0.25)
