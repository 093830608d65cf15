"""Each thing that decides a trial is part of its key."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.bench import cached_trials, record
from gaitbench.formats.discovery import find_trials
from gaitbench.formats.stored.trial_folder import write_trial
from gaitbench.formats.stored_trial import StoredTrial, files_read
from gaitbench.formats.tables.files import File

PACKAGE = Path(gb.__file__).parent
WALK = {"repeats": 1, "route": {"duration_s": 10}, "sensors": {"sites": ["waist"]}}


def mean_acc(recording):
    """Its 'distance' tells one signal from another."""
    return gb.Estimate(step_count=5, distance_m=float(np.nanmean(recording.stream.acc_mps2**2)))


def scores(what=WALK):
    return gb.run(what, algorithms=[mean_acc], jobs=1).scores


def uncached(what, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("GAITBENCH_CACHE", "off")
        return scores(what)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"walker": {"preset": "elderly"}},
        {"walker": {"speed_mps": 0.9}},
        {"route": {"duration_s": 11}},
        {"sensors": {"sites": ["waist"], "rate_hz": 50}},
        {"sensors": {"sites": ["hand"]}},
        {"repeats": 2},
    ],
    ids=str,
)
def test_a_changed_setting_is_simulated(simulated, monkeypatch, change):
    scores()
    scores()
    assert len(simulated) == 1
    found = scores(WALK | change)
    assert len(simulated) == 2
    pd.testing.assert_frame_equal(found, uncached(WALK | change, monkeypatch), check_exact=True)


def test_what_does_not_decide_the_trial_leaves_it_cached(simulated):
    scores(WALK | {"repeats": 2})
    scores(WALK | {"tolerance_s": 0.1, "description": "other words"})
    scores(WALK | {"grid": {"walker.preset": ["healthy"]}})
    assert len(simulated) == 2


def test_a_population_counts_by_its_content(simulated, tmp_path):
    path = Path(shutil.copy(PACKAGE / "simulate/populations/elderly.json", tmp_path / "ours.json"))
    walk = WALK | {"walker": {"population": str(path)}}
    before = scores(walk)
    os.utime(path, (1e9, 1e9))
    scores(walk)
    assert len(simulated) == 1
    shutil.copy(PACKAGE / "simulate/populations/parkinson.json", path)
    os.utime(path, (1e9, 1e9))
    assert not scores(walk).equals(before)
    assert len(simulated) == 2


@pytest.mark.parametrize("package", ["gaitbench", "numpy", "scipy", "simpy"])
def test_another_version_of_a_library(simulated, monkeypatch, package):
    scores()
    installed = record.version_of
    monkeypatch.setattr(record, "version_of", lambda p: "0" if p == package else installed(p))
    scores()
    assert len(simulated) == 2


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gaitbench.bench.record.GENERATOR_VERSION", 0),
        ("platform.python_version", lambda: "3.0.0"),
        ("gaitbench.bench.cached_trials._machine", lambda: "another processor"),
    ],
)
def test_another_generator_python_or_processor(simulated, monkeypatch, name, value):
    scores()
    monkeypatch.setattr(name, value)
    scores()
    assert len(simulated) == 2


def test_an_edit_of_the_source(cache_folder, tmp_path):
    """In a copy of the package. Only the generator's source, and the checks', decide a trial."""
    copy = tmp_path / "gaitbench"
    shutil.copytree(PACKAGE, copy)
    script = f"""
import gaitbench as gb
gb.run({WALK}, algorithms=["peak-counter"], jobs=1, calibrate=False, reuse_scores=True)
"""

    def entries_added_after_editing(name):
        before = len(list(cache_folder.rglob("*.entry")))
        if name:
            (copy / name).write_bytes((copy / name).read_bytes() + b"\n")
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
        return len(list(cache_folder.rglob("*.entry"))) - before

    trial_and_scores, scores_alone = 2, 1
    assert entries_added_after_editing("") == trial_and_scores
    assert entries_added_after_editing("") == 0
    assert entries_added_after_editing("score/steps.py") == scores_alone
    for name in ("simulate/body/arm.py", "simulate/populations/healthy.json"):
        assert entries_added_after_editing(name) == trial_and_scores


def test_the_digest_covers_all_that_the_generator_and_the_checks_import():
    script = """
import json, sys
from gaitbench.signals.checks import checked_trial
from gaitbench.simulate import simulate_trial
checked_trial(simulate_trial())
print(json.dumps([name for name in sys.modules if name.startswith("gaitbench.")]))
"""
    modules = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    paths = [f"{name.removeprefix('gaitbench.').replace('.', '/')}/" for name in modules]
    assert len(paths) > 50
    assert [path for path in paths if not path.startswith(cached_trials.GENERATOR_SOURCE)] == []


@pytest.fixture
def reads(cache_folder, monkeypatch):
    """The names of the real trials that are parsed."""
    names, read = [], StoredTrial.read
    monkeypatch.setattr(StoredTrial, "read", lambda own: names.append(own.name) or read(own))
    return names


@pytest.fixture
def recording(tmp_path):
    trial = gb.simulate_trial(route=gb.Route(duration_s=10), sensors=gb.Sensors(sites=("waist",)))
    write_trial(trial, tmp_path / "walk")
    return tmp_path / "walk"


@pytest.mark.parametrize("name", ["waist.csv", "steps.csv", "trial.json"])
def test_a_real_trial_counts_by_the_content_of_its_files(reads, recording, monkeypatch, name):
    scores(recording)
    scores(recording)
    assert len(reads) == 1
    path = recording / name
    stamp, text = path.stat(), path.read_text()
    at = text.index(".", text.index("height_m") if name == "trial.json" else len(text) // 2) + 2
    path.write_text(text[:at] + "21"[text[at] == "2"] + text[at + 1 :])
    os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))  # the same size, and the same time
    found = scores(recording)
    assert len(reads) == 2
    pd.testing.assert_frame_equal(found, uncached(recording, monkeypatch), check_exact=True)


def test_a_calibration_walk_that_is_a_link_counts_by_its_content(reads, recording, tmp_path):
    walk = Path(shutil.copytree(recording, tmp_path / "elsewhere"))
    (recording / "calibration").symlink_to(walk)
    (recording / "loop").symlink_to(recording)
    scores(recording)
    with (walk / "waist.csv").open("a") as file:
        file.write("\n")
    scores(recording)
    assert len(reads) == 2


def test_what_is_added_to_a_real_trial(reads, recording, monkeypatch):
    studies = [{"recordings": [str(recording)], "sensors": {"rate_hz": hz}} for hz in (50, 25)]
    fast, slow = map(scores, studies)
    assert not fast.equals(slow)
    assert len(reads) == 1
    pd.testing.assert_frame_equal(slow, uncached(studies[1], monkeypatch), check_exact=True)


def test_the_key_of_a_device_file_covers_every_file_that_its_reader_opens(shared, monkeypatch):
    opened, open_file, with_sidecars = set(), File.open, 0
    monkeypatch.setattr(File, "open", lambda file: opened.add(file.path) or open_file(file))
    for path in [*(shared / "files").glob("*"), *(shared / "files/reported").glob("*")]:
        try:
            found = [] if path.name in ("laboratory", "reported") else find_trials([path])
            for stored in found:
                covered = set(files_read(stored))
                opened.clear()
                stored.read()
                assert {own for own in opened if own.is_relative_to(shared)} <= covered
                with_sidecars += len(covered) > len(stored.paths)
        except gb.InputError:
            continue
    assert with_sidecars >= 3
