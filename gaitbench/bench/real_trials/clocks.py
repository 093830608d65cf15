"""Puts events that are timed by a device's clock on that of its trial, which starts at 0."""

import numpy as np

from gaitbench.formats.devices.assemble import origin_s_of
from gaitbench.formats.events.marks import Events
from gaitbench.model import InputError, Trial

_DAY_S = 86_400.0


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
