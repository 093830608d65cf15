"""Runs algorithms on one trial and keeps their estimates, for plotting or comparison."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from gaitbench.bench.attempt import Attempt
from gaitbench.bench.choosing import Algorithms
from gaitbench.bench.planning import RunInput, make_plan
from gaitbench.bench.task import Task, load, placed_algorithms, prepare
from gaitbench.model import SITES, InputError, Trial, suggest

_MAX_NAMES_SHOWN = 4


@dataclass(frozen=True, kw_only=True)
class Replay:
    trial: Trial
    attempts: Mapping[str, Attempt]
    tolerance_s: float


def replay(task: Task) -> Replay:
    """If no algorithm gives an estimate, the trial is loaded with all its sensors for display."""
    trial = prepare(task) if task.specs else load(task, SITES, None)
    every = placed_algorithms(task, trial.recording)
    attempts = {placed.name: placed.attempt(trial) for placed in every if not placed.other_place}
    if task.specs and not any(attempt.outcome for attempt in attempts.values()):
        trial = load(task, SITES, None)
    return Replay(trial=trial, attempts=attempts, tolerance_s=task.source.tolerance_s)


def replay_one(what: RunInput, *, trial: str | None, algorithms: Algorithms) -> Replay:
    """Replays the named trial, or else the first, with only the given algorithms.

    If `what` has both real trials and a scenario, the scenario only supplies its algorithms.
    """
    plan, names = make_plan([what], algorithms, calibrate=True), []
    for task in (replace(plan, scenarios=()) if plan.recorded else plan).tasks():
        if trial in (None, task.source.name):
            return replay(task if algorithms else replace(task, specs={}))
        names.append(task.source.name)
    fix = suggest(str(trial), names)
    if len(names) > _MAX_NAMES_SHOWN and not fix.startswith("Did"):
        fix = f"They run from '{names[0]}' to '{names[-1]}'."
    raise InputError(f"{task.source.group}: there is no trial '{trial}'. {fix}")
