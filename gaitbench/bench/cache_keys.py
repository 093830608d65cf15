"""The key of each entry in the cache: a digest of all that decides it."""

import platform
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from gaitbench.bench.cache.store import key_of
from gaitbench.bench.record.digests import file_digest, files_at, own_digest
from gaitbench.bench.record.versions import version_of, versions
from gaitbench.bench.sources import RecordedSource, SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.formats.stored_trial import StoredTrial, files_read
from gaitbench.simulate import Route, Sensors, Walker

GENERATOR_SOURCE = (
    *("simulate/", "signals/", "model/"),
    *("bench/cache/", "bench/cache_keys.py", "bench/cached_trials.py"),
)
_READERS = ("actfast", "charset-normalizer", "defusedxml", "h5py", "openpyxl", "pyarrow", "xlrd")


def walk_key(
    walker: Walker, route: Route, sensors: Sensors, *, seed: int, person: int, walk: str
) -> str:
    """Without the sites, since none depends on which others are worn."""
    return key_of(
        _software(),
        own_digest(*GENERATOR_SOURCE),
        walker.model_dump_json(exclude={"population"}),
        walker.population and file_digest(Path(walker.population)),
        route.model_dump_json(),
        sensors.model_dump_json(exclude={"sites"}),
        (seed, person, walk),
    )


def site_key(walk: str, site: str) -> str:
    return key_of(walk, site)


def results_key(tasks: Sequence[Task], name: str) -> str:
    """For built-in algorithms on one simulated trial."""
    source = tasks[0].source
    assert isinstance(source, SimulatedSource)
    own = source.conditions
    return key_of(
        walk_key(own.walker, own.route, own.sensors, seed=own.seed, person=source.person, walk=""),
        own_digest(),
        name,
        (own.sensors.sites, tasks[0].calibrate, tasks[0].every_placement),
        [(task.source.tolerance_s, task.specs) for task in tasks],
    )


def stored_key(stored: StoredTrial) -> str:
    """Paths count beside the content, since they tell names and sites."""
    files: Iterable[Path] = (file for path in files_read(stored) for file in files_at(path))
    return key_of(
        _software(),
        own_digest(),
        [version_of(package) for package in _READERS],
        (stored, stored.parts, stored.layout),
        [(str(file), file_digest(file)) for file in files],
    )


def recorded_key(source: RecordedSource, *, calibration: bool, to_score: bool) -> str:
    assert isinstance(source.stored, StoredTrial)
    return key_of(
        list(map(stored_key, (source.stored, *(source.others if calibration else ())))),
        source.conditions.model_dump_json(exclude={"tolerance_s"}),
        (source.name, source.recording, calibration, to_score),
    )


def _software() -> tuple[object, ...]:
    return versions(), _machine()


@cache
def _machine() -> str:
    """Other processors round differently, and may share the folder."""
    config = np.show_config(mode="dicts")
    return f"{platform.system()} {platform.machine()} {config.get('SIMD Extensions')}"
