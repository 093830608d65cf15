"""Puts events that are timed by a device's clock on that of its trial, which starts at 0."""

import numpy as np

from gaitbench.formats.devices.assemble import origin_s_of
from gaitbench.formats.events.marks import Events
from gaitbench.model import InputError, Steps, Trial
from gaitbench.score.alignment import best_shifts_s
from gaitbench.score.matching import match_events

FEWEST_STEPS = 4  # from which to tell an offset
_DAY_S, _FARTHEST_SHIFT_S = 86_400.0, 1800.0


def _clock_shifts_s(trial: Trial, events: Events) -> list[float]:
    """From the device's clock to the trial's; also if only one of the two tells the date."""
    origin_s = origin_s_of(trial)
    days = round((origin_s - events.times_s[0]) / _DAY_S)
    one_is_dated = min(origin_s, events.times_s[0]) < 2 * _DAY_S
    return [-origin_s, *[days * _DAY_S - origin_s] * one_is_dated]


def clock_shift_s(
    trial: Trial, events: Events, span_s: tuple[float, float]
) -> tuple[float, list[str]]:
    """What takes the events to the trial's clock, and warnings. It refuses any that lie apart."""

    def share_inside(shift_s: float) -> float:
        times_s = np.array(events.times_s) + shift_s
        return float(np.mean((times_s >= span_s[0] - 1) & (times_s <= span_s[1] + 1)))

    shift_s = max(_clock_shifts_s(trial, events), key=share_inside)
    if share_inside(shift_s) > 0 and share_inside(shift_s) >= share_inside(0) / 2:
        return shift_s, []
    if share_inside(0) > 0.5:
        return 0.0, [
            "clock: the events are not on the device's clock, and are taken to count from its "
            "first sample; if they do not, give --offset"
        ]
    first_s, last_s = (edge_s + origin_s_of(trial) for edge_s in span_s)
    raise InputError(
        f"The events run from {events.times_s[0]:.2f} to {events.times_s[-1]:.2f} s, but the "
        f"recording from {first_s:.2f} to {last_s:.2f} s. Give the seconds to add with --offset, "
        "or --offset auto."
    )


def clock_offsets_s(found: Steps, true: Steps) -> list[float]:
    """What to add to the found times, best first. The best leaves a median error of zero."""
    true_s, found_s = true.heel_strike_s, found.heel_strike_s
    apart_s = float(np.median(true_s) - np.median(found_s))
    near = found.replace(heel_strike_s=found_s + apart_s)
    offsets_s = [apart_s - s for s in best_shifts_s(true, near, within_s=_FARTHEST_SHIFT_S)]
    rows, columns = match_events(true_s, found_s + offsets_s[0])
    if len(rows):
        offsets_s[0] = float(np.median(true_s[rows] - found_s[columns]))
    return offsets_s
