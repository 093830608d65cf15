"""Runs the gate."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from gaitbench.bench.choosing import Algorithms, names_and_specs
from gaitbench.bench.criteria import Criterion
from gaitbench.bench.planning import RunInput, as_scenarios
from gaitbench.bench.runner import run
from gaitbench.bench.scenario import Scenario
from gaitbench.bench.workers.parallel import Progress
from gaitbench.formats.atomic import check_can_write
from gaitbench.formats.locking import updating
from gaitbench.model import InputError
from gaitbench.model.arguments import as_path
from gaitbench.studies.gate.baseline import DEFAULT_BASELINE, Record, read_baseline, write_baseline
from gaitbench.studies.gate.changes import Comparison, comparisons, losses_and_gains
from gaitbench.studies.gate.comparability import scorer_changed, why_incomparable
from gaitbench.studies.gate.findings import broken_limits, missing_scores, new_crashes, notes
from gaitbench.studies.gate.measure import Measurement
from gaitbench.studies.gate.one_pass import run_for_gate
from gaitbench.studies.gate.verdict import Finding, Verdict

GATE_SCENARIO = "gate"


def check_accuracy(
    *scenarios: RunInput,
    baseline: str | Path = DEFAULT_BASELINE,
    update: bool = False,
    strict: bool = False,
    algorithms: Algorithms = (),
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Verdict:
    """Runs the accuracy gate: compares scores with a stored baseline, and checks limits.

    Args:
        *scenarios: Scenarios or real trials, as for `run`. A folder of trials is treated as a
            scenario with the folder's name. The default is the built-in scenario 'gate'.
        baseline: The JSON file that holds the accepted scores.
        update: Write the new scores to the baseline. Its other scenarios are kept.
        strict: Fail if any single trial is worse by more than the tolerance.
        algorithms: Run, check and update only these algorithms, given as for `run`.
        jobs: The number of worker processes. By default it is chosen automatically.
        progress: Called with the number of trials done and the total.

    Returns:
        The verdict. `passed` says whether the gate passed, `findings` lists everything that
        it noticed, and `failures` lists the findings that made it fail.

    Raises:
        InputError: The baseline cannot be read, or it lacks a scenario and `update` is False.

    Examples:
        >>> import gaitbench as gb
        >>> trial = gb.simulate_trial(route=gb.Route(duration_s=15))
        >>> options = {"baseline": "baseline.json", "algorithms": "weinberg", "jobs": 1}
        >>> gb.check_accuracy(trial, update=True, **options).updated
        True
        >>> gb.check_accuracy(trial, **options).passed
        True
    """
    path = as_path(baseline, "baseline")
    with updating(path) if update else nullcontext():
        loaded = as_scenarios(scenarios or [GATE_SCENARIO])
        if not loaded:
            raise InputError("The list of trials is empty. Give at least one.")
        declared = {name: spec for s in loaded for name, spec in s.algorithms.items()}
        names, objects = names_and_specs(algorithms, declared)
        loaded = [replace(s, algorithms={**s.algorithms, **objects}) for s in loaded]
        stored = read_baseline(path) if path.exists() else {}
        _check_names(loaded, stored, path, update=update)
        if update:
            check_can_write(path)
        gate = _Gate(path, update, names, jobs, progress)
        for scenario in loaded:
            gate.check(scenario, stored.get(scenario.name))
        for name, limits in gate.unused_limits.items():
            if limits:
                raise InputError(
                    f"{name}: gate.limits: no algorithm is scored on '{limits[0]}'. Remove it."
                )
        findings = gate.findings + list(losses_and_gains(gate.compared, gate.noisy, strict=strict))
        worse = {f.scenario for f in findings if f.kind in ("worse", "gross loss", "worse trial")}
        for scenario in loaded:
            if scenario.name in worse:
                findings += scorer_changed(scenario, stored[scenario.name])
        if update:
            write_baseline(path, stored | gate.records)
    return Verdict(
        findings=findings,
        algorithms=gate.algorithms_run,
        trials=sum(scenario.trial_count for scenario in loaded),
        baseline=path,
        updated=update,
        simulated=gate.all_simulated,
    )


@dataclass
class _Gate:
    """Runs scenarios one by one, and collects what the verdict needs from each."""

    path: Path
    update: bool
    only: Sequence[str]  # the algorithms to check; empty means all
    jobs: int | None
    progress: Progress | None

    findings: list[Finding] = field(default_factory=list)
    compared: list[Comparison] = field(default_factory=list)
    noisy: set[tuple[str, str]] = field(default_factory=set)  # (scenario, algorithm)
    records: dict[str, Record] = field(default_factory=dict)
    algorithms_run: dict[str, list[str]] = field(default_factory=dict)
    unused_limits: dict[str, list[str]] = field(default_factory=dict)
    all_simulated: bool = True

    def check(self, scenario: Scenario, old: Record | None) -> None:
        current, rerun, new = run_for_gate(
            scenario, self.only, for_baseline=self.update, jobs=self.jobs, progress=self.progress
        )
        if self.update:
            _check_that_something_was_scored(current)
        if not (self.only or scenario.borrows_from):
            self._note_unused_limits(current, old)
        self.algorithms_run[scenario.name] = current.algorithms
        self.all_simulated &= all(share == 1 for share in current.results.simulated_share.values())
        self.findings += broken_limits(current)

        mismatch = why_incomparable(scenario, old, new) if old else None
        if old and mismatch:
            self.findings.append(mismatch)
            stored_algorithms = {name for cell in old.cells.values() for name in cell.scores}
            if self.update and self.only and stored_algorithms - {*self.only}:
                raise InputError(
                    f"{self.path}: the {mismatch.kind}, so all algorithms must be updated "
                    "together. Run the update without -a."
                )
            old = None

        rows = old.values().items() if old else ()
        baseline = {key: row for key, row in rows if not self.only or key[0] in self.only}
        compared = list(comparisons(baseline, current))
        was_noisy = set(old.randomised if old else ()) & set(current.algorithms)
        # Only a second run can show that code is randomised. An update has already made one.
        suspects = sorted({c.algorithm for c in compared if c.any_trial_changed} - was_noisy)
        if suspects and not rerun:
            run_again = partial(run, jobs=self.jobs, progress=self.progress, every_placement=False)
            rerun = Measurement(scenario, run_again(scenario, algorithms=suspects))
        is_noisy = set()
        if rerun:
            is_noisy = current.differing_algorithms(rerun)
            what = "crashes when run a second time"
            self.findings += new_crashes(rerun, what, current.values, baseline)
        new = new.model_copy(update={"randomised": sorted(is_noisy)})
        self.records[scenario.name] = new.keeping(old, self.only) if old else new
        if not mismatch:
            self.findings += new_crashes(current, "crashes", baseline)
            self.findings += missing_scores(baseline, current)
            self.findings += notes(baseline, current, is_noisy | was_noisy)
            self.compared += compared
            self.noisy |= {(scenario.name, name) for name in is_noisy | was_noisy}

    def _note_unused_limits(self, current: Measurement, old: Record | None) -> None:
        """Notes the gate's limits on metrics that no algorithm has, in any study of the scenario.

        A metric that only the baseline has is not counted here, since it fails as missing.
        """
        keys = (*current.values, *current.unanswered, *(old.values() if old else ()))
        metrics, scenario = {metric for _, metric, _ in keys}, current.scenario
        name = scenario.part_of or scenario.name
        unused = [t for t in scenario.gate.limits if Criterion.parse(t).metric not in metrics]
        self.unused_limits[name] = [t for t in self.unused_limits.get(name, unused) if t in unused]


def _check_names(
    scenarios: Sequence[Scenario], stored: dict[str, Record], path: Path, *, update: bool
) -> None:
    names = [scenario.name for scenario in scenarios]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two scenarios or folders are both called '{name}'. Rename one.")
        if not update and not path.exists():
            raise InputError(f"{path}: there is no baseline yet. Create it with --update.")
        if not update and name not in stored:
            raise InputError(
                f"{path}: the baseline has no scenario '{name}', only {', '.join(stored)}. "
                "Name one of those, or add this scenario with --update."
            )


def _check_that_something_was_scored(current: Measurement) -> None:
    if all(metric == "failed" for _, metric, _ in current.gated):
        algorithm, (trial, _, _) = current.algorithms[0], next(current.scenario.trials())
        raise InputError(
            f"{current.scenario.name}: nothing could be scored, so no baseline was written. "
            f"{algorithm} on {trial}: {current.reason(trial, algorithm, 'failed')}"
        )
