"""Runs tasks in this process, in local workers or on a cluster, and recovers from crashes."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.task import Task
from gaitbench.bench.workers.cluster import on_cluster
from gaitbench.bench.workers.parallel import on_processes, pickling_error
from gaitbench.model import InputError, OutOfResources

_Task = TypeVar("_Task", bound=Task)
_Record = TypeVar("_Record")
# Takes a batch of tasks that share one trial, and returns each task's records.
_Do = Callable[[Sequence[_Task]], list[list[_Record]]]


@dataclass(frozen=True)
class Work(Generic[_Task, _Record]):
    """What to `do` with each batch. `on_crash` replaces it for an algorithm that crashes."""

    do: _Do[_Task, _Record]
    on_crash: _Do[_Task, _Record]


@dataclass(frozen=True)
class Workers:
    """A number of local `jobs`, or a dask `scheduler`.

    If `isolated`, even a single job runs in a separate process.
    """

    jobs: int | None = None
    scheduler: str | None = None
    isolated: bool = False

    @staticmethod
    def for_algorithms(
        specs: Iterable[tuple[str, AlgorithmSpec]], jobs: int | None, scheduler: str | None = None
    ) -> "Workers":
        """Chooses the workers that these algorithms can run on."""
        if scheduler is not None:
            return Workers(scheduler=scheduler)
        specs = list(specs)
        for name, spec in specs:
            # An object that holds an open file, for example, has to stay in this process.
            if spec.is_object and jobs != 1 and (why := pickling_error(spec)):
                if jobs is not None:
                    raise InputError(f"{name} cannot go to another process ({why}). Use jobs=1.")
                jobs = 1
        return Workers(jobs, isolated=_needs_isolation(specs))

    def map(
        self, do: _Do[_Task, _Record], batches: Iterable[Sequence[_Task]], total: int
    ) -> Iterator[tuple[Sequence[_Task], list[list[_Record]] | None]]:
        if self.scheduler is not None:
            return on_cluster(do, batches, scheduler=self.scheduler)
        return on_processes(do, batches, total=total, jobs=self.jobs, isolated=self.isolated)


def dispatch(
    work: Work[_Task, _Record], batches: Iterable[Sequence[_Task]], total: int, workers: Workers
) -> Generator[tuple[_Task, list[_Record]], None, None]:
    """Yields every task with its records, in order. `total` is the number of batches."""
    for batch, records in workers.map(work.do, batches, total):
        if records is None:
            records = [_one_by_one(work, task, workers) for task in batch]
        yield from zip(batch, records, strict=True)


def _one_by_one(work: Work[_Task, _Record], task: _Task, workers: Workers) -> list[_Record]:
    """Retries each algorithm in its own process, so that only the one that crashes fails."""
    alone, records = replace(workers, jobs=1, isolated=True), []
    for specs in [{name: spec} for name, spec in task.specs.items()] or [{}]:
        single = [replace(task, specs=specs)]
        [(_, found)] = alone.map(work.do, [single], 1)
        if found is None:
            [(_, found)] = alone.map(work.on_crash, [single], 1)
        if found is None:
            raise OutOfResources(
                f"{task.source.name}: the process dies before any algorithm runs, probably "
                "because memory ran out. Shorten the trial, or use fewer --jobs."
            )
        records += found[0]
    return records


def _needs_isolation(specs: Sequence[tuple[str, AlgorithmSpec]]) -> bool:
    """Whether to isolate users' Python code, which could crash this process.

    Objects stay in this process, where the caller can inspect them, and so does code in `__main__`.
    """
    if any(spec.is_object for _, spec in specs):
        return False
    uses = {spec.use for _, spec in specs if spec.use}
    return bool(uses - set(BUILT_IN)) and not any(use.startswith("__main__:") for use in uses)
