"""Where each algorithm of a task is tried, and so which sensors it reads."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from gaitbench.algorithms.apply import sites_for
from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.registry import is_built_in
from gaitbench.bench.attempt import Attempt, attempt
from gaitbench.bench.external.adapter import ExternalAlgorithm
from gaitbench.bench.task import Task
from gaitbench.model import Recording, place_of
from gaitbench.signals.checks import copied


class Entrant(NamedTuple):
    """An algorithm at its usual place, or at `other_place`. `site` is where it is asked to look."""

    name: str
    algorithm: Algorithm
    site: str | None
    other_place: str = ""

    def sites_in(self, recording: Recording) -> tuple[str, ...]:
        """The sensors on which it is tried, known without running it."""
        if isinstance(self.algorithm, ExternalAlgorithm):
            return self.algorithm.sites_in(recording, self.site)
        return sites_for(self.algorithm, recording, self.site)

    def attempt(self, recording: Recording) -> Attempt:
        """Others' code gets copies: in C it can write into arrays that the next algorithm reads."""
        given = recording if is_built_in(self.algorithm) else self._copy_of(recording)
        return attempt(self.algorithm, given, site=self.site)

    def _copy_of(self, recording: Recording) -> Recording:
        read = sites_read(self.algorithm, self.site, recording.streams)
        streams = {at: copied(own) if at in read else own for at, own in recording.streams.items()}
        if walk := recording.calibration:
            walk = replace(walk, recording=self._copy_of(walk.recording))
        return replace(recording, streams=streams, calibration=walk)


def entrants(task: Task, recording: Recording) -> Iterator[Entrant]:
    """Each at its usual place, and then at each other one at which this trial has a sensor."""
    for name, algorithm in task.algorithms.items():
        yield (usual := Entrant(name, algorithm, task.specs[name].site))
        if task.every_placement and not (usual.site or isinstance(algorithm, ExternalAlgorithm)):
            taken = set(map(place_of, usual.sites_in(recording)))
            for place in dict.fromkeys(placement.place for placement in algorithm.placements):
                elsewhere = Entrant(name, algorithm, place, place)
                if place not in taken and elsewhere.sites_in(recording):
                    yield elsewhere


def sites_read(algorithm: Algorithm, site: str | None, worn: Iterable[str]) -> set[str]:
    """The `worn` sensors that it may get. Which it does get can depend on their signals."""
    places: tuple[str, ...] = tuple(placement.place for placement in algorithm.placements)
    if isinstance(algorithm, ExternalAlgorithm) and algorithm.sites:
        places = algorithm.sites
    return {
        at
        for at in worn
        if (at in places or place_of(at) in places) and site in (None, at, place_of(at))
    }
