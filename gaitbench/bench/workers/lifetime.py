"""Keeps a worker from outliving a caller that was killed, and so could not end it."""

import ctypes
import os
import signal
import sys
import threading
import time

_PR_SET_PDEATHSIG = 1
_POLL_S = 0.2


def end_with(caller_pid: int, *, forked: bool = False) -> None:
    """Call it in the worker. An orphan is known by its new parent, which Windows does not give.

    Linux itself ends a `forked` one, even within compiled code that lets no other thread run. It
    does so when the starting thread ends, and only forks are always started by the main thread.
    """
    if forked and sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.name == "posix":
        threading.Thread(target=_watch, args=(caller_pid,), daemon=True).start()


def _watch(caller_pid: int) -> None:
    while os.getppid() == caller_pid:
        time.sleep(_POLL_S)
    os._exit(1)
