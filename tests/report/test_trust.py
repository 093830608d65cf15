import pandas as pd
from gaitbench.report.trust import CHECKED, trust_table

import gaitbench as gb
from gaitbench.report.advice import advise
from gaitbench.report.leaderboard import leaderboards

WALKS = {
    "repeats": 1,
    "route": {"duration_s": 15},
    "sensors": {"sites": ["waist", "pocket_left"]},
    "grid": {"walker.preset": ["healthy", "limping"]},
}


def steps_of(source):
    results = gb.run(source, algorithms=["weinberg"], jobs=1)
    return next(r for r in leaderboards(results)[0].rankings if r.title == "Steps")


def test_a_simulated_result_says_on_whom_it_was_checked_or_that_it_never_was():
    steps = steps_of(gb.Scenario.from_dict(WALKS))
    notes = {advice.place: advice.trust for advice in advise(steps)}
    checked = pd.read_csv(CHECKED).set_index(["gait", "place", "job"]).sort_index()
    row = checked.loc["healthy", "waist", "steps found"]
    assert f"healthy on {row['people']:.0f} real people" in notes["waist"]
    assert f"×{row['error_ratio']:.1f}" in notes["waist"]
    assert notes["waist"].endswith("Never checked: limping.")
    assert "never checked" in notes["pocket"]
    assert ["pocket", "any", "", "never checked", "", ""] in trust_table(steps).rows


def test_recorded_trials_need_no_such_note(tmp_path):
    gb.write_trial(gb.simulate_trial(route=gb.Route(duration_s=15)), tmp_path / "walk")
    steps = steps_of(tmp_path)
    assert [advice.trust for advice in advise(steps)] == [""]
    assert trust_table(steps) is None


def test_the_textbook_waist_borrows_no_check_from_the_real_one():
    steps = steps_of(gb.Scenario.from_dict(WALKS | {"walker": {"waist_model": "shm"}}))
    assert all("never checked" in advice.trust for advice in advise(steps))
