"""Stops an algorithm that hangs."""

import signal
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

import numpy as np

from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.registry import is_built_in
from gaitbench.model import Recording

_Result = TypeVar("_Result")
_START_UP_S = 30.0
_RINGS_APART_S = 1.0
_SHARE_OF_RECORDING = 0.1


class OutOfTime(BaseException):
    """Not an Exception, so that an algorithm's own `except Exception` cannot swallow it."""

    def __init__(self, limit_s: float, aside: str = "") -> None:
        super().__init__(
            f"timed out after {limit_s:.3g} s. If it needs longer, raise its timeout_s.{aside}"
        )


def limit_for(recording: Recording, timeout_s: float | None) -> float:
    spans_s = [np.ptp(stream.time_s) for stream in recording.streams.values() if len(stream)]
    return timeout_s or _START_UP_S + _SHARE_OF_RECORDING * float(max(spans_s, default=0))


def within_time_limit(
    call: Callable[[], _Result], algorithm: Algorithm, recording: Recording
) -> _Result:
    """Interrupts Python code, where an alarm can: in the main thread, and not on Windows.

    Our own algorithms have no limit unless one is set, and a command keeps its own.
    """
    timeout_s = getattr(algorithm, "time_limit_s", None)
    exempt = timeout_s is None and is_built_in(algorithm)
    in_main_thread = threading.current_thread() is threading.main_thread()
    can_ring = hasattr(signal, "setitimer") and in_main_thread
    if exempt or getattr(algorithm, "keeps_time", False) or not can_ring:
        return call()
    limit_s, outer_trace = limit_for(recording, timeout_s), sys.gettrace()
    alarm = _Alarm(limit_s, sys._getframe())
    started_s, outer_handler = time.monotonic(), signal.signal(signal.SIGALRM, alarm.ring)
    outer_s, _ = signal.setitimer(signal.ITIMER_REAL, limit_s, min(limit_s, _RINGS_APART_S))
    try:
        return call()
    finally:
        alarm.caller = None
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, outer_handler)
        if outer_s:  # somebody else's alarm, such as a test runner's
            left_s = outer_s - (time.monotonic() - started_s)
            signal.setitimer(signal.ITIMER_REAL, max(left_s, 1e-3))
        if alarm.has_rung:  # whatever the algorithm then returned or raised
            sys.settrace(outer_trace)
            raise OutOfTime(limit_s)


class _Alarm:
    """Raises in the code that `caller` has called, until that code ends.

    A bare `except` in a loop would catch every ring, since the time is spent within its `try`.
    So once an error is caught and dropped, a trace function raises another on the very next line.
    """

    def __init__(self, limit_s: float, caller: FrameType) -> None:
        self.limit_s, self.has_rung = limit_s, False
        self.caller: FrameType | None = caller

    def ring(self, _signal: int, frame: FrameType | None) -> None:
        if self._called_frames(frame):
            if self.has_rung:  # the code may keep its errors, as in a list
                self.raise_on_next_line(frame)
            self.has_rung = True
            raise _Ring(self)

    def raise_on_next_line(self, frame: FrameType | None) -> None:
        for each in self._called_frames(frame):
            each.f_trace = self._trace
            sys.settrace(lambda *_: None)  # without one, no frame's own is called

    def _trace(self, _frame: FrameType, event: str, _argument: object) -> Any:
        if event == "line":
            raise _Ring(self)
        return self._trace

    def _called_frames(self, frame: FrameType | None) -> list[FrameType]:
        frames = []
        while frame and frame is not self.caller:
            frames.append(frame)
            frame = frame.f_back
        return frames if frame else []


class _Ring(OutOfTime):
    def __init__(self, alarm: _Alarm) -> None:
        super().__init__(alarm.limit_s)
        self._alarm = alarm

    def __del__(self) -> None:
        self._alarm.raise_on_next_line(sys._getframe().f_back)
