"""Sends work to a dask.distributed cluster."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from gaitbench.bench.workers.notices import collect_notices, show_notices
from gaitbench.model import InputError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_QUEUED_PER_THREAD = 8
_CONNECTING_S = 10
_QUIET_S = 5.0  # how long to wait for a result before checking that there are workers
_NO_WORKERS = (
    "warning: the scheduler at %s has no workers, so the run is waiting. Start one with "
    "'dask worker %s --nthreads 1 --nworkers -1', or press Ctrl-C and continue later with --resume."
)


def on_cluster(
    work: Callable[[_Item], _Result], items: Iterable[_Item], *, scheduler: str
) -> Iterator[tuple[_Item, _Result | None]]:
    """Yields each item with its result, in order, or with None if it kills every worker.

    The scheduler gives the work of a dead worker to another. If there are no workers, this warns
    and waits, because a cluster may start its workers on demand.
    """
    try:
        import distributed
    except ImportError as error:
        raise InputError('A scheduler needs Dask. Run: pip install "gaitbench[cluster]"') from error

    def collect(item: _Item, future: Any) -> tuple[_Item, _Result | None]:
        had_workers = True
        while not future.done():
            try:
                future.exception(timeout=_QUIET_S)  # waits, without raising the work's error
            except TimeoutError:
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    logging.getLogger("gaitbench").warning(_NO_WORKERS, scheduler, scheduler)
                had_workers = has_workers
        try:
            return item, show_notices(future.result())
        except distributed.KilledWorker:
            return item, None

    try:
        connect: Any = distributed.Client
        client = connect(scheduler, timeout=_CONNECTING_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No scheduler answers at {scheduler} ({error}). Check the address, such as "
            "tcp://127.0.0.1:8786, and that 'dask scheduler' is running."
        ) from error
    with client:
        queued: deque[tuple[_Item, Any]] = deque()
        try:
            for count, item in enumerate(items):
                if count % _QUEUED_PER_THREAD == 0:  # workers may come and go
                    max_queued = _QUEUED_PER_THREAD * max(1, sum(client.nthreads().values()))
                future = client.submit(collect_notices, work, item, pure=False, priority=-count)
                queued.append((item, future))
                while len(queued) > max_queued:
                    yield collect(*queued.popleft())
            while queued:
                yield collect(*queued.popleft())
        except (distributed.CancelledError, OSError) as error:
            raise InputError(
                f"The scheduler at {scheduler} went away. Restart it, and add --resume."
            ) from error
