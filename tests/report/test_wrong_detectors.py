"""No way of making a detector worse improves its rank, its gate result or its tuning score."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gaitbench as gb
from gaitbench.report.advice import advise
from gaitbench.report.categories import STEPS as STEP_DETECTION
from gaitbench.report.leaderboard import leaderboard_text, leaderboards
from gaitbench.report.ranking import Ranking
from gaitbench.report.rows import all_rows
from gaitbench.report.step_order import _is_above_zero
from gaitbench.report.verdict import verdict_lines
from gaitbench.score.catalogue import loss

PEOPLE, STEPS = 8, 30
SIDES = np.array(["left", "right"] * (STEPS // 2))


def strikes_s(person):
    return 2 + np.arange(STEPS) * (0.56 + 0.01 * person)


def trial(person):
    time_s = np.arange(250) / 10
    noise = np.random.default_rng(person).normal(5.66, 1, (250, 3))
    return gb.Trial(
        name=f"p{person}",
        subject=gb.Subject(id=f"p{person}", height_m=1.6 + person / 100),
        streams={"hand": gb.Stream(time_s=time_s, acc_mps2=noise)},
        truth=gb.Truth(steps=gb.Steps(strikes_s(person), side=SIDES)),
    )


TRIALS = [trial(person) for person in range(PEOPLE)]


class Harm(NamedTuple):
    """It strikes the `people` alone. The steps that are dropped are the worst timed."""

    people: frozenset = frozenset(range(PEOPLE))
    delay_s: float = 0
    swaps: bool = False
    dropped: int = 0
    crashes: bool = False


def detector(*harms, scatter_s=0.02, sides=True):
    """It is never early and never false, so that each harm is one."""

    def detect(recording):
        person = round(100 * (recording.height_m - 1.6))
        late_s = scatter_s * np.random.default_rng(person).exponential(size=STEPS)
        own = [harm for harm in harms if person in harm.people]
        if any(harm.crashes for harm in own):
            raise IndexError("harmed")
        kept = np.sort(np.argsort(late_s)[: STEPS - sum(harm.dropped for harm in own)])
        times_s = strikes_s(person) + late_s + sum(harm.delay_s for harm in own)
        named = np.roll(SIDES, any(harm.swaps for harm in own))
        return gb.Steps(times_s[kept], side=named[kept] if sides else "")

    return detect


def run(**algorithms):
    return gb.run(TRIALS, algorithms=algorithms, jobs=1)


def steps_ranking(results):
    return leaderboards(results)[0].rankings[0]


people = st.frozensets(st.integers(0, PEOPLE - 1), min_size=1)
harms = st.one_of(
    st.builds(Harm, people, delay_s=st.sampled_from([0.005, 0.03, 0.15])),
    st.builds(Harm, people, swaps=st.just(True)),
    st.builds(Harm, people, dropped=st.sampled_from([1, 2, 10])),
    st.builds(Harm, people, crashes=st.just(True)),
)


@settings(max_examples=20)
@given(own=harms, added=harms, rivals=st.lists(harms, min_size=3, max_size=3))
def test_no_harm_improves_a_rank(own, added, rivals):
    others = {f"rival{i}": detector(harm, scatter_s=0.019) for i, harm in enumerate(rivals)}
    results = run(before=detector(own), after=detector(own, added), **others)

    rows = all_rows(results)

    def order(without):
        others = rows[rows["algorithm"] != without]
        return Ranking(results, STEP_DETECTION, "Steps", others).algorithms

    alone, harmed = order("after"), order("before")
    assert "after" not in harmed or harmed.index("after") >= alone.index("before")


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    baseline = tmp_path_factory.mktemp("gate") / "baseline.json"

    def check(code, **options):
        return gb.check_accuracy(
            TRIALS, algorithms={"mine": code}, baseline=baseline, jobs=1, **options
        )

    check(detector(), update=True)
    return check


SOME = frozenset(range(3))
REGRESSIONS = [Harm(SOME, delay_s=0.015), Harm(SOME, dropped=2), Harm(SOME, swaps=True)]


@settings(max_examples=15)
@given(regression=st.sampled_from(REGRESSIONS), added=harms)
def test_no_harm_makes_a_failed_gate_pass(gate, regression, added):
    assert not gate(detector(regression, added)).passed


@pytest.mark.parametrize("regression", REGRESSIONS)
def test_a_regression_in_a_few_people_fails_the_gate(gate, regression):
    assert not gate(detector(regression)).passed


def test_a_step_lost_in_a_few_trials_is_undecided_but_in_most_it_fails(gate):
    few = gate(detector(Harm(SOME, dropped=1)))
    assert few.passed
    assert "undecided" in {finding.kind for finding in few.findings}
    assert not gate(detector(Harm(SOME, dropped=1)), strict=True).passed
    assert not gate(detector(Harm(frozenset(range(5)), dropped=1))).passed


@pytest.mark.parametrize("evasion", [lambda: 1 / 0, gb.Steps])
def test_failing_on_the_second_try_is_not_taken_for_noise(gate, evasion):
    late, calls = detector(Harm(SOME, delay_s=0.03)), iter(range(99))
    verdict = gate(lambda recording: evasion() if next(calls) == PEOPLE + 4 else late(recording))
    kinds = {finding.kind for finding in verdict.failures}
    assert kinds == ({"worse"} if evasion is gb.Steps else {"worse", "crash"})


@settings(max_examples=15)
@given(
    harm=harms,
    metric=st.sampled_from(["f1", "heel_strike_mae_ms", "heel_strike_bias_ms", "side_accuracy"]),
)
def test_no_harm_improves_a_tuning_score(harm, metric):
    def detect(recording, harmed=False):
        return detector(*[harm] * harmed)(recording)

    tuning = gb.tune(TRIALS, algorithm=detect, over={"harmed": [True]}, metric=metric, jobs=1)
    defaults, harmed = loss(tuning.candidates[["choosing", "judging"]].to_numpy(), metric)
    assert (harmed >= defaults - 1e-9).all()
    assert not tuning.params


def test_a_crash_does_not_cancel_a_negative_bias():
    def detect(recording, fragile=False):
        return detector(Harm(delay_s=-0.15), *[Harm(SOME, crashes=True)] * fragile)(recording)

    over = {"fragile": [True]}
    tuning = gb.tune(TRIALS, algorithm=detect, over=over, metric="heel_strike_bias_ms", jobs=1)
    assert not tuning.params
    assert list(tuning.candidates["lost"]) == [0, 3]
    assert tuning.candidates["measured"].to_numpy() == pytest.approx(-130, abs=5)


def test_where_detection_is_alike_timing_and_then_sides_decide():
    one_missed = Harm(frozenset([0]), dropped=1)  # so that the late one has the best F1
    results = run(
        late=detector(Harm(delay_s=0.15), scatter_s=0.005),
        swapped=detector(one_missed, Harm(swaps=True)),
        unsided=detector(one_missed, sides=False),
        on_time=detector(one_missed),
        sharp_but_lossy=detector(Harm(dropped=3), scatter_s=0),
    )
    [board] = leaderboards(results)
    steps, bouts = board.rankings[:2]
    assert steps.figure("late") > steps.figure("on_time")
    assert steps.algorithms == ["on_time", "unsided", "swapped", "late", "sharp_but_lossy"]
    assert bouts.algorithms.index("on_time") < bouts.algorithms.index("swapped")
    tied = "Tied on F1 with unsided, swapped and late, so timing and sides decide."
    assert tied in next(advise(steps)).notes


@pytest.mark.parametrize("count", [6, 12, 40])
def test_the_signed_rank_test_is_wilcoxons(count):
    from scipy.stats import wilcoxon

    samples = np.random.default_rng(count).normal(2 / count**0.5, 1, (40, count))
    test = wilcoxon(samples, alternative="greater", method="approx", correction=True, axis=1)
    assert [_is_above_zero(sample) for sample in samples] == list(test.pvalue < 0.025)
    assert 5 < sum(test.pvalue < 0.025) < 35


@pytest.mark.parametrize("step_s", [0.35, 0.5, 0.9])
def test_chance_is_the_f1_of_the_best_metronome(step_s):
    truth = gb.Truth(steps=gb.Steps(np.arange(20, 80, step_s)))

    def scores(period_s, phase):
        beats = gb.Estimate(steps=gb.Steps(np.arange(phase * period_s, 100, period_s)))
        return gb.score_estimate(beats, truth, span_s=(0, 100))

    periods_s = (0.3, 0.35, 0.4, 0.5, 0.6, 0.9, 1.2)
    phases = (0.1, 0.35, 0.6, 0.85)
    best = max(np.mean([scores(own, phase)["f1"].value for phase in phases]) for own in periods_s)
    assert scores(1, 0)["chance_f1"].value == pytest.approx(best, abs=0.01)


def test_a_metronome_is_flagged_and_a_detector_is_not():
    results = run(metronome=lambda _: np.arange(0, 25, 0.5), sound=detector())
    steps = steps_ranking(results)
    assert steps.figure("metronome") > 0.7
    assert [steps.is_at_chance(name) for name in steps.algorithms] == [False, True]
    text = "\n".join(verdict_lines(leaderboards(results), [])[0])
    assert text.count("F1 is not clearly better than chance") == 1
    assert leaderboard_text(results).count("not beaten") == 1


def test_a_penalty_is_never_given_as_a_measurement():
    def counter(recording):
        return {"step_count": len(detector(Harm(dropped=3), Harm(SOME, crashes=True))(recording))}

    results = run(counter=counter)
    row = results.summary.set_index("metric").loc["step_count_abs_error_pct"]
    assert (row["mean"], row["failed"], row["trials"]) == (pytest.approx(10), 3, 5)
    [advice] = advise(steps_ranking(results))
    assert advice.figures == {"count error %": "10.0"}
    assert advice.flaws == [
        "No method is adequate here.",
        "No answer on 3 of 8 trials, which counts as the worst score, so it ranks as 43.8%.",
    ]
    assert leaderboard_text(results).splitlines()[-3].split()[2:] == [
        "10.0",
        "5/8",
        "43.8",
        "-10.0",
    ]


def test_each_row_of_the_summary_is_in_one_unit():
    summary = run(lossy=detector(Harm(dropped=3), Harm(SOME, dropped=3))).summary
    steps, percent = (
        summary.set_index("metric").loc[name]
        for name in ("step_count_error", "step_count_error_pct")
    )
    assert (steps["unit"], percent["unit"]) == ("steps", "%")
    for column in ("mean", "bias", "loa_low", "loa_high"):
        assert percent[column] == pytest.approx(100 * steps[column] / STEPS)


def test_only_a_real_time_detector_owes_announcements():
    def live(recording):
        steps = detector()(recording)
        announces = recording.height_m > 1.605
        return steps.replace(announced_s=steps.heel_strike_s + 0.1) if announces else steps

    lost = run(offline=detector(), live=live).lost
    assert set(zip(lost["algorithm"], lost["trial"], lost["metric"], strict=True)) == {
        ("live", "p0", "step_announced_ms"),
        ("live", "p0", "step_announced_p95_ms"),
    }


def test_tuning_by_f1_does_not_buy_a_step_with_150_ms():
    def detect(recording, late=False):
        harm = Harm(delay_s=0.15) if late else Harm(dropped=1)
        return detector(harm, scatter_s=0.005)(recording)

    tuning = gb.tune(TRIALS, algorithm=detect, over={"late": [True]}, metric="f1", jobs=1)
    assert tuning.candidates["choosing"].idxmax() == "late=true"
    assert not tuning.params


def test_tuning_notices_sides_if_nothing_else_changes():
    def detect(recording, swaps=True):
        return detector(Harm(swaps=swaps))(recording)

    tuning = gb.tune(TRIALS, algorithm=detect, over={"swaps": [False]}, jobs=1)
    assert (tuning.metric, tuning.params) == ("side_accuracy", {"swaps": False})


def test_in_unbroken_walking_a_metronome_ranks_behind_every_adequate_method():
    def scored(own):
        first_s, last_s = own.truth.steps.heel_strike_s[[0, -1]]
        span = gb.Episode(first_s - 0.2, last_s + 0.2, "scored")
        return replace(own, truth=replace(own.truth, episodes=(span,)))

    other_phase = detector(Harm(delay_s=0.2))
    other_phase.marks_heel_strike = False
    algorithms = {
        "metronome": lambda _: np.arange(0, 25, 0.5),
        "other_phase": other_phase,
        "lossy": detector(Harm(dropped=5), scatter_s=0.002),
    }
    steps, bouts, *_ = leaderboards(gb.run(map(scored, TRIALS), algorithms=algorithms))[0].rankings
    assert steps.figure("metronome") > steps.figure("lossy") > 0.9
    assert steps.algorithms == ["other_phase", "lossy", "metronome"]
    assert [name for name in bouts.algorithms if bouts.uses_chance_level_steps(name)] == [
        "metronome"
    ]
