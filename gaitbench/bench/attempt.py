"""Runs one algorithm on one trial, whatever the algorithm does."""

import errno
import sys
import traceback
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from gaitbench.algorithms.apply import Outcome, apply
from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.registry import is_built_in
from gaitbench.bench.external.adapter import ExternalAlgorithm, ExternalFailure
from gaitbench.bench.external.time_limit import OutOfTime, time_limit
from gaitbench.model import NotApplicable, OutOfResources, Recording, Subject, span_of
from gaitbench.model.trial import person_key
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
    try:
        # Standard output is for results.
        with redirect_stdout(sys.stderr), time_limit(algorithm, recording):
            started_s = unshared_clock_s()
            if isinstance(algorithm, ExternalAlgorithm):
                outcome = algorithm.apply(recording, site=site)
            else:
                outcome = apply(algorithm, recording, site=site)
            taken_s = unshared_clock_s() - started_s
        span_s = span_of(recording.streams[at] for at in outcome.sites)
        return Attempt(Status.DONE, outcome, span_s=span_s, taken_s=taken_s)
    except NotApplicable as reason:
        return Attempt(Status.SKIPPED, reason=str(reason) or "does not fit this trial")
    except (ExternalFailure, OutOfTime) as reason:
        return Attempt(Status.FAILED, reason=str(reason))
    except (Exception, SystemExit) as error:
        _raise_if_the_computers_fault(error, algorithm)
        return Attempt(
            Status.FAILED, reason=f"{type(error).__name__}: {error} ({_place_of(error)})"
        )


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
