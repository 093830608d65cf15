"""Calibration walks for real trials: another walk of the same person, of known distance."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gaitbench.bench.real_trials.reference import without_impossible
from gaitbench.model import LONGEST_STEP_S, Trial, Truth
from gaitbench.score.true_gait import only_leg

_MIN_STEPS = 4


def with_calibration(trial: Trial, others: Iterable[Trial]) -> Trial:
    """Attaches the first of the other trials that can calibrate this one, if it has none."""
    if trial.calibration is not None:
        return trial
    for other in others:
        if other.subject.id != trial.subject.id or _same_walk(trial, other):
            continue
        if (walk := _measured_stretch(without_impossible(other)[0])) is not None:
            return replace(trial, calibration=walk)
    return trial


def _same_walk(trial: Trial, other: Trial) -> bool:
    """Compares the signals, so that a renamed copy cannot calibrate its original."""
    return any(
        np.array_equal(values, other.streams[site].channels.get(name, ()), equal_nan=True)
        for site in trial.streams.keys() & other.streams.keys()
        for name, values in trial.streams[site].channels.items()
    )


def _measured_stretch(trial: Trial) -> Trial | None:
    """The whole trial if its distance is known, or else its longest run of measured steps."""
    truth = trial.truth
    if truth.distance_m:
        return replace(trial, truth=Truth(distance_m=truth.distance_m), calibration=None)
    if (steps := truth.steps) is None:
        return None
    times_s, lengths_m = steps.heel_strike_s, steps.step_length_m
    lengths_m = np.where(np.isnan(lengths_m), steps.stride_length_m / 2, lengths_m)
    if only_leg(steps):  # its heel strikes are a whole stride apart
        lengths_m = steps.stride_length_m
    # A step needs both neighbours, since the stretch is cut midway between heel strikes.
    linked = np.diff(times_s, prepend=-np.inf, append=np.inf) <= LONGEST_STEP_S
    usable = np.isfinite(lengths_m) & truth.is_scored(times_s) & linked[:-1] & linked[1:]
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    first, stop = max(edges.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    if stop - first < _MIN_STEPS:
        return None
    start_s, end_s = times_s[first - 1 : first + 1].mean(), times_s[stop - 1 : stop + 1].mean()
    return replace(
        trial,
        streams={site: stream.between(start_s, end_s) for site, stream in trial.streams.items()},
        truth=Truth(distance_m=float(lengths_m[first:stop].sum())),
        calibration=None,
    )
