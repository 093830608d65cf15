"""Decides what a run will do."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.algorithm_spec import AlgorithmSpec, broken_plug_ins
from gaitbench.bench.as_scenarios import scenarios_in
from gaitbench.bench.cache.settings import CacheSettings
from gaitbench.bench.cache.store import open_cache
from gaitbench.bench.cached_trials import recorded_trial
from gaitbench.bench.choosing import (
    Algorithms,
    Estimates,
    choose_algorithms,
    names_and_specs,
    stored_specs,
)
from gaitbench.bench.conditions import RecordedConditions
from gaitbench.bench.grid import parameter_of
from gaitbench.bench.manifest import Inputs, manifest_of, read_manifest
from gaitbench.bench.scenario import Scenario, built_in_scenarios, shared_trial_count
from gaitbench.bench.sources import InMemoryTrial, RecordedSource, flattened, recorded_sources
from gaitbench.bench.task import Task
from gaitbench.formats.tables.files import File
from gaitbench.model import InputError, Trial, suggest

STANDARD_SCENARIO = "standard"

_One = str | Path | Scenario | Mapping[str, Any] | Trial
RunInput = _One | Iterable[_One]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The trials and algorithms of a run.

    Each scenario has its own algorithms, and `specs` apply to the `recorded` trials. `repeats` maps
    paths to the manifests of earlier runs that this one repeats.
    """

    scenarios: Sequence[Scenario] = ()
    recorded: Sequence[RecordedSource] = ()
    specs: Mapping[str, AlgorithmSpec] = field(default_factory=dict)
    calibrate: bool = True
    every_placement: bool = False
    repeats: Mapping[Path, Mapping[str, Any]] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    cache: CacheSettings = field(default_factory=CacheSettings.from_environment)

    def __len__(self) -> int:
        return sum(scenario.trial_count for scenario in self.scenarios) + len(self.recorded)

    def batches(self) -> Iterator[list[Task]]:
        """Groups the tasks that share a trial, so that each trial is made only once."""
        task = partial(
            Task, cache=self.cache, calibrate=self.calibrate, every_placement=self.every_placement
        )
        for scenario in self.scenarios:
            for sharing in scenario.sources():
                yield [task(source=s, specs=scenario.specs_in(cell)) for cell, s in sharing]
        for recorded in self.recorded:
            yield [task(source=recorded, specs=self.specs)]

    def batch_count(self) -> int:
        return sum(map(shared_trial_count, self.scenarios)) + len(self.recorded)

    def all_specs(self) -> Iterator[tuple[str, AlgorithmSpec]]:
        for table in (self.specs, *(scenario.algorithms for scenario in self.scenarios)):
            yield from table.items()

    def tasks(self) -> Iterator[Task]:
        return (task for batch in self.batches() for task in batch)

    @cached_property
    def recordings(self) -> dict[str, list[RecordedSource]]:
        """The real trials, by group."""
        groups = {each.name: list(each.recordings) for each in self.scenarios if each.recordings}
        for source in self.recorded:
            groups.setdefault(source.group, []).append(source)
        return groups

    def spec_of(self, group: str, algorithm: str) -> AlgorithmSpec | None:
        """Looks up an algorithm's spec. Its name may have a place, as in 'weinberg@pocket'."""
        specs = next((each.algorithms for each in self.scenarios if each.name == group), self.specs)
        return specs.get(algorithm) or specs.get(algorithm.partition("@")[0])

    def study_of(self, group: str) -> str | None:
        return next((source.stored.study for source in self.recordings.get(group, ())), None)

    def paths(self) -> list[Path]:
        return list(dict.fromkeys(path for each in self.recorded for path in each.stored.paths))

    def inputs(self) -> Inputs:
        return Inputs(
            scenarios=self.scenarios,
            paths=self.paths(),
            in_memory=[s.name for s in self.recorded if isinstance(s.stored, InMemoryTrial)],
            specs=self.specs,
            calibrate=self.calibrate,
            every_placement=self.every_placement,
        )

    def manifest(self) -> dict[str, Any]:
        return manifest_of(self.inputs())


def make_plan(
    what: Iterable[RunInput],
    algorithms: Algorithms,
    *,
    calibrate: bool,
    every_placement: bool = False,
    estimates: Estimates = (),
    offset_s: object = 0.0,
    events_rate_hz: float | None = None,
) -> Plan:
    """Loads and checks the inputs of a run. The arguments are those of `run`."""
    scenarios: list[Scenario] = []
    real: list[Any] = []
    declared: dict[str, AlgorithmSpec] = {}
    repeats, warnings = {}, []
    what = list(what)
    if not (items := list(flattened(what or [built_in_scenarios()[STANDARD_SCENARIO]]))):
        raise InputError("The list of trials is empty. Give at least one.")
    for item in items:
        if _is_a_manifest(item):
            earlier, repeats[Path(item)], own_warnings = read_manifest(Path(item))
            scenarios += earlier.scenarios
            real += earlier.paths
            declared |= earlier.specs
            calibrate &= earlier.calibrate
            every_placement &= earlier.every_placement
            warnings += own_warnings
        elif named := scenarios_in(item):
            scenarios += named
        else:
            real.append(item)

    recorded = list(dict.fromkeys(recorded_sources(real)))
    groups = Counter([*(s.name for s in scenarios), *{source.group for source in recorded}])
    if twice := [name for name, count in groups.items() if count > 1]:
        raise InputError(
            f"Two inputs are both called '{twice[0]}'. Rename one, or run them separately."
        )
    # Algorithms that a scenario declares also run on the real trials given with it.
    for scenario in scenarios:
        declared = {**scenario.algorithms, **declared}
    names, objects = names_and_specs(algorithms, declared)
    stored = stored_specs(estimates, names, offset_s=offset_s, events_rate_hz=events_rate_hz)
    names, objects = [*stored, *names], objects | stored
    if not names and not (declared and all(s.algorithms for s in scenarios)):
        warnings += [f"{name}: left out. {why}" for name, why in broken_plug_ins().items()]
    plan = Plan(
        scenarios=[_with_algorithms(scenario, declared, names, objects) for scenario in scenarios],
        recorded=recorded,
        specs=choose_algorithms(declared | objects, names) if recorded else {},
        calibrate=calibrate,
        every_placement=every_placement,
        repeats=repeats,
    )
    return replace(plan, warnings=[*warnings, *_stored_estimate_warnings(plan)])


def _stored_estimate_warnings(plan: Plan) -> Iterator[str]:
    """Warns of trials with no stored estimate, and of stored estimates with no trial."""
    for name, spec in dict(plan.all_specs()).items():
        if spec.estimates:
            sources = [task.source for task in plan.tasks() if name in task.specs]
            stored: Any = spec.build(name)
            trials = dict.fromkeys(source.recording for source in sources)
            yield from (f"{name}: {text}" for text in stored.mismatches(trials))
            if any(isinstance(s, RecordedSource) and s.conditions.adds_errors for s in sources):
                yield f"{name}: is stored, so the errors added to the sensors do not affect it"


def _is_a_manifest(item: Any) -> bool:
    if not isinstance(item, str | Path) or Path(item).suffix not in (".json", ".jsonl"):
        return False
    from gaitbench.formats.devices.registry import reader_for

    is_an_export = Path(item).is_file() and reader_for(File(Path(item)))
    return Path(item).name != "trial.json" and not is_an_export


def _with_algorithms(
    scenario: Scenario,
    declared: Mapping[str, AlgorithmSpec],
    names: Sequence[str],
    objects: Mapping[str, AlgorithmSpec],
) -> Scenario:
    """The scenario with the algorithms that will run. Raises if any cell cannot be run."""
    known = {**declared, **scenario.algorithms, **objects} if names else scenario.algorithms
    chosen = choose_algorithms(known, names)
    runnable = {*known, *(each for name in chosen for each in (name, name.partition("@")[0]))}
    for name, _ in filter(None, map(parameter_of, scenario.cells[0].values)):
        if name not in runnable and not (names and name in BUILT_IN):
            fix = suggest(name, runnable)
            raise InputError(f"{scenario.name}: the grid varies '{name}', which is not run. {fix}")
    ready = replace(scenario, algorithms=chosen)
    ready.check_parameters()
    if scenario.recordings:
        _check_recordings(scenario)
    return ready


def _check_recordings(scenario: Scenario) -> None:
    """Raises if a cell asks for a sample rate or for sites that a recording does not have."""
    to_check = [
        conditions
        for conditions in {cell.conditions.of_person(0) for cell in scenario.checked_cells}
        if isinstance(conditions, RecordedConditions)
        and not (conditions.keeps_rate and conditions.keeps_sites)
    ]
    for source in scenario.recordings if to_check else ():
        cache = open_cache(CacheSettings.from_environment())
        trial = recorded_trial(source, cache, calibration=False)
        for conditions in sorted(to_check, key=lambda each: -each.sensors.rate_hz):
            conditions.check_fits(trial)
