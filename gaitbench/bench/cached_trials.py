"""Checked trials, from the cache where it has them. They are the same whether it does or not."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

from gaitbench import simulate
from gaitbench.bench.cache.store import Cache, as_if_cached
from gaitbench.bench.cache_keys import recorded_key, site_key, stored_key, walk_key
from gaitbench.bench.sources import HeldTrial, RecordedSource, SimulatedSource, load_recorded
from gaitbench.formats.stored_trial import StoredTrial
from gaitbench.model import SITES, Trial
from gaitbench.signals.checks import checked_trial, marked_as_checked
from gaitbench.simulate import Route, Sensors, Walker
from gaitbench.simulate.settings.calibration import (
    CALIBRATION_WALK,
    USUAL_WALK,
    calibration_settings,
)

_NO_SITE = ""  # the entry of a walk for which only the truth was wanted


def simulated_trial(
    source: SimulatedSource,
    cache: Cache | None,
    *,
    sites: Collection[str],
    calibration_sites: Collection[str] | None,
) -> Trial:
    """With only these sensors. If `calibration_sites` is None, it has no calibration walk."""
    own = source.conditions
    walk = partial(_walk, cache, seed=own.seed, person=source.person)
    trial = walk(own.walker, own.route, own.sensors, sites, name=USUAL_WALK)
    calibration = None
    if calibration_sites is not None:
        settings = calibration_settings(own.walker, own.sensors)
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
    """Each site has an entry of its own, so that runs with other algorithms can share it."""

    def make(sites: list[str]) -> Trial:
        worn = sensors.model_copy(update={"sites": tuple(filter(None, sites))})
        made = simulate.simulate_trial(walker, route, worn, seed=seed, person=person, walk=name)
        return checked_trial(made)

    sites = [site for site in SITES if site in sensors.sites and site in wanted] or [_NO_SITE]
    if cache is None:
        return as_if_cached(make(sites))
    key_now = partial(walk_key, walker, route, sensors, seed=seed, person=person, walk=name)
    key = key_now()
    found: dict[str, Trial | None] = {site: cache.get(site_key(key, site)) for site in sites}
    if missing := [site for site, part in found.items() if part is None]:
        made = make(missing)
        if walker.population and key_now() != key:  # its file was edited meanwhile
            return as_if_cached(make(sites))
        for site in missing:
            part = replace(made, streams={site: made.streams[site]} if site else {})
            found[site] = cache.put(site_key(key, site), part)
    parts = list(filter(None, found.values()))
    return replace(parts[0], streams={at: s for part in parts for at, s in part.streams.items()})


def recorded_trial(
    source: RecordedSource, cache: Cache | None, *, calibration: bool, to_score: bool = False
) -> Trial:
    how = {"calibration": calibration, "to_score": to_score}
    if isinstance(source.stored, HeldTrial):
        return source.load(**how)
    make = partial(load_recorded, source, partial(read_stored, cache=cache), **how)
    return marked_as_checked(_through(cache, partial(recorded_key, source, **how), make))


def read_stored(stored: StoredTrial | HeldTrial, cache: Cache | None) -> Trial:
    """As its files have it, unchecked."""
    if isinstance(stored, HeldTrial):
        return stored.read()
    return _through(cache, partial(stored_key, stored), stored.read)


def _through(cache: Cache | None, key_now: Callable[[], str], make: Callable[[], Trial]) -> Trial:
    if cache is None:
        return as_if_cached(make())
    trial: Trial | None = cache.get(key := key_now())
    if trial is not None:
        return trial
    trial = make()
    # A file that was edited while it was read must not be stored under its earlier content.
    return cache.put(key, trial) if key_now() == key else as_if_cached(trial)
