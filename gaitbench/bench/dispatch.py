"""Gets work done on every task: here, on local processes or on a cluster, whatever dies."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.task import Task
from gaitbench.bench.workers.cluster import on_cluster
from gaitbench.bench.workers.parallel import on_processes
from gaitbench.bench.workers.pickling import why_unsendable
from gaitbench.model import InputError, OutOfResources

_Task = TypeVar("_Task", bound=Task)
_Record = TypeVar("_Record")
# Takes a batch of tasks that share their trial, and gives each task's records.
_Do = Callable[[Sequence[_Task]], list[list[_Record]]]


@dataclass(frozen=True)
class Work(Generic[_Task, _Record]):
    """What to `do` with each batch. `excuse` stands in for it once an algorithm has killed it."""

    do: _Do[_Task, _Record]
    excuse: _Do[_Task, _Record]


@dataclass(frozen=True)
class Workers:
    """So many local `jobs`, or a dask `scheduler`. With `apart`, not even one job works here."""

    jobs: int | None = None
    scheduler: str | None = None
    apart: bool = False

    @staticmethod
    def suiting(
        specs: Iterable[tuple[str, AlgorithmSpec]], jobs: int | None, scheduler: str | None = None
    ) -> "Workers":
        if scheduler is not None:
            return Workers(scheduler=scheduler)
        specs = list(specs)
        return Workers(_jobs_for_objects(specs, jobs), apart=_runs_foreign_code(specs))

    def map(
        self, do: _Do[_Task, _Record], batches: Iterable[Sequence[_Task]], total: int
    ) -> Iterator[tuple[Sequence[_Task], list[list[_Record]] | None]]:
        if self.scheduler is not None:
            return on_cluster(do, batches, scheduler=self.scheduler)
        return on_processes(do, batches, total=total, jobs=self.jobs, apart=self.apart)


def dispatch(
    work: Work[_Task, _Record], batches: Iterable[Sequence[_Task]], total: int, workers: Workers
) -> Generator[tuple[_Task, list[_Record]], None, None]:
    """Every task of the `total` batches with its records, in order."""
    for batch, records in workers.map(work.do, batches, total):
        if records is None:
            records = [_one_by_one(work, task, workers) for task in batch]
        yield from zip(batch, records, strict=True)


def _one_by_one(work: Work[_Task, _Record], task: _Task, workers: Workers) -> list[_Record]:
    """Gives each algorithm a try of its own, so that a death is the culprit's failure alone."""
    alone, records = replace(workers, jobs=1, apart=True), []
    for specs in [{name: spec} for name, spec in task.specs.items()] or [{}]:
        single = [replace(task, specs=specs)]
        [(_, found)] = alone.map(work.do, [single], 1)
        if found is None:
            [(_, found)] = alone.map(work.excuse, [single], 1)
        if found is None:
            raise OutOfResources(
                f"{task.source.name}: the process dies before any algorithm runs, probably for "
                "want of memory. Shorten the trial, or use fewer --jobs."
            )
        records += found[0]
    return records


def _jobs_for_objects(specs: Sequence[tuple[str, AlgorithmSpec]], jobs: int | None) -> int | None:
    """An object that holds a lock or an open file cannot be sent to another process."""
    for name, spec in specs:
        if spec.is_object and jobs != 1 and (why := why_unsendable(spec)):
            if jobs is not None:
                raise InputError(f"{name} cannot go to another process ({why}). Use jobs=1.")
            return 1
    return jobs


def _runs_foreign_code(specs: Sequence[tuple[str, AlgorithmSpec]]) -> bool:
    """Users' Python can take a process down. Their objects stay here, where they can be watched."""
    if any(spec.is_object for _, spec in specs):
        return False
    uses = {spec.use for _, spec in specs if spec.use}
    return bool(uses - set(BUILT_IN)) and not any(use.startswith("__main__:") for use in uses)
