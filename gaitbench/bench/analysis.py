"""Estimates for trials that need have no truth."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.attempt import attempt
from gaitbench.bench.entrants import Entrant
from gaitbench.bench.sources import recorded_sources
from gaitbench.model import SITES, Estimate, InputError, Trial, place_of, suggest


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """One trial's estimate, or the reason why the algorithm was `skipped` or `failed`."""

    trial: str
    estimate: Estimate | None
    sites: tuple[str, ...]
    skipped: str
    failed: str


def analyze(
    *trials: str | Path | Trial,
    algorithm: str | Algorithm,
    params: Mapping[str, Any] | None = None,
    site: str | None = None,
) -> list[Analysis]:
    """Runs one algorithm on trials, trial folders or folders of them, in order.

    `site` picks the sensor: a site, or a place such as 'shank'. `params` go with a name.
    """
    if isinstance(algorithm, str):
        algorithm = Entrant(params=dict(params or {})).build(algorithm)
    elif params:
        raise InputError("params go with an algorithm's name. Set them on the object itself.")
    if site not in (None, *SITES, *map(place_of, SITES)):
        raise InputError(f"'{site}' is not a sensor site. {suggest(str(site), SITES)}")
    analyses = []
    # Another trial's truth is borrowed only by an algorithm that cannot do without.
    for trial in _load(trials, calibration=algorithm.calibration_use == "required"):
        tried = attempt(algorithm, trial.recording, site=site)
        analyses.append(
            Analysis(
                trial=trial.name,
                estimate=tried.outcome.estimate if tried.outcome else None,
                sites=tried.outcome.sites if tried.outcome else (),
                skipped=tried.skipped,
                failed=tried.failed,
            )
        )
    return analyses


def _load(items: tuple[str | Path | Trial, ...], *, calibration: bool) -> Iterator[Trial]:
    for are_trials, run in groupby(items, key=lambda item: isinstance(item, Trial)):
        if are_trials:
            yield from (item for item in run if isinstance(item, Trial))
        else:
            sources = recorded_sources(item for item in run if not isinstance(item, Trial))
            yield from (source.load(calibration=calibration) for source in sources)
