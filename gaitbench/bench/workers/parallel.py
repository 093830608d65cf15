"""Spreads independent work over local processes, and outlives a worker's death."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

from gaitbench.bench.workers.forking import can_fork, on_forks
from gaitbench.bench.workers.lifetime import end_with
from gaitbench.bench.workers.notices import giving_notices, holding_notices
from gaitbench.bench.workers.pickling import call_packed, packed
from gaitbench.model import InputError, OutOfResources

Progress = Callable[[int, int], None]  # told how many are done, and of how many
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# The least work for which it pays to start workers: as copies, and as new interpreters.
_WORTH_FORKS_S, _WORTH_NEW_PROCESSES_S = 0.3, 4.0


def in_parallel(
    work: Callable[[_Item], _Result],
    items: Iterable[_Item],
    *,
    total: int,
    jobs: int | None,
    progress: Progress | None,
) -> Iterator[_Result]:
    """Results in the order of the items."""
    for _, result in counted(on_processes(work, items, total=total, jobs=jobs), total, progress):
        if result is None:
            raise OutOfResources("A worker process died, perhaps for want of memory. Try --jobs 1.")
        yield result


def counted(
    done: Iterable[_Item], total: int, progress: Progress | None, *, before: int = 0
) -> Iterator[_Item]:
    """Passes them on, and tells `progress` of each."""
    for count, each in enumerate(done, before + 1):
        if progress is not None:
            progress(count, total)
        yield each


def on_processes(
    work: Callable[[_Item], _Result],
    items: Iterable[_Item],
    *,
    total: int,
    jobs: int | None,
    apart: bool = False,
) -> Iterator[tuple[_Item, _Result | None]]:
    """Each item with its result, in order, or with None if working on it kills the process.

    One job works in this very process, unless it is to be kept `apart`. Without `jobs` there is
    one at first, and one for each core once the rest promises to take longer than their start.
    """
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise InputError(f"jobs is {jobs!r}. Give 1 or more.")
    items = iter(items)
    if jobs is None:
        pace = _Pace(total)
        for done in _on(work, pace.while_short(items), 1, apart=apart):
            pace.count_one()
            yield done
        if (total := pace.left) <= 0:
            return
        jobs = cores()
    yield from _on(work, items, max(1, min(jobs, total)), apart=apart)


def cores() -> int:
    """Those that this process may use, within a container's quota too."""
    import joblib

    return int(joblib.cpu_count())


class _Pace:
    """Foresees how long the rest will take, by the items so far."""

    def __init__(self, total: int) -> None:
        self.left, self._done = total, 0
        self._worth_s = _WORTH_FORKS_S if can_fork() else _WORTH_NEW_PROCESSES_S
        self._last_s, self._spent_s = time.perf_counter(), 0.0

    def count_one(self) -> None:
        now_s = time.perf_counter()
        self._done, self._last_s, taken_s = self._done + 1, now_s, now_s - self._last_s
        # The first item also pays for imports, unless it is so long that they do not matter.
        if self._done > 1 or taken_s > _WORTH_NEW_PROCESSES_S:
            self._spent_s += taken_s

    def while_short(self, items: Iterator[_Item]) -> Iterator[_Item]:
        for item in items:
            self.left -= 1
            yield item
            if self.left * self._spent_s / max(self._done - 1, 1) > self._worth_s:
                return


def _on(
    work: Callable[[_Item], _Result], items: Iterator[_Item], jobs: int, *, apart: bool
) -> Iterator[tuple[_Item, _Result | None]]:
    if jobs == 1 and not apart:
        yield from ((item, work(item)) for item in items)
        return
    started: deque[_Item] = deque()

    def start() -> Iterator[_Item]:
        for item in items:
            started.append(item)
            yield item

    while True:
        try:
            for result in _elsewhere(work, start(), jobs):
                yield started.popleft(), result
            return
        except BrokenExecutor:
            pass
        # A death takes the whole pool with it. One at a time shows which item was to blame.
        while started:
            item = started.popleft()
            try:
                [alone] = _elsewhere(work, [item], 1)
            except BrokenExecutor:
                yield item, None
            else:
                yield item, alone


def _elsewhere(
    work: Callable[[_Item], _Result], items: Iterable[_Item], jobs: int
) -> Iterator[_Result]:
    calls = (packed((partial(holding_notices, work), item)) for item in items)
    if can_fork():
        yield from map(giving_notices, on_forks((partial(call_packed, c) for c in calls), jobs))
    else:
        yield from map(giving_notices, _on_new_processes(calls, jobs))


def _on_new_processes(calls: Iterable[bytes], jobs: int) -> Iterator[Any]:
    """joblib keeps them for the next run."""
    import joblib

    delayed = (joblib.delayed(call_packed)(call, dict(os.environ)) for call in calls)
    pool = partial(joblib.Parallel, backend="loky", initializer=end_with, initargs=(os.getpid(),))
    if jobs > 1:
        yield from pool(jobs, return_as="generator", batch_size=1)(delayed)
    else:  # asked for just one job, joblib would work in this process
        yield from (pool(2)([each])[0] for each in delayed)
