"""The streaming form of the interface: push samples, get events."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gaitbench.algorithms.base import Algorithm
from gaitbench.model import (
    LONGEST_BRIDGED_GAP_S,
    Episode,
    Estimate,
    Floats,
    InputError,
    NotApplicable,
    Recording,
    Steps,
    Stream,
)
from gaitbench.model.events import NO_STEPS
from gaitbench.signals.resampler import WARM_UP_S, Block, Resampler, Sampling
from gaitbench.signals.resampling import columns_of, parts_of

_EPISODE_OUTPUTS = {"fog", "activity"}


class Onset(NamedTuple):
    """An episode has begun, and its end is not yet known."""

    start_s: float
    label: str
    announced_s: float


class FogScore(NamedTuple):
    """How much a span of time looks like freezing, on the algorithm's own scale."""

    start_s: float
    end_s: float
    score: float
    announced_s: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Events:
    """What has just become known. An episode comes as an onset, and again whole once it ends."""

    steps: Steps = field(default_factory=lambda: NO_STEPS)
    onsets: tuple[Onset, ...] = ()
    episodes: tuple[Episode, ...] = ()
    fog_scores: tuple[FogScore, ...] = ()

    def __bool__(self) -> bool:
        return bool(len(self.steps) or self.onsets or self.episodes or self.fog_scores)

    @staticmethod
    def join(parts: Iterable["Events"]) -> "Events":
        parts = [part for part in parts if part]
        if len(parts) < 2:
            return parts[0] if parts else Events()
        return Events(
            steps=Steps.join(part.steps for part in parts),
            onsets=tuple(onset for part in parts for onset in part.onsets),
            episodes=tuple(episode for part in parts for episode in part.episodes),
            fog_scores=tuple(score for part in parts for score in part.fog_scores),
        )


class Detector(ABC):
    """An algorithm's state within one stretch of even samples."""

    @abstractmethod
    def push(self, block: Block) -> Events:
        """The events that the next samples reveal. The block is never empty."""

    def finish(self, now_s: float) -> Events:
        """Whatever the end of the stretch brings to a close."""
        return Events()


class StepDetector(Detector):
    """For a function of (time_s, values) that places each step on the sample that reveals it."""

    def __init__(self, find: Callable[[Floats, Floats], Steps]) -> None:
        self._find = find

    def push(self, block: Block) -> Events:
        return announce(self._find(block.time_s, block.values), block)


def announce(steps: Steps, block: Block) -> Events:
    """Steps that lie on samples of the block are known as soon as those samples are."""
    if not len(steps):
        return Events()
    known_s = block.known_s[np.searchsorted(block.time_s, steps.heel_strike_s)]
    return Events(steps=steps.replace(announced_s=known_s))


class Listener:
    """An algorithm at work on one sensor. Its events do not depend on how samples are chunked.

    It resamples the `channels` to `rate_hz`, and hands them to a `detector` that it makes afresh
    after every gap. It ignores a sample that is incomplete or older than one already seen.
    """

    def __init__(
        self,
        detector: Callable[[], Detector],
        *,
        channels: Sequence[str],
        rate_hz: float,
        sampling: Sampling = "polled",
    ) -> None:
        self._new_detector, self._channels = detector, channels
        self._rate_hz, self._sampling = rate_hz, sampling
        self._latest_s = -np.inf
        self._stretch: tuple[Resampler, Detector] | None = None
        self.has_analysed = False

    def push(self, samples: Stream) -> Events:
        """The events that these samples reveal."""
        time_s, values = self._usable(samples)
        if not len(time_s):
            return Events()
        intervals_s = time_s - np.concatenate([[self._latest_s], time_s[:-1]])
        gaps = list(np.flatnonzero(intervals_s > LONGEST_BRIDGED_GAP_S))
        found = []
        for index, (first, stop) in enumerate(zip([0, *gaps], [*gaps, len(time_s)], strict=True)):
            if index:
                found.append(self._close(float(time_s[first])))
            if stop > first:
                found.append(self._follow(time_s[first:stop], values[first:stop]))
        self._latest_s = float(time_s[-1])
        return Events.join(found)

    def finish(self) -> Events:
        """Call when the sensor stops, for the events that waited on further samples."""
        return self._close(self._latest_s)

    def replay(self, stream: Stream) -> Events:
        """Every event of a finished stream, whose samples are first put in time order."""
        if (stream.time_s[1:] < stream.time_s[:-1]).any():
            stream = stream.take(np.argsort(stream.time_s, kind="stable"))
        return Events.join([*map(self.push, parts_of(stream)), self.finish()])

    def _follow(self, time_s: Floats, values: Floats) -> Events:
        if self._stretch is None:
            resampler = Resampler(rate_hz=self._rate_hz, sampling=self._sampling)
            self._stretch = (resampler, self._new_detector())
        resampler, detector = self._stretch
        block = resampler.push(time_s, values)
        self.has_analysed |= resampler.is_warm
        return detector.push(block) if len(block) else Events()

    def _close(self, now_s: float) -> Events:
        if self._stretch is None:
            return Events()
        (resampler, detector), self._stretch = self._stretch, None
        block = resampler.finish(now_s)
        last = detector.push(block) if len(block) else Events()
        return Events.join([last, detector.finish(now_s)])

    def _usable(self, samples: Stream) -> tuple[Floats, Floats]:
        for name in (channel.partition("_")[0] for channel in self._channels):
            if name not in samples.channels:
                raise InputError(f"The samples lack '{name}'. Push {' and '.join(self._channels)}.")
        # Both are copies, so the caller may fill its buffers again.
        time_s, values = samples.time_s.copy(), columns_of(samples, self._channels)
        if not (finite := np.isfinite(values)).all():
            time_s, values = time_s[finite.all(axis=1)], values[finite.all(axis=1)]
        stamps_s = np.concatenate([[self._latest_s], time_s])
        if (time_s >= stamps_s[:-1]).all():
            return time_s, values
        in_order = time_s >= np.maximum.accumulate(stamps_s[:-1])
        return time_s[in_order], values[in_order]


class StreamingAlgorithm(Algorithm):
    """An algorithm that can run in real time. `estimate` is the same code, given all at once."""

    @abstractmethod
    def listen(self, wearer: Recording | None = None) -> Listener:
        """Starts on one sensor. `wearer` gives its site, the body size and a calibration walk."""

    def estimate(self, recording: Recording) -> Estimate:
        events, outputs = self.replay(recording), set(self.outputs)
        return Estimate(
            steps=events.steps if outputs - _EPISODE_OUTPUTS else None,
            episodes=events.episodes if outputs & _EPISODE_OUTPUTS else None,
        )

    def replay(self, recording: Recording) -> Events:
        """Every event of one sensor's recording."""
        return replay_whole(self.listen(without_samples(recording)), recording.stream)


def replay_whole(listener: Listener, stream: Stream) -> Events:
    """Too little signal is not taken for no events."""
    events = listener.replay(stream)
    if not listener.has_analysed:
        raise NotApplicable(
            f"needs at least {WARM_UP_S:g} s of signal with no gap over {LONGEST_BRIDGED_GAP_S} s"
        )
    return events


def without_samples(recording: Recording) -> Recording:
    """What is known before a walk begins."""
    streams = {site: stream.take(slice(0)) for site, stream in recording.streams.items()}
    return replace(recording, streams=streams)
