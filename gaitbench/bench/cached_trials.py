"""Loads checked trials through the cache. A trial is identical with or without the cache."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

from gaitbench import simulate
from gaitbench.bench.cache.store import Cache, as_if_cached, key_of
from gaitbench.bench.cache_keys import recorded_key, stored_key, walk_key
from gaitbench.bench.sources import InMemoryTrial, RecordedSource, SimulatedSource, load_recorded
from gaitbench.formats.stored_trial import StoredTrial
from gaitbench.model import SITES, Trial
from gaitbench.signals.checks import checked_trial, marked_as_checked
from gaitbench.simulate import Route, Sensors, Walker
from gaitbench.simulate.settings.calibration import (
    CALIBRATION_WALK,
    USUAL_WALK,
    calibration_settings,
)

_NO_SITE = ""  # in place of a site, for a walk of which only the truth is needed


def simulated_trial(
    source: SimulatedSource,
    cache: Cache | None,
    *,
    sites: Collection[str],
    calibration_sites: Collection[str] | None,
) -> Trial:
    """A trial with only these sites. It has no calibration walk if `calibration_sites` is None."""
    conditions = source.conditions
    walk = partial(_walk, cache, seed=conditions.seed, person=source.person)
    trial = walk(conditions.walker, conditions.route, conditions.sensors, sites, name=USUAL_WALK)
    calibration = None
    if calibration_sites is not None:
        settings = calibration_settings(conditions.walker, conditions.sensors)
        calibration = walk(*settings, calibration_sites, name=CALIBRATION_WALK)
    return marked_as_checked(replace(trial, name=source.name, calibration=calibration))


def _walk(
    cache: Cache | None,
    walker: Walker,
    route: Route,
    sensors: Sensors,
    wanted: Collection[str],
    *,
    seed: int,
    person: int,
    name: str,
) -> Trial:
    """Caches each site separately, so that runs that need other sites can share the entries."""

    def make(sites: list[str]) -> Trial:
        worn = sensors.model_copy(update={"sites": tuple(filter(None, sites))})
        made = simulate.simulate_trial(walker, route, worn, seed=seed, person=person, walk=name)
        return checked_trial(made)

    sites = [site for site in SITES if site in sensors.sites and site in wanted] or [_NO_SITE]
    if cache is None:
        return as_if_cached(make(sites))
    current_key = partial(walk_key, walker, route, sensors, seed=seed, person=person, walk=name)
    key = current_key()
    found: dict[str, Trial | None] = {site: cache.get(key_of(key, site)) for site in sites}
    if missing := [site for site, part in found.items() if part is None]:
        made = make(missing)
        if walker.population and current_key() != key:  # the population file was edited meanwhile
            return as_if_cached(make(sites))
        for site in missing:
            part = replace(made, streams={site: made.streams[site]} if site else {})
            found[site] = cache.put(key_of(key, site), part)
    parts = list(filter(None, found.values()))
    return replace(parts[0], streams={at: s for part in parts for at, s in part.streams.items()})


def recorded_trial(
    source: RecordedSource, cache: Cache | None, *, calibration: bool, to_score: bool = False
) -> Trial:
    options = {"calibration": calibration, "to_score": to_score}
    if isinstance(source.stored, InMemoryTrial):
        return source.load(**options)
    make = partial(load_recorded, source, partial(read_stored, cache=cache), **options)
    return marked_as_checked(_cached(cache, partial(recorded_key, source, **options), make))


def read_stored(stored: StoredTrial | InMemoryTrial, cache: Cache | None) -> Trial:
    """The trial as read from its files, without checks."""
    if isinstance(stored, InMemoryTrial):
        return stored.read()
    return _cached(cache, partial(stored_key, stored), stored.read)


def _cached(
    cache: Cache | None, current_key: Callable[[], str], make: Callable[[], Trial]
) -> Trial:
    if cache is None:
        return as_if_cached(make())
    trial: Trial | None = cache.get(key := current_key())
    if trial is not None:
        return trial
    trial = make()
    # A file that was edited while it was read must not be stored under its earlier content.
    return cache.put(key, trial) if current_key() == key else as_if_cached(trial)
