"""Trains `fog-adaptive`, and scores it beside its peers on studies that were left out."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from adaptive.studies import Read
from adaptive.variations import slowed, vibrations
from gaitbench import train
from gaitbench.algorithms.adaptive.fog.algorithm import FogAdaptive
from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.fog_app.fog_adaboost import FogAdaboost
from gaitbench.algorithms.learning.model_file import TrainedModel
from gaitbench.algorithms.moore_bachlin import FreezeIndex
from gaitbench.formats.atomic import write_text
from gaitbench.model import Episode, Trial, Truth, place_of, span_of
from gaitbench.model.trial import person_key
from gaitbench.score.agreement import agreement
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate.version import GENERATOR_VERSION
from gaitbench.studies.training.examples import UNLABELLED, Examples, examples_in, fit
from training_cohort import everyday_trials, freezing_trials, turning_trials

STUDIES = {
    "Daphnet": ("daphnet",),
    "O'Day et al.": ("stanford_fog", "stanford_more"),
    "tDCS FOG": ("tdcsfog",),
}
# Sets in which nobody freezes are left out along with a study. Those that share people go together.
FOLDS = (
    ("Daphnet", "sisfall", "pipino", "semiogram", "dsads"),
    ("O'Day et al.", "umafall", "ipol", "mobilised", "evans"),
    (
        "tDCS FOG",
        "hapt",
        "clemson",
        "tripod",
        "tripod_feet",
        "movingreality",
        "movingreality_waist",
    ),
)
# These sets' trials without a freeze also get slowed copies, to teach that slow gait is no freeze.
SLOWED = (*STUDIES, "ipol", "pipino", "mobilised", "hapt", "movingreality", "movingreality_waist")
PLACES = {"ankle", "shank", "thigh", "waist"}
SIMULATED_PEOPLE, TURNERS, VIBRATIONS = 240, 10, 40
OTHER_THRESHOLDS = (0.35, 0.8)
COLUMNS = ["algorithm", "study", "place", "subject"]
SCORE_COLUMNS = ["metric", "value", "weight", "estimated", "true"]


def never_frozen(trial: Trial) -> Trial:
    whole = Episode(*span_of(trial.streams.values()), "scored")
    return replace(trial, truth=Truth(episodes=(whole,)))


def real_trials(read: Read) -> dict[str, list[Trial]]:
    return {
        study: [t for name in STUDIES[study] for t in read(name) if not t.name.endswith("_steps")]
        if study in STUDIES
        else list(map(never_frozen, read(study)))
        for fold in FOLDS
        for study in fold
    }


def with_copies(study: str, trials: Sequence[Trial]) -> Iterator[Trial]:
    """Each trial as it is, without its gyroscopes, and slowed."""
    rng = np.random.default_rng(0)
    for trial in trials:
        yield trial
        streams = trial.streams.items()
        plain = {at: replace(s, gyr_radps=None) for at, s in streams if s.has("gyr")}
        yield replace(trial, streams=plain)
        if study in SLOWED and not trial.truth.labelled("fog"):
            for site, stream in streams:
                yield slowed(replace(trial, streams={site: stream}), rng.uniform(1.2, 2.8), rng)


def examples(trials: Iterator[Trial]) -> list[Examples]:
    """Every third window, since neighbours are nearly alike. A person counts once at each place."""
    return [
        replace(
            own,
            person=f"{own.person} {own.place}",
            labels=np.where(np.arange(len(own.labels)) % 3, UNLABELLED, own.labels),
        )
        for trial in trials
        for own in examples_in(trial, FogAdaptive())
    ]


def grow(real: list[Examples], unseen: Collection[str] = ()) -> TrainedModel:
    """The legs have few freezers of their own, so they share trees that learn from all places."""
    shaken = examples(map(never_frozen, vibrations("waist", VIBRATIONS)))
    # Only freezers were recorded turning on the spot, so these weigh as much as real people.
    turners = [replace(own, generator=None) for own in examples(turning_trials(TURNERS, unseen))]
    seen = real + turners + shaken + examples(everyday_trials(SIMULATED_PEOPLE, unseen))
    legs = fit(FogAdaptive(), seen, None)
    waist = fit(FogAdaptive(), [own for own in seen if own.place == "waist"], None)
    return TrainedModel(
        features=FogAdaptive().feature_set,
        trained_on=f"{SIMULATED_PEOPLE + TURNERS} simulated, and vibrations",
        places={"ankle": legs, "thigh": legs, "waist": waist},
        generator=GENERATOR_VERSION,
    )


def keys_of(trials: Iterator[Trial]) -> set[str]:
    return {person_key(trial.subject.id) for trial in trials}


def save(read: Read) -> None:
    sets = real_trials(read)
    model = grow(examples(t for study, own in sets.items() for t in with_copies(study, own)))
    people = tuple(sorted(keys_of(trial for own in sets.values() for trial in own)))
    about = f"{len(people)} real people, {model.trained_on}"
    write_text(FogAdaptive().model_path, replace(model, trained_on=about, people=people).to_json())


def left_out(read: Read) -> pd.DataFrame:
    """A row for each trial, place and metric. No model has seen the study, or gait like it."""
    sets, rows = real_trials(read), []
    real = {study: examples(with_copies(study, own)) for study, own in sets.items()}
    for fold in FOLDS:
        tested = [(study, trial) for study in fold for trial in sets[study]]
        unseen = keys_of(trial for _, trial in tested)
        seen = [own for study in real if study not in fold for own in real[study]]
        with TemporaryDirectory() as scratch:
            ours, theirs = Path(scratch, "ours.json"), Path(scratch, "theirs.json")
            ours.write_text(grow(seen, unseen).to_json())
            detectors = {
                "fog-adaptive": FogAdaptive(model=str(ours)),
                "freeze-index": FreezeIndex(),
            }
            others = {
                f"fog-adaptive, threshold {own}": FogAdaptive(model=str(ours), threshold=own)
                for own in OTHER_THRESHOLDS
            }
            if any(place_of(site) == "thigh" for _, trial in tested for site in trial.streams):
                theirs.write_text(adaboost_model(unseen).to_json())
                detectors["fog-adaboost"] = FogAdaboost(model=str(theirs))
            for study, trial in tested:
                tried = detectors | others if study in STUDIES else detectors
                for name, detector in tried.items():
                    rows += [(name, study, *row) for row in scored(detector, trial)]
    return pd.DataFrame(rows, columns=COLUMNS + SCORE_COLUMNS)


def adaboost_model(unseen: Collection[str]) -> TrainedModel:
    """Trains `fog-adaboost` like the shipped model, on simulated people alone."""
    trials = freezing_trials(120, unseen)
    return train(*trials, algorithm="fog-adaboost", params={"balanced": True}, split="none").model


def scored(detector: Algorithm, trial: Trial) -> Iterator[tuple]:
    """The scores at each of `PLACES` that both the detector and the trial have."""
    places = {placement.place for placement in detector.placements} & PLACES
    for place in sorted(places & set(map(place_of, trial.streams))):
        estimate = apply(detector, trial.recording, site=place).estimate
        for score in score_estimate(estimate, trial.truth).values():
            if score.value is not None:
                yield place, trial.subject.id, *(getattr(score, name) for name in SCORE_COLUMNS)


def figures(scores: pd.DataFrame) -> pd.DataFrame:
    """By study, place and algorithm: means over people, each of whose trials are pooled."""
    found = {}
    for key, own in scores.groupby(["study", "place", "algorithm"]):

        def by_person(metric, column="value", own=own):
            people = own[own["metric"] == metric].groupby("subject")
            return np.array([np.average(p[column], weights=p["weight"]) for _, p in people])

        called, true = (by_person("fog_time_error_pp", column) for column in ("estimated", "true"))
        found[key] = {"called frozen %": called.mean(), "frozen %": true.mean()}
        if true.any():
            shares = [by_person(f"fog_{name}").mean() for name in ("sensitivity", "specificity")]
            found[key] |= {
                "balanced accuracy": np.mean(shares),
                "AUROC": by_person("fog_auroc").mean(),
                "ICC": agreement(called, true, np.arange(len(true))).icc,
            }
    return pd.DataFrame(found).T.rename_axis(["study", "place", "algorithm"])
