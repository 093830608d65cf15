"""Lists the places on the body at which each algorithm of a task is run."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from gaitbench.algorithms.apply import sites_for
from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.attempt import Attempt, attempt, attempt_call
from gaitbench.bench.external.adapter import ExternalAlgorithm
from gaitbench.bench.task import Task
from gaitbench.model import Recording, Trial, place_of


class PlacedAlgorithm(NamedTuple):
    """An algorithm at one place on the body.

    `site` is the site or place that it must use, if any. `other_place` is empty at its default
    place. `stored_as` is the trial's name in stored estimates, and is empty for other algorithms.
    """

    name: str
    algorithm: Algorithm
    site: str | None
    other_place: str = ""
    stored_as: str = ""

    def sites_in(self, recording: Recording) -> tuple[str, ...]:
        """The sensors that it would use, found without running it."""
        if isinstance(self.algorithm, ExternalAlgorithm):
            return self.algorithm.sites_in(recording, self.site)
        return sites_for(self.algorithm, recording, self.site)

    def attempt(self, trial: Trial) -> Attempt:
        """Runs it. Only stored estimates get the whole trial; an algorithm never sees the truth."""
        if not self.stored_as:
            return attempt(self.algorithm, trial.recording, site=self.site)
        stored: Any = self.algorithm
        look_up = partial(stored.outcome_for, self.stored_as, trial, self.site)
        return attempt_call(look_up, self.algorithm, trial.recording)


def placed_algorithms(task: Task, recording: Recording) -> Iterator[PlacedAlgorithm]:
    """Yields each algorithm at its default place, and then at the other places with a sensor."""
    for name, algorithm in task.algorithms.items():
        spec = task.specs[name]
        stored_as = task.source.recording if spec.estimates else ""
        yield (default := PlacedAlgorithm(name, algorithm, spec.site, stored_as=stored_as))
        if task.every_placement and not (default.site or isinstance(algorithm, ExternalAlgorithm)):
            taken = set(map(place_of, default.sites_in(recording)))
            for place in dict.fromkeys(placement.place for placement in algorithm.placements):
                elsewhere = PlacedAlgorithm(name, algorithm, place, place)
                if place not in taken and elsewhere.sites_in(recording):
                    yield elsewhere
