"""Built-in algorithms' scores on simulated trials, from the cache where it has them.

Any other algorithm runs every time, since we cannot know what its result depends on.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status
from gaitbench.bench.cache.store import open_cache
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
    if (stored := cache.get(key := scores_key(_with_only(ours, tasks)))) is None:
        done = score_batch(tasks)
        own = [[entry for entry in entries if entry.algorithm in ours] for entries in done]
        failed = any(entry.status is Status.FAILED for entries in own for entry in entries)
        # A failure may have been the computer's, and a population may have been edited meanwhile.
        if not failed and scores_key(_with_only(ours, tasks)) == key:
            cache.put(key, [list(map(Entry.to_json, entries)) for entries in own])
        return done
    others = [name for name in names if name not in ours]
    fresh = score_batch(_with_only(others, tasks)) if others else [[] for _ in tasks]
    return [
        sorted([*map(Entry.from_json, earlier), *now], key=lambda e: names.index(e.algorithm))
        for earlier, now in zip(stored, fresh, strict=True)
    ]


def _is_all_ours(name: str, spec: AlgorithmSpec) -> bool:
    """A built-in algorithm that is given no file, such as a model."""
    is_built_in = not (spec.is_object or spec.command) and spec.target(name) in BUILT_IN
    return is_built_in and not spec.files(name)


def _with_only(names: Collection[str], tasks: Sequence[Task]) -> list[Task]:
    return [replace(task, specs={name: task.specs[name] for name in names}) for task in tasks]
