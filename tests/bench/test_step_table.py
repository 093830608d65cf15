from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.bench.steps.turns import turning_by_gyroscope
from gaitbench.model import inside
from gaitbench.report.leaderboard import leaderboards
from gaitbench.report.verdict import verdict_lines

# Two bouts of five steps, with a turn in the first.
TIMES_S = [1.0, 1.5, 2.0, 2.5, 3.0, 7.0, 7.5, 8.0, 8.5, 9.0]
TRUTH = gb.Truth(
    steps=gb.Steps(TIMES_S, side=["left", "right"] * 5, step_length_m=0.6),
    episodes=[gb.Episode(1.5, 2.5, "turning"), gb.Episode(3.0, 6.5, "standing")],
)


def trial_with(truth=TRUTH, name="walk"):
    still = gb.Stream(time_s=np.arange(1000) / 100, acc_mps2=np.tile([0, 0, 9.81], (1000, 1)))
    return gb.Trial(name=name, subject=gb.Subject(id=name), streams={"waist": still}, truth=truth)


def flawed(recording):
    """Misses the turn, finds a step in the rest, is late once, and gets one side wrong."""
    times_s = [1.0, 1.5, 3.0, 5.0, 7.04, 7.5, 8.0, 8.5, 9.0]
    sides = ["left", "right", "left", "left", "right", "left", "left", "left", "right"]
    return gb.Estimate(steps=gb.Steps(times_s, side=sides, step_length_m=0.7))


def test_each_step_has_its_match_errors_and_context():
    steps = gb.run(trial_with(), algorithms=[flawed]).steps.set_index("time_s")
    assert steps.index[steps["match"] == "missed"].tolist() == [2.0, 2.5]
    assert steps.index[steps["turning"] == 1].tolist() == [2.0, 2.5]
    assert steps.loc[5.0, ["match", "activity"]].tolist() == ["false", "standing"]
    assert steps.loc[7.0, "heel_strike_error_ms"] == pytest.approx(40)
    assert steps.index[steps["wrong_side"] == 1].tolist() == [8.0]
    assert steps["step_length_error_m"].dropna().tolist() == pytest.approx([0.1] * 8)
    assert steps["step_in_bout"].dropna().tolist() == [1, 2, 3, 4, 5] * 2
    assert steps.loc[8.0, ["step_time_s", "stride_speed_mps"]].tolist() == pytest.approx([0.5, 1.2])


def test_kinds_of_step_are_counted_and_the_verdict_names_the_worst():
    results = gb.run([trial_with(name=name) for name in "ab"], algorithms=[flawed])
    kinds = results.by_kind.set_index("kind")
    assert kinds["steps"].to_dict() == {"in turns": 4, "at starts and stops": 8, "elsewhere": 8}
    assert kinds["missed"].tolist() == [4, 0, 0]
    assert kinds.loc["at starts and stops", "heel_strike_mae_ms"] == pytest.approx(10)
    verdict = " ".join(verdict_lines(leaderboards(results), [])[0])
    assert "flawed misses 100% of steps in turns, against 0.0% elsewhere." in verdict
    assert "gaitbench explain -a flawed" in verdict


def test_the_edge_of_scored_time_is_no_start_or_stop():
    truth = replace(TRUTH, episodes=[gb.Episode(6.8, 9.2, "scored")])
    steps = gb.run(trial_with(truth), algorithms=[flawed]).steps
    assert steps["kind"].tolist() == ["elsewhere"] * 5
    assert steps["step_in_bout"].isna().all()


def test_the_steps_add_up_to_the_scores_and_are_exported(tmp_path, reports_without_figures):
    entries = {"repeats": 2, "walker": {"preset": "shuffling"}, "route": {"duration_s": 20}}
    results = gb.run(entries, algorithms=["weinberg", "shank-gyro"], every_placement=False)
    assert "steps" not in vars(results)
    scores = results.scores.set_index(["metric", "trial", "algorithm"])["value"]
    for key, own in results.steps.groupby(["trial", "algorithm"]):
        found = (own["match"] == "found").sum()
        assert found / (own["match"] != "false").sum() == pytest.approx(scores["recall"][key])
        assert found / (own["match"] != "missed").sum() == pytest.approx(scores["precision"][key])
        error_ms = own["heel_strike_error_ms"].abs().mean()
        assert error_ms == pytest.approx(scores["heel_strike_mae_ms"][key])
    gb.save_results(results, tmp_path, export=["steps"])
    saved = pd.read_csv(tmp_path / "steps.csv", dtype={"match": str})
    assert saved["match"].tolist() == results.steps["match"].tolist()
    assert list(saved) == list(results.steps)
    gb.save_results(results, tmp_path)
    assert not (tmp_path / "steps.csv").exists()


def test_a_detector_that_answers_otherwise_the_second_time_is_warned_of(caplog):
    answers = iter([TIMES_S, TIMES_S[:4]])
    assert len(gb.run(trial_with(), algorithms={"fickle": lambda _: next(answers)}).steps) == 10
    assert "fickle missed 0 steps in the run, but 6" in caplog.text


def test_turns_from_the_gyroscope_are_near_those_that_the_reference_marks(real_trials):
    for trial in real_trials("ipol")[:8]:
        times_s, turning = trial.truth.steps.heel_strike_s, turning_by_gyroscope(trial)
        turns = trial.truth.labelled("turning")
        near = [gb.Episode(own.start_s - 1.5, own.end_s + 2, "turning") for own in turns]
        assert inside(times_s[turning], turns).any()
        # Many also turn round as they stop, which the reference does not mark.
        assert inside(times_s[:-3][turning[:-3]], near).all()


def test_the_report_and_the_steps_agree_on_unmarked_turns(real_trials):
    results = gb.run(real_trials("truong")[:2], algorithms=["foot-adaptive"])
    kinds = results.steps.query("match != 'false'")["kind"].value_counts()
    assert results.by_kind.set_index("kind")["steps"].to_dict() == kinds.to_dict()
    assert kinds["in turns"] > 2
