import numpy as np
import pytest

from gaitbench.model import Episode, Estimate, Steps, Truth
from gaitbench.score.metrics import score_estimate

TRUTH = Truth(
    steps=Steps([1.0, 2.0, 3.0]),
    episodes=tuple(Episode(start_s, start_s + 5, "fog") for start_s in (10, 20, 30)),
)


def test_a_step_that_is_placed_exactly_may_be_announced_late():
    steps = Steps([1.0, 2.0, 3.0, 7.0], announced_s=[1.1, 2.1, 3.4, 9.0])
    scores = score_estimate(Estimate(steps=steps), TRUTH)
    assert scores["heel_strike_mae_ms"].value == 0
    assert scores["step_announced_ms"].value == pytest.approx(200)
    assert scores["step_announced_p95_ms"].value == pytest.approx(370)


def test_a_freeze_is_announced_by_its_first_detection_and_never_early():
    spans_s = [(2, 3, 4), (10, 11, 12.5), (13, 15, 15.5), (16, 22, 18)]
    found = tuple(Episode(start, end, "fog", announced_s=at) for start, end, at in spans_s)
    score = score_estimate(Estimate(episodes=found), TRUTH)["fog_announced_s"]
    assert (score.value, score.weight) == (np.mean([2.5, 0]), 2)


def test_an_offline_estimate_has_no_announcement():
    estimate = Estimate(steps=Steps([1.0]), episodes=(Episode(10, 12, "fog"),))
    scores = score_estimate(estimate, TRUTH)
    for metric in ("step_announced_ms", "step_announced_p95_ms", "fog_announced_s"):
        assert (scores[metric].value, scores[metric].reason) == (None, "not announced in real time")
