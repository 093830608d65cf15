"""Cuts trials into labelled windows, and fits a model to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitbench.algorithms.learning.learned import LearnedAlgorithm, WindowFeatures
from gaitbench.algorithms.learning.trees import Trees
from gaitbench.model import InputError, Ints, Place, Trial, Truth, inside, place_of, sites_at
from gaitbench.signals.checks import checked
from gaitbench.simulate.version import generator_of

UNLABELLED = -1
_POINTS_IN_A_SPAN = 50


@dataclass(frozen=True, eq=False)
class Examples:
    """One sensor's windows in one trial. `labels` index the classes; for one class, 0 or 1."""

    trial: str
    person: str
    study: str | None
    generator: int | None
    truth: Truth
    site: str
    windows: WindowFeatures
    labels: Ints

    @property
    def place(self) -> Place:
        return place_of(self.site)


def examples_in(
    trial: Trial, algorithm: LearnedAlgorithm, site: str | None = None
) -> list[Examples]:
    """The examples from every sensor that the algorithm can use, best placement first."""
    sites = dict.fromkeys(at for each in algorithm.placements for at in sites_at(each.place))
    origin = (trial.name, trial.subject.id, trial.study, generator_of(trial), trial.truth)
    found = []
    for at in (at for at in sites if at in trial.streams and site in (None, at, place_of(at))):
        if trial.truth.episodes and (stream := checked(trial.streams[at], at)).has("acc"):
            windows = algorithm.describe(stream)
            found.append(Examples(*origin, at, windows, _labels(windows, trial.truth, algorithm)))
    return [examples for examples in found if (examples.labels != UNLABELLED).any()]


def _labels(windows: WindowFeatures, truth: Truth, algorithm: LearnedAlgorithm) -> Ints:
    steps = (np.arange(_POINTS_IN_A_SPAN) + 0.5) / _POINTS_IN_A_SPAN
    points_s = (windows.start_s[:, None] + np.outer(windows.end_s - windows.start_s, steps)).ravel()
    marks = [inside(points_s, truth.labelled(name)) for name in algorithm.classes]
    marked = np.array([truth.is_scored(points_s), *marks])
    shares = marked.reshape(len(marked), -1, _POINTS_IN_A_SPAN).mean(axis=-1)
    scored, filled = shares[0] > 0.5, shares[1:] >= algorithm.least_label_share
    if len(filled) == 1:
        return np.where(scored, filled[0], UNLABELLED)
    return np.where(scored & filled.any(axis=0), shares[1:].argmax(axis=0), UNLABELLED)


def fit(algorithm: LearnedAlgorithm, examples: Sequence[Examples], start: Trees | None) -> Trees:
    labels = np.concatenate([each.labels for each in examples])
    known = labels != UNLABELLED
    if len(np.unique(labels[known])) < 2:
        needs = "two activities" if len(algorithm.classes) > 1 else "freezes and time without"
        place = examples[0].place
        raise InputError(f"Training at the {place} needs {needs}. Add trials that have them.")
    people = np.unique([each.person for each in examples], return_inverse=True)[1]
    # Simulated people get negative numbers.
    people = np.where([each.generator is None for each in examples], people, -1 - people)
    people = np.repeat(people, [len(each.labels) for each in examples])
    features = np.concatenate([each.windows.features for each in examples])
    return algorithm.fit(features[known], labels[known], people[known], start)
