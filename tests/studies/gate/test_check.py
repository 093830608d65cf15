"""The gate from the command line, on a detector that can be made to misbehave."""

import json
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from defusedxml import ElementTree

from gaitbench import simulate_trial
from gaitbench.bench import dispatch
from gaitbench.bench.conditions import Conditions
from gaitbench.cli import main

DETECTOR = """
import numpy as np
from gaitbench import NotApplicable, Steps

RNG = np.random.default_rng(0)  # goes on from run to run

def detect(recording):
    stream, height_m = recording.stream, recording.height_m
    forward = -stream.gyr_radps[:, 1]
    landings = np.flatnonzero((forward[:-1] > 0) & (forward[1:] <= 0))
    times_s = stream.time_s[[i for i in landings if forward[max(i - 30, 0) : i + 1].max() > 1]]
    times_s, length_m, slow = times_s + 0.1, 2.0, stream.rate_hz < 75
    # CHANGE
    return Steps(times_s, stride_length_m=length_m)
"""
SCENARIO = """
repeats = 8
[route]
duration_s = 14
[sensors]
sites = ["shank_left"]
[grid]
"sensors.rate_hz" = [100, 50]
[algorithms.mine]
use = "mine.py:detect"
"""
NOISE = "times_s += RNG.normal(0, 0.004)"
BASELINE = Path("results/baseline.json")


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def change_detector(line):
    Path("mine.py").write_text(DETECTOR.replace("# CHANGE", line))


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """Runs the gate in a project that has a baseline. Returns the status and all output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(dispatch, "_needs_isolation", lambda specs: False)
    Path("my walks.toml").write_text(SCENARIO)
    change_detector("")

    def run(*arguments, scenario="my walks.toml"):
        with pytest.raises(SystemExit) as ending:
            main(["check", scenario, "--jobs", "1", *arguments])
        return ending.value.code, "".join(capsys.readouterr())

    assert run("--update")[0] == 0
    return run


def findings(check, *arguments):
    status, text = check("--json", *arguments)
    verdict = json.loads(text)
    assert status == (0 if verdict["passed"] else 1)
    return status, verdict["findings"]


def test_unchanged_code_passes_and_updates_to_the_same_bytes(check):
    before = BASELINE.read_bytes()
    assert findings(check) == (0, [])
    check("--update")
    assert BASELINE.read_bytes() == before
    assert str(Path.cwd()).encode() not in before


def test_a_loss_in_one_cell_cannot_hide_behind_a_gain_in_another(check):
    change_detector("times_s += 0.02 if slow else -0.02")
    status, found = findings(check)
    cells = {f["kind"]: f["cell"] for f in found if f["metric"] == "heel_strike_bias_ms"}
    assert status == 1
    assert cells == {"worse": "sensors.rate_hz=50", "better": "sensors.rate_hz=100"}
    assert found[0]["now"] - found[0]["baseline"] == pytest.approx(20, abs=0.2)


def test_a_loss_for_a_few_people_is_told_by_their_trials(check):
    heights_m = sorted(Conditions().simulate(p).subject.height_m for p in range(8))
    change_detector(f"length_m += 0.5 * (height_m >= {heights_m[4]})")
    status, found = findings(check)
    moved = [f for f in found if f["cell"] == "the trials that moved"]
    assert (status, {(f["kind"], len(f["trials"])) for f in moved}) == (1, {("worse", 8)})


def test_the_replay_command_plots_the_worst_trial(check):
    change_detector("times_s += 0.02")
    command = shlex.split(check()[1].partition("worst trial\n")[2].splitlines()[0])
    with pytest.raises(SystemExit) as ending:
        main(command[1:])
    assert ending.value.code == 0
    assert Path(f"{command[command.index('--trial') + 1]}.png").stat().st_size > 10_000


def test_an_improvement_passes_and_once_accepted_is_guarded(check):
    change_detector("length_m = 1.8")
    status, text = check()
    assert (status, "Improved" in text) == (0, True)
    check("--update")
    change_detector("")
    assert check()[0] == 1


@pytest.mark.parametrize(
    ("line", "kind", "said"),
    [
        ("assert not slow, 'too slow'", "crash", "8 of 8 trials: AssertionError: too slow"),
        ("if slow: raise NotApplicable('too slow')", "missing", "too slow"),
        ("length_m = np.nan", "missing", "no longer among the outputs"),
        ("length_m = np.where(times_s > 8, 2, np.nan)", "worse", "stride_length_coverage"),
    ],
)
def test_crashes_and_lost_coverage_fail(check, line, kind, said):
    change_detector(line)
    status, found = findings(check)
    assert (status, {f["kind"] for f in found if f["fails"]}) == (1, {kind})
    assert any(said in finding["message"] for finding in found)


def test_a_known_crash_passes_and_its_repair_is_announced(check):
    change_detector("assert not slow")
    check("--update")
    status, printed = check()[:2]
    assert (status, "Still failing" in printed) == (0, True)
    change_detector("")
    assert "no longer fails on 8 trials" in check()[1]


def test_an_added_algorithm_is_announced_and_a_removed_one_fails(check):
    edit("my walks.toml", "[algorithms.mine]", "[algorithms.shank-gyro]\n[algorithms.mine]")
    assert [f["kind"] for f in findings(check)[1]] == ["new"]
    check("--update", "-a", "shank-gyro")
    assert findings(check) == findings(check, "-a", "mine") == (0, [])
    edit("my walks.toml", "[algorithms.shank-gyro]", "")
    assert [(f["kind"], f["algorithm"]) for f in findings(check)[1]] == [("missing", "shank-gyro")]


def test_a_changed_scenario_is_named_and_a_respelled_one_is_not(check):
    edit("my walks.toml", "repeats = 8", "description = 'new'\nseed = 1\nrepeats = 8")
    assert findings(check) == (0, [])
    edit("my walks.toml", "duration_s = 14", "duration_s = 12")
    status, [found] = findings(check)
    assert (status, found["kind"], found["algorithm"]) == (1, "scenario changed", "")
    assert "route.duration_s from 14 to 12" in found["message"]


def test_a_changed_generator_is_named_and_the_algorithm_is_not_blamed(check, monkeypatch):
    def delayed(*settings, **options):
        trial = simulate_trial(*settings, **options)
        streams = {site: replace(s, time_s=s.time_s + 0.02) for site, s in trial.streams.items()}
        return replace(trial, streams=streams)

    monkeypatch.setattr("gaitbench.simulate.simulate_trial", delayed)
    status, [found] = findings(check, "--no-cache")
    assert (status, found["kind"], found["algorithm"]) == (1, "generator changed", "")


def test_too_few_repeats_are_admitted_for_randomised_code_alone(check):
    edit("my walks.toml", "repeats = 8", "repeats = 1")
    check("--update")
    change_detector("times_s += 0.02")
    assert {f["kind"] for f in findings(check)[1]} == {"worse"}
    change_detector(f"times_s += 0.04; {NOISE}")
    status, found = findings(check, "--junit", "gate.xml", "--markdown", "gate.md")
    assert (status, {f["kind"] for f in found}) == (0, {"undecided", "few repeats"})
    assert "undecided: heel_strike" in ElementTree.parse("gate.xml").find(".//skipped").get(
        "message"
    )
    assert "Undecided" in Path("gate.md").read_text()


def test_a_baseline_remembers_that_its_code_was_randomised(check):
    change_detector(NOISE)
    check("--update")
    assert json.loads(BASELINE.read_text())["scenarios"]["my walks"]["randomised"] == ["mine"]
    change_detector("times_s += 0.04")
    status, found = findings(check)
    assert status == 1
    assert all(f["p_value"] <= 0.01 for f in found if f["kind"] == "worse")


def tallest(count):
    return sorted(Conditions().simulate(p).subject.height_m for p in range(8))[-count]


@pytest.mark.parametrize("noise", ["", NOISE])
@pytest.mark.parametrize(
    "fault", ["length_m *= 100", "times_s = times_s[:3]", "times_s = np.r_[times_s, times_s + 0.4]"]
)
def test_a_disaster_for_one_person_fails_and_names_their_trials(check, fault, noise):
    change_detector(f"if height_m >= {tallest(1)}: {fault}\n    {noise}")
    status, found = findings(check)
    at_fault = {
        trial for f in found if f["kind"] != "undecided" and f["fails"] for trial in f["trials"]
    }
    assert (status, len(at_fault)) == (1, 2)
    assert all(trial in check()[1] for trial in at_fault)


def test_strict_fails_a_slight_loss_on_one_trial_that_is_otherwise_undecided(check):
    change_detector(f"times_s += 0.008 * (slow and height_m >= {tallest(1)})")
    status, found = findings(check)
    assert (status, {f["kind"] for f in found}) == (0, {"undecided"})
    status, found = findings(check, "--strict")
    assert (status, {(f["kind"], len(f["trials"])) for f in found}) == (1, {("worse trial", 1)})


def test_finding_more_steps_passes_though_the_new_ones_are_timed_worse(check):
    change_detector("times_s, length_m = times_s[:5], 1.3")
    check("--update")
    change_detector("times_s[5:] += 0.05; length_m = 1.3")
    status, found = findings(check)
    kinds = {f["metric"]: f["kind"] for f in found}
    assert (status, kinds["f1"], kinds["heel_strike_mae_ms"]) == (0, "better", "traded")
    assert "Traded: " in check("--junit", "gate.xml")[1].splitlines()[-1]
    assert 'name="mine: traded"' in Path("gate.xml").read_text()
    change_detector("times_s += 0.15; length_m = 1.3")
    assert check()[0] == 1


def test_a_gain_in_one_cell_is_reported(check):
    change_detector(f"times_s -= 0.02 * (slow and height_m >= {tallest(2)})")
    assert ("better", "sensors.rate_hz=50") in {(f["kind"], f["cell"]) for f in findings(check)[1]}


def test_a_gate_limit_binds_an_algorithm_that_always_crashes(check):
    Path("my walks.toml").write_text(
        f"{SCENARIO}[algorithms.shank-gyro]\n[gate]\nlimits = ['f1 > 0.5']"
    )
    change_detector("1 / 0")
    status, found = findings(check, "--update")
    assert (status, {(f["kind"], f["algorithm"]) for f in found if f["fails"]}) == (
        1,
        {("limit broken", "mine")},
    )


def test_losses_against_a_baseline_of_another_scorer_say_so(check):
    edit(BASELINE, '"scorer"', '"unknown"')
    assert check()[0] == 0
    change_detector("times_s += 0.02")
    assert "scorer went from 1" in check()[1]


def test_limits_hold_even_against_an_update(check):
    Path("my walks.toml").write_text(f"{SCENARIO}limits = ['heel_strike_bias_ms < 5', 'f1 > 0.1']")
    status, found = findings(check, "--update")
    assert (status, {(f["kind"], f["metric"]) for f in found}) == (
        1,
        {("limit broken", "heel_strike_bias_ms")},
    )


def test_a_scenario_can_widen_a_tolerance(check):
    Path("my walks.toml").write_text(f"{SCENARIO}[gate.tolerances]\nheel_strike_mae_ms = 30")
    change_detector("times_s += 0.02")
    assert {f["metric"] for f in findings(check)[1] if f["fails"]} == {"heel_strike_bias_ms"}


def test_updating_one_scenario_keeps_the_others(check):
    Path("other.toml").write_text(SCENARIO)
    assert "only my walks" in check(scenario="other.toml")[1]
    check("--update", scenario="other.toml")
    assert list(json.loads(BASELINE.read_text())["scenarios"]) == ["my walks", "other"]


def test_reports_keep_an_algorithms_words_as_text(check):
    change_detector(r"raise ValueError('<b>a</b> | [c](d) \x1b @e')")
    assert check("--markdown", "gate.md", "--junit", "gate.xml")[0] == 1
    root = ElementTree.parse("gate.xml").getroot()
    assert (root.get("tests"), root.get("failures")) == ("2", "1")
    assert "<b>a</b> | [c](d)" in root.find(".//testcase[@name='mine']/failure").text
    markdown = Path("gate.md").read_text()
    assert "ValueError" in markdown
    assert not any(markup in markdown for markup in ("<b>", "[c]", "|", "\x1b", "@"))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"format": 1', '"format": 2', "format is 2"),
        ('"format": 1', "<<<<<<< HEAD", "line 2: not JSON"),
        ('"scenarios"', '"dependencies"', "not a gaitbench baseline"),
        ('"people": 8', '"people": 9', "for 9 people"),
        ('"failed": 0.0', '"failed": "no"', "mine.failed"),
    ],
)
def test_a_bad_baseline_is_explained_and_never_overwritten(check, old, new, said):
    edit(BASELINE, old, new)
    before = BASELINE.read_bytes()
    status, text = check("--update")
    assert (status, said in text, BASELINE.read_bytes()) == (2, True, before)


def test_a_gate_that_could_not_fail_is_refused(check):
    assert check("--baseline", "none.json")[0] == 2
    assert "nothing could be scored" in check("--update", "-a", "waist-shm")[1]
    Path("my walks.toml").write_text(f"{SCENARIO}[gate]\nlimits = ['toe_off_mae_ms < 9']")
    assert "no algorithm is scored on" in check()[1]


def test_an_edit_to_an_imported_module_is_seen_within_one_session(check):
    Path("my_helper.py").write_text("EVERY = 1")
    Path("mine.py").write_text(
        "import my_helper\n" + DETECTOR.replace("# CHANGE", "times_s = times_s[:: my_helper.EVERY]")
    )
    assert check()[0] == 0
    edit("my_helper.py", "1", "2")
    assert check()[0] == 1
