"""Tables 1 to 3 of Gyawali et al. (2022): freezing in one Daphnet run, and activities."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from gaitbench.algorithms.fog_app.activity_xgboost import ActivityXgboost
from gaitbench.algorithms.fog_app.fog_adaboost import FogAdaboost
from gaitbench.algorithms.learning.learned import LearnedAlgorithm
from gaitbench.model import Bools, Floats, Ints, Trial, Truth
from gaitbench.studies.reproduce.claim import Claim, verdict, verdict_if
from gaitbench.studies.reproduce.trials import sources_of
from gaitbench.studies.training.asking import spans_to_label
from gaitbench.studies.training.examples import UNLABELLED, Examples, examples_in, fit
from gaitbench.studies.training.folds import Split, assign_folds, held_out_outputs

ACTIVITY_FOLDERS: tuple[str, ...] = ("wisdm", "wisdm2019")  # the report used the first, v1.1
_SOURCE = "Gyawali et al. 2022"
_RUN = "S05R01"
_FOLDS = 5
_ACCURACY_MARGIN = 0.04
# The report's validation method, our number of folds, and the published accuracy and other figures.
_WITHIN_ONE_RUN = (
    ("5 folds", _FOLDS, 0.87, "sensitivity 0.77, specificity 0.91"),
    ("leave-one-out", 30, 0.88, "mean of both classes' sensitivities 0.85"),
)
_LABELLED_SPANS = 12
_NOT_RUN = partial(Claim, source=_SOURCE, ours="", verdict="not run")
_POOR_ACCURACY = 0.7
_F1_PCT: dict[Literal[15, 50, 100], dict[str, float]] = {
    15: {"walking": 83.4, "jogging": 92.2, "sitting": 95, "standing": 92.6},
    50: {"walking": 89, "jogging": 93.6, "sitting": 94, "standing": 93.4},
    100: {"walking": 93, "jogging": 93.6, "sitting": 93.2, "standing": 92.2},
}
_F1_MARGIN_PCT = 4


def claims(recordings: Path | None) -> Iterator[Claim]:
    learner, daphnet = FogAdaboost(), _trials(recordings, "daphnet")
    by_trial = _examples(daphnet, learner)
    yield from _claims_within_one_run(learner, by_trial)
    if not daphnet:  # the model is trained from scratch, so any sensor on the leg will do
        ankles = _trials(recordings, "oday")
        as_thighs = [replace(t, streams={"thigh_left": t.streams["ankle_left"]}) for t in ankles]
        by_trial = _examples(as_thighs, learner)
    yield _claim_across_people(learner, by_trial, on_daphnet=bool(daphnet))
    yield _active_learning_claim(daphnet)
    found = ((name, _trials(recordings, name)) for name in ACTIVITY_FOLDERS)
    folder, trials = next((pair for pair in found if pair[1]), ("", []))
    for window in _F1_PCT:
        yield from _activity_claims(ActivityXgboost(window=window), trials, folder)


def _trials(recordings: Path | None, name: str) -> list[Trial]:
    return [source.load(calibration=False) for source in sources_of(name, recordings)]


def _examples(trials: Sequence[Trial], learner: LearnedAlgorithm) -> list[list[Examples]]:
    return [examples for trial in trials if (examples := examples_in(trial, learner))]


def _held_out(
    learner: LearnedAlgorithm, by_trial: list[list[Examples]], split: Split, folds: int | None
) -> tuple[Ints, Floats]:
    """The true label and the held-out output of each window, which is how the report scores."""
    outputs = held_out_outputs(learner, by_trial, assign_folds(by_trial, split, folds), {})
    labels = np.concatenate([examples.labels for examples in outputs])
    known = labels != UNLABELLED
    return labels[known], np.concatenate(list(outputs.values()))[known]


def _claims_within_one_run(learner: FogAdaboost, by_trial: list[list[Examples]]) -> Iterator[Claim]:
    of_run = [trial for trial in by_trial if _RUN in trial[0].trial.upper()][:1]
    for name, folds, published_accuracy, published in _WITHIN_ONE_RUN:
        claim = _NOT_RUN(
            claim=f"freezing accuracy, {_RUN}, {name}",
            published=f"{published_accuracy}, {published}",
            conditions=f"needs daphnet/{_RUN} in the folder of recordings",
            rule=f"a margin of {_ACCURACY_MARGIN} on accuracy",
        )
        if of_run:
            labels, outputs = _held_out(learner, of_run, "window", folds)
            accuracy, sensitivity, specificity = _rates(labels, outputs[:, 0] > learner.threshold)
            ours = f"sensitivity {sensitivity:.2f}, specificity {specificity:.2f}"
            if folds > _FOLDS:
                ours = f"mean of both classes' sensitivities {(sensitivity + specificity) / 2:.2f}"
            claim = replace(
                claim,
                ours=f"{accuracy:.2f}, {ours}",
                conditions=f"Daphnet, thigh, {len(labels)} windows in {folds} shuffled folds"
                + (", in place of one fold per window" if folds > _FOLDS else ""),
                verdict=verdict(
                    accuracy, published_accuracy, margin=_ACCURACY_MARGIN, better="higher"
                ),
            )
        yield claim


def _claim_across_people(
    learner: FogAdaboost, by_trial: list[list[Examples]], *, on_daphnet: bool
) -> Claim:
    claim = _NOT_RUN(
        claim="freezing accuracy is poor across people",
        published=f"under {_POOR_ACCURACY:.2f}",
        conditions="needs two people who freeze, from daphnet in the folder of recordings, or else "
        "from 'gaitbench data get oday'",
        rule=f"accuracy is under {_POOR_ACCURACY:.2f}, "
        "or no better than that of always answering no",
    )
    if len({trial[0].person for trial in by_trial if (trial[0].labels == 1).any()}) > 1:
        labels, outputs = _held_out(learner, by_trial, "subject", None)
        accuracy, sensitivity, _ = _rates(labels, outputs[:, 0] > learner.threshold)
        always_no = float(np.mean(labels == 0))
        is_poor = accuracy < _POOR_ACCURACY or accuracy <= always_no
        data = "Daphnet, thigh" if on_daphnet else "O'Day et al. 2022, ankle"
        claim = replace(
            claim,
            ours=f"{accuracy:.3f}, sensitivity {sensitivity:.2f}; always no gets {always_no:.3f}",
            conditions=f"{data}, {len(labels)} windows, leave-one-subject-out",
            verdict=verdict_if(is_poor) if on_daphnet else "not comparable",
        )
    return claim


def _rates(labels: Ints, frozen: Bools) -> tuple[float, float, float]:
    """Accuracy, sensitivity and specificity."""
    correct = frozen == labels
    return correct.mean(), correct[labels == 1].mean(), correct[labels == 0].mean()


def _active_learning_claim(trials: Sequence[Trial]) -> Claim:
    """Trains on the wearer's labels in the first half of the run, and tests on the second half."""
    claim = _NOT_RUN(
        claim="a wearer's own labels improve detection",
        published="proposed, not tried",
        conditions=f"needs daphnet/{_RUN} in the folder of recordings",
        rule="balanced accuracy rises",
    )
    trial = next((trial for trial in trials if _RUN in trial.name.upper()), None)
    if trial is None:
        return claim
    stream, freezes = trial.streams["thigh_left"], trial.truth.labelled("fog")
    middle_s = float(np.median([freeze.start_s for freeze in freezes]))
    first, second = (
        replace(trial, streams={"thigh_left": stream.between(*span_s)})
        for span_s in ((-np.inf, middle_s), (middle_s, np.inf))
    )
    asked = spans_to_label(
        replace(first, truth=Truth()), algorithm="fog-adaboost", count=_LABELLED_SPANS
    )
    learner = FogAdaboost(balanced=True)
    answers = examples_in(replace(first, truth=Truth(episodes=(*asked, *freezes))), learner)
    [later], shipped = examples_in(second, learner), learner.trees("thigh")
    known = later.labels != UNLABELLED

    def balanced_accuracy(outputs: Floats) -> float:
        _, sensitivity, specificity = _rates(later.labels[known], outputs[known, 0] > 0.5)
        return (sensitivity + specificity) / 2

    before = balanced_accuracy(shipped(later.windows.features))
    after = balanced_accuracy(fit(learner, answers, shipped)(later.windows.features))
    return replace(
        claim,
        ours=f"balanced accuracy {before:.2f}, then {after:.2f}",
        conditions=f"{_RUN}: {_LABELLED_SPANS} spans of 10 s asked about, "
        "and judged on the later freezes",
        verdict=verdict_if(bool(after > before)),
    )


def _activity_claims(
    learner: ActivityXgboost, trials: Sequence[Trial], folder: str
) -> Iterator[Claim]:
    by_trial = _examples(trials, learner)
    people = len({trial[0].person for trial in by_trial})
    conditions = f"needs {' or '.join(ACTIVITY_FOLDERS)}, with {_FOLDS} people or more"
    f1_pct: list[Floats] = []
    if people >= _FOLDS:
        from sklearn.metrics import f1_score

        splits: tuple[Split, ...] = ("window", "subject")
        for labels, outputs in (_held_out(learner, by_trial, split, _FOLDS) for split in splits):
            classes = range(len(learner.classes))
            predicted = outputs.argmax(axis=1)
            f1 = f1_score(labels, predicted, labels=classes, average=None, zero_division=np.nan)
            f1_pct.append(100 * f1)
        conditions = f"{folder}, {people} people, {_FOLDS} folds of shuffled windows or of people"
    for activity, published_pct in _F1_PCT[learner.window].items():
        ours = [scores[learner.classes.index(activity)] for scores in f1_pct]
        claim = _NOT_RUN(
            claim=f"{activity} F1, window {learner.window}",
            published=f"{published_pct:g}%",
            conditions=conditions,
            rule=f"a margin of {_F1_MARGIN_PCT} points on shuffled windows of WISDM v1.1",
        )
        if ours and np.isfinite(ours).all():
            same_data = folder == ACTIVITY_FOLDERS[0]
            result = verdict(
                ours[0], published_pct, margin=_F1_MARGIN_PCT, better="higher", comparable=same_data
            )
            text = f"{ours[0]:.1f}%; new people {ours[1]:.1f}%"
            claim = replace(claim, ours=text, verdict=result)
        yield claim
