"""The freezing classifier of the freezing monitor app."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from gaitbench.algorithms.fog_app.activity_xgboost import ON_THE_THIGH
from gaitbench.algorithms.fog_app.series_features import series_features
from gaitbench.algorithms.freezing import freezing_estimate
from gaitbench.algorithms.learning.learned import LearnedAlgorithm, WindowFeatures
from gaitbench.algorithms.learning.trees import Node, Trees, shortest_float32
from gaitbench.model import Estimate, Floats, InputError, Ints

_WINDOW = 50
_MIN_CORRELATION = 0.1
_FORESTS, _TREES, _LEAVES = 5, 16, 64


class FogAdaboost(LearnedAlgorithm):
    """Freezing in 0.78 s windows of the thigh's acceleration, by AdaBoost over random forests.

    Gyawali, Koushik, Shoppel, Prasankumar and Menta, "Machine Learning based Accessible Mobile App
    for Activity Recognition and Freezing of Gait Monitoring in Parkinson's Patients", 2022.

    A window is frozen if `label_share` of it is. Features that correlate with that label at
    |r| > 0.1 are kept and min-max scaled.

    Departures: the features are a subset of tsfresh's, and are selected on the training windows
    alone. The report gives no sizes; ours keep the model small. Forests vote with their
    probabilities. With a sensor on each leg the two probabilities are averaged. The shipped
    model is `balanced`, since the simulated rate of freezing says nothing about a real wearer. The
    report leaves personalisation as future work; here the existing model and one trained on the
    wearer vote equally.

    Attributes:
        model: A model file from `gaitbench train`. By default, the shipped model is used.
        threshold: The probability above which a window is frozen.
        balanced: Whether training uses equal numbers of frozen and other windows.
        window: The length of a window, in samples at 64 Hz. Only 50 has a shipped model.
        overlap: The share of a window that overlaps the next.
        label_share: In training, the share of a window that must be frozen to label it so.
    """

    placements = ON_THE_THIGH
    outputs = ("fog",)
    classes = ("fog",)
    rate_hz = 64.0

    threshold: float = Field(default=0.5, gt=0, lt=1)
    balanced: bool = False
    window: int = Field(default=_WINDOW, ge=32, le=1024)
    overlap: float = Field(default=0.0, ge=0, le=0.9)
    label_share: float = Field(default=0.4, gt=0, le=1)

    @property
    def feature_set(self) -> str:
        return "fog-adaboost-v1" if self.window == _WINDOW else f"fog-adaboost-{self.window}-v1"

    @property
    def window_and_hop(self) -> tuple[int, int]:
        return self.window, round(self.window * (1 - self.overlap))

    @property
    def least_label_share(self) -> float:
        return self.label_share

    def window_features(self, acc_mps2: Floats) -> Floats:
        return np.concatenate(list(series_features(acc_mps2).values()), axis=1)

    def fit(self, features: Floats, labels: Ints, people: Ints, start: Trees | None) -> Trees:
        from sklearn.ensemble import AdaBoostClassifier, RandomForestClassifier
        from sklearn.feature_selection import r_regression
        from sklearn.preprocessing import MinMaxScaler

        if self.balanced:
            others = np.random.default_rng(0).permutation(np.flatnonzero(labels == 0))
            rows = np.append(np.flatnonzero(labels), others[: np.count_nonzero(labels)])
            features, labels = features[rows], labels[rows]
        with np.errstate(invalid="ignore"):
            kept = np.flatnonzero(np.abs(r_regression(features, labels)) > _MIN_CORRELATION)
        if not len(kept):
            raise InputError(
                f"No feature correlates with freezing at |r| > {_MIN_CORRELATION}. "
                "Check the labels, or add trials with more freezes."
            )
        scaler = MinMaxScaler()
        forest = RandomForestClassifier(_TREES, max_leaf_nodes=_LEAVES)
        boosted = AdaBoostClassifier(forest, n_estimators=_FORESTS, random_state=0)
        boosted.fit(scaler.fit_transform(features[:, kept]), labels)

        def unscaled(tree: Any, index: int, share: float) -> Node:
            if tree.children_left[index] < 0:
                return round(float(share * tree.value[index, 0, 1]), 6)
            column = tree.feature[index]
            threshold = (tree.threshold[index] - scaler.min_[column]) / scaler.scale_[column]
            sides = (tree.children_left[index], tree.children_right[index])
            branches = (unscaled(tree, side, share) for side in sides)
            return [int(kept[column]), shortest_float32(threshold), *branches]

        shares = boosted.estimator_weights_ / boosted.estimator_weights_.sum() / _TREES
        forests = zip(boosted.estimators_, shares, strict=False)
        nodes = [unscaled(tree.tree_, 0, share) for members, share in forests for tree in members]
        trees = Trees([nodes])
        return trees if start is None else (start + trees).scaled(0.5)

    def conclude(self, by_sensor: Sequence[tuple[WindowFeatures, Floats]]) -> Estimate:
        traces = [windows.trace(outputs[:, 0]) for windows, outputs in by_sensor]
        return freezing_estimate(traces, self.threshold)
