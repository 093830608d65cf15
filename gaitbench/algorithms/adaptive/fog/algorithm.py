"""Our own freezing detector; it compares each moment with the wearer's own walking."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.adaptive.fog.features import (
    FEATURE_COUNT,
    HOP,
    RATE_HZ,
    TREMBLING_COUNT,
    WINDOW,
    features_of,
    measure_windows,
    moving_filter,
)
from gaitbench.algorithms.adaptive.preprocessing import without_spikes
from gaitbench.algorithms.base import both_legs_or_one
from gaitbench.algorithms.freezing import freezing_estimate
from gaitbench.algorithms.learning.learned import LearnedAlgorithm, WindowFeatures
from gaitbench.algorithms.learning.model_file import read_model
from gaitbench.algorithms.learning.trees import Trees, boost
from gaitbench.model import Estimate, Floats, Ints, Place, Stream

_SMOOTHING_HOPS = 9  # hops of 0.25 s
_ROUNDS, _PERSONAL_ROUNDS = 120, 20
_SETTINGS = {"max_depth": 4, "eta": 0.1, "colsample_bynode": 0.2}
_SETTINGS_FOR_FEW = {"max_depth": 2, "eta": 0.05, "colsample_bynode": 0.4}
_FREEZERS_FOR_ALL_FEATURES = 10
_LEAF_SHARE = 0.001  # the minimum share of the total weight in a leaf
_SIMULATED_WEIGHT, _NON_FREEZERS_WEIGHT = 0.25, 1.2  # relative to real freezers
# Hysteresis, in log-odds relative to the threshold. A freeze must reach the first level, and lasts
# while the score is above the second.
_PEAK_MARGIN, _HOLD_MARGIN = 0.2, -0.4


class FogAdaptive(LearnedAlgorithm):
    """Freezing at the ankle, thigh, waist or shank, for people whom it has not seen. Not real-time.

    This is gaitbench's own method. Trembling, stepping, rhythm, posture and turning are compared
    with the same person's steady walking in the same recording, so sensor gain, orientation and
    gait amplitude do not matter. They are also compared with how much they vary in the surrounding
    minute. Shallow trees combine the comparisons. A shank uses the ankle's trees, unless the model
    has its own. The shipped model comes from scripts/fit_adaptive.py.

    Limits: it has seen no real person who turns on the spot without freezing.

    Attributes:
        model: A model file from `gaitbench train`. By default, the shipped model is used.
        threshold: The probability that counts as frozen. A freeze must rise a little above it, and
            lasts until the probability falls a little below it.
    """

    placements = both_legs_or_one("ankle", "thigh", "waist", "shank", channels=("acc",))
    outputs = ("fog",)
    classes = ("fog",)
    earlier_feature_sets = ("fog-adaptive-v1", "fog-adaptive-v2")
    rate_hz = RATE_HZ

    threshold: float = Field(default=0.5, gt=0, lt=1)

    @property
    def feature_set(self) -> str:
        return "fog-adaptive-v3"

    @property
    def window_and_hop(self) -> tuple[int, int]:
        return WINDOW, HOP

    def window_features(self, acc_mps2: Floats) -> Floats:
        return measure_windows(acc_mps2)

    def describe(self, stream: Stream) -> WindowFeatures:
        stream = without_spikes(stream)
        windows = self.windows_of(stream, ("acc", "gyr") if stream.has("gyr") else ("acc",))
        if not len(windows.features):
            return replace(windows, features=np.empty((0, FEATURE_COUNT)))
        return replace(windows, features=features_of(windows, stream))

    def fit(self, features: Floats, labels: Ints, people: Ints, start: Trees | None) -> Trees:
        # With few freezers, use only the trembling features. The others would overfit to them.
        few = start is None and len(np.unique(people[labels == 1])) < _FREEZERS_FOR_ALL_FEATURES
        if few:
            features = features[:, :TREMBLING_COUNT]
        trembling = np.arange(features.shape[1]) < TREMBLING_COUNT
        return boost(
            *(features, labels, _weights(labels, people)),
            outputs=1,
            rounds=_ROUNDS if start is None else _PERSONAL_ROUNDS,
            settings={
                **(_SETTINGS_FOR_FEW if few else _SETTINGS),
                # More trembling may only raise the score.
                "monotone_constraints": tuple(map(int, trembling)),
                "min_child_weight": _LEAF_SHARE * len(labels),
            },
            start=start,
        )

    def trees(self, place: Place) -> Trees:
        places = read_model(self.model_path).places
        as_ankle = place == "shank" and place not in places and "ankle" in places
        return super().trees("ankle" if as_ankle else place)

    def conclude(self, by_sensor: Sequence[tuple[WindowFeatures, Floats]]) -> Estimate:
        traces = []
        for windows, log_odds in by_sensor:
            smoothed = moving_filter(windows, log_odds[:, 0], _SMOOTHING_HOPS)
            traces.append(windows.trace(scipy.special.expit(smoothed)))
        middle = scipy.special.logit(self.threshold)
        min_peak, threshold = scipy.special.expit([middle + _PEAK_MARGIN, middle + _HOLD_MARGIN])
        return freezing_estimate(traces, threshold, min_peak=min_peak)


def _weights(labels: Ints, people: Ints) -> Floats:
    """Sample weights that balance each freezer's two classes, and long against short recordings."""
    group = np.unique(2 * people + labels, return_inverse=True)[1]
    weights = 1 / np.bincount(group)[group]
    kind = np.where(people < 0, 0, np.where(np.isin(people, people[labels == 1]), 1, 2))
    wanted = np.array([_SIMULATED_WEIGHT, 1, _NON_FREEZERS_WEIGHT])[kind]
    weights *= wanted / np.bincount(2 * kind + labels, weights)[2 * kind + labels]
    return np.asarray(weights / weights.mean())
