"""Fits our own methods to every study, and writes their models.

    python scripts/fit_adaptive.py RECORDINGS [--only waist|wrist|foot|shank|fog]

The printed weights and lags go into the classes by hand. compare_methods.py measures the methods.
"""

import argparse
from dataclasses import replace
from functools import cache
from pathlib import Path

from adaptive import freezing, training
from adaptive.studies import Sets, sets_at, study_of
from gaitbench import make_algorithm, read_trials
from gaitbench.formats.atomic import write_text
from gaitbench.model.trial import person_key
from gaitbench.simulate.version import GENERATOR_VERSION

PARTS = (*training.SITES, *training.TIMED, "fog")


def save_trees(place: str, sets: Sets) -> None:
    [(model, weights)] = training.with_trees(place, sets).values()
    studies = list(dict.fromkeys(map(study_of, sets)))
    people = tuple(sorted(map(person_key, training.people_of(sets, studies))))
    simulated = training.SIMULATED_PEOPLE[place]
    about = f"{len(people)} people of {', '.join(studies)}; {simulated} simulated"
    shipped = replace(model, people=people, generator=GENERATOR_VERSION)
    write_text(make_algorithm(f"{place}-adaptive").step_model_path, shipped.to_json(about))
    print(f"{place}-adaptive:", weights)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that holds the data sets")
    parser.add_argument("--only", choices=PARTS)
    given = parser.parse_args()
    read = cache(lambda name: read_trials(given.recordings / name))
    for part in [given.only] if given.only else PARTS:
        if part == "fog":
            freezing.save(read)
        elif part in training.SITES:
            save_trees(part, sets_at(part, read))
        else:
            print(repr(training.with_lags(part, sets_at(part, read))))


if __name__ == "__main__":
    main()
