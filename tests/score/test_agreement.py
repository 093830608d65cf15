import numpy as np
import pandas as pd
import pingouin
import pytest
import scipy

from gaitbench.score.agreement import agreement, limits_of_agreement, measurement_error

RNG = np.random.default_rng(3)
TRUE = RNG.normal(10, 2, 40)
ESTIMATED = 0.9 * TRUE + RNG.normal(2, 1, 40)
PEOPLE = np.arange(40)


def test_icc_matches_pingouin():
    ratings = pd.DataFrame(
        {"trial": [*range(40)] * 2, "rater": np.repeat([0, 1], 40), "value": [*TRUE, *ESTIMATED]}
    )
    table = pingouin.intraclass_corr(ratings, "trial", "rater", "value")
    expected = table[table["Type"].isin(["ICC2", "ICC(A,1)"])]["ICC"].item()
    assert agreement(ESTIMATED, TRUE, PEOPLE).icc == pytest.approx(expected)


def test_with_a_trial_each_the_limits_are_students_prediction_interval():
    errors = ESTIMATED - TRUE
    expected = scipy.stats.t.interval(0.95, 39, errors.mean(), errors.std(ddof=1) * 1.025**0.5)
    assert agreement(ESTIMATED, TRUE, PEOPLE)[1:3] == pytest.approx(expected)


def test_repeating_a_trial_changes_nothing():
    rows = np.r_[PEOPLE, [0] * 30, [1] * 5]
    repeated = agreement(ESTIMATED[rows], TRUE[rows], PEOPLE[rows])
    assert repeated == pytest.approx(agreement(ESTIMATED, TRUE, PEOPLE))


def test_limits_from_six_people_with_many_trials_hold_new_peoples_trials():
    rng, people, held = np.random.default_rng(0), np.repeat(np.arange(6), 7), []
    for _ in range(400):
        found = agreement(rng.normal(0, 2, 6)[people] + rng.normal(0, 1, 42), np.zeros(42), people)
        held.append(np.diff(scipy.stats.norm.cdf([found.low, found.high], scale=5**0.5)))
    assert np.mean(held) == pytest.approx(0.95, abs=0.02)


def test_one_person_gives_a_bias_and_nothing_more():
    found = agreement(ESTIMATED, TRUE, np.zeros(40, dtype=int))
    assert found.bias == pytest.approx(np.mean(ESTIMATED - TRUE))
    assert np.isnan(found[1:]).all()
    assert np.isnan(agreement(np.ones(5), np.ones(5), PEOPLE[:5])[1:]).all()


def pingouins_icc(first, second):
    ratings = pd.DataFrame({"first": first, "second": second}).reset_index().melt("index")
    table = pingouin.intraclass_corr(ratings, "index", "variable", "value")
    return table[table["Type"].isin(["ICC2", "ICC(A,1)"])].iloc[0]


@pytest.mark.parametrize(
    ("count", "bias", "noise"), [(40, 1, 1), (5, 0, 0.3), (9, 5, 4), (12, 0, 9)]
)
def test_the_interval_of_the_icc_matches_pingouin(count, bias, noise, monkeypatch):
    monkeypatch.setitem(pingouin.options, "round.column.CI95", None)
    estimated = TRUE[:count] + np.random.default_rng(count).normal(bias, noise, count)
    expected = pingouins_icc(estimated, TRUE[:count]).filter(like="CI95").item()
    found = agreement(estimated, TRUE[:count], PEOPLE[:count])
    assert [found.icc_low, found.icc_high] == pytest.approx(expected, abs=1e-6)


def test_the_interval_of_the_icc_holds_the_true_one_when_trials_repeat():
    rng, people, held = np.random.default_rng(1), np.repeat(np.arange(15), 3), []
    for _ in range(400):
        true = rng.normal(0, 2, 15)[people] + rng.normal(0, 0.5, 45)
        errors = rng.normal(0, 1, (2, 15))[:, people] + rng.normal(0, 0.5, (2, 45))
        found = agreement(*(true + errors), people)
        held.append(found.icc_low <= 4.25 / 5.5 <= found.icc_high)
    assert 0.94 <= np.mean(held) <= 0.995


def test_identical_values_have_an_icc_of_one():
    assert agreement(TRUE, TRUE, PEOPLE)[3:] == (1, 1, 1)


def test_limits_and_their_intervals_match_zous_worked_example():
    """Ejection fractions of four people, from Bland and Altman, in Stat Methods Med Res 22(6)."""
    pairs = [
        [(7.83, 6.57), (7.42, 5.62), (7.89, 6.90), (7.12, 6.57), (7.88, 6.35)],
        [(6.16, 4.06), (7.26, 4.29), (6.71, 4.26), (6.54, 4.09)],
        [(4.75, 4.71), (5.24, 5.50), (4.86, 5.08), (4.78, 5.02), (6.05, 6.01), (5.42, 5.67)],
        [(4.21, 4.14), (3.61, 4.20), (3.72, 4.61), (3.87, 4.68), (3.92, 5.04)],
    ]
    first, second = np.concatenate(pairs).T
    people = np.repeat(np.arange(4), list(map(len, pairs)))
    lower, upper = limits_of_agreement(first - second, people)
    assert agreement(first, second, people).bias == pytest.approx(0.7255, abs=1e-4)
    assert lower == pytest.approx((-2.14, -9.83, -0.33), abs=0.02)
    assert upper == pytest.approx((3.59, 1.77, 11.27), abs=0.02)


def test_the_sem_is_the_root_of_the_mean_square_within_people():
    ratings = pd.DataFrame({"first": TRUE, "second": ESTIMATED}).reset_index().melt("index")
    within = pingouin.anova(ratings, "value", "index", detailed=True).iloc[1]
    sem, mdc = measurement_error(TRUE, ESTIMATED)
    assert sem.value == pytest.approx(within["MS"] ** 0.5)
    ends = within["SS"] / np.array(scipy.stats.chi2.interval(0.95, within["DF"]))
    assert (sem.high, sem.low) == pytest.approx(ends**0.5)
    assert mdc == pytest.approx(2.7718 * np.array(sem), rel=1e-4)
