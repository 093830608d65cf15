"""Fits each of our step counters, to everybody or with whole studies left out."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from adaptive import trees, variations, weights
from adaptive.studies import Sets, study_of
from gaitbench import make_algorithm
from gaitbench.algorithms.adaptive.step_model import StepModel
from gaitbench.algorithms.base import Algorithm
from gaitbench.model import Episode, Trial, span_of
from gaitbench.model.trial import person_key

SITES = {"waist": "waist", "wrist": "wrist_right"}  # of each place that has trees
SIMULATED_PEOPLE = {"waist": 288, "wrist": 576}
TREMORS = {"waist": 80, "wrist": 160}
VIBRATIONS, COHORTS = 160, 2
# Not used to train the trees, since MODEL_LABELLED has the same walks with a better reference.
REPEATED = ("movingreality_waist", "stanford_more")
# Some simulated movements have only one study as their source, even if that study is left out.
AT_REST = ("standing", "sitting", "lying", "other")
COPIED_IN = {
    "dsads": ("cycling", "rowing"),
    **dict.fromkeys(("wisdm", "umafall", "bangle", "sisfall"), AT_REST),
}
# The lags are fitted to these, whose references time both events and share the sensors' clock.
TIMED = {"foot": ("gaitmap", "tripod_feet", "ipol"), "shank": ("pipino",)}


def left_out(place: str, sets: Sets) -> dict[str, Algorithm]:
    """For each study, our method as fitted without it."""
    studies = list(dict.fromkeys(map(study_of, sets)))
    if place not in SITES:
        return {study: with_lags(place, sets, study) for study in studies}
    cohorts = (delayed(with_trees)(place, sets, studies[i::COHORTS]) for i in range(COHORTS))
    fitted = {study: own for cohort in Parallel(-1)(cohorts) for study, own in cohort.items()}
    return {study: _method(place, *own) for study, own in fitted.items()}


def with_lags(place: str, sets: Sets, without: str = "") -> Algorithm:
    ours = make_algorithm(f"{place}-adaptive")
    if place not in TIMED:
        return ours
    others = [name for name in sets if study_of(name) != without]
    timed = [name for name in others if name in TIMED[place]] or others
    return weights.fit_lags(type(ours), [trial for name in timed for trial in sets[name]])


def with_trees(
    place: str, sets: Sets, studies: Sequence[str] = ("",)
) -> dict[str, tuple[StepModel, dict[str, tuple[float, ...]]]]:
    """The trees and weights without each of these studies in turn.

    They share one simulated cohort, which uses nobody from these studies as a template.
    """
    people = {study: people_of(sets, [study]) for study in studies}
    real = [_labelled(t) for name, own in sets.items() if name not in REPEATED for t in own]
    unseen = set(map(person_key, people_of(sets, studies)))
    simulated = list(variations.simulated(SITES[place], SIMULATED_PEOPLE[place], unseen))
    examples = _examples(place, real, simulated)
    fit = weights.WaistFit(sets) if place == "waist" else weights.WristFit(real + simulated)
    return {
        study: (trees.grow(place, without_study(examples, study, own)), fit.weights(own))
        for study, own in people.items()
    }


def without_study(
    examples: Iterable[trees.Example], study: str, people: Collection[str]
) -> list[trees.Example]:
    """Leaves out the study's people, and the simulated activities that are copied from them."""
    copied = COPIED_IN.get(study, ())
    return [e.without(copied) if e.simulated else e for e in examples if e.person not in people]


def people_of(sets: Sets, studies: Collection[str]) -> set[str]:
    return {t.subject.id for name, own in sets.items() if study_of(name) in studies for t in own}


def _labelled(trial: Trial) -> Trial:
    """selfback gives only totals, but its trials are walks from end to end."""
    if not trial.subject.id.startswith("selfback"):
        return trial
    walk = Episode(*span_of(trial.streams.values()), "walking")
    return replace(trial, truth=replace(trial.truth, episodes=(walk,)))


def _examples(place: str, real: Iterable[Trial], simulated: Iterable[Trial]) -> list[trees.Example]:
    rng, found = np.random.default_rng(0), []
    for trial in real:
        if trial.truth.steps is not None or trial.truth.episodes or not trial.truth.step_count:
            slowest = 2.3 if place == "waist" else 1.9
            for copy in (trial, *variations.altered(trial, rng, slowest=slowest)):
                found += trees.examples(copy)
    made = (
        *variations.vibrations(SITES[place], VIBRATIONS),
        *variations.tremors(SITES[place], TREMORS[place]),
        *simulated,
    )
    return found + [example for trial in made for example in trees.examples(trial)]


def _method(place: str, model: StepModel, fitted: dict[str, tuple[float, ...]]) -> Algorithm:
    kind = type(make_algorithm(f"{place}-adaptive"))
    return type(kind.__name__, (kind,), {"step_model": property(lambda _: model)})(**fitted)
