"""Measures how well a classifier distinguishes real from simulated windows of walking."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from gaitbench.model import LONGEST_STEP_S, MIRROR, Bools, Floats, Trial, place_of, side_of
from gaitbench.signals.resampling import even_pieces

_RATE_HZ = 64
_WINDOW = 2 * _RATE_HZ
_BANDS_HZ = ((0.5, 3), (3, 6), (6, 12), (12, 24))
# For each sensor and trial, so that a long trial does not outweigh the rest.
_MOST_WINDOWS = 20
_FOLDS = 5


def window_features(trial: Trial) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each sensor, its place and a row of features for each 2 s window of walking."""
    for site, stream in trial.streams.items():
        if not stream.has("acc"):
            continue
        channels = ["acc", "gyr"] if stream.has("gyr") else ["acc"]
        names = [f"{channel}_{axis}" for channel in channels for axis in "xyz"]
        kept = []
        for time_s, values in even_pieces(stream, channels, rate_hz=_RATE_HZ, shortest_s=2):
            count = len(time_s) // _WINDOW
            windows = values[: count * _WINDOW].reshape(count, _WINDOW, -1)
            kept += list(windows[_walking(trial, time_s[_WINDOW // 2 :: _WINDOW][:count])])
        if not kept:
            continue
        picks = np.unique(np.linspace(0, len(kept) - 1, _MOST_WINDOWS).astype(int))
        signals = np.array(kept)[picks]
        if place_of(site) in ("pocket", "hand", "wrist"):  # their orientation is arbitrary
            signals, names = np.linalg.norm(signals[..., :3], axis=2, keepdims=True), ["acc"]
        elif side_of(site) == "right":
            signals = signals * MIRROR[: len(names), 0]
        yield place_of(site), _describe(signals, names)


def _walking(trial: Trial, middles_s: Floats) -> Bools:
    truth = trial.truth
    if truth.steps is None:
        return truth.is_scored(middles_s)
    steps_s = truth.steps.heel_strike_s[truth.is_scored(truth.steps.heel_strike_s)]
    around = [np.searchsorted(steps_s, middles_s + k * LONGEST_STEP_S / 2) for k in (-1, 0, 1)]
    return np.asarray((np.diff(around, axis=0) > 0).all(axis=0))


def _describe(signals: Floats, names: list[str]) -> pd.DataFrame:
    centred = signals - signals.mean(axis=1, keepdims=True)
    scores = centred / (centred.std(axis=1, keepdims=True) + 1e-9)
    at_hz, power = scipy.signal.periodogram(centred, _RATE_HZ, window="hann", axis=1)
    measures = {"skew": (scores**3).mean(axis=1), "kurtosis": (scores**4).mean(axis=1)}
    for low, high in _BANDS_HZ:
        band = (at_hz >= low) & (at_hz < high)
        measures[f"power at {low}-{high} Hz"] = power[:, band].sum(axis=1)
    return pd.DataFrame(
        {
            f"{name} {measure}": values[:, column]
            for column, name in enumerate(names)
            for measure, values in measures.items()
        }
    )


def classify_windows(windows: pd.DataFrame) -> tuple[float, str]:
    """The AUROC by subject-wise cross-validation, and the most discriminative single feature.

    Besides the features, `windows` has the columns `real` and `subject`. A twin is in the same fold
    as its real person. With fewer than three people the AUROC is NaN.
    """
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.metrics import roc_auc_score
    from sklearn.model_selection import GroupKFold, cross_val_predict

    real = windows["real"].to_numpy()
    features = windows.drop(columns=["real", "subject"]).dropna(axis=1)
    people = int((windows.groupby("subject")["real"].nunique() == 2).sum())
    if people < 3:
        return np.nan, ""
    forest = RandomForestClassifier(60, min_samples_leaf=5, class_weight="balanced", random_state=0)
    folds = GroupKFold(min(_FOLDS, people)).split(features, groups=windows["subject"])
    probabilities = cross_val_predict(forest, features, real, cv=folds, method="predict_proba")
    aurocs = {name: roc_auc_score(real, features[name]) for name in features.columns}
    best = max(aurocs, key=lambda name: abs(aurocs[name] - 0.5))
    direction = "too low" if aurocs[best] > 0.5 else "too high"
    return float(roc_auc_score(real, probabilities[:, 1])), f"{best}, {direction}"
