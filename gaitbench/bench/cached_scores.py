"""Built-in algorithms' scores on simulated trials, from the cache where it has them.

Any other algorithm runs every time, since we cannot know what its result depends on.
"""

import os
from collections.abc import Sequence
from itertools import chain

from gaitbench.algorithms.loading import has_loaded_others_code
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
    cache, simulated = open_cache(tasks[0].cache), isinstance(tasks[0].source, SimulatedSource)
    ours = all(_is_all_ours(name, spec) for task in tasks for name, spec in task.specs.items())
    # Importing a user's code can change a built-in, as by setting one of its constants.
    if not (cache and simulated and ours) or has_loaded_others_code():
        return score_batch(tasks)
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
