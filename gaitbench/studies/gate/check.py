"""Runs the gate."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitbench.bench.as_scenarios import as_scenarios
from gaitbench.bench.choosing import Algorithms, entered
from gaitbench.bench.criteria import Criterion
from gaitbench.bench.plan import What
from gaitbench.bench.results import Results
from gaitbench.bench.runner import run
from gaitbench.bench.scenario import Scenario
from gaitbench.bench.workers.parallel import Progress
from gaitbench.formats.atomic import check_can_write
from gaitbench.formats.locking import updating
from gaitbench.model import InputError
from gaitbench.model.arguments import as_path
from gaitbench.studies.gate.baseline import DEFAULT_BASELINE, Record, read_baseline, write_baseline
from gaitbench.studies.gate.changes import Comparison, changes, comparisons
from gaitbench.studies.gate.comparability import scorer_changed, why_incomparable
from gaitbench.studies.gate.findings import (
    broken_limits,
    crashes_and_missing_scores,
    crashes_on_a_second_try,
    notes,
)
from gaitbench.studies.gate.measure import Measurement, stored_values
from gaitbench.studies.gate.one_pass import run_for_gate
from gaitbench.studies.gate.verdict import Finding, Verdict

GATE_SCENARIO = "gate"


def check_accuracy(
    *scenarios: What,
    baseline: str | Path = DEFAULT_BASELINE,
    update: bool = False,
    strict: bool = False,
    algorithms: Algorithms = (),
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Verdict:
    """Runs scenarios, or the built-in 'gate', and judges them by a baseline and by their limits.

    Real trials may be given too, as for `run`; each folder is then like a scenario of its name.
    `update` writes the scores into the baseline, where those of other scenarios stay. With
    `algorithms` only those are run, judged and updated. With `strict`, any trial that is worse
    beyond tolerance fails.
    """
    path = as_path(baseline, "baseline")
    with updating(path) if update else nullcontext():
        return _check(scenarios, path, update, strict, algorithms, jobs, progress)


def _check(
    scenarios: Sequence[What],
    path: Path,
    update: bool,
    strict: bool,
    algorithms: Algorithms,
    jobs: int | None,
    progress: Progress | None,
) -> Verdict:
    loaded = as_scenarios(scenarios or [GATE_SCENARIO])
    if not loaded:
        raise InputError("The list of trials is empty. Give at least one.")
    declared = {name: spec for own in loaded for name, spec in own.algorithms.items()}
    algorithms, objects = entered(algorithms, declared)
    loaded = [replace(own, algorithms={**own.algorithms, **objects}) for own in loaded]
    stored = read_baseline(path) if path.exists() else {}
    _check_names(loaded, stored, path, update=update)
    if update:
        check_can_write(path)
    findings: list[Finding] = []
    compared: list[Comparison] = []
    randomised: set[tuple[str, str]] = set()
    records, checked = dict(stored), {}
    idle_limits: dict[str, list[str]] = {}
    simulated = True
    for scenario in loaded:
        ran = run_for_gate(scenario, algorithms, for_baseline=update, jobs=jobs, progress=progress)
        now = Measurement.of(scenario, ran.results)
        earlier = stored.get(scenario.name)
        if update:
            _check_that_something_was_scored(now)
        if not (algorithms or scenario.borrows_from):
            # A limit need bind in only one of a scenario's studies.
            whole, unbound = scenario.part_of or scenario.name, _unbound_limits(now, earlier)
            idle_limits[whole] = [own for own in idle_limits.get(whole, unbound) if own in unbound]
        record = now.record(ran.fingerprints, ran.recordings)
        checked[scenario.name] = now.algorithms
        simulated &= all(share == 1 for share in now.results.simulated_share.values())
        findings += broken_limits(now)
        if changed := earlier and why_incomparable(scenario, earlier, record):
            findings.append(changed)
            if update and algorithms and earlier and _algorithms_in(earlier) - {*algorithms}:
                raise InputError(f"{path}: {changed.kind}, so update every algorithm. Drop -a.")
            earlier = None

        rows = stored_values(earlier).items() if earlier else ()
        old = {key: row for key, row in rows if not algorithms or key[0] in algorithms}
        own = list(comparisons(old, now))
        was_noisy = set(earlier.randomised if earlier else ()) & set(now.algorithms)
        suspects = {c.key[0] for c in own if _moved_beyond_tolerance(c)} - was_noisy
        second = ran.again or _run_again(scenario, suspects, jobs, progress)
        again = Measurement.of(scenario, second) if second else None
        noisy = now.differing_algorithms(again) if again else set()
        findings += crashes_on_a_second_try(old, now, again) if again else ()
        record = record.model_copy(update={"randomised": sorted(noisy)})
        records[scenario.name] = _merge(earlier, record, algorithms) if earlier else record
        if not changed:
            findings += [*crashes_and_missing_scores(old, now), *notes(old, now, noisy | was_noisy)]
            compared += own
            randomised |= {(scenario.name, name) for name in noisy | was_noisy}
    for name, limits in idle_limits.items():
        if limits:
            raise InputError(
                f"{name}: gate.limits: no algorithm is scored on '{limits[0]}'. Remove it."
            )
    findings += changes(compared, randomised, strict=strict)
    for scenario in loaded:
        kinds = {f.kind for f in findings if f.scenario == scenario.name}
        if kinds & {"worse", "gross loss", "worse trial"}:
            findings += filter(None, [scorer_changed(scenario, stored[scenario.name])])
    if update:
        write_baseline(path, records)
    trials = sum(scenario.trial_count for scenario in loaded)
    return Verdict(
        findings=findings,
        algorithms=checked,
        trials=trials,
        baseline=path,
        updated=update,
        simulated=simulated,
    )


def _moved_beyond_tolerance(comparison: Comparison) -> bool:
    paired = comparison.paired
    return bool(np.abs(paired.new - paired.old).max() > paired.tolerance)


def _run_again(
    scenario: Scenario, algorithms: set[str], jobs: int | None, progress: Progress | None
) -> Results | None:
    if not algorithms:
        return None
    names = sorted(algorithms)
    return run(scenario, algorithms=names, jobs=jobs, progress=progress, every_placement=False)


def _algorithms_in(record: Record) -> set[str]:
    return {name for cell in record.cells.values() for name in cell.scores}


def _check_names(
    scenarios: Sequence[Scenario], stored: dict[str, Record], path: Path, *, update: bool
) -> None:
    names = [scenario.name for scenario in scenarios]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two scenarios or folders are both called '{name}'. Rename one.")
        if not update and not path.exists():
            raise InputError(f"{path}: there is no baseline yet. Write it with --update.")
        if not update and name not in stored:
            raise InputError(
                f"{path}: the baseline has no scenario '{name}', only {', '.join(stored)}. "
                "Name one of those, or add this scenario with --update."
            )


def _check_that_something_was_scored(now: Measurement) -> None:
    if all(metric == "failed" for _, metric, _ in now.gated):
        algorithm, (trial, _, _) = now.algorithms[0], next(now.scenario.trials())
        raise InputError(
            f"{now.scenario.name}: nothing could be scored, so a baseline would guard nothing. "
            f"{algorithm} on {trial}: {now.reason(trial, algorithm, 'failed')}"
        )


def _unbound_limits(now: Measurement, earlier: Record | None) -> list[str]:
    """A metric that the baseline holds is not the scenario's mistake: it fails as missing."""
    metrics = {
        key[1] for key in (*now.values, *now.lost, *(stored_values(earlier) if earlier else ()))
    }
    return [own for own in now.scenario.gate.limits if Criterion.parse(own).metric not in metrics]


def _merge(old: Record, new: Record, algorithms: Sequence[str]) -> Record:
    """Keeps the algorithms not run, and the fingerprints, whose last digits vary by machine."""
    cells = {}
    for label, cell in new.cells.items():
        before = old.cells[label]
        kept = {name: rows for name, rows in before.scores.items() if name not in algorithms}
        scores = (kept if algorithms else {}) | cell.scores
        cells[label] = before.model_copy(update={"scores": dict(sorted(scores.items()))})
    others = {name for name in old.randomised if algorithms and name not in algorithms}
    return new.model_copy(update={"cells": cells, "randomised": sorted({*new.randomised, *others})})
