"""Workers that begin as copies of this process, and so need not import the libraries again."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from gaitbench.algorithms.loading import forget_modules

_QUEUED_PER_WORKER = 8
_SAFE_THREADS = {"jemalloc_bg_thd"}  # pyarrow's allocator, which prepares itself for a fork


def can_fork() -> bool:
    """Only on Linux, and while no other thread could hold a lock that the copy would wait for."""
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return False
    try:
        names = [(task / "comm").read_text().strip() for task in Path("/proc/self/task").iterdir()]
    except OSError:
        return False
    return sum(name not in _SAFE_THREADS for name in names) == 1


def on_forks(calls: Iterable[Callable[[], Any]], jobs: int) -> Iterator[Any]:
    """The results in order. Raises `BrokenProcessPool` if a worker dies."""
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    queued: deque[Future[Any]] = deque()
    with ProcessPoolExecutor(jobs, context, _begin_afresh, (jobs,)) as pool:
        try:
            for call in calls:
                queued.append(pool.submit(call))
                if len(queued) > _QUEUED_PER_WORKER * jobs or queued[0].done():
                    yield queued.popleft().result()
            while queued:
                yield queued.popleft().result()
        finally:
            # Left to end by themselves, they would finish their work and wait for users' threads.
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()


def _begin_afresh(jobs: int) -> None:
    """Makes the copy like a new process, in all that an algorithm could notice."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, lambda *_: None)  # the caller gets it too, and ends its workers
    np.random.seed()  # noqa: NPY002
    forget_modules()
    if jobs > 1 and "OMP_NUM_THREADS" not in os.environ:
        from threadpoolctl import threadpool_limits

        threads = max(1, len(os.sched_getaffinity(0)) // jobs)
        os.environ["OMP_NUM_THREADS"] = str(threads)  # for the libraries that are not yet loaded
        threadpool_limits(threads, "openmp")
    threading.Thread(target=_end_with_the_caller, daemon=True).start()


def _end_with_the_caller() -> None:
    if caller := multiprocessing.parent_process():
        caller.join()
        os._exit(1)
