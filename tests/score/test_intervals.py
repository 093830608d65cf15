import numpy as np
import pytest
import scipy

from gaitbench.score.intervals import mean_interval

RNG = np.random.default_rng(0)
POPULATIONS = {
    "f1": RNG.beta(25, 0.8, 5000),
    "step_count_abs_error_pct": RNG.poisson(0.3, 5000) * RNG.lognormal(1, 1, 5000),
    "heel_strike_mae_ms": RNG.lognormal(3, 0.4, 5000),
    "distance_error_pct": RNG.normal(-5, 8, 5000),
}


@pytest.mark.parametrize("people", [5, 6, 12, 30])
@pytest.mark.parametrize("metric", POPULATIONS)
def test_it_holds_the_mean_of_skewed_scores(metric, people):
    everybody = POPULATIONS[metric]
    studies = np.random.default_rng(people).choice(everybody, (400, people))
    ends = np.array([mean_interval(study, metric, 100 * people) for study in studies])
    low, high = ends[np.isfinite(ends[:, 0])].T
    assert len(low) > 250
    assert np.mean((low <= everybody.mean()) & (everybody.mean() <= high)) >= 0.88


@pytest.mark.parametrize("metric", ["heel_strike_mae_ms", "stride_length_bias_m"])
def test_times_and_lengths_get_students(metric):
    values = np.array([30.0, 35, 41, 38, 62])
    expected = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values, metric) == pytest.approx(expected)


@pytest.mark.parametrize("values", [[-4.0, -7, -8, -9, -10], [-1.0, -7, -8, -9, -10]])
def test_a_detector_that_is_short_on_every_trial_has_an_interval_below_zero(values):
    assert mean_interval(np.array(values), "distance_error_pct")[1] < 0


def test_halls_end_is_where_his_transformed_statistic_equals_t():
    values = np.array([1.0, 2, 2, 3, 3, 4, 4, 5, 6, 12])
    low, high = mean_interval(values, "distance_error_pct")
    count, skew = len(values), scipy.stats.skew(values, bias=False)
    u = (values.mean() - high) / values.std(ddof=1)
    transformed = u + skew * u**2 / 3 + skew**2 * u**3 / 27 + skew / (6 * count)
    assert count**0.5 * transformed == pytest.approx(scipy.stats.t.ppf(0.025, count - 1))
    assert low == pytest.approx(scipy.stats.ttest_1samp(values, 0).confidence_interval().low)


def test_a_share_that_hardly_varies_gets_clopper_and_pearsons_over_its_events():
    expected = scipy.stats.binomtest(180, 200).proportion_ci()
    values = np.array([0.89, 0.9, 0.9, 0.9, 0.91])
    assert mean_interval(values, "recall", 200) == pytest.approx(expected)


def test_it_stays_within_what_is_possible():
    assert 0.98 < mean_interval(np.array([1, 1, 1, 1, 0.9]), "f1")[1] <= 1
    assert mean_interval(np.array([0, 0, 0, 0, 9.0]), "step_count_abs_error_pct")[0] == 0


@pytest.mark.parametrize("values", [[0.9, 0.8, 0.95, 0.7], [1.0] * 12])
def test_there_is_none_for_too_few_people_or_all_alike(values):
    assert np.isnan(mean_interval(np.array(values), "f1")).all()
