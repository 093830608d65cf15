"""Named random streams.

Every random quantity has a stream of its own, keyed by name. So fixing one trait, adding a sensor
or changing the device leaves every other draw as it was, and comparisons stay paired.
"""

from dataclasses import dataclass
from zlib import crc32

import numpy as np


@dataclass(frozen=True)
class Chance:
    key: tuple[int, ...]

    def of(self, name: str) -> "Chance":
        return Chance((*self.key, crc32(name.encode())))

    def rng(self, name: str) -> np.random.Generator:
        seed, *path = self.of(name).key
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=path))

    def score(self, name: str) -> float:
        """A standard normal value, kept within 2.5 so that nobody is a freak."""
        return float(np.clip(self.rng(name).standard_normal(), -2.5, 2.5))

    def factor(self, name: str, log_sd: float) -> float:
        """A log-normal factor with median 1."""
        return float(np.exp(log_sd * self.score(name)))

    def between(self, name: str, low: float, high: float) -> float:
        return float(self.rng(name).uniform(low, high))
