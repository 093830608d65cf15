"""Every walk has the same true steps, so a detector can miss just as many as it is asked to."""

import re
from dataclasses import replace

import numpy as np
import pytest

import gaitbench as gb
from gaitbench.report.leaderboard import leaderboards
from gaitbench.report.study_agreement import Lead, finding, sentences
from gaitbench.report.verdict import verdict_lines

# A detector tells the studies apart by their people's height.
HEIGHTS_M = {"north": 1.6, "south": 1.8, "west": 1.7}
STRIKES_S = np.r_[np.arange(2, 12, 0.5), np.arange(22, 32, 0.5)]


def study(name, *, people=6, sites=("waist",)):
    time_s = np.arange(0, 35, 0.05)
    acc = np.random.default_rng(0).normal([0, 0, 9.81], 0.3, (len(time_s), 3))
    return [
        gb.Trial(
            name=f"{name}{person}",
            subject=gb.Subject(id=f"{name}{person}", height_m=HEIGHTS_M[name]),
            streams=dict.fromkeys(sites, gb.Stream(time_s=time_s, acc_mps2=acc)),
            truth=gb.Truth(steps=gb.Steps(STRIKES_S)),
            study=name,
        )
        for person in range(people)
    ]


def missing(**counts):
    def detect(recording):
        count = next((n for at, n in counts.items() if HEIGHTS_M[at] == recording.height_m), 0)
        if count is None:
            raise RuntimeError("broken")
        return STRIKES_S[count:]

    return detect


def run(*studies, **algorithms):
    return gb.run(*studies, algorithms=algorithms, jobs=1)


def verdict(results):
    lines = verdict_lines(leaderboards(results), [])[0]
    assert len(lines) <= 48
    assert max(map(len, lines)) <= 100
    return "\n".join(lines)


def on_steps(results):
    steps = verdict(results).partition("Steps:")[2].partition("Heel-strike")[0]
    return " ".join(steps.replace("trials.", "").split())


def test_each_study_has_its_own_figure():
    text = on_steps(run(study("north"), study("south"), a=missing(), b=missing(north=4, south=8)))
    assert "method north south waist a 1.000 1.000" in text
    assert f"b {2 * 36 / 76:.3f} {2 * 32 / 72:.3f}" in text
    assert "a is better than b: both studies agree." in text


def test_one_small_study_against_it_keeps_a_method_from_being_better():
    studies = study("north"), study("south"), study("west", people=1)
    text = on_steps(run(*studies, a=missing(west=2), b=missing(north=9, south=9)))
    assert "The studies disagree on a and b: a leads in north and south, and b in west." in text
    assert "better" not in text


def test_crashing_on_a_whole_study_does_not_hide_it():
    studies = study("north"), study("south"), study("west")
    text = on_steps(run(*studies, a=missing(west=None), b=missing(north=4, south=4)))
    assert "a 1.000 1.000 no answer" in text
    assert "The studies disagree" in text
    assert "a gave no answer on 6 of 6 trials in west" in text


def test_the_same_study_twice_is_one_study():
    again = {"recordings": study("north")}
    text = on_steps(run(study("north"), again, a=missing(), b=missing(north=4)))
    assert "One study cannot settle it." in text


def test_code_that_takes_every_sensor_is_compared_across_studies():
    feet = ("foot_left", "foot_right")
    studies = study("north", sites=feet), study("south", sites=("waist", *feet))
    text = on_steps(run(*studies, a=missing(north=4), b=missing(south=4)))
    assert re.search(r"foot . [\d.]+ [\d.]+ . [\d.]+ [\d.]+ \(chance", text)
    assert "The studies disagree" in text


def test_no_trial_is_dropped_because_it_has_fewer_sensors():
    def needs_feet(recording):
        return STRIKES_S[: 40 if "foot_left" in recording.streams else 10]

    north = study("north", sites=("waist", "foot_left", "foot_right"))
    north[3:] = study("north")[3:]
    text = on_steps(run(north, study("south"), a=needs_feet, b=missing(north=4, south=4)))
    assert f" a {(1 + 0.4) / 2:.3f} 0.400" in text
    assert "b is better than a" in text


def test_a_simulation_has_a_column_and_names_stay_text(tmp_path):
    simulated = {"repeats": 1, "route": {"duration_s": 12}, "sensors": {"sites": ["waist"]}}
    real = [replace(trial, study="<i>x") for trial in study("north", people=1)] + study(
        "south", people=1
    )
    results = run(simulated, real, **{"<b>" + "long" * 20: missing(), "b": missing(north=4)})
    assert re.search(r"method +simulation +trials.<i>x +trials.south", verdict(results))
    gb.save_results(results, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "about equal in trials.south" in page
    assert "<i>x" not in page
    assert "<b>long" not in page


def test_a_run_in_which_everything_fails_has_a_report(tmp_path):
    results = run(
        study("north", people=1), study("south", people=1), a=missing(north=None, south=None)
    )
    gb.save_results(results, tmp_path)
    assert "None can be recommended" in (tmp_path / "report.html").read_text("utf-8")


def test_tuning_finds_no_gain_where_the_studies_disagree():
    def detect(recording, in_north=6, in_south=0):
        return missing(north=in_north, south=in_south)(recording)

    over = {"in_north": [0], "in_south": [1]}
    tuned = gb.tune(study("north"), study("south", people=1), algorithm=detect, over=over, jobs=1)
    assert tuned.params == {"in_north": 0, "in_south": 1}
    assert tuned.by_study.loc["defaults"].round(3).tolist() == [round(2 * 34 / 74, 3), 1]
    assert "The studies disagree" in tuned.verdict


@pytest.mark.parametrize(
    ("leads", "expected"),
    [
        ([("x", 1, True), ("y", 1, False)], "a is better than b: both studies agree."),
        ([("x", -1, False), ("y", -1, True)], "b is better than a: both studies agree."),
        ([("x", 1, False), ("y", 1, False)], "a leads b in x and y, but that may be luck."),
        ([("x", 1, True), ("y", 0, False)], "a leads b in x, and they are about equal in y."),
        ([("x", 0, False), ("y", 0, False)], "a is about equal to b in x and y."),
        (
            [("x", 1, True), ("", 1, True)],
            "a leads b in x. One study cannot settle it. The simulation agrees.",
        ),
        (
            [("x", 1, True), ("y", 1, True), ("", -1, True)],
            "a is better than b: both studies agree. The simulation has the opposite order.",
        ),
        ([("", 1, True)], "No real study has both a and b."),
    ],
)
def test_what_is_said_of_two_methods(leads, expected):
    own = [Lead(name, name or None, sign, is_clear) for name, sign, is_clear in leads]
    assert sentences([finding("a", "b", own)]) == [expected]


def test_a_lead_that_comes_with_a_fit_says_so():
    leads = [Lead("x", "x", -1, True, fitted=-1), Lead("y", "y", -1, True)]
    assert sentences([finding("a", "b", leads)])[0].endswith(
        "agree. But it was fitted to people of x."
    )
