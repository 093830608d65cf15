"""The findings that need no statistics: crashes, missing scores, broken limits and notes."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np

from gaitbench.bench.criteria import Criterion
from gaitbench.formats.public.set_record import is_incomplete_set_warning
from gaitbench.model import Bools, Floats
from gaitbench.model.damage import damage_in
from gaitbench.model.trial import REFERENCE_WARNING
from gaitbench.score.catalogue import ANNOUNCEMENTS, METRICS, loss
from gaitbench.studies.gate.baseline import Key
from gaitbench.studies.gate.measure import Measurement
from gaitbench.studies.gate.significance import MIN_TRIALS
from gaitbench.studies.gate.verdict import Finding, Kind

# These are undefined if no freeze is found. Sensitivity shows whether that is a real loss.
_NEEDS_DETECTION = re.compile(r"fog_(onset_delay_s|announced_s|mcc)")
# One missed step can leave too few strides for these. Recall and coverage show a real loss.
_NEEDS_REGULAR_STRIDES = re.compile(r"(stride_time_cv|stance|double_support|speed|bout)_")


def new_crashes(run: Measurement, what: str, *earlier: Mapping[Key, Floats]) -> Iterator[Finding]:
    """The crashes that none of the `earlier` scores has."""
    for key, crashed in run.crashes.items():
        for scores in earlier:
            crashed = crashed & (scores.get(key, 0) != 1)
        yield from _on_trials("crash", run, key, crashed, what)


def missing_scores(baseline: Mapping[Key, Floats], current: Measurement) -> Iterator[Finding]:
    algorithms = current.algorithms
    for name in dict.fromkeys(key[0] for key in baseline if key[0] not in algorithms):
        yield current.finding("missing", (name, "", ""), "it is in the baseline, but was not run")
    for key, before in baseline.items():
        algorithm, metric, cell = key
        if algorithm not in algorithms or metric == "failed" or _NEEDS_DETECTION.fullmatch(metric):
            continue
        missing = np.isfinite(before) & np.isnan(current.values.get(key, np.nan))
        missing &= ~current.crashes.get((algorithm, "failed", cell), np.False_)
        missing &= ~current.nothing_to_score.get(key, np.False_)
        if _NEEDS_REGULAR_STRIDES.match(metric) and missing.sum() <= np.isfinite(before).sum() / 2:
            continue
        yield from _on_trials("missing", current, key, missing, f"{metric} is missing")


def _on_trials(
    kind: Kind, current: Measurement, key: Key, affected: Bools, what: str, **fields: Any
) -> Iterator[Finding]:
    """One finding about the affected trials of a cell, if there are any."""
    algorithm, metric, cell = key
    if trials := list(compress(current.trials[cell], affected)):
        count, reason = len(affected), current.reason(trials[0], algorithm, metric)
        message = f"{what} on {len(trials)} of {count} trials: {reason}"
        fields = {"severity": len(trials), "of_trials": count, **fields}
        yield current.finding(kind, key, message, trials, **fields)


def notes(
    baseline: Mapping[Key, Floats], current: Measurement, randomised: Collection[str]
) -> Iterator[Finding]:
    """The findings that only inform, and never fail the gate."""
    scenario = current.scenario.name
    if randomised and (repeats := min(map(len, current.trials.values()))) < MIN_TRIALS:
        message = (
            f"The scores of {', '.join(sorted(randomised))} differ from run to run, and repeats = "
            f"{repeats} is too few to tell a real change from that noise. "
            f"Set repeats to {MIN_TRIALS} or more."
        )
        yield Finding(kind="few repeats", scenario=scenario, message=message)
    for warning in dict.fromkeys(_data_warnings(current.results.warnings)):
        yield Finding(kind="warning", scenario=scenario, message=warning)

    known = {key[:2] for key in baseline}
    new_metrics: dict[str, dict[str, None]] = defaultdict(dict)
    for algorithm, metric, _ in current.gated:
        if (algorithm, metric) not in known:
            new_metrics[algorithm][metric] = None
    for algorithm, metrics in new_metrics.items():
        what = "this algorithm" if "failed" in metrics else ", ".join(metrics)
        yield current.finding("new", (algorithm, "", ""), f"the baseline has no scores for {what}")

    for key, before in baseline.items():
        if key in current.crashes:
            crashed, after = before == 1, current.values[key]
            if count := np.sum(crashed & (after == 0)):
                yield current.finding("better", key, f"no longer fails on {count} trials")
            if count := np.sum(crashed & (after == 1)):
                yield current.finding("still failing", key, f"fails on {count} trials")


def _data_warnings(warnings: Iterable[str]) -> Iterator[str]:
    """The warnings of a run that say its recordings, truth or training data may be unfit."""
    for warning in warnings:
        yield from damage_in([warning]).values()
        _, is_about_truth, text = warning.partition(f": {REFERENCE_WARNING}")
        if is_about_truth:
            yield REFERENCE_WARNING + text
        elif is_incomplete_set_warning(warning) or "its model was trained on" in warning:
            yield warning


def broken_limits(current: Measurement) -> Iterator[Finding]:
    """Checks each algorithm's own limits, and the gate's limits on the metrics that it outputs.

    A limit that a folder takes from a scenario, or that several studies share, is checked only
    where the truth can judge it.
    """
    scenario = current.scenario
    is_shared = scenario.borrows_from or scenario.part_of
    expected = {key[:2] for key in current.unanswered} | {
        (algorithm, metric)
        for (algorithm, metric, _), values in current.values.items()
        if metric not in ANNOUNCEMENTS or np.isfinite(values).any()
    }
    for algorithm in current.algorithms:
        spec = scenario.algorithms.get(algorithm)
        own_limits = spec.limits if spec else ()
        for text in dict.fromkeys((*own_limits, *scenario.gate.limits)):
            limit = Criterion.parse(text)
            if text not in own_limits and (algorithm, limit.metric) not in expected:
                continue
            if is_shared and not _can_be_judged(current, algorithm, limit.metric):
                message = f"{algorithm}: {limit} is not checked, since these trials cannot judge it"
                yield Finding(kind="warning", scenario=scenario.name, message=message)
            else:
                for cell in current.trials:
                    yield from broken_limit(current, (algorithm, limit.metric, cell), limit)


def _can_be_judged(current: Measurement, algorithm: str, metric: str) -> bool:
    keys = [(algorithm, metric, cell) for cell in current.trials]
    return not METRICS[metric].outputs or any(
        key in current.unanswered or np.isfinite(current.values.get(key, np.nan)).any()
        for key in keys
    )


def broken_limit(current: Measurement, key: Key, limit: Criterion) -> Iterator[Finding]:
    """Checks one limit in one cell.

    A trial without an answer breaks the limit. Otherwise an algorithm could meet it by skipping
    the hard trials.
    """
    algorithm, metric, cell = key
    trials = current.trials[cell]
    undefined = np.full(len(trials), np.nan)
    values = current.values.get(key, undefined)
    if METRICS[metric].outputs:
        # Skips and crashes count even where no score was due. For example, precision on a trial
        # without steps has a value only if the answer is wrong.
        skipped = current.values.get((algorithm, "failed", cell), undefined) != 0
        skipped &= ~current.no_sensor.get((algorithm, "skipped", cell), np.False_)
        unanswered = current.unanswered.get(key, np.False_) | skipped | np.isnan(values).all()
    else:
        values, unanswered = np.nan_to_num(values), np.zeros(len(trials), dtype=bool)
    if unanswered.any():
        what, highest = f"{limit} cannot be judged", np.finfo(float).max
        yield from _on_trials("limit broken", current, key, unanswered, what, severity=highest)
    elif not limit.holds(mean := current.mean(values, cell)):
        order = [i for i in np.argsort(-loss(values, metric)) if np.isfinite(values[i])]
        failing = [trials[i] for i in order if not limit.holds(values[i])]
        message = f"{metric} is {mean:.4g}, but the limit is {limit}"
        message += f"; {len(failing)} of {len(trials)} trials break it"
        fields = {"now": mean, "severity": abs(abs(mean) - limit.bound), "of_trials": len(trials)}
        yield current.finding("limit broken", key, message, failing, **fields)
