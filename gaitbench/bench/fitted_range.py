"""Warns if a scenario asks for a gait outside the range that its population was fitted to."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from gaitbench.bench.conditions import Conditions, DrawnConditions
from gaitbench.bench.scenario import Scenario
from gaitbench.simulate.population import Population, population_of
from gaitbench.simulate.traits import impossible_speed_reason

_WALKER_KEYS = ("speed_mps", "cadence_spm", "step_length_m", "step_time_asymmetry_pct", "height_m")
_MARGIN = 1.1  # the measured people are only a sample, and their speeds are for an average height
_ADULT_HEIGHTS_M = (1.5, 1.9)  # the range assumed if a population has no heights


def outside_fitted_range(scenario: Scenario) -> dict[str, int]:
    """Maps each warning to the number of trials that it applies to."""
    values: dict[tuple[str, str, float, float], set[float]] = defaultdict(set)
    trials: Counter[tuple[str, str, float, float]] = Counter()
    broken: Counter[str] = Counter()
    for cell in () if scenario.recordings else scenario.checked_cells:
        walker, requested = cell.conditions.walker, set(_requested_values(cell.conditions))
        if not (requested or walker.population):
            continue
        population = population_of(walker)
        if walker.population and (why := _why_broken(population)):
            text = f"{scenario.name}: fit {walker.population} again, or scores may be wrong: {why}"
            broken[text] += cell.conditions.repeats
        for key, value in requested:
            low, high = _ranges(population).get(key.partition(".")[2], (0, np.inf))
            if not low / _MARGIN <= value <= high * _MARGIN:
                fitted = "your population" if walker.population else f"the {walker.preset} preset"
                values[key, fitted, low, high].add(value)
                trials[key, fitted, low, high] += cell.conditions.repeats
    return dict(broken) | {
        f"{scenario.name}: {key} = {', '.join(f'{v:g}' for v in sorted(outside))} is outside the "
        f"{low:.3g} to {high:.3g} that {fitted} was fitted to, so scores may not hold for real "
        "people": trials[key, fitted, low, high]
        for (key, fitted, low, high), outside in values.items()
    }


def _requested_values(conditions: Conditions) -> Iterator[tuple[str, float]]:
    """The gait values that are set. None if the preset is drawn, which mixes gaits on purpose."""
    ranges = conditions.ranges if isinstance(conditions, DrawnConditions) else {}
    if "walker.preset" in ranges:
        return
    for name in _WALKER_KEYS:
        key, value = f"walker.{name}", getattr(conditions.walker, name)
        values = ranges[key].extremes if key in ranges else [value]
        yield from ((key, each) for each in values if each is not None)
    for action in conditions.route.script or ():
        if action.do == "walk" and action.speed_mps:
            yield "script.speed_mps", action.speed_mps


def _why_broken(population: Population) -> str:
    """Detects files from a version of `fit` that read centimetres as metres. They still load."""
    gaits = (member.parts["gait"] for member in population.having("gait"))
    return next(filter(None, map(impossible_speed_reason, gaits)), "")


@lru_cache(maxsize=16)
def _ranges(population: Population) -> dict[str, tuple[float, float]]:
    """The lowest and highest measured value of each quantity that has any measurements."""
    found: dict[str, list[float]] = defaultdict(list)
    for member in population.members:
        gait, size = member.parts.get("gait", {}), member.parts.get("size", {})
        # The pace of a person who was only recorded while freezing is not a measured speed.
        if member.pace > 0 and not all(part.endswith("freeze") for part in member.parts):
            found["speed_mps"].append(member.pace)
        found["height_m"] += [float(size["height_m"])] if "height_m" in size else []
        if "log_walk_ratio" in gait:
            speed_mps, walk_ratio = np.exp([gait["log_speed_mps"], gait["log_walk_ratio"]])
            found["cadence_spm"].append(np.sqrt(60 * speed_mps / walk_ratio))
            found["step_length_m"].append(np.sqrt(60 * speed_mps * walk_ratio))
        if "step_time_skew" in gait:
            found["step_time_asymmetry_pct"] += [0, 100 * abs(float(gait["step_time_skew"]))]
    return {"height_m": _ADULT_HEIGHTS_M} | {key: (min(v), max(v)) for key, v in found.items() if v}
