"""Spreads independent work over local processes, and continues if a worker dies."""

import io
import os
import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from functools import cache, partial
from numbers import Integral
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import cloudpickle

from gaitbench.bench.workers.forking import can_fork, exit_with_caller, on_forks
from gaitbench.bench.workers.notices import collect_notices, show_notices
from gaitbench.model import InputError, OutOfResources

Progress = Callable[[int, int], None]  # called with the number done and the total
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# The shortest remaining time for which it pays to start forked workers, and new interpreters.
_WORTH_FORKS_S, _WORTH_NEW_PROCESSES_S = 0.3, 4.0


def in_parallel(
    work: Callable[[_Item], _Result],
    items: Iterable[_Item],
    *,
    total: int,
    jobs: int | None,
    progress: Progress | None,
) -> Iterator[_Result]:
    """Yields the results in the order of the items. Raises if a worker dies."""
    done = on_processes(work, items, total=total, jobs=jobs)
    for _, result in with_progress(done, total, progress):
        if result is None:
            raise OutOfResources("A worker process died, perhaps out of memory. Try --jobs 1.")
        yield result


def with_progress(
    done: Iterable[_Item], total: int, progress: Progress | None, *, before: int = 0
) -> Iterator[_Item]:
    """Yields the items, and calls `progress` for each."""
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
    isolated: bool = False,
) -> Iterator[tuple[_Item, _Result | None]]:
    """Yields each item with its result, in order, or with None if it kills its process.

    A single job runs in this process, unless it is `isolated`. If `jobs` is None, work starts as
    one job, and moves to all cores once the rest is expected to take longer than starting them.
    """
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise InputError(f"jobs is {jobs!r}. Give 1 or more.")
    items = iter(items)
    if jobs is None:
        pace = _Pace(total)
        for done in _run(work, pace.while_short(items), 1, isolated=isolated):
            pace.count_one()
            yield done
        if (total := pace.left) <= 0:
            return
        jobs = cores()
    yield from _run(work, items, max(1, min(jobs, total)), isolated=isolated)


def cores() -> int:
    """The number of cores that this process may use, allowing for a container's quota."""
    import joblib

    return int(joblib.cpu_count())


class _Pace:
    """Estimates the remaining time from the items done so far."""

    def __init__(self, total: int) -> None:
        self.left, self._done = total, 0
        self._worth_s = _WORTH_FORKS_S if can_fork() else _WORTH_NEW_PROCESSES_S
        self._last_s, self._spent_s = time.perf_counter(), 0.0

    def count_one(self) -> None:
        now_s = time.perf_counter()
        self._done, self._last_s, taken_s = self._done + 1, now_s, now_s - self._last_s
        # The first item includes the time for imports, so it counts only if it is very long.
        if self._done > 1 or taken_s > _WORTH_NEW_PROCESSES_S:
            self._spent_s += taken_s

    def while_short(self, items: Iterator[_Item]) -> Iterator[_Item]:
        for item in items:
            self.left -= 1
            yield item
            if self.left * self._spent_s / max(self._done - 1, 1) > self._worth_s:
                return


def _run(
    work: Callable[[_Item], _Result], items: Iterator[_Item], jobs: int, *, isolated: bool
) -> Iterator[tuple[_Item, _Result | None]]:
    if jobs == 1 and not isolated:
        yield from ((item, work(item)) for item in items)
        return
    started: deque[_Item] = deque()

    def start() -> Iterator[_Item]:
        for item in items:
            started.append(item)
            yield item

    while True:
        try:
            for result in _run_in_workers(work, start(), jobs):
                yield started.popleft(), result
            return
        except BrokenExecutor:
            pass
        # One dead worker breaks the whole pool, so retry one item at a time to find the cause.
        while started:
            item = started.popleft()
            try:
                [alone] = _run_in_workers(work, [item], 1)
            except BrokenExecutor:
                yield item, None
            else:
                yield item, alone


def _run_in_workers(
    work: Callable[[_Item], _Result], items: Iterable[_Item], jobs: int
) -> Iterator[_Result]:
    calls = (_packed((partial(collect_notices, work), item)) for item in items)
    if can_fork():
        yield from map(show_notices, on_forks((partial(_call_packed, c) for c in calls), jobs))
    else:
        yield from map(show_notices, _on_new_processes(calls, jobs))


def _on_new_processes(calls: Iterable[bytes], jobs: int) -> Iterator[Any]:
    """Uses joblib's pool of new interpreters, which it keeps for the next run."""
    import joblib

    delayed = (joblib.delayed(_call_packed)(call, dict(os.environ)) for call in calls)
    pool = partial(
        joblib.Parallel, backend="loky", initializer=exit_with_caller, initargs=(os.getpid(),)
    )
    if jobs > 1:
        yield from pool(jobs, return_as="generator", batch_size=1)(delayed)
    else:  # given one job, joblib would run in this process
        yield from (pool(2)([each])[0] for each in delayed)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles by value any code that a worker could not import, such as a test module's."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, type | FunctionType) and _is_unimportable(str(item.__module__)):
            cloudpickle.register_pickle_by_value(sys.modules[item.__module__])
        return super().reducer_override(item)


@cache
def _is_unimportable(module: str) -> bool:
    file = str(getattr(sys.modules.get(module), "__file__", ""))
    if module == "__main__" or not file.endswith(".py") or sys.modules[module].__name__ != module:
        return False
    package = module.partition(".")[0]
    if package == __package__.partition(".")[0]:
        return False
    specs = (finder.find_spec(package, None) for finder in sys.meta_path)
    if (spec := next(filter(None, specs), None)) is None:
        return True
    places = spec.submodule_search_locations or [spec.origin or file]
    return spec.origin != "frozen" and not any(Path(file).is_relative_to(at) for at in places)


def _packed(item: object) -> bytes:
    _Pickler(file := io.BytesIO()).dump(item)
    return file.getvalue()


def _call_packed(call: bytes, environment: Mapping[str, str] | None = None) -> Any:
    """Unpickles a function and its argument, as `_packed` wrote them, and calls it.

    A worker that is reused between runs first takes on the caller's `environment`.
    """
    if environment is not None:
        for name in os.environ.keys() - environment.keys():
            if not name.endswith("_THREADS"):  # joblib's own limits
                del os.environ[name]
        os.environ.update(environment)
    work, item = pickle.loads(call)
    return work(item)


def pickling_error(item: object) -> str:
    """The reason that it cannot be pickled, or '' if it can."""
    try:
        _packed(item)
    except Exception as error:  # an object's own pickling can raise anything
        return str(error) or type(error).__name__
    return ""
