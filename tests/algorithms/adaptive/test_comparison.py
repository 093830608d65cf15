import json
from collections import defaultdict

import pandas as pd
import pytest

from adaptive import training, trees
from adaptive.studies import FOLDERS, sets_at, study_of
from compare_methods import step_tables
from gaitbench.model import inside
from gaitbench.model.trial import person_key
from gaitbench.simulate import Route, Sensors, habits, simulate_trial

OURS = "waist-adaptive"


def rows(group, algorithm, weight=1, trial="a", **values):
    about = {"place": "waist", "group": group, "subject": trial, "trial": trial}
    about["algorithm"] = algorithm
    return [about | {"metric": m, "value": v, "weight": weight} for m, v in values.items()]


def tables(*scores):
    found = step_tables(pd.DataFrame([row for own in scores for row in own]))
    return {
        table.title.partition(":")[0]: [row[1:2] + row[3:] for row in table.rows] for table in found
    }


def test_the_best_peer_is_chosen_for_each_job_and_trials_are_pooled_by_weight():
    found = tables(
        rows("walks", OURS, 3, f1=1.0, step_count_abs_error_pct=1, heel_strike_mae_ms=10),
        rows("walks", OURS, 1, f1=0.6, step_count_abs_error_pct=5, heel_strike_mae_ms=50),
        rows("walks", "keen", f1=0.95, step_count_abs_error_pct=9, heel_strike_mae_ms=40),
        rows("walks", "exact", f1=0.8, step_count_abs_error_pct=20, heel_strike_mae_ms=15),
    )
    assert found["Finding steps"] == [["walks", "0.900", "0.950", "keen"]]
    assert found["Timing heel strikes"] == [["walks", "20.0", "15.0", "exact"]]


def test_a_peer_that_finds_hardly_any_steps_wins_nothing_by_that():
    found = tables(
        rows("walks", OURS, step_count_abs_error_pct=1, heel_strike_mae_ms=20),
        rows("walks", "fair", step_count_abs_error_pct=9, heel_strike_mae_ms=40),
        rows("walks", "idle", step_count_abs_error_pct=99, heel_strike_mae_ms=1),
        *(
            rows("rest", name, false_steps_per_min=rate)
            for name, rate in ((OURS, 1), ("fair", 4), ("idle", 0))
        ),
    )
    assert found["Timing heel strikes"] == [["walks", "20.0", "40.0", "fair"]]
    assert found["Not counting other movement"] == [["rest", "1.0", "4.0", "fair"]]


def test_a_peer_is_not_charged_for_the_lengths_that_we_withheld():
    counted = {"step_count_abs_error_pct": 1, "stride_length_coverage": 1}
    found = tables(
        rows("walks", OURS, stride_length_mae_m=0.2, **counted),
        rows("walks", OURS, trial="hard", **counted | {"stride_length_coverage": 0}),
        rows("walks", "bold", stride_length_mae_m=0.1, **counted),
        rows("walks", "bold", trial="hard", stride_length_mae_m=0.7, **counted),
    )
    assert found["Stride length"] == [["walks", "0.200 (on 50%)", "0.100", "bold"]]


def test_every_study_that_alone_shows_a_movement_is_known_to_be_copied(real_trials):
    names = {name for own in FOLDERS.values() for name in own}
    studies = {person_key(t.subject.id): study_of(n) for n in names for t in real_trials(n)}
    sources = defaultdict(set)
    for performance in json.loads(habits.SHIPPED.read_bytes())["performances"]:
        sources[performance["movement"]].add(studies[performance["key"]])
    alone = {study for own in sources.values() if len(own) == 1 for study in own}
    assert alone == set(training.COPIED_IN)


def test_without_the_only_study_of_cycling_the_simulated_cyclists_go_too():
    script = [{"do": "walk", "duration_s": 10}, {"do": "cycle", "duration_s": 15}]
    trial = simulate_trial(None, Route(script=script), Sensors(sites=["wrist_right"]))
    [cycling] = trial.truth.labelled("cycling")

    def known_while_cycling(study):
        [own] = training.without_study(trees.examples(trial), study, people=())
        assert (own.labels == 1).sum() > 10
        return (own.labels[inside(own.candidates.time_s, [cycling])] != trees.UNKNOWN).sum()

    assert known_while_cycling("dsads") == 0 < known_while_cycling("selfback")


@pytest.mark.parametrize("place", FOLDERS)
def test_leaving_a_study_out_leaves_its_people_out_of_every_data_set(place, real_trials):
    sets = sets_at(place, real_trials)
    studies = set(map(study_of, sets))
    for study in studies:
        own, others = (training.people_of(sets, s) for s in ([study], studies - {study}))
        assert own
        assert not own & others
