"""Trains tree ensembles with XGBoost."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from gaitbench.algorithms.learning.trees import Node, Trees, shortest_float32
from gaitbench.model import Floats, Ints


def boost(
    features: Floats,
    labels: Ints,
    weights: Floats,
    *,
    outputs: int,
    rounds: int,
    settings: Mapping[str, Any],
    start: Trees | None = None,
) -> Trees:
    """Trains trees that sum to log-odds, or to a logit for each class, continuing from `start`."""
    import xgboost

    margins = np.zeros((len(labels), outputs)) if start is None else start(features)
    objective: dict[str, Any] = {"objective": "binary:logistic"}
    if outputs > 1:
        objective = {"objective": "multi:softprob", "num_class": outputs}
    booster = xgboost.train(
        {**objective, "nthread": 1, "seed": 0, "max_bin": 64, **settings},
        xgboost.DMatrix(features, labels, weight=weights, base_margin=margins, nthread=1),
        rounds,
    )
    trained = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]["trees"]
    trees = Trees([[_node(tree, 0) for tree in trained[i::outputs]] for i in range(outputs)])
    return trees if start is None else start + trees


def _node(tree: Mapping[str, Any], index: int) -> Node:
    value = tree["split_conditions"][index]
    if tree["left_children"][index] < 0:
        return round(float(value), 4)
    below, above = (_node(tree, tree[f"{side}_children"][index]) for side in ("left", "right"))
    return [tree["split_indices"][index], shortest_float32(value), below, above]
