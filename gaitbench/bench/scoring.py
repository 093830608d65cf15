"""The main path, from a task to its scores. Caching, workers and resuming are outside it."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.attempt import CRASHED, Attempt
from gaitbench.bench.entries import Entry, judged_outputs, make_result
from gaitbench.bench.placements import PlacedAlgorithm, placed_algorithms
from gaitbench.bench.prepare import prepare
from gaitbench.bench.task import Task
from gaitbench.model import Trial, Truth
from gaitbench.score.matched import Matched, match
from gaitbench.score.matching import DEFAULT_TOLERANCE_S
from gaitbench.score.metrics import score
from gaitbench.signals.sharing import sharing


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
    return make_result(placed, trial, attempt, scores, matched), matched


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

    def results_of(task: Task, name: str) -> list[Entry]:
        if (key := (name, repr(task.specs[name].params))) not in done:
            done[key] = score_trial(replace(task, specs={name: task.specs[name]}), trial)
        return done[key]

    return [[result for name in task.specs for result in results_of(task, name)] for task in tasks]


def score_as_crashed(tasks: Sequence[Task], prepared: Trial | None = None) -> list[list[Entry]]:
    """Records the algorithms as failed without running them, because they crash their process."""
    trial = prepared or prepare(tasks[0], to_score=True)
    return [
        [
            make_result(placed, trial, CRASHED, [])
            for placed in placed_algorithms(task, trial.recording)
        ]
        for task in tasks
    ]
