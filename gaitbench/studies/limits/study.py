"""Finds how far one condition can worsen before an algorithm stops meeting its criteria."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.choosing import AnyAlgorithm, name_and_spec
from gaitbench.bench.criteria import Criterion
from gaitbench.bench.external.adapter import usual_sites
from gaitbench.bench.grid import dotted, parameter_of
from gaitbench.bench.planning import RunInput, as_scenarios
from gaitbench.bench.runner import run
from gaitbench.bench.scenario import Scenario, scenario_text, with_paths
from gaitbench.formats.atomic import write_text
from gaitbench.model import InputError, suggest
from gaitbench.model.arguments import check_type
from gaitbench.studies.gate.findings import broken_limit
from gaitbench.studies.gate.measure import Measurement

_COARSE_STEPS = 6
_BISECTIONS = 4
_FILE_HEADER = "# Written by gaitbench limits."
_DEFAULT_CRITERIA = {
    "heel_strike": "f1 >= 0.9",
    "step_count": "step_count_abs_error_pct <= 10",
    "asymmetry": "asymmetry_abs_error_pp <= 5",
}


@dataclass(frozen=True)
class Axis:
    """A scenario key, with an easy value and the hardest value to try.

    `conflicting_key` is a key that is removed from the scenario, because the two would conflict.
    """

    key: str
    easy: float
    hard: float
    conflicting_key: str = ""

    @staticmethod
    def parse(text: str) -> "Axis":
        if text in AXES:
            return AXES[text]
        key, equals, ends = text.partition("=")
        if not equals:
            raise InputError(f"Cannot vary '{text}'. {suggest(text, AXES)} Or give KEY=EASY:HARD.")
        try:
            easy, hard = map(float, ends.split(":"))
        except ValueError:
            easy = hard = np.nan
        if not np.isfinite([easy, hard]).all() or easy == hard:
            raise InputError(f"Cannot vary '{text}'. Give two ends, as in sensors.jitter_ms=0:50.")
        return Axis(key.strip(), easy, hard)

    def fits(self, scenario: Scenario) -> bool:
        return not (scenario.recordings and self.key.startswith(("walker.", "route.")))

    def at(self, share: float) -> float:
        """The value at a share of the way from easy to hard, rounded to three digits.

        The scale is logarithmic if both ends have the same sign.
        """
        if self.easy * self.hard > 0:
            return float(f"{self.easy * (self.hard / self.easy) ** share:.3g}")
        return float(f"{self.easy + (self.hard - self.easy) * share:.3g}")


AXES = {
    "speed": Axis("walker.speed_mps", 1.3, 0.1, conflicting_key="walker.step_length_m"),
    "step-length": Axis("walker.step_length_m", 0.7, 0.05, conflicting_key="walker.speed_mps"),
    "rate": Axis("sensors.rate_hz", 100, 10),
    "noise": Axis("sensors.acc_noise_ug_rthz", 200, 200_000),
    "gyro-noise": Axis("sensors.gyr_noise_dps_rthz", 0.01, 30),
    "tilt": Axis("sensors.tilt_deg", 0, 90),
}


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The value of a setting at which an algorithm starts to fail.

    Attributes:
        key: The scenario key that was varied.
        criteria: The requirements, such as "f1 >= 0.9".
        holds_at: The hardest value found to meet them, or None if even the easiest fails.
        fails_at: The easiest value found to fail, or None if none does.
        reason: How it fails at `fails_at`.
        case: The content of a scenario file for `fails_at`.
    """

    key: str
    criteria: Sequence[str]
    holds_at: float | None
    fails_at: float | None
    reason: str = ""
    case: Mapping[str, Any] | None = None

    def save_case(self, path: str | Path) -> None:
        """Writes the failing case as a scenario, for `gaitbench run`, `plot` or `check`.

        Args:
            path: The TOML file to write. Only a file that this method wrote is overwritten.

        Raises:
            InputError: If there is no failing case, or another file is at `path`.
        """
        path = Path(path)
        if self.case is None:
            raise InputError(f"{path}: there is no failing case to write.")
        if path.is_file() and not is_case_file(path):
            raise InputError(f"{path}: exists, and is not from 'limits'. Choose another folder.")
        write_text(path, f"{_FILE_HEADER}\n{scenario_text(self.case, path)}")


def is_case_file(path: Path) -> bool:
    return path.is_file() and path.read_bytes().startswith(_FILE_HEADER.encode())


def find_limit(
    algorithm: AnyAlgorithm,
    vary: str,
    *,
    scenario: RunInput | None = None,
    require: Sequence[str] = (),
    jobs: int | None = None,
) -> Limit:
    """Finds how far one condition can worsen before an algorithm fails its criteria.

    It steps from easy to hard until a criterion fails in any grid cell, and then bisects the last
    step. The same people walk at every value.

    Args:
        algorithm: A name, a function, a class or an object.
        vary: "speed", "step-length", "rate", "noise", "gyro-noise", "tilt", or "KEY=EASY:HARD"
            for any scenario key.
        scenario: A scenario, real trials, or a list of both. The default is ten healthy people
            who walk for 30 s.
        require: Criteria such as "f1 >= 0.95". The default is the algorithm's `limits`, or else
            a standard criterion for its outputs.
        jobs: The number of processes. By default, a long run uses every core.

    Returns:
        A `Limit`, with the values that it `holds_at` and `fails_at`, and the failing `case`.

    Raises:
        InputError: If an input is invalid, or the condition cannot be varied in real trials.

    Examples:
        >>> import gaitbench as gb
        >>> scenario = {"repeats": 1, "route": {"duration_s": 15}, "sensors": {"sites": ["waist"]}}
        >>> limit = gb.find_limit("pedometer", "speed", scenario=scenario, jobs=1)
        >>> limit.key, limit.fails_at < limit.holds_at < 1.3
        ('walker.speed_mps', True)
    """
    check_type(vary, str, "vary", "a text such as 'speed'")
    axis = Axis.parse(vary)
    scenarios = as_scenarios([] if scenario is None else [scenario])
    declared = {name: spec for each in scenarios for name, spec in each.algorithms.items()}
    name, spec = name_and_spec(algorithm, declared)
    if spec.estimates:
        raise InputError(f"{name}: stored estimates cannot be tried on other signals.")
    spec = spec.with_absolute_folder(name, Path())
    spec.resolved(name)  # raises if the algorithm cannot be built
    required = [require] if isinstance(require, str) else require or spec.limits
    criteria = _criteria(name, spec, required)
    table = {name: {**spec.table(), "limits": list(map(str, criteria))}}
    applicable = [each for each in scenarios if axis.fits(each)]
    if scenarios and not applicable:
        raise InputError(f"Cannot vary {axis.key} of recordings. Vary rate, noise or tilt instead.")
    bases = [_base_entries(each) for each in applicable] or [_default_entries(name, spec)]
    bases = [{**entries, "algorithms": table} for entries in bases]
    if vary == "rate":
        axis = replace(axis, easy=min([axis.easy, *map(_lowest_rate_hz, applicable)]))
    for entries in bases:  # report an invalid end value before the slow search
        Scenario.from_dict(_case(entries, axis, axis.hard))

    @cache
    def failure(value: float) -> tuple[str, dict[str, Any]] | None:
        cases = (_case(entries, axis, value) for entries in bases)
        return next(((why, c) for c in cases if (why := _failure(c, name, criteria, jobs))), None)

    good, bad = _bracket(lambda share: bool(failure(axis.at(share))))
    holds_at = None if good is None else axis.at(good)
    limit = Limit(key=axis.key, criteria=list(map(str, criteria)), holds_at=holds_at, fails_at=None)
    if bad is None or not (failed := failure(value := axis.at(bad))):
        return limit
    reason, case = failed
    description = f"{name} fails at {axis.key} = {value:g}: {reason}"
    return replace(limit, fails_at=value, reason=reason, case={**case, "description": description})


def usual_axes(scenario: RunInput | None) -> list[str]:
    """The axes that apply. For real recordings, only the sensor's settings can be varied."""
    scenarios = as_scenarios([] if scenario is None else [scenario])
    return [name for name, axis in AXES.items() if not scenarios or any(map(axis.fits, scenarios))]


def _base_entries(scenario: Scenario) -> dict[str, Any]:
    """The scenario's entries with absolute paths, and without its gate or parameter grid."""
    entries = with_paths(scenario.entries, lambda to: (scenario.folder / to.expanduser()).resolve())
    grid = {key: v for key, v in dotted(entries.get("grid", {})) if not parameter_of(key)}
    return {key: v for key, v in entries.items() if key != "gate"} | {"grid": grid}


def _lowest_rate_hz(scenario: Scenario) -> float:
    trials = (source.load(calibration=False) for source in scenario.recordings)
    return min((s.rate_hz for trial in trials for s in trial.streams.values()), default=np.inf)


def _bracket(fails: Callable[[float], bool]) -> tuple[float | None, float | None]:
    """Returns the last share that passes and the first that fails.

    It takes coarse steps before it bisects, because an algorithm that fails midway may seem to
    recover at harder values.
    """
    good = None
    for bad in np.linspace(0, 1, _COARSE_STEPS + 1).tolist():
        if fails(bad):
            break
        good = bad
    else:
        return good, None
    if good is not None:
        for _ in range(_BISECTIONS):
            middle = (good + bad) / 2
            good, bad = (good, middle) if fails(middle) else (middle, bad)
    return good, bad


def _criteria(name: str, spec: AlgorithmSpec, texts: Sequence[str]) -> list[Criterion]:
    outputs = spec.build(name).outputs or ("heel_strike",)
    usual = [text for output, text in _DEFAULT_CRITERIA.items() if output in outputs]
    if not texts and not usual:
        raise InputError(f"{name} has no default criterion. Give one with --require.")
    return [Criterion.parse(text) for text in texts or usual[:1]]


def _default_entries(name: str, spec: AlgorithmSpec) -> dict[str, Any]:
    entries: dict[str, Any] = {"repeats": 10, "route": {"duration_s": 30}}
    if sites := usual_sites(spec.build(name)):
        entries["sensors"] = {"sites": list(sites)}
    return entries


def _case(entries: Mapping[str, Any], axis: Axis, value: float) -> dict[str, Any]:
    case = dict(entries)
    grid = {
        k: v for k, v in dotted(case.pop("grid", {})) if k not in (axis.key, axis.conflicting_key)
    }
    table, _, key = axis.key.rpartition(".")
    if not table:
        case[key] = value
    elif isinstance(others := case.get(table, {}), dict):
        kept = {k: v for k, v in others.items() if f"{table}.{k}" != axis.conflicting_key}
        case[table] = kept | {key: value}
    else:
        raise InputError(f"Cannot vary '{axis.key}'. Give a key such as sensors.jitter_ms.")
    return case | ({"grid": grid} if grid else {})


def _failure(
    entries: Mapping[str, Any], algorithm: str, criteria: Sequence[Criterion], jobs: int | None
) -> str:
    scenario = Scenario.from_dict(entries)
    measurement = Measurement(scenario, run(scenario, jobs=jobs, every_placement=False))
    for cell in measurement.trials:
        for criterion in criteria:
            findings = broken_limit(measurement, (algorithm, criterion.metric, cell), criterion)
            if finding := next(iter(findings), None):
                return f"{cell}: {finding.message}" if cell else finding.message
    return ""
