"""Each figure against its closed form, pingouin or scipy."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pingouin
import pytest
import scipy

import gaitbench as gb

MEASURES = {
    "cadence_spm": lambda step_s, stride_m, stance_s: 60 / step_s,
    "step_time_s": lambda step_s, stride_m, stance_s: step_s,
    "stride_time_s": lambda step_s, stride_m, stance_s: 2 * step_s,
    "stance_time_s": lambda step_s, stride_m, stance_s: stance_s,
    "swing_time_s": lambda step_s, stride_m, stance_s: 2 * step_s - stance_s,
    "stance_pct": lambda step_s, stride_m, stance_s: 50 * stance_s / step_s,
    "double_support_pct": lambda step_s, stride_m, stance_s: 100 * (stance_s / step_s - 1),
    "stride_length_m": lambda step_s, stride_m, stance_s: stride_m,
    "speed_mps": lambda step_s, stride_m, stance_s: stride_m / step_s / 2,
}


@pytest.fixture(autouse=True)
def unrounded(monkeypatch):
    monkeypatch.setitem(pingouin.options, "round.column.CI95", None)


def both_sides(values, measure):
    names = ("step_s", "stride_m", "stance_s")
    return [MEASURES[measure](*(values[side + n] for n in names)) for side in ("", "true_")]


def row_of(frame, **keys):
    [row] = frame[(frame[list(keys)] == list(keys.values())).all(axis=1)].to_dict("records")
    return row


def figure(row, name):
    return pytest.approx([row[name], row[f"{name}_low"], row[f"{name}_high"]], rel=2e-3, abs=1e-5)


def student(values):
    return [np.mean(values), *scipy.stats.ttest_1samp(values, 0).confidence_interval()]


def skew_corrected(values):
    """Student's, with an end moved out where Hall's (1992) transformation of t is solved for it."""
    (mean, low, high), count = student(values), len(values)
    skew, t = scipy.stats.skew(values, bias=False) / count**0.5, scipy.stats.t.ppf(0.975, count - 1)

    def end(quantile):
        root = scipy.optimize.brentq(
            lambda x: x + skew * x**2 / 3 + skew**2 * x**3 / 27 + skew / 6 - quantile, -1e3, 1e3
        )
        return mean - root * scipy.stats.sem(values)

    return [mean, max(0, min(low, max(end(t), min(values)))), max(high, end(-t))]


def icc(first, second):
    ratings = pd.DataFrame({"a": list(first), "b": list(second)}).reset_index().melt("index")
    table = pingouin.intraclass_corr(ratings, "index", "variable", "value")
    row = table[table["Type"].isin(["ICC2", "ICC(A,1)"])].iloc[0]
    return [row["ICC"], *row.filter(like="CI95").item()]


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("group", ["all", "control"])
def test_means_bias_limits_and_errors(study, validated, measure, group):
    values = study[1] if group == "all" else study[1].query("group == @group")
    (found, true), people = both_sides(values, measure), values["subject"]
    row, errors = row_of(validated.agreement, measure=measure, group=group), found - true
    assert (row["people"], row["trials"]) == (people.nunique(), len(values))
    for name, own in (("true", true), ("estimated", found)):
        assert student(own.groupby(people).mean()) == figure(row, f"{name}_mean")
        assert own.groupby(people).mean().std() == pytest.approx(row[f"{name}_sd"], rel=1e-3)
    assert student(errors.groupby(people).mean()) == figure(row, "bias")
    # Bland and Altman's (2007) variance, from a one-way ANOVA with two trials each.
    table = pd.DataFrame({"error": errors, "person": people})
    between, within = pingouin.anova(table, "error", "person", detailed=True)["MS"]
    reach = 1.96 * ((between - within) / 2 + within) ** 0.5
    limits = [errors.mean() - reach, errors.mean() + reach]
    assert [row["loa_lower"], row["loa_upper"]] == pytest.approx(limits, rel=2e-3)
    for name, own in (("abs_error", errors.abs()), ("abs_error_pct", 100 * errors.abs() / true)):
        assert skew_corrected(own.groupby(people).mean()) == figure(row, name)


def test_with_a_trial_each_the_icc_is_pingouins(study):
    folder, values = study[0], study[1].query("visit == 2")
    trials = [folder / "trials" / name for name in values["trial"]]
    found = gb.validate(trials, estimates=folder / "vendor", jobs=1)
    for measure in MEASURES:
        row = row_of(found.agreement, measure=measure, group="all")
        assert icc(*both_sides(values, measure)) == figure(row, "icc")
    summary = row_of(found.results.summary, metric="stride_length_bias_m")
    assert icc(*both_sides(values, "stride_length_m")) == figure(summary, "icc")
    assert found.retest.empty
    assert "retest" not in found.methods


@pytest.mark.parametrize(("system", "side"), [("vendor", 0), ("reference", 1)])
def test_retest_takes_the_visits_in_natural_order(study, validated, system, side):
    speeds = both_sides(study[1], "speed_mps")[side].to_numpy()
    first, second = speeds[::2], speeds[1::2]
    row = row_of(validated.retest, system=system, measure="speed_mps", group="all")
    assert icc(first, second) == figure(row, "icc")
    assert student(second - first) == figure(row, "change")
    within_sd = np.std([first, second], axis=0, ddof=1)
    assert row["sem"] == pytest.approx(np.mean(within_sd**2) ** 0.5, rel=1e-3)
    assert row["mdc"] == pytest.approx(2.77 * row["sem"], rel=1e-3)


def relabelled(study, column, first, second):
    trials = [gb.read_trial(path) for path in sorted((study[0] / "trials").iterdir())]
    names = {"2": first, "10": second}
    return [replace(own, attributes={column: names[own.attributes["visit"]]}) for own in trials]


@pytest.mark.parametrize(
    ("first", "second", "by"), [("pre", "post", ()), ("Test", "Re-test", "session")]
)
def test_occasions_go_by_their_meaning_even_if_they_are_the_groups(
    study, validated, first, second, by
):
    trials = relabelled(study, "session", first, second)
    found = gb.validate(trials, estimates=study[0] / "vendor", by=by, jobs=1)
    pd.testing.assert_frame_equal(
        *(own.retest.query("group == 'all'").reset_index(drop=True) for own in (found, validated))
    )
    assert f"in the order {first}, {second}:" in found.methods


def test_a_doubtful_order_of_occasions_gets_a_warning(study, validated):
    trials = relabelled(study, "visit", "6 weeks", "3 months")
    [warning] = gb.validate(trials, estimates=study[0] / "vendor", jobs=1).warnings
    assert "to be 3 months, 6 weeks" in warning
    assert not validated.warnings


def test_among_everybody_a_persons_tasks_are_averaged_for_the_retest(study):
    """The two tasks of each person here are the trials of two people."""
    trials = [gb.read_trial(path) for path in sorted((study[0] / "trials").iterdir())][:20]
    trials = [
        replace(t, subject=gb.Subject(id=str(at // 4), cohort="ab"[at // 2 % 2]))
        for at, t in enumerate(trials)
    ]
    found = gb.validate(trials, estimates=study[0] / "vendor", jobs=1)
    speeds = both_sides(study[1], "speed_mps")[0].to_numpy()[:20].reshape(5, 2, 2).mean(axis=1)
    row = row_of(found.retest, system="vendor", measure="speed_mps", group="all")
    assert icc(*speeds.T) == figure(row, "icc")


def test_two_tasks_are_not_taken_for_a_retest_in_silence(study):
    trials, vendor = relabelled(study, "task", "slow", "fast"), study[0] / "vendor"
    assert "differ in 'task'" in gb.validate(trials, estimates=vendor, jobs=1).warnings[0]
    apart = gb.validate(trials, estimates=vendor, by="task", jobs=1)
    assert apart.retest.empty
    assert not apart.warnings


def test_timing_errors_follow_from_the_two_metronomes(study, validated):
    values = study[1]
    late_ms = 30 + 1000 * np.outer(values["step_s"] - values["true_step_s"], np.arange(24))
    for metric, own in (("heel_strike_bias_ms", late_ms), ("heel_strike_mae_ms", abs(late_ms))):
        row = row_of(validated.events, metric=metric, group="all")
        assert student(own.reshape(11, -1).mean(axis=1)) == figure(row, "mean")


def test_a_small_group_has_its_means_and_says_why_it_has_no_more(validated):
    row = row_of(validated.agreement, measure="speed_mps", group="stroke")
    assert (row["people"], row["note"]) == (4, "too few people")
    assert np.isfinite([row["bias"], row["true_sd"], row["abs_error"]]).all()
    assert np.isnan([row["icc"], row["loa_lower"], row["bias_low"]]).all()
    assert row_of(validated.retest, system="vendor", group="stroke", measure="speed_mps")["note"]


def test_what_nobody_measured_has_no_row(validated):
    assert set(validated.agreement["measure"]).isdisjoint({"frozen_pct", "step_length_m"})
    assert not validated.events["metric"].str.startswith("fog").any()


@pytest.fixture(scope="module")
def two_systems(study, tmp_path_factory):
    """The second lacks a trial, misses 6 of one person's 24 steps, and adds 2 false ones."""
    folder, other = study[0], tmp_path_factory.mktemp("systems") / "other"
    shutil.copytree(folder / "mat", other)
    (other / "000_2.csv").unlink()
    for path in other.glob("003_*"):
        steps = pd.read_csv(path)
        false = steps[1:3].assign(**{"IC (s)": steps["IC (s)"][1:3] + 0.2, "TO (s)": np.nan})
        pd.concat([steps[:18], false]).sort_values("IC (s)").to_csv(path, index=False)
    return gb.validate(folder / "trials", estimates=[folder / "vendor", other], jobs=1)


def test_missed_and_false_steps_and_what_was_left_out(two_systems):
    row = row_of(two_systems.sample, system="other", group="control")
    counts = ["people", "trials", "scored_trials", "steps", "missed_steps", "false_steps"]
    assert [row[name] for name in counts] == [7, 14, 13, 13 * 24, 12, 4]
    for metric, own in {"recall": 18 / 24, "precision": 18 / 20, "f1": 36 / 44}.items():
        row = row_of(two_systems.events, system="other", group="all", metric=metric)
        assert row["mean"] == pytest.approx((10 + own) / 11)
        assert row["sd"] == pytest.approx(np.std([1] * 10 + [own], ddof=1))
    row = row_of(two_systems.left_out, left_out_of="the trial")
    assert (row["trial"], row["group"], row["reason"]) == ("000_2", "control", "missing from other")
    assert "For other, we left out 1 of the trials" in two_systems.methods


def test_the_person_who_stands_out_is_named(two_systems):
    people = two_systems.people.query("system == 'other'").set_index("subject")
    assert list(people.index) == [f"{person:03}" for person in range(11)]
    assert list(people.index[people["outlier_in"] != ""]) == ["003"]
    assert {"f1", "step_count"} <= set(people["outlier_in"]["003"].split())
    assert people["error_step_count"]["003"] == -4


def test_two_systems_are_compared_on_the_trials_that_both_have(study, two_systems):
    values = study[1].query("trial != '000_2'")
    errors_m = (values["stride_m"] - values["true_stride_m"]).abs()
    row = row_of(two_systems.comparisons, measure="stride_length_m", group="all")
    assert (row["system"], row["against"], row["trials"]) == ("other", "vendor", 21)
    assert student(-errors_m.groupby(values["subject"]).mean()) == figure(row, "difference")


def test_time_frozen_of_trials_without_sensors(tmp_path):
    (tmp_path / "watch").mkdir()
    true_s, found_s = np.array([0, 3, 6, 12, 20, 30]), np.array([1, 0, 7, 10, 24, 27])
    for person, lengths_s in enumerate(zip(true_s, found_s, strict=True)):
        for path, length_s in zip(("video{}.csv", "watch/p{}.csv"), lengths_s, strict=True):
            freeze = f"5,{5 + length_s},freeze\n" * bool(length_s)
            turn = "40,45,turn\n" * ("video" in path)
            (tmp_path / path.format(person)).write_text(f"Start (s),End (s),Label\n{freeze}{turn}")
    rows = "".join(f"p{person},video{person}.csv,50\n" for person in range(6))
    (tmp_path / "t.csv").write_text("subject,reference,duration (s)\n" + rows)
    gb.convert_table(tmp_path / "t.csv", out=tmp_path / "trials")
    found = gb.validate(tmp_path / "trials", estimates=tmp_path / "watch", jobs=1)
    row = row_of(found.agreement, measure="frozen_pct")
    assert icc(2.0 * found_s, 2.0 * true_s) == figure(row, "icc")
    assert "1 trials whose reference is 0" in row["note"]
    sensitivity = np.mean(np.minimum(true_s, found_s)[1:] / true_s[1:])
    assert row_of(found.events, metric="fog_sensitivity")["mean"] == pytest.approx(sensitivity)
