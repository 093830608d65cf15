"""Runs the algorithm, and lays what it did out as tables of steps, of time and of trials."""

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
from gaitbench.bench.steps.context import Columns
from gaitbench.bench.steps.observing import Observation, observing
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress, counted
from gaitbench.model import Ints

Level = Literal["steps", "ticks", "trials"]


@dataclass(frozen=True, eq=False)
class Evidence:
    """An observation for each task."""

    tasks: Sequence[Task]
    observations: Sequence[Observation]

    @cached_property
    def people(self) -> Ints:
        """For each trial, the number of its person."""
        return np.unique([own["subject"] for own in self.observations], return_inverse=True)[1]

    def table(self, level: Level) -> Columns:
        """Each has the column `trial`, which is a row of `settings`. Empty if it has no rows."""
        return self._tables[level]

    @cached_property
    def settings(self) -> Columns:
        """Of the person and the device, with a row for each trial."""
        pairs = zip(self.tasks, self.observations, strict=True)
        frame = pd.DataFrame([own["settings"] | _other_settings(task) for task, own in pairs])
        numbers = frame.select_dtypes("number")
        words = frame.drop(columns=numbers.columns).fillna("")
        return {str(key): own.to_numpy(float) for key, own in numbers.items()} | {
            str(key): own.to_numpy(str) for key, own in words.items()
        }

    @cached_property
    def silences(self) -> list[str]:
        """For each trial, why the algorithm gave no answer; '' if it gave one."""
        seen = self.observations
        counts_steps = any(own["counts_steps"] for own in seen)
        return [
            f"{own['status']}: {own['reason']}"
            if own["status"] != Status.DONE
            else "it returned no steps and no count" * (counts_steps and not own["counts_steps"])
            for own in seen
        ]

    @cached_property
    def _tables(self) -> dict[Level, Columns]:
        seen = self.observations
        steps = _stacked([own["steps"] for own in seen])
        ticks = _stacked([own["ticks"] for own in seen])
        for table in filter(None, (steps, ticks)):
            table["steps_from_rest"] = np.minimum(table["step_in_bout"], table["steps_to_stop"])
        estimated, true = np.transpose([own["count"] or [np.nan, np.nan] for own in seen])
        statuses = np.array([own["status"] for own in seen])
        has_sensor = np.array([bool(own["sites"]) for own in seen]) | (statuses == Status.FAILED)
        trials = {
            "trial": np.arange(len(seen)),
            "failed": np.where(has_sensor, list(map(bool, self.silences)), np.nan),
            "count_error": np.where([bool(own["steps"]) for own in seen], np.nan, estimated - true),
            "true_count": true,
        }
        return {"steps": steps, "ticks": ticks, "trials": trials}


def gather_evidence(
    tasks: Sequence[Task], workers: Workers, progress: Progress | None = None
) -> Evidence:
    batches = ([task] for task in tasks)
    with closing(dispatch(observing(ticks=True), batches, len(tasks), workers)) as done:
        return Evidence(tasks, [own for _, [own] in counted(done, len(tasks), progress)])


def _other_settings(task: Task) -> dict[str, Any]:
    """What else a grid or a range can vary. The cell stands for whatever has no column."""
    source, [(name, spec)] = task.source, task.specs.items()
    found = {key: value for key, value in source.drawn.items() if key.startswith("route.")}
    found |= {f"algorithms.{name}.params.{key}": value for key, value in spec.params.items()}
    found |= {"tolerance_s": source.tolerance_s, "cell": source.cell}
    return {key: as_column_value(value) for key, value in found.items()}


def _stacked(tables: Sequence[Columns]) -> Columns:
    sizes = [len(own.get("time_s", ())) for own in tables]
    if not (filled := [own for own, size in zip(tables, sizes, strict=True) if size]):
        return {}
    stacked = {name: np.concatenate([own[name] for own in filled]) for name in filled[0]}
    return stacked | {"trial": np.arange(len(tables)).repeat(sizes)}
