"""Cross-validation. Every window is judged by a model that never saw its fold."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Literal

import numpy as np

from gaitbench.algorithms.learning.learned import LearnedAlgorithm
from gaitbench.algorithms.learning.trees import Trees
from gaitbench.bench.results import Results
from gaitbench.bench.score_table import Scored, ScoreTable
from gaitbench.bench.workers.parallel import Progress
from gaitbench.model import Floats, InputError, Ints, Place
from gaitbench.score.matched import match
from gaitbench.score.metrics import score
from gaitbench.studies.training.examples import UNLABELLED, Examples, fit

Split = Literal["subject", "time", "window", "none"]
_USUAL_FOLDS = 5
_ByTrial = Sequence[Sequence[Examples]]


def assign_folds(by_trial: _ByTrial, split: Split, folds: int | None) -> dict[Examples, Ints]:
    """The fold of each window. A trial's sensors share folds, since they saw the same events."""
    people = sorted({trial[0].person for trial in by_trial})
    if split == "subject" and len(people) < (folds or 2):
        raise InputError(
            f"Cannot split {len(people)} by subject into {folds or 2} folds. "
            "Add people, ask for fewer folds, or split by time."
        )
    count = folds or (len(people) if split == "subject" else _USUAL_FOLDS)
    rng, fold_of = np.random.default_rng(0), {}
    for trial in by_trial:
        first = trial[0]
        edges_s = first.windows.start_s[first.labels != UNLABELLED]
        own_folds = np.arange(len(edges_s)) * count // len(edges_s)
        if split == "subject":
            own_folds[:] = people.index(first.person) % count
        elif split == "window":
            rng.shuffle(own_folds)
        for own in trial:
            middles_s = (own.windows.start_s + own.windows.end_s) / 2
            fold_of[own] = own_folds[(np.searchsorted(edges_s, middles_s) - 1).clip(0)]
    return fold_of


def held_out_outputs(
    learner: LearnedAlgorithm,
    by_trial: _ByTrial,
    fold_of: Mapping[Examples, Ints],
    starts: Mapping[Place, Trees | None],
    progress: Progress | None = None,
) -> dict[Examples, Floats]:
    """For the sensors of each trial on which the algorithm would run."""
    tested = [own for trial in by_trial for own in trial if own.place == trial[0].place]
    outputs: dict[Examples, Floats] = {
        own: np.zeros((len(own.labels), len(learner.classes))) for own in tested
    }
    rounds = sorted({(own.place, fold) for own in tested for fold in set(fold_of[own].tolist())})
    for done, (place, fold) in enumerate(rounds, start=1):
        seen = [
            replace(own, labels=np.where(folds == fold, UNLABELLED, own.labels))
            for own, folds in fold_of.items()
            if own.place == place
        ]
        try:
            trees = fit(learner, seen, starts.get(place))
        except InputError as error:
            fix = "Or choose another split."
            raise InputError(f"With fold {fold + 1} held out: {error} {fix}") from error
        for own in (own for own in tested if own.place == place):
            held = fold_of[own] == fold
            outputs[own][held] = trees(own.windows.features[held])
        if progress is not None:
            progress(done, len(rounds))
    return outputs


def held_out_results(
    name: str,
    learner: LearnedAlgorithm,
    by_trial: _ByTrial,
    outputs: Mapping[Examples, Floats],
    group: str,
) -> Results:
    tested = [[own for own in trial if own in outputs] for trial in by_trial]
    table, simulated = ScoreTable(), defaultdict(list)
    is_mixed = len({trial[0].study for trial in by_trial}) > 1
    for sensors in tested:
        first, sites = sensors[0], " ".join(own.site for own in sensors)
        estimate = learner.conclude([(own.windows, outputs[own]) for own in sensors])
        scores = score(match(estimate, first.truth), learner.outputs)
        own_group = f"{first.study}, {group}" if is_mixed and first.study else group
        table.add(Scored(first.trial, name, own_group, "", first.person, sites), scores)
        simulated[own_group].append(first.generator is not None)
    return Results(
        scores=table.to_frame(),
        simulated_share={own: fmean(flags) for own, flags in simulated.items()},
        manifest={"params": learner.model_dump(mode="json")},
    )
