"""Finds how far one condition can worsen before an algorithm stops meeting its criteria."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.as_scenarios import as_scenarios
from gaitbench.bench.choosing import AnyAlgorithm, one_entered
from gaitbench.bench.criteria import Criterion
from gaitbench.bench.external.adapter import usual_sites
from gaitbench.bench.grid import dotted, parameter_of
from gaitbench.bench.plan import What
from gaitbench.bench.runner import run
from gaitbench.bench.scenario import Scenario, with_paths
from gaitbench.bench.scenario_file import scenario_text
from gaitbench.formats.atomic import write_text
from gaitbench.model import InputError, suggest
from gaitbench.model.arguments import check_type
from gaitbench.studies.gate.findings import broken_limit
from gaitbench.studies.gate.measure import Measurement

_COARSE_STEPS = 6
_HALVINGS = 4
_MARK = "# Written by gaitbench limits."
_USUAL_CRITERIA = {
    "heel_strike": "f1 >= 0.9",
    "step_count": "step_count_abs_error_pct <= 10",
    "asymmetry": "asymmetry_abs_error_pp <= 5",
}


@dataclass(frozen=True)
class Axis:
    """A scenario key, with an easy value and the hardest to try. Setting it frees `frees`."""

    key: str
    easy: float
    hard: float
    frees: str = ""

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
        """In equal ratios where it can be, and to three digits, which suit a scenario file."""
        if self.easy * self.hard > 0:
            return float(f"{self.easy * (self.hard / self.easy) ** share:.3g}")
        return float(f"{self.easy + (self.hard - self.easy) * share:.3g}")


AXES = {
    "speed": Axis("walker.speed_mps", 1.3, 0.1, frees="walker.step_length_m"),
    "step-length": Axis("walker.step_length_m", 0.7, 0.05, frees="walker.speed_mps"),
    "rate": Axis("sensors.rate_hz", 100, 10),
    "noise": Axis("sensors.acc_noise_ug_rthz", 200, 200_000),
    "gyro-noise": Axis("sensors.gyr_noise_dps_rthz", 0.01, 30),
    "tilt": Axis("sensors.tilt_deg", 0, 90),
}


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The hardest value found to hold and the mildest to fail; None if there was none.

    `case` is the content of a scenario file for the value that fails, and `reason` says how.
    """

    key: str
    criteria: Sequence[str]
    holds_at: float | None
    fails_at: float | None
    reason: str = ""
    case: Mapping[str, Any] | None = None

    def save_case(self, path: str | Path) -> None:
        """Writes the mildest failing case, for `gaitbench run`, `plot` or `check`."""
        path = Path(path)
        if self.case is None:
            raise InputError(f"{path}: there is no failing case to write.")
        if path.is_file() and not is_case_file(path):
            raise InputError(f"{path}: exists, and is not from 'limits'. Choose another folder.")
        write_text(path, f"{_MARK}\n{scenario_text(self.case, path)}")


def is_case_file(path: Path) -> bool:
    return path.is_file() and path.read_bytes().startswith(_MARK.encode())


def find_limit(
    algorithm: AnyAlgorithm,
    vary: str,
    *,
    scenario: What | None = None,
    require: Sequence[str] = (),
    jobs: int | None = None,
) -> Limit:
    """Steps from easy to hard until a criterion fails in any cell, then narrows the last step.

    `vary` is speed, step-length, rate, noise, gyro-noise, tilt, or 'KEY=EASY:HARD' for any
    scenario key. Without `require` the algorithm's `limits` apply, or else a usual criterion.
    `scenario` may be real trials, or a list of both. The same people walk at every value; by
    default ten healthy ones, for 30 s.
    """
    check_type(vary, str, "vary", "a text such as 'speed'")
    axis = Axis.parse(vary)
    scenarios = as_scenarios([scenario] * (scenario is not None))
    declared = {name: spec for own in scenarios for name, spec in own.algorithms.items()}
    name, spec = one_entered(algorithm, declared)
    if spec.estimates:
        raise InputError(f"{name}: stored estimates cannot be tried on other signals.")
    spec = spec.anchored(name, Path())
    spec.resolved(name)
    criteria = _criteria(
        name, spec, [require] if isinstance(require, str) else require or spec.limits
    )
    table = {name: {**spec.table(), "limits": list(map(str, criteria))}}
    fitting = [own for own in scenarios if axis.fits(own)]
    if scenarios and not fitting:
        raise InputError(f"Cannot vary {axis.key} of recordings. Vary rate, noise or tilt instead.")
    starts = [_start(own) for own in fitting] or [_usual_entries(name, spec)]
    starts = [{**entries, "algorithms": table} for entries in starts]
    if vary == "rate":
        axis = replace(axis, easy=min([axis.easy, *map(_lowest_rate_hz, fitting)]))
    for entries in starts:  # an impossible end shows before the wait
        Scenario.from_dict(_case(entries, axis, axis.hard))

    @cache
    def failure(value: float) -> tuple[str, dict[str, Any]] | None:
        cases = (_case(entries, axis, value) for entries in starts)
        return next(((why, c) for c in cases if (why := _failure(c, name, criteria, jobs))), None)

    good, bad = _bracket(lambda share: bool(failure(axis.at(share))))
    holds_at = None if good is None else axis.at(good)
    limit = Limit(key=axis.key, criteria=list(map(str, criteria)), holds_at=holds_at, fails_at=None)
    if bad is None or not (failed := failure(value := axis.at(bad))):
        return limit
    reason, case = failed
    description = f"{name} fails at {axis.key} = {value:g}: {reason}"
    return replace(limit, fails_at=value, reason=reason, case={**case, "description": description})


def usual_axes(scenario: What | None) -> list[str]:
    """Of recordings, only the device can be varied."""
    scenarios = as_scenarios([scenario] * (scenario is not None))
    return [name for name, axis in AXES.items() if not scenarios or any(map(axis.fits, scenarios))]


def _start(scenario: Scenario) -> dict[str, Any]:
    """Its entries, valid from any folder, without what concerns its algorithms."""
    entries = with_paths(scenario.entries, lambda to: (scenario.folder / to.expanduser()).resolve())
    grid = {key: v for key, v in dotted(entries.get("grid", {})) if not parameter_of(key)}
    return {key: v for key, v in entries.items() if key != "gate"} | {"grid": grid}


def _lowest_rate_hz(scenario: Scenario) -> float:
    trials = (source.load(calibration=False) for source in scenario.recordings)
    return min((s.rate_hz for trial in trials for s in trial.streams.values()), default=np.inf)


def _bracket(fails: Callable[[float], bool]) -> tuple[float | None, float | None]:
    """Rungs come first, since an algorithm that fails midway may seem to recover further on."""
    good = None
    for bad in np.linspace(0, 1, _COARSE_STEPS + 1).tolist():
        if fails(bad):
            break
        good = bad
    else:
        return good, None
    if good is not None:
        for _ in range(_HALVINGS):
            middle = (good + bad) / 2
            good, bad = (good, middle) if fails(middle) else (middle, bad)
    return good, bad


def _criteria(name: str, spec: AlgorithmSpec, texts: Sequence[str]) -> list[Criterion]:
    outputs = spec.build(name).outputs or ("heel_strike",)
    usual = [text for output, text in _USUAL_CRITERIA.items() if output in outputs]
    if not texts and not usual:
        raise InputError(f"{name} has no usual criterion. Give one with --require.")
    return [Criterion.parse(text) for text in texts or usual[:1]]


def _usual_entries(name: str, spec: AlgorithmSpec) -> dict[str, Any]:
    entries: dict[str, Any] = {"repeats": 10, "route": {"duration_s": 30}}
    if sites := usual_sites(spec.build(name)):
        entries["sensors"] = {"sites": list(sites)}
    return entries


def _case(entries: Mapping[str, Any], axis: Axis, value: float) -> dict[str, Any]:
    case = dict(entries)
    grid = {k: v for k, v in dotted(case.pop("grid", {})) if k not in (axis.key, axis.frees)}
    table, _, key = axis.key.rpartition(".")
    if not table:
        case[key] = value
    elif isinstance(others := case.get(table, {}), dict):
        case[table] = {k: v for k, v in others.items() if f"{table}.{k}" != axis.frees} | {
            key: value
        }
    else:
        raise InputError(f"Cannot vary '{axis.key}'. Give a key such as sensors.jitter_ms.")
    return case | ({"grid": grid} if grid else {})


def _failure(
    entries: Mapping[str, Any], algorithm: str, criteria: Sequence[Criterion], jobs: int | None
) -> str:
    scenario = Scenario.from_dict(entries)
    now = Measurement.of(scenario, run(scenario, jobs=jobs, every_placement=False))
    for cell in now.trials:
        for criterion in criteria:
            for finding in broken_limit(now, (algorithm, criterion.metric, cell), criterion):
                return f"{cell}: {finding.message}" if cell else finding.message
    return ""
