"""The streaming form of a freezing detector that decides window by window."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from gaitbench.algorithms.freezing.decisions import Decision, freezing_estimate
from gaitbench.algorithms.streaming import (
    Detector,
    Events,
    FogScore,
    Listener,
    Onset,
    StreamingAlgorithm,
    without_samples,
)
from gaitbench.model import Episode, Estimate, Floats, Recording
from gaitbench.signals.resampler import Block
from gaitbench.signals.windows import trace_of

Decide = Callable[[Floats, Floats], Sequence[Decision]]


def freezing_listener(decider: Callable[[], Decide], *, channel: str, rate_hz: float) -> Listener:
    """`decider` is called for each stretch, and returns a function from samples to decisions."""
    return Listener(
        lambda: _EpisodeDetector(decider()),
        channels=(channel,),
        rate_hz=rate_hz,
        sampling="filtered",
    )


class _EpisodeDetector(Detector):
    def __init__(self, decide: Decide) -> None:
        self._decide = decide
        self._onset: Onset | None = None
        self._until_s = 0.0

    def push(self, block: Block) -> Events:
        decisions = self._decide(block.time_s, block.values)
        rows = np.searchsorted(block.time_s, [decision.decided_s for decision in decisions])
        scores, onsets = [], []
        episodes: list[Episode] = []
        for decision, known_s in zip(decisions, block.known_s[rows].tolist(), strict=True):
            scores.append(FogScore(decision.start_s, decision.end_s, decision.score, known_s))
            if self._onset is not None and not decision.frozen:
                episodes += self._end()
            elif self._onset is None and decision.frozen:
                onsets.append(onset := Onset(decision.start_s, "fog", known_s))
                self._onset = onset
            self._until_s = decision.end_s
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
