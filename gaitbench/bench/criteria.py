"""Absolute limits on metrics, such as "f1 >= 0.95", and a scenario's `[gate]` table."""

import operator
import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, Field

from gaitbench.model import InputError
from gaitbench.model.settings import Settings
from gaitbench.score.catalogue import METRICS, check_metric, usual_tolerance

_RELATIONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_PATTERN = re.compile(r"\s*(\w+)\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


@dataclass(frozen=True)
class Criterion:
    """A bound on a metric's mean over people. For a bias, it bounds the absolute value."""

    metric: str
    relation: str
    bound: float

    @staticmethod
    def parse(text: str) -> "Criterion":
        if not (parts := _PATTERN.fullmatch(text)):
            raise InputError(f"'{text}' is not a limit. Write it like 'f1 >= 0.95'.")
        criterion = Criterion(check_metric(parts[1]), parts[2], float(parts[3]))
        if METRICS[criterion.metric].better == "zero" and criterion.bound < 0:
            raise InputError(f"'{text}': a bias is judged by its size. Write '{parts[1]} <= …'.")
        return criterion

    def holds(self, mean: float) -> bool:
        """Whether the mean meets the bound. An undefined mean never does."""
        value = abs(mean) if METRICS[self.metric].better == "zero" else mean
        return bool(_RELATIONS[self.relation](value, self.bound))

    def __str__(self) -> str:
        return f"{self.metric} {self.relation} {self.bound:.12g}"


Limits = tuple[Annotated[str, AfterValidator(lambda text: str(Criterion.parse(text)))], ...]


class GateSettings(Settings):
    """`limits` apply to every algorithm with that metric. `tolerances` replace the defaults."""

    limits: Limits = ()
    tolerances: dict[
        Annotated[str, AfterValidator(check_metric)], Annotated[float, Field(ge=0)]
    ] = Field(default_factory=dict)

    def tolerance(self, metric: str) -> float:
        """The largest change in a mean that does not matter in practice."""
        return self.tolerances.get(metric, usual_tolerance(metric))
