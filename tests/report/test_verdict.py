import re
import tomllib

import pytest

import gaitbench as gb
from gaitbench.bench.scenario import built_in_scenarios
from gaitbench.cli import main
from gaitbench.report.leaderboard import leaderboards
from gaitbench.report.trial_plot import chosen_trial
from gaitbench.report.verdict import verdict_lines

SPEEDS = {
    "repeats": 2,
    "route": {"duration_s": 15},
    "sensors": {"sites": ["waist"]},
    "grid": {"walker.speed_mps": [1.3, 0.4]},
}


def test_every_algorithm_at_every_place_fits_on_one_screen():
    entries = tomllib.loads(built_in_scenarios()["standard"].read_text())
    entries |= {"repeats": 1, "grid": {"walker.preset": ["healthy", "freezing"]}}
    boards = leaderboards(gb.run(entries, jobs=1))
    lines, warnings = verdict_lines(boards, ["long " * 90] * 9)
    assert len(lines) + len(warnings) <= 48  # two more lines say where the report is
    assert max(map(len, [*lines, *warnings])) <= 100
    jobs = {re.split(r":| \(", line)[0] for line in lines}
    assert jobs >= {"Steps", "Walking bouts", "Length", "Freezing", "Activity"}
    assert "more, in the report" in warnings[-1]


def test_it_names_the_leader_and_its_weakness():
    results = gb.run(SPEEDS, algorithms=["peak-counter", "weinberg"], jobs=1)
    f1 = results.summary.query("cell == 'all' and metric == 'f1'").set_index("algorithm")["mean"]
    headings, leader, *below = verdict_lines(leaderboards(results), [])[0][3:7]
    notes = " ".join(below)
    assert headings.split()[:5] == ["worn", "at", "method", "F1", "chance"]
    assert leader.split()[:3] == ["waist", f1.idxmax(), f"{f1.max():.3f}"]
    assert re.search(r"is adequate here. .*Worst in simulation: [\d.]+ \(speed_mps=0.4\)", notes)
    assert "†" not in leader


def test_the_key_explains_just_what_is_on_the_screen():
    def key(algorithm):
        lines, _ = verdict_lines(leaderboards(gb.run(SPEEDS, algorithms=algorithm, jobs=1)), [])
        return "\n".join(lines).partition("Key:")[2]

    trained, lagging = key("waist-adaptive"), key("peak-counter")
    assert "chance =" in trained
    assert [entry in trained for entry in ("† =", "side accuracy =", "* =")] == [True, True, False]
    assert [entry in lagging for entry in ("† =", "side accuracy =", "* =")] == [False, False, True]


def test_the_worst_trial_is_the_one_that_scores_lowest():
    f1 = gb.run(SPEEDS, algorithms=["weinberg"], jobs=1).scores.query("metric == 'f1'")
    assert f1["value"].nunique() > 1
    assert chosen_trial(SPEEDS, "worst", ["weinberg"]) == f1["trial"][f1["value"].idxmin()]


def test_a_flag_brings_back_the_tables(tmp_path, capsys):
    (scenario := tmp_path / "s.toml").write_text("repeats = 1\nroute.duration_s = 12")
    for flags in ([], ["--tables"]):
        with pytest.raises(SystemExit):
            main(["run", str(scenario), "-a", "shank-gyro", "--out", str(tmp_path), *flags])
        assert ("-----" in capsys.readouterr().out) == bool(flags)


def test_it_shows_late_timing_long_names_apart_and_what_the_simulation_flatters():
    ours = gb.make_algorithm("waist-adaptive")

    def late_by(lag_s):
        return lambda recording: ours.estimate(recording).steps.heel_strike_s + lag_s

    long = "a_detector_with_a_very_long_name_v"
    algorithms = {f"{long}1": late_by(0.15), f"{long}2": late_by(0), "mine": "waist-adaptive"}
    results = gb.run(SPEEDS | {"grid": {}}, algorithms=algorithms, jobs=1)
    text = "\n".join(verdict_lines(leaderboards(results), [])[0])
    assert re.search(rf"{long}1\s+([\d.]+ +){{2}}\+1[3-7]\d\.\d +1[3-7]\d\.\d", text)
    assert re.search(rf"{long}2\s+([\d.]+ +){{2}}[-+]\d\d?\.\d +\d\d?\.\d", text)
    assert "mine †" in text
    assert f"Too few people (2) to show that it beats {long}2" in text
    assert "Simulated only = no real result yet. 'gaitbench data'" in text


def test_each_of_many_groups_is_named():
    names = [f"ward{number}" for number in range(12)]
    brief = {"repeats": 1, "route": {"duration_s": 12}}
    scenarios = [gb.Scenario.from_dict(brief, name=name) for name in names]
    lines, _ = verdict_lines(leaderboards(gb.run(scenarios, algorithms="shank-gyro", jobs=1)), [])
    assert [line.partition(":")[0] for line in lines if line.startswith("ward")] == names
