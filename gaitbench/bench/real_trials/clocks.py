"""Converts event times from another clock to their trial's clock, which starts at 0."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from gaitbench.formats.events.marks import Events
from gaitbench.model import Floats, InputError, Steps, Trial
from gaitbench.model.wall_clock import DAY_S, EPOCHS_S, Clock
from gaitbench.score.alignment import best_shifts_s
from gaitbench.score.matching import match_events

FEWEST_STEPS = 4  # needed to estimate an offset
_MAX_DAYS = 400
_MAX_SHIFT_S, _HOUR_S = 1800.0, 3600.0
_FROM_FIRST_SAMPLE = (
    "clock: the events are not on the device's clock, and are taken to count from its first "
    "sample; if they do not, give --offset"
)
_SAME_ZONE = "clock: the events and the sensor are taken to be in one zone; if not, give --zone"
_Span = tuple[float, float]


def clock_of_events(
    trial: Trial, events: Events, span_s: _Span, *, is_shifted: bool = False
) -> tuple[Clock, list[str]]:
    """Finds the clock that puts the events inside the recording, and returns any warnings.

    Raises `InputError` if none does. If the user gave an offset (`is_shifted`), there is no warning
    that several clocks fit.
    """
    device, times_s = trial.clock or Clock(), np.array(events.times_s)

    def share_inside(clock: Clock) -> float:
        moved_s = clock.trial_s(times_s)
        return float(np.mean((moved_s >= span_s[0] - 1) & (moved_s <= span_s[1] + 1)))

    zones = _in_each_zone(device, events, span_s)
    by_zone = [list(_on_each_day(clock, times_s, span_s)) for clock in zones]
    clocks, warning = max(
        zip(by_zone, zones.values(), strict=True), key=lambda zone: max(map(share_inside, zone[0]))
    )
    best, from_first = max(clocks, key=share_inside), share_inside(Clock())
    # In a recording of several days, seconds from the start also fit as seconds since midnight.
    is_elapsed_time = device.local(span_s[0]) and not events.are_clock_times
    fits_far_better = from_first > 2 * share_inside(best)
    if from_first > 0.5 and device.origin_s and (fits_far_better or is_elapsed_time):
        return Clock(), [_FROM_FIRST_SAMPLE]
    if not share_inside(best):
        raise _no_overlap_error(device, events, span_s)
    alternatives = [c for c in (*clocks, Clock()) if share_inside(c) >= share_inside(best)]
    taken_s, *others_s = (float(clock.trial_s(times_s[:1])[0]) for clock in (best, *alternatives))
    other_s = next((other_s - taken_s for other_s in others_s if other_s != taken_s), 0)
    if other_s and not is_shifted:
        warning = (
            f"clock: ambiguous; the first event is taken to be {taken_s:.1f} s into the recording, "
            f"but --offset {other_s:g} would fit too"
        )
    return best, [warning] if warning else []


def _in_each_zone(device: Clock, events: Events, span_s: _Span) -> dict[Clock, str]:
    """The clock in each time zone that is possible, most likely first, each with its warning."""
    utc = replace(device, origin_s=device.origin_s - (device.utc_offset_s or 0), changes=())
    if device.zone and not device.changes:
        # Timestamps that changed to or from daylight saving during a pause are an hour off.
        missed = device.in_zone(device.zone, np.array(span_s)).changes
        utc = replace(utc, changes=tuple((from_s, -ahead_s) for from_s, ahead_s in missed))
    # Only in a long recording can events in the wrong time zone still fall inside it.
    is_long = span_s[1] - span_s[0] > _HOUR_S and device.local(span_s[0])

    is_since_1970 = not events.are_clock_times and events.times_s[0] > EPOCHS_S[0]
    if events.utc_offset_s is None and not is_since_1970:
        zones = {device: _SAME_ZONE if is_long and device.is_utc_for_want_of_a_zone else ""}
        if device.utc_offset_s:
            zones[utc] = "clock: the events fit only as UTC"
        return zones
    if device.utc_offset_s is None:
        local = replace(device, origin_s=device.origin_s - (events.utc_offset_s or 0))
        return dict.fromkeys([local, utc], _SAME_ZONE if is_long else "")
    return {utc: ""}


def _on_each_day(clock: Clock, times_s: Floats, span_s: _Span) -> Iterator[Clock]:
    """If the events or the recording have no date, the events may be on any of its days."""
    yield clock
    start_s, end_s = map(clock.local_s, span_s)
    if min(start_s, times_s[0]) < 2 * DAY_S:
        first, last = (int((edge_s - times_s[0]) // DAY_S) for edge_s in (start_s, end_s))
        # The recording's first day comes first, and the day before it last.
        days = range(first - 1, min(last, first + _MAX_DAYS) + 2)
        for day in sorted(days, key=lambda day: (day < start_s // DAY_S, day)):
            yield replace(clock, origin_s=clock.origin_s - day * DAY_S)


def _no_overlap_error(device: Clock, events: Events, span_s: _Span) -> InputError:
    edges_s, fix = (events.times_s[0], events.times_s[-1]), "the seconds to add with --offset"
    shown = Clock(origin_s=events.utc_offset_s or 0)
    if device.local(span_s[0]) and (events.are_clock_times or shown.local(edges_s[0])):
        first, last = (str(shown.local(s) or timedelta(seconds=s))[:23] for s in edges_s)
        start, end = map(device.described, span_s)
        if device.is_utc_for_want_of_a_zone:
            fix = f"the sensor's time zone with --zone, or {fix}"
    else:
        first, last = (f"{edge_s:.2f} s" for edge_s in edges_s)
        start, end = (f"{s + device.origin_s - (device.utc_offset_s or 0):.2f} s" for s in span_s)
    return InputError(
        f"The events run from {first} to {last}, but the recording from {start} to {end}. "
        f"Give {fix}, or --offset auto."
    )


def clock_offsets_s(found: Steps, true: Steps) -> list[float]:
    """Offsets to add to the found times, best first. The best gives a median error of zero."""
    true_s, found_s = true.heel_strike_s, found.heel_strike_s
    difference_s = float(np.median(true_s) - np.median(found_s))
    near = found.replace(heel_strike_s=found_s + difference_s)
    offsets_s = [difference_s - s for s in best_shifts_s(true, near, within_s=_MAX_SHIFT_S)]
    rows, columns = match_events(true_s, found_s + offsets_s[0])
    if len(rows):
        offsets_s[0] = float(np.median(true_s[rows] - found_s[columns]))
    return offsets_s
