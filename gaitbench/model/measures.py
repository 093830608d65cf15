"""The measures that summarise a trial's gait, such as its mean speed."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from gaitbench.model.arguments import as_number, check_type, check_word
from gaitbench.model.errors import InputError


class Measure(NamedTuple):
    """The range `possible` is wide, as it should catch a wrong unit but not an unusual walk."""

    title: str
    unit: str
    decimals: int
    possible: tuple[float, float]


MEASURES = {
    "step_count": Measure("Step count", "steps", 1, (0, math.inf)),
    "cadence_spm": Measure("Cadence", "steps/min", 1, (5, 400)),
    "step_time_s": Measure("Step time", "s", 3, (0.1, 10)),
    "stride_time_s": Measure("Stride time", "s", 3, (0.2, 20)),
    "stance_time_s": Measure("Stance time", "s", 3, (0.1, 10)),
    "swing_time_s": Measure("Swing time", "s", 3, (0.05, 10)),
    "stance_pct": Measure("Stance", "% of stride", 1, (10, 100)),
    "double_support_pct": Measure("Double support", "% of stride", 1, (1, 100)),
    "step_length_m": Measure("Step length", "m", 3, (0.005, 3)),
    "stride_length_m": Measure("Stride length", "m", 3, (0.01, 6)),
    "distance_m": Measure("Distance", "m", 1, (0, math.inf)),
    "speed_mps": Measure("Speed", "m/s", 3, (0.005, 12.5)),
    "stride_time_cv_pct": Measure("Stride-time CV", "%", 2, (0, 100)),
    "asymmetry_pct": Measure("Asymmetry", "%", 1, (-200, 1000)),
    "frozen_pct": Measure("Time frozen", "%", 1, (0, 100)),
}

# A system may compute these without its events, so its own stated value is the one compared.
STATED_FIRST = ("cadence_spm", "speed_mps")


def as_measures(values: Mapping[str, float], fields: tuple[str, ...]) -> dict[str, float]:
    """Validates measures. The names in `fields` are refused, as they have their own attributes."""
    check_type(values, Mapping, "measures", "a dictionary such as {'speed_mps': 1.2}")
    known = [name for name in MEASURES if name not in fields]
    checked = {
        check_word(name, known, "measures"): as_number(v, name) for name, v in values.items()
    }
    for name, value in checked.items():
        if not math.isfinite(value):
            raise InputError(f"{name} is {value}. Leave out what is not known.")
    return checked
