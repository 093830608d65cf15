"""Runs one algorithm on one trial, and catches any failure of the algorithm."""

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
from gaitbench.model.errors import safe_str
from gaitbench.model.trial import person_key
from gaitbench.signals.checks import copy_stream
from gaitbench.signals.sharing import unshared_clock_s
from gaitbench.simulate.version import GENERATOR_VERSION

_LIBRARIES = {"numpy", "scipy", "pandas"}


class Status(StrEnum):
    DONE = "done"
    SKIPPED = "skipped"  # the algorithm does not apply to the trial
    FAILED = "failed"


@dataclass(frozen=True)
class Attempt:
    """One run of an algorithm. It has an `outcome` if it is done, and a `reason` if not."""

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


CRASHED = Attempt(
    Status.FAILED, reason="the process died: a crash in native code, an exit, or no memory left"
)


def attempt(
    algorithm: Algorithm, recording: Recording, *, site: str | None = None, copy: bool = True
) -> Attempt:
    """Runs an algorithm on a recording.

    Unless `copy` is False, third-party code gets a copy of the signals, because it can write even
    to read-only arrays, through `setflags` or from C.
    """
    if copy and not is_built_in(algorithm):
        recording = _copy_of(recording, sites_read(algorithm, site, recording.streams))
    run = algorithm.apply if isinstance(algorithm, ExternalAlgorithm) else partial(apply, algorithm)
    return attempt_call(partial(run, recording, site=site), algorithm, recording)


def attempt_call(
    call: Callable[[], Outcome], algorithm: Algorithm, recording: Recording
) -> Attempt:
    """Makes the call within the algorithm's time limit, and turns any exception into a status."""
    with interruptible():
        try:
            with redirect_stdout(sys.stderr):  # standard output is reserved for results
                started_s = unshared_clock_s()
                outcome = within_time_limit(call, algorithm, recording)
                taken_s = unshared_clock_s() - started_s
            streams = recording.streams
            span_s = span_of(streams[at] for at in streams.keys() & outcome.sites or streams)
            return Attempt(Status.DONE, outcome, span_s=span_s, taken_s=taken_s)
        except NotApplicable as reason:
            return Attempt(Status.SKIPPED, reason=safe_str(reason) or "does not fit this trial")
        except BaseException as error:
            _raise_if_out_of_resources(error, algorithm)
            return Attempt(Status.FAILED, reason=failure_reason(error))


def failure_reason(error: BaseException) -> str:
    if isinstance(error, ExternalFailure | OutOfTime):
        return safe_str(error)
    return safe_str(f"{type(error).__name__}: {safe_str(error)} ({_error_location(error)})")


def _copy_of(recording: Recording, sites: Collection[str]) -> Recording:
    streams = {at: copy_stream(s) if at in sites else s for at, s in recording.streams.items()}
    if walk := recording.calibration:
        walk = replace(walk, recording=_copy_of(walk.recording, sites))
    return replace(recording, streams=streams, calibration=walk)


def _raise_if_out_of_resources(error: BaseException, algorithm: Algorithm) -> None:
    """Stops the run if the disk or the memory is full.

    A `MemoryError` in third-party code counts as a failure of that code instead, because it may
    have asked for an absurd amount.
    """
    if isinstance(error, OutOfResources):
        raise error
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        raise OutOfResources(f"The disk is full ({error}). Make room, and try again.") from error
    if isinstance(error, MemoryError) and is_built_in(algorithm):
        raise error


def model_warnings(algorithm: Algorithm, subject: Subject) -> Iterator[str]:
    """Warns if a model was trained on this person, or on an older simulator's signals."""
    for model in getattr(algorithm, "trained_models", list)():
        if person_key(subject.id) in model.people:
            yield (
                "scored on people that its model was trained on, judging by their ids; "
                "expect lower scores on other people, and rely on held-out scores"
            )
        if model.generator not in (None, GENERATOR_VERSION):
            yield (
                f"its model was trained on people simulated by generator {model.generator}, "
                f"and this is generator {GENERATOR_VERSION}; train it again"
            )


def _error_location(error: BaseException) -> str:
    """The last line of the algorithm's own code in the traceback, ignoring library frames."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not _LIBRARIES & set(Path(frame.filename).parts)]
    frame = (own or frames)[-1]
    return f"{Path(frame.filename).name}, line {frame.lineno}"
