"""The interface for real-time algorithms: push samples in, and get events back."""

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
    """The start of an episode whose end is not yet known.

    Attributes:
        start_s: When the episode began, in seconds.
        label: The kind of episode, such as "fog".
        announced_s: When the algorithm detected it, in seconds.

    Examples:
        >>> import gaitbench as gb
        >>> from gaitbench.streaming import Onset
        >>> onset = Onset(start_s=12.0, label="fog", announced_s=13.5)
        >>> onset.announced_s - onset.start_s  # the latency
        1.5
    """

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
    """The events that an algorithm has just detected. It is false if there are none.

    Attributes:
        steps: New steps. Their `announced_s` says when each was detected.
        onsets: Episodes that have begun.
        episodes: Episodes that have ended. Each was reported earlier as an onset.
        fog_scores: Freezing scores, each with `start_s`, `end_s`, `score` and `announced_s`.

    Examples:
        >>> import gaitbench as gb
        >>> from gaitbench.streaming import Events
        >>> parts = [Events(steps=gb.Steps([1.0])), Events(), Events(steps=gb.Steps([1.5]))]
        >>> Events.join(parts).steps.heel_strike_s.tolist()
        [1.0, 1.5]
    """

    steps: Steps = field(default_factory=lambda: NO_STEPS)
    onsets: tuple[Onset, ...] = ()
    episodes: tuple[Episode, ...] = ()
    fog_scores: tuple[FogScore, ...] = ()

    def __bool__(self) -> bool:
        return bool(len(self.steps) or self.onsets or self.episodes or self.fog_scores)

    @staticmethod
    def join(parts: Iterable["Events"]) -> "Events":
        """Returns the events of all `parts` as one `Events`."""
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
    """The base class for an algorithm's state during one stretch of signal without gaps.

    A subclass implements `push`, and `finish` if it holds events back.

    Examples:
        >>> import gaitbench as gb
        >>> import numpy as np
        >>> from gaitbench.streaming import Block, Detector, Events
        >>> class Impacts(Detector):
        ...     def push(self, block):
        ...         hit = block.values[:, 0] > 15
        ...         return Events(steps=gb.Steps(block.time_s[hit], announced_s=block.known_s[hit]))
        >>> time_s = np.array([0.0, 0.1, 0.2])
        >>> block = Block(time_s, np.array([[9.8], [20.0], [9.8]]), known_s=time_s)
        >>> Impacts().push(block).steps.heel_strike_s.tolist()
        [0.1]
    """

    @abstractmethod
    def push(self, block: Block) -> Events:
        """Returns the events detected in `block`, the next samples. The block is never empty."""

    def finish(self, now_s: float) -> Events:
        """Returns any events that are still pending when the stretch ends, at `now_s` seconds."""
        return Events()


class StepDetector(Detector):
    """Wraps a function of (time_s, values) that places each step at the sample that detects it."""

    def __init__(self, find: Callable[[Floats, Floats], Steps]) -> None:
        self._find = find

    def push(self, block: Block) -> Events:
        if not len(steps := self._find(block.time_s, block.values)):
            return Events()
        known_s = block.known_s[np.searchsorted(block.time_s, steps.heel_strike_s)]
        return Events(steps=steps.replace(announced_s=known_s))


class Listener:
    """Runs a real-time algorithm on one sensor. Chunk sizes do not affect the events.

    It resamples the input and passes it to a detector. It holds back the first second to measure
    the input rate, and ignores a sample that is incomplete or older than one already seen.

    Args:
        detector: A function or class that returns a new `Detector`. It is called at the start,
            and again after each gap of over 0.5 s.
        channels: The channels ("acc", "gyr", "lin") or axes (such as "gyr_y") to pass on.
        rate_hz: The sample rate that the detector needs.
        sampling: How to resample. "polled" interpolates. "filtered" also applies an anti-aliasing
            filter to faster input, which delays events by 8 samples. "as_logged" leaves the
            samples unchanged while they stay close to `rate_hz`, and interpolates after that.

    Examples:
        >>> import gaitbench as gb
        >>> stream = gb.simulate_trial(sensors=gb.Sensors(sites=["shank_left"])).recording.stream
        >>> listener = gb.make_algorithm("shank-gyro").listen()
        >>> chunks = (stream.take(slice(i, i + 50)) for i in range(0, len(stream), 50))
        >>> events = [*map(listener.push, chunks), listener.finish()]
        >>> streamed = sum(len(found.steps) for found in events)
        >>> replayed = len(gb.make_algorithm("shank-gyro").listen().replay(stream).steps)
        >>> streamed == replayed > 0
        True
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
        """Processes the next samples.

        Args:
            samples: Any number of raw samples, at any rate.

        Returns:
            The events that were detected in them.

        Raises:
            InputError: If the samples lack one of the listener's channels.
        """
        time_s, values = self._usable(samples)
        if not len(time_s):
            return Events()
        intervals_s = time_s - np.concatenate([[self._latest_s], time_s[:-1]])
        gaps = np.flatnonzero(intervals_s > LONGEST_BRIDGED_GAP_S).tolist()
        found = []
        for index, (first, stop) in enumerate(zip([0, *gaps], [*gaps, len(time_s)], strict=True)):
            if index:
                found.append(self._end_stretch(float(time_s[first])))
            if stop > first:
                found.append(self._push_to_stretch(time_s[first:stop], values[first:stop]))
        self._latest_s = float(time_s[-1])
        return Events.join(found)

    def finish(self) -> Events:
        """Returns the events that are still pending. Call it when the sensor stops."""
        return self._end_stretch(self._latest_s)

    def replay(self, stream: Stream) -> Events:
        """Sorts a complete `stream` by time, pushes it, finishes, and returns all the events."""
        if (stream.time_s[1:] < stream.time_s[:-1]).any():
            stream = stream.take(np.argsort(stream.time_s, kind="stable"))
        return Events.join([*map(self.push, parts_of(stream)), self.finish()])

    def _push_to_stretch(self, time_s: Floats, values: Floats) -> Events:
        if self._stretch is None:
            resampler = Resampler(rate_hz=self._rate_hz, sampling=self._sampling)
            self._stretch = (resampler, self._new_detector())
        resampler, detector = self._stretch
        block = resampler.push(time_s, values)
        self.has_analysed |= resampler.is_warm
        return detector.push(block) if len(block) else Events()

    def _end_stretch(self, now_s: float) -> Events:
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
        # Both arrays are copies, so the caller may reuse its buffers.
        time_s, values = samples.time_s.copy(), columns_of(samples, self._channels)
        if not (finite := np.isfinite(values)).all():
            time_s, values = time_s[finite.all(axis=1)], values[finite.all(axis=1)]
        stamps_s = np.concatenate([[self._latest_s], time_s])
        if (time_s >= stamps_s[:-1]).all():
            return time_s, values
        in_order = time_s >= np.maximum.accumulate(stamps_s[:-1])
        return time_s[in_order], values[in_order]


class StreamingAlgorithm(Algorithm):
    """The base class of algorithms that can run in real time.

    A subclass declares the same attributes as any `Algorithm`, and implements `listen`. The
    inherited `estimate` runs the same code on a whole recording.

    Examples:
        >>> import gaitbench as gb
        >>> from gaitbench.streaming import Detector, Events, Listener, StreamingAlgorithm
        >>> class EverySecond(Detector):
        ...     def push(self, block):
        ...         return Events(steps=gb.Steps(block.time_s))
        >>> class Metronome(StreamingAlgorithm):
        ...     placements = (gb.Placement("waist", ("acc",)),)
        ...     outputs = ("heel_strike",)
        ...
        ...     def listen(self, wearer=None):
        ...         return Listener(EverySecond, channels=["acc_z"], rate_hz=1)
        >>> trial = gb.simulate_trial(sensors=gb.Sensors(sites=["waist"]))
        >>> Metronome().estimate(trial.recording).steps.heel_strike_s[:3].round(1).tolist()
        [0.0, 1.0, 2.0]
    """

    @abstractmethod
    def listen(self, wearer: Recording | None = None) -> Listener:
        """Starts the algorithm on one sensor.

        Args:
            wearer: A recording that gives the site, the body size and any calibration walk. Its
                own samples are not processed.

        Returns:
            A new listener, to push the samples to.
        """

    def estimate(self, recording: Recording) -> Estimate:
        """Replays `recording`, and returns its steps and episodes as an estimate."""
        events, outputs = self.replay(recording), set(self.outputs)
        return Estimate(
            steps=events.steps if outputs - _EPISODE_OUTPUTS else None,
            episodes=events.episodes if outputs & _EPISODE_OUTPUTS else None,
        )

    def replay(self, recording: Recording) -> Events:
        """Returns every event of a one-sensor `recording`.

        It raises `NotApplicable` if there is less than 1 s of signal without a gap.
        """
        return replay_whole(self.listen(without_samples(recording)), recording.stream)


def replay_whole(listener: Listener, stream: Stream) -> Events:
    """Replays a stream. Raises `NotApplicable` if it is too short to analyse."""
    events = listener.replay(stream)
    if not listener.has_analysed:
        raise NotApplicable(
            f"needs at least {WARM_UP_S:g} s of signal with no gap over {LONGEST_BRIDGED_GAP_S} s"
        )
    return events


def without_samples(recording: Recording) -> Recording:
    """The recording with empty streams, which is all that is known before a walk begins."""
    streams = {site: stream.take(slice(0)) for site, stream in recording.streams.items()}
    return replace(recording, streams=streams)
