import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitbench.model.statistics import mean, median, quantiles, sample_sd


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=200).map(np.array))
def test_they_equal_numpy_s(values):
    assert mean(values) == values.mean()
    assert sample_sd(values) == values.std(ddof=1)


@pytest.mark.parametrize("count", [1, 2, 15, 50])
def test_medians_and_quantiles_are_numpys_to_the_bit(count):
    values, shares = np.random.default_rng(0).normal(size=(4, 3, count)), np.arange(11) / 10
    assert np.array_equal(median(values), np.median(values, axis=-1))
    assert np.array_equal(quantiles(values, shares), np.quantile(values, shares, axis=-1))
