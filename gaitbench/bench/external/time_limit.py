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
_ALARM_INTERVAL_S = 1.0
_SHARE_OF_RECORDING = 0.1


class OutOfTime(BaseException):
    """Not an Exception, so that an algorithm's own `except Exception` cannot swallow it."""

    def __init__(self, limit_s: float, stderr_tail: str = "") -> None:
        super().__init__(
            f"timed out after {limit_s:.3g} s. If it needs longer, raise its timeout_s."
            + stderr_tail
        )


def limit_for(recording: Recording, timeout_s: float | None) -> float:
    spans_s = [np.ptp(stream.time_s) for stream in recording.streams.values() if len(stream)]
    return timeout_s or _START_UP_S + _SHARE_OF_RECORDING * float(max(spans_s, default=0))


def within_time_limit(
    call: Callable[[], _Result], algorithm: Algorithm, recording: Recording
) -> _Result:
    """Makes the call, and interrupts it with `OutOfTime` if it takes too long.

    This needs SIGALRM, so it works only in the main thread, and not on Windows. Built-in algorithms
    have no limit unless one is set, and a command enforces its own.
    """
    timeout_s = getattr(algorithm, "time_limit_s", None)
    exempt = timeout_s is None and is_built_in(algorithm)
    in_main_thread = threading.current_thread() is threading.main_thread()
    can_interrupt = hasattr(signal, "setitimer") and in_main_thread
    if exempt or getattr(algorithm, "has_own_timeout", False) or not can_interrupt:
        return call()
    limit_s, outer_trace = limit_for(recording, timeout_s), sys.gettrace()
    alarm = _Alarm(limit_s, sys._getframe())
    started_s, outer_handler = time.monotonic(), signal.signal(signal.SIGALRM, alarm.fire)
    outer_s, _ = signal.setitimer(signal.ITIMER_REAL, limit_s, min(limit_s, _ALARM_INTERVAL_S))
    try:
        return call()
    finally:
        alarm.caller = None
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, outer_handler)
        if outer_s:  # restore the caller's timer, such as a test runner's
            left_s = outer_s - (time.monotonic() - started_s)
            signal.setitimer(signal.ITIMER_REAL, max(left_s, 1e-3))
        if alarm.has_fired:  # even if the algorithm went on to return, or to raise something else
            sys.settrace(outer_trace)
            raise OutOfTime(limit_s)


class _Alarm:
    """Raises a timeout in the code that `caller` has called, until that code ends.

    A bare `except` in a loop would catch every timeout, because the time is spent inside its `try`.
    So once a timeout has been caught and discarded, a trace function raises another on the next
    line.
    """

    def __init__(self, limit_s: float, caller: FrameType) -> None:
        self.limit_s, self.has_fired = limit_s, False
        self.caller: FrameType | None = caller

    def fire(self, _signal: int, frame: FrameType | None) -> None:
        if self._called_frames(frame):
            if self.has_fired:  # the code may have kept the exception, so `__del__` never ran
                self.raise_on_next_line(frame)
            self.has_fired = True
            raise _AlarmTimeout(self)

    def raise_on_next_line(self, frame: FrameType | None) -> None:
        for each in self._called_frames(frame):
            each.f_trace = self._trace
            # Frames are only traced while a global trace function is set.
            sys.settrace(lambda *_: None)

    def _trace(self, _frame: FrameType, event: str, _argument: object) -> Any:
        if event == "line":
            raise _AlarmTimeout(self)
        return self._trace

    def _called_frames(self, frame: FrameType | None) -> list[FrameType]:
        frames = []
        while frame and frame is not self.caller:
            frames.append(frame)
            frame = frame.f_back
        return frames if frame else []


class _AlarmTimeout(OutOfTime):
    def __init__(self, alarm: _Alarm) -> None:
        super().__init__(alarm.limit_s)
        self._alarm = alarm

    def __del__(self) -> None:
        self._alarm.raise_on_next_line(sys._getframe().f_back)
