"""Forked workers, which start quickly because they need not import the libraries again."""

import atexit
import ctypes
import gc
import io
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from gaitbench.algorithms.loading import compiled_modules, forget_modules

_QUEUED_PER_WORKER = 8
_ENDING_S = 5.0  # the time that a worker gets to clean up; an algorithm's thread may never end
_SAFE_THREADS = {"jemalloc_bg_thd"}  # pyarrow's allocator, which is safe to fork
_PR_SET_PDEATHSIG = 1
_POLL_S = 0.2


def can_fork() -> bool:
    """True only on Linux, and only if no other thread could hold a lock during the fork.

    A forked worker reloads users' code, which is impossible if any of it is a compiled module.
    """
    if sys.platform != "linux" or multiprocessing.current_process().daemon or compiled_modules():
        return False
    for _ in range(3):
        with suppress(OSError):
            threads = Path("/proc/self/task").iterdir()
            names = [(thread / "comm").read_text().strip() for thread in threads]
            if sum(name not in _SAFE_THREADS for name in names) == 1:
                return True
        time.sleep(0.002)  # a thread that has just been joined may still be listed
    return False


def on_forks(calls: Iterable[Callable[[], Any]], jobs: int) -> Iterator[Any]:
    """Yields the results in order. Raises `BrokenProcessPool` if a worker dies."""
    others = set(multiprocessing.active_children())

    def kill_workers() -> None:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()

    pool = ProcessPoolExecutor(jobs, _context(jobs))
    queued: deque[Future[Any]] = deque()
    try:
        for call in calls:
            queued.append(pool.submit(call))
            if len(queued) > _QUEUED_PER_WORKER * jobs or queued[0].done():
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    except BaseException:
        kill_workers()  # otherwise they would finish their work first
        raise
    finally:
        (deadline := threading.Timer(_ENDING_S, kill_workers)).start()
        pool.shutdown()
        deadline.cancel()
        deadline.join()


def _context(jobs: int) -> Any:
    """A fork context whose processes start and end as new ones do, for all an algorithm sees."""
    context: Any = copy(multiprocessing.get_context("fork"))
    caller_pid = os.getpid()

    class Worker(context.Process):  # type: ignore[misc]
        def run(self) -> None:
            exit_with_caller(caller_pid, forked=True)
            _set_up_worker(jobs)
            super().run()
            _tear_down_worker()

    context.Process = Worker
    return context


def _set_up_worker(jobs: int) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, lambda *_: None)  # the caller handles Ctrl-C, and ends its workers
    # Leave it to the caller to clean up its own files and temporary folders.
    gc.freeze()
    atexit._clear()
    np.random.seed()  # noqa: NPY002
    forget_modules()
    if jobs > 1 and "OMP_NUM_THREADS" not in os.environ:
        from threadpoolctl import threadpool_limits

        threads = max(1, len(os.sched_getaffinity(0)) // jobs)
        os.environ["OMP_NUM_THREADS"] = str(threads)  # for the libraries that are not yet loaded
        threadpool_limits(threads, "openmp")


def _tear_down_worker() -> None:
    """Runs the interpreter's exit clean-up, which multiprocessing skips in a forked process."""
    atexit._run_exitfuncs()
    for file in (each for each in gc.get_objects() if issubclass(type(each), io.IOBase)):
        with suppress(OSError, ValueError):
            file.flush()
    forget_modules()
    gc.collect()
    vars(threading)["_shutdown"]()  # ends any pool of workers that an algorithm has started


def exit_with_caller(caller_pid: int, *, forked: bool = False) -> None:
    """Makes this worker exit when its caller dies, even if the caller is killed.

    A thread watches for a change of parent process, which Windows does not report. On Linux the
    kernel also kills a `forked` worker, even inside compiled code that holds the GIL. The kernel
    does so when the starting thread ends, and only forks are always started by the main thread.
    """
    if forked and sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.name == "posix":
        threading.Thread(target=_watch_parent, args=(caller_pid,), daemon=True).start()


def _watch_parent(caller_pid: int) -> None:
    while os.getppid() == caller_pid:
        time.sleep(_POLL_S)
    os._exit(1)
