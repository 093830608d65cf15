"""Whether choices made on simulated people come out as they do on real ones.

The real people of a condition are split in two. One half is judged, and is predicted by the
presets, by its twins, and by the other half, which shows how well anything could be expected to.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from gaitbench.model import Episode, Floats, Place, sites_at
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.population import population_of
from gaitbench.studies.realism.gaits import GAITS
from gaitbench.studies.realism.observe import Observation
from gaitbench.studies.realism.panel import JOBS, Tally, errors, tallies

PREDICTORS = ("presets", "twins", "real")
FIGURES = ("ordered_share", "cost", "error_ratio")
_SPLITS = 4
_CLEAR_STANDARD_ERRORS = 2
_STEADY_S = (6, 22)
_ROUTES = {
    "straight": Route(duration_s=28),
    "turning": Route(preset="out-and-back"),
    "freezing": Route(preset="out-and-back", repeat=True, duration_s=90),
}


class Condition(NamedTuple):
    gait: str
    place: str
    job: str


@dataclass(frozen=True)
class Sample:
    """People of the presets for a gait, who take after none of the `unseen`."""

    gait: str
    place: str
    route: str
    unseen: frozenset[str]
    first_person: int
    people: int


@dataclass(frozen=True)
class Judged:
    """One half of a condition's people. Errors have a row for each person, a column per variant."""

    condition: Condition
    own: Floats
    others: Floats
    twins: Floats
    sample: Sample


def halves(observations: Sequence[Observation], *, people: int, held_out: bool) -> Iterator[Judged]:
    """Unless `held_out`, all halves of a condition share one sample of so many `people`."""
    for condition, (real, twins, route) in _by_condition(observations).items():
        keys = sorted(real)
        for split in range(_SPLITS * (len(keys) > 1)):
            order = [keys[i] for i in np.random.default_rng(split).permutation(len(keys))]
            for half in (0, 1):
                own, others = order[half::2], order[1 - half :: 2]
                unseen, first = (own, people * (2 * split + half)) if held_out else ((), 0)
                yield Judged(
                    condition,
                    own=np.array([real[key] for key in own]),
                    others=np.array([real[key] for key in others]),
                    twins=np.array([row for key in own for row in twins[key]]),
                    sample=Sample(*condition[:2], route, frozenset(unseen), first, people),
                )


def _by_condition(
    observations: Sequence[Observation],
) -> dict[Condition, tuple[dict[str, Floats], dict[str, list[Floats]], str]]:
    """By the real person's key, their errors and their twins'; and the presets' route."""
    found: dict[Condition, dict[tuple[str, bool, str], list[Tally]]] = defaultdict(dict)
    turning: dict[Condition, set[str]] = defaultdict(set)
    for o in observations:
        for tally in o.tallies:
            condition = Condition("freezing" if tally.job == "freezing" else o.gait, *tally[:2])
            found[condition].setdefault((o.key, o.real, o.person), []).append(tally)
            turning[condition] |= {o.key} if o.real and o.may_turn else set()
    conditions = {}
    for condition in sorted(found, key=lambda c: (list(GAITS).index(c.gait), c.place)):
        real, twins = {}, defaultdict(list)
        for (key, is_real, _), own in found[condition].items():
            if np.isfinite(row := errors(own)).all():
                if is_real:
                    real[key] = row
                else:
                    twins[key].append(row)
        route = "turning" if 2 * len(turning[condition]) > len(real) else "straight"
        route = "freezing" if condition.job == "freezing" else route
        conditions[condition] = real, {key: twins[key] for key in real}, route
    return conditions


def score_sample(sample: Sample) -> dict[str, Floats]:
    """By job, each person's error with each variant."""
    presets, found = GAITS[sample.gait], defaultdict(list)
    sensors = Sensors(
        sites=tuple(sites_at(cast(Place, sample.place))), device="research", tilt_deg=2
    )
    for person in range(sample.first_person, sample.first_person + sample.people):
        walker = Walker(preset=presets[person % len(presets)])
        population = population_of(walker, sample.unseen)
        route = _ROUTES[sample.route]
        trial = simulate_trial(walker, route, sensors, person=person, waveforms=population)
        if sample.route == "straight":  # as on a walkway or a treadmill, without start and stop
            steady = Episode(*_STEADY_S, "scored")
            episodes = (*trial.truth.episodes, steady)
            trial = replace(trial, truth=replace(trial.truth, episodes=episodes))
        own = list(tallies(trial))
        for job in dict.fromkeys(tally.job for tally in own):
            found[job].append(errors([tally for tally in own if tally.job == job]))
    return {job: np.array(rows) for job, rows in found.items()}


def judge(real: Floats, predicted: Floats, negligible: float) -> tuple[float, float, float]:
    """The share of real differences ordered rightly, the winner's real cost, and the error ratio.

    Only the better half of the variants count: anything tells a good one from a useless one. A
    difference must be more than negligible and clear of its standard error. A tie is half right.
    """
    predicted = predicted[np.isfinite(predicted).all(axis=-1)]
    if not predicted.size:
        return np.nan, np.nan, np.nan
    mean, guess = real.mean(axis=0), predicted.mean(axis=0)
    cost = mean[guess <= guess.min() + 1e-12].mean() - mean.min()
    close = mean <= np.median(mean)
    real, mean, guess = real[:, close], mean[close], guess[close]
    gaps = real[:, :, None] - real[:, None, :]
    error = gaps.std(axis=0, ddof=1) / np.sqrt(len(real)) if len(real) > 1 else 0
    clear = gaps.mean(axis=0) > np.maximum(negligible, _CLEAR_STANDARD_ERRORS * error)
    signs = np.sign(np.subtract.outer(guess, guess).round(12))[clear]
    ratio = np.median((mean + negligible) / (guess + negligible))
    return float((signs.mean() + 1) / 2) if len(signs) else np.nan, float(cost), float(ratio)


def compare_decisions(
    judged: Iterable[Judged], samples: Mapping[Sample, Mapping[str, Floats]]
) -> pd.DataFrame:
    """A row for each condition and predictor, averaged over the halves.

    The ratio is of real errors to predicted ones. Between real halves it has no direction, so
    there it is the factor by which they differ.
    """
    rows = []
    for half in judged:
        job, count = half.condition.job, len(half.own) + len(half.others)
        presets = samples[half.sample].get(job, np.empty(0))
        for name, guess in zip(PREDICTORS, (presets, half.twins, half.others), strict=True):
            share, cost, ratio = judge(half.own, guess, JOBS[job][1])
            log_ratio = abs(np.log(ratio)) if name == "real" else np.log(ratio)
            rows.append((*half.condition, count, half.own.shape[1], name, share, cost, log_ratio))
    keys = [*Condition._fields, "people", "variants", "predictor"]
    table = pd.DataFrame(rows, columns=[*keys, *FIGURES]).astype(dict.fromkeys(FIGURES, float))
    means = table.groupby(keys, sort=False, as_index=False)[list(FIGURES)].mean()
    return means.assign(error_ratio=np.exp(means["error_ratio"]))
