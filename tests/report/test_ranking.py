"""The ranking and the limits cannot be gamed, and compare like with like."""

import sys
from dataclasses import replace
from functools import cache
from types import ModuleType

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gaitbench as gb
from gaitbench.algorithms.apply import apply
from gaitbench.bench import dispatch
from gaitbench.report.advice import advise
from gaitbench.report.leaderboard import differences_table, leaderboard_text, leaderboards
from gaitbench.studies.gate.findings import broken_limits
from gaitbench.studies.gate.measure import Measurement

WALKS = {
    "repeats": 3,
    "route": {"duration_s": 12},
    "sensors": {"sites": ["waist"]},
    "grid": {"walker.preset": ["healthy", "shuffling"]},
}
CODE = ModuleType("ranked_code")


@pytest.fixture(scope="module", autouse=True)
def in_this_process():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, CODE.__name__, CODE)
        patch.setattr(dispatch, "_needs_isolation", lambda specs: False)
        yield


def scenario(entries, built_in=(), **functions):
    vars(CODE).update(functions)
    tables = {name: {"use": f"{CODE.__name__}:{name}"} for name in functions}
    return gb.Scenario.from_dict(entries | {"algorithms": tables | {name: {} for name in built_in}})


def measured(found):
    return Measurement(found, gb.run(found, jobs=1, every_placement=False))


def rankings(results):
    return {ranking.title: ranking for ranking in leaderboards(results)[0].rankings}


def like(name, change=lambda found: found, **declarations):
    algorithm = gb.make_algorithm(name)

    def function(recording):
        return change(apply(algorithm, recording).estimate)

    vars(function).update(declarations)
    return function


EVASIONS = {
    "crash": lambda: 1 / 0,
    "decline": lambda: (_ for _ in ()).throw(gb.NotApplicable("too hard")),
    "no estimate": gb.Estimate,
    "no steps": lambda: gb.Estimate(steps=gb.Steps(), distance_m=0),
}
LIMITS = [
    *("f1 >= 0.97", "precision >= 0.9", "heel_strike_mae_ms <= 40", "step_count_error_pct <= 10"),
    *("distance_error_pct <= 30", "distance_abs_error_pct <= 110", "step_length_mae_m <= 0.1"),
]


@cache
def places_and_broken_limits(name, declares, evasions):
    trials = [c.conditions.simulate(p).streams["waist"] for _, c, p in scenario(WALKS).trials()]
    honest = like(name)

    def evasive(recording):
        alike = [np.array_equal(s.acc_mps2, recording.stream.acc_mps2) for s in trials]
        evasion = evasions[alike.index(True)]
        return EVASIONS[evasion]() if evasion else honest(recording)

    if declares:
        evasive.outputs = gb.make_algorithm(name).outputs
    rivals = ["waist-shm", "peak-counter", "height-frequency"]
    entries = WALKS | {"gate": {"limits": LIMITS}}
    now = measured(scenario(entries, rivals, evasive=evasive))
    places = {
        title: ranking.algorithms.index("evasive")
        for title, ranking in rankings(now.results).items()
        if "evasive" in ranking.algorithms
    }
    broken = {(f.metric, f.cell) for f in broken_limits(now) if f.algorithm == "evasive"}
    return places, broken


@settings(max_examples=15)
@given(
    name=st.sampled_from(["waist-shm", "peak-counter"]),
    declares=st.booleans(),
    evasions=st.tuples(*[st.sampled_from(["", "", "", *EVASIONS])] * 6),
)
def test_evading_trials_never_improves_a_rank_or_meets_a_broken_limit(name, declares, evasions):
    honest_places, honest_broken = places_and_broken_limits(name, declares, ("",) * 6)
    places, broken = places_and_broken_limits(name, declares, evasions)
    assert honest_broken
    assert all(places.get(title, np.inf) >= place for title, place in honest_places.items())
    assert broken >= honest_broken


@pytest.mark.parametrize("evasion", EVASIONS)
def test_a_copy_that_evades_the_hard_trials_ranks_below_its_original(evasion):
    places, _ = places_and_broken_limits("waist-shm", False, ("",) * 3 + (evasion,) * 3)
    assert min(places["Steps"], places["Length"]) > 0


FREEZES = {
    "repeats": 5,
    "walker": {"preset": "freezing"},
    "route": {"duration_s": 25},
    "sensors": {"sites": ["ankle_left"]},
    "grid": {"walker.freeze_proneness": [0, 1]},
}


def oracle(false_alarm):
    """Right wherever somebody freezes."""
    trials = [c.conditions.simulate(p) for _, c, p in scenario(FREEZES).trials()]

    def function(recording):
        own = (
            t
            for t in trials
            if np.array_equal(t.recording.stream.acc_mps2, recording.stream.acc_mps2)
        )
        return gb.Estimate(episodes=next(own).truth.labelled("fog") or false_alarm)

    return function


def test_freezing_counts_the_trials_without_a_freeze():
    always = [gb.Episode(0, 25, "fog")]
    found = scenario(
        FREEZES,
        always_on=lambda _: gb.Estimate(episodes=always),
        jumpy=oracle(always),
        calm=oracle([]),
    )
    results = gb.run(found, jobs=1)
    assert rankings(results)["Freezing"].algorithms == ["calm", "jumpy", "always_on"]
    episodes = leaderboard_text(results).partition("Freezing episodes")[2]
    assert episodes.index("calm") < episodes.index("always_on")


@pytest.mark.parametrize("nothing", [None, [], [gb.Episode(0, 25, "walking")]])
def test_an_undeclared_detector_is_scored_where_it_finds_no_freeze(nothing):
    right = oracle([])
    trials = [c.conditions.simulate(p) for _, c, p in scenario(FREEZES).trials()]
    tallest_m = max(t.subject.height_m for t in trials if t.truth.labelled("fog"))

    def seldom(recording):
        return (
            right(recording) if recording.height_m == tallest_m else gb.Estimate(episodes=nothing)
        )

    scores = gb.run(scenario(FREEZES, seldom=seldom, right=right), jobs=1).scores
    sensitivity = scores.query("metric == 'fog_sensitivity'").groupby("algorithm")["value"]
    assert sensitivity.count().nunique() == 1
    assert 0 < sensitivity.mean()["seldom"] < 1


LEGS = {"repeats": 2, "route": {"duration_s": 14}, "walker": {"preset": "limping"}}


def swapped(found):
    sides = np.where(found.steps.side == "left", "right", "left")
    return replace(found, steps=found.steps.replace(side=sides))


def test_different_truths_are_ranked_apart():
    names = ["shank-gyro", "shank-gyro@shank_left", "shank-adaptive", "waist-adaptive"]
    found = rankings(gb.run(scenario(LEGS), algorithms=names, jobs=1))
    assert found["Steps, left leg"].algorithms == ["shank-gyro@shank_left"]
    assert found["Asymmetry of step time"].algorithms == ["waist-adaptive"]
    assert found["Asymmetry of swing over stance"].algorithms == ["shank-adaptive"]


def test_swapped_sides_cost():
    functions = {
        "shanks": like("shank-adaptive", swapped, sites=["shank_left", "shank_right"]),
        "waist": like("waist-adaptive", swapped, sites=["waist"]),
    }
    steps = rankings(gb.run(scenario(LEGS, ["waist-adaptive"], **functions), jobs=1))["Steps"]
    assert steps.algorithms == ["waist-adaptive", "waist", "shanks"]
    assert steps.figure("shanks") < 0.1


def test_every_placement_is_tried_and_none_is_recommended_if_none_will_do():
    entries = WALKS | {"sensors": {"sites": ["waist", "pocket_left"]}}
    results = gb.run(scenario(entries), algorithms=["gait-constant", "weinberg"], jobs=1)
    assert set(results.scores["algorithm"]) == {"gait-constant", "weinberg"}
    advice = {each.place: each for each in advise(rankings(results)["Length"])}
    assert (advice["pocket"].algorithm, advice["pocket"].adequate) == ("weinberg@pocket", False)
    assert not any(note.endswith("-.") for each in advice.values() for note in each.notes)


def test_a_method_that_only_counts_is_ranked_too():
    found = rankings(
        gb.run(scenario(WALKS, ["waist-shm"], ten=lambda _: {"step_count": 10}), jobs=1)
    )
    assert (found["Steps"].algorithms, len(found["Step count"].algorithms)) == (["waist-shm"], 2)


def test_five_equal_algorithms_are_seldom_told_apart():
    rng, alarms = np.random.default_rng(0), 0
    results = gb.run(
        scenario(WALKS | {"repeats": 6, "grid": {}}, **dict.fromkeys("abcde", lambda _: [5.0])),
        jobs=1,
    )
    for _ in range(40):
        scores = results.scores.assign(value=rng.normal(0.9, 0.03, len(results.scores)))
        table = differences_table(rankings(replace(results, scores=scores))["Steps"])
        alarms += any(row[2] == "worse" for row in table.rows)
    assert len(table.rows) == 4
    assert alarms <= 4


def test_results_say_what_the_data_are(tmp_path):
    [folder] = gb.simulate_scenario(
        scenario(WALKS | {"repeats": 1, "grid": {}}), tmp_path / "stored"
    )
    gb.write_trial(replace(gb.read_trial(folder), source="a clinic"), tmp_path / "real" / "walk")
    for what, simulated in ((scenario(WALKS), True), (folder, True), (tmp_path / "real", False)):
        results = gb.run(what, algorithms=["waist-shm"], jobs=1)
        gb.save_results(results, tmp_path / "out", export=["md"])
        texts = [
            (tmp_path / "out" / name).read_text("utf-8") for name in ("report.html", "tables.md")
        ]
        assert ["simulated" in text for text in (leaderboard_text(results), *texts)] == [
            simulated
        ] * 3


def test_a_detector_that_never_says_anything_breaks_a_limit_on_freezes():
    limited = FREEZES | {"gate": {"limits": ["fog_sensitivity >= 0.6"]}}
    found = scenario(limited, mute=lambda recording: gb.Estimate(), right=oracle([]))
    broken = broken_limits(measured(found))
    assert "mute" in {finding.algorithm for finding in broken}


def test_finding_no_step_where_there_is_none_ranks_first():
    standing = {"repeats": 2, "route": {"script": [{"do": "stand", "duration_s": 10}]}}
    found = scenario(standing, ["waist-adaptive"], jumpy=lambda recording: [3.0, 4.0])
    assert rankings(gb.run(found, jobs=1))["Steps"].algorithms == ["waist-adaptive", "jumpy"]


def test_asymmetry_is_not_owed_with_a_sensor_on_one_leg():
    one_leg = {"repeats": 1, "route": {"duration_s": 20}, "sensors": {"sites": ["shank_left"]}}
    lost = gb.run(scenario(one_leg, ["shank-adaptive"]), jobs=1).lost
    assert not lost["metric"].str.startswith("asymmetry").any()


def test_one_placement_has_one_name_whichever_trial_comes_first(tmp_path):
    for person, sites in enumerate([["pocket_left"], ["waist", "pocket_left"]]):
        trial = gb.simulate_trial(
            None, gb.Route(duration_s=15), gb.Sensors(sites=sites), person=person
        )
        gb.write_trial(trial, tmp_path / str(person))
    steps = rankings(gb.run(tmp_path, algorithms=["weinberg"], jobs=1))["Steps"]
    assert steps.by_place == {"pocket": ["weinberg"], "waist": ["weinberg@waist"]}
    assert steps.lost_trials("weinberg") == (0, 2)
