"""Checks that an algorithm handles edge cases, such as an empty recording or another rate."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import methodcaller
from pathlib import Path
from typing import Any

import numpy as np

from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.registry import check_declarations
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status, attempt
from gaitbench.bench.choosing import choose_algorithms
from gaitbench.bench.external.adapter import (
    DETECTABLE_OUTPUTS,
    check_sites,
    has_steps_outside,
    outputs_in,
    sites_among,
    usual_sites,
)
from gaitbench.bench.scenario import Scenario, load_scenario
from gaitbench.model import Estimate, Recording, Stream
from gaitbench.model.estimate import TOTALS
from gaitbench.signals.checks import checked
from gaitbench.simulate import Route, Sensors, simulate_trial
from gaitbench.simulate.settings.route import Stay
from gaitbench.studies.comparison.study import estimate_differences

_WALK = Route(duration_s=45)
_REST = Route(script=(Stay(do="stand", duration_s=39),))
_SHIFT_S = 86_400.0037  # not a whole number of samples at any common rate
_OTHER_RATES_HZ = (50, 200)
_MAX_CHANGE_WITH_RATE = {"step_count": 0.1, "distance_m": 0.15}
_MAX_MOVED_SHARE = 0.1  # of steps, since rounding can break a tie between samples either way
_MAX_AT_REST = {"step_count": 2, "distance_m": 1.5}


@dataclass(frozen=True)
class Result:
    """One check's result. `fault` is empty if it passed; `weakness` is a declared excuse."""

    check: str
    fault: str = ""
    fix: str = ""
    weakness: str = ""

    @property
    def fails(self) -> bool:
        return bool(self.fault and not self.weakness)

    def __str__(self) -> str:
        if self.fails:
            return f"FAILED {self.check}: {self.fault}. {self.fix}"
        if self.fault:
            return f"known  {self.check}: {self.fault}. {self.weakness}"
        return f"ok     {self.check}"


def check_algorithm(
    algorithm: Any, *, scenario: str | Path | Scenario | None = None, sites: Sequence[str] = ()
) -> dict[str, str]:
    """Checks that an algorithm handles edge cases. It does not measure accuracy.

    The checks are named untouched, walking, outputs, empty, short, standing, rates, clock and
    repeatable. An algorithm may declare that it fails one, with an attribute such as
    `known_weaknesses = {"standing": "the reason"}`.

    Args:
        algorithm: A name, a function, a class or an object.
        scenario: A scenario (object, file or built-in name) that declares the algorithm's name.
        sites: The sensors that a function needs, such as `["waist"]`.

    Returns:
        The known weaknesses that occurred, as the reason for each check's name.

    Raises:
        AssertionError: If any other check fails. The message says how to fix each fault.

    Examples:
        >>> import gaitbench as gb
        >>> def no_steps(recording):
        ...     return []
        >>> gb.check_algorithm(no_steps, sites=["waist"])
        Traceback (most recent call last):
        AssertionError: FAILED walking: it found no step in 39 s of plain walking. ...
    """
    results = run_checks(algorithm, scenario=scenario, sites=sites)
    if failed := [str(result) for result in results if result.fails]:
        raise AssertionError("\n".join(failed))
    return {result.check: result.weakness for result in results if result.fault}


def run_checks(
    algorithm: Any, *, scenario: str | Path | Scenario | None = None, sites: Sequence[str] = ()
) -> list[Result]:
    """Runs the checks. It stops early if the algorithm writes to its input or fails on a walk."""
    probe = _Probe(*_build(algorithm, scenario, sites))
    weaknesses = getattr(probe.algorithm, "known_weaknesses", {})
    results = []
    for name, (check, fix) in _CHECKS.items():
        try:
            check(probe)
            results.append(Result(name))
        except _Fault as fault:
            results.append(Result(name, str(fault).rstrip("."), fix, weaknesses.get(name, "")))
            if name in ("untouched", "walking"):
                break
    return results


def _build(
    code: Any, scenario: str | Path | Scenario | None, sites: Sequence[str]
) -> tuple[Algorithm, str | None]:
    """The algorithm, and the site or place that its name or its scenario asks for."""
    if isinstance(code, Algorithm):
        check_declarations(type(code), type(code).__name__)
        return code, None
    worn = {"sites": check_sites(sites)} if sites else {}
    if isinstance(code, str):
        if isinstance(scenario, str | Path):
            scenario = load_scenario(scenario)
        name, spec = code, choose_algorithms(scenario.algorithms if scenario else {}, [code])[code]
    else:
        name = getattr(code, "__name__", type(code).__name__)
        spec = AlgorithmSpec(use=check_declarations(code, name))
    return spec.model_copy(update=worn).build(name), spec.site


class _Fault(Exception):
    pass


class _Probe:
    """An algorithm, and one healthy person wearing its sensors."""

    def __init__(self, algorithm: Algorithm, site: str | None) -> None:
        self.algorithm, self._site = algorithm, site
        self.walk = self.record(_WALK)

    def record(self, route: Route, rate_hz: float = 100) -> Recording:
        sites = sites_among([self._site]) or usual_sites(self.algorithm) or Sensors().sites
        sensors = Sensors(sites=sites, device="research", rate_hz=rate_hz)
        calibration = self.algorithm.calibration_use != "unused"
        return simulate_trial(route=route, sensors=sensors, calibration=calibration).recording

    def changed(self, change: Callable[[Stream], Stream]) -> Recording:
        return replace(self.walk, streams={s: change(v) for s, v in self.walk.streams.items()})

    def run(self, recording: Recording, occasion: str) -> Estimate:
        """Returns an empty estimate if the algorithm declines the recording, which is allowed."""
        result = attempt(self.algorithm, recording, site=self._site)
        if result.status is Status.FAILED:
            raise _Fault(f"{occasion} it failed: {result.reason}")
        return result.outcome.estimate if result.outcome else Estimate(warnings=(result.reason,))

    @cached_property
    def baseline(self) -> Estimate:
        return self.run(self.walk, "on a plain walk")


def _walking(probe: _Probe) -> None:
    found = probe.baseline
    if not outputs_in(found) and found.episodes is None:
        raise _Fault("; ".join(["it estimated nothing on a plain walk", *found.warnings]))
    if has_steps_outside(found, probe.walk):
        raise _Fault("its steps lie outside the recording")
    if found.step_count == 0:
        raise _Fault("it found no step in 39 s of plain walking")


def _outputs(probe: _Probe) -> None:
    outputs = outputs_in(probe.baseline)
    implied = {"distance"} if outputs & {"step_length", "stride_length"} else set()
    implied |= {"stride_length"} if "step_length" in outputs else set()
    if absent := (set(probe.algorithm.outputs) & DETECTABLE_OUTPUTS) - outputs - implied:
        raise _Fault(f"it declares {', '.join(sorted(absent))}, but returned none")


def _few_samples(counts: Sequence[int], probe: _Probe) -> None:
    for count in counts:
        recording = probe.changed(methodcaller("take", slice(1000, 1000 + count)))
        found = probe.run(recording, f"given {count} samples")
        if (found.step_count or 0) > count / 10:
            raise _Fault(f"it found {found.step_count:g} steps in {count} samples")


def _standing(probe: _Probe) -> None:
    found = probe.run(probe.record(_REST), "on a person standing")
    for name, limit in _MAX_AT_REST.items():
        if (value := getattr(found, name) or 0) > limit:
            raise _Fault(f"{name} is {value:.3g} for a person standing 45 s")


def _rates(probe: _Probe) -> None:
    for rate_hz in _OTHER_RATES_HZ:
        found = probe.run(probe.record(_WALK, rate_hz), f"at {rate_hz} Hz")
        for name, share in _MAX_CHANGE_WITH_RATE.items():
            baseline, value = getattr(probe.baseline, name), getattr(found, name)
            if baseline and value is not None and abs(value - baseline) > share * baseline:
                raise _Fault(f"{name} is {baseline:.3g} at 100 Hz, but {value:.3g} at {rate_hz} Hz")
        if has_steps_outside(found, probe.walk):
            raise _Fault(f"at {rate_hz} Hz its steps lie outside the recording")


def _clock(probe: _Probe) -> None:
    later = probe.changed(lambda stream: replace(stream, time_s=stream.time_s + _SHIFT_S))
    found = _shifted(probe.run(later, "with a clock that starts a day later"), -_SHIFT_S)
    matched, differences = estimate_differences(
        probe.baseline, found, tolerance_s=0.002, tolerance_m=0.01
    )
    moved = {d.time_s for d in differences if not np.isnan(d.time_s)}
    if len(moved) > _MAX_MOVED_SHARE * matched:
        raise _Fault(
            f"with a clock that starts a day later, {len(moved)} events did not move along"
        )
    for name in TOTALS:
        baseline, value = (getattr(estimate, name) or 0 for estimate in (probe.baseline, found))
        if not np.isclose(value, baseline, rtol=0.05, atol=0.5):
            raise _Fault(f"a later clock turns {name} from {baseline:.3g} to {value:.3g}")


def _shifted(found: Estimate, by_s: float) -> Estimate:
    steps, episodes = found.steps, found.episodes
    if steps is not None:
        times = ("heel_strike_s", "toe_off_s", "announced_s")
        steps = steps.replace(**{name: getattr(steps, name) + by_s for name in times})
    if episodes is not None:
        episodes = tuple(
            replace(e, start_s=e.start_s + by_s, end_s=e.end_s + by_s) for e in episodes
        )
    return replace(found, steps=steps, episodes=episodes)


def _repeatable(probe: _Probe) -> None:
    again = probe.run(probe.walk, "on a second run")
    _, differences = estimate_differences(probe.baseline, again, tolerance_s=0, tolerance_m=0)
    if differences:
        difference = differences[0]
        raise _Fault(
            f"the same walk gave another {difference.quantity} the second time "
            f"({difference.first}, then {difference.second})"
        )


def _untouched(probe: _Probe) -> None:
    given = copy.deepcopy(probe.walk)
    failed = attempt(probe.algorithm, given, copy=False).reason_if(Status.FAILED)
    if "read-only" in failed:
        raise _Fault(f"it writes into its input: {failed}")
    for site, stream in probe.walk.streams.items():
        before, after = checked(stream, site), checked(given.streams[site], site)
        for name in ("time_s", "acc_mps2", "gyr_radps"):
            if not np.array_equal(getattr(before, name), getattr(after, name)):
                raise _Fault(f"it changed {name} of the {site} stream")


_FEW_SAMPLES_FIX = "Check the length first; return no steps, or raise NotApplicable."
_CHECKS: Mapping[str, tuple[Callable[[_Probe], None], str]] = {
    "untouched": (_untouched, "Work on a copy: write 'x = x - mean', not 'x -= mean'."),
    "walking": (_walking, "Check its sites, and that it takes SI units and reports time_s values."),
    "outputs": (_outputs, "Return it, or remove it from outputs."),
    "empty": (partial(_few_samples, [0]), _FEW_SAMPLES_FIX),
    "short": (partial(_few_samples, [1, 2, 30, 150]), _FEW_SAMPLES_FIX),
    "standing": (_standing, "Give every adaptive threshold a floor above the sensor's noise."),
    "rates": (_rates, "Derive windows and filters from time_s, or resample to the rate it needs."),
    "clock": (_clock, "Take times from time_s, not from sample numbers, in 64-bit floats."),
    "repeatable": (_repeatable, "Seed random numbers in each call, and keep no state between."),
}
