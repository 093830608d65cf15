"""The settings of one grid cell, from which its trials are made."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from pydantic import Field, ValidationError

from gaitbench.bench.ranges import Range, drawn_values, ranges_in, with_drawn
from gaitbench.model import InputError, Trial
from gaitbench.model.error_text import describe_error
from gaitbench.model.settings import Settings
from gaitbench.score.matching import DEFAULT_TOLERANCE_S
from gaitbench.simulate import Route, Sensors, Walker

_SIMULATED_ONLY = ("walker", "route", "repeats", "first_person")
_SIMULATED_SENSOR_KEYS = ("handling_s", "loose_pocket", "on_skin")
_IDEAL_SENSORS = {"device": "ideal", "anti_alias_hz": None}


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

        own = self.of_person(person)
        settings = (own.walker, own.route, own.sensors)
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
        return drawn_values(self.ranges, self.seed, person)

    def of_person(self, person: int) -> Conditions:
        try:
            return self._with_values(self.drawn(person))
        except InputError as error:
            raise InputError(f"With the values drawn for person {person}, {error}") from error

    def _with_values(self, drawn: Mapping[str, Any]) -> Conditions:
        entries = with_drawn(self.written, drawn)
        try:
            checked = Conditions.model_validate(entries)
        except ValidationError as error:
            raise InputError(describe_error(error, Conditions)) from error
        return RecordedConditions.of(entries, checked) if self.recorded else checked


def first_extremes(ranges: Mapping[str, Range]) -> dict[str, Any]:
    return {key: range_.extremes[0] for key, range_ in ranges.items()}
