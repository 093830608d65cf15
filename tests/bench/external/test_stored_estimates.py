import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.cli import main

TIMES_S = 3 + np.cumsum(np.random.default_rng(2).normal(0.55, 0.03, 20)).round(3)
SIDES = np.array(["left", "right"] * 10)
STEPS = gb.Steps(TIMES_S, side=SIDES, stride_length_m=1.2)
EXPORT = pd.DataFrame(
    {"Side": ["L", "R"] * 10, "IC (s)": TIMES_S + 0.02, "Stride length (cm)": 125}
)


def trial(name="a", **truth):
    truth = gb.Truth(**truth or {"steps": STEPS})
    return gb.Trial(name=name, subject=gb.Subject(id=name), streams={}, truth=truth)


def scores(path, *trials, **options):
    results = gb.run(trials or trial(), estimates=path, **options)
    return results.scores.set_index(["trial", "metric"])["value"], results


def shifted(by_s):
    return EXPORT.assign(**{"IC (s)": EXPORT["IC (s)"] + by_s})


def as_json():
    rows = zip(TIMES_S + 0.02, SIDES, strict=True)
    return {"steps": [{"heel_strike_s": t, "side": s, "stride_length_m": 1.25} for t, s in rows]}


def strides():
    ends = {"Start (s)": TIMES_S[:-2] + 0.02, "End (s)": TIMES_S[2:] + 0.02}
    return pd.DataFrame({"Foot": SIDES[2:], **ends, "Stride length (m)": 1.25})


def by_leg():
    lengths = {f"Stride length {s} (cm)": np.where(EXPORT["Side"] == s, 125, 0) for s in "LR"}
    return EXPORT.drop(columns="Stride length (cm)").assign(**lengths)


def with_a_summary_first(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Steps": [44], "Speed": 1}).to_excel(book, sheet_name="Summary", index=False)
        EXPORT.to_excel(book, sheet_name="Footfalls", index=False)


def timed_strides():
    return (
        strides()
        .drop(columns="End (s)")
        .assign(
            **{"Stride time (ms)": 1000 * (TIMES_S[2:] - TIMES_S[:-2]) + 2 * (np.arange(18) < 16)}
        )
    )


@pytest.mark.parametrize(
    ("path", "write"),
    [
        ("v/a.csv", lambda path: EXPORT.to_csv(path, index=False)),
        ("v/visit 1/A.TSV", lambda path: EXPORT.to_csv(path, sep="\t", decimal=",")),
        ("v/a.xlsx", lambda path: EXPORT.to_excel(path, index=False)),
        ("v/a.xlsx", with_a_summary_first),
        ("v/a.csv", lambda path: by_leg().to_csv(path, index=False)),
        ("v/a.json", lambda path: path.write_text(json.dumps(as_json()))),
        ("v/a.csv", lambda path: strides().to_csv(path, index=False)),
        ("v/a.csv", lambda path: timed_strides().to_csv(path, index=False)),
        (
            "v.csv",
            lambda path: pd.concat([shifted(9).assign(Trial="b"), EXPORT.assign(Trial="a")]).to_csv(
                path, index=False
            ),
        ),
        (
            "v.jsonl",
            lambda path: path.write_text(
                json.dumps(as_json() | {"trial": "a"}) + '\n{"trial": "b"}'
            ),
        ),
        (
            "v/a.csv",
            lambda path: shifted(-7).assign(**{"Clock offset (s)": 7}).to_csv(path, index=False),
        ),
    ],
)
def test_every_layout_gives_the_same_scores(tmp_path, path, write):
    (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
    write(tmp_path / path)
    found, results = scores(tmp_path / path.partition("/")[0])
    metrics = ["f1", "side_accuracy", "heel_strike_bias_ms", "stride_length_bias_m"]
    assert found["a"][metrics].tolist() == pytest.approx([1, 1, 20, 0.05])
    assert set(results.scores["algorithm"]) == {"v"}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("v.csv", "Trial,Steps,Cadence (strides/min),Gait speed (cm/s)\n007,22,60,130\n7,1,1,1\n"),
        ("v.csv", "Report\nTrial;Step count;Mean cadence;Speed (km/h)\n007;22;120;4,68\n"),
        ("007.json", '{"steps": 22, "cadence": 120, "speed_mps": 1.3}'),
    ],
)
@pytest.mark.parametrize("timed", [True, False])
def test_totals_are_set_against_steps_or_against_totals(tmp_path, name, content, timed):
    (tmp_path / name).write_text(content)
    truth = {"step_count": 20, "measures": {"cadence_spm": 100, "speed_mps": 1.0}}
    if timed:
        truth = {"steps": gb.Steps(0.6 * np.arange(20), side=SIDES, stride_length_m=1.2)}
    found, results = scores(tmp_path / name, trial("007", **truth))
    metrics = ["step_count_error", "cadence_error_pct", "speed_bias_mps"]
    assert found["007"][metrics].tolist() == pytest.approx([2, 20, 0.3])
    assert results.lost.empty


def test_a_missing_trial_is_lost_a_stray_file_is_named_and_a_bad_one_fails(tmp_path):
    for name in ("a", "zz"):
        EXPORT.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "c.csv").write_text("Side,IC (s)\nL,soon\n")
    (tmp_path / "d.csv").write_text("Side,IC (s)\n")
    found, results = scores({"v": tmp_path}, *map(trial, "abcd"))
    assert (found["b", "skipped"], found["c", "failed"], found["d", "f1"]) == (1, 1, 0)
    assert set(results.lost.query("metric == 'f1'")["trial"]) == {"b", "c"}
    assert "c.csv, line 2" in results.scores.query("trial == 'c'")["reason"].item()
    assert "v: missing for 1 of 4 trials: b" in results.warnings
    assert "v: not scored, since no trial has the name: zz.csv" in results.warnings


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a.csv", "a.json"], "a.csv and a.json are both for the trial 'a'"),
        (["x/a.csv", "y/A.csv"], "x/a.csv and y/A.csv are both"),
        (["a_final.csv"], "no estimate for any trial, but only a_final.csv"),
        ([], "no estimate for any trial, but nothing"),
    ],
)
def test_it_never_guesses_which_file_is_meant(tmp_path, names, message):
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        EXPORT.to_csv(tmp_path / name)
    with pytest.raises(gb.InputError, match=message):
        scores(tmp_path)


@pytest.mark.parametrize("ending", ["csv", "json"])
@pytest.mark.parametrize(("inside", "is_doubted"), [("B", True), ("A", False), ("walk 1", False)])
def test_a_file_that_names_another_trial_is_doubted(tmp_path, ending, inside, is_doubted):
    EXPORT.to_csv(tmp_path / "b.csv", index=False)
    table = EXPORT.assign(Trial=inside).to_csv(index=False)
    content = table if ending == "csv" else json.dumps({"trial": inside, **as_json()})
    (tmp_path / f"a.{ending}").write_text(content)
    found, results = scores(tmp_path, *map(trial, "ab"))
    doubt = f"a.{ending} says that its trial is 'B', which is that of b.csv"
    assert [doubt in text for text in results.warnings] == [True] * is_doubted
    assert found["a", "f1"] == 1


def test_a_trial_named_like_a_number_is_not_taken_for_another(tmp_path):
    for name in (names := ("1.1", "1.10")):
        EXPORT.assign(Trial=name).to_csv(tmp_path / f"{name}.csv", index=False)
    assert not scores(tmp_path, *map(trial, names))[1].warnings


def test_an_empty_first_row_of_totals_costs_its_own_trial_alone(tmp_path):
    (tmp_path / "v.csv").write_text("trial,steps,cadence\na,,\nb,21,100\n")
    found, _ = scores(tmp_path / "v.csv", trial("a"), trial("b"))
    assert (found["a", "skipped"], found["b", "step_count_error"]) == (1, 1)


def test_two_rows_of_totals_for_one_trial_are_not_averaged(tmp_path):
    (tmp_path / "v.csv").write_text("trial,steps\na,20\na,30\n")
    found, results = scores(tmp_path / "v.csv")
    assert found["a", "failed"] == 1
    assert "lines 2, 3 hold totals for the same trial" in results.scores["reason"].item()


@pytest.mark.parametrize("late_s", [1.37, -2.5, 43_200.2])
def test_an_offset_is_applied_if_stated_shown_if_estimated_and_suspected_if_neither(
    tmp_path, late_s
):
    shifted(late_s).to_csv(tmp_path / "a.csv", index=False)
    stated, _ = scores(tmp_path, offset_s=-late_s)
    assert stated["a", "heel_strike_bias_ms"] == pytest.approx(20)
    fitted, results = scores(tmp_path, offset_s="auto")
    assert fitted["a"][["f1", "heel_strike_mae_ms"]].tolist() == pytest.approx([1, 0], abs=1e-6)
    bias = results.scores.query("metric == 'heel_strike_bias_ms'")
    assert bias["value"].isna().all()
    assert bias["reason"].item().endswith(f"estimated, at {-late_s - 0.02:+.3f} s")
    assert results.lost.empty
    assert any(f"adding {-late_s - 0.02:+.2f} s" in text for text in scores(tmp_path)[1].warnings)


def test_a_missed_stride_is_no_error_in_the_toe_off_before_it(tmp_path):
    lifted_s = TIMES_S + 0.7
    swings = EXPORT[2:].assign(**{"TC (s)": lifted_s[:-2] + 0.03})
    swings.drop(index=9).to_csv(tmp_path / "a.csv", index=False)
    found, _ = scores(tmp_path, trial(steps=STEPS.replace(toe_off_s=lifted_s)))
    assert found["a", "toe_off_mae_ms"] == pytest.approx(30)


def test_a_long_stance_is_kept_where_no_stride_was_missed(tmp_path):
    landed_s = TIMES_S + 1.5 * (np.arange(20) > 9)
    steps = gb.Steps(landed_s, side=SIDES, toe_off_s=np.r_[landed_s[1:] + 0.1, np.nan])
    steps.to_frame().to_csv(tmp_path / "a.csv", index=False)
    found = gb.validate(trial(steps=steps), estimates=tmp_path)
    assert found.measures["estimated"].tolist() == pytest.approx(found.measures["true"].tolist())
    assert found.results.scores.query("metric == 'toe_off_mae_ms'")["weight"].item() == 19


def test_columns_for_each_step_of_a_limp_agree_with_its_events(tmp_path):
    steps_s = np.resize([0.42, 0.72], 21)
    columns = {"IC (s)": np.cumsum(steps_s), "Step time": steps_s, "Cadence": 60 / steps_s}
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    found, results = scores(tmp_path, trial(steps=gb.Steps(np.cumsum(steps_s))))
    assert found["a", "cadence_error_pct"] == pytest.approx(0, abs=1e-6)
    assert not results.warnings


def test_a_total_of_time_frozen_gets_no_sensitivity(tmp_path):
    (tmp_path / "v.csv").write_text("Trial,Steps,Time frozen (%)\na,9,0\nb,9,\n")
    spans = [gb.Episode(0, 50, "scored"), gb.Episode(5, 10, "fog")]
    found = gb.validate([trial(n, episodes=spans) for n in "ab"], estimates=tmp_path / "v.csv")
    assert found.events.empty
    assert found.agreement[["measure", "trials", "bias"]].values.tolist() == [
        ["frozen_pct", 1, -10]
    ]
    assert "Time frozen" in found.methods
    assert "heel strike" not in found.methods


def test_false_freezes_count_where_nobody_froze(tmp_path):
    (tmp_path / "v.csv").write_text("Trial,Start (s),End (s),Label\na,5,10,freeze\nb,,,\n")
    trials = [trial(name, episodes=[gb.Episode(0, 50, "scored")]) for name in "ab"]
    means = gb.validate(trials, estimates=tmp_path / "v.csv").events.set_index("metric")["mean"]
    assert means["fog_specificity"] == pytest.approx(0.95)


def test_frames_need_their_rate(tmp_path):
    pd.DataFrame({"IC (frame)": (200 * TIMES_S).round()}).to_csv(tmp_path / "a.csv", index=False)
    assert scores(tmp_path)[0]["a", "failed"] == 1
    assert scores(tmp_path, events_rate_hz=200)[0]["a", "heel_strike_mae_ms"] < 2.5


def test_one_legs_steps_are_scored_on_that_leg(tmp_path):
    EXPORT[::2].to_csv(tmp_path / "a.csv", index=False)
    found, results = scores(tmp_path)
    assert found["a", "f1"] == 1
    assert any("left steps only" in text for text in results.warnings)


@pytest.mark.usefixtures("reports_without_figures")
def test_estimates_on_the_devices_clock_run_beside_an_algorithm(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sensors = gb.Sensors(sites=["waist"])
    walk = gb.simulate_trial(route=gb.Route(duration_s=15), sensors=sensors, calibration=False)
    samples = walk.streams["waist"].to_frame()
    samples.assign(time_s=samples["time_s"] + 5000).to_csv("waist.csv", index=False)
    events = pd.DataFrame({"IC (s)": walk.truth.steps.heel_strike_s + 5000})
    events.to_csv("mat.csv", index=False)
    (events + 0.01).assign(trial="w").to_csv("vendor.csv", index=False)
    gb.convert("waist.csv", events="mat.csv", out="lab/w")
    with pytest.raises(SystemExit) as ending:
        main(["run", "lab", "--estimates", "vendor.csv", "-a", "weinberg", "--export", "steps"])
    assert ending.value.code == 0
    assert {"vendor", "weinberg"} <= set(capsys.readouterr().out.split())
    summary = pd.read_csv("results/latest/summary.csv").set_index(["algorithm", "metric"])
    assert summary["mean"]["vendor", "heel_strike_bias_ms"] == pytest.approx(10, abs=0.01)
    assert {"icc_low", "icc_high"} <= set(summary.columns)


def test_a_scenario_declares_them_and_the_gate_notices_a_worse_export(tmp_path):
    (tmp_path / "vendor").mkdir()
    EXPORT.to_csv(tmp_path / "vendor" / "a.csv", index=False)
    gb.write_trial(replace(trial(), attributes={"type": "array"}), tmp_path / "lab" / "a")
    text = 'recordings = ["lab"]\n[algorithms.watch]\nestimates = "vendor"\noffset_s = -0.02\n'
    (scenario := tmp_path / "s.toml").write_text(text + 'sites = ["wrist_left"]\n')
    scored = gb.run(scenario).scores.set_index("metric")
    assert scored["value"]["heel_strike_mae_ms"] == pytest.approx(0, abs=1e-6)
    assert set(scored["sites"]) == {"wrist_left"}
    assert gb.plot_trial(scenario, algorithms="watch").axes
    gb.check_accuracy(scenario, baseline=tmp_path / "b.json", update=True)
    assert gb.check_accuracy(scenario, baseline=tmp_path / "b.json").passed
    EXPORT[:12].to_csv(tmp_path / "vendor" / "a.csv", index=False)
    assert not gb.check_accuracy(scenario, baseline=tmp_path / "b.json").passed


def test_they_never_pass_for_results_on_altered_signals(tmp_path):
    walk = gb.simulate_trial(route=gb.Route(duration_s=10), calibration=False)
    gb.write_trial(walk, tmp_path / "lab" / "a")
    walk.truth.steps.to_frame().to_csv(tmp_path / "a.csv", index=False)
    text = 'recordings = ["lab"]\n[algorithms.v]\nestimates = "a.csv"\n[sensors]\nrate_hz = 25\n'
    (scenario := tmp_path / "s.toml").write_text(text)
    assert any("do not affect it" in warning for warning in gb.run(scenario).warnings)
    with pytest.raises(gb.InputError, match="cannot be tried on other signals"):
        gb.find_limit("v", "rate", scenario=scenario)


def test_a_trial_without_a_sensor_makes_no_flat_file(tmp_path):
    with pytest.raises(gb.InputError, match="has no sensor"):
        gb.write_flat_csv(trial(), tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"estimates": "v", "use": "weinberg"}, "read from files, not run"),
        ({"use": "weinberg", "offset_s": 1}, "are for estimates"),
        ({"estimates": "nowhere"}, "no such file or folder of estimates"),
    ],
)
def test_a_wrong_declaration_is_refused(table, message):
    with pytest.raises(gb.InputError, match=message):
        gb.run({"recordings": [trial()], "algorithms": {"v": table}})


def test_columns_beside_events_count_only_where_the_reference_looked(tmp_path):
    inside = (np.arange(20) >= 6) & (np.arange(20) < 14)
    stated = {"Speed (m/s)": 1.5, "Cadence": 90, "Stance time (s)": 0.7}
    columns = {name: np.where(inside, value, 0.8 * value) for name, value in stated.items()}
    shifted(-3).assign(**columns).to_csv(tmp_path / "a.csv", index=False)
    seen = gb.Episode(TIMES_S[6] - 0.2, TIMES_S[13] + 0.2, "scored")
    walkway = trial(steps=STEPS.replace(toe_off_s=TIMES_S + 0.65).take(inside), episodes=[seen])
    found = gb.validate(walkway, estimates=tmp_path, offset_s=3).measures.set_index("measure")
    names = ["speed_mps", "cadence_spm", "stance_time_s"]
    assert found["estimated"][names].tolist() == pytest.approx([1.5, 90, 0.7])
    strides_s = TIMES_S[8:14] - TIMES_S[6:12]
    expected = [np.mean(1.2 / strides_s), 120 / np.median(strides_s), 0.65]
    assert found["true"][names].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "a.csv",
            "Steps L,Steps R,Left speed,Speed (cm/s) R,Cadence L,Cadence\n11,10,1,120,50,110",
        ),
        ("a.csv", "Name,Side,Steps,Speed,Cadence\nx,L,11,1.0,108\nx,R,10,1.2,112\n"),
        ("a.json", '{"Steps L": 11, "Steps R": 10, "Speed L": 1, "Speed R": 1.2, "Cadence": 110}'),
    ],
)
def test_totals_for_each_leg_are_joined(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    estimated = gb.run(trial(), estimates=tmp_path).scores.set_index("metric")["estimated"]
    metrics = ["step_count_error", "speed_bias_mps", "cadence_error_pct"]
    assert estimated[metrics].tolist() == pytest.approx([21, 1.1, 110])


@pytest.mark.parametrize(
    ("export", "warning"),
    [
        (EXPORT, None),
        (EXPORT.drop(columns="Side").assign(Speed=1.1, **{"Stride time": 1.1}), None),
        (EXPORT.drop(columns="Side")[::2], "a stride apart; if they are of one leg"),
        (EXPORT.assign(**{"Stride time": 1.3}), "states a stride time of 1.300 s, but its events"),
        (pd.DataFrame({"Speed": [3.9]}), "times the reference's; check its unit"),
        (pd.DataFrame({"Steps L": [10], "Cadence": 110}), "one leg only, and is not used"),
        (pd.DataFrame({"Cadence": [54]}), "its cadence is 0.49 times"),
        (pd.DataFrame({"Stance time": [62], "Cadence": 110}), "62, which is impossible"),
        (pd.DataFrame({"Speed": [2], "Velocity (m/s)": 1}), "'velocity (m/s)' and 'speed' are"),
    ],
)
def test_an_export_that_may_be_misread_gets_a_warning(tmp_path, export, warning):
    export.to_csv(tmp_path / "a.csv", index=False)
    warnings = list(scores(tmp_path)[1].warnings)
    assert any(warning in text for text in warnings) if warning else not warnings, warnings
