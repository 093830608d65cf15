"""Wraps any function, class or object that takes a recording as an `Algorithm`."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self, TypeVar, get_args

import numpy as np
from pydantic import PrivateAttr

from gaitbench.algorithms.apply import Outcome, apply, sites_for
from gaitbench.algorithms.base import Algorithm, Output, Placement
from gaitbench.formats.stored.estimate_json import estimate_from_json
from gaitbench.model import (
    SITES,
    Estimate,
    InputError,
    NotApplicable,
    OutOfResources,
    Place,
    Recording,
    Steps,
    check_site_or_place,
    place_of,
    span_of,
    suggest,
)
from gaitbench.model.events import NO_STEPS
from gaitbench.signals.checks import checked

_Algorithm = TypeVar("_Algorithm", bound=Algorithm)
_CLOCK_MARGIN_S = 1.0
_OUTPUT_OF_COLUMN = {
    "toe_off_s": "toe_off",
    "step_length_m": "step_length",
    "stride_length_m": "stride_length",
}
_OUTPUT_OF_FIELD = {
    "steps": "heel_strike",
    "step_count": "step_count",
    "distance_m": "distance",
    "cadence_spm": "cadence",
    "asymmetry_pct": "asymmetry",
}
DETECTABLE_OUTPUTS = {*_OUTPUT_OF_COLUMN.values(), *_OUTPUT_OF_FIELD.values()}


class ExternalFailure(Exception):
    """A failure with a complete message, so that no source location is added to it."""


class ExternalAlgorithm(Algorithm):
    """An `Algorithm` that calls third-party code.

    The code gets all its `sites` together, but a single place, such as 'shank', one leg at a time.
    With no `sites` it gets every sensor. With no `outputs` it is scored on whatever it returns.
    """

    placements = tuple(Placement(place, ()) for place in get_args(Place))
    outputs: ClassVar[tuple[Output, ...]] = ()
    asymmetry_kind = "step_time"
    sites: ClassVar[tuple[str, ...]] = ()
    _call: Callable[[Recording], Any] = PrivateAttr()

    def calling(self, call: Callable[[Recording], Any]) -> Self:
        self._call = call
        return self

    def sites_in(self, recording: Recording, site: str | None) -> tuple[str, ...]:
        """The sensors that it gets, or none if any that it needs is missing."""
        worn = self._wanted_sites(recording, site)
        if site and any(site not in (at, place_of(at)) and place_of(site) != at for at in worn):
            return ()
        if len(worn) == 1:
            return sites_for(self, recording, site if site in SITES else worn[0])
        return worn if recording.streams.keys() >= set(worn) else ()

    def _wanted_sites(self, recording: Recording, site: str | None) -> tuple[str, ...]:
        return self.sites or ((site,) if site else tuple(recording.streams))

    def apply(self, recording: Recording, *, site: str | None = None) -> Outcome:
        worn = self._wanted_sites(recording, site)
        if not self.sites_in(recording, site):
            asked = f", and was asked for {site}" if site and worn != (site,) else ""
            raise NotApplicable(f"needs {' and '.join(worn) or 'a sensor'}{asked}")
        if len(worn) == 1:
            return apply(self, recording, site=site if site in SITES else worn[0])

        given = self._select_sites(worn, recording)
        try:
            estimate = self.estimate(given)
        except InputError as error:
            if self.sites or isinstance(error, OutOfResources):
                raise
            place = place_of(next(iter(recording.streams)))
            raise ExternalFailure(
                f"{error} It was given every sensor. To choose one, add @{place} to its name, or "
                f'set sites = ["{place}"] in the scenario or as an attribute of the function.'
            ) from error
        notes = [f"{at}: {text}" for at in worn for text in given.streams[at].warnings]
        estimate = replace(estimate, warnings=(*notes, *estimate.warnings))
        return Outcome(estimate=estimate, sites=worn, marks_heel_strike=self.marks_heel_strike)

    def _select_sites(self, sites: tuple[str, ...], recording: Recording) -> Recording:
        """The recording with only these sites, checked, and a calibration walk if one is used."""
        walk = recording.calibration if self.calibration_use != "unused" else None
        if walk is not None and walk.recording.streams.keys() >= set(sites):
            streams = {site: checked(walk.recording.streams[site], site) for site in sites}
            walk = replace(walk, recording=replace(walk.recording, streams=streams))
        elif self.calibration_use == "required":
            raise NotApplicable("needs a calibration walk of known distance")
        else:
            walk = None
        streams = {site: checked(recording.streams[site], site) for site in sites}
        return replace(recording, streams=streams, calibration=walk)

    def estimate(self, recording: Recording) -> Estimate:
        returned = self._returned(recording)
        try:
            estimate = _as_estimate(returned)
        except (ValueError, TypeError, OverflowError) as error:
            raise ExternalFailure(f"bad estimate: {error}") from error
        if has_steps_outside(estimate, recording):
            warning = "steps lie outside the recording; give seconds on the clock of time_s"
            return replace(estimate, warnings=(*estimate.warnings, warning))
        return estimate

    def _returned(self, recording: Recording) -> Any:
        return self._call(recording)


def with_declarations(algorithm: type[_Algorithm], **declarations: Any) -> type[_Algorithm]:
    """A subclass with these class attributes. Any that are None are inherited instead."""
    given = {name: value for name, value in declarations.items() if value is not None}
    namespace = {
        "__module__": algorithm.__module__,
        "__annotations__": dict.fromkeys(given, ClassVar[Any]),
    }
    return type(algorithm.__name__, (algorithm,), namespace | given) if given else algorithm


def check_sites(sites: Sequence[str]) -> tuple[str, ...]:
    worn = (sites,) if isinstance(sites, str) else tuple(dict.fromkeys(sites))
    for site in worn:
        check_site_or_place(str(site))
        if site not in SITES and len(worn) > 1:
            raise InputError(f"'{site}' needs a side when it is one of several, as in {site}_left.")
    return worn


def usual_sites(algorithm: Algorithm) -> tuple[str, ...]:
    """The sites of its best placement, or none if it accepts any sensors."""
    if isinstance(algorithm, ExternalAlgorithm):
        return sites_among(algorithm.sites)
    return sites_among([algorithm.placements[0].place])


def sites_among(named: Collection[str | None], sites: Iterable[str] = SITES) -> tuple[str, ...]:
    """The `sites` that are named, either themselves or by their place."""
    return tuple(site for site in sites if site in named or place_of(site) in named)


def sites_read(algorithm: Algorithm, site: str | None, worn: Iterable[str]) -> set[str]:
    """The `worn` sensors that it may read. Which of them it gets can depend on their signals."""
    places: tuple[str, ...] = tuple(placement.place for placement in algorithm.placements)
    if isinstance(algorithm, ExternalAlgorithm) and algorithm.sites:
        places = algorithm.sites
    return {at for at in sites_among(places, worn) if site in (None, at, place_of(at))}


def outputs_in(estimate: Estimate) -> set[str]:
    """The outputs that an estimate holds."""
    outputs = {name for key, name in _OUTPUT_OF_FIELD.items() if getattr(estimate, key) is not None}
    if estimate.steps is not None:
        given = {key for key in _OUTPUT_OF_COLUMN if np.isfinite(estimate.steps.columns[key]).any()}
        outputs |= {_OUTPUT_OF_COLUMN[key] for key in given}
        outputs |= {"side"} if len(set(estimate.steps.side.tolist()) - {""}) > 1 else set()
    outputs |= {"speed"} if "speed_mps" in estimate.measures else set()
    labels = {episode.label for episode in estimate.episodes or ()}
    # An empty list of episodes is how a detector says that it found no freeze.
    found_none = estimate.episodes is not None and not labels
    if "fog" in labels or found_none or estimate.fog_score is not None:
        outputs.add("fog")
    if labels - {"fog", "turning", "scored"}:
        outputs.add("activity")
    return outputs


def has_steps_outside(estimate: Estimate, recording: Recording) -> bool:
    """Whether a step is well outside the recording, as when times are in samples or ms."""
    first_s, last_s = span_of(recording.streams.values()) or (np.inf, -np.inf)
    strikes_s = (estimate.steps or NO_STEPS).heel_strike_s
    early, late = strikes_s < first_s - _CLOCK_MARGIN_S, strikes_s > last_s + _CLOCK_MARGIN_S
    return bool((early | late).any())


def _as_estimate(returned: Any) -> Estimate:
    if isinstance(returned, Estimate):
        return returned
    if isinstance(returned, Mapping):
        return estimate_from_json(returned)
    if isinstance(returned, Steps):
        return Estimate(steps=returned)
    if np.ndim(returned) != 1:
        raise InputError(
            f"it returned {type(returned).__name__}. "
            "Return heel-strike times, Steps, an Estimate or a dictionary."
        )
    return Estimate(steps=Steps(returned))


def bind(target: Any, params: Mapping[str, Any], name: str) -> Callable[[Recording], Any]:
    """Returns a function of a recording. A class gets `params` when it is instantiated.

    `target` is a function, or a class or an object with an `estimate` or `__call__` method.
    """
    if not isinstance(target, type):
        function = getattr(target, "estimate", target)
        _check_arguments(function, params, name, takes_recording=True)
        return lambda recording: function(recording, **params)
    _check_arguments(target, params, name, takes_recording=False)
    if not any(vars(base).keys() & {"estimate", "__call__"} for base in target.__mro__):
        raise InputError(f"'{name}' has no estimate(self, recording) method. Add one.")

    def call(recording: Recording) -> Any:
        # A new object each time, so that no state passes from one leg or trial to the next.
        instance = target(**params)
        return getattr(instance, "estimate", instance)(recording)

    return call


def _check_arguments(
    target: Any, params: Mapping[str, Any], name: str, *, takes_recording: bool
) -> None:
    try:
        signature = inspect.signature(target)
    except ValueError:  # compiled code may have no signature
        return
    try:
        signature.bind(*[None] * takes_recording, **params)
    except TypeError as error:
        known = list(signature.parameters)[takes_recording:]
        if unknown := [key for key in params if key not in known]:
            fix = suggest(unknown[0], known)
            raise InputError(
                f"algorithms.{name}.params.{unknown[0]}: no such key. {fix}"
            ) from error
        raise InputError(
            f"'{name}' cannot be called ({error}). It must take a recording, and have a "
            "default or an entry in params for every other argument."
        ) from error
