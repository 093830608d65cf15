"""The algorithms entered in a run, each under its own name."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field, ValidationError

from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.registry import BUILT_IN, find_algorithm
from gaitbench.bench.explain import explain
from gaitbench.model import InputError, suggest
from gaitbench.simulate.settings.base import Settings


class Entrant(Settings):
    """An `[algorithms.NAME]` table. Without `use`, NAME itself is the algorithm."""

    use: str | None = None
    params: dict[str, Any] = Field(default_factory=dict)
    site: str | None = None

    def build(self, name: str) -> Algorithm:
        algorithm = find_algorithm(self.use or name)
        try:
            return algorithm.model_validate(self.params)
        except ValidationError as error:
            within = f"algorithms.{name}.params"
            raise InputError(explain(error, algorithm, within=within)) from error

    def resolved(self, name: str) -> "Entrant":
        """With every parameter spelled out, so that it means the same if a default changes."""
        params = self.build(name).model_dump(mode="json")
        return self.model_copy(update={"use": self.use or name, "params": params})


def choose_entrants(declared: Mapping[str, Entrant], names: Sequence[str]) -> dict[str, Entrant]:
    """Those named, or else those declared, or else every built-in."""
    for name in names:
        if name not in declared and name not in BUILT_IN and ":" not in name:
            raise InputError(
                f"There is no algorithm '{name}'. {suggest(name, {*declared, *BUILT_IN})}"
            )
    chosen = names or declared or BUILT_IN
    return {name: declared.get(name, Entrant()).resolved(name) for name in chosen}
