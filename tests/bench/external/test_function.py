import json
import uuid

import pytest

from gaitbench import InputError, Route, Scenario, Sensors, list_algorithms, run, simulate_trial
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status, attempt
from gaitbench.bench.choosing import choose_algorithms

CODE = """
import time
from gaitbench import Algorithm, Estimate, Placement, Steps

def times(recording, *, count=2):
    "Steps a second apart."
    return [3.0 + step for step in range(count)]

def table(recording):
    return Steps([3, 4], step_length_m=0.7)

def data(recording):
    return {"steps": [{"heel_strike_s": 3}, {"heel_strike_s": 4, "side": "left"}]}

class Plain:
    sites = ["waist"]
    def __init__(self, count=2):
        self.count = count
    def estimate(self, recording):
        return Estimate(step_count=self.count)

class Stuck(Algorithm):
    placements, outputs = (Placement("waist", ("acc",)),), ("step_count",)
    def estimate(self, recording):
        return stuck(recording)

def stuck(recording):
    while True:
        try:
            time.sleep(600)
        except Exception:
            pass

def nothing(recording): pass
def nan(recording): return [float("nan")]
def words(recording): return ["left", "right"]
def single(recording): return recording.stream.time_s[:1]
def freezes(recording): return {"episodes": [{"start_s": 4, "end_s": 5, "label": "fog"}]}
def samples(recording): return [300, 400]
"""


@pytest.fixture(scope="module")
def trial():
    sensors = Sensors(sites=("waist", "shank_left", "shank_right", "thigh_left"))
    return simulate_trial(route=Route(duration_s=10), sensors=sensors)


@pytest.fixture
def build(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    return lambda name, **keys: AlgorithmSpec(
        use=f"mine.py:{name}", folder=str(tmp_path), **keys
    ).build("mine")


@pytest.mark.parametrize("name", ["times", "table", "data", "Plain"])
def test_every_form_of_code_and_of_result_is_understood(build, trial, name):
    assert attempt(build(name), trial.recording).outcome.estimate.step_count == 2


@pytest.mark.parametrize("name", ["times", "Plain"])
def test_params_arrive_and_a_typo_is_caught(build, trial, name):
    assert (
        attempt(build(name, params={"count": 5}), trial.recording).outcome.estimate.step_count == 5
    )
    with pytest.raises(InputError, match=r"params.cuont: no such key. Did you mean 'count'"):
        build(name, params={"cuont": 5})


@pytest.mark.parametrize(
    ("sites", "sides", "steps"),
    [
        (["shank_left"], ("left",), 2),
        (["shank"], ("left", "right"), 4),
        (["shank_left", "shank_right"], ("left", "right"), 2),
        (["shank_left", "thigh_left"], ("left",), 2),
        (["shank_left", "waist"], ("left", "right"), 2),
    ],
)
def test_sites_decide_the_legs_that_it_answers_for(build, trial, sites, sides, steps):
    outcome = attempt(build("times", sites=sites), trial.recording).outcome
    assert (outcome.sides, outcome.estimate.step_count) == (sides, steps)


def test_it_is_skipped_without_its_sensors(build, trial):
    assert (
        attempt(build("times", sites=["waist", "hand"]), trial.recording).reason_if(Status.SKIPPED)
        == "needs waist and hand"
    )


def test_it_is_scored_on_what_it_returns_or_declares(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    tables = {name: {"use": f"mine.py:{name}"} for name in ("table", "times", "freezes")}
    tables["declared"] = {"use": "mine.py:times", "outputs": ["step_length"]}
    entries = {"repeats": 1, "route": {"duration_s": 12}, "sensors": {"sites": ["waist"]}}
    scores = run(Scenario.from_dict(entries | {"algorithms": tables}, folder=tmp_path)).scores
    metrics = scores.groupby("algorithm")["metric"].agg(set)

    assert "step_length_mae_m" in metrics["table"] - metrics["times"]
    assert "fog_specificity" in metrics["freezes"] - metrics["times"]
    assert "step_length_coverage" in metrics["declared"]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("nothing", "it returned NoneType"),
        ("nan", "finite times"),
        ("words", "bad estimate"),
        ("single", "To choose one, add @waist"),
        ("stuck", "timed out after 0.2 s"),
        ("Stuck", "timed out after 0.2 s"),
    ],
)
def test_misbehaviour_is_a_failure_with_its_reason(build, trial, name, reason):
    timeout_s = 0.2 if "timed out" in reason else None
    assert reason in attempt(build(name, timeout_s=timeout_s), trial.recording).reason_if(
        Status.FAILED
    )


def test_sample_numbers_in_place_of_times_earn_a_warning(build, trial):
    [warning] = attempt(build("samples"), trial.recording).outcome.estimate.warnings
    assert "give seconds" in warning


def test_a_manifest_finds_the_code_from_any_folder(build, tmp_path, monkeypatch):
    scenario = "repeats = 2\n[route]\nduration_s = 8\n[algorithms.mine]\nuse = 'mine.py:times'"
    (tmp_path / "walks.toml").write_text(scenario)
    monkeypatch.chdir(tmp_path)
    first = run("walks.toml", jobs=1)
    (tmp_path / "manifest.json").write_text(json.dumps(first.manifest))
    monkeypatch.chdir(tmp_path.parent)
    assert run(tmp_path / "manifest.json", jobs=1).scores.equals(first.scores)


def test_a_plug_in_is_listed_and_runs_by_name(trial, tmp_path, monkeypatch):
    module = f"plug_{uuid.uuid4().hex}"
    (tmp_path / f"{module}.py").write_text(CODE)
    (about := tmp_path / "plug-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: plug\nVersion: 1\n")
    points = f"[gaitbench.algorithms]\nplain = {module}:Plain\nbroken = {module}:gone\n"
    (about / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    listed = {entry["name"]: entry for entry in list_algorithms()}
    assert listed["plain"]["sites"] == ["waist"]
    assert "Cannot import" in listed["broken"]["description"]
    algorithm = choose_algorithms({}, ["plain"])["plain"].build("plain")
    assert attempt(algorithm, trial.recording).outcome.sites == ("waist",)


@pytest.mark.parametrize(
    ("name", "keys", "said"),
    [
        ("absent", {}, "Cannot import 'mine.py:absent'"),
        ("time", {}, "not an algorithm"),
        ("Stuck", {"sites": ["waist"]}, "declares its own"),
    ],
)
def test_what_cannot_be_run_is_explained(build, name, keys, said):
    with pytest.raises(InputError, match=said):
        build(name, **keys)
