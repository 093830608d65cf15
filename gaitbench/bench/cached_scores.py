"""Caches the scores of built-in algorithms on simulated trials.

Any other algorithm runs every time, because we cannot know what its result depends on.
"""

import os
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, TypeVar

from gaitbench.algorithms.loading import has_loaded_others_code
from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status
from gaitbench.bench.cache.store import open_cache
from gaitbench.bench.cache_keys import results_key
from gaitbench.bench.entries import Entry
from gaitbench.bench.scoring import score_batch
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task

_Value = TypeVar("_Value")


def score_batch_reusing(tasks: Sequence[Task]) -> list[list[Entry]]:
    """Like `score_batch`, but uses cached scores where it can."""

    def make() -> list[list[Any]]:
        return [list(map(Entry.to_json, results)) for results in score_batch(tasks)]

    def succeeded(done: list[list[Any]]) -> bool:
        return all(Entry(*fields).status != Status.FAILED for fields in chain(*done))

    if not _may_reuse(tasks):
        return score_batch(tasks)
    return [
        list(map(Entry.from_json, rows)) for rows in cached_result(tasks, "scores", make, succeeded)
    ]


def cached_result(
    tasks: Sequence[Task],
    name: str,
    make: Callable[[], _Value],
    succeeded: Callable[[_Value], bool],
) -> _Value:
    """Returns the plain data that `make` gives for these tasks, cached under `name`.

    A new value is stored only if `succeeded` accepts it.
    """
    if not _may_reuse(tasks) or not (cache := open_cache(tasks[0].cache)):
        return make()
    stored: _Value | None = cache.get(key := results_key(tasks, name))
    if stored is not None:
        return stored
    # A failure may be a passing fault of the computer, and a population may have been edited
    # meanwhile.
    if succeeded(made := make()) and results_key(tasks, name) == key:
        cache.put(key, made)
    return made


def _may_reuse(tasks: Sequence[Task]) -> bool:
    """False once a user's code is imported: it could change a built-in, such as a constant."""
    built_in = all(
        _is_built_in_without_files(name, spec)
        for task in tasks
        for name, spec in task.specs.items()
    )
    return (
        isinstance(tasks[0].source, SimulatedSource) and built_in and not has_loaded_others_code()
    )


def _is_built_in_without_files(name: str, spec: AlgorithmSpec) -> bool:
    """Whether it is a built-in algorithm whose parameters name no file, such as a model."""
    is_built_in = spec.is_python and not spec.is_object and spec.target(name) in BUILT_IN
    paths = (value for value in spec.params.values() if isinstance(value, str | os.PathLike))
    return is_built_in and not any(map(os.path.exists, map(os.path.expanduser, paths)))
