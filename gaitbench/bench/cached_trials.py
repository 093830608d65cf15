"""Loads checked trials through the cache. A trial is identical with or without the cache.

Each key is a digest of everything that the cached trial depends on.
"""

import platform
from collections.abc import Collection
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from gaitbench import simulate
from gaitbench.bench.cache.store import Cache, as_if_cached, cached, key_of
from gaitbench.bench.record import file_digest, files_at, own_digest, version_of, versions
from gaitbench.bench.sources import InMemoryTrial, RecordedSource, SimulatedSource, load_recorded
from gaitbench.formats.stored_trial import StoredTrial, files_read
from gaitbench.model import SITES, Trial
from gaitbench.signals.checks import checked_trial, marked_as_checked
from gaitbench.simulate import Route, Sensors, Walker
from gaitbench.simulate.settings.calibration import (
    CALIBRATION_WALK,
    USUAL_WALK,
    calibration_settings,
)

_NO_SITE = ""  # in place of a site, for a walk of which only the truth is needed
GENERATOR_SOURCE = ("simulate/", "signals/", "model/", "bench/cache/", "bench/cached_trials.py")
_READERS = ("actfast", "charset-normalizer", "defusedxml", "h5py", "openpyxl", "pyarrow", "xlrd")


def simulated_trial(
    source: SimulatedSource,
    cache: Cache | None,
    *,
    sites: Collection[str],
    calibration_sites: Collection[str] | None,
) -> Trial:
    """A trial with only these sites. It has no calibration walk if `calibration_sites` is None."""
    trial, calibration = _walk(source, USUAL_WALK, sites, cache), None
    if calibration_sites is not None:
        calibration = _walk(source, CALIBRATION_WALK, calibration_sites, cache)
    return marked_as_checked(replace(trial, name=source.name, calibration=calibration))


def _walk(
    source: SimulatedSource, name: str, wanted: Collection[str], cache: Cache | None
) -> Trial:
    """Caches each site separately, so that runs that need other sites can share the entries."""
    walker, route, sensors = _settings(source, name)
    seed, person = source.conditions.seed, source.person

    def make(sites: list[str]) -> Trial:
        worn = sensors.model_copy(update={"sites": tuple(filter(None, sites))})
        made = simulate.simulate_trial(walker, route, worn, seed=seed, person=person, walk=name)
        return checked_trial(made)

    sites = [site for site in SITES if site in sensors.sites and site in wanted] or [_NO_SITE]
    if cache is None:
        return as_if_cached(make(sites))
    key = walk_key(source, name)
    found: dict[str, Trial | None] = {site: cache.get(key_of(key, site)) for site in sites}
    if missing := [site for site, part in found.items() if part is None]:
        made = make(missing)
        if walker.population and walk_key(source, name) != key:  # its file was edited meanwhile
            return as_if_cached(make(sites))
        for site in missing:
            part = replace(made, streams={site: made.streams[site]} if site else {})
            found[site] = cache.put(key_of(key, site), part)
    parts = list(filter(None, found.values()))
    return replace(parts[0], streams={at: s for part in parts for at, s in part.streams.items()})


def _settings(source: SimulatedSource, walk: str) -> tuple[Walker, Route, Sensors]:
    conditions = source.conditions
    if walk == CALIBRATION_WALK:
        return calibration_settings(conditions.walker, conditions.sensors)
    return conditions.walker, conditions.route, conditions.sensors


def recorded_trial(
    source: RecordedSource, cache: Cache | None, *, calibration: bool, to_score: bool = False
) -> Trial:
    options = {"calibration": calibration, "to_score": to_score}
    if isinstance(source.stored, InMemoryTrial):
        return source.load(**options)
    make = partial(load_recorded, source, partial(read_stored, cache=cache), **options)
    return marked_as_checked(cached(cache, partial(_recorded_key, source, **options), make))


def read_stored(stored: StoredTrial | InMemoryTrial, cache: Cache | None) -> Trial:
    """The trial as read from its files, without checks."""
    if isinstance(stored, InMemoryTrial):
        return stored.read()
    return cached(cache, partial(_stored_key, stored), stored.read)


def walk_key(source: SimulatedSource, walk: str = USUAL_WALK) -> str:
    """The key of a simulated walk. It omits the sites, as no sensor depends on the others."""
    walker, route, sensors = _settings(source, walk)
    return key_of(
        (versions(), _machine()),
        own_digest(*GENERATOR_SOURCE),
        walker.model_dump_json(exclude={"population"}),
        walker.population and file_digest(Path(walker.population)),
        route.model_dump_json(),
        sensors.model_dump_json(exclude={"sites"}),
        (source.conditions.seed, source.person, walk),
    )


def _stored_key(stored: StoredTrial) -> str:
    """The key of a trial's files. It includes their paths, which decide names and sites."""
    files = (file for path in files_read(stored) for file in files_at(path))
    return key_of(
        (versions(), _machine()),
        own_digest(),
        [version_of(package) for package in _READERS],
        (stored, stored.parts, stored.layout),
        [(str(file), file_digest(file)) for file in files],
    )


def _recorded_key(source: RecordedSource, *, calibration: bool, to_score: bool) -> str:
    assert isinstance(source.stored, StoredTrial)
    return key_of(
        list(map(_stored_key, (source.stored, *(source.others if calibration else ())))),
        source.conditions.model_dump_json(exclude={"tolerance_s"}),
        (source.name, source.recording, calibration, to_score),
    )


@cache
def _machine() -> str:
    """Identifies the processor. Several may share a cache folder, and they round differently."""
    config = np.show_config(mode="dicts")
    return f"{platform.system()} {platform.machine()} {config.get('SIMD Extensions')}"
