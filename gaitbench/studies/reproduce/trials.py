"""The simulated and recorded trials on which claims are tested."""

from dataclasses import dataclass
from pathlib import Path

from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.sources import RecordedSource, recorded_sources
from gaitbench.formats.public.catalogue import STUDIES
from gaitbench.formats.public.data_folder import data_folder, is_present
from gaitbench.model import Steps, Trial
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial

WALK_S = 60.0


@dataclass(frozen=True, kw_only=True)
class Cohort:
    people: int
    seed: int

    def walks(
        self, walker: Walker, *sites: str, duration_s: float = WALK_S, calibration: bool = False
    ) -> list[Trial]:
        route, sensors = Route(duration_s=duration_s), Sensors(sites=sites, device="phone")
        return [
            simulate_trial(
                walker, route, sensors, seed=self.seed, person=person, calibration=calibration
            )
            for person in range(self.people)
        ]

    def describe(self, duration_s: float = WALK_S) -> str:
        return f"{self.people} simulated people, {duration_s:g} s straight, phone sensors"


def steps_found(algorithm: Algorithm, trial: Trial) -> Steps:
    return apply(algorithm, trial.recording).estimate.steps or Steps()


def sources_of(name: str, recordings: Path | None) -> list[RecordedSource]:
    """The data set of that name in the user's folder, or else the public one if downloaded."""
    if recordings is not None and Path(recordings, name).is_dir():
        return recorded_sources([Path(recordings, name)])
    return recorded_sources([data_folder() / name] if name in STUDIES and is_present(name) else [])
