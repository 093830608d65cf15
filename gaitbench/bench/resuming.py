"""Saves each task's entries as they come, and takes from the journal those done before."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing

from gaitbench.bench.dispatch import Work, Workers, dispatch
from gaitbench.bench.entries import Entry
from gaitbench.bench.plan import Plan
from gaitbench.bench.record.journal import Journal
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress, counted


def journalled(
    work: Work[Task, Entry],
    plan: Plan,
    workers: Workers,
    journal: Journal,
    progress: Progress | None,
) -> Iterator[tuple[Task, list[Entry]]]:
    """Every task with its entries, in the plan's order."""

    def unsaved() -> Iterator[Sequence[Task]]:
        rests = ([t for t in batch if journal.saved(t.source) is None] for batch in plan.batches())
        return filter(None, rests)

    def saving(done: Iterable[tuple[Task, list[Entry]]]) -> Iterator[list[Entry]]:
        for task, entries in done:
            journal.add(task.source, [entry.to_json() for entry in entries])
            yield entries

    batches, before = plan.batch_count(), 0
    if journal.resumed:
        sizes = list(map(len, unsaved()))
        batches, before = len(sizes), len(plan) - sum(sizes)
    with closing(dispatch(work, unsaved(), batches, workers)) as done:
        fresh = counted(saving(done), len(plan), progress, before=before)
        for task in plan.tasks():
            saved = journal.saved(task.source)
            yield task, next(fresh) if saved is None else list(map(Entry.from_json, saved))
        next(fresh, None)  # lets the workers close in good order
