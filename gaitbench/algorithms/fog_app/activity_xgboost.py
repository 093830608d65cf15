"""The activity classifier of the freezing monitor app."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from gaitbench.algorithms.base import both_legs_or_one
from gaitbench.algorithms.learning.learned import LearnedAlgorithm, WindowFeatures
from gaitbench.algorithms.learning.trees import Trees, boost
from gaitbench.model import Estimate, Floats, Ints, NotApplicable
from gaitbench.model.statistics import median, quantiles
from gaitbench.signals.windows import episodes_of, mean_traces

ON_THE_THIGH = both_legs_or_one("thigh", "pocket", channels=("acc",))
_ROUNDS = 40
_SETTINGS = {"max_depth": 4, "eta": 0.25, "colsample_bynode": 0.3, "min_child_weight": 3}


class ActivityXgboost(LearnedAlgorithm):
    """Six activities from 18 statistics of the thigh's acceleration and its spectra, at 20 Hz.

    Gyawali, Koushik, Shoppel, Prasankumar and Menta, "Machine Learning based Accessible Mobile App
    for Activity Recognition and Freezing of Gait Monitoring in Parkinson's Patients", 2022.

    Departures: the statistics listed make 150 features, where the report counts 156. Min-max
    scaling is left out, since it cannot change a tree. The report gives no settings for XGBoost;
    ours keep the model small. With a sensor on each leg the two sets of logits are averaged.

    Limits: the shipped model learnt from simulated stairs, which are assumed. It calls most real
    stairs walking.

    Attributes:
        model: A model file from `gaitbench train`. By default, the shipped model is used.
        window: The length of a window: 15, 50 or 100 samples at 20 Hz.
    """

    placements = ON_THE_THIGH
    outputs = ("activity",)
    # The class "stairs" is learned only from data that do not distinguish up from down.
    classes = ("walking", "jogging", "sitting", "standing", "upstairs", "downstairs", "stairs")
    rate_hz = 20.0

    window: Literal[15, 50, 100] = 50

    @property
    def feature_set(self) -> str:
        return f"activity-xgboost-{self.window}-v1"

    @property
    def window_and_hop(self) -> tuple[int, int]:
        return self.window, self.window

    def window_features(self, acc_mps2: Floats) -> Floats:
        return report_statistics(acc_mps2)

    def fit(self, features: Floats, labels: Ints, people: Ints, start: Trees | None) -> Trees:
        return boost(
            *(features, labels, np.ones(len(labels))),
            outputs=len(self.classes),
            rounds=_ROUNDS,
            settings=_SETTINGS,
            start=start,
        )

    def conclude(self, by_sensor: Sequence[tuple[WindowFeatures, Floats]]) -> Estimate:
        traces = [list(map(windows.trace, outputs.T)) for windows, outputs in by_sensor]
        logits = mean_traces(traces)
        if not len(logits[0].value):
            raise NotApplicable(f"needs {self.window / self.rate_hz:g} s of signal with no gap")
        best = np.argmax([trace.value for trace in logits], axis=0)
        by_label = {
            label: episodes_of(logits[0], best == index, label)
            for index, label in enumerate(self.classes)
        }
        episodes = (episode for labelled in by_label.values() for episode in labelled)
        return Estimate(
            episodes=tuple(sorted(episodes, key=lambda episode: episode.start_s)),
            details={
                f"{label}_s": sum(episode.end_s - episode.start_s for episode in labelled)
                for label, labelled in by_label.items()
            },
        )


def report_statistics(acc_mps2: Floats) -> Floats:
    """The report's 18 statistics, on the signal, its FFT and its power spectrum.

    It returns 150 columns for windows of shape (windows, 3, samples). Spectra leave out the mean.
    """
    amplitude = np.abs(np.fft.rfft(acc_mps2))[..., 1:]
    power = amplitude**2 / acc_mps2.shape[-1]
    spectra = _statistics(np.concatenate([amplitude, power]))
    return np.hstack([_statistics(acc_mps2), spectra[: len(power)], spectra[len(power) :]])


def _statistics(values: Floats) -> Floats:
    """Sixteen statistics for each axis, and two for the axes together."""
    count, mean = values.shape[-1], values.mean(axis=-1)
    lowest, lower, middle, upper, highest = quantiles(values, [0, 0.25, 0.5, 0.75, 1])
    deviation = median(np.abs(values - middle[..., None]))
    # In Fortran order, numpy sums and compares many short rows faster.
    centred, values = np.asfortranarray(values - mean[..., None]), np.asfortranarray(values)
    squared, energy = centred * centred, values * values
    variance = squared.sum(axis=-1) / count
    inner = values[..., 1:-1]
    by_axis = (
        *(mean, np.sqrt(variance), np.abs(centred).sum(axis=-1) / count),
        *(lowest, highest, highest - lowest, middle, deviation, upper - lower),
        *((values < 0).sum(axis=-1), (values > 0).sum(axis=-1), (centred > 0).sum(axis=-1)),
        ((inner > values[..., :-2]) & (inner > values[..., 2:])).sum(axis=-1),
        (squared * centred).sum(axis=-1) / count / variance**1.5,
        (squared * squared).sum(axis=-1) / count / variance**2 - 3,
        energy.sum(axis=-1) / count,
    )
    resultant = np.sqrt(energy.sum(axis=1)).sum(axis=-1) / count
    magnitude_area = np.abs(values).sum(axis=1).sum(axis=-1) / count
    return np.concatenate([*by_axis, resultant[:, None], magnitude_area[:, None]], axis=1)
