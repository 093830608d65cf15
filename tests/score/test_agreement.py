import numpy as np
import pandas as pd
import pingouin
import pytest
from matplotlib.figure import Figure

from gaitbench.score.agreement import bootstrap_interval, icc_2_1, limits_of_agreement

RNG = np.random.default_rng(3)
TRUE = RNG.normal(10, 2, 40)
ESTIMATED = 0.9 * TRUE + RNG.normal(2, 1, 40)


def test_icc_matches_pingouin():
    ratings = pd.DataFrame(
        {"trial": [*range(40)] * 2, "rater": np.repeat([0, 1], 40), "value": [*TRUE, *ESTIMATED]}
    )
    table = pingouin.intraclass_corr(ratings, "trial", "rater", "value")
    expected = table[table["Type"].isin(["ICC2", "ICC(A,1)"])]["ICC"].item()
    assert icc_2_1(ESTIMATED, TRUE) == pytest.approx(expected)


def test_limits_of_agreement_match_pingouin():
    axes = pingouin.plot_blandaltman(ESTIMATED, TRUE, ax=Figure().subplots(), confidence=None)
    drawn = [line.get_ydata()[0] for line in axes.lines]
    for limit in limits_of_agreement(ESTIMATED, TRUE):
        assert np.isclose(drawn, limit).any()


def test_the_bootstrap_interval_matches_pingouin():
    expected = pingouin.compute_bootci(
        TRUE, func="mean", method="per", n_boot=5000, seed=1, decimals=4
    )
    assert bootstrap_interval(TRUE) == pytest.approx(expected, abs=0.06)


def test_too_few_values_leave_statistics_undefined():
    one = np.array([1.0])
    assert np.isnan(
        [*bootstrap_interval(one), *limits_of_agreement(one, one), icc_2_1(one, one)]
    ).all()
    assert np.isnan(icc_2_1(np.ones(5), np.ones(5)))
