"""Scores the trials as a run does, and also keeps each trial's measures and attributes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from gaitbench.bench.collect import collect_results
from gaitbench.bench.dispatch import Work, Workers, dispatch
from gaitbench.bench.plan import Plan
from gaitbench.bench.real_trials.reference import FITTED_CLOCK
from gaitbench.bench.results import Results
from gaitbench.bench.scoring import Entry, score_algorithm, score_as_crashed
from gaitbench.bench.task import Task, placed_algorithms, prepare
from gaitbench.bench.workers.parallel import Progress, with_progress
from gaitbench.model import SIDES, Trial, span_of
from gaitbench.score.matched import Pairs
from gaitbench.score.measures import Measured, measured, true_measures
from gaitbench.score.true_gait import true_gait


class TrialInfo(NamedTuple):
    """What is known of a trial: its `true` measures, and the number of `steps` in scored time."""

    name: str
    attributes: Mapping[str, str]
    true: Mapping[str, float]
    steps: float
    has_fitted_clock: bool
    has_timed_steps: bool


class Record(NamedTuple):
    """One system on one trial. The counts are NaN if its steps could not be matched."""

    entry: Entry
    info: TrialInfo
    measures: Sequence[Measured] = ()
    missed: float = math.nan
    false: float = math.nan
    fitted_offset_s: float | None = None
    states_time_frozen: bool = False


def measure_all(
    plan: Plan, jobs: int | None, progress: Progress | None
) -> tuple[Results, list[Record]]:
    manifest, workers = plan.manifest(), Workers.for_algorithms(plan.all_specs(), jobs)
    work = Work(_measure, _record_crash)
    with closing(dispatch(work, plan.batches(), plan.batch_count(), workers)) as outcomes:
        done = list(with_progress(outcomes, len(plan), progress))
    entries = ((task, [record.entry for record in records]) for task, records in done)
    results = collect_results(plan, manifest, entries)
    results = replace(results, warnings={**dict.fromkeys(plan.warnings, 1), **results.warnings})
    return results, [record for _, records in done for record in records]


def _measure(tasks: Sequence[Task]) -> list[list[Record]]:
    trial = prepare(tasks[0], to_score=True)
    return [list(_records(task, trial)) for task in tasks]


def _records(task: Task, trial: Trial) -> Iterator[Record]:
    info = _trial_info(task, trial)
    for placed in placed_algorithms(task, trial.recording):
        entry, matched = score_algorithm(placed, trial, task.source.tolerance_s)
        if matched is None:
            yield Record(entry, info)
            continue
        missed = false = math.nan
        if isinstance(pairs := matched.pairs, Pairs):
            missed = len(pairs.true) - len(pairs.true_paired)
            if not matched.gait.lacks_a_leg:
                false = len(pairs.detected) - len(pairs.true_paired)
        measures = list(measured(matched, entry.scores))
        is_stated = "frozen_pct" in matched.estimate.measures
        yield Record(entry, info, measures, missed, false, matched.fitted_offset_s, is_stated)


def _record_crash(tasks: Sequence[Task]) -> list[list[Record]]:
    """The records for a batch whose worker died."""
    trial = prepare(tasks[0], to_score=True)
    failed = zip(tasks, score_as_crashed(tasks, trial), strict=True)
    return [[Record(e, _trial_info(task, trial)) for e in entries] for task, entries in failed]


def _trial_info(task: Task, trial: Trial) -> TrialInfo:
    gait, subject = true_gait(trial.truth, SIDES), trial.subject
    built_in = {"cohort": subject.cohort, "cell": task.source.cell, "height_m": subject.height_m}
    count = trial.truth.step_count if trial.truth.steps is None else len(gait.scored_steps)
    return TrialInfo(
        task.source.name,
        {**{key: str(value) for key, value in built_in.items() if value}, **trial.attributes},
        true_measures(gait, span_of(trial.streams.values()) or ()),
        math.nan if count is None else count,
        FITTED_CLOCK in (trial.reference or ""),
        bool(trial.truth.steps),
    )
