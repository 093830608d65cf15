"""Where each algorithm of a task is tried."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from gaitbench.algorithms.apply import sites_for
from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.attempt import Attempt, attempt, attempt_call
from gaitbench.bench.external.adapter import ExternalAlgorithm
from gaitbench.bench.task import Task
from gaitbench.model import Recording, Trial, place_of


class Entrant(NamedTuple):
    """An algorithm at its usual place, or at `other_place`. `site` is where it is asked to look.

    `stored_as` is the trial's name among stored estimates, and empty for any other algorithm.
    """

    name: str
    algorithm: Algorithm
    site: str | None
    other_place: str = ""
    stored_as: str = ""

    def sites_in(self, recording: Recording) -> tuple[str, ...]:
        """The sensors on which it is tried, known without running it."""
        if isinstance(self.algorithm, ExternalAlgorithm):
            return self.algorithm.sites_in(recording, self.site)
        return sites_for(self.algorithm, recording, self.site)

    def attempt(self, trial: Trial) -> Attempt:
        """An algorithm gets the recording alone."""
        if not self.stored_as:
            return attempt(self.algorithm, trial.recording, site=self.site)
        stored: Any = self.algorithm
        look_up = partial(stored.outcome_for, self.stored_as, trial, self.site)
        return attempt_call(look_up, self.algorithm, trial.recording)


def entrants(task: Task, recording: Recording) -> Iterator[Entrant]:
    """Each at its usual place, and then at each other one at which this trial has a sensor."""
    for name, algorithm in task.algorithms.items():
        spec = task.specs[name]
        stored_as = task.source.recording if spec.estimates else ""
        yield (usual := Entrant(name, algorithm, spec.site, stored_as=stored_as))
        if task.every_placement and not (usual.site or isinstance(algorithm, ExternalAlgorithm)):
            taken = set(map(place_of, usual.sites_in(recording)))
            for place in dict.fromkeys(placement.place for placement in algorithm.placements):
                elsewhere = Entrant(name, algorithm, place, place)
                if place not in taken and elsewhere.sites_in(recording):
                    yield elsewhere
