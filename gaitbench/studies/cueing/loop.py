"""Simulates one person's walk with closed-loop cues."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import simpy

from gaitbench.algorithms.apply import Outcome
from gaitbench.algorithms.interrupts import interruptible
from gaitbench.algorithms.streaming import Events, StreamingAlgorithm, without_samples
from gaitbench.bench.attempt import Status, attempt, failure_reason
from gaitbench.bench.conditions import Conditions
from gaitbench.model import SIDES, NotApplicable, Recording, Stream, Trial
from gaitbench.model.cues import Cue
from gaitbench.model.settings import Settings
from gaitbench.score.score import Score
from gaitbench.simulate.live import LiveWalk
from gaitbench.simulate.settings.response import Response
from gaitbench.studies.cueing.cues import CueRule, Outputs, Setup
from gaitbench.studies.cueing.link import Link, Radio
from gaitbench.studies.cueing.metrics import score_effect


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
    sides: tuple[str, ...] = SIDES
    if algorithm is not None:
        outcome = _dry_run(algorithm, walk.uncued.recording, site)
        site, sides = outcome.sites[0], outcome.sides
    wearer = walk.person
    setup = Setup(algorithm, sides, wearer.height_m, wearer.cadence_spm, conditions.tolerance_s)

    env = simpy.Environment()
    outputs = Outputs(env, walk.cue)
    radio = Radio(env, loop.link, loop.cue.start(outputs, setup))
    listener = None
    if algorithm is not None and site is not None:
        listener = algorithm.listen(without_samples(_only_site(walk.uncued.recording, site)))
        env.process(radio.receive(partial(_call_algorithm, listener.push)))
        env.process(radio.send(walk, site))
    with interruptible(), redirect_stdout(sys.stderr):  # standard output is for results
        env.run(until=walk.duration_s)
        if listener is not None:
            _call_algorithm(listener.finish)  # too late for a cue, but firmware must exit cleanly

    cues, cued = outputs.finish(), walk.trial()
    return CuedWalk(
        cued=cued,
        uncued=walk.uncued,
        cues=cues,
        site=site,
        received=_concatenate(radio.packets) if radio.packets else None,
        events=Events.join(radio.events),
        scores=(
            *loop.cue.score(cues, cued.truth, setup),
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


def _call_algorithm(method: Callable[..., Events], *arguments: Stream) -> Events:
    try:
        return method(*arguments)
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
