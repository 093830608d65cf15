"""Writes the simplest failing trial as a plot, and as a scenario for the gate."""

import math
import re
import textwrap
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status
from gaitbench.bench.cached_scores import cached_result
from gaitbench.bench.dispatch import Work, Workers, dispatch
from gaitbench.bench.record import version_of
from gaitbench.bench.replay import replay
from gaitbench.bench.scenario import scenario_text
from gaitbench.bench.scoring import score_as_crashed, score_batch
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.formats.atomic import write_together
from gaitbench.formats.public.data_folder import portable_path
from gaitbench.model import InputError
from gaitbench.report.tables import printable
from gaitbench.score.catalogue import METRICS
from gaitbench.score.matching import DEFAULT_TOLERANCE_S
from gaitbench.studies.explain.causes import tables_of
from gaitbench.studies.explain.findings import Finding
from gaitbench.studies.explain.simplest import Example
from gaitbench.studies.explain.words import describe_tally, statement

_HEADER = "# The simplest failing trial that `gaitbench explain` found."


def save_example(example: Example, finding: Finding, folder: Path) -> list[Path]:
    """The files are named after the finding, so that several of them can be used in one gate."""
    task, mistake = example.task, finding.mistake
    keys = [condition.key.rpartition(".")[2] for condition in finding.rule[:1]]
    stem = re.sub(r"\W+", "-", " ".join([*task.specs, mistake.name, *keys])).strip("-")[-100:]
    scenario, plot = folder / f"{stem}.toml", folder / f"{stem}.png"
    is_ours = scenario.is_file() and scenario.read_bytes().startswith(_HEADER.encode())
    if not is_ours and (scenario.exists() or plot.exists()):
        path = scenario if scenario.exists() else plot
        raise InputError(f"{path}: exists, and is not from 'explain'. Choose another folder.")
    title = textwrap.fill(printable(f"{stem}. {describe_tally(finding, example.tally)}"), 150)
    name = f"example {mistake.metric} {title} {example.start_s} {version_of('matplotlib')}"
    make = partial(_score_and_plot, example, mistake.metric, title)
    value, picture = cached_result([task], name, make, lambda made: made[0] is not None)
    entries = _scenario_entries(task, _limits(mistake.metric, value))
    text = scenario_text({"description": printable(statement(finding)), **entries}, scenario)
    write_together({scenario: f"{_HEADER}\n{text}", plot: picture.tobytes()})
    return [scenario, plot]


def _score_and_plot(example: Example, metric: str, title: str) -> list[Any]:
    """Returns the metric's value and the bytes of a PNG, as an array that the cache can store."""
    # Imported here because matplotlib is slow to load.
    from gaitbench.report.figures import to_bytes
    from gaitbench.report.trial_plot import draw_replay

    task = example.task
    workers = Workers.for_algorithms(task.specs.items(), 1)
    [(_, [entry])] = dispatch(Work(score_batch, score_as_crashed), [[task]], 1, workers)
    # An algorithm that failed is not run again here, because it could crash this process.
    drawn = replay(task if entry.status is Status.DONE else replace(task, specs={}))
    figure = draw_replay(drawn, start_s=example.start_s, end_s=example.end_s)
    figure.suptitle(title, size=10, parse_math=False)
    value = next((score.value for score in entry.scores if score.metric == metric), None)
    return [value, np.frombuffer(to_bytes(figure, "png"), np.uint8)]


def _limits(metric: str, value: float | None) -> list[str]:
    """A limit at half of the current error, so that the gate fails until the fault is fixed."""
    if value is None:
        return []
    if METRICS[metric].better == "higher":
        return [f"{metric} >= {math.ceil(1000 * (1 + value) / 2) / 1000:g}"]
    return [f"{metric} <= {value / 2:.2g}"]


def _without_defaults(name: str, spec: AlgorithmSpec) -> AlgorithmSpec:
    """Drops the parameters that have their default value, since a fix may change the defaults."""
    try:
        usual = spec.model_copy(update={"params": {}}).resolved(name).params
    except InputError:  # it has a required parameter
        return spec
    params = {k: v for k, v in spec.params.items() if k not in usual or usual[k] != v}
    return spec.model_copy(update={"params": params, "use": None if spec.use == name else spec.use})


def _scenario_entries(task: Task, limits: list[str]) -> dict[str, Any]:
    source, conditions = task.source, task.source.conditions
    entries: dict[str, Any] = {"seed": conditions.seed}
    if conditions.tolerance_s != DEFAULT_TOLERANCE_S:
        entries["tolerance_s"] = conditions.tolerance_s
    tables = tables_of(conditions)
    if isinstance(source, SimulatedSource):
        entries |= {"first_person": source.person, "repeats": 1, **tables}
    elif not source.stored.paths:
        raise InputError(f"{source.name} has no file for a scenario to name. Save it first.")
    else:
        entries["recordings"] = list(map(portable_path, source.stored.paths))
        device = source.conditions
        if device.adds_errors or not device.keeps_sites:
            unset = {"rate_hz": device.keeps_rate, "sites": device.keeps_sites}
            given = conditions.sensors.model_dump(mode="json", exclude_unset=True)
            entries["sensors"] = {k: v for k, v in given.items() if not (unset.get(k) or v is None)}
    [(name, spec)] = task.specs.items()
    if spec.is_object:  # a file cannot hold an object, so the user must name it with -a
        return entries | {"gate": {"limits": limits}}
    table = _without_defaults(name, spec).table() | {"limits": limits}
    return entries | {"algorithms": {name: table}}
