import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from gaitbench.model import Episode, Estimate, InputError, Truth
from gaitbench.model.estimate import Trace
from gaitbench.score.metrics import score_estimate


def episodes(**spans):
    return tuple(Episode(*span, label) for label, own in spans.items() for span in own)


def scored(found, true, *, trace=None, **options):
    estimate = Estimate(episodes=found, fog_score=trace)
    scores = score_estimate(estimate, Truth(episodes=true), **options)
    return {name: s.reason if s.value is None else s.value for name, s in scores.items()}


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 4)), max_size=30))
def test_time_is_scored_as_scikit_learn_scores_samples(seconds):
    true, score = np.array([(True, 4), (False, 0), *seconds]).T
    found, start_s = score > 2, np.arange(len(true), dtype=float)
    ours = scored(
        *(episodes(fog=[(s, s + 1) for s in start_s[marks > 0]]) for marks in (found, true)),
        trace=Trace(start_s, start_s + 1, score),
    )
    assert ours["fog_auroc"] == pytest.approx(metrics.roc_auc_score(true, score))
    assert ours["fog_mcc"] == pytest.approx(metrics.matthews_corrcoef(true, found))
    assert ours["fog_f1"] == pytest.approx(metrics.f1_score(true, found))
    assert ours["fog_balanced_accuracy"] == pytest.approx(
        metrics.balanced_accuracy_score(true, found)
    )


def test_episodes_count_only_in_scored_time():
    true = episodes(scored=[(0, 100), (200, 300)], fog=[(10, 20), (50, 60), (210, 220)])
    found = episodes(fog=[(13, 15), (17, 19), (80, 82), (81, 84), (120, 180), (209, 212)])
    scores = scored(found, true)
    assert scores["fog_episode_recall"] == pytest.approx(2 / 3)
    assert scores["fog_onset_delay_s"] == (3 - 1) / 2
    assert scores["fog_false_alarms_per_h"] == 3600 / 200
    assert scores["fog_sensitivity"] == 6 / 30
    assert scores["fog_specificity"] == 165 / 170
    assert (scores["fog_time_error_pp"], scores["fog_time_abs_error_pp"]) == (-9.5, 9.5)


def test_undefined_is_not_zero():
    never = scored(episodes(fog=[(0, 1)]), episodes(walking=[(0, 10)]))
    assert never["fog_specificity"] == 0.9
    for name in ("sensitivity", "balanced_accuracy", "f1", "mcc", "episode_recall"):
        assert never[f"fog_{name}"] == "no true freezing"
    silent = scored((), episodes(scored=[(0, 10)], fog=[(1, 2)]))
    assert (silent["fog_sensitivity"], silent["fog_balanced_accuracy"]) == (0, 0.5)
    assert silent["fog_onset_delay_s"] == "no freeze was found"
    assert silent["fog_auroc"] == "no fog_score estimated"
    assert scored(None, episodes(fog=[(1, 2)]))["fog_sensitivity"] == "no episodes estimated"
    assert scored((), ())["fog_specificity"] == "no true episodes"


def test_freezes_alone_do_not_tell_how_long_the_recording_is():
    found, true = episodes(fog=[(1, 3)]), episodes(fog=[(1, 2)])
    assert "length of the recording" in scored(found, true)["fog_specificity"]
    assert scored(found, true, span_s=(0, 11))["fog_specificity"] == 0.9


def test_time_without_a_score_cannot_help_the_auroc():
    true = episodes(scored=[(0, 4)], fog=[(0, 2)])
    assert scored((), true, trace=Trace([1, 2], [2, 4], [5, -5]))["fog_auroc"] == 0.5


def test_activities():
    true = episodes(walking=[(0, 10)], stairs=[(10, 20)], fog=[(20, 30)], sitting=[(30, 40)])
    found = episodes(walking=[(0, 15), (20, 30)], upstairs=[(15, 20)], standing=[(30, 40)])
    scores = scored(found, true)
    assert (scores["walking_f1"], scores["sitting_f1"], scores["activity_f1"]) == (0.8, 0, 0.4)
    assert (scores["stairs_as_walking"], scores["stairs_as_stairs"]) == (0.5, 0.5)
    assert scores["sitting_as_standing"] == 1
    assert scores["upstairs_f1"] == "no true upstairs"


@pytest.mark.parametrize(
    "columns", [([0, 1], [2, 3], [0, 0]), ([0], [1], [np.nan]), ([0], [1, 2], [0])]
)
def test_a_disorderly_trace_is_refused(columns):
    with pytest.raises(InputError, match="trace"):
        Trace(*columns)
