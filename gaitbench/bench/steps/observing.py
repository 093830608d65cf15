"""Runs a task's algorithms, and records their result at each step instead of their scores."""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypedDict

import numpy as np

from gaitbench.bench.attempt import CRASHED, Attempt, Status
from gaitbench.bench.cached_scores import cached_result
from gaitbench.bench.dispatch import Work
from gaitbench.bench.scoring import match_attempt
from gaitbench.bench.steps.context import Columns, Context
from gaitbench.bench.steps.turns import kinds_of
from gaitbench.bench.task import PlacedAlgorithm, Task, placed_algorithms, prepare
from gaitbench.model import Floats, inside
from gaitbench.score.matched import Matched, Pairs
from gaitbench.score.matching import match_steps
from gaitbench.score.totals import count_scores

TICK_S = 0.25


class Observation(TypedDict):
    """One algorithm on one trial, as plain data. A table is empty if there is nothing to score.

    `steps` has a row for each true step and each false one. `ticks` has a row for every `TICK_S` of
    scored time, for errors that have no true step. `count` is the estimated and the true step
    count.
    """

    algorithm: str
    subject: str
    status: str
    reason: str
    sites: list[str]
    person: dict[str, Any]
    settings: dict[str, Any]
    guesses_turns: bool
    counts_steps: bool
    steps: Columns
    ticks: Columns
    count: list[float]


def observing(*, ticks: bool) -> Work[Task, Observation]:
    return Work(_observe_with_ticks if ticks else _observe, partial(_observe, attempt=CRASHED))


def _observe_with_ticks(tasks: Sequence[Task]) -> list[list[Observation]]:
    def succeeded(done: list[list[Observation]]) -> bool:
        return all(row["status"] != Status.FAILED for rows in done for row in rows)

    return cached_result(tasks, "steps", lambda: _observe(tasks, ticks=True), succeeded)


def _observe(
    tasks: Sequence[Task], *, ticks: bool = False, attempt: Attempt | None = None
) -> list[list[Observation]]:
    trial = prepare(tasks[0], to_score=True)
    context, recording = Context(tasks[0].source, trial), trial.recording
    by_task = (placed_algorithms(task, recording) for task in tasks)
    return [[_observation(placed, context, attempt, ticks) for placed in each] for each in by_task]


def _observation(
    placed: PlacedAlgorithm, context: Context, attempt: Attempt | None, ticks: bool
) -> Observation:
    """Runs the algorithm, unless `attempt` already says how that ends."""
    trial = context.trial
    attempt = attempt or placed.attempt(trial)
    matched = match_attempt(attempt, placed.algorithm, trial.truth, context.source.tolerance_s)
    sites = attempt.outcome.sites if attempt.outcome else placed.sites_in(trial.recording)
    steps = _steps(matched, context) if matched else {}
    counts = (s for s in count_scores(matched) if s.true is not None) if matched else ()
    declares_fog = "fog" in placed.algorithm.outputs
    return Observation(
        algorithm=placed.name,
        subject=trial.subject.id,
        status=attempt.status.value,
        reason=attempt.reason,
        sites=list(sites),
        person=context.person,
        settings=context.of_trial(sites),
        guesses_turns=kinds_of(trial).guessed,
        counts_steps=bool(matched and matched.estimate.step_count is not None),
        steps=steps,
        ticks=_ticks(matched, context, steps, declares_fog) if matched and ticks else {},
        count=next(([s.estimated or 0, s.true or 0] for s in counts), []),
    )


def _steps(matched: Matched, context: Context) -> Columns:
    if not isinstance(pairs := matched.pairs, Pairs):
        return {}
    true, found = pairs.true, pairs.detected
    rows, columns = match_steps(true, found, by_leg=matched.by_leg, tolerance_s=matched.tolerance_s)
    # If the truth has only one leg, steps of the other would be counted as false.
    false = np.delete(np.arange(len(found)), columns)[: 0 if matched.gait.lacks_a_leg else None]
    partner = np.append(np.full(len(true), len(found)), false)
    partner[rows] = columns

    def of_true(values: Floats) -> Floats:
        return np.append(values, np.full(len(false), np.nan))

    def of_found(values: Floats) -> Floats:
        return np.append(values, np.nan)[partner]

    def error(column: str, metric: str) -> Floats:
        errors = of_found(getattr(found, column)) - of_true(getattr(true, column))
        return errors * (np.nan if metric in matched.unjudged else 1)

    time_s = np.append(true.heel_strike_s, found.heel_strike_s[false])
    match = np.where(partner < len(found), "found", "missed")
    match[len(true) :] = "false"
    table = {
        "time_s": time_s,
        "match": match,
        "detected_s": of_found(found.heel_strike_s) + (matched.lag_s or 0),
        "detected_side": np.append(found.side, "")[partner],
        "heel_strike_error_ms": 1000 * error("heel_strike_s", "heel_strike_mae_ms"),
        "toe_off_error_ms": 1000 * error("toe_off_s", "toe_off_mae_ms"),
        "step_length_error_m": error("step_length_m", "step_length_mae_m"),
        "stride_length_error_m": error("stride_length_m", "stride_length_mae_m"),
        "wrong_side": of_true(_wrong_sides(matched, pairs)),
    } | context.at(time_s)
    order = time_s.argsort(kind="stable")
    return {name: column[order] for name, column in table.items()}


def _wrong_sides(matched: Matched, pairs: Pairs) -> Floats:
    """1 for each true step detected on the wrong side, 0 if right, and NaN if unknown.

    As in the scores, steps are paired by time alone for this.
    """
    true, found = pairs.true, pairs.detected
    rows, columns = match_steps(true, found, by_leg=False, tolerance_s=matched.tolerance_s)
    sided = (true.side[rows] != "") & (found.side[columns] != "")
    wrong = np.full(len(true), np.nan)
    wrong[rows[sided]] = (true.side[rows] != found.side[columns])[sided]
    return wrong


def _ticks(matched: Matched, context: Context, steps: Columns, declares_fog: bool) -> Columns:
    truth, episodes = matched.truth, matched.estimate.episodes or ()
    alarms = [episode for episode in episodes if episode.label == "fog"]
    judges_fog = bool(truth.episodes) and matched.estimate.episodes is not None
    if not matched.span_s or not (steps or judges_fog):
        return {}
    time_s = np.arange(matched.span_s[0] + TICK_S / 2, matched.span_s[1], TICK_S)
    if not len(time_s := time_s[truth.is_scored(time_s)]):
        return {}
    false_steps = np.full(len(time_s), np.nan)
    if steps and not matched.gait.lacks_a_leg:
        false_s = steps["time_s"][steps["match"] == "false"]
        rows = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, false_s)
        false_steps = np.bincount(rows, minlength=len(time_s)).astype(float)
    return {
        "time_s": time_s,
        "false_steps": false_steps,
        "frozen": inside(time_s, truth.labelled("fog")).astype(float),
        "alarm": inside(time_s, alarms) * (1.0 if judges_fog else np.nan),
        "finds_freezes": np.full(len(time_s), float(declares_fog or bool(alarms))),
    } | context.at(time_s)
