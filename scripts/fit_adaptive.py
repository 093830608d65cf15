"""Fits the adaptive algorithms, and prints their leave-one-subject-out figures.

    python scripts/fit_adaptive.py RECORDINGS [--save] [--only waist|wrist|fog|others]

The figures also go into the table that the verdict quotes.
`--save` writes the models instead. The printed weights go into the classes by hand.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tabulate import tabulate

import real_figures
from adaptive import freezing, trees, variations, weights
from gaitbench import read_trials
from gaitbench.algorithms.adaptive.foot.algorithm import FootAdaptive
from gaitbench.algorithms.adaptive.pocket.algorithm import PocketAdaptive
from gaitbench.algorithms.adaptive.shank.algorithm import ShankAdaptive
from gaitbench.algorithms.adaptive.step_model import StepModel
from gaitbench.algorithms.adaptive.waist import algorithm as waist
from gaitbench.algorithms.adaptive.wrist import algorithm as wrist
from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.real_trials.calibration import with_calibration
from gaitbench.formats.atomic import write_text
from gaitbench.model import Episode, Subject, Trial, Truth, place_of, span_of
from gaitbench.model.trial import person_key
from gaitbench.score.metrics import Score, score_estimate
from gaitbench.simulate.version import GENERATOR_VERSION


class Scores(NamedTuple):
    subject: Subject
    by_metric: dict[str, Score]


METRICS = {
    "F1": "f1",
    "heel strike\nMAE ms": "heel_strike_mae_ms",
    "toe-off\nMAE ms": "toe_off_mae_ms",
    "stride\nMAE m": "stride_length_mae_m",
    "stride\ncoverage": "stride_length_coverage",
    "side\naccuracy": "side_accuracy",
    "asymmetry\nMAE pp": "asymmetry_abs_error_pp",
    "stride CV\nMAE pp": "stride_time_cv_abs_error_pp",
    "stance\nMAE pp": "stance_abs_error_pp",
    "count\nerror %": "step_count_abs_error_pct",
    "false\nsteps/min": "false_steps_per_min",
}
SETS = {
    "waist": (
        *("ipol", "mobilised", "tripod_feet", "movingreality_waist", "semiogram"),
        *("stanford_more", "stanford_fog", "umafall", "sisfall"),
    ),
    "wrist": ("wisdm_watch", "umafall", "clemson", "bangle"),
}
SIMULATED_PEOPLE, VIBRATIONS, TREMORS, COHORTS = 192, 160, 80, 5


def on_its_own(trial: Trial, place: str) -> Iterator[Trial]:
    """With that sensor alone, if its steps are known; at a wrist their number will do."""
    truth = trial.truth
    if truth.steps is None and truth.labelled("fog") and "ankle_left" in trial.streams:
        truth = from_the_ankles(trial)
    if truth.steps is not None or truth.step_count == 0 or (place == "wrist" and truth.step_count):
        for site in (site for site in trial.streams if place_of(site) == place):
            yield replace(trial, streams={site: trial.streams[site]}, truth=truth)


def from_the_ankles(trial: Trial) -> Truth:
    """Model-labelled steps, outside the freezes."""
    first_s, last_s = span_of(trial.streams.values())
    freezes_s = [time_s for e in trial.truth.labelled("fog") for time_s in (e.start_s, e.end_s)]
    spans_s = np.reshape([first_s, *freezes_s, last_s], (-1, 2))
    return Truth(
        steps=apply(ShankAdaptive(), trial.recording).estimate.steps,
        episodes=tuple(Episode(start, end, "scored") for start, end in spans_s if end > start),
    )


def real_examples(sets: dict[str, list[Trial]], place: str) -> list[trees.Example]:
    rng, found = np.random.default_rng(0), []
    for trial in (trial for own in sets.values() for trial in own):
        if trial.truth.steps is not None or trial.truth.episodes or not trial.truth.step_count:
            slowest = 2.3 if place == "waist" else 1.6
            for copy in (trial, *variations.altered(trial, rng, slowest=slowest)):
                found += trees.examples(copy)
    site = "waist" if place == "waist" else "wrist_left"
    shaken = [*variations.vibrations(site, VIBRATIONS), *variations.tremors(site, TREMORS)]
    return found + [example for trial in shaken for example in trees.examples(trial)]


def simulated_examples(place: str, unseen: Sequence[str] = ()) -> list[trees.Example]:
    site, keys = "waist" if place == "waist" else "wrist_right", set(map(person_key, unseen))
    return [
        e for t in variations.simulated(site, SIMULATED_PEOPLE, keys) for e in trees.examples(t)
    ]


def held_out_models(
    place: str, real: list[trees.Example], people: Sequence[str]
) -> dict[str, StepModel]:
    """These people share one simulated cohort, which takes after none of them."""
    simulated = simulated_examples(place, people)
    return {p: trees.grow([e for e in real if e.person != p] + simulated) for p in people}


def with_model(kind: type[Algorithm], model: StepModel) -> type[Algorithm]:
    return type(kind.__name__, (kind,), {"step_model": property(lambda _: model)})


def step_counter_rows(place: str, read, *, save: bool) -> dict[str, list[Scores]]:
    module, kind = (
        (waist, waist.WaistAdaptive) if place == "waist" else (wrist, wrist.WristAdaptive)
    )
    sets = {name: [own for t in read(name) for own in on_its_own(t, place)] for name in SETS[place]}
    sets["stanford_more"] = [t for t in sets.get("stanford_more", ()) if t.name.endswith("_steps")]
    real = real_examples(sets, place)
    people = sorted({trial.subject.id for own in sets.values() for trial in own})
    model = trees.grow(real + simulated_examples(place))
    if save:
        about = f"{len(people)} people of {', '.join(SETS[place])}; {SIMULATED_PEOPLE} simulated"
        keys = tuple(sorted(map(person_key, people)))
        shipped = replace(model, people=keys, generator=GENERATOR_VERSION)
        write_text(module.STEP_MODEL, shipped.to_json(about))
        if place == "waist":
            print("waist-adaptive:", weights.WaistFit(with_model(kind, model)(), sets).weights())
        return {}
    cohorts = (delayed(held_out_models)(place, real, people[i::COHORTS]) for i in range(COHORTS))
    models = {p: own for cohort in Parallel(-1)(cohorts) for p, own in cohort.items()}
    unseen = {person: with_model(kind, own)() for person, own in models.items()}
    if place == "waist":
        fitted = weights.WaistFit(with_model(kind, model)(), sets)
        unseen = {p: own.model_copy(update=fitted.weights(without=p)) for p, own in unseen.items()}
        walks = sets["ipol"] + sets["mobilised"]
        sets["ipol + mobilised"] = walks
        sets["both, no gyroscope"] = list(map(without_gyroscope, walks))
        sets["both, calibrated"] = [
            c for t in walks if (c := with_calibration(t, walks)).calibration
        ]
    rows = defaultdict(list)
    for name, trial in ((name, trial) for name, own in sets.items() for trial in own):
        title = f"{place}: {name}" + ", no steps" * (trial.truth.step_count == 0)
        rows[title].append(score(unseen[trial.subject.id], trial))
    return rows


def held_out_lags(kind: type[Algorithm], trials: Sequence[Trial]) -> dict[str, Algorithm]:
    """By person, with the lags of all the others. Those who are not among them get everybody's."""
    everybody = weights.fit_lags(kind, trials)
    print(repr(everybody))
    people = {trial.subject.id for trial in trials}
    unseen = {p: weights.fit_lags(kind, [t for t in trials if t.subject.id != p]) for p in people}
    return defaultdict(lambda: everybody, unseen)


def other_rows(read) -> dict[str, list[Scores]]:
    pipino, truong = read("pipino"), read("truong")
    feet = {name: read(name) for name in ("gaitmap", "tripod_feet")}
    feet["ipol"] = [trial for trial in read("ipol") if "foot_left" in trial.streams]
    shank = held_out_lags(ShankAdaptive, pipino)
    foot = held_out_lags(FootAdaptive, [trial for own in feet.values() for trial in own])
    feet["truong, healthy"] = [trial for trial in truong if trial.subject.cohort == "healthy"]
    feet["truong, patients"] = [trial for trial in truong if trial.subject.cohort != "healthy"]
    return {
        **{
            f"shank: {name}": [score(shank[t.subject.id], t) for t in read(name)]
            for name in ("pipino", "movingreality", "tripod")
        },
        "shank: pipino, a leg at a time": [
            score(shank[t.subject.id], t, site) for t in pipino for site in t.streams
        ],
        **{f"foot: {n}": [score(foot[t.subject.id], t) for t in own] for n, own in feet.items()},
        "pocket: oxford": [score(PocketAdaptive(), trial) for trial in read("oxford")],
    }


def score(algorithm: Algorithm, trial: Trial, site: str | None = None) -> Scores:
    outcome = apply(algorithm, trial.recording, site=site)
    by_metric = score_estimate(
        outcome.estimate,
        trial.truth,
        sides=outcome.sides,
        by_leg=outcome.by_leg,
        asymmetry_kind=algorithm.asymmetry_kind,
        span_s=span_of(trial.streams.values()),
    )
    return Scores(trial.subject, by_metric)


def for_the_verdict(rows: dict[str, list[Scores]]) -> Iterator[dict]:
    """The walks of each data set as it was recorded, against its own reference."""
    for title, trials in rows.items():
        place, _, study = title.partition(": ")
        study = study.removesuffix(", healthy").removesuffix(", patients")
        algorithm = f"{place}-adaptive"
        if " " in study or study == "stanford_fog" or algorithm not in real_figures.HELD_OUT:
            continue
        for subject, by_metric in trials:
            whose = {"algorithm": algorithm, "place": place, "study": study, "subject": subject.id}
            whose["whom"] = real_figures.whom(subject)
            yield from (whose | vars(own) for own in by_metric.values())


def pooled(scores: Sequence[Scores]) -> list[float | None]:
    columns = ([own.by_metric[name] for own in scores] for name in METRICS.values())
    known = ([score for score in column if score.value is not None] for column in columns)
    return [
        np.average([s.value for s in column], weights=[s.weight for s in column])
        if column
        else None
        for column in known
    ]


def without_gyroscope(trial: Trial) -> Trial:
    return replace(trial, streams={"waist": replace(trial.streams["waist"], gyr_radps=None)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that holds the data sets")
    parser.add_argument("--save", action="store_true")
    parser.add_argument("--only", choices=[*SETS, "fog", "others"])
    given = parser.parse_args()
    read, rows = cache(lambda name: read_trials(given.recordings / name)), {}
    for place in (place for place in SETS if given.only in (None, place)):
        rows |= step_counter_rows(place, read, save=given.save)
    if given.only in (None, "others") and not given.save:
        rows |= other_rows(read)
    table = [[name, *pooled(scores)] for name, scores in rows.items()]
    formats = ("", ".4f", ".1f", ".1f", ".3f", ".3f", ".3f", ".1f", ".1f", ".1f", ".1f", ".2f")
    if table:
        print(tabulate(table, headers=["", *METRICS], floatfmt=formats))
        real_figures.renew(pd.DataFrame(for_the_verdict(rows)))
    if given.only in (None, "fog"):
        freezing.report(read, saving=given.save)


if __name__ == "__main__":
    main()
