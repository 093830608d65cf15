"""Settings that are drawn for each person, such as `speed_mps = { min = 0.3, max = 1.3 }`."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, Self

import numpy as np
import scipy
from pydantic import Field, ValidationError, model_validator

from gaitbench.bench.cache.settings import CacheSettings
from gaitbench.bench.cache.store import key_of, open_cache
from gaitbench.bench.record.digests import own_digest
from gaitbench.bench.record.versions import versions
from gaitbench.model import Floats, InputError
from gaitbench.model.error_text import describe_error
from gaitbench.model.settings import Settings

TABLES = ("walker", "route", "sensors")
_INTEGER_KEYS = ("steps", "gaps", "bits", "waveform", "anti_alias_order")
_DIGITS = 4
_PEOPLE_PER_BLOCK = 256


class Range(Settings):
    """`min` to `max`, or `one_of`. Only a `share` of people get a value; the rest get none."""

    min: float | None = None
    max: float | None = None
    one_of: list[Any] | None = Field(default=None, min_length=1)
    share: float = Field(default=1, gt=0, le=1)

    @model_validator(mode="after")
    def _check_that_values_agree(self) -> Self:
        if {self.min is None, self.max is None} != {self.one_of is not None}:
            raise ValueError("a range has both min and max, or else one_of")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max; swap them")
        return self

    def index(self, quantile: float, *, integer: bool) -> Any:
        """The value at a quantile in [0, 1), or None for a person outside the `share`."""
        if (quantile := quantile / self.share) >= 1:
            return None
        if self.one_of is not None:
            return self.one_of[int(quantile * len(self.one_of))]
        assert self.min is not None
        assert self.max is not None
        if integer:
            return int(self.min + quantile * (self.max + 1 - self.min))
        rounded = float(f"{self.min + quantile * (self.max - self.min):.{_DIGITS}g}")
        return min(max(rounded, self.min), self.max)

    @property
    def extremes(self) -> list[Any]:
        return self.one_of or [self.min, self.max]


def ranges_in(entries: Mapping[str, Any]) -> dict[str, Range]:
    """The ranges, sorted by keys such as `walker.speed_mps` or `route.script.0.duration_s`."""
    found = {}
    for key, written in sorted(_range_tables({table: entries.get(table) for table in TABLES}, "")):
        if key in (*TABLES, "walker.population"):
            raise InputError(f"{key} cannot be drawn. List its values under [grid].")
        try:
            found[key] = Range.model_validate(written)
        except ValidationError as error:
            raise InputError(describe_error(error, Range, within=key)) from error
    return found


def _range_tables(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value.keys() & Range.model_fields.keys():
        yield key, value
    elif isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _range_tables(inner, f"{key}.{name}".lstrip("."))


def drawn_values(ranges: Mapping[str, Range], seed: int, person: int) -> dict[str, Any]:
    """One person's value for each range. It does not depend on the number of people."""
    block, row = divmod(person, _PEOPLE_PER_BLOCK)
    quantiles = _design(len(ranges), seed, block)[row].tolist()
    return {
        key: range_.index(quantile, integer=key.rpartition(".")[2] in _INTEGER_KEYS)
        for (key, range_), quantile in zip(ranges.items(), quantiles, strict=True)
    }


@lru_cache(maxsize=16)
def _design(keys: int, seed: int, block: int) -> Floats:
    """Quantiles from a scrambled Halton sequence, with a row for each person.

    A Sobol sequence would correlate some pairs of keys when there are many.
    """
    cache = open_cache(CacheSettings.from_environment())  # avoids the slow import of scipy.stats
    key = key_of("design", versions(), own_digest("bench/ranges.py"), keys, seed, block)
    if cache and (stored := cache.get(key)):
        return np.asarray(stored[0])
    halton = scipy.stats.qmc.Halton(keys, rng=np.random.default_rng([seed, block]))
    design = np.asarray(halton.random(_PEOPLE_PER_BLOCK))
    return cache.put(key, [design])[0] if cache else design


def with_drawn(value: Any, drawn: Mapping[str, Any], key: str = "") -> Any:
    """Replaces the ranges in a scenario's entries with the drawn values. None removes a key."""
    if key in drawn:
        return drawn[key]
    if not isinstance(value, dict | list) or (key and key.partition(".")[0] not in TABLES):
        return value
    if isinstance(value, list):
        return [with_drawn(inner, drawn, f"{key}.{index}") for index, inner in enumerate(value)]
    keys = {name: f"{key}.{name}".lstrip(".") for name in value}
    return {
        name: with_drawn(value[name], drawn, full_key)
        for name, full_key in keys.items()
        if drawn.get(full_key, "") is not None
    }
