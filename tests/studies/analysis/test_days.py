"""A recording of several days is analysed a day at a time."""

import gzip
import json
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import gaitbench as gb
from gaitbench.cli import app
from gaitbench.formats.devices import long_recording
from gaitbench.formats.devices.binary import axivity_geneactiv
from gaitbench.formats.stored.estimate_json import estimate_to_json
from gaitbench.formats.stored_trial import StoredTrial
from gaitbench.model import recording
from gaitbench.studies.analysis import days

WEEK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "week.py"))
STARTS = ["2026-03-02T23:50", "2026-03-03T00:10", "2026-03-03T22:00", "2026-03-05T08:00"]


@pytest.fixture(scope="module")
def walk():
    return gb.simulate_trial(route=gb.Route(duration_s=96), sensors=gb.Sensors(sites=("waist",)))


@pytest.fixture(scope="module")
def path(walk, tmp_path_factory):
    acc = walk.streams["waist"].acc_mps2
    path = tmp_path_factory.mktemp("days") / "waist.cwa"
    walks = [WEEK["cwa_blocks"](np.datetime64(start, "s"), acc, None) for start in STARTS]
    path.write_bytes(b"".join([WEEK["cwa_header"](gyroscope=False), *walks]))
    return path


def test_days_end_at_the_devices_midnight(walk, path, monkeypatch):
    monkeypatch.setattr(recording, "_MAX_FLOAT64_ROWS", 20_000)
    told = []
    [found] = gb.analyze(path, algorithm="waist-adaptive", progress=lambda *at: told.append(at))
    steps = {name: day.step_count for name, day in found.days.items()}
    each = len(walk.truth.steps)
    expected = {"2026-03-02": each, "2026-03-03": 2 * each, "2026-03-05": each}
    assert steps == pytest.approx(expected, abs=2)
    assert found.estimate.step_count == len(found.estimate.steps) == sum(steps.values())
    assert told == [(0, 3), (1, 3), (2, 3), (3, 3)]
    assert any(warning.startswith("2026-03-03: waist: gap") for warning in found.warnings)


def test_the_command_prints_each_day(path):
    command = ["analyze", str(path), "-a", "fog-adaptive"]
    assert "waist 2026-03-05" in CliRunner().invoke(app, command, env={"COLUMNS": "200"}).stdout
    days = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)["days"]
    assert [round(day["details"]["monitored_s"] / 95) for day in days] == [1, 2, 1]


def test_without_a_date_days_are_counted_and_a_lost_one_is_named(walk):
    rows = np.r_[np.tile(np.arange(9600), 4), :50]
    time_s = np.arange(len(rows)) / 100 + 90_000 * (np.arange(len(rows)) >= 4 * 9600)
    stream = walk.streams["waist"].take(rows).with_channels({}, time_s=time_s)
    [found] = gb.analyze(replace(walk, streams={"waist": stream}), algorithm="fog-adaptive")
    assert list(found.days) == ["day 1"]
    assert any(warning.startswith("day 2: skipped") for warning in found.warnings)


def test_only_days_of_samples_stay_in_single_precision(monkeypatch):
    monkeypatch.setattr(recording, "_MAX_FLOAT64_ROWS", 10)
    stream = gb.Stream(time_s=np.arange(11), acc_mps2=np.ones((11, 3), np.float32))
    assert stream.acc_mps2.dtype == np.float32
    assert stream.take(slice(10)).acc_mps2.dtype == np.float64


@pytest.mark.parametrize("form", ["plain", "gzipped", "damaged", "out of order", "two sensors"])
def test_reading_a_day_at_a_time_changes_nothing(walk, tmp_path, monkeypatch, form):
    stream, starts = walk.streams["waist"], ["2026-03-02T23:59:13", *STARTS[1:]]
    starts = starts[::-1] if form == "out of order" else starts
    sites = ["shank_left", "shank_right"] if form == "two sensors" else ["waist"]
    for late_s, site in enumerate(sites):
        blocks = (
            WEEK["cwa_blocks"](
                np.datetime64(at, "s") + late_s, *stream.channels.values(), rate_hz=99
            )
            for at in starts
        )
        content = bytearray(b"".join([WEEK["cwa_header"](gyroscope=True), *blocks]))
        content[-5000] ^= form == "damaged"
        (tmp_path / f"{site}.cwa").write_bytes(
            gzip.compress(content) if form == "gzipped" else content
        )
    [whole] = gb.analyze(tmp_path, algorithm="fog-adaptive")
    monkeypatch.setattr(axivity_geneactiv, "_CWA_PART_BYTES", 7 * 512)
    monkeypatch.setattr(long_recording, "_SMALLEST_FILE_BYTES", 0)
    monkeypatch.setattr(days, "_FEWEST_ROWS", 100)
    if form != "out of order":
        monkeypatch.delattr(StoredTrial, "read")
    [by_day] = gb.analyze(tmp_path, algorithm="fog-adaptive")
    assert (list(by_day.days), by_day.warnings) == (list(whole.days), whole.warnings)
    assert estimate_to_json(by_day.estimate) == estimate_to_json(whole.estimate)
