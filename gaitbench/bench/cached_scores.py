"""Caches the scores of built-in algorithms on simulated trials.

Any other algorithm runs every time, because we cannot know what its result depends on.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from gaitbench.algorithms.loading import has_loaded_others_code
from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status
from gaitbench.bench.cache.store import cached, key_of, open_cache
from gaitbench.bench.cached_trials import walk_key
from gaitbench.bench.record import own_digest
from gaitbench.bench.scoring import Entry, score_batch
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task

_Value = TypeVar("_Value")


def score_batch_reusing(tasks: Sequence[Task]) -> list[list[Entry]]:
    """Like `score_batch`, but uses cached scores where it can."""

    def make() -> list[list[Any]]:
        return [list(map(Entry.to_json, entries)) for entries in score_batch(tasks)]

    def succeeded(done: list[list[Any]]) -> bool:
        return all(Entry(*fields).status != Status.FAILED for fields in chain(*done))

    if not _may_reuse(tasks):
        return score_batch(tasks)
    done = cached_result(tasks, "scores", make, succeeded)
    return [list(map(Entry.from_json, rows)) for rows in done]


def cached_result(
    tasks: Sequence[Task],
    name: str,
    make: Callable[[], _Value],
    succeeded: Callable[[_Value], bool],
) -> _Value:
    """Returns the plain data that `make` gives for these tasks, cached under `name`.

    A new value is stored only if it `succeeded`, as a failure may be the computer's fault.
    """
    if not _may_reuse(tasks) or not (cache := open_cache(tasks[0].cache)):
        return make()
    return cached(cache, partial(_results_key, tasks, name), make, succeeded)


def _may_reuse(tasks: Sequence[Task]) -> bool:
    """False once a user's code is imported: it could change a built-in, such as a constant."""
    specs = (item for task in tasks for item in task.specs.items())
    is_simulated = isinstance(tasks[0].source, SimulatedSource)
    are_built_in = all(_is_built_in_without_files(name, spec) for name, spec in specs)
    return is_simulated and are_built_in and not has_loaded_others_code()


def _is_built_in_without_files(name: str, spec: AlgorithmSpec) -> bool:
    """Whether it is a built-in algorithm whose parameters name no file, such as a model."""
    is_built_in = spec.is_python and not spec.is_object and spec.target(name) in BUILT_IN
    paths = (value for value in spec.params.values() if isinstance(value, str | os.PathLike))
    return is_built_in and not any(map(os.path.exists, map(os.path.expanduser, paths)))


def _results_key(tasks: Sequence[Task], name: str) -> str:
    first = tasks[0]
    assert isinstance(first.source, SimulatedSource)
    return key_of(
        (walk_key(first.source), own_digest(), name),
        (first.source.conditions.sensors.sites, first.calibrate, first.every_placement),
        [(task.source.tolerance_s, task.specs) for task in tasks],
    )
