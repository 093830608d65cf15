"""What a release stored opens, whole. Expected values are read from the files by other means."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.cli import main
from gaitbench.simulate.population import read_population
from gaitbench.studies.gate.baseline import read_baseline


def content(name):
    return json.loads(Path(name).read_text())


def holds(found, stored):
    """Whether everything stored is there. A later release may add keys."""
    if isinstance(stored, dict):
        return all(key in found and holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == stored


def keys_of(value, path=""):
    """The path of every key, at any depth."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    inner = value.items() if isinstance(value, dict) else ()
    return {path, *(key for name, item in inner for key in keys_of(item, f"{path}.{name}"))}


@pytest.mark.parametrize("folder", ["trial", "trial/calibration"])
def test_a_trial(release, folder):
    trial = gb.read_trial("trial")
    trial = trial if folder == "trial" else trial.calibration
    header = content(f"{folder}/trial.json")
    assert holds(vars(trial.subject), header["subject"])
    assert trial.truth.distance_m == header["totals"]["distance_m"]
    assert trial.truth.step_count == header["totals"]["steps"]
    stream = trial.streams["ankle_left"]
    np.testing.assert_allclose(
        np.column_stack([stream.time_s, stream.acc_mps2, stream.gyr_radps]),
        pd.read_csv(f"{folder}/ankle_left.csv"),
    )
    steps = pd.read_csv(f"{folder}/steps.csv")
    pd.testing.assert_frame_equal(pd.DataFrame(trial.truth.steps.columns)[steps.columns], steps)
    episodes = pd.read_csv(f"{folder}/episodes.csv").itertuples(index=False)
    assert trial.truth.episodes == tuple(gb.Episode(*row) for row in episodes)


def test_a_scenario(release):
    stored = tomllib.loads(Path("scenario.toml").read_text())
    scenario = gb.load_scenario("scenario.toml")
    speeds = [cell.conditions.walker.speed_mps for cell in scenario.cells]
    assert speeds == stored.pop("grid")["walker.speed_mps"]
    found = {
        **scenario.cells[0].conditions.model_dump(mode="json"),
        "format": 1,
        "description": scenario.description,
        "algorithms": {k: v.model_dump(mode="json") for k, v in scenario.algorithms.items()},
        "gate": scenario.gate.model_dump(mode="json"),
    }
    assert holds(found, stored)


def test_a_cue_scenario(release):
    results = gb.run_cues("cue.toml", jobs=1)
    assert holds(results.manifest["resolved"][""], tomllib.loads(Path("cue.toml").read_text()))
    assert len(results.cues) > 5

    stored = content("cue_cue.json")
    assert keys_of(stored) <= keys_of(results.manifest)
    assert results.manifest["format"] == stored["format"]
    for name in ("scores", "summary", "cues"):
        before, now = pd.read_csv(f"cue_cue_{name}.csv"), getattr(results, name)
        assert set(before.columns) <= set(now.columns)
        assert set(before.get("metric", ())) <= set(now.get("metric", ()))


def test_a_gate_result(release, capsys):
    command = "check failing.toml --baseline scratch.json --update --json --jobs 1"
    with pytest.raises(SystemExit) as ending:
        main(command.split())
    stored, found = content("gate.json"), json.loads(capsys.readouterr().out)
    assert ending.value.code == 1
    assert keys_of(stored) <= keys_of(found)
    [before], [now] = ([f for f in each.pop("findings") if f["fails"]] for each in (stored, found))
    assert holds(found, stored)
    assert holds(now, {key: before[key] for key in ("kind", "scenario", "algorithm", "metric")})


def test_a_baseline(release):
    records = read_baseline(Path("baseline.json"))
    found = {name: record.model_dump(mode="json") for name, record in records.items()}
    assert holds(found, content("baseline.json")["scenarios"])
    verdict = gb.check_accuracy("scenario.toml", baseline="baseline.json", jobs=1)
    assert {finding.kind for finding in verdict.failures} <= {"generator changed"}


@pytest.mark.parametrize("name", ["manifest.json", "unfinished.jsonl"])
def test_a_manifest_and_an_unfinished_run(release, name):
    results = gb.run(name, jobs=1)
    assert holds(results.manifest["scenarios"], content("manifest.json")["scenarios"])
    f1 = results.scores.query("metric == 'f1'")
    assert f1.groupby("algorithm")["value"].count().to_dict() == {"no-zupt": 4, "shank-gyro": 4}


def test_an_unfinished_run_can_be_resumed(release):
    with pytest.raises(SystemExit) as ending:
        main(["run", "--resume", "--out", ".", "--jobs", "1"])
    assert ending.value.code == 0
    assert pd.read_csv("scores.csv").query("metric == 'f1'")["value"].count() == 8


def test_a_model(release):
    [found] = gb.analyze("trial", algorithm="fog-adaptive", params={"model": "model.json"})
    expected = content("readings.json")["fog_score"]
    assert np.ptp(expected) > 0.2
    np.testing.assert_allclose(found.estimate.fog_score.value, expected, atol=1e-6)


def test_a_calibration(release):
    params = {"saved": "calibration.json"}
    algorithm = gb.make_algorithm("magnitude-calibrated", **params)
    assert holds(algorithm.saved.model_dump(mode="json"), content("calibration.json"))
    [found] = gb.analyze("trial", algorithm=algorithm)
    assert found.estimate.distance_m == pytest.approx(content("readings.json")["distance_m"])


def test_a_population(release):
    if not Path("population.json").exists():
        pytest.skip("this release wrote no populations")
    population = read_population(Path("population.json").resolve())
    assert holds(json.loads(population.to_json()), content("population.json"))
    trial = gb.simulate_trial(gb.Walker(population="population.json"))
    assert len(trial.truth.steps) > 50
