"""Heel-strike timing of the shank device of Breitman, Yona and Fischer (2023)."""

from collections.abc import Iterator, Sequence

import numpy as np

from gaitbench.algorithms.shank_device import ShankGyro
from gaitbench.model import Steps, Trial
from gaitbench.score.matching import match_events
from gaitbench.simulate import Walker
from gaitbench.studies.reproduce.claim import Claim, verdict, verdict_if
from gaitbench.studies.reproduce.trials import Cohort, steps_found

_MEAN_MS, _SD_MS = 19.0, 22.0
_HALF_SAMPLE_MS = 5.0
_MIN_FOUND_PCT = 95.0
_SPEEDS_MPS = (0.8, 1.2, 1.6)  # our choice, as the source does not give its three speeds


def claims(cohort: Cohort) -> Iterator[Claim]:
    for speed_mps in _SPEEDS_MPS:
        trials = cohort.walks(Walker(speed_mps=speed_mps), "shank_left", "shank_right")
        yield timing_claim(trials, f"heel-strike error at {speed_mps} m/s", cohort.describe())


def timing_claim(trials: Sequence[Trial], claim: str, conditions: str) -> Claim:
    errors_ms: list[float] = []
    true_count = 0
    for trial in trials:
        true_s = (trial.truth.steps or Steps()).heel_strike_s
        found_s = steps_found(ShankGyro(), trial).heel_strike_s
        in_true, in_found = match_events(true_s, found_s)
        errors_ms += (1000 * (found_s[in_found] - true_s[in_true])).tolist()
        true_count += len(true_s)
    ours, result = "under two heel strikes found", verdict_if(False)
    if len(errors_ms) > 1:
        mean_ms, sd_ms = float(np.mean(errors_ms)), float(np.std(errors_ms, ddof=1))
        found_pct = 100 * len(errors_ms) / true_count
        ours = f"{mean_ms:.1f} ± {sd_ms:.1f} ms, {found_pct:.1f}% found"
        if found_pct >= _MIN_FOUND_PCT and sd_ms <= _SD_MS + _HALF_SAMPLE_MS:
            result = verdict(abs(mean_ms), _MEAN_MS, margin=_HALF_SAMPLE_MS, better="lower")
    return Claim(
        source="Breitman et al. 2023",
        claim=claim,
        published=f"{_MEAN_MS:g} ± {_SD_MS:g} ms",
        ours=ours,
        conditions=f"{conditions}; pooled over steps",
        rule=f"a margin of {_HALF_SAMPLE_MS:g} ms on the mean, if the SD is no more than that "
        f"worse, and {_MIN_FOUND_PCT:g}% of heel strikes are found",
        verdict=result,
    )
