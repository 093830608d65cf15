"""Does a detector that passes `stress` do as well on people? python benchmarks/stress.py RECORDINGS

For each real study and place, it picks the ten best of a family of plain detectors on `stress`, and
the ten best on the presets. Nobody in either takes after a person of that study. The error is the
share of steps that are wrong, 1 - F1, as a mean over people.
"""

import sys
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import get_args

import numpy as np
from tabulate import tabulate

import gaitbench as gb
from gaitbench.bench.workers.parallel import in_parallel
from gaitbench.model import place_of, sites_at
from gaitbench.model.trial import person_key
from gaitbench.simulate.population import population_of
from gaitbench.simulate.settings.walker import Preset
from gaitbench.studies.realism.panel import error_sums, errors

BEST = 10
# The presets were fitted to nobody of evans, lin, agora and weallwalk.
STUDIES = {
    "waist": ("ipol", "mobilised", "movingreality_waist", "semiogram", "stanford_more", "evans"),
    "shank": ("pipino", "tripod", "movingreality", "evans", "lin"),
    "foot": ("truong", "ipol", "gaitmap", "tripod_feet", "agora", "evans", "lin"),
    "wrist": ("umafall", "clemson"),
    "pocket": ("weallwalk",),
}
UNFITTED = ("evans", "lin", "agora", "weallwalk")
# Some of these sensors face backward or sideways, which a detector of forward swings cannot know.
OTHER_AXES = (("shank", "lin"), ("foot", "lin"), ("foot", "evans"))
PRESETS = {
    "repeats": 15,
    "route": {"preset": "out-and-back"},
    "grid": {"walker.preset": list(get_args(Preset))},
}


def step_errors(trials, place):
    """One person's, for each detector. A pocket has the family of a wrist, which needs no axes."""
    found = []
    for trial in trials:
        streams = {
            site.replace("pocket", "wrist"): stream
            for site, stream in trial.streams.items()
            if place_of(site) == place
        }
        truth = replace(trial.truth, episodes=trial.truth.labelled("scored"))
        truth = replace(truth, cannot_judge=("length",))
        found += [
            t
            for t in error_sums(replace(trial, streams=streams, truth=truth))
            if t.task == "steps found"
        ]
    return errors(found) if found else np.empty(0)


def simulated_errors(source, place, unseen):
    own = source.conditions
    sites = [site for site in sites_at(place) if place in ("shank", "foot") or "left" not in site]
    sensors = own.sensors.model_copy(update={"sites": tuple(sites)})
    waveforms = population_of(own.walker, unseen)
    trial = gb.simulate_trial(
        own.walker, own.route, sensors, seed=own.seed, person=source.person, waveforms=waveforms
    )
    return step_errors([trial], place)


def mean_of(work, items):
    rows = in_parallel(work, items, total=len(items), jobs=None, progress=None)
    return np.mean([row for row in rows if len(row)], axis=0)


@cache
def simulated(name, place, unseen):
    scenario = gb.load_scenario(name) if name == "stress" else gb.Scenario.from_dict(PRESETS)
    sources = [sharing[0][1] for sharing in scenario.sources()]
    return mean_of(partial(simulated_errors, place=place, unseen=unseen), sources)


def groups(trials):
    """Each person's trials, with a study's patients apart from its healthy people."""
    found = {}
    for trial in (trial for trial in trials if trial.truth.steps):
        is_well = (trial.subject.cohort or "healthy").startswith(
            ("healthy", "elderly", "sighted", "blind")
        )
        people = found.setdefault("" if is_well else ", patients", {})
        people.setdefault(trial.subject.id, []).append(trial)
    return {label: list(people.values()) for label, people in found.items()}


def main(recordings):
    read, rows = cache(lambda name: gb.read_trials(recordings / name)), []
    for place, study in ((place, study) for place, own in STUDIES.items() for study in own):
        people = (person_key(trial.subject.id) for trial in read(study))
        unseen = frozenset(() if study in UNFITTED else people)
        stress, presets = (simulated(name, place, unseen) for name in ("stress", "presets"))
        chosen, usual = (np.argsort(own, kind="stable")[:BEST] for own in (stress, presets))
        for label, own in groups(read(study)).items():
            real = mean_of(partial(step_errors, place=place), own)
            shares = [stress[chosen], real[chosen], real[chosen] <= stress[chosen]]
            shares += [presets[usual], real[usual], real[usual] <= presets[usual]]
            rows.append([place, study + label, len(own), *(100 * np.mean(shares, axis=1))])
    in_axes = [row for row in rows if tuple(row[:2]) not in OTHER_AXES]
    means = [
        ["all", title, None, *np.mean([row[3:] for row in own], axis=0)]
        for title, own in (("every group", rows), ("those in body axes", in_axes))
    ]
    headers = [
        "place",
        "study",
        "people",
        "stress\nerror %",
        "real\nerror %",
        "real within\nstress %",
    ]
    headers += ["presets'\nerror %", "real error of\ntheir choice %", "real within\npresets' %"]
    print(tabulate([*rows, *means], headers, floatfmt=".1f"))
    print("\nThe mean error on stress, over that of the worst real group in body axes:")
    for place in ("all", *STUDIES):
        own = np.array([row[3:] for row in in_axes if place in ("all", row[0])])
        print(f"  {place}: {own[:, 0].mean() / own[:, 1].max():.1f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
