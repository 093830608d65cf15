"""Reads device files, and puts those of one trial on one clock."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from gaitbench.formats.devices.reader import Part, Request, sensor_of
from gaitbench.formats.devices.registry import READERS
from gaitbench.formats.tables.files import version_of
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.size_limits import check_span
from gaitbench.formats.tables.tolerant_table import LoggedStream
from gaitbench.formats.tables.units import quantity_of
from gaitbench.model import InputError, Stream, Trial, span_of
from gaitbench.model.clock import LATEST_OWN_START_S
from gaitbench.model.damage import DamageError, damage_warning, read_intact_parts, with_warnings
from gaitbench.model.wall_clock import EPOCHS_S, Clock


def read_part(part: Part) -> list[Trial]:
    reader = READERS[part.format]
    if part.request.layout.describes_table and not reader.takes_layout:
        raise InputError(
            f"{part.request.file}: states its own channels and units. "
            "Leave out --columns, --time-unit, --acc-unit and --gyr-unit."
        )
    if not reader.has_several_trials:
        return reader.read(part.request)
    version = tuple(map(version_of, files_of(part)))
    return _read_cached(part.format, part.request, version)


def files_of(part: Part) -> list[Path]:
    """Returns the paths of a part's files and of their sidecars."""
    files = part.request.files
    sidecars = (s for file in files if not file.member for s in READERS[part.format].sidecars(file))
    return list(dict.fromkeys(file.path for file in (*files, *filter(None, sidecars))))


# The trials of one file are asked for one after another.
@lru_cache(maxsize=1)
def _read_cached(format: str, request: Request, _version: object) -> list[Trial]:
    return READERS[format].read(request)


def assemble(parts: Sequence[Part], name: str) -> Trial:
    """Reads the parts and joins them into one trial."""
    by_part, damage = read_intact_parts(parts, _read, name=lambda part: part.request.site)
    trials = [with_warnings(trial, damage) for trial in by_part.values()]
    zone = parts[0].request.layout.zone
    if READERS[parts[0].format].default_site is None:
        return in_zone(replace(trials[0], name=name), zone)
    trials = _in_one_zone(trials, zone)
    streams = {site: stream for trial in trials for site, stream in trial.streams.items()}
    source = ", ".join(dict.fromkeys(str(trial.source) for trial in trials))
    starts_s = [float(stream.time_s.min()) for stream in streams.values()]
    clock = max((trial.clock or Clock() for trial in trials), key=lambda clock: bool(clock.zone))
    if len(trials) > 1:
        streams = _on_one_clock(streams, parts)
    if min(starts_s) > LATEST_OWN_START_S:
        # An origin on a whole second keeps several devices' bins aligned with their wall clocks.
        origin_s = starts_s[0] if len(starts_s) == 1 else math.floor(min(starts_s))
        streams = {
            site: stream.with_channels({}, time_s=np.round(stream.time_s - origin_s, 6))
            for site, stream in streams.items()
        }
        source += f"; time 0 is {_clock_time(origin_s)} on the device's clock"
        clock = clock.starting_at(origin_s)
    subject = replace(trials[0].subject, id=name)
    trial = Trial(name=name, subject=subject, streams=streams, source=source)
    return in_zone(replace(trial, clock=clock if clock.origin_s else None), zone)


def in_zone(trial: Trial, zone: str | None) -> Trial:
    """Applies the time zone that the user states, in place of any that the files state."""
    if not (zone and (span_s := span_of(trial.streams.values()))):
        return trial
    if not (trial.clock and trial.clock.local(span_s[0])):
        return with_warnings(trial, ["unused zone: the recording's clock has no date"])
    given, longest = trial.clock, max(trial.streams.values(), key=len)
    clock, notes = given.in_zone(zone, longest.time_s), []
    if given.zone and given.utc_offset_s != clock.utc_offset_s:
        notes.append(f"zone: its times are stated in {given.zone}, and converted to {clock.zone}")
    if given.may_be_utc:
        notes.append(
            "zone: an earlier release wrote this trial, and its times are taken to be local; "
            "if the device stamped them in UTC, convert its file again"
        )
    return with_warnings(replace(trial, clock=clock), notes)


def _in_one_zone(trials: list[Trial], zone: str | None) -> list[Trial]:
    """Converts local stamps to UTC if another device of the trial stamps in UTC."""
    clocks = [trial.clock or Clock() for trial in trials]
    zone = zone or next((clock.zone for clock in clocks if clock.zone), None)
    if len({_is_in_utc(clock) for clock in clocks}) == 1:
        return trials
    if not zone:
        warning = "unknown zone: only some of the files are in UTC; give --zone for the others"
        return [with_warnings(trial, [warning]) for trial in trials]
    moved = []
    for trial, clock in zip(trials, clocks, strict=True):
        if not _is_in_utc(clock):
            [stream, *_] = trial.streams.values()
            clock = clock if clock.zone else clock.in_zone(zone, stream.time_s)
            offset_s = clock.utc_offset_s or 0.0
            streams = {
                site: s.with_channels({}, time_s=s.time_s - offset_s)
                for site, s in trial.streams.items()
            }
            trial = replace(trial, streams=streams, clock=clock.starting_at(offset_s))
        moved.append(trial)
    return moved


def _is_in_utc(clock: Clock) -> bool:
    return clock.origin_s == clock.utc_offset_s


def _without_damaged_files(part: Part) -> Trial:
    """Skips a sensor's file if it is damaged. Apps write a file even for a missing sensor."""
    try:
        return read_part(part)[part.index]
    except DamageError as error:
        files = part.request.files
        damaged = next((f for f in files if str(error).startswith((f"{f}:", f"{f},"))), None)
        others = tuple(file for file in files if file != damaged)
        if damaged is None or all(sensor_of(file) == "other" for file in others):
            raise
        warning = damage_warning(damaged.name, error)
    rest = replace(part, request=replace(part.request, files=others))
    return with_warnings(_without_damaged_files(rest), [warning])


def _read(part: Part) -> Trial:
    trial, file, layout = _without_damaged_files(part), part.request.file, part.request.layout
    clocks = (s.clock for s in trial.streams.values() if isinstance(s, LoggedStream))
    clock = trial.clock or next((clock for clock in clocks if clock != Clock()), None)

    def checked(site: str) -> Stream:
        stream = trial.streams[site]
        check_span(file, stream.time_s)
        if not any(np.isfinite(values).any() for values in stream.channels.values()):
            raise DamageError(f"{file}: its motion columns are empty. Record or export again.")
        if layout.rate_hz and not _is_sampled_at(stream, layout.rate_hz):
            raise InputError(f"{file}: --rate does not apply to {part.format}. Leave it out.")
        stream = stream.without_clock() if isinstance(stream, LoggedStream) else stream
        return _rotated(stream, layout)

    streams, damage = read_intact_parts(trial.streams, checked)
    warnings = [*damage, *_short_sensor_warnings(streams)]
    return with_warnings(replace(trial, streams=streams, clock=clock), warnings)


def _short_sensor_warnings(streams: dict[str, Stream]) -> list[str]:
    spans_s = {site: np.ptp(stream.time_s) for site, stream in streams.items()}
    return [
        f"short sensor: {site} covers only {span_s:.1f} s of {max(spans_s.values()):.1f} s"
        for site, span_s in spans_s.items()
        if span_s < max(spans_s.values()) / 2
    ]


def _is_sampled_at(stream: Stream, rate_hz: float) -> bool:
    """Whether the samples are spaced at this rate. A skipped line may leave a gap."""
    ticks = np.diff(stream.time_s) * rate_hz
    return bool(np.allclose(ticks, ticks.round()) and (not len(ticks) or ticks.round().min() == 1))


def convert_units(trial: Trial, layout: Layout) -> Trial:
    """Converts a trial folder's sensors from the units and axes that the user states."""
    if layout.columns or layout.rate_hz or layout.time_unit:
        raise InputError(
            f"{trial.name}: a trial folder's columns and clock are fixed, since its truth shares "
            "them. Leave out --columns, --rate and --time-unit, or convert a sensor's file alone."
        )
    streams = {}
    for site, stream in trial.streams.items():
        scaled = {
            name: values * factor
            for name, values in stream.channels.items()
            if (factor := layout.factor_to_si(quantity_of(name)))
        }
        streams[site] = _rotated(stream.with_channels(scaled), layout)
    calibration = trial.calibration and convert_units(trial.calibration, replace(layout, zone=None))
    return in_zone(replace(trial, streams=streams, calibration=calibration), layout.zone)


def _rotated(stream: Stream, layout: Layout) -> Stream:
    if (rotation := layout.rotation()) is None:
        return stream
    # A matrix product would spread the NaN of a missing axis over all three.
    order, signs = np.abs(rotation).argmax(axis=1), rotation.sum(axis=1)
    return stream.with_channels({name: v[:, order] * signs for name, v in stream.channels.items()})


def _on_one_clock(streams: dict[str, Stream], parts: Sequence[Part]) -> dict[str, Stream]:
    starts_s, ends_s = ([edge(s.time_s) for s in streams.values()] for edge in (np.min, np.max))
    if max(starts_s) > min(ends_s):
        raise InputError(
            f"{' and '.join(str(part.request.file) for part in parts)}: their times do not "
            "overlap, so they are not one walk. Give each on its own; or, if only some are in UTC, "
            "give --zone; or, if they were started together, replace their clocks with "
            "'gaitbench convert --rate'."
        )
    if max(starts_s) > LATEST_OWN_START_S:
        return streams
    warning = "no common clock: each file has its own time 0; assumed that they started together"
    return {site: stream.warn(warning) for site, stream in streams.items()}


def _clock_time(time_s: float) -> str:
    if not EPOCHS_S[0] < time_s < EPOCHS_S[1]:
        return f"{time_s:.6f} s"
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%d %H:%M:%S.%f")
