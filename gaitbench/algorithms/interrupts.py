"""Tells the user's Ctrl-C from whatever other people's code raises."""

import _signal as signal  # type: ignore[import-not-found]  # `signal` takes ten times as long
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interruptible() -> Iterator[None]:
    """Code within may catch BaseException: what Ctrl-C or SIGTERM raised is raised again here."""
    raised: list[BaseException] = []
    handlers: dict[int, Any] = {}

    def noting(number: int, frame: object) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as interrupt:
            raised.append(interrupt)
            raise

    try:
        if threading.current_thread() is threading.main_thread():  # no other gets signals
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, noting)
        yield
    finally:
        for each, handler in handlers.items():
            signal.signal(each, handler)
        if raised:
            raise raised[0]
