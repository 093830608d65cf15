"""Distinguishes the user's Ctrl-C from exceptions raised by third-party code."""

import _signal as signal  # type: ignore[import-not-found]  # `signal` takes ten times as long
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interruptible() -> Iterator[None]:
    """Raises the exception from Ctrl-C or SIGTERM again on exit, even if the body caught it."""
    raised: list[BaseException] = []
    handlers: dict[int, Any] = {}

    def record_interrupt(number: int, frame: object) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as interrupt:
            raised.append(interrupt)
            raise

    try:
        if threading.current_thread() is threading.main_thread():  # only it gets signals
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, record_interrupt)
        yield
    finally:
        for each, handler in handlers.items():
            signal.signal(each, handler)
        if raised:
            raise raised[0]
