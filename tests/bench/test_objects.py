"""The calls that one makes from a notebook."""

import importlib.util
import os
import pickle
import sys
import threading
from functools import partial

import numpy as np
import pydantic
import pytest

import gaitbench as gb

WALKS = {"repeats": 2, "route": {"duration_s": 12}, "sensors": {"sites": ["waist"]}}


@pytest.fixture(scope="module")
def trial():
    return gb.simulate_trial(None, gb.Route(duration_s=12), gb.Sensors(sites=["waist"]))


def metronome(recording, every_s=0.55):
    return np.arange(3.5, 9, every_s)


def counts(results):
    rows = results.scores.query("metric == 'step_count_error'")
    return rows.groupby("algorithm", sort=False)["estimated"].mean().to_dict()


@pytest.mark.parametrize("jobs", [1, 2])
def test_any_object_is_an_algorithm(jobs):
    count = 3

    class Plain:
        def estimate(self, recording):
            return np.arange(4.0)

    class Typed(gb.Algorithm):
        placements = (gb.Placement("waist", ("acc",)),)
        outputs = ("step_count",)
        count: int = 1

        def estimate(self, recording):
            return gb.Estimate(step_count=self.count)

    algorithms = [metronome, partial(metronome, every_s=1), lambda _: np.arange(count)]
    algorithms += [Plain, Plain(), Typed, Typed(count=7)]
    assert counts(gb.run(WALKS, algorithms=algorithms, jobs=jobs)) == {
        **{"metronome": 10, "metronome_2": 6, "lambda": 3},
        **{"Plain": 4, "Plain_2": 4, "Typed": 1, "Typed_2": 7},
    }


def test_a_dictionary_names_them_and_a_built_in_object_keeps_its_parameters(trial):
    algorithms = {"long": gb.make_algorithm("weinberg", k=0.8), "usual": "weinberg", "m": metronome}
    scores = gb.run([trial, trial], algorithms=algorithms).scores
    distances = scores.query("metric == 'distance_error_pct'").set_index(["trial", "algorithm"])
    long_m, usual_m = distances.loc["p000_2", "estimated"][["long", "usual"]]
    assert long_m / usual_m == pytest.approx(0.8 / 0.4027, rel=1e-3)


def test_an_object_that_cannot_be_sent_stays_or_is_refused():
    lock = threading.Lock()

    def guarded(recording):
        with lock:
            return [4.0]

    assert counts(gb.run(WALKS | {"repeats": 16}, algorithms=guarded)) == {"guarded": 1}
    with pytest.raises(gb.InputError, match="guarded cannot go to another process"):
        gb.run(WALKS, algorithms=guarded, jobs=2)


def test_a_run_of_objects_is_saved_but_says_that_it_cannot_be_repeated(trial, tmp_path):
    gb.run(trial, algorithms=metronome, journal_in=tmp_path)
    with pytest.raises(gb.InputError, match="'metronome' was an object"):
        gb.run(tmp_path / "unfinished.jsonl")
    with pytest.raises(gb.InputError, match="Cannot resume"):
        gb.run(trial, algorithms=metronome, journal_in=tmp_path, resume=True)


def test_every_study_takes_objects(trial, tmp_path):
    assert gb.plot_trial(trial, algorithms=[metronome])._repr_png_().startswith(b"\x89PNG")
    [analysis] = gb.analyze([trial], algorithm=metronome, params={"every_s": 1})
    assert analysis.estimate.step_count == 6
    [same] = gb.compare_algorithms(metronome, lambda r: metronome(r), trial)
    assert (same.matched_steps, same.differences) == (10, [])
    gate = partial(gb.check_accuracy, [trial], baseline=tmp_path / "baseline.json")
    gate(algorithms={"mine": gb.make_algorithm("waist-adaptive")}, update=True)
    assert not gate(algorithms={"mine": metronome}).passed
    assert gb.find_limit(lambda _: [], "tilt", scenario=trial).fails_at == 0


def test_a_parameter_is_an_axis_and_each_trial_is_simulated_once(simulated, monkeypatch):
    monkeypatch.setenv("GAITBENCH_CACHE", "off")
    ran = []
    grid = {"algorithms.metronome.params.every_s": [1, 0.5], "sensors.gyroscope": [True, False]}
    results = gb.run(WALKS | {"grid": grid}, algorithms=[metronome, lambda r: ran.append(r) or [1]])
    assert (len(simulated), len(ran)) == (4, 4)
    rows = results.scores.query("metric == 'step_count_error' and algorithm == 'metronome'")
    assert rows.groupby("algorithms.metronome.params.every_s")["estimated"].mean().to_dict() == {
        1: 6,
        0.5: 11,
    }
    assert [rows[axis].dtype.kind for axis in grid] == ["f", "b"]
    assert list(results.summary.columns[1:4]) == ["cell", *grid]
    assert results.summary.query("cell == 'all'")[list(grid)].isna().all(axis=None)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: gb.run(42), "int is not a trial"),
        (lambda: gb.run([]), "list of trials is empty"),
        (lambda: gb.run(WALKS, algorithms=[42]), "42 is not an algorithm"),
        (lambda: gb.run(WALKS, algorithms=[lambda: 1]), "must take a recording"),
        (lambda: gb.run(WALKS | {"grid": {"algorithms.wienberg.params.k": [1]}}), "'weinberg'"),
        (lambda: gb.run(WALKS | {"grid": {"algorithms.weinberg.params.q": [1]}}), "no such key"),
        (lambda: gb.Route(duration_s=-1), "duration_s"),
        (lambda: gb.Sensors(sites=["wasit"]), "Did you mean 'waist'"),
        (lambda: gb.simulate_trial("healthy"), "Walker"),
        (lambda: gb.simulate_trial(person=-1), "person"),
    ],
)
def test_bad_input_raises_input_error(call, complaint):
    with pytest.raises(gb.InputError, match=complaint):
        call()


def test_a_bad_setting_is_still_pydantics_error():
    with pytest.raises(pydantic.ValidationError, match="'x' is not known") as caught:
        gb.Walker(preset="x")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert isinstance(error, gb.InputError)
        assert error.errors()[0]["loc"] == ("preset",)


def test_frames(trial):
    steps, stream = trial.truth.steps, trial.streams["waist"]
    assert list(steps.to_frame()) == list(steps.columns)
    assert "announced_s" in steps.replace(announced_s=1).to_frame()
    assert stream.to_frame()["gyr_y"].tolist() == stream.gyr_radps[:, 1].tolist()
    assert gb.Estimate(steps=steps).to_frame().attrs == {"step_count": len(steps)}
    assert gb.Estimate(episodes=(gb.Episode(1, 2, "fog"),)).to_frame()["end_s"].tolist() == [2]
    assert gb.Estimate(distance_m=3).to_frame().to_dict("records") == [{"distance_m": 3}]


def test_in_jupyter_names_stay_text(trial):
    named = gb.Trial(**vars(trial) | {"name": "<b>"})
    assert "&lt;b&gt;" in named._repr_html_()
    assert "1200 samples" in named._repr_html_()
    assert "&lt;i&gt;" in gb.run(trial, algorithms={"<i>": metronome})._repr_html_()


def test_a_dictionarys_trials_and_a_generators_values(trial):
    grid = {"algorithms.metronome.params.every_s": (every_s for every_s in (0.5, 1.0))}
    assert len(gb.Scenario.from_dict(WALKS | {"grid": grid}).cells) == 2
    assert counts(gb.run({"a": trial}.values(), algorithms=metronome)) == {"metronome": 10}


def test_a_trend_of_trials_by_a_function(trial):
    def measured(recording):
        return gb.Steps(np.arange(3, 11, 0.5), step_length_m=np.full(16, 0.6))

    with pytest.raises(gb.InputError, match="Add more walks"):
        gb.trend([trial, trial], algorithm=measured)


def test_a_function_whose_module_no_worker_can_import_is_sent_whole(tmp_path, monkeypatch):
    (file := tmp_path / "mine.py").write_text("COUNT = 4\ndef detect(_): return [*range(COUNT)]")
    spec = importlib.util.spec_from_file_location("loaded_by_path", file)
    monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    assert counts(gb.run(WALKS, algorithms=[module.detect], jobs=2)) == {"detect": 4}


def test_workers_see_the_environment_as_it_is_at_each_run(monkeypatch):
    def by_setting(_):
        return np.arange(float(os.environ.get("STEPS_WANTED", 1)))

    for wanted in (3, 5):
        monkeypatch.setenv("STEPS_WANTED", str(wanted))
        assert counts(gb.run(WALKS, algorithms=[by_setting], jobs=2)) == {"by_setting": wanted}
    monkeypatch.delenv("STEPS_WANTED")
    assert counts(gb.run(WALKS, algorithms=[by_setting], jobs=2)) == {"by_setting": 1}
