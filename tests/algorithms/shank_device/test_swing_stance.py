import numpy as np
import pytest

from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.shank_device import SwingStanceSymmetry
from gaitbench.model import Recording, Stream
from gaitbench.score.metrics import score_estimate


def shank(*, stance_s, delay_s=0.0, peak_dps=300):
    """One-second strides, with a backward peak and a zero crossing 40 ms either side of toe-off."""
    time_s = np.arange(1200) / 100
    knots_s = [0, 0.2, stance_s - 0.04, stance_s + 0.04, 0.85, 0.95, 0.99]
    shares = np.array([0.3, 0.1, 0.5, 0, -1, 0, 0.35])
    backward_dps = peak_dps * np.interp(time_s - delay_s, knots_s, shares, period=1)
    return Stream(time_s=time_s, gyr_radps=np.outer(np.radians(backward_dps), [0, 1, 0]))


def estimate(left, right):
    recording = Recording(streams={"shank_left": left, "shank_right": right})
    return SwingStanceSymmetry().estimate(recording)


@pytest.mark.parametrize(("stance_s", "ratio"), [(0.6, 1), (0.7, 14 / 9), (0.55, 27 / 22)])
def test_the_ratio_of_swing_to_stance_ratios(stance_s, ratio):
    found = estimate(shank(stance_s=0.6), shank(stance_s=stance_s, delay_s=0.5, peak_dps=70))
    assert found.details["symmetry_ratio"] == pytest.approx(ratio, abs=0.04)
    assert found.asymmetry_pct == pytest.approx(100 * (ratio - 1), abs=4)


def test_one_still_leg_gives_no_ratio():
    found = estimate(shank(stance_s=0.6), shank(stance_s=0.6, peak_dps=0))
    assert found.asymmetry_pct is None
    assert "too few" in found.warnings[0]


def test_real_toe_offs_against_foot_pressure(real_trials):
    scores = [
        score_estimate(apply(SwingStanceSymmetry(), trial.recording).estimate, trial.truth)
        for trial in real_trials("pipino")
    ]
    assert np.mean([score["toe_off_mae_ms"].value for score in scores]) < 30
