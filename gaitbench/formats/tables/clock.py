"""Converts a table's time column (elapsed time, an epoch or a clock time) to seconds."""

import re
from dataclasses import replace

import numpy as np

from gaitbench.formats.tables import counters
from gaitbench.formats.tables.dates import clock_times, from_packed_digits, is_clock_time
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.table import Table
from gaitbench.formats.tables.tolerant_table import TolerantTable
from gaitbench.formats.tables.units import UNITS, factor_to_si
from gaitbench.formats.tables.zones import zone_in, zone_in_metadata
from gaitbench.model import Bools, Floats, InputError
from gaitbench.model.clock import LATEST_OWN_START_S
from gaitbench.model.damage import DamageError
from gaitbench.model.wall_clock import EPOCHS_S, Clock, zone_name

_FIRST_ROWS = 200
# This range is narrower than the factor of 1000 between units, so at most one unit fits it.
_LIKELY_RATES_HZ = (2.0, 1900.0)
_TICK_S = 1e-7
_TICKS_AT_1970 = (621_355_968e9, 116_444_736e9)  # of .NET, and of a Windows file time
_WHOLE_MINUTES = re.compile(r"(.*[ T])?\d\d?:\d\d( ?[AP]M)?", re.IGNORECASE)


def no_samples_error(file: object) -> DamageError:
    return DamageError(f"{file}: there is a header but no samples. Record again.")


def read_time_s(
    table: Table, column: str | None, layout: Layout, *, unit: str = ""
) -> tuple[Floats, list[str]]:
    """Returns each row's time in seconds, and warnings. Sets `table.clock` to match.

    `unit` is the unit that the file states, if any. A clock time becomes seconds since 1970, or
    since midnight if it has no date. In a `TolerantTable`, clock faults are repaired and bad lines
    get NaN.
    """
    if not len(table):
        raise no_samples_error(table.file)
    stated_hz = table.stated_rate_hz if isinstance(table, TolerantTable) else None
    if rate_hz := layout.rate_hz or (column is None and stated_hz):
        return _evenly_spaced_s(table, column, rate_hz, layout, unit)
    if column is None:
        raise InputError(
            f"{table.file}: no time column. Name it with 'gaitbench convert --columns time=NAME', "
            "or give the sample rate with --rate."
        )
    first_cells = [str(cell) for cell in table.cells(column).iloc[:51]]
    if stated_hz and all(map(_WHOLE_MINUTES.fullmatch, first_cells)):
        warning = f"sample rate: '{column}' has no seconds, so the stated {stated_hz:g} Hz is used"
        return np.arange(len(table)) / stated_hz, [warning]
    offsets_s, warnings = None, list[str]()
    if is_clock := is_clock_time(first_cells):
        stamps, offsets_s, warnings = clock_times(table, column, layout.date_order)
        factor = 1.0
    else:
        stamps, factor = table.numbers(column, complete=True), layout.factor_to_si("time") or 0.0
    if not isinstance(table, TolerantTable):
        time_s, unit_warnings = _in_seconds(table, column, stamps, factor, unit)
        clock = _clock_of(time_s, offsets_s, is_clock)
        table.clock = _with_stated_zone(table, column, clock, time_s)
        return time_s, [*warnings, *unit_warnings]
    known = valid_timestamps(table, column, stamps)
    stamps = stamps[known]
    if not factor and (packed_s := from_packed_digits(stamps)) is not None:
        stamps, factor, is_clock = packed_s, 1.0, True
        warnings = [f"time unit: took '{column}' to be a time of day without colons (HHMMSS)"]
    elif not is_clock:
        stamps, warnings = counters.unwrapped(stamps)
    if stated_hz and not (factor or unit) and _typical_step(stamps) == 1:
        factor = 1 / stated_hz
    known_s, unit_warnings = _in_seconds(table, column, stamps, factor, unit)
    clock = _clock_of(known_s, None if offsets_s is None else offsets_s[known], is_clock)
    if is_clock or clock.local(known_s[0]):
        known_s, clock, jump_warnings = counters.without_daylight_saving(known_s, clock)
    else:
        known_s, jump_warnings = counters.without_restarts(known_s)
    time_s = np.full(len(table), np.nan)
    time_s[known], table.clock = known_s, _with_stated_zone(table, column, clock, known_s)
    return time_s, [*warnings, *unit_warnings, *jump_warnings]


def _evenly_spaced_s(
    table: Table, column: str | None, rate_hz: float, layout: Layout, unit: str
) -> tuple[Floats, list[str]]:
    """Returns evenly spaced times from 0. The first stamp, if readable, still gives the date."""
    time_s, is_early = np.arange(len(table)) / rate_hz, np.arange(len(table)) < _FIRST_ROWS
    if column is None:
        return time_s, []
    cells = table.cells(column)[is_early]
    is_clock = is_clock_time(cells.astype(str).tolist())
    is_early[1:] &= not (is_clock and cells.nunique() == 1)  # whole seconds, at a high rate
    first = table.rows(is_early)
    try:
        stamps_s, _ = read_time_s(first, column, replace(layout, rate_hz=None), unit=unit)
    except InputError:
        return time_s, [f"unknown start: no date and time can be read from '{column}'"] * is_clock
    row = int(np.isfinite(stamps_s).argmax())
    if (start_s := float(stamps_s[row] - time_s[row])) > LATEST_OWN_START_S:
        clock = first.clock.starting_at(start_s)
        table.clock = clock.in_zone(clock.zone, time_s) if clock.zone else clock
    return time_s, []


def _clock_of(time_s: Floats, offsets_s: Floats | None, is_clock: bool) -> Clock:
    """A number since 1970 is in UTC. A date and time is local, unless it states its offset."""
    if offsets_s is None:
        is_epoch = EPOCHS_S[0] < time_s[0] < EPOCHS_S[1] and not is_clock
        return Clock(utc_offset_s=0.0 if is_epoch else None)
    first_s, changed = float(offsets_s[0]), np.flatnonzero(np.diff(offsets_s)) + 1
    # The offset may have changed at any time during a pause, so take the middle.
    between_s = (time_s[changed - 1] + time_s[changed]) / 2
    changes = zip(between_s.tolist(), (offsets_s[changed] - first_s).tolist(), strict=True)
    zone = zone_name(first_s) if offsets_s.any() else None
    return Clock(origin_s=first_s, utc_offset_s=first_s, zone=zone, changes=tuple(changes))


def _with_stated_zone(table: Table, column: str, clock: Clock, time_s: Floats) -> Clock:
    """Adds the time zone that the file states in a stamp, a header or the preamble, if any."""
    if not clock.local(time_s[0]):
        return clock
    stated = zone_in(str(table.cells(column).iloc[0])) or zone_in(column)
    if stated == "UTC":
        clock, stated = replace(clock, utc_offset_s=clock.utc_offset_s or 0.0), None
    zone = stated or zone_in_metadata(table.columns, table.preamble)
    # A name such as Europe/Paris says more than the stamps' offset, as it has daylight saving.
    return clock.in_zone(zone, time_s) if zone and ("/" in zone or not clock.zone) else clock


def valid_timestamps(log: TolerantTable, column: str, stamps: Floats) -> Bools:
    """Returns which rows have a usable time stamp, and rejects the lines with outliers."""
    known, stray = np.isfinite(stamps), np.zeros(len(stamps), dtype=bool)
    stray[known] = counters.outlier_timestamps(stamps[known])
    if np.count_nonzero(stamps[stray]) > log.max_bad_lines:
        stray &= stamps == 0  # the others are only out of order, and get sorted later
    fault = "far from the stamps around it"
    fix = "Correct it, or give the sample rate with 'gaitbench convert --rate'."
    log.reject(stray, lambda row: f"{column} is {log.cells(column).iloc[row]}, {fault}. {fix}")
    if not (known := known & ~stray).any():
        raise log.error(0, f"'{column}' holds no time. Give --rate to 'gaitbench convert'.")
    return known


def _in_seconds(
    table: Table, column: str, stamps: Floats, given: float, unit: str
) -> tuple[Floats, list[str]]:
    """Scales the stamps by `given`, or else by `unit` if plausible, or else by a guessed unit."""
    if len(stamps) > 2 and not np.ptp(stamps):
        raise InputError(
            f"{table.file}: '{column}' is the same in every row, as when a spreadsheet has rounded "
            "it. Use the original file, or 'gaitbench convert --rate'."
        )
    if given:
        return stamps * given, []
    stated, step = factor_to_si("time", unit), _typical_step(stamps)
    if stated and not step * stated > 1:
        return stamps * stated, []
    if len(stamps) < 3:
        return stamps * (stated or 1.0), []
    slowest_hz, fastest_hz = _LIKELY_RATES_HZ
    # Nanoseconds since 2000 are as large as these 100 ns ticks, but take larger steps.
    if 1 / fastest_hz <= step * _TICK_S and step * 1e-9 < 1 / fastest_hz:
        for at_1970 in _TICKS_AT_1970:
            if EPOCHS_S[0] < (stamps[0] - at_1970) * _TICK_S < EPOCHS_S[1]:
                return (stamps - at_1970) * _TICK_S, []
    for name in ("s", "ms", "us", "ns", "days"):
        factor = UNITS["time"][name][0]
        is_epoch = EPOCHS_S[0] < stamps[0] * factor < EPOCHS_S[1]
        counts_rows = step == 1 and not is_epoch
        if 1 / fastest_hz <= step * factor <= 1 / slowest_hz and not counts_rows:
            rate_hz = 1 / (step * factor)
            warning = f"time unit: took '{column}' to be in {name}, which gives {rate_hz:.4g} Hz"
            return stamps * factor, [] if (is_epoch or name == "s") and not stated else [warning]
    raise InputError(
        f"{table.file}: '{column}' advances by {step:.3g} a row, which does not tell the sample "
        "rate. Give --time-unit or --rate to 'gaitbench convert'."
    )


def _typical_step(stamps: Floats) -> float:
    """Averaging over many rows evens out bursts and rounding, and the median ignores gaps."""
    ordered = np.sort(stamps[:200_000])
    rows = min(max(len(ordered) // 8, 1), 200)
    steps = (ordered[rows:] - ordered[:-rows]) / rows
    return float(np.median(steps) or steps.mean()) if len(steps) else 0.0
