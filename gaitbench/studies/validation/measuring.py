"""Scores the trials as a run does, and keeps each one's measures and attributes as well."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from gaitbench.bench.dispatch import Work, Workers, dispatch
from gaitbench.bench.entrants import entrants
from gaitbench.bench.entries import Entry
from gaitbench.bench.gather import gather
from gaitbench.bench.plan import Plan
from gaitbench.bench.prepare import prepare
from gaitbench.bench.real_trials.reference import FITTED_CLOCK
from gaitbench.bench.results import Results
from gaitbench.bench.scoring import excuse_batch, score_entrant
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress, counted
from gaitbench.model import SIDES, Trial, span_of
from gaitbench.score.matched import Pairs
from gaitbench.score.measures import Measured, measured, true_measures
from gaitbench.score.true_gait import true_gait


class About(NamedTuple):
    """A trial, whatever is scored on it. `true` has its measures; `steps` are the scored ones."""

    attributes: Mapping[str, str]
    true: Mapping[str, float]
    steps: float
    has_fitted_clock: bool
    has_timed_steps: bool


class Record(NamedTuple):
    """One system on one trial. Counts are NaN where its steps could not be matched."""

    entry: Entry
    about: About
    measures: Sequence[Measured] = ()
    missed: float = math.nan
    false: float = math.nan
    fitted_offset_s: float | None = None
    states_time_frozen: bool = False


def measure_all(
    plan: Plan, jobs: int | None, progress: Progress | None
) -> tuple[Results, list[tuple[str, Record]]]:
    """The run's results, and each record with the name of its trial."""
    manifest, workers = plan.manifest(), Workers.suiting(plan.all_specs(), jobs)
    work = Work(_measure, _excuse)
    with closing(dispatch(work, plan.batches(), plan.batch_count(), workers)) as going:
        done = list(counted(going, len(plan), progress))
    results = gather(plan, manifest, ((task, [own.entry for own in each]) for task, each in done))
    results = replace(results, warnings={**dict.fromkeys(plan.warnings, 1), **results.warnings})
    return results, [(task.source.name, own) for task, each in done for own in each]


def _measure(tasks: Sequence[Task]) -> list[list[Record]]:
    trial = prepare(tasks[0], to_score=True)
    return [_records(task, trial) for task in tasks]


def _records(task: Task, trial: Trial) -> list[Record]:
    about, records = _about(task, trial), []
    for entrant in entrants(task, trial.recording):
        entry, matched = score_entrant(entrant, trial, task.source.tolerance_s)
        record = Record(entry, about)
        if matched:
            record = record._replace(
                measures=list(measured(matched, entry.scores)),
                fitted_offset_s=matched.fitted_offset_s,
                states_time_frozen="frozen_pct" in matched.estimate.measures,
            )
        if matched and isinstance(pairs := matched.pairs, Pairs):
            hits = len(pairs.true_paired)
            false = math.nan if matched.gait.lacks_a_leg else len(pairs.detected) - hits
            record = record._replace(missed=len(pairs.true) - hits, false=false)
        records.append(record)
    return records


def _excuse(tasks: Sequence[Task]) -> list[list[Record]]:
    trial = prepare(tasks[0], to_score=True)
    excused = zip(tasks, excuse_batch(tasks, trial), strict=True)
    return [[Record(entry, _about(task, trial)) for entry in each] for task, each in excused]


def _about(task: Task, trial: Trial) -> About:
    gait, subject = true_gait(trial.truth, SIDES), trial.subject
    own = {"cohort": subject.cohort, "cell": task.source.cell, "height_m": subject.height_m}
    count = trial.truth.step_count if trial.truth.steps is None else len(gait.scored_steps)
    return About(
        {**{key: str(value) for key, value in own.items() if value}, **trial.attributes},
        true_measures(gait, span_of(trial.streams.values()) or ()),
        math.nan if count is None else count,
        FITTED_CLOCK in (trial.reference or ""),
        bool(trial.truth.steps),
    )
