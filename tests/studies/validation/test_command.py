import base64
import json
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.cli import main
from gaitbench.studies.validation import figures, report

HOSTILE = "=1+1 <b>&$x_{y}$ 5%"


def command(*arguments):
    with pytest.raises(SystemExit) as ending:
        main(list(map(str, arguments)))
    return ending.value.code


@pytest.mark.usefixtures("reports_without_figures")
def test_the_command_writes_every_table_and_its_manifest_repeats_the_scores(
    study, tmp_path, capsys
):
    folder, out = study[0], tmp_path / "paper"
    options = ("--estimates", folder / "vendor", "--tolerance", 0.05, "--out", out, "-j", 1)
    assert command("validate", folder / "trials", *options) == 0
    assert "== vendor: 22 of 22 trials, 11 people ==" in capsys.readouterr().out
    page, methods = (
        (out / "report.html").read_text("utf-8"),
        (out / "methods.txt").read_text("utf-8"),
    )
    for words in (
        "one to one",
        "0.05 s",
        "ICC(2,1)",
        f"gaitbench {gb.__version__}",
        "second visit",
    ):
        assert words in methods
    assert "too few people" in page
    assert "too few people" in (out / "tables.tex").read_text("utf-8")
    row = pd.read_csv(out / "agreement.csv").query("group == 'all' and measure == 'speed_mps'")
    assert "{:.3f} [{:.3f}, {:.3f}]".format(*row[["icc", "icc_low", "icc_high"]].iloc[0]) in page
    f1 = pd.read_csv(out / "events.csv").query("group == 'all' and metric == 'f1'")["mean"].item()
    again = gb.run(out / "manifest.json", jobs=1).summary.query("metric == 'f1'")["mean"].item()
    assert f1 == pytest.approx(again)
    assert f1 < 0.9


def test_names_stay_text_and_a_second_validation_replaces_the_figures(study, tmp_path, monkeypatch):
    def some(validation):
        return [plot for plot in figures.plots(validation) if plot.quantity == "speed_mps"]

    monkeypatch.setattr(report, "plots", some)
    trials = [gb.read_trial(path) for path in sorted((study[0] / "trials").iterdir())]
    trials = [
        replace(
            t, subject=gb.Subject(id=f"[{t.subject.id}{HOSTILE}", cohort=("_a", HOSTILE)[at > 9])
        )
        for at, t in enumerate(trials)
    ]
    found = gb.validate(trials, estimates={f"../{HOSTILE}": study[0] / "vendor"}, jobs=1)
    gb.save_validation(found, tmp_path, export=["pdf"])
    page, latex = ((tmp_path / name).read_text("utf-8") for name in ("report.html", "tables.tex"))
    assert "<b>&" not in page
    assert r"\ensuremath{<}b\ensuremath{>}\&\$x\_\{y\}\$ 5\%" in latex
    assert not re.search(r"(?m)^ *\[", latex)
    assert f"'{HOSTILE}" in set(pd.read_csv(tmp_path / "sample.csv")["group"])
    drawn = sorted((tmp_path / "figures").glob("*.svg"))
    kinds = ["bland-altman", "error-by-speed", "identity"]
    assert [path.stem.partition("speed_mps-")[2] for path in drawn] == kinds
    for path in drawn:
        image = ElementTree.parse(path).getroot()
        assert float(image.get("width").removesuffix("pt")) == pytest.approx(88 * 72 / 25.4)
        assert {"_a", HOSTILE} <= set(image.itertext())
        assert base64.b64encode(path.read_bytes()).decode() in page
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    monkeypatch.setattr(report, "plots", lambda validation: [])
    gb.save_validation(found, tmp_path)
    assert not (tmp_path / "figures").exists()


def test_a_bland_altman_plot_has_each_trials_mean_and_difference(study, validated):
    plots = {(plot.quantity, plot.kind): plot for plot in figures.plots(validated)}
    values, plot = study[1], plots["stride_length_m", "bland-altman"]
    values = values.set_index("trial").loc[validated.trials["trial"]]
    found, true = values["stride_m"].to_numpy(), values["true_stride_m"].to_numpy()
    assert plot.x == pytest.approx((found + true) / 2, abs=1e-5)
    assert plot.y == pytest.approx(found - true, abs=1e-5)
    assert plot.group == list(values["group"])
    speeds_mps = true / 2 / values["true_step_s"].to_numpy()
    assert plots["f1", "error-by-speed"].x == pytest.approx(speeds_mps, abs=1e-5)


def test_a_file_of_the_users_own_is_not_replaced(validated, tmp_path):
    (tmp_path / "people.csv").write_text("mine")
    with pytest.raises(gb.InputError, match=r"people\.csv: exists"):
        gb.save_validation(validated, tmp_path)


def test_any_column_can_group_and_a_bad_row_is_listed_as_left_out(study, tmp_path):
    for name in ("mat", "trials"):
        shutil.copytree(study[0] / name, tmp_path / name)
    (tmp_path / "t.csv").write_text((study[0] / "t.csv").read_text() + "x,x,stroke,2,gone.csv\n")
    gb.convert_table(tmp_path / "t.csv", out=tmp_path / "trials")
    found = gb.validate(tmp_path / "trials", estimates=study[0] / "vendor", by=["Visit", "group"])
    groups = ["all", "2, control", "2, stroke", "10, control", "10, stroke"]
    assert dict(zip(groups, [22, 7, 4, 7, 4], strict=True)) == dict(
        found.sample[["group", "trials"]].to_numpy()
    )
    [(trial, reason)] = found.left_out[["trial", "reason"]].to_numpy()
    assert (trial, reason.partition(": ")[0]) == ("x", "t.csv, line 24")


def test_an_estimated_offset_is_shown_and_timing_bias_is_withheld(study):
    found = gb.validate(study[0] / "trials", estimates=study[0] / "mat", offset_s="auto", jobs=1)
    assert found.trials["estimated_offset_s"].abs().max() < 1e-5
    biases = found.events[found.events["metric"].str.contains("bias")]
    assert len(biases) == 6
    assert biases["mean"].isna().all()
    assert set(biases["note"]) == {"the clock's offset was estimated"}
    assert "timing bias is not reported" in found.methods
    assert "bias (ms) not reported" in " ".join(report.summary_lines(found))


def test_a_reference_whose_clock_was_fitted_gives_no_timing_bias(study, tmp_path):
    shutil.copytree(study[0] / "trials" / "000_2", tmp_path / "000_2")
    header = json.loads((path := tmp_path / "000_2" / "trial.json").read_text())
    fitted = "its clock was fitted to the sensor's, so timing bias cannot be judged"
    path.write_text(json.dumps(header | {"reference": fitted}))
    found = gb.validate(tmp_path, estimates=study[0] / "vendor")
    means = found.events.set_index("metric")["mean"]
    assert means[["heel_strike_bias_ms", "heel_strike_mae_ms"]].isna().tolist() == [True, False]
    assert "reference's clock was fitted" in found.methods


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimates": ()}, "Say what to validate"),
        ({"by": "vist"}, "--by vist: no trial has such a column. Did you mean 'visit'"),
        ({"retest": "day"}, "--retest day: no trial has"),
        ({"tolerance_s": -1}, "tolerance_s"),
    ],
)
def test_bad_options_are_named(study, options, message):
    with pytest.raises(gb.InputError, match=message):
        gb.validate(study[0] / "trials" / "000_2", **{"estimates": study[0] / "vendor"} | options)


def test_two_studies_are_never_pooled(study):
    first, second = (gb.read_trial(study[0] / "trials" / name) for name in ("000_2", "001_2"))
    with pytest.raises(gb.InputError, match="several studies"):
        gb.validate(
            replace(first, study="a"), replace(second, study="b"), estimates=study[0] / "mat"
        )


@pytest.mark.usefixtures("reports_without_figures")
def test_a_system_that_could_not_be_scored_still_gets_a_page(study, tmp_path):
    found = gb.validate(study[0] / "trials" / "000_2", algorithms=["weinberg", lambda r: [1.0]])
    gb.save_validation(found, tmp_path)
    assert found.sample["scored_trials"].tolist() == [0, 0]
    assert "needs a sensor" in (tmp_path / "report.html").read_text("utf-8")


def test_on_patients_an_algorithm_and_its_own_export_agree(shared, tmp_path):
    trials = sorted((shared / "recordings" / "truong").iterdir())[5::6]
    for path in trials:
        [analysis] = gb.analyze(path, algorithm="foot-adaptive")
        analysis.estimate.to_frame().to_csv(tmp_path / f"{path.name}.csv", index=False)
    found = gb.validate(trials, algorithms="foot-adaptive", estimates={"export": tmp_path}, jobs=1)
    overall = found.agreement.query("group == 'all'").pivot(
        index="measure", columns="system", values="icc"
    )
    for measure in ("step_count", "stride_time_s", "stance_time_s", "stride_time_cv_pct"):
        assert overall["export"][measure] == pytest.approx(overall["foot-adaptive"][measure])
    assert set(found.sample["group"]) == {"all", "healthy", "neurological", "orthopedic"}
