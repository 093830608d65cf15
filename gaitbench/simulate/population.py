"""A Gaussian model of how a set of traits varies, together, between people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gaitbench.model import Floats

Traits = dict[str, Floats]

_SIZE = ".log_size"


@dataclass(frozen=True)
class Population:
    """For each trait, its mean in row 0 and its principal components in the rows below.

    A trait named as a shape is modelled as a unit vector and a log-normal size. Otherwise one
    person with a large waveform would leak into everybody, and averaging would flatten peaks.
    """

    tables: Mapping[str, Floats]

    @classmethod
    def fit(cls, people: Sequence[Traits], *, shapes: Sequence[str], components: int) -> Self:
        blocks = {name: np.array([np.ravel(p[name]) for p in people]) for name in people[0]}
        for name in shapes:
            sizes = np.linalg.norm(blocks[name], axis=1, keepdims=True)
            blocks[name], blocks[name + _SIZE] = blocks[name] / sizes, np.log(sizes)
        deviations = {name: block - block.mean(axis=0) for name, block in blocks.items()}
        spreads = {name: np.linalg.norm(block) + 1e-12 for name, block in deviations.items()}
        pooled = np.hstack([block / spreads[name] for name, block in deviations.items()])
        directions = np.linalg.svd(pooled, full_matrices=False).U[:, :components]
        directions *= np.sign(directions[0])  # an SVD leaves the signs to the processor

        tables = {}
        for name, block in deviations.items():
            loadings = directions.T @ block
            # Dropping the minor components must not make people more alike.
            loadings *= spreads[name] / (np.linalg.norm(loadings) + 1e-12)
            tables[name] = np.vstack(
                [blocks[name].mean(axis=0), loadings / np.sqrt(len(people) - 1)]
            )
        return cls(tables)

    def person(self, scores: Floats) -> Traits:
        """The traits at these standard scores, of which there must be one for each component."""
        traits = {
            name: table[0] + scores[: len(table) - 1] @ table[1:]
            for name, table in self.tables.items()
        }
        for name in [name.removesuffix(_SIZE) for name in traits if name.endswith(_SIZE)]:
            traits[name] *= np.exp(traits.pop(name + _SIZE)) / np.linalg.norm(traits[name])
        return traits

    def to_json(self) -> dict[str, Any]:
        return {name: significant(table) for name, table in self.tables.items()}

    @classmethod
    def from_json(cls, tables: Mapping[str, Any]) -> Self:
        return cls({name: np.array(table) for name, table in tables.items()})


def significant(values: Floats) -> Any:
    """Nested lists, to about four digits of the largest value."""
    return values.round(3 - int(np.floor(np.log10(np.abs(values).max() + 1e-9)))).tolist()
