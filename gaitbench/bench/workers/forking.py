"""Workers that begin as copies of this process, and so need not import the libraries again."""

import atexit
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
from gaitbench.bench.workers.lifetime import end_with

_QUEUED_PER_WORKER = 8
_ENDING_S = 5.0  # what a worker gets to clean up; a thread of an algorithm's may never end
_SAFE_THREADS = {"jemalloc_bg_thd"}  # pyarrow's allocator, which prepares itself for a fork


def can_fork() -> bool:
    """Only on Linux, and while no other thread could hold a lock that the copy would wait for.

    A copy loads users' code anew, which it cannot do if some of that is compiled.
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
    """The results in order. Raises `BrokenProcessPool` if a worker dies."""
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
        kill_workers()  # or they would first finish their work
        raise
    finally:
        (deadline := threading.Timer(_ENDING_S, kill_workers)).start()
        pool.shutdown()
        deadline.cancel()
        deadline.join()


def _context(jobs: int) -> Any:
    """Its processes begin and end like new ones, in all that an algorithm could notice."""
    context: Any = copy(multiprocessing.get_context("fork"))
    caller_pid = os.getpid()

    class Worker(context.Process):  # type: ignore[misc]
        def run(self) -> None:
            end_with(caller_pid, forked=True)
            _begin(jobs)
            super().run()
            _end()

    context.Process = Worker
    return context


def _begin(jobs: int) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, lambda *_: None)  # the caller gets it too, and ends its workers
    # The caller's files and temporary folders are its own to clean up.
    gc.freeze()
    atexit._clear()
    np.random.seed()  # noqa: NPY002
    forget_modules()
    if jobs > 1 and "OMP_NUM_THREADS" not in os.environ:
        from threadpoolctl import threadpool_limits

        threads = max(1, len(os.sched_getaffinity(0)) // jobs)
        os.environ["OMP_NUM_THREADS"] = str(threads)  # for the libraries that are not yet loaded
        threadpool_limits(threads, "openmp")


def _end() -> None:
    """The clean-up of an interpreter, which multiprocessing skips in a copy."""
    atexit._run_exitfuncs()
    for file in (each for each in gc.get_objects() if issubclass(type(each), io.IOBase)):
        with suppress(OSError, ValueError):
            file.flush()
    forget_modules()
    gc.collect()
    vars(threading)["_shutdown"]()  # ends any pool of workers that an algorithm has started
