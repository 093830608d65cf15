"""Runs a user's program: on a trial folder that has no truth, or through pipes.

The program cannot outlive this process.
"""

import json
import os
import shutil
import signal
import sys
import tempfile
import time
import weakref
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from queue import Empty, SimpleQueue
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from threading import Event, Thread
from typing import IO, Any

from gaitbench.bench.external.adapter import ExternalFailure
from gaitbench.bench.external.time_limit import OutOfTime, limit_for
from gaitbench.formats.stored.estimate_json import estimate_from_json
from gaitbench.model import Estimate, InputError, OutOfResources, Recording, Subject, Trial, Truth

_MAX_OUTPUT_MB = 256
_MIN_FREE_BYTES = 8192
_KEPT_ERROR_BYTES = 600
_POLL_S = 0.05
_CHUNK_BYTES = 2**16
_MAX_UNREAD_CHUNKS = 64
_FULL_QUEUE_SLEEP_S = 0.002
_STDERR_WAIT_S = 1.0


@dataclass(frozen=True)
class Command:
    """A program and its arguments. It runs in `folder`, without a shell."""

    arguments: tuple[str, ...]
    folder: Path
    timeout_s: float | None = None

    def program(self) -> str:
        """The program's absolute path, so that it does not depend on the working directory."""
        name = self.arguments[0]
        is_path = Path(name).name != name
        for candidate in _with_extensions(str(self.folder / name)) if is_path else [name]:
            if found := shutil.which(candidate):
                return str(Path(found).absolute())
        if (self.folder / name).is_file():
            fix = "Make it executable and give a path such as './detector', or name an interpreter."
        elif " " in name:
            fix = "No shell is used, so give each argument as an item of its own."
        else:
            fix = f"Build or install it; a relative path starts from {self.folder}."
        raise InputError(f"cannot run '{name}'. {fix}")

    def __call__(self, recording: Recording) -> Estimate:
        from gaitbench.formats.stored.trial_folder import write_trial

        with _scratch_folder() as scratch:
            trial, out, err = (scratch / part for part in ("trial", "stdout", "stderr"))
            write_trial(_anonymous(recording), trial)
            status = self._run(trial, out, err, limit_for(recording, self.timeout_s))
            # This raises if the disk is full, since the output may then be truncated.
            (scratch / "room").write_bytes(bytes(_MIN_FREE_BYTES))
            stderr_tail = _stderr_tail(err)
            if status:
                raise ExternalFailure(f"{describe_status(status)}.{stderr_tail}")
            printed = out.read_bytes()
        try:
            estimate = estimate_from_json(json.loads(printed))
        except (InputError, OverflowError) as error:
            raise ExternalFailure(f"bad estimate: {error}{stderr_tail}") from error
        except (ValueError, RecursionError) as error:
            found = repr(printed[:60].decode(errors="replace")) if printed.strip() else "nothing"
            raise ExternalFailure(
                f"printed {found}, which is not one JSON object ({error}). "
                f"Send all else to standard error.{stderr_tail}"
            ) from error
        notes = [stderr_tail.strip()] if stderr_tail else []
        return replace(estimate, warnings=(*estimate.warnings, *notes))

    def _run(self, trial: Path, out: Path, err: Path, limit_s: float) -> int:
        # Output goes to files, because a child that outlives the program would hold a pipe open.
        with (
            out.open("wb") as stdout,
            err.open("wb") as stderr,
            _running(self, str(trial), stdin=DEVNULL, stdout=stdout, stderr=stderr) as process,
        ):
            deadline_s = time.monotonic() + limit_s
            while time.monotonic() < deadline_s:
                with suppress(TimeoutExpired):
                    return process.wait(_POLL_S)
                if out.stat().st_size + err.stat().st_size > _MAX_OUTPUT_MB * 2**20:
                    raise ExternalFailure(f"printed over {_MAX_OUTPUT_MB} MB, and was ended.")
            raise OutOfTime(limit_s, _stderr_tail(err))


def _with_extensions(path: str) -> list[str]:
    """On Windows './detector' means detector.exe, which `which` finds only from Python 3.12."""
    endings = (os.getenv("PATHEXT") or ".EXE").split(os.pathsep) if sys.platform == "win32" else []
    return [*(path + ending for ending in endings if ending), path]


@contextmanager
def _scratch_folder() -> Iterator[Path]:
    """A temporary folder. A failure to write there stops the run, and is not the program's."""
    try:
        with tempfile.TemporaryDirectory(prefix="gaitbench-", ignore_cleanup_errors=True) as name:
            yield Path(name)
    except (OSError, InputError) as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if not isinstance(cause, OSError):
            raise
        raise OutOfResources(
            f"Cannot write in the temporary folder ({cause.strerror}). Make room there, or name "
            "another in TMPDIR."
        ) from error


def _anonymous(recording: Recording, distance_m: float | None = None) -> Trial:
    walk = recording.calibration
    body = Subject(id="anonymous", height_m=recording.height_m, leg_length_m=recording.leg_length_m)
    return Trial(
        name="trial",
        subject=body,
        streams=recording.streams,
        truth=Truth(distance_m=distance_m),
        calibration=None if walk is None else _anonymous(walk.recording, walk.distance_m),
    )


def _stderr_tail(err: Path) -> str:
    with err.open("rb") as file:
        file.seek(max(0, err.stat().st_size - _KEPT_ERROR_BYTES))
        return _quote_errors(file.read(_KEPT_ERROR_BYTES))


@contextmanager
def _running(command: Command, *extra: str, **streams: Any) -> Iterator[Popen[bytes]]:
    """Starts the program, and kills it and its children when the block ends."""
    arguments = [command.program(), *command.arguments[1:], *extra]
    try:
        process = Popen(arguments, cwd=command.folder, bufsize=0, start_new_session=True, **streams)
    except (OSError, ValueError) as error:
        raise ExternalFailure(f"could not be started: {error}") from error
    watchdog = None
    try:
        watchdog = _watchdog(process)
        yield process
    finally:
        _kill_with_children(process)
        if watchdog is not None:
            watchdog.kill()
            watchdog.communicate()


def _watchdog(process: Popen[bytes]) -> Popen[bytes] | None:
    """Starts a shell that kills the program if this process dies, which closes its input."""
    if os.name != "posix":
        return None
    shell = ["/bin/sh", "-c", f"read -r _; kill -s KILL -- -{process.pid}"]
    return Popen(shell, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, start_new_session=True)


def _kill_with_children(process: Popen[bytes]) -> None:
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def describe_status(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def _quote_errors(tail: bytes) -> str:
    """Formats the end of standard error as one line, to be appended to a message."""
    text = tail.decode(errors="replace")
    words = "".join(letter if letter.isprintable() else " " for letter in text).split()
    return f" Standard error: {' '.join(words)}" if words else ""


class ProgramPipes:
    """A running program, with a thread for each of its pipes.

    The threads hold no reference to this object, so garbage collection of it ends the program.
    """

    def __init__(self, command: Command) -> None:
        stack, closed = ExitStack(), Event()
        process = stack.enter_context(_running(command, stdin=PIPE, stdout=PIPE, stderr=PIPE))
        self._process = process
        self._input: SimpleQueue[Iterable[bytes] | None] = SimpleQueue()
        self._output: SimpleQueue[bytes] = SimpleQueue()
        self._errors: deque[int] = deque(maxlen=_KEPT_ERROR_BYTES)
        self._end = weakref.finalize(self, _end, stack, closed, self._input)
        thread = partial(Thread, daemon=True)
        self._error_reader = thread(target=_read_tail, args=(process.stderr, self._errors))
        self._error_reader.start()
        thread(target=_write, args=(process.stdin, self._input)).start()
        thread(target=_read, args=(process.stdout, self._output, closed)).start()

    def send(self, chunks: Iterable[bytes] | None) -> None:
        """Queues input without blocking. None closes the program's input."""
        self._input.put(chunks)

    def receive(self, deadline_s: float) -> bytes:
        """The next chunk of the program's output, which is empty at the end."""
        while time.monotonic() < deadline_s:
            with suppress(Empty):
                return self._output.get(timeout=_POLL_S)
            if self._process.poll() is not None:
                _kill_with_children(self._process)  # a child process is holding the pipe open
        raise TimeoutError

    def status(self, deadline_s: float) -> int:
        try:
            return self._process.wait(max(deadline_s - time.monotonic(), _POLL_S))
        except TimeoutExpired:
            raise TimeoutError from None

    def close(self) -> str:
        """Kills the program, and returns the end of its standard error."""
        self._end()
        self._error_reader.join(_STDERR_WAIT_S)
        return _quote_errors(bytes(self._errors))


def _write(pipe: IO[bytes], waiting: SimpleQueue[Iterable[bytes] | None]) -> None:
    with suppress(OSError), pipe:  # if the program stops reading, its missing answers show that
        for chunk in chain.from_iterable(iter(waiting.get, None)):
            while chunk:
                chunk = chunk[pipe.write(chunk) :]


def _read(pipe: IO[bytes], output: SimpleQueue[bytes], closed: Event) -> None:
    with pipe:
        while not closed.is_set() and (chunk := pipe.read(_CHUNK_BYTES)):
            output.put(chunk)
            while output.qsize() > _MAX_UNREAD_CHUNKS and not closed.is_set():
                time.sleep(_FULL_QUEUE_SLEEP_S)
    output.put(b"")


def _read_tail(pipe: IO[bytes], tail: deque[int]) -> None:
    with pipe:
        while chunk := pipe.read(_CHUNK_BYTES):
            tail.extend(chunk[-_KEPT_ERROR_BYTES:])


def _end(stack: ExitStack, closed: Event, waiting: SimpleQueue[Iterable[bytes] | None]) -> None:
    stack.close()
    closed.set()
    waiting.put(None)
