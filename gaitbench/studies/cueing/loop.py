"""Simulates one person's walk with closed-loop cues."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace

import numpy as np
import simpy

from gaitbench.algorithms.apply import Outcome
from gaitbench.algorithms.interrupts import interruptible
from gaitbench.algorithms.streaming import Events, Listener, StreamingAlgorithm, without_samples
from gaitbench.bench.attempt import Status, attempt, failure_reason
from gaitbench.bench.conditions import Conditions
from gaitbench.model import SIDES, NotApplicable, Recording, Stream, Trial
from gaitbench.model.cues import Cue
from gaitbench.model.settings import Settings
from gaitbench.score.score import Score
from gaitbench.simulate.behaviour.freezing import Process
from gaitbench.simulate.live import LiveWalk
from gaitbench.simulate.settings.response import Response
from gaitbench.studies.cueing.cues import CueRule, DeviceSetup, React
from gaitbench.studies.cueing.link import Link, Radio
from gaitbench.studies.cueing.metrics import score_effect
from gaitbench.studies.cueing.outputs import Outputs

_ROUNDING_PACKETS = 1e-6


class AlgorithmFailure(Exception):
    """The algorithm crashed, as opposed to the simulation around it."""


class Loop(Settings):
    """The tables that a cue scenario adds to an ordinary scenario."""

    cue: CueRule
    link: Link = Link()
    response: Response = Response()


@dataclass(frozen=True, eq=False, kw_only=True)
class CuedWalk:
    """One walk, with and without cues. `received` holds the samples that reached the algorithm."""

    cued: Trial
    uncued: Trial
    cues: tuple[Cue, ...]
    site: str | None
    received: Stream | None
    events: Events
    scores: tuple[Score, ...]


def walk_with_cues(
    conditions: Conditions,
    loop: Loop,
    algorithm: StreamingAlgorithm | None,
    *,
    person: int,
    site: str | None = None,
) -> CuedWalk:
    """Raises `NotApplicable` if the algorithm fits no sensor. Of two legs, it uses the left."""
    settings = (conditions.walker, conditions.route, conditions.sensors, loop.response)
    calibrates = algorithm is not None and algorithm.calibration_use != "unused"
    walk = LiveWalk(*settings, seed=conditions.seed, person=person, calibration=calibrates)
    setup = DeviceSetup(
        algorithm=algorithm,
        sides=SIDES,
        height_m=walk.person.height_m,
        cadence_spm=walk.person.cadence_spm,
    )
    if algorithm is not None:
        outcome = _dry_run(algorithm, walk.uncued.recording, site)
        site, setup = outcome.sites[0], replace(setup, sides=outcome.sides)

    env = simpy.Environment()
    outputs = Outputs(env, walk.cue)
    processor = _Processor(env, loop.link, loop.cue.start(outputs, setup))
    listener = None
    if algorithm is not None and site is not None:
        listener = algorithm.listen(without_samples(_only_site(walk.uncued.recording, site)))
        radio = Radio(env, loop.link, walk.random, lambda packet: processor.take(packet, listener))
        env.process(_sense(env, walk, site, radio, packet_s=loop.link.packet_ms / 1000))
    with interruptible(), redirect_stdout(sys.stderr):  # standard output is for results
        env.run(until=walk.duration_s)
        if listener is not None:
            with _algorithm_errors():
                listener.finish()  # too late for a cue, but firmware must still exit cleanly

    cues, cued = outputs.finish(), walk.trial()
    return CuedWalk(
        cued=cued,
        uncued=walk.uncued,
        cues=cues,
        site=site,
        received=_concatenate(processor.packets) if processor.packets else None,
        events=Events.join(processor.events_found),
        scores=(
            *loop.cue.score(cues, cued.truth, setup, conditions.tolerance_s),
            *score_effect(cued.truth, walk.uncued.truth),
        ),
    )


def _dry_run(algorithm: StreamingAlgorithm, recording: Recording, site: str | None) -> Outcome:
    """Runs the algorithm on the uncued walk, to choose one sensor as an ordinary run would."""
    tried = attempt(algorithm, recording, site=site)
    if tried.outcome is None:
        raise (NotApplicable if tried.status is Status.SKIPPED else AlgorithmFailure)(tried.reason)
    first, *others = tried.outcome.sites
    return _dry_run(algorithm, recording, first) if others else tried.outcome


def _sense(
    env: simpy.Environment, walk: LiveWalk, site: str, radio: Radio, *, packet_s: float
) -> Process:
    """Sends each sample with the first packet that leaves after it was taken."""
    packet_numbers = np.ceil(walk.sampled_s(site) / packet_s - _ROUNDING_PACKETS)
    numbers, firsts, counts = np.unique(packet_numbers, return_index=True, return_counts=True)
    for number, first, count in zip(numbers.tolist(), firsts, counts, strict=True):
        yield env.timeout(max(number * packet_s - env.now, 0))
        # Indexing copies the rows. A slice would keep each outdated stream in memory.
        radio.send(walk.stream(site).take(np.arange(first, first + count)))


class _Processor:
    """Runs the algorithm, which takes no simulated time, and sends its events to the cue."""

    def __init__(self, env: simpy.Environment, link: Link, react: React) -> None:
        self._env, self._return_s, self._react = env, link.return_latency_ms / 1000, react
        self.packets: list[Stream] = []
        self.events_found: list[Events] = []

    def take(self, packet: Stream, listener: Listener) -> None:
        self.packets.append(packet)
        with _algorithm_errors():
            events = listener.push(packet)
        if events:
            self.events_found.append(events)
            self._env.process(self._send_to_cue(events))

    def _send_to_cue(self, events: Events) -> Process:
        yield self._env.timeout(self._return_s)
        self._react(events)


@contextmanager
def _algorithm_errors() -> Iterator[None]:
    try:
        yield
    except BaseException as error:  # the user's code may raise anything
        raise AlgorithmFailure(failure_reason(error)) from error


def _only_site(recording: Recording, site: str) -> Recording:
    walk = recording.calibration
    if walk is not None:
        walk = replace(walk, recording=_only_site(walk.recording, site))
    return replace(recording, streams={site: recording.streams[site]}, calibration=walk)


def _concatenate(packets: list[Stream]) -> Stream:
    channels = [packet.channels for packet in packets]
    return packets[0].with_channels(
        {name: np.concatenate([each[name] for each in channels]) for name in channels[0]},
        time_s=np.concatenate([packet.time_s for packet in packets]),
    )
