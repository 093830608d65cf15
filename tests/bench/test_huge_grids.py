"""A huge grid is checked along its axes at once, and elsewhere as its cells come up."""

import json

import pytest

import gaitbench as gb
from gaitbench.bench import scenario

SPEEDS, RATES = [0.8, 1.0, 1.2], [25, 50, 100]
WALKS = {"repeats": 1, "route": {"duration_s": 10}, "sensors": {"sites": ["waist"]}}
GRID = WALKS | {"grid": {"walker.speed_mps": SPEEDS, "sensors.rate_hz": RATES}}


def test_it_scores_as_a_small_one_and_repeats_from_its_manifest(monkeypatch, tmp_path):
    small = gb.run(GRID, algorithms=["peak-counter"], jobs=1)
    monkeypatch.setattr(scenario, "_MAX_CELLS_CHECKED", 4)
    huge = gb.run(GRID, algorithms=["peak-counter"], jobs=1)
    assert len(huge.manifest["scenarios"][0]["resolved"]) == 5
    assert huge.scores.equals(small.scores)
    for results in (small, huge):
        (path := tmp_path / "manifest.json").write_text(json.dumps(results.manifest))
        again = gb.run(path, jobs=1)
        assert again.scores.equals(small.scores)
        assert again.warnings == small.warnings


def test_a_bad_value_anywhere_on_an_axis_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(scenario, "_MAX_CELLS_CHECKED", 4)
    grid = {"walker.speed_mps": SPEEDS, "sensors.rate_hz": [*RATES, -1]}
    with pytest.raises(gb.InputError, match="rate_hz"):
        gb.Scenario.from_dict(WALKS | {"grid": grid})
