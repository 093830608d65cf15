"""Simulates every person of a cue scenario with and without cues, and scores the walks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, cast

import pandas as pd

from gaitbench.algorithms.streaming import StreamingAlgorithm
from gaitbench.bench.attempt import CRASHED, Status
from gaitbench.bench.cache.folder import CacheSettings
from gaitbench.bench.collect import Scored, ScoreTable
from gaitbench.bench.dispatch import Work, Workers, dispatch
from gaitbench.bench.plan import as_json
from gaitbench.bench.record import versions
from gaitbench.bench.results import Results, with_axes
from gaitbench.bench.scoring import status_score
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress, with_progress
from gaitbench.model import InputError, NotApplicable
from gaitbench.model.cues import Cue
from gaitbench.score.score import Score
from gaitbench.studies.cueing.loop import AlgorithmFailure, CuedWalk, Loop, walk_with_cues
from gaitbench.studies.cueing.scenario import CueScenario, load_cue_scenario

FORMAT = 1
NO_ALGORITHM = "none"
ASSUMPTION = (
    "The walker's response is an assumed model. Every effect follows from that assumption, "
    "and is no evidence about patients."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class CueResults(Results):
    """The results of a run, plus a table of all `cues` and the first walk as an `example`."""

    scenario: CueScenario
    cues: pd.DataFrame
    example: CuedWalk

    @property
    def grid_values(self) -> dict[tuple[str, str], Mapping[str, Any]]:
        return _grid_values(self.scenario)


def _grid_values(scenario: CueScenario) -> dict[tuple[str, str], Mapping[str, Any]]:
    return {(scenario.name, cell.label): cell.values for cell in scenario.cells}


@dataclass(frozen=True, kw_only=True)
class _CueTask(Task):
    source: SimulatedSource
    loop: Loop

    @property
    def algorithm(self) -> str:
        return next(iter(self.specs), NO_ALGORITHM)


_Walked = tuple[CuedWalk | None, Score]  # the walk if there is one, and the row for its status


def run_cues(
    scenario: str | Path | Mapping[str, Any] | CueScenario,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> CueResults:
    """Simulates people who walk with a cueing device, and scores the cues and their effect.

    The walker's response to a cue is an assumed model, so the effects are not evidence about
    patients.

    Args:
        scenario: A cue scenario: a TOML file, a built-in name, or a file's content as nested
            dictionaries. The `kind` in its `cue` table is 'two-motors', 'step-length',
            'metronome' or 'on-freezing'.
        jobs: The number of worker processes. By default it is chosen automatically.
        progress: Called with the number of walks done and the total.

    Returns:
        `Results` with three more attributes: `cues` is a DataFrame with a row for each cue,
        `example` is the first walk with and without cues, and `scenario` is the loaded scenario.

    Raises:
        InputError: The scenario is invalid, or no algorithm ran on any walk.

    Examples:
        >>> import gaitbench as gb
        >>> cue = {"kind": "metronome", "beats_per_min": 100}
        >>> results = gb.run_cues({"cue": cue, "repeats": 1, "route": {"duration_s": 12}}, jobs=1)
        >>> results.cues["on_s"][:3].round(2).tolist()
        [0.0, 0.6, 1.2]
    """
    checked = scenario if isinstance(scenario, CueScenario) else load_cue_scenario(scenario)
    batches = [[task] for task in _tasks(checked)]
    workers = Workers.for_algorithms(checked.algorithms.items(), jobs)
    done = dispatch(Work(_walk_batch, _crashed_batch), batches, len(batches), workers)
    table, example = ScoreTable(), None
    cues: list[dict[str, Any]] = []
    for task, [(walk, status)] in with_progress(done, len(batches), progress):
        source, name, example = task.source, task.algorithm, example or walk
        subject = f"sim-{source.conditions.seed}-{source.person:03d}"
        site = walk.site if walk else None
        scored = Scored(source.name, name, source.group, source.cell, subject, site or "")
        table.add(scored, [*(walk.scores if walk else ()), status], source.drawn)
        key = {"trial": source.name, "algorithm": name, "cell": source.cell}
        cues += [{**key, **cue._asdict()} for cue in (walk.cues if walk else ())]
    scores = table.to_frame()
    if example is None:
        raise InputError(
            f"{checked.source}: {scores['algorithm'][0]} ran on no walk: "
            f"{scores['reason'][0].rstrip('.')}. Change [sensors], or the algorithm."
        )
    return CueResults(
        scores=with_axes(scores, _grid_values(checked)),
        manifest=_manifest(checked),
        simulated_share={checked.name: 1.0},
        scenario=checked,
        cues=pd.DataFrame(cues, columns=["trial", "algorithm", "cell", *Cue._fields]),
        example=example,
    )


def _tasks(scenario: CueScenario) -> Iterator[_CueTask]:
    """One task for each person and algorithm, because each algorithm's cues change the walk."""
    cache = CacheSettings.from_environment()
    for cell in scenario.cells:
        specs = [{n: s.with_params(cell.params_of(n))} for n, s in scenario.algorithms.items()]
        for person, spec_by_name in product(cell.conditions.people, specs or [{}]):
            source = SimulatedSource(
                group=scenario.name,
                cell=cell.label,
                name=f"p{person:03d}",
                conditions=cell.conditions.of_person(person),
                person=person,
                drawn=cell.conditions.drawn(person),
            )
            yield _CueTask(source=source, specs=spec_by_name, cache=cache, loop=cell.loop)


def _walk_batch(tasks: Sequence[_CueTask]) -> list[list[_Walked]]:
    [task] = tasks
    source, name = task.source, task.algorithm
    algorithm = cast(StreamingAlgorithm | None, task.algorithms.get(name))
    site = task.specs[name].site if task.specs else None
    try:
        walk = walk_with_cues(
            source.conditions, task.loop, algorithm, person=source.person, site=site
        )
    except (NotApplicable, AlgorithmFailure) as reason:
        status = Status.SKIPPED if isinstance(reason, NotApplicable) else Status.FAILED
        return [[(None, status_score(status, str(reason)))]]
    return [[(walk, status_score(Status.DONE))]]


def _crashed_batch(tasks: Sequence[_CueTask]) -> list[list[_Walked]]:
    return [[(None, status_score(CRASHED.status, CRASHED.reason))] for _ in tasks]


def _manifest(scenario: CueScenario) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "versions": versions(),
        "assumption": ASSUMPTION,
        "name": scenario.name,
        "algorithms": {name: as_json(spec.table()) for name, spec in scenario.algorithms.items()},
        "resolved": {
            cell.label: cell.conditions.model_dump(mode="json") | cell.loop.model_dump(mode="json")
            for cell in scenario.cells
        },
    }
