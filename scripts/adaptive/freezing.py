"""Trains `fog-adaptive` on real and simulated people, and tests it on those it has not seen."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import real_figures
from adaptive.variations import slowed, vibrations
from gaitbench.algorithms.adaptive.fog.algorithm import FogAdaptive
from gaitbench.algorithms.learning.model_file import TrainedModel
from gaitbench.algorithms.learning.trees import Trees
from gaitbench.formats.atomic import write_text
from gaitbench.model import Episode, Trial, Truth, span_of
from gaitbench.model.trial import person_key
from gaitbench.score.agreement import agreement
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate.version import GENERATOR_VERSION
from gaitbench.studies.training.examples import UNLABELLED, Examples, examples_in, fit
from training_cohort import everyday_trials

STUDIES = {
    "Daphnet": ("daphnet",),
    "O'Day et al.": ("stanford_fog", "stanford_more"),
    "tDCS FOG": ("tdcsfog",),
}
HEALTHY = ("sisfall", "umafall", "ipol", "mobilised", "pipino", "tripod", "tripod_feet", "clemson")
OTHER_PATIENTS = ("movingreality", "movingreality_waist", "semiogram")
SLOWED = ("ipol", "pipino", "movingreality", "movingreality_waist")  # slow gait is no freeze
PLACES = ("ankle", "thigh", "waist")
SIMULATED_PEOPLE, VIBRATIONS, COHORTS = 160, 40, 5

COLUMNS = ["study", "place", "subject", "metric", "value", "reason", "weight", "estimated", "true"]

Sets = dict[str, list[list[Examples]]]  # by data set, the sensors of each trial


def place_of(examples: Examples) -> str:
    return "ankle" if examples.place == "shank" else examples.place


def never_frozen(trial: Trial) -> Trial:
    whole = Episode(*span_of(trial.streams.values()), "scored")
    return replace(trial, truth=Truth(episodes=(whole,)))


def without_gyroscopes(trials: Sequence[Trial]) -> Iterator[Trial]:
    for trial in trials:
        streams = {
            at: replace(s, gyr_radps=None) for at, s in trial.streams.items() if s.has("gyr")
        }
        yield replace(trial, streams=streams)


def real_examples(read: Callable[[str], list[Trial]]) -> tuple[Sets, list[Examples]]:
    """Those to test on, and all to train on."""
    trials = {
        study: [t for name in names for t in read(name) if not t.name.endswith("_steps")]
        for study, names in STUDIES.items()
    }
    trials |= {name: list(map(never_frozen, read(name))) for name in HEALTHY + OTHER_PATIENTS}
    more = [copy for own in trials.values() for copy in without_gyroscopes(own)]
    rng = np.random.default_rng(0)
    for trial in (trial for name in SLOWED for trial in trials[name]):
        for site, stream in trial.streams.items():
            more.append(slowed(replace(trial, streams={site: stream}), rng.uniform(1.2, 2.3), rng))
    for trial in vibrations("waist", VIBRATIONS):
        streams = dict.fromkeys(("waist", "ankle_left", "thigh_left"), trial.streams["waist"])
        more.append(never_frozen(replace(trial, streams=streams)))
    sets = {name: [examples_in(t, FogAdaptive()) for t in own] for name, own in trials.items()}
    everything = [e for own in sets.values() for sensors in own for e in sensors]
    return sets, everything + [e for trial in more for e in examples_in(trial, FogAdaptive())]


def simulated_examples(unseen: Collection[str] = ()) -> list[Examples]:
    trials = everyday_trials(SIMULATED_PEOPLE, set(map(person_key, unseen)))
    return [examples for trial in trials for examples in examples_in(trial, FogAdaptive())]


def grow(seen: Sequence[Examples]) -> Trees:
    """From every second window, since neighbours are nearly alike."""
    thinned = [
        replace(e, labels=np.where(np.arange(len(e.labels)) % 2, UNLABELLED, e.labels))
        for e in seen
    ]
    return fit(FogAdaptive(), thinned, None)


def save(real: list[Examples]) -> None:
    seen = real + simulated_examples()
    people = {examples.person for examples in real if "vibration" not in examples.person}
    model = TrainedModel(
        features=FogAdaptive().feature_set,
        trained_on=f"{len(people)} real people, {SIMULATED_PEOPLE} simulated, and vibrations",
        places={p: grow([e for e in seen if place_of(e) == p]) for p in PLACES},
        people=tuple(sorted(map(person_key, people))),
        generator=GENERATOR_VERSION,
    )
    write_text(FogAdaptive().model_path, model.to_json())


def held_out_rows(sets: Sets, real: list[Examples], folds: Sequence[set[str]]) -> list[tuple]:
    """These folds share one simulated cohort, which takes after nobody in any of them."""
    seen, rows = real + simulated_examples(set().union(*folds)), []
    for people, place in ((people, place) for people in folds for place in PLACES):
        tested = [
            (name, own)
            for name, trials in sets.items()
            for sensors in trials
            if (own := [e for e in sensors if e.person in people and place_of(e) == place])
        ]
        if not tested:
            continue
        others = [e for e in seen if e.person not in people and place_of(e) == place]
        trees = grow(others)
        for name, own in tested:
            estimate = FogAdaptive().conclude([(e.windows, trees(e.windows.features)) for e in own])
            scores = score_estimate(estimate, own[0].truth)
            rows += [
                (name, place, own[0].person, *vars(score).values()) for score in scores.values()
            ]
    return rows


def figures(scores: pd.DataFrame) -> pd.DataFrame:
    """Means over people, each of whose trials are pooled."""
    found = {}
    for key, own in scores.dropna(subset="value").groupby(["study", "place"], sort=False):

        def by_person(metric, column="value", own=own):
            people = own[own["metric"] == metric].groupby("subject")
            return np.array([np.average(p[column], weights=p["weight"]) for _, p in people])

        called, true = (by_person("fog_time_error_pp", column) for column in ("estimated", "true"))
        found[key] = {"called frozen %": called.mean(), "frozen %": true.mean()}
        if true.any():
            shares = {
                m: by_person(f"fog_{m}").mean() for m in ("sensitivity", "specificity", "auroc")
            }
            found[key] |= {"balanced accuracy": (shares["sensitivity"] + shares["specificity"]) / 2}
            found[key] |= shares | {"ICC": agreement(called, true, np.arange(len(true))).icc}
    return pd.DataFrame(found).T.sort_values("frozen %", ascending=False).round(2).fillna("")


def report(read: Callable[[str], list[Trial]], *, saving: bool) -> None:
    sets, real = real_examples(read)
    if saving:
        save(real)
        return
    people = {name: sorted({e.person for own in sets[name] for e in own}) for name in sets}
    patients = [person for study in STUDIES for person in people[study]]
    others = sorted({p for name in sets if name not in STUDIES for p in people[name]})
    # One patient at a time, and a few who never freeze along with them.
    folds = [{patient, *others[i :: len(patients)]} for i, patient in enumerate(patients)]
    plans = {
        "Each person left out": [folds[i::COHORTS] for i in range(COHORTS)],
        "A whole study left out": [[set(people[study])] for study in STUDIES],
    }
    for title, cohorts in plans.items():
        done = Parallel(-1)(delayed(held_out_rows)(sets, real, own) for own in cohorts)
        scores = pd.DataFrame([row for rows in done for row in rows], columns=COLUMNS)
        print(f"\nfog-adaptive. {title}:", figures(scores).to_string(), sep="\n")
    # The last plan's: the verdict's reader has patients of another study.
    real_figures.renew(scores.assign(algorithm="fog-adaptive", whom="patients"))
