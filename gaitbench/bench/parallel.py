"""Spreads independent work over local processes."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import joblib

from gaitbench.model import InputError

Progress = Callable[[int, int], None]  # told how many are done, and of how many
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_ITEMS_WORTH_A_PROCESS = 8  # starting one takes a second or two


def in_parallel(
    work: Callable[[_Item], _Result],
    items: Iterable[_Item],
    *,
    total: int,
    jobs: int | None,
    progress: Progress | None,
) -> Iterator[_Result]:
    """Results in the order of the items. Without `jobs`, uses as many cores as pay."""
    if jobs is None:
        jobs = min(joblib.cpu_count(), total // _ITEMS_WORTH_A_PROCESS) or 1
    if jobs < 1:
        raise InputError(f"jobs is {jobs}. Give 1 or more.")
    pool = joblib.Parallel(n_jobs=max(1, min(jobs, total)), return_as="generator")
    for done, result in enumerate(pool(map(joblib.delayed(work), items)), start=1):
        if progress is not None:
            progress(done, total)
        yield result
