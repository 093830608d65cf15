"""`run`: plans a run, scores every algorithm on every trial, and gathers the results."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from gaitbench.bench.cached_scores import score_batch_reusing
from gaitbench.bench.choosing import Algorithms, Estimates
from gaitbench.bench.collect import collect_results
from gaitbench.bench.dispatch import Work, Workers, dispatch
from gaitbench.bench.journal import Journal
from gaitbench.bench.plan import JOURNAL_NAME, Plan
from gaitbench.bench.planning import RunInput, make_plan
from gaitbench.bench.record import changes_since
from gaitbench.bench.results import Results
from gaitbench.bench.scoring import score_as_crashed, score_batch
from gaitbench.bench.workers.parallel import Progress, with_progress
from gaitbench.model import InputError


def run(
    *what: RunInput,
    algorithms: Algorithms = (),
    estimates: Estimates = (),
    offset_s: float | Literal["auto"] = 0.0,
    events_rate_hz: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    calibrate: bool = True,
    every_placement: bool = True,
    reuse_scores: bool = False,
    journal_in: str | Path | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Scores algorithms on simulated and real trials.

    Args:
        *what: Scenarios (objects, dictionaries, files or built-in names), trials (objects, folders
            or device files), lists of these, or the manifest of a run to repeat. The default is
            the standard scenario.
        algorithms: Names, functions, classes or objects, in a list or in a dictionary by name.
            The default is those that the scenario declares, or else every built-in that fits.
        estimates: Paths of results that other systems exported, in a list or in a dictionary by
            name. They are scored like algorithms.
        offset_s: Seconds to add to the times in `estimates`, or "auto" to fit that for each trial.
        events_rate_hz: The frame rate of `estimates` that give frame numbers instead of times.
        jobs: The number of local processes. By default, a long run uses every core.
        scheduler: The address of a dask scheduler, to use a cluster. The scores are the same.
        calibrate: If False, no algorithm gets a calibration walk.
        every_placement: Whether to also run each algorithm at the other places where it can be
            worn. Those scores are in `Results.other_placements`.
        reuse_scores: Whether to use cached scores, as well as cached trials. This applies only to
            simulated trials, and only if every algorithm is built in.
        journal_in: A folder in which to save each trial's scores as soon as they are ready.
        resume: Whether to continue an interrupted run from `journal_in`.
        progress: Called after each trial, with the number done and the total.

    Returns:
        The `Results`, with each trial's scores and their summary over people.

    Raises:
        InputError: If an input is invalid. An algorithm that fails is recorded in the scores.

    Examples:
        >>> import gaitbench as gb
        >>> scenario = {"repeats": 2, "route": {"duration_s": 15}, "sensors": {"sites": ["waist"]}}
        >>> results = gb.run(scenario, algorithms="weinberg", jobs=1)
        >>> results.summary.query("metric == 'f1'")[["algorithm", "people", "mean"]].values.tolist()
        [['weinberg', 2, ...]]
    """
    plan = make_plan(
        what,
        algorithms,
        calibrate=calibrate,
        every_placement=every_placement,
        estimates=estimates,
        offset_s=offset_s,
        events_rate_hz=events_rate_hz,
    )
    manifest = plan.manifest()
    workers = Workers.for_algorithms(plan.all_specs(), jobs, scheduler)
    if resume and manifest.get("in_memory"):
        raise InputError(
            "Cannot resume a run of Python objects, because they may have changed. "
            "Give trials as files, and algorithms by name."
        )
    work = Work(score_batch_reusing if reuse_scores else score_batch, score_as_crashed)
    warnings = list(plan.warnings)
    if journal_in is None:
        with closing(dispatch(work, plan.batches(), plan.batch_count(), workers)) as done:
            results = collect_results(plan, manifest, with_progress(done, len(plan), progress))
    else:
        from gaitbench.formats.locking import locked  # filelock is slow to import

        with locked(Path(journal_in)):
            journal = Journal(Path(journal_in, JOURNAL_NAME), manifest, resume=resume)
            with closing(journal.run(work, plan, workers, progress)) as done:
                results = collect_results(plan, manifest, done)
        warnings += journal.warnings
    warnings += _change_warnings(plan, manifest)
    return replace(results, warnings={**dict.fromkeys(warnings, 1), **results.warnings})


def _change_warnings(plan: Plan, manifest: Mapping[str, Any]) -> Iterator[str]:
    """Warns of what changed since the run that this one repeats, or during this run."""
    for path, earlier in plan.repeats.items():
        if path.name != JOURNAL_NAME and (changes := list(changes_since(earlier, manifest))):
            yield f"{path}: scores may differ from that run's: {'; '.join(changes)}"
    try:
        digests = plan.algorithm_digests()
    except InputError:
        digests = {}
    for name, digest in manifest["digests"]["algorithms"].items():
        if digests.get(name) != digest:
            yield f"{name}: its code or files changed during the run, so its scores may be mixed"
