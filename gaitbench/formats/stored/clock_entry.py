"""A trial's clock in trial.json. docs/reference/formats.md specifies it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from typing import Annotated, Any

from pydantic import BaseModel, Field, FiniteFloat, field_validator

from gaitbench.model import InputError, Stream
from gaitbench.model.wall_clock import DAY_S, EPOCHS_S, Clock, parse_zone, zone_name

# Releases before 0.3 kept the origin only in the text of `source`.
_IN_SOURCE = re.compile(r"time 0 is (.+?)(?: s)? on the device's clock")
_UtcOffset = Annotated[float, Field(ge=-DAY_S, le=DAY_S)]


class ClockEntry(BaseModel):
    origin: FiniteFloat | str = 0.0
    zone: str | None = None
    changes: tuple[tuple[FiniteFloat, _UtcOffset], ...] | None = None

    @field_validator("origin")
    @classmethod
    def _check_origin(cls, origin: float | str) -> float | str:
        try:
            _clock_at(origin)
        except ValueError as error:
            cause = f"clock.origin is '{origin}'. Write it as 2024-06-03T16:59:45+10:00."
            raise InputError(cause) from error
        return origin

    @field_validator("zone")
    @classmethod
    def _check_zone(cls, zone: str | None) -> str | None:
        return zone and parse_zone(zone)[1]


def clock_entry(clock: Clock) -> dict[str, Any]:
    origin: float | str = round(clock.origin_s, 6)
    if clock.utc_offset_s is not None or clock.local():
        zone = None if clock.utc_offset_s is None else timezone(timedelta(0, clock.utc_offset_s))
        origin = (datetime(1970, 1, 1, tzinfo=zone) + timedelta(0, clock.origin_s)).isoformat()
    return {"origin": origin, "zone": clock.zone, "changes": clock.changes}


def stored_clock(
    entry: ClockEntry | None, source: str | None, streams: Mapping[str, Stream]
) -> Clock | None:
    """Without an entry, uses the time in `source`, or UTC if the timestamps count from 1970."""
    times_s = [stream.time_s for stream in streams.values() if len(stream)]
    clock = Clock()
    if entry and "origin" in entry.model_fields_set:
        clock = _clock_at(entry.origin)
    elif stated := _IN_SOURCE.search(source or ""):
        with suppress(ValueError):
            clock = _clock_at(stated[1] if ":" in stated[1] else float(stated[1]))
            clock = replace(clock, may_be_utc=True)
    elif times_s and EPOCHS_S[0] < times_s[0][0] < EPOCHS_S[1]:
        clock = Clock(utc_offset_s=0.0)
    if entry and entry.zone and times_s:
        clock = clock.in_zone(entry.zone, max(times_s, key=len))
    if entry and entry.changes is not None:
        clock = replace(clock, zone=entry.zone or clock.zone, changes=entry.changes)
    return None if clock == Clock() else clock


def _clock_at(origin: float | str) -> Clock:
    if not isinstance(origin, str):
        return Clock(origin_s=origin, utc_offset_s=0.0 if origin > EPOCHS_S[0] else None)
    offset = (time := datetime.fromisoformat(origin)).utcoffset()
    offset_s = None if offset is None else offset.total_seconds()
    zone = zone_name(offset_s) if offset_s else None
    return Clock(origin_s=time.replace(tzinfo=UTC).timestamp(), utc_offset_s=offset_s, zone=zone)
