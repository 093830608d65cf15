"""The settings of one grid cell, from which its trials are made. Some may be drawn from ranges."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from gaitbench.bench.cache.folder import CacheSettings
from gaitbench.bench.cache.store import cached, key_of, open_cache
from gaitbench.bench.record import own_digest, versions
from gaitbench.model import Floats, InputError, Trial
from gaitbench.model.error_text import validated
from gaitbench.model.settings import Settings
from gaitbench.score.matching import DEFAULT_TOLERANCE_S
from gaitbench.simulate import Route, Sensors, Walker

_SIMULATED_ONLY = ("walker", "route", "repeats", "first_person")
_SIMULATED_SENSOR_KEYS = ("handling_s", "loose_pocket", "on_skin")
_IDEAL_SENSORS = {"device": "ideal", "anti_alias_hz": None}
TABLES = ("walker", "route", "sensors")
_INTEGER_KEYS = ("steps", "gaps", "bits", "waveform", "anti_alias_order")
_DIGITS = 4  # significant digits of a drawn value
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

    def value_at(self, quantile: float, *, integer: bool) -> Any:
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


class Conditions(Settings):
    """The keys that a grid can vary."""

    seed: int = Field(default=1, ge=0)
    repeats: int = Field(default=10, ge=1, le=1_000_000)
    first_person: int = Field(default=0, ge=0, le=1_000_000_000)
    tolerance_s: float = Field(default=DEFAULT_TOLERANCE_S, gt=0, le=10)
    walker: Walker = Walker()
    route: Route = Route()
    sensors: Sensors = Sensors()

    @property
    def people(self) -> range:
        return range(self.first_person, self.first_person + self.repeats)

    def drawn(self, person: int) -> dict[str, Any]:
        """The value drawn for this person from each range, by scenario key."""
        return {}

    def of_person(self, person: int) -> "Conditions":
        """The settings for one person (or recording), with each range replaced by a value."""
        return self

    def simulate(self, person: int, *, calibration: bool = True) -> Trial:
        from gaitbench.simulate import simulate_trial

        drawn = self.of_person(person)
        settings = (drawn.walker, drawn.route, drawn.sensors)
        return simulate_trial(*settings, seed=self.seed, person=person, calibration=calibration)


class RecordedConditions(Conditions):
    """Settings for real trials. `sensors` describes the errors to add to their signals."""

    sensors: Sensors = Sensors.model_validate(_IDEAL_SENSORS)
    keeps_rate: bool = True
    keeps_sites: bool = True

    @staticmethod
    def of(entries: Mapping[str, Any], checked: Conditions) -> "RecordedConditions":
        """Builds them from a cell's entries. Only sensor keys that are written take effect."""
        given = entries.get("sensors", {})
        invalid = [key for key in _SIMULATED_ONLY if key in entries]
        invalid += [f"sensors.{key}" for key in _SIMULATED_SENSOR_KEYS if key in given]
        if invalid:
            raise InputError(
                f"{invalid[0]} is for simulated walkers, and these are recordings. Remove it."
            )
        sensors = Sensors.model_validate(given if "device" in given else _IDEAL_SENSORS | given)
        if sensors.bits and not (sensors.acc_range_g or sensors.gyr_range_dps):
            raise InputError(
                "sensors.bits needs a measuring range. Add acc_range_g or gyr_range_dps."
            )
        return RecordedConditions(
            seed=checked.seed,
            tolerance_s=checked.tolerance_s,
            sensors=sensors,
            keeps_rate="rate_hz" not in sensors.model_fields_set,
            keeps_sites="sites" not in given,
        )

    @property
    def adds_errors(self) -> bool:
        ignored = {"sites", "device"}
        ideal = RecordedConditions().sensors.model_dump(exclude=ignored)
        return not self.keeps_rate or self.sensors.model_dump(exclude=ignored) != ideal

    def apply(self, trial: Trial) -> Trial:
        self.check_fits(trial)
        walk = trial.calibration and self._select_sites(trial.calibration)
        trial = replace(self._select_sites(trial), calibration=walk)
        if not self.adds_errors:
            return trial
        from gaitbench.simulate.devices.rerecord import rerecord

        return rerecord(trial, self.sensors, keeps_rate=self.keeps_rate, seed=self.seed)

    def check_fits(self, trial: Trial) -> None:
        from gaitbench.simulate.devices.rerecord import SAME_RATE_SHARE

        if not (streams := self._select_sites(trial).streams) and trial.streams:
            raise InputError(
                f"sensors.sites: {trial.name} has none of them, only {', '.join(trial.streams)}. "
                "Add one of those, or leave the trial out."
            )
        for site, stream in streams.items():
            highest_hz = stream.rate_hz * (1 + SAME_RATE_SHARE)
            if not self.keeps_rate and self.sensors.rate_hz > highest_hz:
                raise InputError(
                    f"sensors.rate_hz: {self.sensors.rate_hz:g} Hz is above the "
                    f"{stream.rate_hz:.4g} Hz at which the {site} of {trial.name} was recorded. "
                    "Choose a lower rate."
                )

    def _select_sites(self, trial: Trial) -> Trial:
        sites = [site for site in trial.streams if self.keeps_sites or site in self.sensors.sites]
        return replace(trial, streams={site: trial.streams[site] for site in sites})


class DrawnConditions(Conditions):
    """Settings of which some are ranges, such as `speed_mps = { min = 0.3, max = 1.3 }`.

    `written` holds the settings as given. The inherited fields hold each range's minimum or its
    first choice.
    """

    written: dict[str, Any]
    recorded: bool

    @staticmethod
    def of(entries: Mapping[str, Any], checked: Conditions, recorded: bool) -> "DrawnConditions":
        """Builds them, and checks that every end or choice of every range is a valid setting."""
        written = {key: entries[key] for key in Conditions.model_fields if key in entries}
        fields = {key: getattr(checked, key) for key in Conditions.model_fields}
        conditions = DrawnConditions(**fields, written=written, recorded=recorded)
        firsts = first_extremes(conditions.ranges)
        for key, range_ in conditions.ranges.items():
            for extreme in range_.extremes:
                conditions._with_values(firsts | {key: extreme})
            try:
                conditions._with_values(firsts | {key: None} if range_.share < 1 else firsts)
            except InputError as error:
                raise InputError(f"{key} is needed for everybody. Remove its share.") from error
        return conditions

    def __hash__(self) -> int:
        return hash(repr(self.written))

    @cached_property
    def ranges(self) -> dict[str, Range]:
        return ranges_in(self.written)

    def drawn(self, person: int) -> dict[str, Any]:
        """A person's values do not depend on the number of people."""
        block, row = divmod(person, _PEOPLE_PER_BLOCK)
        quantiles = _design(len(self.ranges), self.seed, block)[row].tolist()
        return {
            key: range_.value_at(quantile, integer=key.rpartition(".")[2] in _INTEGER_KEYS)
            for (key, range_), quantile in zip(self.ranges.items(), quantiles, strict=True)
        }

    def of_person(self, person: int) -> Conditions:
        try:
            return self._with_values(self.drawn(person))
        except InputError as error:
            raise InputError(f"With the values drawn for person {person}, {error}") from error

    def _with_values(self, drawn: Mapping[str, Any]) -> Conditions:
        entries = with_drawn(self.written, drawn)
        checked = validated(Conditions, entries)
        return RecordedConditions.of(entries, checked) if self.recorded else checked


def first_extremes(ranges: Mapping[str, Range]) -> dict[str, Any]:
    return {key: range_.extremes[0] for key, range_ in ranges.items()}


def ranges_in(entries: Mapping[str, Any]) -> dict[str, Range]:
    """The ranges, sorted by keys such as `walker.speed_mps` or `route.script.0.duration_s`."""
    found = {}
    for key, written in sorted(_range_tables({table: entries.get(table) for table in TABLES}, "")):
        if key in (*TABLES, "walker.population"):
            raise InputError(f"{key} cannot be drawn. List its values under [grid].")
        found[key] = validated(Range, written, within=key)
    return found


def _range_tables(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value.keys() & Range.model_fields.keys():
        yield key, value
    elif isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _range_tables(inner, f"{key}.{name}".lstrip("."))


@lru_cache(maxsize=16)
def _design(keys: int, seed: int, block: int) -> Floats:
    """Quantiles from a scrambled Halton sequence, with a row for each person.

    A Sobol sequence would correlate some pairs of keys when there are many.
    """

    def make() -> Floats:
        halton = scipy.stats.qmc.Halton(keys, rng=np.random.default_rng([seed, block]))
        return np.asarray(halton.random(_PEOPLE_PER_BLOCK))

    cache = open_cache(CacheSettings.from_environment())  # avoids the slow import of scipy.stats
    key = key_of("design", versions(), own_digest("bench/conditions.py"), keys, seed, block)
    return cached(cache, lambda: key, make)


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
