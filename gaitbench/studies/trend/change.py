"""Whether and when a person's gait changed.

Lan and Shih (MobiSPC 2014) separate early walks from late ones with an SVM on step length and
step frequency, after the fact. Here that test is repeated after each day, so that it can warn.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaitbench.model import Floats, InputError

_MOST_BASELINE_DAYS, _MOST_RECENT_DAYS = 20, 10  # counting only days with walks
MIN_ACCURACY = 0.9
_LEAST_CHANGE = 0.05  # a smaller change may be real, but is within normal weekly variation
_SHARE_TO_RECOVER = 0.8  # of _LEAST_CHANGE; hysteresis, so that the verdict does not flicker
_CONFIRMATIONS = 3
_FOLDS = 5
FEWEST_DAYS = 2 * _FOLDS + _CONFIRMATIONS - 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Trend:
    """Each day's median gait, and whether it changed.

    Attributes:
        day: The days that have walks.
        step_length_m: Each day's median step length.
        step_frequency_hz: Each day's median step frequency.
        detected_day: The first day on which the change could be detected, or None.
        onset_day: The estimated start of the change, or None.
        recovered_day: The day from which gait has stayed at its baseline again, or None.
        step_length_change_pct: The change from the first days to the last days.
        step_frequency_change_pct: The same for step frequency.
        accuracy: The SVM's held-out accuracy at telling the last days from the first.
    """

    day: Floats
    step_length_m: Floats
    step_frequency_hz: Floats
    detected_day: float | None
    onset_day: float | None
    recovered_day: float | None = None
    step_length_change_pct: float
    step_frequency_change_pct: float
    accuracy: float

    @property
    def changed(self) -> bool:
        return self.detected_day is not None


def detect_change(day: Floats, step_length_m: Floats, step_frequency_hz: Floats) -> Trend:
    """Each array has one value per walk. The walks may be in any order."""
    table = np.column_stack([day, step_length_m, step_frequency_hz]).astype(float)
    if not (np.isfinite(table).all() and (table[:, 1:] > 0).all()):
        raise InputError("Every walk needs a day, and a step length and frequency above zero.")
    # Walks on the same day are correlated, so they count as one observation.
    daily = pd.DataFrame(table[:, 1:]).groupby(np.floor(table[:, 0])).median()
    if len(daily) < FEWEST_DAYS:
        raise InputError(f"A trend needs walks on {FEWEST_DAYS} days or more, not {len(daily)}.")
    day, gait = daily.index.to_numpy(), np.log(daily.to_numpy())
    baseline_days = min(max(len(day) // 3, _FOLDS), _MOST_BASELINE_DAYS)
    recent_days = min(max(len(day) // 4, _FOLDS), _MOST_RECENT_DAYS)
    gait -= np.median(gait[:baseline_days], axis=0)

    detected_day = onset_day = recovered_day = None
    streak = 0
    for count in range(baseline_days + recent_days, len(day) + 1):
        recent = gait[count - recent_days : count]
        shift = np.median(recent, axis=0)
        large = np.abs(shift).max() >= _LEAST_CHANGE
        differs = large and separability(gait[:baseline_days], recent) >= MIN_ACCURACY
        streak = streak + 1 if differs else 0
        if streak == _CONFIRMATIONS:
            detected_day = float(day[count - 1])
            onset_day = _onset(day[:count], gait[:count] @ shift)
            recovered_day = _recovery(day, gait, count, recent_days)
            break
    length_pct, frequency_pct = 100 * np.expm1(np.median(gait[-recent_days:], axis=0))
    return Trend(
        day=day,
        step_length_m=daily[0].to_numpy(),
        step_frequency_hz=daily[1].to_numpy(),
        detected_day=detected_day,
        onset_day=onset_day,
        recovered_day=recovered_day,
        step_length_change_pct=float(length_pct),
        step_frequency_change_pct=float(frequency_pct),
        accuracy=separability(gait[:baseline_days], gait[-recent_days:]),
    )


def _recovery(day: Floats, gait: Floats, detected: int, recent_days: int) -> float | None:
    """The middle of the first window of days after which gait stays close to its baseline."""
    windows = np.lib.stride_tricks.sliding_window_view(gait, recent_days, axis=0)
    changed = np.abs(np.median(windows, axis=2)).max(axis=1) >= _LEAST_CHANGE * _SHARE_TO_RECOVER
    first = max(np.flatnonzero(changed).max(initial=0) + 1, detected - recent_days + 1)
    return float(day[first + recent_days // 2]) if first <= len(windows) - _CONFIRMATIONS else None


def separability(before: Floats, after: Floats) -> float:
    """A linear SVM's balanced accuracy on held-out walks. Neighbours are held out together."""
    from sklearn.metrics import balanced_accuracy_score
    from sklearn.model_selection import cross_val_predict
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    later = np.repeat([False, True], [len(before), len(after)])
    svm = make_pipeline(StandardScaler(), SVC(kernel="linear", class_weight="balanced"))
    predicted = cross_val_predict(svm, np.vstack([before, after]), later, cv=_FOLDS)
    return float(balanced_accuracy_score(later, predicted))


def _onset(day: Floats, change: Floats) -> float:
    """The start of the step or ramp function that best fits the change."""
    since = day - day[1:, None]
    shapes = np.vstack([since >= 0, since.clip(0)])
    shapes -= shapes.mean(axis=1, keepdims=True)
    fits = shapes @ change / np.maximum(np.linalg.norm(shapes, axis=1), 1e-12)
    return float(day[1:][fits.argmax() % len(since)])
