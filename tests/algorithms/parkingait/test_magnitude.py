import numpy as np
import pytest

from gaitbench.algorithms.parkingait.ankle import Magnitude, MagnitudeDetector
from gaitbench.signals.phone import level_pieces


def test_recovers_the_stride_and_advises_on_the_step(striding):
    found = Magnitude(rate_hz=100).estimate(striding(attitude=(0.3, 2.0, 0)))
    # Setting off tilts the attitude estimate for several strides.
    assert found.steps.stride_length_m[8:] == pytest.approx(np.full(4, 1.2), rel=0.03)
    assert found.details["mean_step_length_m"] == pytest.approx(0.6, rel=0.04)
    assert found.details["advice"] == "lengthen your steps"


@pytest.mark.parametrize(("samples", "strides"), [(5, 0), (6, 1), (20, 1), (21, 0)])
def test_a_burst_lasts_over_half_a_second_and_at_most_two(samples, strides):
    level_mps2 = np.zeros((40, 3))
    level_mps2[5 : 5 + samples, 0] = 2.5
    assert len(MagnitudeDetector(Magnitude()).push(np.arange(40) / 10, level_mps2)) == strides


def test_shuffling_stays_under_the_threshold(striding):
    assert Magnitude().estimate(striding(stride_m=0.2, lift_m=0.02)).step_count == 0


def test_horizontal_only_splits_a_swing_in_two(striding):
    assert Magnitude().estimate(striding()).step_count == 12
    assert Magnitude(horizontal_only=True).estimate(striding()).step_count == 0


@pytest.mark.parametrize("smoothing_factor", [1.0, 0.6])
def test_chunks_give_the_same_strides(striding, in_chunks, smoothing_factor):
    method = Magnitude(smoothing_factor=smoothing_factor)
    [piece] = level_pieces(striding().stream, rate_hz=10)
    whole = MagnitudeDetector(method).push(*piece)
    chunked = in_chunks(MagnitudeDetector(method), *piece)
    assert len(whole) == 12
    assert chunked.heel_strike_s == pytest.approx(whole.heel_strike_s)
    assert chunked.stride_length_m == pytest.approx(whole.stride_length_m)


def test_counts_real_treadmill_strides(real_trials):
    for trial in real_trials("tripod"):
        [piece] = level_pieces(trial.streams["shank_left"], rate_hz=10)
        found_s = MagnitudeDetector(Magnitude()).push(*piece).heel_strike_s
        true_count = (trial.truth.steps.side == "left").sum()
        assert trial.truth.is_scored(found_s).sum() == pytest.approx(true_count, rel=0.05)
