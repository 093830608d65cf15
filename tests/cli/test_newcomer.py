"""Mistakes that a newcomer makes get the advice that mends them."""

import shlex
from pathlib import Path

import pytest

from gaitbench import Route, simulate_trial, write_trial
from gaitbench.cli import main

DETECTOR = """
from scipy.signal import find_peaks

def detect(recording):
    stream = recording.stream
    return stream.time_s[find_peaks(stream.acc_mps2[:, 2], height=11, distance=40)[0]]
"""
STRIKES = [f"{1 + 0.5 * n},{'LR'[n % 2]}" for n in range(12)]
FILES = {
    "steps.py": DETECTOR,
    "broken.py": "def detect(:\n",
    "walks.toml": "repeat = 3\n",
    "mat.csv": "\n".join(["Heel strike (s),Side", *STRIKES]),
    "study.csv": "trial,subject,reference\nwalk1,p1,mat.csv\n",
    "unnamed.csv": "\n".join(["Recording,IC (s),Side", *(f"walk1,{s}" for s in STRIKES)]),
    "vendor.csv": "\n".join(
        ["Trial,IC (s),Side,SL [m],Row", *(f"walk1,{s},1.2,7" for s in STRIKES)]
    ),
}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys, reports_without_figures):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(line):
        with pytest.raises(SystemExit) as ending:
            main(shlex.split(line))
        return ending.value.code, " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("run walks.toml", "Did you mean 'repeats'?"),
        ("run walk.toml", "Did you mean 'walks.toml'?"),
        ("run steps.py", "Give it with -a"),
        ("run quick -a steps.py:detct", "steps.py has no 'detct'. Did you mean 'detect'?"),
        ("run quick -a broken.py:detect", "Fix that error in broken.py."),
        ("convert study.csv --out study", "gaitbench convert --table"),
        ("validate study.csv --estimates vendor.csv", "gaitbench convert --table"),
    ],
)
def test_a_mistake_gets_advice(command, line, advice):
    status, printed = command(line)
    assert status == 2
    assert advice in printed


def test_a_trial_folder_may_have_the_name_of_a_python_file(command):
    write_trial(simulate_trial(route=Route(duration_s=10)), "gait.py")
    status, printed = command("run gait.py -a weinberg")
    assert status == 0
    assert "1 trial, 1 person" in printed


def test_check_algorithm_takes_the_place_from_the_name(command):
    assert "add @waist to its name" in command("check-algorithm -a steps.py:detect")[1]
    assert "ok walking" in command("check-algorithm -a steps.py:detect@waist")[1]


def test_validate_says_what_it_could_not_read_in_an_export(command):
    assert command("convert --table study.csv --out study")[0] == 0
    assert "Give the header 'trial'" in command("validate study --estimates unnamed.csv")[1]
    status, printed = command("validate study --estimates vendor.csv")
    assert status == 0
    assert "unread columns: 'sl [m]';" in printed
