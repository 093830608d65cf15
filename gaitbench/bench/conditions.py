"""The settings of one grid cell, which decide its trials."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from pydantic import Field, ValidationError

from gaitbench.bench.ranges import Range, drawn_values, ranges_in, with_drawn
from gaitbench.model import InputError, Trial
from gaitbench.model.explain import explain
from gaitbench.model.settings import Settings
from gaitbench.score.matching import DEFAULT_TOLERANCE_S
from gaitbench.simulate import Route, Sensors, Walker

_SIMULATED_ONLY = ("walker", "route", "repeats", "first_person")
_NEEDS_A_BODY = ("handling_s", "loose_pocket", "on_skin")
_NOTHING_ADDED = {"device": "ideal", "anti_alias_hz": None}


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
        """The value of each range."""
        return {}

    def of_person(self, person: int) -> "Conditions":
        """With the values that are drawn for this person, or for the recording of this number."""
        return self

    def simulate(self, person: int, *, calibration: bool = True) -> Trial:
        from gaitbench.simulate import simulate_trial

        own = self.of_person(person)
        settings = (own.walker, own.route, own.sensors)
        return simulate_trial(*settings, seed=self.seed, person=person, calibration=calibration)


class RecordedConditions(Conditions):
    """For real trials: `sensors` says what is added to them, and nobody is simulated."""

    sensors: Sensors = Sensors.model_validate(_NOTHING_ADDED)
    keeps_rate: bool = True
    keeps_sites: bool = True

    @staticmethod
    def of(entries: Mapping[str, Any], checked: Conditions) -> "RecordedConditions":
        """From a cell's entries, in which only what is written counts."""
        given = entries.get("sensors", {})
        unfit = [key for key in _SIMULATED_ONLY if key in entries]
        for key in unfit + [f"sensors.{key}" for key in _NEEDS_A_BODY if key in given]:
            raise InputError(
                f"{key} is for simulated walkers, and these are recordings. Remove it."
            )
        sensors = Sensors.model_validate(given if "device" in given else _NOTHING_ADDED | given)
        if sensors.bits and not (sensors.acc_range_g or sensors.gyr_range_dps):
            raise InputError("sensors.bits divide a range. Add acc_range_g or gyr_range_dps.")
        return RecordedConditions(
            seed=checked.seed,
            tolerance_s=checked.tolerance_s,
            sensors=sensors,
            keeps_rate="rate_hz" not in sensors.model_fields_set,
            keeps_sites="sites" not in given,
        )

    @property
    def adds_errors(self) -> bool:
        plain = {"sites", "device"}
        nothing = RecordedConditions().sensors.model_dump(exclude=plain)
        return not self.keeps_rate or self.sensors.model_dump(exclude=plain) != nothing

    def apply(self, trial: Trial) -> Trial:
        self.check_fits(trial)
        walk = trial.calibration and self._worn(trial.calibration)
        trial = replace(self._worn(trial), calibration=walk)
        if not self.adds_errors:
            return trial
        from gaitbench.simulate.devices.rerecord import rerecord

        return rerecord(trial, self.sensors, keeps_rate=self.keeps_rate, seed=self.seed)

    def check_fits(self, trial: Trial) -> None:
        from gaitbench.simulate.devices.rerecord import SAME_RATE_SHARE

        if not (streams := self._worn(trial).streams) and trial.streams:
            raise InputError(
                f"sensors.sites: {trial.name} has none of them, only {', '.join(trial.streams)}. "
                "Add one of those, or leave the trial out."
            )
        for site, stream in streams.items():
            if not self.keeps_rate and self.sensors.rate_hz > stream.rate_hz * (
                1 + SAME_RATE_SHARE
            ):
                raise InputError(
                    f"sensors.rate_hz: {self.sensors.rate_hz:g} Hz is above the "
                    f"{stream.rate_hz:.4g} Hz at which the {site} of {trial.name} was recorded. "
                    "Choose a lower rate."
                )

    def _worn(self, trial: Trial) -> Trial:
        sites = [site for site in trial.streams if self.keeps_sites or site in self.sensors.sites]
        return replace(trial, streams={site: trial.streams[site] for site in sites})


class DrawnConditions(Conditions):
    """Some of the `written` settings are ranges. Its own fields hold each one's first extreme."""

    written: dict[str, Any]
    recorded: bool

    @staticmethod
    def of(entries: Mapping[str, Any], checked: Conditions, recorded: bool) -> "DrawnConditions":
        """Refuses a range that has an impossible end or choice."""
        written = {key: entries[key] for key in Conditions.model_fields if key in entries}
        fields = {key: getattr(checked, key) for key in Conditions.model_fields}
        made = DrawnConditions(**fields, written=written, recorded=recorded)
        firsts = first_extremes(made.ranges)
        for key, own in made.ranges.items():
            for extreme in own.extremes:
                made._with(firsts | {key: extreme})
            try:
                made._with(firsts | {key: None} if own.share < 1 else firsts)
            except InputError as error:
                raise InputError(f"{key} is needed for everybody. Remove its share.") from error
        return made

    def __hash__(self) -> int:
        return hash(repr(self.written))

    @cached_property
    def ranges(self) -> dict[str, Range]:
        return ranges_in(self.written)

    def drawn(self, person: int) -> dict[str, Any]:
        return drawn_values(self.ranges, self.seed, person)

    def of_person(self, person: int) -> Conditions:
        try:
            return self._with(self.drawn(person))
        except InputError as error:
            raise InputError(f"With the values drawn for person {person}, {error}") from error

    def _with(self, drawn: Mapping[str, Any]) -> Conditions:
        entries = with_drawn(self.written, drawn)
        try:
            checked = Conditions.model_validate(entries)
        except ValidationError as error:
            raise InputError(explain(error, Conditions)) from error
        return RecordedConditions.of(entries, checked) if self.recorded else checked


def first_extremes(ranges: Mapping[str, Range]) -> dict[str, Any]:
    return {key: own.extremes[0] for key, own in ranges.items()}
