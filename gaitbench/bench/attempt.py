"""Runs one algorithm on one trial, whatever the algorithm does."""

import errno
import sys
import traceback
from collections.abc import Callable, Collection, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from pathlib import Path

from gaitbench.algorithms.apply import Outcome, apply
from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.interrupts import interruptible
from gaitbench.algorithms.registry import is_built_in
from gaitbench.bench.external.adapter import ExternalAlgorithm, ExternalFailure, sites_read
from gaitbench.bench.external.time_limit import OutOfTime, within_time_limit
from gaitbench.model import NotApplicable, OutOfResources, Recording, Subject, span_of
from gaitbench.model.errors import text_of
from gaitbench.model.trial import person_key
from gaitbench.signals.checks import copied
from gaitbench.signals.sharing import unshared_clock_s
from gaitbench.simulate.version import GENERATOR_VERSION

_LIBRARIES = {"numpy", "scipy", "pandas"}


class Status(StrEnum):
    DONE = "done"
    SKIPPED = "skipped"  # the algorithm does not fit the trial
    FAILED = "failed"


@dataclass(frozen=True)
class Attempt:
    """How it ended: with an `outcome` if it is done, and otherwise with the `reason`."""

    status: Status
    outcome: Outcome | None = None
    reason: str = ""
    span_s: tuple[float, float] | None = None  # of the sensors used
    taken_s: float = 0.0

    def reason_if(self, status: Status) -> str:
        return self.reason if self.status is status else ""

    @property
    def why_no_outcome(self) -> str:
        return f"{self.status}: {self.reason}"


DIED = Attempt(
    Status.FAILED, reason="the process died: a crash in native code, an exit, or no memory left"
)


def attempt(algorithm: Algorithm, recording: Recording, *, site: str | None = None) -> Attempt:
    """Others' code gets copies: through `setflags`, or in C, it can write into read-only arrays."""
    if not is_built_in(algorithm):
        recording = _copy_of(recording, sites_read(algorithm, site, recording.streams))
    return attempt_without_copy(algorithm, recording, site=site)


def attempt_without_copy(
    algorithm: Algorithm, recording: Recording, *, site: str | None = None
) -> Attempt:
    run = algorithm.apply if isinstance(algorithm, ExternalAlgorithm) else partial(apply, algorithm)
    return attempt_call(partial(run, recording, site=site), algorithm, recording)


def attempt_call(
    call: Callable[[], Outcome], algorithm: Algorithm, recording: Recording
) -> Attempt:
    with interruptible():
        try:
            with redirect_stdout(sys.stderr):  # standard output is for results
                started_s = unshared_clock_s()
                outcome = within_time_limit(call, algorithm, recording)
                taken_s = unshared_clock_s() - started_s
            streams = recording.streams
            span_s = span_of(streams[at] for at in streams.keys() & outcome.sites or streams)
            return Attempt(Status.DONE, outcome, span_s=span_s, taken_s=taken_s)
        except NotApplicable as reason:
            return Attempt(Status.SKIPPED, reason=text_of(reason) or "does not fit this trial")
        except BaseException as error:
            _raise_if_the_computers_fault(error, algorithm)
            return Attempt(Status.FAILED, reason=why_failed(error))


def why_failed(error: BaseException) -> str:
    if isinstance(error, ExternalFailure | OutOfTime):
        return text_of(error)
    return text_of(f"{type(error).__name__}: {text_of(error)} ({_place_of(error)})")


def _copy_of(recording: Recording, sites: Collection[str]) -> Recording:
    streams = {at: copied(own) if at in sites else own for at, own in recording.streams.items()}
    if walk := recording.calibration:
        walk = replace(walk, recording=_copy_of(walk.recording, sites))
    return replace(recording, streams=streams, calibration=walk)


def _raise_if_the_computers_fault(error: BaseException, algorithm: Algorithm) -> None:
    """Other people's code may ask for absurd amounts of memory, which is its own failure."""
    if isinstance(error, OutOfResources):
        raise error
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        raise OutOfResources(f"The disk is full ({error}). Make room, and try again.") from error
    if isinstance(error, MemoryError) and is_built_in(algorithm):
        raise error


def model_warnings(algorithm: Algorithm, subject: Subject) -> Iterator[str]:
    """What flatters or misleads a learned algorithm."""
    for model in getattr(algorithm, "trained_models", list)():
        if person_key(subject.id) in model.people:
            yield (
                "scored on people that its model was trained on, to judge by their ids; "
                "expect less on others, and go by held-out scores"
            )
        if model.generator not in (None, GENERATOR_VERSION):
            yield (
                f"its model was trained on people simulated by generator {model.generator}, "
                f"and this is generator {GENERATOR_VERSION}; train it again"
            )


def _place_of(error: BaseException) -> str:
    """The last line of the algorithm's own that ran, rather than one deep in a library."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not _LIBRARIES & set(Path(frame.filename).parts)]
    frame = (own or frames)[-1]
    return f"{Path(frame.filename).name}, line {frame.lineno}"
