import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import gaitbench as gb
from gaitbench.algorithms.adaptive.foot import FootAdaptive
from gaitbench.studies.reproduce import fog_app
from gaitbench.studies.reproduce.trials import sources_of


@pytest.fixture
def incomplete(data):
    shutil.rmtree(gb.get_data("truong") / "neurological_003")


@pytest.mark.parametrize(
    "arguments",
    [
        "check data:truong -a foot-adaptive --update",
        "tune data:truong -a foot-adaptive --over shortest_stride_m=0.03,1",
        "fit data:truong --out people.json",
        "compare data:truong -a foot-adaptive -a same.py:Same",
        "plot data:truong/neurological_002",
        "analyze data:truong -a foot-adaptive",
    ],
)
def test_a_command_takes_a_set_and_warns_that_it_is_incomplete(
    incomplete, command, caplog, arguments
):
    Path("same.py").write_text(f"from {FootAdaptive.__module__} import FootAdaptive as Same")
    ended = command(*arguments.split())
    assert ended.status == 0, ended.err
    assert caplog.text.count("data:truong is incomplete: it has 2 of 3 recordings") == 1


def test_the_verdict_and_the_report_say_what_the_set_is(incomplete, command):
    ended = command("run", "data:truong", "-a", "foot-adaptive", "--out", "out", "--export", "md")
    page = Path("out/report.html").read_text("utf-8")
    for words in ("incomplete: 2 of 3 recordings", "Not scored: timing", "foot-adaptive ‡"):
        assert words in ended.out
        assert words in page
    assert "timing error" not in ended.out
    for text in (page, Path("out/tables.md").read_text("utf-8")):
        assert "CC BY-NC-SA" in text
        assert "doi:10.5201/ipol.2019.265" in text
        assert "incomplete" in text


def test_a_run_can_be_repeated_with_the_sets_elsewhere(data, monkeypatch):
    first = gb.run(gb.get_data("truong") / "neurological_002", algorithms="foot-adaptive", jobs=1)
    Path("manifest.json").write_text(json.dumps(first.manifest))
    monkeypatch.setenv("GAITBENCH_DATA", str(data.rename(data.with_name("moved"))))
    again = gb.run("manifest.json", jobs=1)
    assert again.scores.equals(first.scores)
    assert again.warnings == first.warnings


def test_a_scenario_elsewhere_and_python_take_a_set(incomplete):
    Path("sub").mkdir()
    Path("sub/feet.toml").write_text('recordings = ["data:truong"]\n[algorithms.foot-adaptive]')
    results = gb.run("sub/feet.toml", jobs=1)
    assert set(results.scores["subject"]) == {"truong-1", "truong-2"}
    assert any("incomplete" in text for text in results.warnings)
    assert gb.read_trial("data:truong/neurological_001").study == "truong"
    assert "Truong et al." in gb.fit_population("data:truong", jobs=1).population.credit
    with pytest.raises(
        gb.InputError, match=r"no trial 'neurological_003'.*gaitbench data get truong"
    ):
        gb.read_trial("data:truong/neurological_003")


def test_studies_are_never_averaged(data):
    trials = gb.read_trials(gb.get_data("truong"))
    gb.write_trial(replace(trials[0], study="ward"), "mixed/a")
    gb.write_trial(trials[1], "mixed/b")
    scenario = {"recordings": ["mixed/a", "data:truong"]}
    for what, whole in (
        ("mixed", "mixed"),
        (gb.read_trials("mixed"), "trials"),
        (scenario, "scenario"),
    ):
        groups = gb.run(what, algorithms="foot-adaptive", jobs=1).summary["group"]
        assert set(groups) == {f"{whole}.ward", f"{whole}.truong"}


def test_a_limit_binds_in_the_studies_that_can_judge_it(data):
    trial = gb.read_trials(gb.get_data("truong"))[0]
    timed = replace(trial, name="t", study="ward", truth=replace(trial.truth, cannot_judge=()))

    def findings(limit):
        scenario = {"recordings": ["data:truong", timed], "gate": {"limits": [limit]}}
        verdict = gb.check_accuracy(
            scenario | {"algorithms": {"foot-adaptive": {}}}, update=True, jobs=1
        )
        return {
            (own.scenario, own.kind)
            for own in verdict.findings
            if own.kind not in ("warning", "new")
        }

    assert findings("heel_strike_mae_ms <= 0.01") == {("scenario.ward", "limit broken")}
    with pytest.raises(gb.InputError, match="no algorithm is scored on 'fog_f1"):
        findings("fog_f1 >= 0.5")


def test_reproduce_prefers_the_users_folder_to_a_present_set(data):
    assert sources_of("truong", None) == []
    shutil.copytree(gb.get_data("truong") / "neurological_001", "mine/truong/only")
    assert len(sources_of("truong", None)) == 3
    assert [source.name for source in sources_of("truong", Path("mine"))] == ["only"]


def test_another_study_gives_the_freezing_claim_a_figure_but_no_verdict(data, shared):
    for name in ("pt3_visit_12.1_tbc_walklr_0_trial_1", "pt7_visit_0_tbc_walklr_1_trial_2"):
        shutil.copytree(shared / "recordings/stanford_fog" / name, data / "oday" / name)
    [claim] = (own for own in fog_app.claims(None) if own.verdict != "not run")
    assert (claim.claim, claim.verdict) == (
        "freezing accuracy is poor across people",
        "not comparable",
    )
    assert "O'Day" in claim.conditions
    assert "always no gets" in claim.ours
