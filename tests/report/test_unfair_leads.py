"""Ways in which an algorithm might look better than it is."""

import numpy as np
import pytest

import gaitbench as gb
from gaitbench.report.leaderboard import leaderboard_text, leaderboards

STRIKES_S = np.arange(1, 9, 0.55)


def trial(truth, height_m=1.7):
    stream = gb.Stream(time_s=np.arange(100) / 10, acc_mps2=np.full((100, 3), 5.66))
    subject = gb.Subject(id="a", height_m=height_m)
    return gb.Trial(name="t", subject=subject, streams={"hand": stream}, truth=truth)


def test_walks_with_only_a_total_are_not_outvoted_by_rests():
    trials = [trial(gb.Truth(step_count=len(STRIKES_S)), 1.8), *[trial(gb.Truth(step_count=0))] * 2]
    algorithms = {"idle": lambda _: [], "right": lambda r: STRIKES_S[: 99 * (r.height_m > 1.7)]}
    [board] = leaderboards(gb.run(trials, algorithms=algorithms))
    ranked = {ranking.title: ranking.algorithms for ranking in board.rankings}
    assert "Steps" not in ranked
    assert ranked["Step count"] == ["right", "idle"]


def test_an_error_without_its_lag_is_marked_and_breaks_no_tie():
    def lagging(_):
        return STRIKES_S + 0.2

    lagging.marks_heel_strike = False
    algorithms = {"lagging": lagging, "plain": lambda _: STRIKES_S + 0.01}
    results = gb.run(trial(gb.Truth(steps=gb.Steps(STRIKES_S))), algorithms=algorithms)
    assert leaderboards(results)[0].rankings[0].algorithms == ["plain", "lagging"]
    assert "(* scored without each trial's constant lag" in leaderboard_text(results)


def test_the_lag_does_not_lock_onto_the_neighbouring_step():
    late = gb.Estimate(steps=gb.Steps(STRIKES_S[:-1] + 0.2))
    scores = gb.score_estimate(late, gb.Truth(steps=gb.Steps(STRIKES_S)), marks_heel_strike=False)
    assert scores["heel_strike_bias_ms"].value == pytest.approx(200)
