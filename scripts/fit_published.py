"""Fits the coefficients that two published methods leave open, on real walks.

    python scripts/fit_published.py FOLDER...

The folders hold trials with a waist sensor, a height and true stride lengths. Prints the defaults
for `weinberg` and `height-frequency`, and their stride error when each person is left out in turn.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.lan_shih import Weinberg
from gaitbench.algorithms.parkingait.height_frequency import HeightFrequency
from gaitbench.formats.stored.trial_folder import find_trial_folders, read_trial
from gaitbench.model import Floats, Steps, Trial
from gaitbench.score.matching import match_events

MODELS: dict[type[Algorithm], tuple[str, ...]] = {
    Weinberg: ("k",),
    HeightFrequency: ("frequency_gain_s", "variance_gain_per_g2", "height_share", "offset_m"),
}


def stride_rows(method: type[Algorithm], names: Sequence[str], trial: Trial) -> Floats:
    """For each matched stride: its length with each coefficient alone at 1, then the true length.

    Both methods are linear in their coefficients, so the algorithm itself yields the terms.
    """
    terms = []
    for name in names:
        algorithm = method(**{other: float(other == name) for other in names})
        found = (
            apply(algorithm, trial.recording, site="waist").estimate.steps or Steps()
        ).with_strides()
        terms.append(found.stride_length_m)
    true = (trial.truth.steps or Steps()).with_strides()
    true = true.take(trial.truth.is_scored(true.heel_strike_s))
    in_true, in_found = match_events(true.heel_strike_s, found.heel_strike_s)
    rows = np.column_stack([*(term[in_found] for term in terms), true.stride_length_m[in_true]])
    return rows[np.isfinite(rows).all(axis=1)]


def least_squares(rows: Floats) -> Floats:
    return np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    trials = [
        read_trial(t) for folder in parser.parse_args().folders for t in find_trial_folders(folder)
    ]
    for method, names in MODELS.items():
        tables = [stride_rows(method, names, trial) for trial in trials]
        rows = np.vstack(tables)
        people = np.repeat([trial.subject.id for trial in trials], [len(table) for table in tables])
        errors_m = np.empty(len(rows))
        for person in set(people):
            own = people == person
            errors_m[own] = rows[own, :-1] @ least_squares(rows[~own]) - rows[own, -1]
        print(f"{method.__name__}: {len(rows)} strides of {len(set(people))} people")
        for name, value in zip(names, least_squares(rows), strict=True):
            print(f"  {name} = {value:.4f}")
        print(
            f"  left-out stride MAE {np.abs(errors_m).mean():.3f} m, bias {errors_m.mean():+.3f} m"
        )


if __name__ == "__main__":
    main()
