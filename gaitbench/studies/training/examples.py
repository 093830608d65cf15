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


@dataclass(frozen=True, eq=False, kw_only=True)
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
    sites = dict.fromkeys(
        s for placement in algorithm.placements for s in sites_at(placement.place)
    )
    found = []
    for name in (s for s in sites if s in trial.streams and site in (None, s, place_of(s))):
        if trial.truth.episodes and (stream := checked(trial.streams[name], name)).has("acc"):
            windows = algorithm.describe(stream)
            labels = _labels(windows, trial.truth, algorithm)
            found.append(
                Examples(
                    trial=trial.name,
                    person=trial.subject.id,
                    site=name,
                    study=trial.study,
                    generator=generator_of(trial),
                    truth=trial.truth,
                    windows=windows,
                    labels=labels,
                )
            )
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
