"""The main job: every algorithm on every trial, scored."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from gaitbench.bench.cached_scores import score_batch_reusing
from gaitbench.bench.choosing import Algorithms, Estimates
from gaitbench.bench.dispatch import Work, Workers, dispatch
from gaitbench.bench.gather import gather
from gaitbench.bench.manifest import algorithm_digests
from gaitbench.bench.plan import Plan, What, make_plan
from gaitbench.bench.record.journal import JOURNAL_NAME, Journal
from gaitbench.bench.record.versions import changes_since
from gaitbench.bench.results import Results
from gaitbench.bench.resuming import journalled
from gaitbench.bench.scoring import excuse_batch, score_batch
from gaitbench.bench.workers.parallel import Progress, counted
from gaitbench.formats.locking import locked
from gaitbench.model import InputError


def run(
    *what: What,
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

    `what` holds scenarios (objects, their entries, files or built-in names), trials (objects,
    folders or device files), lists of these, or the manifest of a run to repeat; nothing means the
    standard scenario. `algorithms` are names, functions, classes or objects, in a list or a
    dictionary by name. Without any, those that the scenario declares run, or else every built-in
    that fits.

    `estimates` are other systems' exported results, which are scored like algorithms: paths, in a
    list or a dictionary by name. `offset_s` is added to their times, or 'auto' fits it for each
    trial. `events_rate_hz` is for those that count frames.

    Without `calibrate` no algorithm gets a calibration walk. With `every_placement` each is also
    tried wherever else it can be worn, which gives the results' `other_placements`.

    Trials come from the cache where it has them. With `reuse_scores`, so do the scores on simulated
    trials, if every algorithm is built in.

    The work goes to `jobs` local processes or to a dask `scheduler`; the scores are the same.
    Each trial is saved in the folder `journal_in` as it is done, and `resume` goes on from there.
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
    manifest, workers = plan.manifest(), Workers.suiting(plan.all_specs(), jobs, scheduler)
    if resume and manifest.get("in_memory"):
        raise InputError("Cannot resume: an object may have changed. Give files and names.")
    work = Work(score_batch_reusing if reuse_scores else score_batch, excuse_batch)
    warnings = list(plan.warnings)
    if journal_in is None:
        with closing(dispatch(work, plan.batches(), plan.batch_count(), workers)) as done:
            results = gather(plan, manifest, counted(done, len(plan), progress))
    else:
        with locked(Path(journal_in)):
            journal = Journal(Path(journal_in, JOURNAL_NAME), manifest)
            journal.resume() if resume else journal.start()
            results = gather(plan, manifest, journalled(work, plan, workers, journal, progress))
        warnings += journal.warnings
    warnings += _changes(plan, manifest)
    return replace(results, warnings={**dict.fromkeys(warnings, 1), **results.warnings})


def _changes(plan: Plan, manifest: Mapping[str, Any]) -> Iterator[str]:
    """What keeps the manifest from telling the whole truth, or this run from being a repeat."""
    for path, earlier in plan.repeats.items():
        if path.name != JOURNAL_NAME and (changes := list(changes_since(earlier, manifest))):
            yield f"{path}: scores may differ from that run's: {'; '.join(changes)}"
    try:
        digests = algorithm_digests(plan.inputs())
    except InputError:
        digests = {}
    for name, digest in manifest["digests"]["algorithms"].items():
        if digests.get(name) != digest:
            yield f"{name}: its code or files changed during the run, so its scores may be mixed"
