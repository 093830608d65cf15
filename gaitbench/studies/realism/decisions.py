"""Tests whether simulated people rank the variants of a detector as real people do.

The real people of each condition are split into two random halves. The results on one half are
predicted from the presets, from that half's twins, and from the other half. The other half shows
how well a real study of the same size would do.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from gaitbench.model import Episode, Floats, Place, sites_at
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.population import population_of
from gaitbench.studies.realism.gaits import GAITS
from gaitbench.studies.realism.observe import Observation
from gaitbench.studies.realism.panel import TASKS, ErrorSums, error_sums, errors

PREDICTORS = ("presets", "twins", "real")
MEASURES = ("ordered_share", "cost", "error_ratio")
_SPLITS = 4
_SIGNIFICANT_STANDARD_ERRORS = 2
_STEADY = Episode(6, 22, "scored")
_ROUTES = {
    "straight": Route(duration_s=28),
    "turning": Route(preset="out-and-back"),
    "freezing": Route(preset="out-and-back", repeat=True, duration_s=90),
}


class Condition(NamedTuple):
    gait: str
    place: str
    task: str


class Sample(NamedTuple):
    """Simulated people from the presets for a gait. None uses an `unseen` person as template."""

    gait: str
    place: str
    route: str
    unseen: frozenset[str]
    people: range


class Split(NamedTuple):
    """The errors of one half of the real people, of the other half, and of the first's twins.

    Each array has a row for each person and a column for each variant.
    """

    condition: Condition
    target: Floats
    others: Floats
    twins: Floats
    sample: Sample


def split_people(
    observations: Sequence[Observation], *, people: int, held_out: bool
) -> Iterator[Split]:
    """Splits each condition's real people. Each half gets a sample of `people` simulated ones.

    Unless `held_out` is set, all halves of a condition share one sample of twice that size.
    """
    for condition, real, twins, route in _by_condition(observations):
        keys = sorted(real)
        for split in range(_SPLITS * (len(keys) > 1)):
            order = [keys[i] for i in np.random.default_rng(split).permutation(len(keys))]
            for half in (0, 1):
                target, others = order[half::2], order[1 - half :: 2]
                first = people * (2 * split + half)
                numbers = range(first, first + people) if held_out else range(2 * people)
                unseen = frozenset(target if held_out else ())
                yield Split(
                    condition,
                    target=np.array([real[key] for key in target]),
                    others=np.array([real[key] for key in others]),
                    twins=np.array([row for key in target for row in twins[key]]),
                    sample=Sample(condition.gait, condition.place, route, unseen, numbers),
                )


def _by_condition(
    observations: Sequence[Observation],
) -> Iterator[tuple[Condition, dict[str, Floats], dict[str, list[Floats]], str]]:
    """Each condition, its real errors and twins' errors by person's key, and a similar route."""
    found: dict[Condition, dict[tuple[str, bool, str], list[ErrorSums]]] = defaultdict(dict)
    turning: dict[Condition, set[str]] = defaultdict(set)
    for o in observations:
        for sums in o.error_sums:
            gait = "freezing" if sums.task == "freezing" else o.gait
            condition = Condition(gait, sums.place, sums.task)
            found[condition].setdefault((o.key, o.real, o.person), []).append(sums)
            turning[condition] |= {o.key} if o.real and o.may_turn else set()
    for condition in sorted(found, key=lambda c: (list(GAITS).index(c.gait), c.place)):
        real, twins = {}, defaultdict(list)
        for (key, is_real, _), own in found[condition].items():
            if np.isfinite(row := errors(own)).all():
                if is_real:
                    real[key] = row
                else:
                    twins[key].append(row)
        route = "turning" if 2 * len(turning[condition]) > len(real) else "straight"
        route = "freezing" if condition.task == "freezing" else route
        yield condition, real, twins, route


def score_sample(sample: Sample) -> dict[str, Floats]:
    """For each task, each simulated person's error with each variant."""
    presets, route, found = GAITS[sample.gait], _ROUTES[sample.route], defaultdict(list)
    sensors = Sensors(sites=sites_at(cast(Place, sample.place)), device="research", tilt_deg=2)
    for person in sample.people:
        walker = Walker(preset=presets[person % len(presets)])
        population = population_of(walker, sample.unseen)
        trial = simulate_trial(walker, route, sensors, person=person, waveforms=population)
        if sample.route == "straight":  # as on a walkway or a treadmill, without start and stop
            episodes = (*trial.truth.episodes, _STEADY)
            trial = replace(trial, truth=replace(trial.truth, episodes=episodes))
        sums = list(error_sums(trial))
        for task in dict.fromkeys(task_sums.task for task_sums in sums):
            found[task].append(errors([task_sums for task_sums in sums if task_sums.task == task]))
    return {task: np.array(rows) for task, rows in found.items()}


def compare_rankings(
    real: Floats, predicted: Floats, negligible: float
) -> tuple[float, float, float]:
    """The share of pairs ranked correctly, the cost of the predicted best, and the error ratio.

    The share and the ratio use only the better half of the variants, because any test can tell a
    good variant from a useless one. A pair counts if its real difference is more than negligible
    and more than two standard errors. A tie counts as half correct.
    """
    predicted = predicted[np.isfinite(predicted).all(axis=-1)]
    if not predicted.size:
        return np.nan, np.nan, np.nan
    mean, prediction = real.mean(axis=0), predicted.mean(axis=0)
    cost = mean[prediction <= prediction.min() + 1e-12].mean() - mean.min()
    is_good = mean <= np.median(mean)
    real, mean, prediction = real[:, is_good], mean[is_good], prediction[is_good]
    gaps = real[:, :, None] - real[:, None, :]
    error = gaps.std(axis=0, ddof=1) / np.sqrt(len(real)) if len(real) > 1 else 0
    significant = gaps.mean(axis=0) > np.maximum(negligible, _SIGNIFICANT_STANDARD_ERRORS * error)
    signs = np.sign(np.subtract.outer(prediction, prediction).round(12))[significant]
    ratio = np.median((mean + negligible) / (prediction + negligible))
    return float((signs.mean() + 1) / 2) if len(signs) else np.nan, float(cost), float(ratio)


def compare_decisions(
    splits: Iterable[Split], samples: Mapping[Sample, Mapping[str, Floats]]
) -> pd.DataFrame:
    """A row for each condition and predictor, averaged over the splits.

    The ratio is real error over predicted error. Between two real halves it has no direction, so
    there it is the factor by which they differ.
    """
    rows = []
    for split in splits:
        task, count = split.condition.task, len(split.target) + len(split.others)
        presets, variants = samples[split.sample].get(task, np.empty(0)), split.target.shape[1]
        for name, prediction in zip(PREDICTORS, (presets, split.twins, split.others), strict=True):
            share, cost, ratio = compare_rankings(split.target, prediction, TASKS[task][1])
            log_ratio = abs(np.log(ratio)) if name == "real" else np.log(ratio)
            rows.append((*split.condition, count, variants, name, share, cost, log_ratio))
    # The task's column is called "job" in the released tables.
    keys = ["gait", "place", "job", "people", "variants", "predictor"]
    table = pd.DataFrame(rows, columns=[*keys, *MEASURES]).astype(dict.fromkeys(MEASURES, float))
    means = table.groupby(keys, sort=False, as_index=False)[list(MEASURES)].mean()
    return means.assign(error_ratio=np.exp(means["error_ratio"]))
