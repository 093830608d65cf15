"""The unit of work."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.cache.settings import CacheSettings
from gaitbench.bench.sources import Source


@dataclass(frozen=True, kw_only=True)
class Task:
    """One trial and the algorithms to run on it. It is cheap to send to a worker."""

    source: Source
    specs: Mapping[str, AlgorithmSpec]
    cache: CacheSettings
    calibrate: bool = True
    every_placement: bool = False

    @cached_property
    def algorithms(self) -> dict[str, Algorithm]:
        return {name: spec.build(name) for name, spec in self.specs.items()}
