from dataclasses import replace

import numpy as np
import pytest

from gaitbench import run
from gaitbench.algorithms.adaptive.fog.algorithm import FogAdaptive
from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.fog_app.fog_adaboost import FogAdaboost
from gaitbench.bench.scenario import Scenario
from gaitbench.cli import main
from gaitbench.formats.stored.trial_folder import write_trial
from gaitbench.model import Episode, InputError, NotApplicable, Stream, Subject, Trial, Truth
from gaitbench.score.metrics import score_estimate
from gaitbench.studies.training.examples import UNLABELLED, examples_in
from gaitbench.studies.training.study import train
from training_cohort import FIRST_PERSON, freezing_trials


def mean(results, metric, algorithm=None):
    rows = results.summary[results.summary["metric"] == metric]
    return rows[rows["algorithm"] == algorithm]["mean"].item() if algorithm else rows["mean"].item()


def noise(person, episodes, *, duration_s=60):
    acc = np.random.default_rng(person).normal([0, 0, 9.81], size=(64 * duration_s, 3))
    return Trial(
        name=f"t{person}",
        subject=Subject(id=str(person)),
        streams={"thigh_left": Stream(time_s=np.arange(len(acc)) / 64, acc_mps2=acc)},
        truth=Truth(episodes=tuple(episodes)),
    )


@pytest.fixture(scope="module")
def freezers():
    return [trial for trial in freezing_trials(4) if trial.subject.cohort == "freezing"]


def test_no_scenario_can_score_a_training_person(freezers):
    assert freezers[0].subject.id == f"sim-1-{FIRST_PERSON + 1}"
    with pytest.raises(InputError, match="repeats"):
        Scenario.from_dict({"repeats": FIRST_PERSON + 1})


def test_a_window_is_frozen_if_two_fifths_of_it_are():
    window_s = 50 / 64
    spans = [(0, 0.35, "fog"), (1, 1.45, "fog"), (0, 3, "scored")]
    trial = noise(0, [Episode(a * window_s, b * window_s, label) for a, b, label in spans])
    [examples] = examples_in(trial, FogAdaboost())
    assert examples.labels[:4].tolist() == [0, 1, 0, UNLABELLED]


@pytest.mark.parametrize("split", ["subject", "window"])
def test_noise_is_learned_by_heart_but_held_out_scores_are_chance(tmp_path, split):
    trials = [noise(n, [Episode(s, s + 5, "fog") for s in range(0, 60, 10)]) for n in range(3)]
    done = train(*trials, algorithm="fog-adaboost", split=split, folds=3)
    assert mean(done.held_out, "fog_auroc") == pytest.approx(0.5, abs=0.12)
    done.save(tmp_path / "m.json")
    found = apply(FogAdaboost(model=str(tmp_path / "m.json")), trials[0].recording).estimate
    assert score_estimate(found, trials[0].truth)["fog_auroc"].value > 0.9


def test_a_model_serves_only_the_places_it_was_trained_at(freezers, tmp_path):
    done = train(*freezers, algorithm="fog-adaptive", site="ankle")
    assert mean(done.held_out, "fog_auroc") > 0.8
    done.save(tmp_path / "m.json")
    with pytest.raises(NotApplicable, match="model for ankle, but not for waist"):
        apply(FogAdaptive(model=str(tmp_path / "m.json")), freezers[0].recording, site="waist")


def test_personalising_follows_the_wearers_own_labels(freezers, tmp_path):
    trial = freezers[0]
    # This wearer calls only the second half of each freeze a freeze.
    halves = [replace(e, start_s=(e.start_s + e.end_s) / 2) for e in trial.truth.labelled("fog")]
    trial = replace(trial, truth=Truth(episodes=(*halves, *trial.truth.labelled("walking"))))
    done = train(trial, algorithm="fog-adaptive", site="ankle", personalise=True)
    assert "one person only" in done.warnings[0]
    assert set(done.model.places) == {"ankle", "thigh", "waist"}
    done.save(path := tmp_path / "mine.json")
    before, after = (
        score_estimate(apply(FogAdaptive(model=m), trial.recording).estimate, trial.truth)
        for m in (None, str(path))
    )
    assert after["fog_specificity"].value > before["fog_specificity"].value


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"algorithm": "freeze-index"}, "no model of its own"),
        ({"split": "subjekt"}, "Did you mean 'subject'"),
        ({"folds": 1}, "2 or more"),
        ({"folds": 4}, "Cannot split 3"),
        ({"site": "hand"}, "No trial can be used"),
    ],
)
def test_bad_requests_are_refused(freezers, options, complaint):
    with pytest.raises(InputError, match=complaint):
        train(*freezers, **{"algorithm": "fog-adaptive", **options})


def test_training_needs_a_freeze():
    with pytest.raises(InputError, match="needs freezes and time without"):
        train(noise(0, [Episode(0, 60, "walking")]), algorithm="fog-adaptive")


def test_the_command_trains_a_model_that_analyze_takes(freezers, tmp_path, capsys):
    for trial in freezers:
        write_trial(trial, tmp_path / "trials" / trial.name)
    (notes := tmp_path / "notes.json").write_text("{}")
    trials, model = str(tmp_path / "trials"), tmp_path / "m.json"

    def status(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([*arguments, trials, "-a", "fog-adaptive"])
        return stopped.value.code

    assert (status("train", "--out", str(notes)), notes.read_text()) == (2, "{}")
    assert status("train", "--out", str(model)) == 0
    printed = capsys.readouterr().out
    assert "held out by subject, 3 folds" in printed
    assert "Freezing: confusion" in printed
    assert status("analyze", "-p", f"model={model}") == 0
    assert "frozen s" in capsys.readouterr().out


def test_freezing_on_real_people(shared):
    daphnet, stanford = (shared / "recordings" / name for name in ("daphnet", "stanford_fog"))
    for folder, least_auroc in ((daphnet, 0.89), (stanford, 0.75)):
        results = run(folder, algorithms=["fog-adaptive", "freeze-index"], jobs=1)
        assert mean(results, "fog_auroc", "fog-adaptive") > least_auroc
        ours, index = (
            mean(results, "fog_balanced_accuracy", a) for a in ("fog-adaptive", "freeze-index")
        )
        assert ours > index + 0.02
    held_out = train(daphnet, algorithm="fog-adaptive", site="ankle").held_out
    assert mean(held_out, "fog_balanced_accuracy") > 0.845


def test_activities_on_real_people(shared):
    results = run(shared / "recordings" / "wisdm2019", algorithms=["activity-xgboost"], jobs=1)
    assert mean(results, "activity_f1") > 0.75
