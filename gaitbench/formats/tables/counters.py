"""Finds and repairs clock faults: outliers, overflow, restarts and daylight saving time."""

from dataclasses import replace
from itertools import product

import numpy as np
import scipy

from gaitbench.model import Bools, Floats
from gaitbench.model.wall_clock import DAY_S, Clock

_COUNTER_BITS = (8, 15, 16, 24, 30, 31, 32)
_COUNTER_SCALES = (1.0, 1e-3, 1e-6)  # firmware may divide its counter before printing it
_OUTLIER_STEPS = 100
_STEPS_TOLERATED = 10
_SHARE_LOST_AT_WRAP = 0.02  # the share of a counter's period that may be lost as it overflows
_PAUSE_AT_RESTART_S = 10.0
_MAX_RESTARTS = 1000
_HOUR_S, _FRIDAY = 3600, 4


def _forward_step(stamps: Floats) -> float:
    """Returns the median step forward, or 0 if the stamps are not mostly in order."""
    steps = np.diff(stamps[:200_000])
    forward = steps[steps > 0]
    in_order = len(forward) and np.mean(steps >= 0) > 0.6
    return float(np.median(forward)) if in_order else 0.0


def outlier_timestamps(stamps: Floats) -> Bools:
    """Returns which stamps are zero or far off, while the clock around them runs normally."""
    found = np.zeros(len(stamps), dtype=bool)
    nonzero_rows = np.flatnonzero(stamps)
    if len(nonzero_rows) < 5 or not (step := _forward_step(nonzero := stamps[nonzero_rows])):
        return found
    far = _OUTLIER_STEPS * step
    zeros = np.flatnonzero(stamps == 0)
    around = np.r_[np.nan, nonzero, np.nan]
    before, after = (around[np.searchsorted(nonzero_rows, zeros) + side] for side in (0, 1))
    starts_late = np.isnan(before) & (np.abs(after) > far)
    found[zeros] = starts_late | ((before > 0) & ~(after < before))
    if (np.diff(nonzero) < -far).any():
        # A serial port is often opened in the middle of a line, which cuts the first stamp.
        typical = scipy.ndimage.median_filter(nonzero, 9, mode="nearest")
        found[nonzero_rows] = np.abs(nonzero - typical) > far
    for edge, inner in ((0, 1), (-1, -2)):
        jump = abs(nonzero[edge] - nonzero[inner])
        found[nonzero_rows[edge]] |= jump > max(far, abs(nonzero[inner]) / 2)
    return found


def unwrapped(stamps: Floats) -> tuple[Floats, list[str]]:
    """Unwraps a signed or unsigned counter that has overflowed. Also returns a warning."""
    steps, step = np.diff(stamps), _forward_step(stamps)
    if not step or steps.min() >= 0:
        return stamps, []
    span = np.ptp(stamps)
    for scale, bits in product(_COUNTER_SCALES, _COUNTER_BITS):
        period = scale * 2**bits
        wraps = steps < -period / 2
        # Packets may be lost just as it overflows. Allow for that only at the common widths.
        lost = _SHARE_LOST_AT_WRAP * period if period in (2**16, 2**32) else 0
        slack = max(_STEPS_TOLERATED * step, lost)
        if span < period and wraps.any() and (steps[wraps] + period).min() < slack:
            times = _how_often(wraps)
            warning = f"wrapped clock: the {bits}-bit counter overflows {times}; unwrapped it"
            return stamps + period * np.r_[0, np.cumsum(wraps)], [warning]
    return stamps, []


def without_daylight_saving(time_s: Floats, clock: Clock) -> tuple[Floats, Clock, list[str]]:
    """Removes jumps of exactly one hour from a wall clock, and records them in `clock.changes`."""
    steps_s = np.diff(time_s)
    slack_s = max(_STEPS_TOLERATED * _forward_step(time_s), 1.0)
    rows = [
        row + 1
        for row in np.flatnonzero(np.abs(np.abs(steps_s) - _HOUR_S) <= slack_s).tolist()
        if steps_s[row] < 0 or _may_be_spring_change(clock, float(time_s[row + 1]), slack_s)
    ]
    if not rows:
        return time_s, clock, []
    jumps_s = np.zeros(len(time_s))
    jumps_s[rows] = _HOUR_S * np.sign(steps_s[np.subtract(rows, 1)])
    ahead_s = np.cumsum(jumps_s)
    time_s = time_s - ahead_s
    changes = tuple(zip(time_s[rows].tolist(), ahead_s[rows].tolist(), strict=True))
    times = _how_often(jumps_s != 0)
    warning = f"daylight saving: the clock jumps by an hour {times}; corrected it"
    return time_s, replace(clock, changes=changes), [warning]


def _may_be_spring_change(clock: Clock, to_s: float, slack_s: float) -> bool:
    """Clocks change on the hour, on a weekend night. Any other gap of an hour is a pause."""
    local = clock.local(to_s)
    is_the_date = not local or (local.month in (3, 4, 9, 10) and local.weekday() >= _FRIDAY)
    is_the_hour = to_s % _HOUR_S <= slack_s and 1 <= to_s % DAY_S // _HOUR_S <= 4
    return clock.utc_offset_s is None and is_the_date and is_the_hour


def without_restarts(time_s: Floats) -> tuple[Floats, list[str]]:
    """Shifts the time since power-up after each restart, so that the rows keep their order."""
    restarts = np.diff(time_s) < -_PAUSE_AT_RESTART_S
    if not 0 < restarts.sum() <= _MAX_RESTARTS or not _forward_step(time_s):
        return time_s, []
    firsts = np.r_[0, np.flatnonzero(restarts) + 1]
    starts_s, ends_s = np.minimum.reduceat(time_s, firsts), np.maximum.reduceat(time_s, firsts)
    # The signal checks separate segments that overlap, and sort those that fit end to end.
    if not (ends_s[1:] < starts_s[:-1] - 1).any():
        return time_s, []
    shifts_s = np.r_[0, np.cumsum(ends_s[:-1] + _PAUSE_AT_RESTART_S - starts_s[1:])]
    warning = (
        f"restarted clock: it restarts {_how_often(restarts)}; kept the order of the file, with a "
        f"gap of {_PAUSE_AT_RESTART_S:g} s"
    )
    return time_s + np.repeat(shifts_s, np.diff(firsts, append=len(time_s))), [warning]


def _how_often(events: Bools) -> str:
    return "once" if events.sum() == 1 else f"{events.sum()} times"
