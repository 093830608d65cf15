"""A run's journal and manifest do not lie."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.bench.record import code_digest
from gaitbench.formats.locking import locked

BRIEF = {"repeats": 3, "route": {"duration_s": 12}, "sensors": {"sites": ["shank_left"]}}
JOURNAL = Path("out/unfinished.jsonl")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(what=None, algorithm="shank-gyro", **options):
    return gb.run(what or gb.Scenario.from_dict(BRIEF), algorithms=[algorithm], jobs=1, **options)


def test_a_second_run_cannot_write_into_a_busy_folder():
    command = [sys.executable, "-m", "gaitbench", "run", "-a", "shank-gyro", "--out", "out"]
    with locked(Path("out")):
        done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "another run is writing here" in done.stderr) == (2, True)
    assert not Path("out").exists()


def test_lines_are_told_by_their_trial_and_not_by_their_place():
    whole = run(journal_in="out")
    header, first, _, third = JOURNAL.read_text().splitlines(keepends=True)
    JOURNAL.write_text(header + third + first + third)
    done = []
    resumed = run(journal_in="out", resume=True, progress=lambda count, _: done.append(count))
    pd.testing.assert_frame_equal(resumed.scores, whole.scores)
    assert done == [3]


def test_edited_code_is_noticed_though_it_is_only_imported():
    Path("mine.py").write_text(
        "def detect(recording):\n    import helper_x\n    return [helper_x.T]"
    )
    Path("helper_x.py").write_text("T = 5.0")
    Path("manifest.json").write_text(
        json.dumps(run(None, "mine.py:detect", journal_in="out").manifest)
    )
    Path("unrelated.py").write_text("T = 5.0")
    assert not run(None, "mine.py:detect", journal_in="out", resume=True).warnings
    Path("helper_x.py").write_text("T = 6.0")
    with pytest.raises(gb.InputError, match=r"of mine\.py:detect were edited"):
        run(None, "mine.py:detect", journal_in="out", resume=True)
    assert any("were edited" in text for text in gb.run("manifest.json", jobs=1).warnings)


def test_a_digest_follows_relative_imports_within_a_package():
    Path("package").mkdir()
    for name, text in {"__init__": "", "main": "from .parts import x", "parts": "x = 1"}.items():
        Path("package", f"{name}.py").write_text(text)
    before = code_digest([Path("package/main.py").resolve()])
    Path("package/parts.py").write_text("x = 2")
    assert code_digest([Path("package/main.py").resolve()]) != before


def test_an_edited_recording_alone_is_scored_again():
    first, *_ = gb.simulate_scenario(gb.Scenario.from_dict(BRIEF), "walks")
    before = run("walks", journal_in="out")
    trial = gb.read_trial(first)
    fewer = replace(trial.truth, steps=trial.truth.steps.take(slice(4)))
    gb.write_trial(replace(trial, truth=fewer), first, overwrite=True)
    done = []
    resumed = run("walks", journal_in="out", resume=True, progress=lambda n, _: done.append(n))
    pd.testing.assert_frame_equal(resumed.scores, run("walks").scores)
    assert (done, resumed.scores.equals(before.scores)) == ([3], False)


def test_a_repeat_uses_the_resolved_settings_and_names_changed_versions():
    manifest = run().manifest
    manifest["scenarios"][0]["resolved"][""]["sensors"]["rate_hz"] = 20
    manifest["versions"] |= {"numpy": "0.1", "generator": "0"}
    Path("manifest.json").write_text(json.dumps(manifest))
    repeat = gb.run("manifest.json", jobs=1)
    slow = run(gb.Scenario.from_dict(BRIEF | {"sensors": {"sites": ["shank_left"], "rate_hz": 20}}))
    pd.testing.assert_frame_equal(repeat.scores, slow.scores)
    said = " ".join(repeat.warnings)
    assert all(
        words in said for words in ("numpy went from 0.1", "generator went from 0", "resolved")
    )


def test_a_model_knows_its_people_and_its_generator():
    freezers = {"repeats": 3, "walker": {"preset": "freezing", "freeze_proneness": 1}}
    freezers |= {"sensors": {"sites": ["ankle_left"]}, "route": {"duration_s": 40}}
    gb.train(gb.Scenario.from_dict(freezers), algorithm="fog-adaptive", split="none").save("m.json")

    def warnings(**changes):
        tables = {"algorithms": {"fog-adaptive": {"params": {"model": "m.json"}}}}
        return " ".join(gb.run(gb.Scenario.from_dict(freezers | tables | changes), jobs=1).warnings)

    assert "people that its model was trained on" in warnings()
    assert "trained on" not in warnings(seed=2)
    Path("m.json").write_text(
        json.dumps(json.loads(Path("m.json").read_text()) | {"generator": 99})
    )
    assert "generator 99" in warnings(seed=2)
