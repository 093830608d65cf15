"""The whole pipeline of the freezing monitor app."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gaitbench.algorithms.fog_app.activity_xgboost import ON_THE_THIGH, ActivityXgboost
from gaitbench.algorithms.fog_app.fog_adaboost import FogAdaboost
from gaitbench.algorithms.freezing import freezing_listener, replayed_freezing
from gaitbench.algorithms.learning.learned import ModelPath
from gaitbench.algorithms.learning.model_file import TrainedModel
from gaitbench.algorithms.streaming import FogScore, Listener, StreamingAlgorithm
from gaitbench.model import Episode, Estimate, Floats, Place, Recording, place_of
from gaitbench.model.estimate import Trace
from gaitbench.signals.windows import Windower

RATE_HZ = FogAdaboost.rate_hz
_AT_REST = ("sitting", "standing")
_DAY_S = 86_400


class FogMonitor(StreamingAlgorithm):
    """`fog-adaboost`, gated by `activity-xgboost`, with totals for each day.

    Gyawali, Koushik, Shoppel, Prasankumar and Menta, "Machine Learning based Accessible Mobile App
    for Activity Recognition and Freezing of Gait Monitoring in Parkinson's Patients", 2022.

    The app looks for freezing only while the wearer is on the move: that is `gate="moving"`.

    Departures: a frozen person looks like one who stands, so by default the gate stays open for
    `hold_s` after the last movement or frozen window. It also opens for a standing leg that
    shakes, as in a freeze before the first step. Days are the 24 h spans of the recording's clock.

    Attributes:
        gate: "moving" is the app's rule. "held" also opens the gate as described above.
        hold_s: How long the "held" gate stays open.
        shaking_rms_mps2: The RMS acceleration above which a standing leg opens the "held" gate.
        threshold: The probability above which a window is frozen.
        activity_window: The `window` of `activity-xgboost`: 15, 50 or 100 samples at 20 Hz.
        fog_model: A `fog-adaboost` model from `gaitbench train`, in place of the shipped one.
        activity_model: The same for `activity-xgboost`.
    """

    placements = ON_THE_THIGH
    outputs = ("fog",)

    gate: Literal["held", "moving"] = "held"
    hold_s: float = Field(default=5.0, ge=0, le=600)
    shaking_rms_mps2: float = Field(default=1.0, gt=0)
    threshold: float = Field(default=0.5, gt=0, lt=1)
    activity_window: Literal[15, 50, 100] = 50
    fog_model: ModelPath | None = None
    activity_model: ModelPath | None = None

    def listen(self, wearer: Recording | None = None) -> Listener:
        place = "thigh" if wearer is None else place_of(wearer.site)
        new_detector = partial(FogMonitorDetector, self, place)
        return freezing_listener(new_detector, "acc", RATE_HZ, threshold=self.threshold)

    def estimate(self, recording: Recording) -> Estimate:
        found = replayed_freezing(self, recording, threshold=self.threshold)
        assert found.fog_score is not None
        daily = _daily_totals(found.episodes or (), found.fog_score)
        return replace(found, details={**found.details, **daily})

    def classifiers(self) -> tuple[ActivityXgboost, FogAdaboost]:
        activity = ActivityXgboost(window=self.activity_window, model=self.activity_model)
        return activity, FogAdaboost(model=self.fog_model)

    def trained_models(self) -> list[TrainedModel]:
        return [model for part in self.classifiers() for model in part.trained_models()]

    @model_validator(mode="after")
    def _check_the_models(self) -> Self:
        self.classifiers()
        return self


class FogMonitorDetector:
    """The state for one sensor. The score is zero while the gate is closed.

    Chunk sizes do not affect the scores.
    """

    def __init__(self, settings: FogMonitor, place: Place) -> None:
        self._settings = settings
        self._activity, self._fog = settings.classifiers()
        self._activity_trees, self._fog_trees = self._activity.trees(place), self._fog.trees(place)
        self._size = self._fog.window_and_hop[0]
        # Both windows end together. The slower activity window takes the nearest samples.
        ticks = np.arange(settings.activity_window)[::-1] * RATE_HZ / self._activity.rate_hz
        self._polled = -1 - np.round(ticks).astype(int)
        self._windower = Windower(max(self._size, -self._polled[0]), self._size)
        self._open_until_s = -math.inf

    def push(self, time_s: Floats, acc_mps2: Floats) -> list[FogScore]:
        """The scores that this chunk, evenly sampled at `RATE_HZ`, completes."""
        last_s, windows = self._windower.push(time_s, acc_mps2)
        if not len(last_s):
            return []
        latest, polled = windows[..., -self._size :], windows[..., self._polled]
        activities = self._activity_trees(self._activity.features(polled)).argmax(axis=1)
        scores = self._fog_trees(self._fog.features(latest))[:, 0]
        rms_mps2 = np.sqrt(latest.var(axis=-1).sum(axis=-1))
        columns = (last_s, activities, scores, rms_mps2)
        return [self._gated(*row) for row in zip(*(c.tolist() for c in columns), strict=True)]

    def _gated(self, now_s: float, activity: int, score: float, rms_mps2: float) -> FogScore:
        settings, label = self._settings, self._activity.classes[activity]
        is_open = moving = label not in _AT_REST
        if settings.gate == "held":
            shaking = label == "standing" and rms_mps2 > settings.shaking_rms_mps2
            is_open = moving or shaking or now_s <= self._open_until_s
        if moving or (is_open and score > settings.threshold):
            self._open_until_s = now_s + settings.hold_s
        start_s, end_s = now_s - (self._size - 0.5) / RATE_HZ, now_s + 0.5 / RATE_HZ
        return FogScore(start_s, end_s, score * is_open, announced_s=now_s)


def _daily_totals(freezes: Sequence[Episode], monitored: Trace) -> dict[str, float]:
    """Day 1 is the first with any signal. A freeze counts for the day on which it began."""
    days = monitored.start_s.clip(0) // _DAY_S
    totals = {}
    for day in np.unique(days):
        durations_s = [e.end_s - e.start_s for e in freezes if max(e.start_s, 0) // _DAY_S == day]
        name = f"day_{day - days[0] + 1:.0f}"
        totals[f"{name}.freezes"] = float(len(durations_s))
        totals[f"{name}.frozen_s"] = float(sum(durations_s))
        spans_s = monitored.end_s - monitored.start_s
        totals[f"{name}.monitored_s"] = float(spans_s[days == day].sum())
    return totals
