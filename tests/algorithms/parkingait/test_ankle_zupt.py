import numpy as np
import pytest

from gaitbench.algorithms.parkingait.ankle import AnkleZupt, RestDetector
from gaitbench.signals.phone import level_pieces


@pytest.mark.parametrize("attitude", [(0, 0, 0), (1.0, -2.0, 0.5)])
def test_recovers_the_stride(striding, attitude):
    found = AnkleZupt(rate_hz=100).estimate(striding(attitude=attitude))
    # Setting off tilts the attitude estimate for several strides.
    assert found.steps.stride_length_m[8:] == pytest.approx(np.full(4, 1.2), rel=0.03)
    assert found.steps.heel_strike_s == pytest.approx(4.9 + 1.4 * np.arange(12), abs=0.011)


def test_the_apps_rest_time_never_occurs_while_walking(striding):
    assert AnkleZupt(rest_s=3.1, longest_stride_m=100).estimate(striding()).step_count == 1


def test_travel_outside_the_limits_is_no_stride(striding):
    assert AnkleZupt(longest_stride_m=0.8).estimate(striding()).step_count == 0
    assert AnkleZupt(shortest_stride_m=1.6).estimate(striding()).step_count == 0


def test_chunks_give_the_same_strides(striding, in_chunks):
    method = AnkleZupt(rest_s=0.3)
    [piece] = level_pieces(striding().stream, rate_hz=10)
    whole, chunked = RestDetector(method).push(*piece), in_chunks(RestDetector(method), *piece)
    assert len(whole) == 12
    assert chunked.heel_strike_s == pytest.approx(whole.heel_strike_s)
    assert chunked.stride_length_m == pytest.approx(whole.stride_length_m)
