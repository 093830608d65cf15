"""Freezing as a departure from the wearer's own walking."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.adaptive.fog.features import (
    FEATURE_COUNT,
    SHAKING_COUNT,
    features_of,
    running,
)
from gaitbench.algorithms.adaptive.fog.windows import HOP, RATE_HZ, WINDOW, measure_windows
from gaitbench.algorithms.adaptive.preprocessing import without_spikes
from gaitbench.algorithms.base import Placement
from gaitbench.algorithms.freezing.decisions import freezing_estimate
from gaitbench.algorithms.learning.boosting import boost
from gaitbench.algorithms.learning.learned import LearnedAlgorithm, WindowFeatures
from gaitbench.algorithms.learning.model_file import read_model
from gaitbench.algorithms.learning.trees import Trees
from gaitbench.model import Estimate, Floats, Ints, Place, Stream

_VERDICT = 9  # hops of 0.25 s
_ROUNDS, _PERSONAL_ROUNDS = 120, 20
_SETTINGS = {"max_depth": 4, "eta": 0.1, "colsample_bynode": 0.2}
_SETTINGS_FOR_FEW = {"max_depth": 2, "eta": 0.05, "colsample_bynode": 0.4}
_FREEZERS_FOR_ALL_FEATURES = 10
_LEAF_SHARE = 0.001  # of all weight
_SIMULATED_WEIGHT, _NON_FREEZERS_WEIGHT = 0.25, 1.2  # against that of real freezers
# In log-odds from the threshold: a freeze must reach the first, and lasts while above the second.
_TO_BEGIN, _TO_GO_ON = 0.2, -0.4


class FogAdaptive(LearnedAlgorithm):
    """Freezing at the ankle, thigh, waist or shank, for people whom it has not seen. Not real-time.

    Shaking, stepping, rhythm, posture and turning are compared with the same person's steady
    walking in the same recording, so gain, orientation and the amplitude of a gait drop out.
    They are also compared with how much they vary in the surrounding minute. Shallow trees
    weigh the comparisons. A shank is judged as an ankle, unless the model has both.
    """

    placements = (
        Placement("ankle", ("acc",), both_legs=True),
        Placement("ankle", ("acc",)),
        Placement("thigh", ("acc",), both_legs=True),
        Placement("thigh", ("acc",)),
        Placement("waist", ("acc",)),
        Placement("shank", ("acc",), both_legs=True),
        Placement("shank", ("acc",)),
    )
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
        # From a few freezers, all but the shaking would be learnt as their own habits.
        few = start is None and len(np.unique(people[labels == 1])) < _FREEZERS_FOR_ALL_FEATURES
        if few:
            features = features[:, :SHAKING_COUNT]
        shaking = np.arange(features.shape[1]) < SHAKING_COUNT
        return boost(
            *(features, labels, _weights(labels, people)),
            outputs=1,
            rounds=_ROUNDS if start is None else _PERSONAL_ROUNDS,
            settings={
                **(_SETTINGS_FOR_FEW if few else _SETTINGS),
                # More shaking may only raise suspicion.
                "monotone_constraints": tuple(map(int, shaking)),
                "min_child_weight": _LEAF_SHARE * len(labels),
            },
            start=start,
        )

    def trees(self, place: Place) -> Trees:
        places = read_model(self.model_path).places
        as_ankle = place == "shank" and place not in places and "ankle" in places
        return super().trees("ankle" if as_ankle else place)

    def conclude(self, judged: Sequence[tuple[WindowFeatures, Floats]]) -> Estimate:
        traces = [
            windows.trace(scipy.special.expit(running(windows, log_odds[:, 0], _VERDICT)))
            for windows, log_odds in judged
        ]
        middle = scipy.special.logit(self.threshold)
        to_begin, to_go_on = scipy.special.expit([middle + _TO_BEGIN, middle + _TO_GO_ON])
        return freezing_estimate(traces, to_go_on, must_reach=to_begin)


def _weights(labels: Ints, people: Ints) -> Floats:
    """A freezer's two classes weigh alike, and one who freezes for hours drowns nobody."""
    group = np.unique(2 * people + labels, return_inverse=True)[1]
    weights = 1 / np.bincount(group)[group]
    kind = np.where(people < 0, 0, np.where(np.isin(people, people[labels == 1]), 1, 2))
    wanted = np.array([_SIMULATED_WEIGHT, 1, _NON_FREEZERS_WEIGHT])[kind]
    weights *= wanted / np.bincount(2 * kind + labels, weights)[2 * kind + labels]
    return np.asarray(weights / weights.mean())
