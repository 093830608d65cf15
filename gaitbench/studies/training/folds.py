"""Cross-validation: each window is tested by a model that was trained without its fold."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Literal

import numpy as np

from gaitbench.algorithms.learning.learned import LearnedAlgorithm
from gaitbench.algorithms.learning.trees import Trees
from gaitbench.bench.collect import Scored, ScoreTable
from gaitbench.bench.results import Results
from gaitbench.bench.workers.parallel import Progress
from gaitbench.model import Floats, InputError, Ints, Place
from gaitbench.score.matched import match
from gaitbench.score.metrics import score
from gaitbench.studies.training.examples import UNLABELLED, Examples, fit

Split = Literal["subject", "time", "window", "none"]
_DEFAULT_FOLDS = 5
_ByTrial = Sequence[Sequence[Examples]]


def assign_folds(by_trial: _ByTrial, split: Split, folds: int | None) -> dict[Examples, Ints]:
    """The fold of each window. A trial's sensors share folds, as they record the same events."""
    people = sorted({trial[0].person for trial in by_trial})
    if split == "subject" and len(people) < (folds or 2):
        raise InputError(
            f"Cannot split {len(people)} people by subject into {folds or 2} folds. "
            "Add people, ask for fewer folds, or split by time."
        )
    count = folds or (len(people) if split == "subject" else _DEFAULT_FOLDS)
    rng, fold_of = np.random.default_rng(0), {}
    for trial in by_trial:
        first = trial[0]
        edges_s = first.windows.start_s[first.labels != UNLABELLED]
        trial_folds = np.arange(len(edges_s)) * count // len(edges_s)
        if split == "subject":
            trial_folds[:] = people.index(first.person) % count
        elif split == "window":
            rng.shuffle(trial_folds)
        for examples in trial:
            middles_s = (examples.windows.start_s + examples.windows.end_s) / 2
            fold_of[examples] = trial_folds[(np.searchsorted(edges_s, middles_s) - 1).clip(0)]
    return fold_of


def held_out_outputs(
    learner: LearnedAlgorithm,
    by_trial: _ByTrial,
    fold_of: Mapping[Examples, Ints],
    starts: Mapping[Place, Trees | None],
    progress: Progress | None = None,
) -> dict[Examples, Floats]:
    """Each window's held-out model output, for the sensors that the algorithm would use."""
    tested = [each for trial in by_trial for each in trial if each.place == trial[0].place]
    outputs: dict[Examples, Floats] = {
        each: np.zeros((len(each.labels), len(learner.classes))) for each in tested
    }
    rounds = sorted({(each.place, fold) for each in tested for fold in set(fold_of[each].tolist())})
    for done, (place, fold) in enumerate(rounds, start=1):
        training = [
            replace(examples, labels=np.where(folds == fold, UNLABELLED, examples.labels))
            for examples, folds in fold_of.items()
            if examples.place == place
        ]
        try:
            trees = fit(learner, training, starts.get(place))
        except InputError as error:
            fix = "Or choose another split."
            raise InputError(f"With fold {fold + 1} held out: {error} {fix}") from error
        for examples in (each for each in tested if each.place == place):
            held_out = fold_of[examples] == fold
            outputs[examples][held_out] = trees(examples.windows.features[held_out])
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
    tested = [[examples for examples in trial if examples in outputs] for trial in by_trial]
    table, simulated = ScoreTable(), defaultdict(list)
    is_mixed = len({trial[0].study for trial in by_trial}) > 1
    for sensors in tested:
        first, sites = sensors[0], " ".join(examples.site for examples in sensors)
        estimate = learner.conclude([(examples.windows, outputs[examples]) for examples in sensors])
        scores = score(match(estimate, first.truth), learner.outputs)
        trial_group = f"{first.study}, {group}" if is_mixed and first.study else group
        table.add(Scored(first.trial, name, trial_group, "", first.person, sites), scores)
        simulated[trial_group].append(first.generator is not None)
    return Results(
        scores=table.to_frame(),
        simulated_share={key: fmean(flags) for key, flags in simulated.items()},
        manifest={"params": learner.model_dump(mode="json")},
    )
