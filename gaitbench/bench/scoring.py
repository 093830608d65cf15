"""The main path, from a task to its scores. Caching, workers and resuming are outside it."""

from collections.abc import Collection, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple, Self

from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.streaming import StreamingAlgorithm
from gaitbench.bench.attempt import CRASHED, Attempt, Status, model_warnings
from gaitbench.bench.external.adapter import outputs_in
from gaitbench.bench.steps.turns import kinds_of
from gaitbench.bench.task import PlacedAlgorithm, Task, placed_algorithms, prepare
from gaitbench.model import SIDES, SITES, Trial, Truth, sides_seen, span_of
from gaitbench.model.damage import damage_in
from gaitbench.score.catalogue import ANNOUNCEMENTS, METRICS, OUTPUTS, metrics_of, unjudged_metrics
from gaitbench.score.matched import Matched, match
from gaitbench.score.matching import DEFAULT_TOLERANCE_S
from gaitbench.score.metrics import score
from gaitbench.score.scorable import scorable_metrics
from gaitbench.score.score import Score
from gaitbench.score.step_kinds import tally_kinds
from gaitbench.score.true_gait import true_gait
from gaitbench.signals.sharing import sharing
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
    estimate held. `collect_results` then decides over the whole run which metrics count. An
    estimate with no steps does not show the outputs, so `outputs_are_known` is then False.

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
        rows: Any = [tuple(vars(each).values()) for each in self.scores]
        return list(self._replace(scores=rows))

    @classmethod
    def from_json(cls, fields: Sequence[Any]) -> Self:
        raw = cls(*fields)
        rows: Any = raw.scores
        return raw._replace(status=Status(raw.status), scores=[Score(*row) for row in rows])


def score_batch(tasks: Sequence[Task], prepared: Trial | None = None) -> list[list[Entry]]:
    """Prepares a trial and scores the tasks on it, which differ only in algorithm parameters."""
    trial = prepared or prepare(tasks[0], to_score=True)
    # Several algorithms can share intermediate results, such as filtered signals.
    with sharing() if len(tasks) * len(tasks[0].specs) > 1 else nullcontext():
        return [score_trial(tasks[0], trial)] if len(tasks) == 1 else _score_each_once(tasks, trial)


def score_trial(task: Task, trial: Trial) -> list[Entry]:
    """Scores each algorithm of the task, at each of its placements, on a prepared trial."""
    return [
        score_algorithm(placed, trial, task.source.tolerance_s)[0]
        for placed in placed_algorithms(task, trial.recording)
    ]


def score_algorithm(
    placed: PlacedAlgorithm, trial: Trial, tolerance_s: float
) -> tuple[Entry, Matched | None]:
    """Runs one algorithm, matches its estimate to the truth, and scores the match."""
    attempt = placed.attempt(trial)
    matched = match_attempt(attempt, placed.algorithm, trial.truth, tolerance_s)
    scores = score(matched, judged_outputs(placed.algorithm)) if matched else []
    return _entry(placed, trial, attempt, scores, matched), matched


def match_attempt(
    attempt: Attempt, algorithm: Algorithm, truth: Truth, tolerance_s: float = DEFAULT_TOLERANCE_S
) -> Matched | None:
    """Matches the estimate to the truth. Returns None if the algorithm was skipped or failed."""
    if (outcome := attempt.outcome) is None:
        return None
    estimate = outcome.estimate
    reports_freezing = estimate.episodes is not None or "frozen_pct" in estimate.measures
    if not (algorithm.outputs or reports_freezing):
        # With no declared outputs, it may be a freezing detector that found nothing on this trial.
        estimate = replace(estimate, episodes=())
    return match(
        estimate,
        truth,
        sides=outcome.sides,
        by_leg=outcome.by_leg,
        asymmetry_kind=algorithm.asymmetry_kind,
        marks_heel_strike=algorithm.marks_heel_strike,
        tolerance_s=tolerance_s,
        span_s=attempt.span_s,
        sites=outcome.sites,
        fitted_offset_s=outcome.fitted_offset_s,
    )


def _score_each_once(tasks: Sequence[Task], trial: Trial) -> list[list[Entry]]:
    """Runs each algorithm once for each distinct set of its parameters."""
    done: dict[tuple[str, str], list[Entry]] = {}

    def entries_of(task: Task, name: str) -> list[Entry]:
        if (key := (name, repr(task.specs[name].params))) not in done:
            done[key] = score_trial(replace(task, specs={name: task.specs[name]}), trial)
        return done[key]

    return [[entry for name in task.specs for entry in entries_of(task, name)] for task in tasks]


def score_as_crashed(tasks: Sequence[Task], prepared: Trial | None = None) -> list[list[Entry]]:
    """Records the algorithms as failed without running them, because they crash their process."""
    trial = prepared or prepare(tasks[0], to_score=True)
    by_task = (placed_algorithms(task, trial.recording) for task in tasks)
    return [[_entry(placed, trial, CRASHED, []) for placed in each] for each in by_task]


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


def _entry(
    placed: PlacedAlgorithm,
    trial: Trial,
    attempt: Attempt,
    scores: list[Score],
    matched: Matched | None = None,
) -> Entry:
    algorithm, outcome = placed.algorithm, attempt.outcome
    sites = outcome.sites if outcome else placed.sites_in(trial.recording)
    streams = [] if placed.estimates_key else [trial.streams[at] for at in sites]
    signal_h = sum(len(stream) / stream.rate_hz for stream in streams) / 3600 if outcome else 0
    found_outputs = outputs_in(outcome.estimate) if outcome and not algorithm.outputs else ()
    has_no_steps = outcome is not None and outcome.estimate.step_count == 0
    has_latency = any(s.metric in ANNOUNCEMENTS and s.value is not None for s in scores)
    announces = isinstance(algorithm, StreamingAlgorithm) or has_latency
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
    for each in scores:
        # A total of zero counts as no answer, or its 100% error could beat a real estimate.
        if each.estimated == 0 and each.true and each.metric in _TOTALS:
            answered -= set(_TOTALS[each.metric])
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
    if placed.estimates_key:
        return [*trial.doubts, *attempt.outcome.estimate.warnings]
    sites = attempt.outcome.sites
    of_sensors = (f"{at}: {text}" for at in sites for text in trial.streams[at].warnings)
    of_models = model_warnings(placed.algorithm, trial.subject)
    return list(dict.fromkeys([*of_sensors, *attempt.outcome.estimate.warnings, *of_models]))
