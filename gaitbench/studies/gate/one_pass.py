"""Runs a scenario for the gate, so that each trial is loaded once for scores and fingerprints."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

from gaitbench.bench.choosing import Algorithms
from gaitbench.bench.collect import collect_results
from gaitbench.bench.conditions import Conditions
from gaitbench.bench.dispatch import Work, Workers, dispatch
from gaitbench.bench.plan import as_json
from gaitbench.bench.planning import make_plan
from gaitbench.bench.scenario import Scenario
from gaitbench.bench.scoring import Entry, score_as_crashed, score_batch
from gaitbench.bench.sources import RecordedSource
from gaitbench.bench.task import Task, load, sites_of
from gaitbench.bench.workers.parallel import Progress, with_progress
from gaitbench.model import SITES, InputError, Trial
from gaitbench.model.damage import damage_in
from gaitbench.studies.gate.baseline import CellRecord, Record
from gaitbench.studies.gate.fingerprint import Sums, fingerprint, sums_of
from gaitbench.studies.gate.measure import Measurement

_TRIAL_KEYS = (*Conditions.model_fields, "grid")  # the scenario keys that determine the trials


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
) -> tuple[Measurement, Measurement | None, Record]:
    """Returns the scores, those of a second run if `for_baseline`, and the scenario's record.

    A baseline needs every site's fingerprint, and the second run to detect randomised code.
    """
    plan = make_plan([scenario], algorithms, calibrate=True)
    manifest, workers = plan.manifest(), Workers.for_algorithms(plan.all_specs(), jobs)
    measure = partial(_measure, for_baseline)
    work = Work(partial(measure, score_batch), partial(measure, score_as_crashed))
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
    second = ((task, [e for each in measured for e in each.rerun]) for task, measured in done)
    current = Measurement(scenario, collect_results(plan, manifest, first))
    rerun = Measurement(scenario, collect_results(plan, manifest, second)) if for_baseline else None
    record = Record(
        settings=as_json({k: v for k, v in scenario.entries.items() if k in _TRIAL_KEYS}),
        recordings=recordings,
        versions=current.results.manifest["versions"],
        cells={
            cell: CellRecord(
                people=len(current.trials[cell]), generator=fingerprint(cells[cell]), scores=scores
            )
            for cell, scores in current.stored_rows().items()
        },
    )
    return current, rerun, record


def _measure(
    for_baseline: bool,
    score: Callable[[Sequence[Task], Trial], list[list[Entry]]],
    tasks: Sequence[Task],
) -> list[list[_TrialResult]]:
    needed = sites_of(tasks[0], tasks[0].specs)
    sites = SITES if for_baseline else needed
    # The calibration walk is part of the fingerprint, even if no algorithm uses it.
    trial = load(tasks[0], sites, sites, to_score=True)
    # A trial that lacks the sensor is exempt from limits, but a damaged one must not be.
    for part, warning in damage_in(trial.warnings).items():
        if part in needed:
            raise InputError(
                f"{trial.name}: the gate needs a sensor that cannot be read; {warning}. "
                "Repair the file, or remove the trial."
            )
    sums, first = sums_of(tasks[0], trial), score(tasks, trial)
    rerun = score(tasks, trial) if for_baseline else [[] for _ in tasks]
    return [[_TrialResult(sums, *tries)] for tries in zip(first, rerun, strict=True)]
