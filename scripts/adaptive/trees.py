"""Labels the candidate steps, and trains the trees that classify them."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from gaitbench.algorithms.adaptive.step_model import Candidates, StepModel, with_neighbours
from gaitbench.algorithms.adaptive.waist.motion import trunk_signals
from gaitbench.algorithms.adaptive.waist.pulses import find_pulses
from gaitbench.algorithms.adaptive.wrist import WristAdaptive, find_cycles
from gaitbench.algorithms.learning.trees import boost
from gaitbench.model import Episode, Floats, Ints, Steps, Trial, inside
from gaitbench.model.bouts import STEPPING_LABELS
from gaitbench.simulate.version import generator_of

UNKNOWN = -1
LANDING_AFTER_STRIKE_S = 0.08
EVENTS_OF_FULL_WEIGHT = 700
# No real wrist here walks very slowly, so the wrist's trees need more from the simulated ones.
SIMULATED_WEIGHT = {"waist": 0.5, "wrist": 1.0}
SETTINGS = {
    "waist": {"max_depth": 5, "min_child_weight": 10, "eta": 0.15, "colsample_bynode": 0.2},
    "wrist": {"max_depth": 6, "min_child_weight": 20, "eta": 0.15, "colsample_bynode": 0.2},
}
FIRST_STAGE_ROUNDS, SECOND_STAGE_ROUNDS = 80, 60


class Example(NamedTuple):
    person: str
    simulated: bool
    candidates: Candidates
    labels: Ints
    episodes: tuple[Episode, ...]

    def without(self, activities: Collection[str]) -> "Example":
        during = inside(self.candidates.time_s, [e for e in self.episodes if e.label in activities])
        return self._replace(labels=np.where(during, UNKNOWN, self.labels))


def examples(trial: Trial) -> list[Example]:
    """The labelled candidates of a trial with one sensor, at the waist or a wrist."""
    labelled = _pulses(trial) if "waist" in trial.streams else _cycles(trial)
    who = trial.subject.id, generator_of(trial) is not None
    return [Example(*who, *own, trial.truth.episodes) for own in labelled]


def _pulses(trial: Trial) -> Iterator[tuple[Candidates, Ints]]:
    """Each true step has one pulse: the strongest at about the usual lag."""
    landings_s = (trial.truth.steps or Steps()).heel_strike_s + LANDING_AFTER_STRIKE_S
    for pulses in map(find_pulses, trunk_signals(trial.streams["waist"])):
        labels = np.zeros(len(pulses.at), dtype=int)
        for landing_s in landings_s:
            near = np.arange(*np.searchsorted(pulses.time_s, (landing_s - 0.18, landing_s + 0.22)))
            if len(near):
                nearness = np.exp(-(((pulses.time_s[near] - landing_s) / 0.15) ** 2) / 2)
                labels[near[np.argmax(pulses.strength[near] * nearness)]] = 1
        scored = trial.truth.is_scored(pulses.time_s - LANDING_AFTER_STRIKE_S)
        yield pulses, np.where(scored | (labels == 1), labels, UNKNOWN)


def _cycles(trial: Trial) -> Iterator[tuple[Candidates, Ints]]:
    """A cycle is a step if the person is stepping, whether or not it falls on a heel strike."""
    truth = trial.truth
    for cycles in find_cycles(trial.recording.stream, WristAdaptive().rate_weights):
        stepping = inside(cycles.time_s, truth.labelled(*STEPPING_LABELS))
        if truth.steps:
            strikes_s = np.r_[-np.inf, truth.steps.heel_strike_s, np.inf]
            after = np.searchsorted(strikes_s, cycles.time_s)
            distances_s = np.abs(strikes_s[[after - 1, after]] - cycles.time_s)
            stepping = (distances_s.min(axis=0) < 0.25) | (distances_s.sum(axis=0) < 1.2)
        yield cycles, np.where(truth.is_scored(cycles.time_s), stepping, UNKNOWN)


def grow(place: str, seen: Sequence[Example]) -> StepModel:
    """Trains both stages. The second learns from first-stage results on people held out from it."""
    people = sorted({example.person for example in seen})
    half = {person: index % 2 for index, person in enumerate(people)}
    without = [_first_stage(place, [e for e in seen if half[e.person] != own]) for own in (0, 1)]
    features = []
    for example in seen:
        log_odds = without[half[example.person]](example.candidates.features)[:, 0]
        features.append(with_neighbours(example.candidates, scipy.special.expit(log_odds)))
    return StepModel(_first_stage(place, seen), _boost(place, seen, features, SECOND_STAGE_ROUNDS))


def _first_stage(place: str, seen: Sequence[Example]):
    return _boost(place, seen, [e.candidates.features for e in seen], FIRST_STAGE_ROUNDS)


def _boost(place: str, seen: Sequence[Example], features: Sequence[Floats], rounds: int):
    """Trains one stage. The rows of a person with long recordings get less weight."""
    counts = Counter()
    for example in seen:
        counts[example.person] += (example.labels != UNKNOWN).sum()
    each = [
        SIMULATED_WEIGHT[place]
        if e.simulated
        else min(2, (EVENTS_OF_FULL_WEIGHT / (counts[e.person] + 1)) ** 0.5)
        for e in seen
    ]
    weights = np.repeat(each, [len(example.labels) for example in seen])
    labels = np.concatenate([example.labels for example in seen])
    known = labels != UNKNOWN
    rows = np.vstack(features)[known], labels[known], weights[known]
    return boost(*rows, outputs=1, rounds=rounds, settings=SETTINGS[place])
