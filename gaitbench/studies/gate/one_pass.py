"""Runs a scenario for the gate, so that each trial is loaded once for scores and fingerprints."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

from gaitbench.bench.choosing import Algorithms
from gaitbench.bench.collect import collect_results
from gaitbench.bench.dispatch import Work, Workers, dispatch
from gaitbench.bench.entries import Entry
from gaitbench.bench.plan import make_plan
from gaitbench.bench.prepare import load, sites_of
from gaitbench.bench.results import Results
from gaitbench.bench.scenario import Scenario
from gaitbench.bench.scoring import score_as_crashed, score_batch
from gaitbench.bench.sources import RecordedSource
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress, with_progress
from gaitbench.model import SITES, InputError, Trial
from gaitbench.model.damage import damage_in
from gaitbench.studies.gate.fingerprint import Fingerprint, Sums, fingerprint, sums_of


class GateRun(NamedTuple):
    """`rerun` has the scores of a second run on the same signals, if one was asked for."""

    results: Results
    rerun: Results | None
    fingerprints: dict[str, Fingerprint]  # by cell
    recordings: dict[str, str]  # the digest of each recording


class _TrialResult(NamedTuple):
    sums: Sums
    entries: list[Entry]
    rerun: list[Entry]


def run_for_gate(
    scenario: Scenario,
    algorithms: Algorithms,
    *,
    for_baseline: bool,
    jobs: int | None,
    progress: Progress | None,
) -> GateRun:
    """A baseline needs every site's fingerprint, and a second run to detect randomised code."""
    plan = make_plan([scenario], algorithms, calibrate=True)
    manifest, workers = plan.manifest(), Workers.suiting(plan.all_specs(), jobs)
    work = Work(
        *(partial(_measure, function, for_baseline) for function in (score_batch, score_as_crashed))
    )
    with closing(dispatch(work, plan.batches(), plan.batch_count(), workers)) as dispatched:
        done = list(with_progress(dispatched, len(plan), progress))
    cells: dict[str, list[Sums]] = defaultdict(list)
    recordings = {}
    for task, measured in done:
        # If a worker died, there is one result for each algorithm, with only the sites it read.
        parts = {part: sums for each in measured for part, sums in each.sums.parts.items()}
        cells[task.source.cell].append(Sums(parts, None))
        if isinstance(task.source, RecordedSource):
            recordings[task.source.recording] = str(measured[0].sums.digest)
    first = ((task, [e for each in measured for e in each.entries]) for task, measured in done)
    rerun = ((task, [e for each in measured for e in each.rerun]) for task, measured in done)
    return GateRun(
        collect_results(plan, manifest, first),
        collect_results(plan, manifest, rerun) if for_baseline else None,
        {cell: fingerprint(trials) for cell, trials in cells.items()},
        recordings,
    )


def _measure(
    score: Callable[[Sequence[Task], Trial], list[list[Entry]]],
    for_baseline: bool,
    tasks: Sequence[Task],
) -> list[list[_TrialResult]]:
    sites = SITES if for_baseline else sites_of(tasks[0], tasks[0].specs)
    # The calibration walk is part of the fingerprint, even if no algorithm uses it.
    trial = load(tasks[0], sites, sites, to_score=True)
    _check_needed_sensors(tasks[0], trial)
    sums, first = sums_of(tasks[0], trial), score(tasks, trial)
    rerun = score(tasks, trial) if for_baseline else [[] for _ in tasks]
    return [[_TrialResult(sums, *tries)] for tries in zip(first, rerun, strict=True)]


def _check_needed_sensors(task: Task, trial: Trial) -> None:
    """Limits are not checked on a trial that lacks the sensor. Damage must not excuse a trial."""
    for part, warning in damage_in(trial.warnings).items():
        if part in sites_of(task, task.specs):
            raise InputError(
                f"{trial.name}: the gate needs a sensor that cannot be read; {warning}. "
                "Repair the file, or remove the trial."
            )
