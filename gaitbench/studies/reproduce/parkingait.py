"""The claims of the parkinGait app's author. Most are in words, so the criteria are ours."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.parkingait.ankle import AnkleZupt, Magnitude, MagnitudeFft
from gaitbench.algorithms.parkingait.gait_constant import GaitConstant
from gaitbench.model import Floats, Steps, Trial, inside
from gaitbench.score.matching import match_events
from gaitbench.simulate import Walker
from gaitbench.studies.reproduce.claim import Claim, verdict, verdict_if
from gaitbench.studies.reproduce.trials import Cohort, steps_found

_SITE = "ankle_left"
_LONG_WALK_S = 180.0
_STRIDE_TOLERANCE_S = 0.45  # these methods report a stride well after its heel strike
_Claim = partial(Claim, source="parkinGait")


def claims(cohort: Cohort, real: Sequence[Trial] = ()) -> Iterator[Claim]:
    """`real` walks must have a sensor just above the left ankle, and true stride lengths."""
    yield _held_in_the_hand(cohort)
    healthy = cohort.walks(Walker(), _SITE, duration_s=_LONG_WALK_S)
    shuffling = cohort.walks(Walker(preset="shuffling"), _SITE)
    conditions = cohort.describe(_LONG_WALK_S)
    if real:
        conditions = f"{len(real)} real treadmill walks of one man (Trautmann et al. 2021)"
    for claim in (_scatter, _drift, _detection):
        yield claim(real or healthy, conditions)
    for name, method in (("magnitude", Magnitude()), ("magnitude-fft", MagnitudeFft())):
        healthy_pct, shuffled_pct = _counted_pct(method, healthy), _counted_pct(method, shuffling)
        yield _Claim(
            claim=f"{name} misses shuffling steps",
            published="may miss them",
            ours=f"counts {shuffled_pct:.0f}% of shuffled strides, {healthy_pct:.0f}% of healthy",
            conditions=f"{cohort.describe()}; healthy walks last {_LONG_WALK_S:g} s",
            rule="the share counted falls by at least 10 points",
            verdict=verdict_if(shuffled_pct <= healthy_pct - 10),
        )


def _held_in_the_hand(cohort: Cohort) -> Claim:
    ratios = []
    for trial in cohort.walks(Walker(), "hand", calibration=True):
        found, true = steps_found(GaitConstant(), trial), trial.truth.steps or Steps()
        walking = inside(found.heel_strike_s, trial.truth.labelled("walking"))
        ratios.append(np.nanmean(found.step_length_m[walking]) / np.median(true.step_length_m))
    return _Claim(
        claim="gait-constant in the hand gives short steps",
        published="0.6 to 0.8 of the true length",
        ours=f"{np.mean(ratios):.2f} ± {np.std(ratios, ddof=1):.2f}",
        conditions=cohort.describe() + "; the hand's movement is assumed",
        rule="a margin of 0.1 about 0.7",
        verdict=verdict(float(np.mean(ratios)), 0.7, margin=0.1),
    )


def _scatter(trials: Sequence[Trial], conditions: str) -> Claim:
    _, errors_pct = _stride_errors_pct(AnkleZupt(), trials)
    sd_pct = float(errors_pct.std(ddof=1)) if len(errors_pct) > 1 else math.nan
    return _Claim(
        claim="ankle-zupt drifts, so its lengths scatter",
        published="high variance",
        ours=f"SD {_percent(sd_pct)}, with {_counted_pct(AnkleZupt(), trials):.0f}% counted",
        conditions=conditions,
        rule="the SD of the stride length error is over 10%",
        verdict=verdict_if(sd_pct > 10),
    )


def _drift(trials: Sequence[Trial], conditions: str) -> Claim:
    times_s, errors_pct = _stride_errors_pct(Magnitude(), trials)
    first_pct, last_pct = (
        float(np.abs(errors_pct[minute]).mean()) if minute.any() else math.nan
        for minute in (times_s < 60, times_s > times_s.max(initial=0) - 60)
    )
    return _Claim(
        claim="magnitude's length error grows on long walks",
        published="may increase",
        ours=f"{_percent(first_pct)} in the first minute, {_percent(last_pct)} in the last",
        conditions=conditions,
        rule="the mean absolute error grows by at least a quarter",
        verdict=verdict_if(last_pct >= 1.25 * first_pct),
    )


def _detection(trials: Sequence[Trial], conditions: str) -> Claim:
    error_pct = float(np.mean([abs(_counted_pct(Magnitude(), [t]) - 100) for t in trials]))
    return _Claim(
        claim="magnitude detects healthy steps",
        published="high accuracy",
        ours=f"count off by {error_pct:.1f}%",
        conditions=conditions,
        rule="the mean absolute count error is at most 5%",
        verdict=verdict_if(error_pct <= 5),
    )


def _true_strides(trial: Trial) -> Steps:
    steps = (trial.truth.steps or Steps()).with_strides()
    return steps.take((steps.side == "left") & trial.truth.is_scored(steps.heel_strike_s))


def _counted_pct(method: Algorithm, trials: Sequence[Trial]) -> float:
    counted = sum(t.truth.is_scored(steps_found(method, t).heel_strike_s).sum() for t in trials)
    return 100 * int(counted) / sum(len(_true_strides(trial)) for trial in trials)


def _stride_errors_pct(method: Algorithm, trials: Sequence[Trial]) -> tuple[Floats, Floats]:
    """The time of each matched stride, and its length error in % of the trial's median length."""
    times_s, errors_pct = [], []
    for trial in trials:
        true, found = _true_strides(trial), steps_found(method, trial)
        in_true, in_found = match_events(
            true.heel_strike_s, found.heel_strike_s, tolerance_s=_STRIDE_TOLERANCE_S
        )
        errors_m = found.stride_length_m[in_found] - true.stride_length_m[in_true]
        known = np.isfinite(errors_m)
        times_s.append(true.heel_strike_s[in_true][known])
        errors_pct.append(100 * errors_m[known] / np.nanmedian(true.stride_length_m))
    return np.concatenate(times_s), np.concatenate(errors_pct)


def _percent(value: float) -> str:
    return "undefined" if math.isnan(value) else f"{value:.0f}%"
