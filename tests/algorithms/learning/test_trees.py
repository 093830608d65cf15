import json

import numpy as np
import pytest
import xgboost
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from gaitbench.algorithms.adaptive.fog.algorithm import FogAdaptive
from gaitbench.algorithms.learning.model_file import SHIPPED, read_model
from gaitbench.algorithms.learning.trees import Trees, boost
from gaitbench.model import Episode, InputError
from gaitbench.model.estimate import Trace
from gaitbench.signals.windows import Windower, episodes_of, mean_traces


def test_leaves_add_up_for_each_output():
    trees = Trees([[[0, 1.0, 10, [1, 5.0, 20, 30]], 0.5], [[1, 0, -1, 1]]])
    features = np.array([[0.9, 9], [1, -1], [1, 5]])
    assert trees(features).tolist() == [[10.5, 1], [20.5, -1], [30.5, 1]]


@pytest.mark.parametrize("outputs", [1, 3])
def test_our_evaluation_is_that_of_xgboost(outputs):
    features = np.random.default_rng(1).normal(size=(700, 4)).round(2)
    labels = np.digitize(features[:, 0] * features[:, 1], [0, 0.5]).clip(0, max(outputs - 1, 1))
    ours = boost(features, labels, np.ones(700), outputs=outputs, rounds=5, settings={})
    task = {"objective": "binary:logistic", "base_score": 0.5}
    if outputs > 1:
        task = {"objective": "multi:softprob", "num_class": outputs, "base_score": 0}
    table = xgboost.DMatrix(features, labels)
    theirs = xgboost.train({**task, "max_bin": 64, "nthread": 1}, table, 5)
    margins = theirs.predict(table, output_margin=True).reshape(700, -1)
    np.testing.assert_allclose(ours(features), margins, atol=1e-3)


def test_shipped_models_are_small_and_survive_a_round_trip():
    paths = list(SHIPPED.glob("*.json"))
    assert len(paths) == 5
    for path in paths:
        assert path.stat().st_size < 400_000
        assert read_model(path).to_json() == path.read_text()


def model_with(**changes):
    whole = {"format": 1, "features": "fog-adaptive-v1", "trained_on": "", "places": {}}
    return json.dumps(whole | changes)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "not a model"),
        ("[]", "top level"),
        pytest.param("[" * 100_000, "not a model", id="deep"),
        (model_with(format=3), "format is 3"),
        (model_with(places={"elbow": [[1.0]]}), "places.elbow"),
        (model_with(places={"ankle": [[[0, 1.0, 2.0]]]}), "neither a number nor"),
        (model_with(places={"ankle": [[float("nan")]]}), "finite"),
        (model_with(places={"ankle": [[]]}), "needs a tree"),
        (model_with(places={"ankle": [[[112, 1.0, 0, 0]]]}), "damaged"),
        (model_with(places={"ankle": [[1.0], [1.0]]}), "damaged"),
        (model_with(places={"ankle": [[1.0]]}, features="other"), "a model for other"),
    ],
)
def test_a_bad_model_is_refused_by_name(tmp_path, text, complaint):
    (path := tmp_path / "mine.json").write_text(text)
    with pytest.raises(ValidationError, match=f"mine.json.*{complaint}"):
        FogAdaptive(model=str(path))


def test_a_missing_model_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot read the model"):
        read_model(tmp_path / "absent.json")


@given(st.lists(st.integers(0, 60), max_size=8), st.integers(1, 7))
def test_windows_do_not_depend_on_chunks(cuts, hop):
    time_s, windower = np.arange(60.0), Windower(7, hop)
    parts = [windower.push(chunk, chunk[:, None]) for chunk in np.split(time_s, sorted(cuts))]
    windows = np.concatenate([samples for _, samples in parts])[:, 0]
    assert windows.tolist() == [list(range(first, first + 7)) for first in range(0, 54, hop)]


def test_traces_are_averaged_where_they_overlap_and_episodes_stop_at_gaps():
    left, right = Trace([0, 5], [2, 6], [1, 9]), Trace([1], [3], [3])
    (mean,) = mean_traces([[left], [right]])
    np.testing.assert_equal(mean.at(np.arange(6) + 0.5), [1, 2, 3, np.nan, np.nan, 9])
    assert episodes_of(mean, mean.value > 1, "fog") == [Episode(1, 3, "fog"), Episode(5, 6, "fog")]
