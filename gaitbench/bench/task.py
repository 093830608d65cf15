"""The unit of work: a trial to load, and the algorithms to run on it at each place."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from gaitbench.algorithms.apply import sites_for
from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Attempt, attempt, attempt_call
from gaitbench.bench.cache.folder import CacheSettings
from gaitbench.bench.cache.store import open_cache
from gaitbench.bench.cached_trials import recorded_trial, simulated_trial
from gaitbench.bench.external.adapter import ExternalAlgorithm, sites_read
from gaitbench.bench.sources import SimulatedSource, Source
from gaitbench.model import SITES, Recording, Trial, place_of


@dataclass(frozen=True, kw_only=True)
class Task:
    """One trial and the algorithms to run on it. It is cheap to send to a worker."""

    source: Source
    specs: Mapping[str, AlgorithmSpec]
    cache: CacheSettings
    calibrate: bool = True
    every_placement: bool = False

    @cached_property
    def algorithms(self) -> dict[str, Algorithm]:
        return {name: spec.build(name) for name, spec in self.specs.items()}


def prepare(task: Task, *, to_score: bool = False) -> Trial:
    """Loads the checked trial, with a calibration walk if any algorithm uses one.

    With `to_score`, a real trial's reference is also compared with its signals, which may add
    warnings.
    """
    calibrating = [name for name, a in task.algorithms.items() if a.calibration_use != "unused"]
    wanted = sites_of(task, calibrating)
    calibration_sites = wanted if task.calibrate and wanted else None
    return load(task, sites_of(task, task.specs), calibration_sites, to_score=to_score)


def sites_of(task: Task, names: Collection[str]) -> set[str]:
    """The sites that the named algorithms may read in this task's trial."""
    source = task.source
    worn = source.conditions.sensors.sites if isinstance(source, SimulatedSource) else SITES
    read = (sites_read(task.algorithms[name], task.specs[name].site, worn) for name in names)
    return set().union(*read)


def load(
    task: Task,
    sites: Collection[str],
    calibration_sites: Collection[str] | None,
    *,
    to_score: bool = False,
) -> Trial:
    """Loads the trial. A simulated one has only `sites`, and a real one has all its sensors."""
    source, cache = task.source, open_cache(task.cache)
    if isinstance(source, SimulatedSource):
        return simulated_trial(source, cache, sites=sites, calibration_sites=calibration_sites)
    calibration = calibration_sites is not None
    trial = recorded_trial(source, cache, calibration=calibration, to_score=to_score)
    return trial if task.calibrate else replace(trial, calibration=None)


class PlacedAlgorithm(NamedTuple):
    """An algorithm at one place on the body.

    `site` is the site or place that it must use, if any. `other_place` is empty at its default
    place. `estimates_key` is the trial's name in stored estimates, or else empty.
    """

    name: str
    algorithm: Algorithm
    site: str | None
    other_place: str = ""
    estimates_key: str = ""

    def sites_in(self, recording: Recording) -> tuple[str, ...]:
        """The sensors that it would use, found without running it."""
        if isinstance(self.algorithm, ExternalAlgorithm):
            return self.algorithm.sites_in(recording, self.site)
        return sites_for(self.algorithm, recording, self.site)

    def attempt(self, trial: Trial) -> Attempt:
        """Runs it. Only stored estimates get the whole trial; an algorithm never sees the truth."""
        if not self.estimates_key:
            return attempt(self.algorithm, trial.recording, site=self.site)
        stored: Any = self.algorithm
        look_up = partial(stored.outcome_for, self.estimates_key, trial, self.site)
        return attempt_call(look_up, self.algorithm, trial.recording)


def placed_algorithms(task: Task, recording: Recording) -> Iterator[PlacedAlgorithm]:
    """Yields each algorithm at its default place, and then at the other places with a sensor."""
    for name, algorithm in task.algorithms.items():
        spec = task.specs[name]
        estimates_key = task.source.recording if spec.estimates else ""
        yield (default := PlacedAlgorithm(name, algorithm, spec.site, estimates_key=estimates_key))
        if task.every_placement and not (default.site or isinstance(algorithm, ExternalAlgorithm)):
            taken = set(map(place_of, default.sites_in(recording)))
            for place in dict.fromkeys(placement.place for placement in algorithm.placements):
                elsewhere = PlacedAlgorithm(name, algorithm, place, place)
                if place not in taken and elsewhere.sites_in(recording):
                    yield elsewhere
