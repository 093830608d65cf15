"""Takes every measurement of one real person's trials, and the same of their twins."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.real_trials.calibration import with_calibration
from gaitbench.bench.scoring import judged_outputs, match_attempt
from gaitbench.bench.sources import RecordedSource
from gaitbench.bench.task import PlacedAlgorithm
from gaitbench.model import Floats, Trial, Truth
from gaitbench.model.trial import person_key
from gaitbench.score.metrics import score
from gaitbench.signals.checks.units import posture_warnings
from gaitbench.studies.realism.classifier import window_features
from gaitbench.studies.realism.false_steps import RealCount, counts
from gaitbench.studies.realism.features import SensorFeatures, band_windows, sensor_features
from gaitbench.studies.realism.gaits import gait_of
from gaitbench.studies.realism.panel import ErrorSums, error_sums
from gaitbench.studies.realism.twin import make_twin

_Specs = Mapping[str, AlgorithmSpec]
_WALKING_LABELS = {"walking", "turning", "fog"}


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
    error_sums: list[ErrorSums]
    sensor_features: list[SensorFeatures]
    bands: Floats
    windows: list[tuple[str, pd.DataFrame]]
    scores: list[tuple[str, str, float | None]]


def observe(
    sources: Sequence[RecordedSource], *, specs: _Specs, twins: int, held_out: bool
) -> tuple[list[Observation], list[RealCount]]:
    """One real person's walks and those of their twins, and their false steps in other trials.

    If `held_out`, no twin uses this person as template.
    """
    trials = [source.load(calibration=False) for source in sources]
    group, subject = sources[0].group, trials[0].subject.id
    key = person_key(subject)
    real = [_upright(trial) for trial in trials if _is_a_walk(trial.truth)]
    real = [trial for trial in real if trial.streams]
    unseen = [key] if held_out else []
    simulated = [[make_twin(t, person=twin, unseen=unseen) for t in real] for twin in range(twins)]
    observations = [
        Observation(
            group=group,
            subject=subject,
            person=trial.subject.id,
            real=walks is real,
            key=key,
            gait=gait_of(real[0]),
            may_turn=bool(trial.truth.labelled("turning") or not trial.truth.labelled("walking")),
            error_sums=[sums for sums in error_sums(trial) if _has_truth_for(sums.task, original)],
            sensor_features=list(sensor_features(trial)),
            bands=band_windows(trial),
            windows=list(window_features(trial)),
            scores=list(_scores(with_calibration(trial, walks), specs)),
        )
        for walks in (real, *simulated)
        for original, trial in zip(real, walks, strict=True)
    ]
    stepless = (trial for trial in trials if trial.truth.step_count == 0)
    return observations, [(group, key, count) for trial in stepless for count in counts(trial)]


def _is_a_walk(truth: Truth) -> bool:
    """A trial counts as a walk unless its truth says otherwise. Only walks get twins."""
    labels = {episode.label for episode in truth.episodes} - {"scored"}
    return truth.step_count != 0 and (not labels or bool(truth.steps or labels & _WALKING_LABELS))


def _upright(trial: Trial) -> Trial:
    """Drops sensors that are not in the body's axes, since no twin can be compared with them."""
    kept = {site: s for site, s in trial.streams.items() if not posture_warnings(s, site)}
    return replace(trial, streams=kept)


def _has_truth_for(task: str, real: Trial) -> bool:
    """In a study that only labels steps, no `fog` label does not mean that nobody froze."""
    return task != "freezing" or bool(real.truth.labelled("fog")) or real.truth.steps is None


def _scores(trial: Trial, specs: _Specs) -> Iterator[tuple[str, str, float | None]]:
    for name, spec in specs.items():
        algorithm = spec.build(name)
        attempt = PlacedAlgorithm(name, algorithm, spec.site).attempt(trial)
        if matched := match_attempt(attempt, algorithm, trial.truth):
            scores = score(matched, judged_outputs(algorithm))
            yield from ((name, each.metric, each.value) for each in scores)
