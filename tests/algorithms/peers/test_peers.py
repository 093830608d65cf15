from importlib.util import find_spec

import numpy as np
import pytest

from gaitbench import (
    InputError,
    Route,
    Scenario,
    Sensors,
    check_algorithm,
    make_algorithm,
    run,
    simulate_trial,
)
from gaitbench.algorithms import names
from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.peers.skdh import _at_their_ends
from gaitbench.bench.choosing import choose_algorithms
from gaitbench.score.metrics import score_estimate


@pytest.fixture(params=names.PEERS)
def peer(request):
    if not find_spec(request.param):
        pytest.skip(f"needs the {request.param} extra; 'tox -e peers' installs it")
    return request.param


def pooled(algorithm, trials, *metrics):
    """In this process, since each worker of a run would import and compile the peer again."""
    scores = []
    for trial in trials:
        found = apply(algorithm, trial.recording)
        scores.append(
            score_estimate(found.estimate, trial.truth, sides=found.sides, by_leg=found.by_leg)
        )
    known = [[own[m] for own in scores if own[m].value is not None] for m in metrics]
    return [np.average([s.value for s in own], weights=[s.weight for s in own]) for own in known]


def test_peers_run_only_by_name_and_say_what_to_install(monkeypatch):
    assert not choose_algorithms({}, []).keys() & names.PEERS.keys()
    monkeypatch.setattr(names, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "gaitbench\[skdh\]"'):
        choose_algorithms({}, ["skdh"])


def test_a_length_moves_to_the_contact_that_ends_it_if_that_was_reported():
    moved_m = _at_their_ends(np.array([1, 1.5, 3, 3.5]), np.full(4, 0.5), np.array([1.0, 2, 3, 4]))
    np.testing.assert_array_equal(moved_m, [np.nan, 1, np.nan, 3])


def test_a_peer_follows_a_simulated_walk(peer):
    route, sensors = Route(duration_s=30), Sensors(sites=("waist", "foot_left"))
    trials = [simulate_trial(route=route, sensors=sensors, seed=seed) for seed in range(3)]
    recall, error_m = pooled(make_algorithm(peer), trials, "recall", "stride_length_mae_m")
    assert recall > 0.8
    assert error_m < 0.35


def test_a_run_takes_a_peer_by_name():
    pytest.importorskip("skdh", reason="needs the skdh extra; 'tox -e peers' installs it")
    scenario = Scenario.from_dict({"repeats": 1, "route": {"duration_s": 30}})
    scores = run(scenario, algorithms=["skdh"], jobs=1).scores
    assert scores.loc[scores["metric"] == "recall", "value"].min() > 0.8


def test_a_peer_conforms(peer):
    assert check_algorithm(peer).keys() <= {"standing"}


DIRECT = {  # parameters, data sets, and the figures of a script that calls the peer itself
    "mobgap": ({"walks": "all", "lengths": "raw"}, ("ipol", "mobilised"), (0.980, 51, 0.167)),
    "skdh": ({"walks": "all"}, ("ipol", "mobilised"), (0.901, 41, 0.116)),
    "gaitmap": ({}, ("gaitmap",), (0.95, 44, 0.038)),
}


def test_a_peer_scores_as_it_does_when_called_directly(peer, real_trials):
    params, names, direct = DIRECT[peer]
    metrics = ("f1", "heel_strike_mae_ms", "stride_length_mae_m")
    found = pooled(make_algorithm(peer, **params), real_trials(*names), *metrics)
    assert found == pytest.approx(direct, rel=0.015)
