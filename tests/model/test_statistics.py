import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gaitbench.model.statistics import mean, median, sample_sd


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=200).map(np.array))
def test_they_equal_numpy_s(values):
    assert mean(values) == values.mean()
    assert median(values) == np.median(values)
    assert sample_sd(values) == values.std(ddof=1)
