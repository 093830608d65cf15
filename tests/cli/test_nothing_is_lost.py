"""No failure, option or update goes missing in silence, and no old output passes for new."""

import json
import logging
import threading
from pathlib import Path

import pytest

import gaitbench as gb
from gaitbench.cli import main

BRIEF = {"repeats": 1, "route": {"duration_s": 10}, "sensors": {"sites": ["waist"]}}
CODE = """
import numpy as np, gaitbench as gb
def crash(recording): raise ValueError("boom")
def chatty(recording):
    details = {"peaks": [1, 2], "gains": np.ones(2), "fit": {"a": None}, 3: np.int64(4)}
    return gb.Estimate(step_count=9, details=details, warnings="too short")
"""


@pytest.fixture(scope="module")
def trial():
    return gb.simulate_trial(route=gb.Route(duration_s=10), sensors=gb.Sensors(sites=("waist",)))


@pytest.fixture
def command(trial, tmp_path, monkeypatch, capsys):
    """Gives the status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(CODE)
    gb.write_trial(trial, "walk")

    def call(line):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        return ending.value.code, *capsys.readouterr()

    return call


@pytest.mark.parametrize("form", ["", "--json"])
def test_analyze_fails_if_it_has_no_estimate(command, form):
    status, out, err = command(f"analyze walk -a mine.py:crash {form}")
    assert (status, "boom" in err, "boom" in out) == (2, True, bool(form))


def test_analyze_shows_any_details_and_a_lone_warning(command):
    status, out, err = command("analyze walk -a mine.py:chatty")
    assert (status, "[1, 2]" in out, err) == (0, True, "warning: walk: too short\n")
    details = json.loads(command("analyze walk -a mine.py:chatty --json")[1])["details"]
    assert details == {"peaks": [1, 2], "gains": [1, 1], "fit": {"a": None}, "3": 4}


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("analyze walk -a weinberg -a pedometer", "got weinberg and pedometer"),
        ("run walk --out a --out=b", "--out takes one value"),
        ("analyze walk -a weinberg -p k=0.4 -p k=0.5", "k is both 0.4 and 0.5"),
        ("train walk -a fog-adaptive -p model=a -p model=b", "model is both a and b"),
        ("convert walk --out new --columns time=a,time_s=b", "time is both a and b"),
    ],
)
def test_two_values_for_one_option_are_refused(command, line, said):
    status, _, err = command(line)
    assert (status, said in err) == (2, True)


def test_the_same_value_twice_loses_nothing(command):
    assert command("analyze walk -a weinberg -a weinberg -p k=0.4 -p k=0.4")[0] == 0


def test_a_repeated_over_adds_its_values(command, monkeypatch):
    def refuse(*_, over, **__):
        raise gb.InputError(str(over))

    monkeypatch.setattr("gaitbench.studies.tuning.study.tune", refuse)
    err = command("tune walk -a weinberg --over k=1,2 --over j=1 --over k=2,3")[2]
    assert "{'k': [1, 2, 3], 'j': [1]}" in err


def test_limits_keeps_each_failing_case_and_no_earlier_one(command, monkeypatch):
    from gaitbench.studies.limits.study import Limit

    fails = True

    def found(algorithm, vary, **_):
        case = {"description": vary, "algorithms": {}} if fails else None
        known = {"key": "rate", "criteria": ["f1 >= 1"], "reason": "", "case": case}
        return Limit(**dict.fromkeys(Limit.__dataclass_fields__) | known)

    monkeypatch.setattr("gaitbench.studies.limits.study.find_limit", found)
    line = "limits -a x --vary sensors.rate_hz=100:10 --vary sensors.rate_hz=100:400 --out cases"
    command(line)
    first, second = sorted(Path("cases").iterdir())
    second.write_text("mine")
    fails = False
    assert command(line)[0] == 0
    assert (first.exists(), second.read_text()) == (False, "mine")


def test_two_updates_at_once_are_both_kept(tmp_path):
    baseline, may_go_on = tmp_path / "new" / "baseline.json", threading.Event()

    def update(name, progress=None):
        scenario = gb.Scenario.from_dict(BRIEF, name=name)
        options = {"algorithms": "weinberg", "jobs": 1, "progress": progress}
        gb.check_accuracy(scenario, baseline=baseline, update=True, **options)
        may_go_on.set()

    def start_the_second(done, total):
        if second.ident is None:
            second.start()
            may_go_on.wait(60)  # until it has ended, or says that it is waiting

    second, log = threading.Thread(target=update, args=["second"]), logging.getLogger("gaitbench")
    log.addFilter(on_notice := lambda record: may_go_on.set())
    try:
        update("first", start_the_second)
        second.join()
    finally:
        log.removeFilter(on_notice)
    assert list(json.loads(baseline.read_text())["scenarios"]) == ["first", "second"]
    assert list(baseline.parent.iterdir()) == [baseline]


@pytest.fixture
def save(trial, tmp_path, monkeypatch):
    """Saves a run whose exports are these files, without the slow drawing. Lists the others."""
    results = gb.run(trial, algorithms="weinberg", jobs=1)
    monkeypatch.setattr("gaitbench.report.run_report.compose", lambda *_, **__: [])
    monkeypatch.setattr("gaitbench.report.run_report.report_html", lambda *_, **__: "")

    def call(*names):
        monkeypatch.setattr("gaitbench.report.save._exports", lambda *_: [(n, n) for n in names])
        gb.save_results(results, tmp_path, export="md" if "tables.md" in names else ())
        paths = (p for p in tmp_path.rglob("*") if p.suffix not in (".csv", ".json", ".html"))
        return {path.relative_to(tmp_path).as_posix() for path in paths}

    return call


def test_a_new_run_removes_what_the_last_one_exported(save):
    save("tables.md", "tables.tex", "figures/a.svg")
    assert save("tables.tex") == {"tables.tex"}


def test_a_new_run_keeps_what_the_user_added_or_edited(save, tmp_path, caplog):
    save("tables.md", "figures/a.svg")
    for name in ("tables.md", "tables.tex", "figures/mine.png"):
        (tmp_path / name).write_text("mine")
    assert save() == {"tables.md", "tables.tex", "figures", "figures/mine.png"}
    assert caplog.messages[-1].endswith("may be yours: tables.md")
    with pytest.raises(gb.InputError, match=r"tables\.md: exists"):
        save("tables.md")


def test_exports_of_a_release_that_listed_none_are_pointed_out(save, tmp_path, caplog):
    (tmp_path / "manifest.json").write_text('{"versions": {"gaitbench": "0.1.0"}}')
    (tmp_path / "tables.md").write_text("old")
    assert save() == {"tables.md"}
    assert caplog.messages[-1].endswith("tables.md")
