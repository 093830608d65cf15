"""Measurements of real people's everyday movements, which simulated people use as templates.

scripts/fit_habits.py writes habits.json. It holds summary values for each person, and no signals.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.traits import Traits, as_traits, rounded

SHIPPED = Path(__file__).with_name("habits.json")
# The frequencies at which the trait `log_noise` gives the amplitude spectrum of six channels.
NOISE_AT_HZ = (0.12, 0.25, 0.5, 0.8, 1.2, 1.7, 2.4, 3.3, 4.5, 6.0, 8.5)

Performances = Mapping[str, Sequence[tuple[str, Traits]]]  # by movement: (person's key, traits)


@dataclass(frozen=True)
class Habits:
    """Chooses one simulated person's template for each everyday movement.

    People whose keys are in `unseen` are not used, unless nobody else performed the movement.
    """

    random: RandomStreams
    unseen: frozenset[str] = frozenset()

    def of(self, movement: str, occasion: int = 0) -> Traits:
        """The template's traits, the same in every walk. Each `occasion` has its own template."""
        everybody = _shipped()[movement]
        allowed = [traits for key, traits in everybody if key not in self.unseen]
        allowed = allowed or [traits for _, traits in everybody]
        return allowed[int(self.random.between(f"{movement} {occasion}", 0, len(allowed)))]


def to_json(performances: Performances, credit: str) -> str:
    """The text of habits.json, with a line for each performance."""
    rows = (
        {"movement": movement, "key": key} | rounded(traits, digits=2)
        for movement, measured in performances.items()
        for key, traits in measured
    )
    lines = ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows)
    return f'{{"credit": {json.dumps(credit)}, "performances": [\n{lines}\n]}}\n'


@cache
def _shipped() -> Performances:
    found: dict[str, list[tuple[str, Traits]]] = {}
    for line in json.loads(SHIPPED.read_bytes())["performances"]:
        movement, key = line.pop("movement"), line.pop("key")
        found.setdefault(movement, []).append((key, as_traits(line)))
    return found
