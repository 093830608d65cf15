"""Turns a command's inputs, which may be scenarios or real trials, into a plan or scenarios."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.algorithm_spec import AlgorithmSpec, broken_plug_ins
from gaitbench.bench.cache.folder import CacheSettings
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
from gaitbench.bench.plan import Plan, read_manifest
from gaitbench.bench.scenario import Scenario, as_scenario, built_in_scenarios
from gaitbench.bench.sources import (
    IN_MEMORY_GROUP,
    RecordedSource,
    flattened,
    name_of_part,
    recorded_sources,
)
from gaitbench.formats.public.data_folder import is_set_name, portable_path, resolve_path
from gaitbench.formats.tables.files import File
from gaitbench.model import InputError, Trial, suggest

STANDARD_SCENARIO = "standard"

_One = str | Path | Scenario | Mapping[str, Any] | Trial
RunInput = _One | Iterable[_One]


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
    repeats: dict[Path, Mapping[str, Any]] = {}
    warnings: list[str] = []
    what = list(what)
    if not (items := list(flattened(what or [built_in_scenarios()[STANDARD_SCENARIO]]))):
        raise InputError("The list of trials is empty. Give at least one.")
    for item in items:
        if _is_a_manifest(item):
            earlier, paths = read_manifest(Path(item))
            scenarios += earlier.scenarios
            real += paths
            repeats |= earlier.repeats
            declared |= earlier.specs
            calibrate &= earlier.calibrate
            every_placement &= earlier.every_placement
            warnings += earlier.warnings
        elif named := _scenarios_in(item):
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


def as_scenarios(items: Sequence[Any]) -> list[Scenario]:
    """The given scenarios, one more for each path of real trials, and one for all `Trial`s.

    The added scenarios take their algorithms and gate settings from the given ones.
    """
    items = list(flattened(items))
    scenarios = [scenario for item in items for scenario in _scenarios_in(item)]
    real = [item for item in items if not names_a_scenario(item)]
    groups = [[item] for item in real if not isinstance(item, Trial)]
    if trials := [item for item in real if isinstance(item, Trial)]:
        groups.append(trials)
    added = (_scenario_of_recordings(group, scenarios) for group in groups)
    return scenarios + [part for scenario in added for part in _split_by_study(scenario)]


def _scenario_of_recordings(group: list[Any], others: Sequence[Scenario]) -> Scenario:
    declared = {name: spec for each in reversed(others) for name, spec in each.algorithms.items()}
    gates = [scenario.gate for scenario in reversed(others)]
    entries = {
        "recordings": group,
        "algorithms": {name: spec.table() for name, spec in declared.items()},
        "gate": {
            "limits": [limit for gate in gates for limit in gate.limits],
            "tolerances": {k: v for gate in gates for k, v in gate.tolerances.items()},
        },
    }
    scenario = Scenario.from_dict(entries, name=IN_MEMORY_GROUP)
    scenario = replace(scenario, borrows_from=tuple(others))
    if isinstance(group[0], Trial):
        return scenario
    return replace(scenario, name=resolve_path(Path(group[0])).resolve().name, source=str(group[0]))


def names_a_scenario(item: Any) -> bool:
    if not isinstance(item, str | Path):
        return isinstance(item, Scenario | Mapping)
    path = Path(item)
    if is_set_name(path):
        return False
    if (".py:" in path.name or path.suffix == ".py") and not path.is_dir():
        raise InputError(f"{item} is code, not trials. Give it with -a, as in -a steps.py:detect.")
    return path.suffix.lower() == ".toml" or not (path.exists() or path.suffix or path.parts[1:])


def _scenarios_in(item: Any) -> list[Scenario]:
    """Loads a scenario and splits it by study. Returns none if `item` is real trials."""
    return _split_by_study(as_scenario(item)) if names_a_scenario(item) else []


def _split_by_study(scenario: Scenario) -> list[Scenario]:
    """Splits a scenario into one for each study, so that no mean is taken across studies."""
    parts = defaultdict(list)
    for source in scenario.recordings:
        parts[source.stored.study].append(source)
    if len(parts) < 2:
        return [scenario]
    return [_part_of(scenario, study, sources) for study, sources in parts.items()]


def _part_of(whole: Scenario, study: str | None, sources: list[RecordedSource]) -> Scenario:
    listed: list[Any] = []
    for source in sources:  # a trial with no files is listed as the `Trial` itself
        listed += [*map(portable_path, source.stored.paths)] or [source.stored.read()]
    name, entries = name_of_part(whole.name, study), {**whole.entries, "recordings": listed}
    return replace(whole, name=name, entries=entries, recordings=tuple(sources), part_of=whole.name)
