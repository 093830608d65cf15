"""The first step of the main path: loads a task's trial, with the sensors that are needed."""

from collections.abc import Collection
from dataclasses import replace

from gaitbench.bench.cache.store import open_cache
from gaitbench.bench.cached_trials import recorded_trial, simulated_trial
from gaitbench.bench.external.adapter import sites_read
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.model import SITES, Trial


def prepare(task: Task, *, to_score: bool = False) -> Trial:
    """Returns the checked trial, with a calibration walk if any algorithm uses one.

    With `to_score`, a real trial's reference is also compared with its signals, which may add
    warnings.
    """
    calibrating = [name for name, a in task.algorithms.items() if a.calibration_use != "unused"]
    wanted = sites_of(task, calibrating)
    calibration_sites = wanted if task.calibrate and wanted else None
    return load(task, sites_of(task, task.specs), calibration_sites, to_score=to_score)


def sites_of(task: Task, names: Collection[str]) -> set[str]:
    """The sites that the named algorithms may read in this task's trial."""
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
    """Loads the trial. A simulated one has only `sites`, and a real one has all its sensors."""
    source, cache = task.source, open_cache(task.cache)
    if isinstance(source, SimulatedSource):
        return simulated_trial(source, cache, sites=sites, calibration_sites=calibration_sites)
    calibration = calibration_sites is not None
    trial = recorded_trial(source, cache, calibration=calibration, to_score=to_score)
    return trial if task.calibrate else replace(trial, calibration=None)
