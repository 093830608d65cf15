"""What goes wrong with the computer is not put down to an algorithm or to the gate."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import gaitbench as gb
from gaitbench.algorithms import names
from gaitbench.cli import main

BRIEF = "repeats = 2\n[route]\nduration_s = 12\n[sensors]\nsites = ['shank_left']\n"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("brief.toml").write_text(BRIEF)


def status_of(command):
    with pytest.raises(SystemExit) as ending:
        main(command.split())
    return ending.value.code


def with_command(*command):
    Path("brief.toml").write_text(f"{BRIEF}[algorithms.mine]\ncommand = {list(command)}\n")


@pytest.mark.parametrize(("error", "status"), [(MemoryError, 2), (ZeroDivisionError, 3)])
@pytest.mark.parametrize("command", ["run brief.toml -j 1", "check brief.toml --update -j 1"])
def test_only_a_failed_gate_exits_with_1(monkeypatch, command, error, status):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("gaitbench.simulate.trial.build_body", fail)
    assert status_of(f"{command} --no-cache") == status


@posix_only
def test_a_full_temporary_folder_is_no_failure_of_the_algorithm():
    import resource

    with_command("sh", "-c", "echo {}")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    tempfile.gettempdir()
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, usual[1]))
    try:
        with pytest.raises(gb.InputError, match="temporary folder"):
            gb.run("brief.toml", jobs=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@posix_only
@pytest.mark.parametrize(("ending", "jobs"), [("SIGTERM", 1), ("SIGTERM", 2), ("SIGKILL", 1)])
def test_a_command_ends_with_the_run(ending, jobs):
    with_command("sh", "-c", "while :; do echo >> beats; sleep 0.05; done")
    command = [sys.executable, "-m", "gaitbench", "run", "brief.toml", "-j", str(jobs)]
    beats = Path("beats")
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as running:
        while running.poll() is None and not (beats.exists() and beats.stat().st_size > 4):
            time.sleep(0.02)
        running.send_signal(getattr(signal, ending))
    sizes = [-1]
    while len(sizes) < 10 and sizes[-1] != (size := beats.stat().st_size):
        sizes.append(size)
        time.sleep(0.5)
    assert len(sizes) < 10
    assert ending == "SIGKILL" or running.returncode == 143


def test_a_broken_plug_in_is_left_out_of_a_default_run(monkeypatch):
    point = type("Point", (), {"name": "broken", "module": "no_such_module", "attr": "detect"})
    monkeypatch.setattr(names, "entry_points", lambda group: [point])
    results = gb.run("brief.toml", jobs=1)
    assert "shank-gyro" in set(results.scores["algorithm"])
    assert any(text.startswith("broken: left out") for text in results.warnings)


@pytest.mark.parametrize(
    "command",
    [
        "check brief.toml --update --baseline brief.toml/baseline.json",
        "check brief.toml --update --junit brief.toml/gate.xml",
        "check brief.toml --update --markdown .",
        "limits -a shank-gyro --out brief.toml/limits",
        "simulate brief.toml --out brief.toml/walks",
        "plot brief.toml --out brief.toml/walk.png",
    ],
)
def test_a_bad_destination_is_found_before_any_trial_is_made(monkeypatch, command):
    monkeypatch.setenv("GAITBENCH_CACHE", "off")
    monkeypatch.delattr("gaitbench.simulate.trial.build_body")
    assert status_of(command) == 2


def test_a_name_outside_the_terminals_code_page_is_no_crash():
    Path("Łukasz.toml").write_text(BRIEF)
    command = [sys.executable, "-m", "gaitbench", "run", "Łukasz.toml", "-a", "shank-gyro"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert (done.returncode, b"ukasz: 2 trials" in done.stdout) == (0, True)
