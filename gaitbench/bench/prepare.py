"""The first step of the main path: a task's trial, with no more than its algorithms read."""

from collections.abc import Collection
from dataclasses import replace

from gaitbench.bench.cache.store import open_cache
from gaitbench.bench.cached_trials import recorded_trial, simulated_trial
from gaitbench.bench.external.adapter import sites_read
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.model import SITES, Trial


def prepare(task: Task, *, to_score: bool = False) -> Trial:
    """Checked, and with a calibration walk if an algorithm takes one.

    `to_score` adds a warning for whatever looks wrong with a real trial's truth.
    """
    calibrating = [name for name, a in task.algorithms.items() if a.calibration_use != "unused"]
    wanted = sites_of(task, calibrating)
    calibration_sites = wanted if task.calibrate and wanted else None
    return load(task, sites_of(task, task.specs), calibration_sites, to_score=to_score)


def sites_of(task: Task, names: Collection[str]) -> set[str]:
    """Those of its trial's sensors that these algorithms may read."""
    source = task.source
    worn = source.conditions.sensors.sites if isinstance(source, SimulatedSource) else SITES
    read = (sites_read(task.algorithms[name], task.specs[name].site, worn) for name in names)
    return set().union(*read)


def load(
    task: Task,
    sites: Collection[str],
    calibration_sites: Collection[str] | None,
    *,
    to_score: bool = False,
) -> Trial:
    """A simulated trial has just these sensors. A real one has all that were recorded."""
    source, cache = task.source, open_cache(task.cache)
    if isinstance(source, SimulatedSource):
        return simulated_trial(source, cache, sites=sites, calibration_sites=calibration_sites)
    calibration = calibration_sites is not None
    trial = recorded_trial(source, cache, calibration=calibration, to_score=to_score)
    return trial if task.calibrate else replace(trial, calibration=None)
