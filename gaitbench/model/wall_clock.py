"""How a trial's seconds relate to the date and the time of day."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Self

import numpy as np

from gaitbench.model.arrays import Floats
from gaitbench.model.errors import InputError

EPOCHS_S = (6e8, 5e9)  # the years 1989 to 2128
DAY_S = 86_400
UTC_DAYS = "unknown zone: days end at midnight UTC; give --zone for local days"
_START_OF_1970 = datetime(1970, 1, 1)
_OFFSET = re.compile(
    r"(?:utc|gmt)? *([-+]) *(0?\d|1[0-4])(?::?([0-5]\d)(?::00)?|([.,](?:0+|50*|75)))?|utc|gmt|z"
)
_QUARTER_HOUR_S = 900  # every zone changes its offset at such a time
_LONGEST_PAUSE_S = 60.0


@dataclass(frozen=True, kw_only=True)
class Clock:
    """Converts between a trial's seconds and local time.

    Attributes:
        origin_s: The local time at the trial's time 0. With a date, it is in seconds since 1970.
        utc_offset_s: Local time minus UTC, or None if unknown. It is 0 for UTC without a zone.
        zone: A name such as 'Australia/Sydney', or an offset such as '+10:00'.
        changes: Clock changes, as for daylight saving. Each is a time in the trial, and the
            seconds by which local time is then ahead of what `origin_s` gives.
        may_be_utc: True for a trial from an earlier release, which did not record whether its
            times were local or UTC.
    """

    origin_s: float = 0.0
    utc_offset_s: float | None = None
    zone: str | None = None
    changes: tuple[tuple[float, float], ...] = ()
    may_be_utc: bool = False

    @property
    def is_utc_for_want_of_a_zone(self) -> bool:
        return self.utc_offset_s == 0 and not self.zone

    def local_s(self, time_s: float) -> float:
        ahead_s = [ahead_s for from_s, ahead_s in self.changes if from_s <= time_s]
        return self.origin_s + time_s + sum(ahead_s[-1:])

    def local(self, time_s: float = 0.0) -> datetime | None:
        """The local date and time, if the clock has a date."""
        is_dated = EPOCHS_S[0] < (local_s := self.local_s(time_s)) < EPOCHS_S[1]
        return _START_OF_1970 + timedelta(seconds=local_s) if is_dated else None

    def trial_s(self, local_s: Floats) -> Floats:
        """Converts local times to trial times. If an hour occurs twice, the first is used."""
        time_s = unchanged_s = local_s - self.origin_s
        before_s = 0.0
        for from_s, ahead_s in self.changes:
            is_after = unchanged_s >= from_s + max(before_s, ahead_s)
            time_s, before_s = np.where(is_after, unchanged_s - ahead_s, time_s), ahead_s
        return time_s

    def starting_at(self, time_s: float) -> Self:
        """The same clock for a trial whose time 0 is moved to `time_s`."""
        changes = tuple((from_s - time_s, ahead_s) for from_s, ahead_s in self.changes)
        return replace(self, origin_s=self.origin_s + time_s, changes=changes)

    def in_zone(self, name: str, time_s: Floats) -> Self:
        """The clock in a time zone, for samples at these times.

        A clock without a UTC offset is assumed to show that zone's time already.
        """
        zone, name = parse_zone(name)
        first_s, last_s = float(time_s.min()), float(time_s.max())
        if (start := self.local(first_s)) is None:
            return self
        if self.utc_offset_s is None:
            utc_s = start.replace(tzinfo=zone).timestamp() - first_s
        else:
            utc_s = self.origin_s - self.utc_offset_s
        ticks_s = _QUARTER_HOUR_S * np.arange(
            (utc_s + first_s) // _QUARTER_HOUR_S, (utc_s + last_s) // _QUARTER_HOUR_S + 1
        )
        offsets_s = np.array([_offset_s(zone, tick_s) for tick_s in ticks_s])
        changed = np.flatnonzero(np.diff(offsets_s)) + 1
        changes = tuple(
            (float(ticks_s[i] - utc_s), float(offsets_s[i] - offsets_s[0])) for i in changed
        )
        if self.utc_offset_s is None:
            # If the stamps jump or pause at the change, the device's clock has already followed it.
            is_running = all(_runs_through(time_s, from_s) for from_s, _ in changes)
            changes = self.changes or (changes if is_running else ())
        offset_s = float(offsets_s[0])
        return replace(
            self,
            origin_s=round(utc_s + offset_s, 6),
            utc_offset_s=offset_s,
            zone=name,
            may_be_utc=False,
            changes=changes,
        )

    def described(self, time_s: float = 0.0) -> str:
        """The local time and its zone, as text."""
        if (local := self.local(time_s)) is None:
            return f"{self.local_s(time_s):.3f} s on the device's clock"
        zone = self.zone or ("UTC" if self.utc_offset_s == 0 else "the device's clock")
        return f"{local.isoformat(' ', 'milliseconds')} ({zone})"


def parse_zone(text: str) -> tuple[tzinfo, str]:
    """A zone and its usual spelling, from a name such as 'Europe/Paris' or an offset from UTC."""
    import zoneinfo

    if found := _OFFSET.fullmatch(text.strip().lower().replace("−", "-")):
        hours = float((found[2] or "0") + (found[4] or "").replace(",", "."))
        minutes = 60 * hours + int(found[3] or 0)
        offset_s = 60 * (-minutes if found[1] == "-" else minutes)
        return timezone(timedelta(seconds=offset_s)), zone_name(offset_s)
    with suppress(KeyError, ValueError, OSError):
        return zoneinfo.ZoneInfo(text), text
    names = {name.lower(): name for name in zoneinfo.available_timezones()}
    if name := names.get(text.strip().lower().replace(" ", "_")):
        return zoneinfo.ZoneInfo(name), name
    raise InputError(
        f"'{text}' is not a time zone. Give a name such as Australia/Sydney, or an offset from UTC "
        "such as +10:00."
    )


def zone_name(offset_s: float) -> str:
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}" if offset_s else "UTC"


def _offset_s(zone: tzinfo, utc_s: float) -> float:
    local = datetime.fromtimestamp(utc_s, UTC).astimezone(zone)
    return (local.utcoffset() or timedelta()).total_seconds()


def _runs_through(time_s: Floats, at_s: float) -> bool:
    before, after = (
        (time_s >= from_s) & (time_s < from_s + _LONGEST_PAUSE_S)
        for from_s in (at_s - _LONGEST_PAUSE_S, at_s)
    )
    return bool(before.any() and after.any())
