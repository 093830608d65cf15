"""Finds the turns of a real trial whose reference does not mark them."""

import numpy as np

from gaitbench.model import LONGEST_STEP_S, Bools, Trial, place_of, side_of
from gaitbench.model.events import NO_STEPS

_PLACES = ("waist", "foot", "shank", "ankle")  # from the best for this
_TURNING_RAD = np.radians(35)  # in one stride


def turning_by_gyroscope(trial: Trial) -> Bools:
    """For each true step, whether the stride that it ends turns far more than the usual one."""
    steps = trial.truth.steps or NO_STEPS
    times_s, turning = steps.heel_strike_s, np.zeros(len(steps), dtype=bool)
    worn = [site for site, own in trial.streams.items() if own.has("gyr") and own.has("acc")]
    place = next((own for own in _PLACES if own in set(map(place_of, worn))), None)
    for site in (site for site in worn if place_of(site) == place):
        stream = trial.streams[site]
        up = np.nanmedian(stream.channels["acc"], axis=0)
        rate_radps = np.nan_to_num(stream.channels["gyr"] @ up / (np.linalg.norm(up) or 1))
        heading_rad = np.cumsum(rate_radps * np.diff(stream.time_s, prepend=stream.time_s[0]))
        side = side_of(site)
        rows = np.flatnonzero(steps.side == side) if side else np.arange(len(steps))
        back = 1 if side else 2
        ends_rad = np.interp(times_s[rows], stream.time_s, heading_rad)
        is_stride = times_s[rows][back:] - times_s[rows][:-back] <= 2 * LONGEST_STEP_S
        if len(turns_rad := (ends_rad[back:] - ends_rad[:-back])[is_stride]):
            unusual_rad = np.abs(turns_rad - np.median(turns_rad))
            turning[rows[back:][is_stride]] = unusual_rad > _TURNING_RAD
    return turning
