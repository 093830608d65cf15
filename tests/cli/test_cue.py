import json
import re

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from gaitbench import run_cues
from gaitbench.cli.cue import cue
from gaitbench.model import InputError
from gaitbench.studies.cueing.scenario import built_in_cue_scenarios

SMALL = """
description = "<b>mine</b>"
repeats = 2
route.duration_s = 12
link.packet_ms = 100
cue.kind = "two-motors"
"""
OWN_ALGORITHM = """
from gaitbench.algorithms.shank_device import ShankGyro

class Brittle(ShankGyro):
    def listen(self, wearer=None):
        listener = super().listen(wearer)
        push = listener.push
        listener.push = lambda samples: push(samples) if len(samples) > 100 else 1 / 0
        return listener
"""


def invoke(*arguments):
    app = typer.Typer(rich_markup_mode=None)
    app.command()(cue)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_prints_and_saves_the_scores_with_the_assumption(tmp_path):
    (tmp_path / "own.py").write_text(OWN_ALGORITHM)
    specs = '[algorithms.shank-gyro]\n[algorithms.brittle]\nuse = "own.py:Brittle"'
    (tmp_path / "mine.toml").write_text(SMALL + specs)
    printed = invoke(tmp_path / "mine.toml", "--out", tmp_path / "out", "--jobs", 1).stdout
    page = (tmp_path / "out/cue_mine.html").read_text()
    for text in (printed, page):
        assert "no evidence about patients" in text
        assert "brittle failed on 2 of the walks: ZeroDivisionError" in text
    assert "&lt;b&gt;mine" in page

    scores = pd.read_csv(tmp_path / "out/cue_mine_scores.csv")
    counts = scores.loc[scores["metric"] == "cues", "value"]
    cues = pd.read_csv(tmp_path / "out/cue_mine_cues.csv")
    assert counts.sum() == (cues["kind"] == "upper_motor").sum() > 4
    assert re.search(rf"shank-gyro +{counts.mean():.1f} ", printed)
    settings = json.loads((tmp_path / "out/cue_mine.json").read_text())
    assert (settings["format"], settings["resolved"][""]["link"]["packet_ms"]) == (1, 100)


def test_sensors_that_do_not_fit_are_bad_input(tmp_path):
    (tmp_path / "mine.toml").write_text(SMALL + 'sensors.sites = ["waist"]')
    with pytest.raises(InputError, match=r"mine\.toml: shank-gyro ran on no walk: needs shank"):
        invoke(tmp_path / "mine.toml", "--out", tmp_path / "out", "--jobs", 1)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("names", "message"),
    [(["metronom"], "Did you mean 'metronome'"), (["metronome"] * 2, "both called")],
)
def test_every_name_is_checked_before_any_walk(tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        invoke("two-motors", *names, "--out", tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_help_names_every_example():
    shown = re.sub(r"\s", "", invoke("--help").stdout)
    assert [name for name in built_in_cue_scenarios() if name not in shown] == []


def test_an_algorithm_that_kills_its_process_fails_alone(tmp_path):
    (tmp_path / "own.py").write_text(OWN_ALGORITHM.replace("1 / 0", "__import__('os')._exit(1)"))
    tables = '[algorithms.shank-gyro]\n[algorithms.fatal]\nuse = "own.py:Brittle"\n'
    (tmp_path / "cues.toml").write_text(SMALL.replace("= 2", "= 1") + tables)
    scores = run_cues(tmp_path / "cues.toml", jobs=1).scores.query("metric == 'failed'")
    assert dict(zip(scores["algorithm"], scores["value"], strict=True)) == {
        "shank-gyro": 0,
        "fatal": 1,
    }
    assert "the process died" in scores["reason"].iloc[1]
