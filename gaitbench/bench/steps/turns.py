"""Finds which true steps of a trial are in turns, and the kind of each step."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gaitbench.model import LONGEST_STEP_S, Bools, Ints, Trial, inside, place_of, side_of
from gaitbench.model.events import NO_STEPS
from gaitbench.score.step_kinds import JUST_BEFORE_S, step_kinds
from gaitbench.simulate.version import generator_of

_PLACES = ("waist", "foot", "shank", "ankle")  # best first, for detecting turns
_TURNING_RAD = np.radians(35)  # in one stride


class Kinds(NamedTuple):
    """Arrays with a value for each true step. `guessed` means that a gyroscope gave the turns."""

    kinds: Ints
    turning: Bools
    guessed: bool


_CACHE: WeakKeyDictionary[Trial, Kinds] = WeakKeyDictionary()  # shared by a trial's algorithms


def kinds_of(trial: Trial) -> Kinds:
    if trial not in _CACHE:
        truth, turns = trial.truth, trial.truth.labelled("turning")
        turning = inside((truth.steps or NO_STEPS).heel_strike_s - JUST_BEFORE_S, turns)
        if guesses := bool(truth.steps and not turns and generator_of(trial) is None):
            turning = turning_by_gyroscope(trial)
        _CACHE[trial] = Kinds(step_kinds(truth, turning), turning, guesses and bool(turning.any()))
    return _CACHE[trial]


def turning_by_gyroscope(trial: Trial) -> Bools:
    """For each true step, whether the stride that it ends turns far more than the median."""
    steps = trial.truth.steps or NO_STEPS
    times_s, turning = steps.heel_strike_s, np.zeros(len(steps), dtype=bool)
    worn = [site for site, each in trial.streams.items() if each.has("gyr") and each.has("acc")]
    place = next((each for each in _PLACES if each in set(map(place_of, worn))), None)
    for site in (site for site in worn if place_of(site) == place):
        stream = trial.streams[site]
        acc_mps2 = stream.channels["acc"][:: max(1, len(stream) // 10_000)]
        has_samples = np.isfinite(acc_mps2).any(axis=0).all()
        up = np.nanmedian(acc_mps2, axis=0) if has_samples else np.zeros(3)
        rate_radps = np.nan_to_num(stream.channels["gyr"] @ up / (np.linalg.norm(up) or 1))
        heading_rad = np.cumsum(rate_radps * np.diff(stream.time_s, prepend=stream.time_s[0]))
        side = side_of(site)
        rows = np.flatnonzero(steps.side == side) if side else np.arange(len(steps))
        steps_per_stride = 1 if side else 2
        first, last = rows[:-steps_per_stride], rows[steps_per_stride:]
        is_stride = times_s[last] - times_s[first] <= 2 * LONGEST_STEP_S
        if is_stride.any():
            at_steps_rad = np.interp(times_s, stream.time_s, heading_rad)
            turns_rad = (at_steps_rad[last] - at_steps_rad[first])[is_stride]
            turning[last[is_stride]] = np.abs(turns_rad - np.median(turns_rad)) > _TURNING_RAD
    return turning
