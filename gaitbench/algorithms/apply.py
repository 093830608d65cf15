"""Runs an algorithm on the sensors that it needs, and joins the results from two legs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import (
    Estimate,
    NotApplicable,
    Recording,
    Steps,
    place_of,
    sees_one_leg,
    side_of,
    sides_seen,
    sites_at,
)
from gaitbench.signals.checks import checked

SIGNAL_NOTE = "; note "  # precedes each sensor warning in the reason for a skip


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """An estimate and the sites that it came from.

    `fitted_offset_s` is what was added to a stored estimate's times to align them with the truth.
    """

    estimate: Estimate
    sites: tuple[str, ...]
    marks_heel_strike: bool = True
    fitted_offset_s: float | None = None

    @property
    def sides(self) -> tuple[str, ...]:
        """The legs whose steps the estimate should contain."""
        return sides_seen(self.sites)

    @property
    def by_leg(self) -> bool:
        """Whether each sensor is on the leg whose steps it reports."""
        return all(map(sees_one_leg, self.sites))


def apply(algorithm: Algorithm, recording: Recording, *, site: str | None = None) -> Outcome:
    """Runs an algorithm on the first of its placements that fits, or at `site`.

    `site` may also be a place, such as 'shank'. Raises `NotApplicable` if nothing fits. The signals
    are checked first, and the warnings of the sensors used are added to the estimate's.
    """
    places = {placement.place for placement in algorithm.placements}
    allowed = (at for at in recording.streams if site in (None, at, place_of(at)))
    worn = [at for at in allowed if place_of(at) in places]
    recording = _checked(recording, worn)
    try:
        return _apply(algorithm, recording, site)
    except NotApplicable as reason:
        if notes := _warnings(recording, worn):
            raise NotApplicable(SIGNAL_NOTE.join((str(reason), *notes))) from reason
        raise


def sites_for(algorithm: Algorithm, recording: Recording, site: str | None) -> tuple[str, ...]:
    """The sites of a checked recording on which the algorithm is tried, even if it then fails.

    They may lack a channel that it needs. The result is empty if no sensor is at any of its places.
    """
    any_channels = [replace(placement, channels=()) for placement in algorithm.placements]
    return _first_fitting([*algorithm.placements, *any_channels], recording, site)[1]


def _checked(recording: Recording, sites: Sequence[str]) -> Recording:
    walk = recording.calibration
    streams = {at: checked(stream, at) for at, stream in recording.streams.items() if at in sites}
    walk = walk and replace(walk, recording=_checked(walk.recording, sites))
    return replace(recording, streams=streams, calibration=walk)


def _warnings(recording: Recording, sites: Sequence[str]) -> list[str]:
    return [f"{site}: {text}" for site in sites for text in recording.streams[site].warnings]


def _apply(algorithm: Algorithm, recording: Recording, site: str | None) -> Outcome:
    placement, sites = _first_fitting(algorithm.placements, recording, site)
    if placement is None:
        needs = " or ".join(map(_describe, algorithm.placements))
        raise NotApplicable(f"needs {needs}" + (f", and was asked for {site}" if site else ""))
    if placement.both_legs:
        estimate = _estimate(algorithm, recording, placement, sites)
    else:
        by_site = {at: _estimate(algorithm, recording, placement, (at,)) for at in sites}
        estimate = _join(by_site)
    estimate = replace(estimate, warnings=(*_warnings(recording, sites), *estimate.warnings))
    return Outcome(estimate=estimate, sites=sites, marks_heel_strike=algorithm.marks_heel_strike)


def _first_fitting(
    placements: Sequence[Placement], recording: Recording, wanted: str | None
) -> tuple[Placement | None, tuple[str, ...]]:
    for placement in placements:
        sites = tuple(
            site
            for site in sites_at(placement.place)
            if wanted in (None, site, place_of(site)) and _has_channels(recording, site, placement)
        )
        if len(sites) >= (2 if placement.both_legs else 1):
            return placement, sites
    return None, ()


def _has_channels(recording: Recording, site: str, placement: Placement) -> bool:
    return site in recording.streams and all(map(recording.streams[site].has, placement.channels))


def _describe(placement: Placement) -> str:
    where = f"left and right {placement.place}" if placement.both_legs else placement.place
    return f"{where} ({', '.join(placement.channels)})"


def _estimate(
    algorithm: Algorithm, recording: Recording, placement: Placement, sites: tuple[str, ...]
) -> Estimate:
    walk = recording.calibration if algorithm.calibration_use != "unused" else None
    if walk is not None and all(_has_channels(walk.recording, site, placement) for site in sites):
        walk = replace(walk, recording=_only_sites(walk.recording, sites))
    elif algorithm.calibration_use == "required":
        raise NotApplicable("needs a calibration walk of known distance")
    else:
        walk = None
    estimate = algorithm.estimate(replace(_only_sites(recording, sites), calibration=walk))
    if not isinstance(estimate, Estimate):
        raise TypeError(f"estimate() returned {type(estimate).__name__}, not an Estimate")
    if walk is None or not (warnings := _warnings(walk.recording, sites)):
        return estimate
    labelled = (f"calibration walk, {text}" for text in warnings)
    return replace(estimate, warnings=(*estimate.warnings, *labelled))


def _only_sites(recording: Recording, sites: tuple[str, ...]) -> Recording:
    return replace(recording, streams={site: recording.streams[site] for site in sites})


def _with_side(estimate: Estimate, side: str) -> Estimate:
    if estimate.steps is None or (estimate.steps.side != "").any():
        return estimate
    return replace(estimate, steps=estimate.steps.replace(side=side))


def _join(by_site: dict[str, Estimate]) -> Estimate:
    """Two legs' steps add up; two pockets saw the same steps, so their totals are averaged.

    Episodes and the freezing score come from the first sensor.
    """
    if one_leg_each := all(map(sees_one_leg, by_site)):
        by_site = {site: _with_side(found, side_of(site)) for site, found in by_site.items()}
    estimates = list(by_site.values())
    if len(estimates) == 1:
        return estimates[0]

    def known(name: str) -> list[float]:
        return [value for e in estimates if (value := getattr(e, name)) is not None]

    def mean(name: str) -> float | None:
        return fmean(known(name)) if known(name) else None

    tables = [estimate.steps for estimate in estimates if estimate.steps is not None]
    counts = known("step_count")
    return replace(
        estimates[0],
        steps=Steps.join(tables if one_leg_each else tables[:1]) if tables else None,
        step_count=sum(counts) if one_leg_each and counts else mean("step_count"),
        distance_m=mean("distance_m"),
        cadence_spm=mean("cadence_spm"),
        asymmetry_pct=mean("asymmetry_pct"),
        measures={
            name: fmean(e.measures[name] for e in estimates if name in e.measures)
            for estimate in estimates
            for name in estimate.measures
        },
        details={
            f"{site}.{name}": value
            for site, estimate in by_site.items()
            for name, value in estimate.details.items()
        },
        warnings=tuple(dict.fromkeys(text for e in estimates for text in e.warnings)),
    )
