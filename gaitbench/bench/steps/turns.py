"""Which true steps of a trial are in turns, and so of which kind each one is."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gaitbench.model import LONGEST_STEP_S, Bools, Ints, Trial, inside, place_of, side_of
from gaitbench.model.events import NO_STEPS
from gaitbench.score.step_kinds import JUST_BEFORE_S, step_kinds
from gaitbench.simulate.version import generator_of

_PLACES = ("waist", "foot", "shank", "ankle")  # from the best for this
_TURNING_RAD = np.radians(35)  # in one stride


class Kinds(NamedTuple):
    """For each true step. Turns are `guessed` where a real reference marks none."""

    kinds: Ints
    turning: Bools
    guessed: bool


_KNOWN: WeakKeyDictionary[Trial, Kinds] = WeakKeyDictionary()  # for a trial's other algorithms


def kinds_of(trial: Trial) -> Kinds:
    if trial not in _KNOWN:
        truth, turns = trial.truth, trial.truth.labelled("turning")
        turning = inside((truth.steps or NO_STEPS).heel_strike_s - JUST_BEFORE_S, turns)
        if guesses := bool(truth.steps and not turns and generator_of(trial) is None):
            turning = turning_by_gyroscope(trial)
        _KNOWN[trial] = Kinds(step_kinds(truth, turning), turning, guesses and bool(turning.any()))
    return _KNOWN[trial]


def turning_by_gyroscope(trial: Trial) -> Bools:
    """For each true step, whether the stride that it ends turns far more than the usual one."""
    steps = trial.truth.steps or NO_STEPS
    times_s, turning = steps.heel_strike_s, np.zeros(len(steps), dtype=bool)
    worn = [site for site, own in trial.streams.items() if own.has("gyr") and own.has("acc")]
    place = next((own for own in _PLACES if own in set(map(place_of, worn))), None)
    for site in (site for site in worn if place_of(site) == place):
        stream = trial.streams[site]
        acc_mps2 = stream.channels["acc"][:: max(1, len(stream) // 10_000)]
        up = (
            np.nanmedian(acc_mps2, axis=0)
            if np.isfinite(acc_mps2).any(axis=0).all()
            else np.zeros(3)
        )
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
