import numpy as np
import pytest

from gaitbench.algorithms.parkingait.app import length_feedback


@pytest.mark.parametrize(
    ("inches", "advice"),
    [(26.9, "lengthen"), (27, "keep"), (33, "keep"), (33.1, "shorten")],
)
def test_advice_changes_at_ninety_percent(inches, advice):
    assert length_feedback(np.array([inches * 0.0254]), target_m=0.762)["advice"].startswith(advice)


def test_statistics_leave_out_unknown_lengths():
    found = length_feedback(np.array([0.4, np.nan, 0.8]), target_m=0.75)
    del found["advice"]
    assert found == pytest.approx(
        {
            "mean_step_length_m": 0.6,
            "step_length_variance_m2": 0.04,
            "target_accuracy_pct": 80,
            "over_target_pct": 50,
        }
    )
    assert length_feedback(np.array([np.nan]), target_m=0.75) == {}
