"""Cache keys. Each is a digest of everything that the cached value depends on."""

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
    """The key of a simulated walk. It omits the sites, as no sensor depends on the others."""
    return key_of(
        (versions(), _machine()),
        own_digest(*GENERATOR_SOURCE),
        walker.model_dump_json(exclude={"population"}),
        walker.population and file_digest(Path(walker.population)),
        route.model_dump_json(),
        sensors.model_dump_json(exclude={"sites"}),
        (seed, person, walk),
    )


def results_key(tasks: Sequence[Task], name: str) -> str:
    """The key of built-in algorithms' results on one simulated trial."""
    source = tasks[0].source
    assert isinstance(source, SimulatedSource)
    conditions = source.conditions
    settings = (conditions.walker, conditions.route, conditions.sensors)
    return key_of(
        walk_key(*settings, seed=conditions.seed, person=source.person, walk=""),
        own_digest(),
        name,
        (conditions.sensors.sites, tasks[0].calibrate, tasks[0].every_placement),
        [(task.source.tolerance_s, task.specs) for task in tasks],
    )


def stored_key(stored: StoredTrial) -> str:
    """The key of a trial's files. It includes their paths, which decide names and sites."""
    files: Iterable[Path] = (file for path in files_read(stored) for file in files_at(path))
    return key_of(
        (versions(), _machine()),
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


@cache
def _machine() -> str:
    """Identifies the processor. Several may share a cache folder, and they round differently."""
    config = np.show_config(mode="dicts")
    return f"{platform.system()} {platform.machine()} {config.get('SIMD Extensions')}"
