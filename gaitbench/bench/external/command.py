"""Runs a user's program on a trial folder that has no truth, and reads the estimate it prints.

The program cannot outlive this process.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gaitbench.bench.external.adapter import ExternalFailure
from gaitbench.bench.external.time_limit import OutOfTime, limit_for
from gaitbench.formats.stored.estimate_json import estimate_from_json
from gaitbench.model import Estimate, InputError, OutOfResources, Recording, Subject, Trial, Truth

_MAX_OUTPUT_BYTES = 256 * 2**20
_MIN_FREE_BYTES = 8192
KEPT_ERROR_BYTES = 600
POLL_S = 0.05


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
            _check_disk_space(scratch)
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
        arguments = [self.program(), *self.arguments[1:], str(trial)]
        with (
            out.open("wb") as stdout,
            err.open("wb") as stderr,
            running(
                arguments, self.folder, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr
            ) as process,
        ):
            deadline_s = time.monotonic() + limit_s
            while time.monotonic() < deadline_s:
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(POLL_S)
                if out.stat().st_size + err.stat().st_size > _MAX_OUTPUT_BYTES:
                    raise ExternalFailure(
                        f"printed over {_MAX_OUTPUT_BYTES >> 20} MB, and was ended."
                    )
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


def _check_disk_space(folder: Path) -> None:
    """Raises if the disk is full, since the program's output may then be truncated."""
    (folder / "room").write_bytes(bytes(_MIN_FREE_BYTES))


def _anonymous(recording: Recording, distance_m: float | None = None) -> Trial:
    walk = recording.calibration
    return Trial(
        name="trial",
        subject=Subject(
            id="anonymous", height_m=recording.height_m, leg_length_m=recording.leg_length_m
        ),
        streams=recording.streams,
        truth=Truth(distance_m=distance_m),
        calibration=None if walk is None else _anonymous(walk.recording, walk.distance_m),
    )


def _stderr_tail(err: Path) -> str:
    with err.open("rb") as file:
        file.seek(max(0, err.stat().st_size - KEPT_ERROR_BYTES))
        return quote_errors(file.read(KEPT_ERROR_BYTES))


@contextmanager
def running(
    arguments: Sequence[str], folder: Path, **streams: Any
) -> Iterator["subprocess.Popen[bytes]"]:
    """Starts the program, and kills it and its children when the block ends."""
    try:
        process = subprocess.Popen(
            arguments, cwd=folder, bufsize=0, start_new_session=True, **streams
        )
    except (OSError, ValueError) as error:
        raise ExternalFailure(f"could not be started: {error}") from error
    watchdog = None
    try:
        watchdog = _watchdog(process)
        yield process
    finally:
        kill_with_children(process)
        if watchdog is not None:
            watchdog.kill()
            watchdog.communicate()


def _watchdog(process: "subprocess.Popen[bytes]") -> "subprocess.Popen[bytes] | None":
    """Starts a shell that kills the program if this process dies, which closes its input."""
    if os.name != "posix":
        return None
    return subprocess.Popen(
        ["/bin/sh", "-c", f"read -r _; kill -s KILL -- -{process.pid}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def describe_status(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def quote_errors(tail: bytes) -> str:
    """Formats the end of standard error as one line, to be appended to a message."""
    text = tail.decode(errors="replace")
    words = "".join(letter if letter.isprintable() else " " for letter in text).split()
    return f" Standard error: {' '.join(words)}" if words else ""
