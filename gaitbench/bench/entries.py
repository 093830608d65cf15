"""One algorithm's result on one trial, as plain data that can be pickled or saved as JSON."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, Self

from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.streaming import StreamingAlgorithm
from gaitbench.bench.attempt import Attempt, Status, model_warnings
from gaitbench.bench.external.adapter import outputs_in
from gaitbench.bench.placements import PlacedAlgorithm
from gaitbench.bench.steps.turns import kinds_of
from gaitbench.model import SIDES, SITES, Trial, sides_seen, span_of
from gaitbench.model.damage import damage_in
from gaitbench.score.catalogue import ANNOUNCEMENTS, METRICS, OUTPUTS, metrics_of
from gaitbench.score.matched import Matched
from gaitbench.score.scorable import scorable_metrics
from gaitbench.score.score import Score
from gaitbench.score.step_kinds import tally_kinds
from gaitbench.score.true_gait import true_gait
from gaitbench.score.unjudged import unjudged_metrics
from gaitbench.simulate.version import generator_of

PERSON_COLUMNS = ("speed_mps", "cadence_spm", "height_m")
# Listed among the outputs of an algorithm that reports events as they occur.
REAL_TIME = "real_time"
_TOTALS = {
    f"{total}_error_pct": [name for name in METRICS if name.startswith(f"{total}_")]
    for total in ("step_count", "distance", "cadence")
}


class Entry(NamedTuple):
    """One algorithm's result on one trial, at its default place or at `other_place`.

    If the algorithm declares no outputs, `scores` has every metric and `outputs` lists what this
    estimate held. `gather` then decides over the whole run which metrics count. An estimate with no
    steps does not show what the outputs are, so `outputs_are_known` is then False.

    `lost` names the metrics that the truth could score but the algorithm did not answer. `person`
    holds the values of `PERSON_COLUMNS`, and `kinds` holds the result of `tally_kinds`.
    """

    algorithm: str
    other_place: str
    subject: str
    simulated: bool
    sites: str
    status: Status
    reason: str
    outputs: list[str]
    outputs_are_known: bool
    asymmetry_kind: str | None
    scores: list[Score]
    lost: list[str]
    warnings: list[str]
    cost_s_per_h: float | None
    person: list[float | None]
    kinds: list[list[float]]

    def to_json(self) -> list[Any]:
        rows: Any = [tuple(vars(score).values()) for score in self.scores]
        return list(self._replace(scores=rows))

    @classmethod
    def from_json(cls, fields: Sequence[Any]) -> Self:
        raw = cls(*fields)
        rows: Any = raw.scores
        return raw._replace(status=Status(raw.status), scores=[Score(*row) for row in rows])


def judged_outputs(algorithm: Algorithm) -> Collection[str]:
    """The outputs to score: those that the algorithm declares, or all if it declares none."""
    return algorithm.outputs or OUTPUTS


def status_score(status: Status, reason: str = "") -> Score:
    """The row that records an attempt's status in the table of scores."""
    if status is Status.SKIPPED:
        return Score("skipped", 1, reason)
    return Score("failed", int(status is Status.FAILED), reason)


def person_columns(trial: Trial) -> list[float | None]:
    gait = true_gait(trial.truth, SIDES)
    return [gait.speed_mps, gait.cadence_spm, trial.subject.height_m]


def make_result(
    placed: PlacedAlgorithm,
    trial: Trial,
    attempt: Attempt,
    scores: list[Score],
    matched: Matched | None = None,
) -> Entry:
    algorithm, outcome = placed.algorithm, attempt.outcome
    sites = outcome.sites if outcome else placed.sites_in(trial.recording)
    streams = [] if placed.stored_as else [trial.streams[at] for at in sites]
    signal_h = sum(len(stream) / stream.rate_hz for stream in streams) / 3600 if outcome else 0
    found_outputs = outputs_in(outcome.estimate) if outcome and not algorithm.outputs else ()
    has_no_steps = outcome is not None and outcome.estimate.step_count == 0
    announces = isinstance(algorithm, StreamingAlgorithm) or any(
        score.metric in ANNOUNCEMENTS and score.value is not None for score in scores
    )
    span_s = attempt.span_s or span_of(streams or trial.streams.values())
    lost = _lost_metrics(scores, algorithm, trial, sites, span_s or ())
    return Entry(
        algorithm=placed.name,
        other_place=placed.other_place,
        subject=trial.subject.id,
        simulated=generator_of(trial) is not None,
        sites=" ".join(sites),
        status=attempt.status,
        reason=attempt.reason,
        outputs=sorted(algorithm.outputs or found_outputs) + [REAL_TIME] * announces,
        outputs_are_known=bool(algorithm.outputs or (found_outputs and not has_no_steps)),
        asymmetry_kind=algorithm.asymmetry_kind,
        scores=scores,
        lost=[name for name in lost if not (matched and name in matched.unjudged)],
        warnings=_warnings(attempt, placed, trial),
        cost_s_per_h=attempt.taken_s / signal_h if signal_h > 0 else None,
        person=person_columns(trial),
        kinds=tally_kinds(matched, kinds_of(trial).kinds) if matched else [],
    )


def _lost_metrics(
    scores: list[Score],
    algorithm: Algorithm,
    trial: Trial,
    sites: tuple[str, ...],
    span_s: tuple[float, ...],
) -> list[str]:
    """The metrics that the truth could score, but the algorithm did not answer.

    There are none if the trial has no sensor where the algorithm is worn.
    """
    if not sites:
        return []
    answered = {s.metric for s in scores if s.is_answered}
    for score in scores:
        # A total of zero counts as no answer, or its 100% error could beat a real estimate.
        if score.estimated == 0 and score.true and score.metric in _TOTALS:
            answered -= set(_TOTALS[score.metric])
    unanswered = [name for name in metrics_of(judged_outputs(algorithm)) if name not in answered]
    scorable = scorable_metrics(
        trial.truth,
        {METRICS[name].outputs[0] for name in unanswered},
        sides=sides_seen(sites),
        asymmetry_kind=algorithm.asymmetry_kind,
        span_s=span_s,
    )
    unjudged = unjudged_metrics(trial.truth, sites, algorithm.asymmetry_kind)
    return [name for name in unanswered if name in scorable and name not in unjudged]


def _warnings(attempt: Attempt, placed: PlacedAlgorithm, trial: Trial) -> list[str]:
    if attempt.outcome is None:
        # A damaged sensor may be the reason that the algorithm was skipped.
        return [text for part, text in damage_in(trial.warnings).items() if part in SITES]
    if placed.stored_as:
        return [*trial.doubts, *attempt.outcome.estimate.warnings]
    of_sensors = (
        f"{at}: {text}" for at in attempt.outcome.sites for text in trial.streams[at].warnings
    )
    of_models = model_warnings(placed.algorithm, trial.subject)
    return list(dict.fromkeys([*of_sensors, *attempt.outcome.estimate.warnings, *of_models]))
