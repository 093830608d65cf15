"""Runs with the cache: they do less work, and give the same results."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.algorithms.parkingait.peak_counter import PeakCounter
from gaitbench.bench.cache.encoding import from_bytes
from gaitbench.bench.cache.store import open_cache
from gaitbench.cli import main

WALKS = {
    "repeats": 2,
    "route": {"duration_s": 12},
    "sensors": {"sites": ["waist", "pocket_left", "shank_left"], "acc_range_g": 2},
}
SCENARIO = """
repeats = 3
route.duration_s = 12
sensors = { sites = ["waist", "pocket_left", "shank_left"], acc_range_g = 2 }
grid."walker.preset" = ["healthy", "freezing"]
[algorithms.weinberg]
[algorithms.mine]
use = "mine.py:detect"
sites = ["shank"]
[algorithms.waist-adaptive]
"""
BUILT_INS_ALONE = SCENARIO.replace('"mine.py:detect"\nsites = ["shank"]', '"shank-gyro"')
DETECTOR = "def detect(recording):\n    return recording.stream.time_s[50::120]\n"
RESULTS = ("scores.csv", "summary.csv", "other_placements.csv", "manifest.json")


@pytest.fixture(autouse=True)
def project(cache_folder, reports_without_figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("walks.toml").write_text(SCENARIO)
    Path("mine.py").write_text(DETECTOR)
    monkeypatch.setattr("gaitbench.algorithms.loading._ever_loaded", set())  # as in a new process


@pytest.fixture
def gaitbench(capsys):
    def call(command):
        open_cache.cache_clear()  # as in a new process
        with pytest.raises(SystemExit) as ending:
            main(command.split())
        assert ending.value.code == 0
        return capsys.readouterr().out

    return call


def results(folder):
    return [Path(folder, name).read_bytes() for name in RESULTS]


def entries(folder):
    return sorted(folder.rglob("*.entry"))


@pytest.mark.parametrize("scenario", [SCENARIO, BUILT_INS_ALONE], ids=["own", "built-in"])
def test_results_are_the_same_bytes_cold_warm_damaged_and_off(gaitbench, cache_folder, scenario):
    Path("walks.toml").write_text(scenario)
    off = gaitbench("run walks.toml -j 1 --no-cache --out off"), results("off")
    assert not cache_folder.exists()
    for state in ("cold", "warm"):
        assert (gaitbench(f"run walks.toml -j 1 --out {state}"), results(state)) == off
    assert len(entries(cache_folder)) > 20
    for count, path in enumerate(entries(cache_folder)):
        content = path.read_bytes()
        path.write_bytes([content[:-9], b"", content[:200] + b"?" + content[201:]][count % 3])
    assert (start("run walks.toml --out damaged").communicate()[0], results("damaged")) == off
    assert all(
        from_bytes(bytearray(path.read_bytes()), path.stem) for path in entries(cache_folder)
    )


def test_only_what_is_read_is_simulated_and_never_twice(simulated):
    walks = WALKS | {"repeats": 1}
    gb.run(walks, algorithms=["shank-gyro"], jobs=1)
    assert simulated == [("walk", "shank_left")]
    gb.run(walks, algorithms=["shank-gyro", "waist-adaptive"], jobs=1)
    assert simulated[1:] == [("walk", "waist"), ("calibration", "waist")]
    gb.run(walks, algorithms=["waist-adaptive"], jobs=1)
    assert len(simulated) == 3


def test_the_gate_simulates_once_even_without_a_cache(simulated, monkeypatch):
    monkeypatch.setenv("GAITBENCH_CACHE", "off")
    for update in (True, False):
        simulated.clear()
        assert gb.check_accuracy(WALKS, algorithms=["shank-gyro"], update=update, jobs=1).passed
        assert sorted(walk for walk, *_ in simulated) == ["calibration"] * 2 + ["walk"] * 2


def overwriting(recording):
    """As a C function may, whatever numpy's flag says."""
    for walk in (recording, recording.calibration.recording):
        peak = walk.stream.acc_mps2.max()
        walk.stream.acc_mps2.flags.writeable = True
        walk.stream.acc_mps2[:] = 0
    return [1.0] * bool(peak)


overwriting.sites, overwriting.calibration_use = ["waist"], "required"


def test_an_algorithm_that_writes_into_its_input_spoils_neither_the_next_nor_the_cache():
    def waist_scores(*before):
        scores = gb.run(WALKS, algorithms=[*before, "waist-adaptive"], jobs=1).scores
        assert scores.query("metric == 'failed'")["value"].sum() == 0
        return scores.query("algorithm == 'waist-adaptive'").reset_index(drop=True)

    beside, alone = waist_scores(overwriting), waist_scores()
    assert alone.query("metric == 'f1'")["value"].min() > 0.9
    pd.testing.assert_frame_equal(beside, alone, check_exact=True)


def test_an_algorithm_that_writes_into_its_input_is_not_taken_for_a_randomised_one():
    gb.check_accuracy(WALKS, algorithms=[overwriting], baseline="b.json", update=True, jobs=1)
    assert re.findall(r'"randomised": (.*?])', Path("b.json").read_text()) == ["[]"]


def test_sensors_come_in_the_usual_order_whatever_is_listed_or_cached():
    walks, orders = WALKS | {"repeats": 1, "sensors": {"sites": ["shank_left", "waist"]}}, []
    gb.run(walks, algorithms=["shank-gyro"], jobs=1)
    for _ in range(2):
        gb.run(walks, algorithms=[lambda own: orders.append(list(own.streams)) or []], jobs=1)
    assert orders == [["waist", "shank_left"]] * 2


@pytest.fixture
def counter_runs(monkeypatch):
    runs, estimate = [], PeakCounter.estimate
    monkeypatch.setattr(PeakCounter, "estimate", lambda *a: runs.append(1) or estimate(*a))
    return runs


def test_scores_are_reused_only_if_asked_and_if_every_algorithm_is_built_in(counter_runs):
    options = {"algorithms": ["peak-counter"], "jobs": 1, "every_placement": False}
    first, again = (gb.run(WALKS, reuse_scores=True, **options) for _ in range(2))
    assert len(counter_runs) == 2
    pd.testing.assert_frame_equal(first.scores, again.scores, check_exact=True)
    gb.run(WALKS, **options)
    assert len(counter_runs) == 4
    options["algorithms"].append(lambda _: counter_runs.append(1) or [1.0])
    for _ in range(2):
        gb.run(WALKS, reuse_scores=True, **options)
    assert len(counter_runs) == 12


def test_code_that_alters_a_built_in_leaves_no_scores_behind():
    Path("mine.py").write_text(
        f"{DETECTOR}from gaitbench.algorithms.adaptive.waist import pulses\n"
        "pulses._SHORTEST_STEP_S = 0.7"
    )
    Path("plain.toml").write_text(BUILT_INS_ALONE)
    for options in ("walks.toml --out altered", "plain.toml --out after"):
        start(f"run -a waist-adaptive {options}").communicate()
    altered, after = (
        pd.read_csv(f"{out}/scores.csv").query("metric == 'f1'")["value"].mean()
        for out in ("altered", "after")
    )
    assert altered < 0.8 < after


@pytest.mark.parametrize(
    ("change", "options"),
    [
        ({"seed": 2}, {}),
        ({"tolerance_s": 0.05}, {}),
        ({"sensors": {"sites": ["hand"], "acc_range_g": 2}}, {}),
        ({"algorithms": {"peak-counter": {"site": "pocket"}}}, {}),
        ({"grid": {"algorithms.peak-counter.params.rate_hz": [40]}}, {}),
        ({}, {"calibrate": False}),
        ({}, {"every_placement": True}),
    ],
    ids=str,
)
def test_scores_are_not_reused_once_anything_behind_them_changes(counter_runs, change, options):
    usual = {"algorithms": ["peak-counter"], "every_placement": False, "reuse_scores": True}
    gb.run(WALKS, jobs=1, **usual)
    counter_runs.clear()
    gb.run(WALKS | change, jobs=1, **usual | options)
    assert len(counter_runs) >= 2


def test_a_user_s_model_is_read_every_time(cache_folder, monkeypatch):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    shutil.copy(gb.make_algorithm("fog-adaptive").model_path, "model.json")
    walks = WALKS | {"repeats": 1, "sensors": {"sites": ["ankle_left"]}}
    own = {"grid": {"algorithms.fog-adaptive.params.model": ["~/model.json"]}}
    gb.run(walks | own, algorithms=["fog-adaptive"], jobs=1, reuse_scores=True)
    assert len(entries(cache_folder)) == 1
    gb.run(walks, algorithms=["fog-adaptive"], jobs=1, reuse_scores=True)
    assert len(entries(cache_folder)) == 2


def test_the_command_shows_and_clears_the_cache(gaitbench, cache_folder, monkeypatch):
    assert "0 entries, 0.0 MB; the limit is 4 GB" in gaitbench("cache")
    gb.run(WALKS, algorithms=["shank-gyro"], jobs=1)
    assert gaitbench("cache").startswith(f"{cache_folder}\n2 entries")
    assert "Removed 2 entries" in gaitbench("cache --clear")
    assert entries(cache_folder) == []
    monkeypatch.setenv("GAITBENCH_CACHE", "off")
    assert "off" in gaitbench("cache")


def test_a_file_in_place_of_the_folder_is_named(monkeypatch, capsys, caplog):
    monkeypatch.setenv("GAITBENCH_CACHE", "mine.py")
    gb.run(WALKS, algorithms=["shank-gyro"], jobs=1)
    assert "mine.py cannot be written (it is a file)" in caplog.text
    with pytest.raises(SystemExit, match="2"):
        main(["cache"])
    assert "mine.py: is a file" in capsys.readouterr().err


def test_the_limit_holds_through_a_run(cache_folder, monkeypatch):
    monkeypatch.setenv("GAITBENCH_CACHE_GB", "0.0003")
    gb.run(WALKS | {"repeats": 10}, algorithms=["shank-gyro"], jobs=1)
    assert 200_000 < sum(path.stat().st_size for path in entries(cache_folder)) <= 300_000


def start(command):
    arguments = [sys.executable, "-m", "gaitbench", *command.split()]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_two_runs_share_the_folder(gaitbench):
    both = [start(f"run walks.toml -j 2 --out {name}") for name in "ab"]
    gaitbench("run walks.toml -j 1 --no-cache --out off")
    assert ["cache" in run.communicate()[1] for run in both] == [False, False]
    assert results("a") == results("b") == results("off")


def test_a_folder_that_cannot_be_written_costs_one_warning(monkeypatch):
    monkeypatch.setenv("GAITBENCH_CACHE", "mine.py/cache")
    running = start("run walks.toml -j 2 --out out")
    out, err = running.communicate()
    assert (running.returncode, err.count("nothing more is cached")) == (0, 1)
    assert "cache" not in out + Path("out/manifest.json").read_text().replace(str(Path.cwd()), "")


def test_a_nearly_full_disk_is_left_to_the_results(cache_folder, monkeypatch, caplog):
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1000))
    assert len(gb.run(WALKS, algorithms=["shank-gyro"], jobs=1).scores)
    assert ["nearly full" in message for message in caplog.messages] == [True]
    assert entries(cache_folder) == []
