"""Warnings that a stored estimate may not mean what it was read to mean."""

from collections.abc import Iterator

import numpy as np

from gaitbench.bench.real_trials.clocks import FEWEST_STEPS, clock_offsets_s
from gaitbench.model import SIDES, Estimate, Steps, Trial
from gaitbench.model.gait_timing import time_measures
from gaitbench.model.measures import MEASURES
from gaitbench.model.strides import plain_walking
from gaitbench.score.matching import match_events
from gaitbench.score.measures import true_measures
from gaitbench.score.true_gait import scored, true_gait

_LEAST_SHIFT_S = 0.15  # a smaller one may be the system's own bias
_CLOSE_S, _MOST, _NEARLY_ALL = 0.1, 0.7, 0.85  # and shares of the steps that are so close
_UNIT_RATIO = 1.8  # a little under that of a stride to a step, the least between two units
_CONTRADICTION = 0.05


def doubts(estimate: Estimate, trial: Trial) -> Iterator[str]:
    truth, found = trial.truth, estimate.steps
    true = scored(truth.steps, truth)
    may_be_partial = (
        not trial.streams and truth.labelled("scored") and truth.step_count == len(true)
    )
    if may_be_partial and found is None and estimate.step_count is not None:
        yield "its count is set against the reference's steps, as if those were the whole walk"
    yield from _of_stated(estimate, trial)
    if found and min(len(true), len(found)) >= FEWEST_STEPS:
        yield from _of_times(found, true)


def _of_stated(estimate: Estimate, trial: Trial) -> Iterator[str]:
    # Sums and shares differ widely for other reasons than their unit.
    stated = {n: v for n, v in estimate.totals.items() if n.endswith(("_spm", "_mps", "_s", "h_m"))}
    if not stated:
        return
    true = true_measures(true_gait(trial.truth, SIDES), ())
    steps = scored(estimate.steps, trial.truth)
    timed = time_measures(steps.take(plain_walking(trial.truth, steps.heel_strike_s)))
    for name, value in stated.items():
        title = MEASURES[name].title.lower()
        if name in timed:
            if abs(value / timed[name] - 1) > _CONTRADICTION:
                yield (
                    f"states a {title} of {value:.3f} s, but its events give {timed[name]:.3f} s, "
                    "which is used"
                )
        elif true.get(name) and not 1 / _UNIT_RATIO < (ratio := value / true[name]) < _UNIT_RATIO:
            yield f"its {title} is {ratio:.2f} times the reference's; check its unit"


def _of_times(found: Steps, true: Steps) -> Iterator[str]:
    found_s, true_s = found.heel_strike_s, true.heel_strike_s
    stride_s = np.median(true_s[2:] - true_s[:-2])
    if not any(found.side) and np.median(np.diff(found_s)) > stride_s * _UNIT_RATIO / 2:
        yield "its heel strikes are a stride apart; if they are of one leg, add a column 'Side'"

    def share_close(offset_s: float) -> float:
        pairs = match_events(true_s, found_s + offset_s, tolerance_s=_CLOSE_S)[0]
        return len(pairs) / min(len(true), len(found))

    best_s = clock_offsets_s(found, true)[0] if share_close(0) < _MOST else 0.0
    if abs(best_s) >= _LEAST_SHIFT_S and share_close(best_s) >= _NEARLY_ALL:
        yield (
            f"looks shifted: adding {best_s:+.2f} s to its times fits the reference; if their "
            "clocks differ, give --offset"
        )
