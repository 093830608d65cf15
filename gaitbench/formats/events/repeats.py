"""Removes heel strikes that a reference marks twice, such as by force plate and by markers."""

import numpy as np

from gaitbench.model import Floats, InputError, Steps
from gaitbench.model.possible_steps import SHORTEST_STEP_S, listed

_SHORTEST_STRIDE_S = 0.2  # even in festination
_SIMULTANEOUS_S, _LONGEST_INTERVAL_S = 0.03, 10.0
_MOST_SIMULTANEOUS = 0.4  # share of intervals; it is 0.5 if every strike is marked for both feet


def without_repeats(steps: Steps, source: str) -> tuple[Steps, list[str]]:
    """Returns the steps and warnings. Of two marks, keeps the one with a side, else the earlier."""
    columns = {name: values.copy() for name, values in steps.columns.items()}
    times_s, sides, kept = steps.heel_strike_s, steps.side, np.ones(len(steps), dtype=bool)
    for later in (np.flatnonzero(np.diff(times_s) < _SHORTEST_STRIDE_S) + 1).tolist():
        first = int(times_s.searchsorted(times_s[later] - _SHORTEST_STRIDE_S, side="right"))
        for earlier in np.flatnonzero(kept[first:later]) + first:
            is_close = times_s[later] - times_s[earlier] < SHORTEST_STEP_S
            # Opposite sides are two steps. So are two marks without sides, unless very close.
            if len(named := {sides[earlier], sides[later]} - {""}) == 1 or (not named and is_close):
                keep, drop = (later, earlier) if sides[later] > sides[earlier] else (earlier, later)
                kept[drop] = False
                for name in ("toe_off_s", "step_length_m", "stride_length_m"):
                    if np.isnan(columns[name][keep]):
                        columns[name][keep] = columns[name][drop]
                break
    unique, warnings = steps.replace(**columns).take(kept), []
    if not kept.all():
        warnings.append(f"heel strikes that are marked twice count once: {_at(times_s[~kept])}")
    intervals_s = np.diff(unique.heel_strike_s)
    simultaneous = intervals_s < _SIMULTANEOUS_S
    if simultaneous.sum() > max(_MOST_SIMULTANEOUS * len(simultaneous), 1):
        raise InputError(
            f"{source}: its left and right heel strikes have the same times. "
            "Check that each foot has its own column."
        )
    if len(intervals_s) > 2 and np.percentile(intervals_s, 25) > _LONGEST_INTERVAL_S:
        raise InputError(
            f"{source}: its heel strikes are about {np.median(intervals_s):.3g} s apart, too far "
            "for walking. If the times are frames or samples, give --events-rate."
        )
    if simultaneous.any():
        warnings.append(f"both feet land together {_at(unique.heel_strike_s[1:][simultaneous])}")
    return unique, warnings


def _at(times_s: Floats) -> str:
    return "at " + listed([f"{time_s:.2f} s" for time_s in times_s[:3]], len(times_s))
