"""Runs the algorithm, and arranges what it did in tables of steps, of time slices and of trials."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from gaitbench.bench.attempt import Status
from gaitbench.bench.dispatch import Workers, dispatch
from gaitbench.bench.grid import as_column_value
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.steps.context import Columns
from gaitbench.bench.steps.observing import Observation, observing
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress, with_progress
from gaitbench.model import Ints

Level = Literal["steps", "ticks", "trials"]


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the algorithm did on each task."""

    tasks: Sequence[Task]
    observations: Sequence[Observation]

    @cached_property
    def people(self) -> Ints:
        """For each trial, the index of its person."""
        return np.unique([trial["subject"] for trial in self.observations], return_inverse=True)[1]

    @property
    def is_simulated(self) -> bool:
        return isinstance(self.tasks[0].source, SimulatedSource)

    @cached_property
    def settings(self) -> Columns:
        """The settings of the person and the device, with a row for each trial."""
        pairs = zip(self.tasks, self.observations, strict=True)
        frame = pd.DataFrame([seen["settings"] | _other_settings(task) for task, seen in pairs])
        numbers = frame.select_dtypes("number")
        texts = frame.drop(columns=numbers.columns).fillna("")
        return {str(key): column.to_numpy(float) for key, column in numbers.items()} | {
            str(key): column.to_numpy(str) for key, column in texts.items()
        }

    @cached_property
    def no_answer_reasons(self) -> list[str]:
        """For each trial, why the algorithm gave no answer, or '' if it did answer."""
        seen = self.observations
        counts_steps = any(trial["counts_steps"] for trial in seen)
        reasons = []
        for trial in seen:
            if trial["status"] != Status.DONE:
                reasons.append(f"{trial['status']}: {trial['reason']}")
            elif counts_steps and not trial["counts_steps"]:
                reasons.append("it returned no steps and no count")
            else:
                reasons.append("")
        return reasons

    @cached_property
    def tables(self) -> dict[Level, Columns]:
        """The tables of steps, of ticks (slices of time) and of trials. One without rows is {}.

        The column `trial` of each is an index into `settings`.
        """
        seen = self.observations
        steps = _stacked([trial["steps"] for trial in seen])
        ticks = _stacked([trial["ticks"] for trial in seen])
        for table in filter(None, (steps, ticks)):
            table["steps_from_rest"] = np.minimum(table["step_in_bout"], table["steps_to_stop"])
        estimated, true = np.transpose([trial["count"] or [np.nan, np.nan] for trial in seen])
        could_answer = [bool(trial["sites"]) or trial["status"] == Status.FAILED for trial in seen]
        has_steps = [bool(trial["steps"]) for trial in seen]
        trials = {
            "trial": np.arange(len(seen)),
            "failed": np.where(could_answer, list(map(bool, self.no_answer_reasons)), np.nan),
            "count_error": np.where(has_steps, np.nan, estimated - true),
            "true_count": true,
        }
        return {"steps": steps, "ticks": ticks, "trials": trials}


def gather_evidence(
    tasks: Sequence[Task], workers: Workers, progress: Progress | None = None
) -> Evidence:
    batches = ([task] for task in tasks)
    with closing(dispatch(observing(ticks=True), batches, len(tasks), workers)) as done:
        return Evidence(tasks, [seen for _, [seen] in with_progress(done, len(tasks), progress)])


def _other_settings(task: Task) -> dict[str, Any]:
    """The other settings that a grid or a range can vary. 'cell' covers any that remain."""
    source, [(name, spec)] = task.source, task.specs.items()
    settings = {key: value for key, value in source.drawn.items() if key.startswith("route.")}
    settings |= {f"algorithms.{name}.params.{key}": value for key, value in spec.params.items()}
    settings |= {"tolerance_s": source.tolerance_s, "cell": source.cell}
    return {key: as_column_value(value) for key, value in settings.items()}


def _stacked(tables: Sequence[Columns]) -> Columns:
    sizes = [len(table.get("time_s", ())) for table in tables]
    if not (filled := [table for table, size in zip(tables, sizes, strict=True) if size]):
        return {}
    stacked = {name: np.concatenate([table[name] for table in filled]) for name in filled[0]}
    return stacked | {"trial": np.arange(len(tables)).repeat(sizes)}
