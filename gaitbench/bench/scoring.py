"""The main path: from a task to its scores. The cache, workers and resuming stand outside it."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.attempt import DIED, Attempt
from gaitbench.bench.entrants import Entrant, entrants
from gaitbench.bench.entries import Entry, entry_of, judged_outputs
from gaitbench.bench.prepare import prepare
from gaitbench.bench.task import Task
from gaitbench.model import Trial, Truth
from gaitbench.score.matched import Matched, match
from gaitbench.score.matching import DEFAULT_TOLERANCE_S
from gaitbench.score.metrics import score
from gaitbench.signals.sharing import sharing


def score_trial(task: Task, prepared: Trial | None = None) -> list[Entry]:
    """Prepare, estimate, match, score: an entry for each algorithm at each place."""
    trial, tolerance_s = prepared or prepare(task, to_score=True), task.source.tolerance_s
    return [score_entrant(own, trial, tolerance_s)[0] for own in entrants(task, trial.recording)]


def score_entrant(
    entrant: Entrant, trial: Trial, tolerance_s: float
) -> tuple[Entry, Matched | None]:
    tried = entrant.attempt(trial)
    matched = match_attempt(tried, entrant.algorithm, trial.truth, tolerance_s)
    scores = score(matched, judged_outputs(entrant.algorithm)) if matched else []
    return entry_of(entrant, trial, tried, scores, matched), matched


def match_attempt(
    tried: Attempt, algorithm: Algorithm, truth: Truth, tolerance_s: float = DEFAULT_TOLERANCE_S
) -> Matched | None:
    """None if the algorithm was skipped or failed."""
    if tried.outcome is None:
        return None
    estimate = tried.outcome.estimate
    if (
        not algorithm.outputs
        and estimate.episodes is None
        and "frozen_pct" not in estimate.measures
    ):
        estimate = replace(estimate, episodes=())  # should it detect freezes, it found none here
    return match(
        estimate,
        truth,
        sides=tried.outcome.sides,
        by_leg=tried.outcome.by_leg,
        asymmetry_kind=algorithm.asymmetry_kind,
        marks_heel_strike=algorithm.marks_heel_strike,
        tolerance_s=tolerance_s,
        span_s=tried.span_s,
        sites=tried.outcome.sites,
        fitted_offset_s=tried.outcome.fitted_offset_s,
    )


def score_batch(tasks: Sequence[Task], prepared: Trial | None = None) -> list[list[Entry]]:
    """The tasks have the same trial, and differ in their algorithms' parameters."""
    trial = prepared or prepare(tasks[0], to_score=True)
    with sharing() if len(tasks) * len(tasks[0].specs) > 1 else nullcontext():
        return [score_trial(tasks[0], trial)] if len(tasks) == 1 else _score_each_once(tasks, trial)


def _score_each_once(tasks: Sequence[Task], trial: Trial) -> list[list[Entry]]:
    """An algorithm runs once for each set of its parameters."""
    done: dict[tuple[str, str], list[Entry]] = {}

    def entries_of(task: Task, name: str) -> list[Entry]:
        if (key := (name, repr(task.specs[name].params))) not in done:
            done[key] = score_trial(replace(task, specs={name: task.specs[name]}), trial)
        return done[key]

    return [[entry for name in task.specs for entry in entries_of(task, name)] for task in tasks]


def excuse_batch(tasks: Sequence[Task], prepared: Trial | None = None) -> list[list[Entry]]:
    """Puts the algorithms down as failed, without running them: they kill their process."""
    trial = prepared or prepare(tasks[0], to_score=True)
    return [
        [entry_of(entrant, trial, DIED, []) for entrant in entrants(task, trial.recording)]
        for task in tasks
    ]
