import json

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from gaitbench import Episode, Estimate, InputError, Steps
from gaitbench.formats.stored.estimate_json import estimate_from_json, estimate_to_json
from gaitbench.model.estimate import TOTALS


def test_an_estimate_survives_the_trip():
    steps = Steps([1, 2], side=["left", ""], toe_off_s=[1.6, float("nan")], step_length_m=0.7)
    estimate = Estimate(
        steps=steps, distance_m=1.4, episodes=(Episode(0, 1, "fog"),), details={"k": 1}
    )
    data = json.loads(json.dumps(estimate_to_json(estimate)))
    assert estimate_to_json(estimate_from_json({"trial": "t", "error": None, **data})) == data


def test_a_freezing_score_survives_the_trip():
    spans = [{"start_s": 0.0, "end_s": 0.5, "value": 2.5}]
    assert estimate_to_json(estimate_from_json({"fog_score": spans}))["fog_score"] == spans


def test_no_steps_found_differs_from_none_estimated():
    assert estimate_from_json({"steps": []}).step_count == 0
    assert estimate_from_json({"steps": None}).step_count is None


def test_a_mistyped_key_beside_good_ones_is_a_warning():
    [warning] = estimate_from_json({"steps": [{"heel_strike_s": 1, "toe_off": 2}]}).warnings
    assert "Did you mean 'toe_off_s'" in warning


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ({"stepps": []}, "Did you mean 'steps'"),
        ({"steps": 12}, "Give a list"),
        ({"steps": [{"heel_strike_s": 1}, {}]}, "heel_strike_s of step 2 is missing"),
        ({"steps": [{"heel_strike_s": "1"}]}, "Give a finite number"),
        ({"steps": [{"heel_strike_s": 1, "side": "L"}]}, "not a side"),
        ({"step_count": True}, "step_count is True"),
        ({"distance_m": -1}, "below zero"),
        ({"episodes": [{"start_s": 2, "end_s": 1, "label": "fog"}]}, "a later end"),
        ({"error": "no sensor"}, "no sensor"),
    ],
)
def test_a_bad_estimate_is_explained(data, said):
    with pytest.raises(InputError, match=said):
        estimate_from_json(data)


KEYS = st.sampled_from(
    [*estimate_to_json(Estimate()), *Steps().columns, "start_s", "end_s", "label"]
)
DATA = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["left", "fog"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=60)
@given(st.dictionaries(KEYS, DATA, max_size=2))
def test_any_json_is_refused_or_can_be_written_back(data):
    try:
        estimate = estimate_from_json(data)
    except InputError:
        reject()  # Hypothesis fails the test if nearly everything is refused
    assert json.loads(json.dumps(estimate_to_json(estimate), allow_nan=False)).keys() >= {"steps"}


TIMES_S = st.integers(0, 10**6).map(lambda ms: ms / 1000)
STEP = st.fixed_dictionaries(
    {"heel_strike_s": TIMES_S},
    optional={"side": st.sampled_from(["left", "right", None]), "step_length_m": TIMES_S},
)


@settings(max_examples=30)
@given(st.lists(STEP, max_size=3), st.dictionaries(st.sampled_from(TOTALS), TIMES_S))
def test_any_valid_json_is_accepted_and_keeps_its_values(steps, totals):
    written = estimate_to_json(estimate_from_json({"steps": steps, **totals}))
    assert written.items() >= totals.items()
    in_order = sorted(steps, key=lambda step: step["heel_strike_s"])
    for given_step, written_step in zip(in_order, written["steps"], strict=True):
        assert written_step.items() >= given_step.items()


def test_a_command_may_say_when_it_announced_each_event():
    steps = [{"heel_strike_s": 2, "announced_s": 2.25}, {"heel_strike_s": 1}]
    freeze = {"start_s": 3, "end_s": 6, "label": "fog", "announced_s": 4}
    found = estimate_from_json({"steps": steps, "episodes": [freeze]})
    assert (found.steps.announced_s[1], found.episodes[0].announced_s) == (2.25, 4)
    assert not found.warnings
    with pytest.raises(InputError, match=r"step 1 is 0\.25, before the event"):
        estimate_from_json({"steps": [{"heel_strike_s": 2, "announced_s": 0.25}]})
    with pytest.raises(InputError, match=r"episode 1 is 1\.0, before the event"):
        estimate_from_json({"episodes": [freeze | {"announced_s": 1}]})
