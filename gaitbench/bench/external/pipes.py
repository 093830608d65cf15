"""Exchanges data with a running program through pipes, without ever blocking on one."""

import time
import weakref
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from itertools import chain
from queue import Empty, SimpleQueue
from subprocess import PIPE, TimeoutExpired
from threading import Event, Thread
from typing import IO

from gaitbench.bench.external.command import (
    KEPT_ERROR_BYTES,
    POLL_S,
    Command,
    kill_with_children,
    quote_errors,
    running,
)

_CHUNK_BYTES = 2**16
_MAX_UNREAD_CHUNKS = 64
_FULL_QUEUE_SLEEP_S = 0.002
_STDERR_WAIT_S = 1.0


class ProgramPipes:
    """A running program, with a thread for each of its pipes.

    The threads hold no reference to this object, so garbage collection of it ends the program.
    """

    def __init__(self, command: Command) -> None:
        arguments, stack = [command.program(), *command.arguments[1:]], ExitStack()
        self._process = process = stack.enter_context(
            running(arguments, command.folder, stdin=PIPE, stdout=PIPE, stderr=PIPE)
        )
        self._input: SimpleQueue[Iterable[bytes] | None] = SimpleQueue()
        self._output: SimpleQueue[bytes] = SimpleQueue()
        self._errors: deque[int] = deque(maxlen=KEPT_ERROR_BYTES)
        self._error_reader = Thread(
            target=_read_tail, args=(process.stderr, self._errors), daemon=True
        )
        closed = Event()
        self._end = weakref.finalize(self, _end, stack, closed, self._input)
        self._error_reader.start()
        Thread(target=_write, args=(process.stdin, self._input), daemon=True).start()
        Thread(target=_read, args=(process.stdout, self._output, closed), daemon=True).start()

    def send(self, chunks: Iterable[bytes] | None) -> None:
        """Queues input without blocking. None closes the program's input."""
        self._input.put(chunks)

    def receive(self, deadline_s: float) -> bytes:
        """The next chunk of the program's output, which is empty at the end."""
        while time.monotonic() < deadline_s:
            with suppress(Empty):
                return self._output.get(timeout=POLL_S)
            if self._process.poll() is not None:
                kill_with_children(self._process)  # a child process is holding the pipe open
        raise TimeoutError

    def status(self, deadline_s: float) -> int:
        try:
            return self._process.wait(max(deadline_s - time.monotonic(), POLL_S))
        except TimeoutExpired:
            raise TimeoutError from None

    def close(self) -> str:
        """Kills the program, and returns the end of its standard error."""
        self._end()
        self._error_reader.join(_STDERR_WAIT_S)
        return quote_errors(bytes(self._errors))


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
            tail.extend(chunk[-KEPT_ERROR_BYTES:])


def _end(stack: ExitStack, closed: Event, waiting: SimpleQueue[Iterable[bytes] | None]) -> None:
    stack.close()
    closed.set()
    waiting.put(None)
