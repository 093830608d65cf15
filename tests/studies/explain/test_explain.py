"""Detectors that know the truth, and spoil it in one known way."""

import tomllib

import numpy as np
import pytest
import scipy

import gaitbench as gb
from gaitbench.cli import main
from gaitbench.model import inside
from gaitbench.studies.explain.mistakes import Rows
from gaitbench.studies.explain.search import Search

WALK = {"do": "walk", "duration_s": 5}
ENTRIES = {
    "repeats": 36,
    "walker": {"speed_mps": {"min": 0.4, "max": 1.4}, "height_m": {"min": 1.5, "max": 1.95}},
    "route": {"script": [WALK, {"do": "turn"}, WALK]},
    "sensors": {"sites": ["waist"], "rate_hz": 20},
}


@pytest.fixture(scope="module")
def trials():
    return [s.load(calibration=False) for [(_, s)] in gb.Scenario.from_dict(ENTRIES).sources()]


def explained(spoil, trials):
    """`spoil` gets the true steps and the trial, which the detector knows by its height."""
    by_height = {trial.subject.height_m: trial for trial in trials}

    def detector(recording):
        trial = by_height[recording.height_m]
        found = spoil(trial.truth.steps, trial)
        return found if isinstance(found, gb.Estimate) else gb.Estimate(steps=found)

    return gb.explain(detector, trials, jobs=1)


def in_turns(steps, trial):
    return inside(steps.heel_strike_s - 0.01, trial.truth.labelled("turning"))


def test_the_main_finding_comes_first_with_its_counts(trials):
    count = sum(in_turns(trial.truth.steps, trial).sum() for trial in trials)
    text = str(explained(lambda steps, trial: steps.take(~in_turns(steps, trial)), trials))
    assert " ".join(text.split()).startswith(
        f"Misses 100% of steps in turns ({count} of {count}), compared with 0% elsewhere. "
        "That is 100% of all its missed steps. "
        "Evidence: found on 18 people, then confirmed on 18 others"
    )


def swapped(steps, where):
    return steps.replace(side=np.where(where == (steps.side == "left"), "right", "left"))


@pytest.mark.parametrize(
    ("spoil", "mistake", "where"),
    [
        (lambda s, _: s.take(slice(2, None)), "missed steps", "step_in_bout <= 2.0"),
        (
            lambda s, _: gb.Steps.join([s, gb.Steps([0.5, 2, s.heel_strike_s[-1] + 2])]),
            "false steps",
            "activity is standing",
        ),
        (
            lambda s, _: s.replace(heel_strike_s=s.heel_strike_s + 0.08 * (s.side == "left")),
            "timing errors",
            "side is left",
        ),
        (lambda s, _: s.replace(heel_strike_s=s.heel_strike_s + 0.08), "timing errors", ""),
        (
            lambda s, t: s.replace(
                stride_length_m=s.stride_length_m + 0.3 * (t.subject.height_m > 1.75)
            ),
            "length errors",
            "walker.height_m > 1.7",
        ),
        (lambda s, t: swapped(s, in_turns(s, t)), "wrong sides", "turning is 1.0"),
        (
            lambda s, t: gb.Estimate(
                steps=s,
                episodes=[
                    gb.Episode(e.start_s, e.end_s, "fog") for e in t.truth.labelled("turning")
                ],
            ),
            "false freezes",
            "turning is 1.0",
        ),
        (
            lambda s, t: gb.Estimate(step_count=len(s) // (1 + (t.subject.height_m < 1.7))),
            "count errors",
            "walker.height_m <= 1.",
        ),
        (
            lambda s, t: s if t.subject.height_m > 1.7 else 1 / 0,
            "failures",
            "walker.height_m <= 1.",
        ),
    ],
)
def test_each_kind_of_mistake_is_traced_to_its_cause(trials, spoil, mistake, where):
    first = explained(spoil, trials).findings.iloc[0]
    assert first["mistake"] == mistake
    assert first["where"].startswith(where)
    assert bool(first["where"]) == bool(where)


def test_slow_steps_are_told_from_the_short_ones_that_go_with_them(trials):
    def spoil(steps, _):
        return steps.take(np.diff(steps.heel_strike_s, prepend=np.inf) < 0.7)

    assert explained(spoil, trials).findings["where"][0].startswith("step_time_s > 0.")


def test_random_misses_have_no_pattern(trials):
    rng = np.random.default_rng(0)
    for _ in range(3):
        found = explained(lambda steps, _: steps.take(rng.random(len(steps)) > 0.15), trials)
        assert str(found).startswith("No pattern in its missed steps.")


def test_a_pattern_in_the_searched_people_alone_is_not_reported(trials):
    searched = np.random.default_rng(0).permutation(len(trials)) < len(trials) / 2
    odd = {trial.name for trial, is_searched in zip(trials, searched, strict=True) if is_searched}
    found = explained(lambda s, t: s.take(~in_turns(s, t) | (t.name not in odd)), trials)
    assert found.findings["where"].eq("").all()


def test_the_jackknife_is_a_paired_t_test_when_all_people_weigh_alike():
    amount = np.random.default_rng(1).random((12, 2)) + np.array([0.3, 0])
    rows, everywhere = Rows(amount.ravel(), np.ones(24), amount.ravel()), np.ones(24, dtype=bool)
    search = Search(rows, [], np.arange(12).repeat(2), np.arange(12), everywhere)
    paired = scipy.stats.ttest_rel(*amount.T, alternative="greater")
    assert search.contrast(np.arange(24) % 2 == 0, everywhere).p_value == pytest.approx(
        paired.pvalue
    )


def test_an_algorithm_that_always_fails_or_gives_nothing_to_judge_is_told_so(trials, tmp_path):
    crashed = explained(lambda *_: 1 / 0, trials[:3])
    assert "no answer on any trial" in str(crashed)
    assert "ZeroDivisionError" in str(crashed)
    assert crashed.save(tmp_path) == []
    assert "nothing to explain" in str(explained(lambda *_: gb.Estimate(distance_m=3), trials[:3]))
    assert "made no mistake" in str(explained(lambda steps, _: steps, trials[:3]))


def test_missed_freezes_are_traced_to_their_length():
    forms = ({"do": "freeze", "duration_s": s, "form": "akinetic"} for s in (2, 6))
    route = gb.Route(script=[WALK, next(forms), WALK, next(forms)])
    sensors = gb.Sensors(sites=["waist"], rate_hz=20)
    frozen = [
        gb.simulate_trial(gb.Walker(height_m=1.6 + n / 100), route, sensors, person=n)
        for n in range(10)
    ]
    found = explained(lambda _, t: gb.Estimate(episodes=t.truth.labelled("fog")[1:]), frozen)
    assert found.findings["text"][0].startswith("Misses 100% of frozen time in short freezes")


TILT_BLIND = """
import gaitbench as gb
import numpy as np

def detect(recording):
    stream = recording.stream
    up = np.median(stream.acc_mps2[:20], axis=0)
    is_upright = up[2] > np.cos(np.radians(25)) * np.linalg.norm(up)
    steps = gb.make_algorithm("weinberg").estimate(recording).steps
    return steps.heel_strike_s[:: 1 if is_upright else 4]

detect.sites = ["waist"]
"""


def test_a_cause_is_confirmed_by_a_change_and_its_example_fails_the_gate(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "blind.py").write_text(TILT_BLIND)
    (tmp_path / "tilts.toml").write_text(
        "repeats = 36\nroute.duration_s = 14\nwalker.tremor_mps2 = 0.2\n"
        '[sensors]\nsites = ["waist"]\ntilt_deg = { min = 0, max = 50 }\nwobble = 0.1\n'
    )
    with pytest.raises(SystemExit, match="0"):
        main(["explain", "tilts.toml", "-a", "blind.py:detect", "--out", "why"])
    text = " ".join(capsys.readouterr().out.split())
    assert "with the sensor tilted by over 2" in text.partition("Evidence:")[0]
    assert "again with sensors.tilt_deg = " in text
    assert "which confirms the cause" in text
    example = tomllib.loads(
        (tmp_path / "why/blind-py-detect-missed-steps-tilt_deg.toml").read_text()
    )
    assert not example.get("walker")
    assert example["sensors"].keys() == {"sites", "device", "tilt_deg"}
    assert (
        (tmp_path / "why/blind-py-detect-missed-steps-tilt_deg.png")
        .read_bytes()
        .startswith(b"\x89PNG")
    )
    with pytest.raises(SystemExit, match="1"):
        main(["check", "why/blind-py-detect-missed-steps-tilt_deg.toml", "--update"])
    assert "recall >=" in capsys.readouterr().out


def test_a_file_of_the_users_is_not_replaced(trials, tmp_path):
    (tmp_path / "detector-missed-steps.toml").write_text("seed = 1")
    with pytest.raises(gb.InputError, match="is not from 'explain'"):
        explained(lambda steps, _: steps.take(slice(2, None)), trials[:2]).save(tmp_path)


def test_one_trial_with_a_constant_error_is_explained(trials):
    scatter_s = np.resize([0.1, 0.1, 0.1, -0.01], 100)
    found = explained(
        lambda s, _: s.replace(heel_strike_s=s.heel_strike_s + scatter_s[: len(s)]), trials[:1]
    )
    assert "ms late" in found.findings["text"][0]
    assert "1 trial of 1 person" in str(found)


def test_an_empty_answer_and_a_lag_beyond_the_tolerance_are_named(trials):
    silent = explained(lambda s, t: s if t.subject.height_m < 1.75 else gb.Estimate(), trials)
    assert silent.findings["text"][0].startswith("Gives no answer on")
    assert "tall people" in silent.findings["text"][0]
    assert "found no step" in str(explained(lambda *_: gb.Steps(), trials[:2]))
    late = explained(lambda s, _: s.replace(heel_strike_s=s.heel_strike_s + 0.27), trials[:8])
    assert "marks_heel_strike" in str(late)


def test_a_second_finding_says_what_it_leaves_out(trials):
    found = explained(lambda s, t: s.take(~in_turns(s, t)).take(slice(2, None)), trials)
    assert "leaves out what happens in turns" in found.findings["text"][1]


def test_a_parameter_of_a_grid_can_be_the_cause(trials):
    def every(recording, nth=1):
        own = next(t for t in trials if t.subject.height_m == recording.height_m)
        return own.truth.steps.heel_strike_s[::nth]

    entries = {"recordings": trials[:10], "algorithms": {"every": {"use": every}}}
    found = gb.explain("every", entries | {"grid": {"algorithms.every.params.nth": [1, 3]}})
    assert found.findings["where"][0] == "algorithms.every.params.nth > 1.0"
