"""Takes every measurement of one real person's trials, and the same of their twins."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from gaitbench.bench.attempt import attempt, score_attempt
from gaitbench.bench.calibration import with_calibration
from gaitbench.bench.entrants import Entrant
from gaitbench.bench.realism.classifier import window_features
from gaitbench.bench.realism.features import Look, looks
from gaitbench.bench.realism.freezing import band_windows
from gaitbench.bench.realism.twin import make_twin
from gaitbench.bench.sources import RecordedSource
from gaitbench.model import Floats, Trial
from gaitbench.simulate.waveforms import Waveforms


@dataclass(frozen=True, kw_only=True)
class Sitting:
    """One real person's trials in one group. Without `waveforms` the shipped ones serve."""

    sources: Sequence[RecordedSource]
    entrants: Mapping[str, Entrant]
    twins: int
    waveforms: Waveforms | None


@dataclass(frozen=True, kw_only=True)
class Observation:
    """One trial's measurements. `subject` is the real person, and `person` may be a twin."""

    group: str
    subject: str
    person: str
    real: bool
    looks: list[Look]
    bands: Floats
    windows: list[tuple[str, pd.DataFrame]]
    scores: list[tuple[str, str, float | None]]


def observe(sitting: Sitting) -> list[Observation]:
    real = [source.load(calibration=False) for source in sitting.sources]
    twins = [
        [make_twin(trial, person=person, waveforms=sitting.waveforms) for trial in real]
        for person in range(sitting.twins)
    ]
    return [
        Observation(
            group=sitting.sources[0].group,
            subject=real[0].subject.id,
            person=trial.subject.id,
            real=trials is real,
            looks=list(looks(trial)),
            bands=band_windows(trial),
            windows=list(window_features(trial)),
            scores=list(_scores(with_calibration(trial, trials), sitting.entrants)),
        )
        for trials in (real, *twins)
        for trial in trials
    ]


def _scores(
    trial: Trial, entrants: Mapping[str, Entrant]
) -> Iterator[tuple[str, str, float | None]]:
    for name, entrant in entrants.items():
        algorithm = entrant.build(name)
        tried = attempt(algorithm, trial.recording, site=entrant.site)
        yield from ((name, s.metric, s.value) for s in score_attempt(tried, algorithm, trial.truth))
