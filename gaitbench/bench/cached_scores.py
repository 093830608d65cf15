"""Built-in algorithms' scores on simulated trials, from the cache where it has them.

Any other algorithm runs every time, since we cannot know what its result depends on.
"""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status
from gaitbench.bench.cache.store import Cache, open_cache
from gaitbench.bench.cache_keys import scores_key
from gaitbench.bench.entries import Entry
from gaitbench.bench.scoring import score_batch
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task


def score_batch_reusing(tasks: Sequence[Task]) -> list[list[Entry]]:
    """As `score_batch`."""
    cache, names = open_cache(tasks[0].cache), list(tasks[0].specs)
    ours = [name for name in names if all(_is_all_ours(name, t.specs[name]) for t in tasks)]
    if not (cache and ours and isinstance(tasks[0].source, SimulatedSource)):
        return score_batch(tasks)
    # Apart from the others, whose code could write into the trial and so spoil the stored scores.
    parts = [_through(cache, _with_only(ours, tasks))]
    if others := [name for name in names if name not in ours]:
        parts.append(score_batch(_with_only(others, tasks)))
    return [
        sorted(chain(*entries), key=lambda entry: names.index(entry.algorithm))
        for entries in zip(*parts, strict=True)
    ]


def _through(cache: Cache, tasks: Sequence[Task]) -> list[list[Entry]]:
    if (stored := cache.get(key := scores_key(tasks))) is not None:
        return [list(map(Entry.from_json, entries)) for entries in stored]
    done = score_batch(tasks)
    failed = any(entry.status is Status.FAILED for entry in chain(*done))
    # A failure may have been the computer's, and a population may have been edited meanwhile.
    if not failed and scores_key(tasks) == key:
        cache.put(key, [list(map(Entry.to_json, entries)) for entries in done])
    return done


def _is_all_ours(name: str, spec: AlgorithmSpec) -> bool:
    """A built-in algorithm that is given no file, such as a model."""
    is_built_in = not (spec.is_object or spec.command) and spec.target(name) in BUILT_IN
    paths = (value for value in spec.params.values() if isinstance(value, str | os.PathLike))
    return is_built_in and not any(map(os.path.exists, map(os.path.expanduser, paths)))


def _with_only(names: Collection[str], tasks: Sequence[Task]) -> list[Task]:
    return [replace(task, specs={name: task.specs[name] for name in names}) for task in tasks]
