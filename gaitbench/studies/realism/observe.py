"""Takes every measurement of one real person's trials, and the same of their twins."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.entries import judged_outputs, status_score
from gaitbench.bench.placements import PlacedAlgorithm
from gaitbench.bench.real_trials.calibration import with_calibration
from gaitbench.bench.scoring import match_attempt
from gaitbench.bench.sources import RecordedSource
from gaitbench.model import Floats, Trial, Truth
from gaitbench.model.trial import person_key
from gaitbench.score.metrics import score
from gaitbench.signals.checks.units import posture_warnings
from gaitbench.studies.realism.classifier import window_features
from gaitbench.studies.realism.false_steps import Count, counts
from gaitbench.studies.realism.features import SensorFeatures, band_windows, sensor_features
from gaitbench.studies.realism.gaits import gait_of
from gaitbench.studies.realism.panel import ErrorSums, tallies
from gaitbench.studies.realism.twin import make_twin

_WALKING_LABELS = {"walking", "turning", "fog"}


@dataclass(frozen=True, kw_only=True)
class PersonTrials:
    """One real person's trials in one group. If `held_out`, no twin uses them as template."""

    sources: Sequence[RecordedSource]
    specs: Mapping[str, AlgorithmSpec]
    twins: int
    held_out: bool


@dataclass(frozen=True, kw_only=True)
class Observation:
    """One trial's measurements. `subject` is the real person, and `person` may be a twin."""

    group: str
    subject: str
    person: str
    real: bool
    key: str
    gait: str
    may_turn: bool
    tallies: list[ErrorSums]
    sensor_features: list[SensorFeatures]
    bands: Floats
    windows: list[tuple[str, pd.DataFrame]]
    scores: list[tuple[str, str, float | None]]


class Observed(NamedTuple):
    """One person's measurements. `false_steps` come from their trials without steps."""

    group: str
    key: str
    walks: list[Observation]
    false_steps: list[Count]


def observe(person_trials: PersonTrials) -> Observed:
    trials = [source.load(calibration=False) for source in person_trials.sources]
    key = person_key(trials[0].subject.id)
    walks = [
        upright
        for trial in trials
        if _is_a_walk(trial.truth) and (upright := _upright(trial)).streams
    ]
    return Observed(
        group=person_trials.sources[0].group,
        key=key,
        walks=_observe_walks(walks, key, person_trials) if walks else [],
        false_steps=[count for t in trials if t.truth.step_count == 0 for count in counts(t)],
    )


def _is_a_walk(truth: Truth) -> bool:
    """A trial counts as a walk unless its truth says otherwise. Only walks get twins."""
    labels = {episode.label for episode in truth.episodes} - {"scored"}
    return truth.step_count != 0 and (not labels or bool(truth.steps or labels & _WALKING_LABELS))


def _upright(trial: Trial) -> Trial:
    """Drops sensors that are not in the body's axes, since no twin can be compared with them."""
    kept = {site: s for site, s in trial.streams.items() if not posture_warnings(s, site)}
    return replace(trial, streams=kept)


def _observe_walks(real: list[Trial], key: str, person_trials: PersonTrials) -> list[Observation]:
    unseen = [key] * person_trials.held_out
    twins = [
        [make_twin(trial, person=person, unseen=unseen) for trial in real]
        for person in range(person_trials.twins)
    ]
    return [
        Observation(
            group=person_trials.sources[0].group,
            subject=real[0].subject.id,
            person=trial.subject.id,
            real=trials is real,
            key=key,
            gait=gait_of(real[0]),
            may_turn=bool(trial.truth.labelled("turning") or not trial.truth.labelled("walking")),
            tallies=[
                t for t in tallies(trial) if t.task != "freezing" or _has_freeze_truth(original)
            ],
            sensor_features=list(sensor_features(trial)),
            bands=band_windows(trial),
            windows=list(window_features(trial)),
            scores=list(_scores(with_calibration(trial, trials), person_trials.specs)),
        )
        for trials in (real, *twins)
        for original, trial in zip(real, trials, strict=True)
    ]


def _has_freeze_truth(real: Trial) -> bool:
    """In a study that only labels steps, no `fog` label does not mean that nobody froze."""
    return bool(real.truth.labelled("fog")) or real.truth.steps is None


def _scores(
    trial: Trial, specs: Mapping[str, AlgorithmSpec]
) -> Iterator[tuple[str, str, float | None]]:
    for name, spec in specs.items():
        algorithm = spec.build(name)
        attempt = PlacedAlgorithm(name, algorithm, spec.site).attempt(trial)
        matched = match_attempt(attempt, algorithm, trial.truth)
        scores = score(matched, judged_outputs(algorithm)) if matched else []
        yield from ((name, s.metric, s.value) for s in (*scores, status_score(attempt.status)))
