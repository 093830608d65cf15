"""Where each algorithm of a task is tried."""

from collections.abc import Iterator
from typing import NamedTuple

from gaitbench.algorithms.apply import sites_for
from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.attempt import Attempt, attempt
from gaitbench.bench.external.adapter import ExternalAlgorithm
from gaitbench.bench.task import Task
from gaitbench.model import Recording, place_of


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
        return attempt(self.algorithm, recording, site=self.site)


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
