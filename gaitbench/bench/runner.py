"""The main job: every algorithm on every trial, scored."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from gaitbench.bench.attempt import attempt, score_attempt
from gaitbench.bench.parallel import Progress, in_parallel
from gaitbench.bench.plan import Task, What, make_plan
from gaitbench.bench.results import SCORE_COLUMNS, Results

_Row = tuple[Any, ...]


def run(
    *what: What,
    algorithms: Sequence[str] = (),
    jobs: int | None = None,
    calibrate: bool = True,
    progress: Progress | None = None,
) -> Results:
    """Scores algorithms on simulated and real trials.

    `what` holds scenarios (objects, files or built-in names), trial folders, folders of them, or
    the manifest of a run to repeat; nothing means the standard scenario. Without `algorithms`
    those that the scenario declares run, or else every built-in that fits. Without `calibrate`
    no algorithm gets a calibration walk. The scores do not depend on `jobs`.
    """
    plan = make_plan(what, algorithms, calibrate=calibrate)
    rows: list[_Row] = []
    warnings: Counter[str] = Counter()
    done = in_parallel(_perform, plan.tasks(), total=len(plan), jobs=jobs, progress=progress)
    for trial_rows, trial_warnings in done:
        rows += trial_rows
        warnings.update(trial_warnings)
    scores = pd.DataFrame(rows, columns=list(SCORE_COLUMNS)).astype(SCORE_COLUMNS)
    return Results(scores=scores, manifest=plan.manifest(), warnings=dict(warnings))


def _perform(task: Task) -> tuple[list[_Row], list[str]]:
    source = task.source
    algorithms = {name: entrant.build(name) for name, entrant in task.entrants.items()}
    wanted = any(algorithm.calibration_use != "unused" for algorithm in algorithms.values())
    trial = source.load(calibration=task.calibrate and wanted)
    recording = trial.recording if task.calibrate else replace(trial.recording, calibration=None)
    rows, warnings = [], []
    for name, algorithm in algorithms.items():
        tried = attempt(algorithm, recording, site=task.entrants[name].site)
        sites = " ".join(tried.outcome.sites) if tried.outcome else ""
        if tried.outcome:
            warnings += [f"{name}: {text}" for text in tried.outcome.estimate.warnings]
        about = (source.group, source.cell, trial.subject.id, sites)
        rows += [
            (trial.name, name, s.metric, s.value, s.reason, *about, s.weight, s.estimated, s.true)
            for s in score_attempt(tried, algorithm, trial.truth, tolerance_s=source.tolerance_s)
        ]
    return rows, warnings
