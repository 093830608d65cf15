"""Named random streams.

Every random quantity has its own stream, seeded by its name. Fixing one trait, adding a sensor or
changing the device therefore leaves all other draws unchanged, and comparisons stay paired.
Changing the spelling of a name changes the signals.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar
from zlib import crc32

import numpy as np

from gaitbench.model import Floats

_Choice = TypeVar("_Choice")


def weighted_choice(shares: dict[_Choice, float], rng: np.random.Generator) -> _Choice:
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))]


def fast_normals(rng: np.random.Generator, rows: int, count: int) -> Floats:
    """Single-precision standard normals by the Box-Muller method, several times numpy's speed."""
    pairs = (count + 1) // 2
    bits = rng.bit_generator.random_raw(rows * pairs).view(np.uint32)
    bits >>= 8
    normals = bits.view(np.int32).astype(np.float32).reshape(rows, 2 * pairs)
    radius, angle = normals[:, :pairs] + 1, normals[:, pairs:] * (2 * np.pi * 2.0**-24)
    radius *= 2.0**-24
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    np.multiply(radius, np.cos(angle), out=normals[:, :pairs])
    np.multiply(radius, np.sin(angle, out=angle), out=normals[:, pairs:])
    return normals[:, :count]


@dataclass(frozen=True)
class RandomStreams:
    key: tuple[int, ...]

    def of(self, name: str) -> "RandomStreams":
        """An independent family of streams within this one."""
        return RandomStreams((*self.key, crc32(name.encode())))

    def rng(self, name: str) -> np.random.Generator:
        seed, *path = *self.key, crc32(name.encode())
        if not 0 <= seed < 2**32 or max(path) >= 2**32:
            return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=path))
        # numpy derives the same words from this seed and spawn key, but far more slowly.
        words = np.array([seed, 0, 0, 0, *path], dtype=np.uint32)
        return np.random.Generator(np.random.PCG64(words))

    # Cached, because a person's traits are drawn again for each walk and each cell.
    @lru_cache(maxsize=4096)  # noqa: B019
    def z_score(self, name: str) -> float:
        """A standard normal value, clipped to ±2.5 to avoid implausible people."""
        return min(max(self.rng(name).standard_normal(), -2.5), 2.5)

    def factor(self, name: str, log_sd: float) -> float:
        """A log-normal factor with median 1."""
        return float(np.exp(log_sd * self.z_score(name)))

    def between(self, name: str, low: float, high: float) -> float:
        return float(low + (high - low) * self._uniform(name))

    @lru_cache(maxsize=4096)  # noqa: B019
    def _uniform(self, name: str) -> float:
        return self.rng(name).random()
