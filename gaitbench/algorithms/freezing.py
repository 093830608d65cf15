"""Turns the freezing scores of windows into episodes, offline and in real time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Protocol

import numpy as np

from gaitbench.algorithms.streaming import (
    Detector,
    Events,
    FogScore,
    Listener,
    Onset,
    StreamingAlgorithm,
    without_samples,
)
from gaitbench.model import Episode, Estimate, Floats, NotApplicable, Recording
from gaitbench.model.estimate import Trace
from gaitbench.signals.resampler import Block
from gaitbench.signals.series import true_runs
from gaitbench.signals.windows import episodes_of, mean_traces, trace_of


class Scorer(Protocol):
    def push(self, time_s: Floats, values: Floats, /) -> Sequence[FogScore]:
        """The windows that this chunk completes, each announced at its last sample."""


def freezing_estimate(
    by_sensor: Sequence[Trace], threshold: float, *, min_peak: float = -math.inf
) -> Estimate:
    """A freeze is a run in which the sensors' mean score exceeds `threshold`.

    The run counts only if its highest score also exceeds `min_peak`.
    """
    (score,) = mean_traces([[trace] for trace in by_sensor])
    if not len(score.value):
        raise NotApplicable("needs a stretch of signal as long as its window, with no gap")
    frozen = score.value > threshold
    for first, stop in zip(*true_runs(frozen), strict=True):
        frozen[first:stop] = score.value[first:stop].max() > min_peak
    episodes = episodes_of(score, frozen, "fog")
    return Estimate(
        episodes=tuple(episodes),
        fog_score=score,
        details={
            "freezes": len(episodes),
            "frozen_s": sum(episode.end_s - episode.start_s for episode in episodes),
            "monitored_s": float((score.end_s - score.start_s).sum()),
        },
    )


def freezing_listener(
    new_scorer: Callable[[], Scorer], channel: str, rate_hz: float, *, threshold: float
) -> Listener:
    """Reports a freeze while the score exceeds `threshold`. Each stretch gets a new scorer."""

    def detector() -> Detector:
        return _EpisodeDetector(new_scorer(), threshold)

    return Listener(detector, channels=(channel,), rate_hz=rate_hz, sampling="filtered")


class _EpisodeDetector(Detector):
    def __init__(self, scorer: Scorer, threshold: float) -> None:
        self._scorer, self._threshold = scorer, threshold
        self._onset: Onset | None = None
        self._until_s = 0.0

    def push(self, block: Block) -> Events:
        windows = self._scorer.push(block.time_s, block.values)
        rows = np.searchsorted(block.time_s, [window.announced_s for window in windows])
        scores, onsets = [], []
        episodes: list[Episode] = []
        for window, known_s in zip(windows, block.known_s[rows].tolist(), strict=True):
            scores.append(FogScore(window.start_s, window.end_s, window.score, known_s))
            frozen = window.score > self._threshold
            if frozen and self._onset is None:
                self._onset = Onset(window.start_s, "fog", known_s)
                onsets.append(self._onset)
            elif not frozen:
                episodes += self._end()
            self._until_s = window.end_s
        return Events(onsets=tuple(onsets), episodes=tuple(episodes), fog_scores=tuple(scores))

    def finish(self, now_s: float) -> Events:
        return Events(episodes=self._end())

    def _end(self) -> tuple[Episode, ...]:
        onset, self._onset = self._onset, None
        if onset is None:
            return ()
        return (Episode(onset.start_s, self._until_s, "fog", announced_s=onset.announced_s),)


def replayed_freezing(
    algorithm: StreamingAlgorithm, recording: Recording, *, threshold: float
) -> Estimate:
    """Replays each sensor and averages the scores. A freeze is announced by the later sensor."""
    tables = []
    for site, stream in recording.streams.items():
        listener = algorithm.listen(without_samples(replace(recording, streams={site: stream})))
        scores = listener.replay(stream).fog_scores
        tables.append(np.fromiter(chain.from_iterable(scores), float).reshape(-1, 4).T)
    found = freezing_estimate([trace_of(*table[:3]) for table in tables], threshold)

    def announced(episode: Episode) -> Episode:
        known_s = [
            times_s[row]
            for starts_s, ends_s, _, times_s in tables
            if (row := np.searchsorted(starts_s, episode.start_s, side="right") - 1) >= 0
            and ends_s[row] > episode.start_s
        ]
        first_s = float(max(known_s)) if known_s else None
        return Episode(episode.start_s, episode.end_s, episode.label, announced_s=first_s)

    return replace(found, episodes=tuple(map(announced, found.episodes or ())))
