from importlib.util import find_spec

import numpy as np
import pytest

from gaitbench import InputError, Scenario, check_algorithm, run
from gaitbench.algorithms import names
from gaitbench.algorithms.peers.skdh import _at_their_ends
from gaitbench.bench.choosing import choose_algorithms


@pytest.fixture(params=names.PEERS)
def peer(request):
    if not find_spec(request.param):
        pytest.skip(f"needs the {request.param} extra; 'tox -e peers' installs it")
    return request.param


def pooled(results, *metrics):
    summary = results.scores.dropna(subset="value").groupby("metric")
    return [
        np.average(rows["value"], weights=rows["weight"])
        for rows in map(summary.get_group, metrics)
    ]


def test_peers_run_only_by_name_and_say_what_to_install(monkeypatch):
    assert not choose_algorithms({}, []).keys() & names.PEERS.keys()
    monkeypatch.setattr(names, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[skdh\] extra"):
        choose_algorithms({}, ["skdh"])


def test_a_length_moves_to_the_contact_that_ends_it_if_that_was_reported():
    moved_m = _at_their_ends(np.array([1, 1.5, 3, 3.5]), np.full(4, 0.5), np.array([1.0, 2, 3, 4]))
    np.testing.assert_array_equal(moved_m, [np.nan, 1, np.nan, 3])


def test_a_peer_follows_a_simulated_walk(peer):
    scenario = Scenario.from_dict(
        {"repeats": 3, "sensors": {"sites": ["waist", "foot_left"]}, "route": {"duration_s": 30}}
    )
    recall, error_m = pooled(
        run(scenario, algorithms=[peer], jobs=1), "recall", "stride_length_mae_m"
    )
    assert recall > 0.8
    assert error_m < 0.35


def test_a_peer_conforms(peer):
    assert check_algorithm(peer).keys() <= {"standing"}


DIRECT = {  # parameters, data sets, and the figures of a script that calls the peer itself
    "mobgap": ({"walks": "all", "lengths": "raw"}, ("ipol", "mobilised"), (0.980, 51, 0.161)),
    "skdh": ({"walks": "all"}, ("ipol", "mobilised"), (0.901, 41, 0.116)),
    "gaitmap": ({}, ("gaitmap",), (0.95, 44, 0.038)),
}


def test_a_peer_scores_as_it_does_when_called_directly(peer, shared):
    params, names, direct = DIRECT[peer]
    entries = {"repeats": 1, "route": {"duration_s": 6}, "algorithms": {peer: {"params": params}}}
    folders = (shared / "recordings" / name for name in names)
    results = run(Scenario.from_dict(entries), *folders, jobs=1)
    found = pooled(results, "f1", "heel_strike_mae_ms", "stride_length_mae_m")
    assert found == pytest.approx(direct, rel=0.015)
