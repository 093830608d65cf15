"""Fits the weights of the waist and wrist methods, and the lags of the foot and shank methods."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import scipy

from adaptive.studies import MODEL_LABELLED, Sets
from gaitbench.algorithms.adaptive import rhythm
from gaitbench.algorithms.adaptive.foot import FootAdaptive
from gaitbench.algorithms.adaptive.shank import ShankAdaptive
from gaitbench.algorithms.adaptive.waist.algorithm import WaistAdaptive
from gaitbench.algorithms.adaptive.waist.measures import OFFSETS, length_features, timing_features
from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk, limp_shares
from gaitbench.algorithms.adaptive.wrist import STEP_RATES_HZ, stretches, wrist_swing
from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.base import Algorithm
from gaitbench.model import Floats, Ints, Steps, Trial, inside, span_of
from gaitbench.model.body_size import body_size
from gaitbench.model.bouts import STEPPING_LABELS
from gaitbench.score.matching import match_events
from gaitbench.signals.series import unit_vectors

WELL_TIMED = ("ipol", "mobilised", "tripod_feet", "evans", "semiogram", *MODEL_LABELLED)
TRUTH_SD_S, TRUTH_SD_OF_RATE = 0.01, 0.03
TYPICAL_STRIDE_ERROR_M = 0.05
SAMPLED_BLOCKS = 25  # of a trial


def fit_choice_weights(features: Floats, errors: Floats, counts: Floats) -> Floats:
    """Maximum likelihood under a softmax. `errors` holds each choice's error, in SDs."""
    target = scipy.special.softmax(-0.5 * errors**2, axis=1)
    counts = counts / counts.sum()

    def loss(weights: Floats) -> tuple[float, Floats]:
        log_probability = scipy.special.log_softmax(features @ weights, axis=1)
        excess = counts[:, None] * (np.exp(log_probability) - target)
        return -counts @ (target * log_probability).sum(axis=1), np.tensordot(excess, features)

    return np.asarray(scipy.optimize.minimize(loss, np.zeros(features.shape[2]), jac=True).x)


def fit_length_weights(
    features: Floats, legs_m: Floats, strides_m: Floats, counts: Floats
) -> Floats:
    """Least squares with a soft L1 loss; `features` holds both steps of each stride."""

    def loss(weights: Floats) -> float:
        errors_m = legs_m * np.exp(features @ weights).sum(axis=1) - strides_m
        return float(np.average(np.hypot(errors_m, TYPICAL_STRIDE_ERROR_M), weights=counts))

    return np.asarray(scipy.optimize.minimize(loss, np.zeros(features.shape[2])).x)


class ByPerson:
    """Rows for a fit, in which every person has the same weight, however long they walked."""

    def __init__(self) -> None:
        self._rows = defaultdict(list)

    def add(self, trial: Trial, *columns: Floats) -> None:
        if len(columns[0]):
            self._rows[trial.subject.id].append(columns)

    def fitted(self, fit, without: Collection[str]) -> tuple[float, ...]:
        people = [
            [np.concatenate(column) for column in zip(*own, strict=True)]
            for person, own in self._rows.items()
            if person not in without
        ]
        counts = np.concatenate([np.full(len(own[0]), 1 / len(own[0])) for own in people])
        return tuple(fit(*map(np.concatenate, zip(*people, strict=True)), counts).round(3).tolist())


class WaistFit:
    """The features at each landing that has a scored true step."""

    def __init__(self, sets: Sets) -> None:
        self._timing, self._length = ByPerson(), ByPerson()
        for trial in (trial for name in WELL_TIMED for trial in sets[name]):
            for trunk, at in WaistAdaptive().landings(trial.streams["waist"]):
                self._add(trial, trunk, at)

    def weights(self, without: Collection[str]) -> dict[str, tuple[float, ...]]:
        return {
            "timing_weights": self._timing.fitted(fit_choice_weights, without),
            "length_weights": self._length.fitted(fit_length_weights, without),
        }

    def _add(self, trial: Trial, trunk: Trunk, at: Ints) -> None:
        true = (trial.truth.steps or Steps()).with_strides()
        true = true.take(trial.truth.is_scored(true.heel_strike_s))
        middles_s = trunk.time_s[at] + OFFSETS.mean() / RATE_HZ
        reach_s = np.ptp(OFFSETS) / 2 / RATE_HZ
        rows, paired = match_events(true.heel_strike_s, middles_s, tolerance_s=reach_s)
        true = true.take(rows)
        errors_s = OFFSETS / RATE_HZ - (true.heel_strike_s - trunk.time_s[at[paired]])[:, None]
        self._timing.add(trial, timing_features(trunk, at[paired]), errors_s / TRUTH_SD_S)
        leg_m = body_size(trial.recording).leg_length_m
        whole = (paired > 0) & np.isfinite(true.stride_length_m)
        features = length_features(trunk, at, limp_shares(trunk, at), leg_m)
        both_steps = features[paired[whole, None] - np.arange(2)]
        self._length.add(
            trial, both_steps, np.full(whole.sum(), leg_m), true.stride_length_m[whole]
        )


class WristFit:
    """The features of each step rate, at some moments when the true rate is known."""

    def __init__(self, trials: Iterable[Trial]) -> None:
        self._rates, rng = ByPerson(), np.random.default_rng(0)
        for trial in (trial for trial in trials if trial.truth.step_count != 0):
            for start_s, acc_mps2, gravity_mps2 in stretches(trial.recording.stream):
                features = np.broadcast_arrays(
                    *wrist_swing(acc_mps2, unit_vectors(gravity_mps2)).rate_features()
                )
                middles_s = start_s + rhythm.BLOCK_S * (np.arange(features[0].shape[1]) + 0.5)
                true_hz = _true_rates_hz(trial, middles_s)
                known = (true_hz > STEP_RATES_HZ[-1]) & (true_hz < STEP_RATES_HZ[0])
                blocks = rng.permutation(np.flatnonzero(known))[:SAMPLED_BLOCKS]
                errors = np.log(STEP_RATES_HZ / true_hz[blocks, None]) / TRUTH_SD_OF_RATE
                self._rates.add(
                    trial, np.array([feature[:, blocks] for feature in features]).T, errors
                )

    def weights(self, without: Collection[str]) -> dict[str, tuple[float, ...]]:
        return {"rate_weights": self._rates.fitted(fit_choice_weights, without)}


def _true_rates_hz(trial: Trial, time_s: Floats) -> Floats:
    """Zero where unknown. With a total alone, the walk is taken to be steady."""
    truth = trial.truth
    if truth.steps is None:
        rate_hz = truth.step_count / np.ptp(span_of(trial.streams.values()))
        return rate_hz * inside(time_s, truth.labelled(*STEPPING_LABELS))
    strikes_s = np.r_[-np.inf, -np.inf, truth.steps.heel_strike_s, np.inf, np.inf]
    after = strikes_s.searchsorted(time_s)
    intervals_s = np.diff(strikes_s[after + np.arange(-2, 2)[:, None]].clip(-1e9, 1e9), axis=0)
    steady = (intervals_s.max(axis=0) < 2 * intervals_s.min(axis=0)) & truth.is_scored(time_s)
    return steady * 4 / (np.array([1, 2, 1]) @ intervals_s)


def fit_lags(kind: type[ShankAdaptive | FootAdaptive], trials: Sequence[Trial]) -> Algorithm:
    """Each lag is the median error of the detector without it."""
    impacts_s, lifts_s = [], []
    for trial in trials:
        found = apply(kind(impact_lag_s=0, lift_lag_s=0), trial.recording).estimate.steps
        found, true = found or Steps(), trial.truth.steps or Steps()
        rows, columns = match_events(true.heel_strike_s, found.heel_strike_s)
        impacts_s.append(found.heel_strike_s[columns] - true.heel_strike_s[rows])
        lifts_s.append(found.toe_off_s[columns] - true.toe_off_s[rows])
    impact_s, lift_s = (float(np.nanmedian(np.concatenate(e))) for e in (impacts_s, lifts_s))
    return kind(impact_lag_s=round(impact_s, 3), lift_lag_s=round(lift_s, 3))
