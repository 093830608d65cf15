import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from gaitbench.algorithms.listing import LISTING, Listed, make_listing
from gaitbench.cli import main

BRIEF = "repeats = 2\n[route]\nduration_s = 12\n[sensors]\nsites = ['waist', 'shank_left']\n"


@pytest.fixture
def gaitbench(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("brief.toml").write_text(BRIEF)

    def call(command):
        with pytest.raises(SystemExit) as ending:
            main(command.split())
        return ending.value.code, *capsys.readouterr()

    return call


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


def test_run_prints_a_leaderboard_and_writes_four_files(gaitbench):
    status, out, err = gaitbench("run brief.toml -a shank-gyro")
    assert (status, out.splitlines()[0]) == (0, "== brief: 2 trials, 2 people ==")
    assert "report.html" in err
    assert set(map(str, contents("results/latest"))) == {
        "scores.csv",
        "summary.csv",
        "manifest.json",
        "report.html",
    }
    assert list(pd.read_csv("results/latest/scores.csv").columns[:4]) == [
        "trial",
        "algorithm",
        "metric",
        "value",
    ]


def test_simulate_gives_the_same_bytes_whatever_the_jobs(gaitbench):
    gaitbench("simulate brief.toml --out one --jobs 1")
    gaitbench("simulate brief.toml --out two --jobs 2")
    assert len(contents("one")) == 2 * 2 * 5
    assert contents("one") == contents("two")
    assert gaitbench("simulate brief.toml --out one")[0] == 2
    assert gaitbench("simulate brief.toml --out one --overwrite")[0] == 0


def test_analyze_prints_a_line_for_each_trial_in_order(gaitbench):
    gaitbench("simulate brief.toml --out walks")
    Path("walks/brief_p001/steps.csv").unlink()
    status, out, _ = gaitbench("analyze walks/brief_p001 walks/brief_p000 -a shank-gyro --json")
    lines = list(map(json.loads, out.splitlines()))
    assert (status, [line["trial"] for line in lines]) == (0, ["brief_p001", "brief_p000"])
    assert {step["side"] for step in lines[0]["steps"]} == {"left"}
    assert (lines[0]["step_count"], lines[0]["distance_m"]) == (len(lines[0]["steps"]), None)


def test_list_names_sites_and_outputs(gaitbench):
    listed = {entry["name"]: entry for entry in json.loads(gaitbench("list --json")[1])}
    assert "shank_left" in listed["shank-gyro"]["sites"]
    assert "step_length" in listed["waist-shm"]["outputs"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run standrad", "Did you mean 'standard'"),
        ("run no/such/folder", "no such file or folder"),
        ("run brief.toml -a shank-giro", "Did you mean 'shank-gyro'"),
        ("run brief.toml --out brief.toml", "is a file"),
        ("run brief.toml --export jpg", "Cannot export as 'jpg'"),
        ("simulate missing.toml --out x", "no such file"),
        ("reproduce .", "holds none of two_phones, pipino"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(gaitbench, command, message):
    status, out, err = gaitbench(command)
    assert (status, out) == (2, "")
    assert message in err


def test_help_and_list_load_no_heavy_library():
    script = """
import sys
from gaitbench.cli import main
for command in ("--help", "list"):
    try:
        main([command])
    except SystemExit:
        pass
heavy = {"numpy", "pydantic"}
sys.exit(" ".join(heavy & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_stored_listing_is_current():
    stored = {name: Listed(*about) for name, about in json.loads(LISTING.read_bytes()).items()}
    assert stored == make_listing(), "run scripts/make_listing.py"


def test_the_verdict_comes_before_the_libraries_for_reports_models_and_readers(gaitbench):
    script = """
import builtins, os, sys
from gaitbench.cli import main
unneeded = {"matplotlib", "jinja2", "sklearn", "xgboost", "openpyxl", "c3d", "joblib"}
def leave(first, *_, **__):
    os.write(1, f"{first} {sorted(unneeded & set(sys.modules))}".encode())
    os._exit(0)
builtins.print = leave
main("run brief.toml -a shank-gyro -j 1 --out out".split())
"""
    out = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert out == "== brief: 2 trials, 2 people == []"
    assert not Path("out/report.html").exists()


def test_a_ctrl_c_during_a_finaliser_still_ends_the_command():
    program = """
import signal, time, weakref
from gaitbench import cli
signal.signal(signal.SIGINT, signal.default_int_handler)
cli._tune_the_process()
try:
    reference = weakref.ref(set(), lambda _: signal.raise_signal(signal.SIGINT))
    for _ in range(500):
        time.sleep(0.01)
except KeyboardInterrupt:
    print("ended")
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == ("ended\n", "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_a_run_that_is_ended_can_be_resumed(gaitbench, ending):
    Path("brief.toml").write_text(BRIEF.replace("= 2", "= 60"))
    command = "run brief.toml -a shank-gyro --jobs 1 --out"
    journal = Path("broken/unfinished.jsonl")
    arguments = [sys.executable, "-m", "gaitbench", *command.split(), "broken"]
    heed = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as running:
        while running.poll() is None and not (
            journal.exists() and journal.read_text().count("\n") > 3
        ):
            time.sleep(0.01)
        running.send_signal(getattr(signal, ending))
        err = running.communicate()[1]
    assert "Traceback" not in err
    assert ending == "SIGKILL" or "--resume" in err
    assert journal.exists()
    assert gaitbench("run --resume --out broken")[0] == gaitbench(f"{command} whole")[0] == 0
    assert Path("broken/scores.csv").read_bytes() == Path("whole/scores.csv").read_bytes()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("cue metronome --out brief.toml", "cannot write here"),
        ("realism absent --out brief.toml/below", "cannot write here"),
        ("train absent -a fog-adaptive --out brief.toml/model.json", "cannot write here"),
        ("trend absent.csv --plot brief.toml/trend.png", "cannot write here"),
        ("trend absent.csv --plot trend.jpg", "not a figure's name"),
    ],
)
def test_a_bad_destination_is_refused_before_the_work(gaitbench, command, message):
    status, out, err = gaitbench(command)
    assert (status, out) == (2, "")
    assert message in err
