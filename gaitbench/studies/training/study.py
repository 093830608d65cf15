"""Trains the learned algorithms on trials, and cross-validates them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.learning.learned import LearnedAlgorithm
from gaitbench.algorithms.learning.model_file import TrainedModel, read_model
from gaitbench.bench.choosing import name_and_spec
from gaitbench.bench.planning import RunInput, make_plan
from gaitbench.bench.results import Results
from gaitbench.bench.sources import flattened
from gaitbench.bench.workers.parallel import Progress
from gaitbench.formats.atomic import check_can_write_in, write_text
from gaitbench.model import InputError, NotApplicable, Trial, check_site_or_place, suggest
from gaitbench.model.trial import person_key
from gaitbench.studies.training.examples import Examples, examples_in, fit
from gaitbench.studies.training.folds import Split, assign_folds, held_out_outputs, held_out_results


@dataclass(frozen=True, kw_only=True)
class Training:
    """The result of `train`.

    Attributes:
        model: The model, fitted to all the trials.
        held_out: The cross-validated scores, or None if `split` was "none".
        warnings: Any warnings, such as of trials that were left out.
    """

    model: TrainedModel
    held_out: Results | None
    warnings: tuple[str, ...]

    def save(self, path: str | Path) -> None:
        """Writes the model to a file, to be given as the algorithm's `model` parameter.

        Args:
            path: The JSON file to write. Only an earlier model is overwritten.
        """
        check_model_path(Path(path))
        write_text(Path(path), self.model.to_json())


def check_model_path(path: Path) -> None:
    """Raises if saving there would fail, or would overwrite anything but a model."""
    check_can_write_in(path.parent)
    if path.exists():
        try:
            read_model(path)
        except InputError as error:
            raise InputError(f"{path}: exists, and is not a model. Choose another name.") from error


def train(
    *what: RunInput,
    algorithm: str | Algorithm,
    params: Mapping[str, Any] | None = None,
    site: str | None = None,
    split: Split | None = None,
    folds: int | None = None,
    personalise: bool = False,
    progress: Progress | None = None,
) -> Training:
    """Trains a learned algorithm, with a model for each place that the trials cover.

    Args:
        *what: Labelled trials or scenarios, as for `run`.
        algorithm: "activity-xgboost", "fog-adaboost" or "fog-adaptive", or an object of one.
        params: The algorithm's parameters.
        site: The only site or place to train on.
        split: What each fold of the cross-validation holds out: a "subject" (the default for two
            or more people), a stretch of "time" in each trial, or a random set of windows
            ("window"), whose neighbours leak into training. "none" skips cross-validation.
        folds: The number of folds. The default is one for each subject, or 5 for other splits.
        personalise: Whether to adapt the algorithm's current model instead of replacing it.
        progress: Called after each fold, with the number done and the total.

    Returns:
        A `Training`, with the `model`, its `held_out` scores, and a `save` method.

    Raises:
        InputError: If the algorithm has no model, or the trials lack the labels that it needs.

    Examples:
        >>> import gaitbench as gb
        >>> script = [{"do": "walk", "duration_s": 20}, {"do": "freeze", "duration_s": 10}] * 2
        >>> sensors = {"sites": ["pocket_right"]}
        >>> scenario = {"repeats": 2, "route": {"script": script}, "sensors": sensors}
        >>> training = gb.train(scenario, algorithm="fog-adaboost", split="none")
        >>> training.model.trained_on
        '2 trials of 2 people'
        >>> training.save("model.json")
    """
    algorithm, spec = name_and_spec(algorithm, {})
    learner = spec.with_params(params or {}).build(algorithm)
    if not isinstance(learner, LearnedAlgorithm):
        raise InputError(
            f"'{algorithm}' has no model of its own to train. "
            "Choose from: activity-xgboost, fog-adaboost, fog-adaptive."
        )
    if site is not None:
        check_site_or_place(site)
    if split not in (None, *get_args(Split)):
        raise InputError(f"'{split}' is not a split. {suggest(str(split), get_args(Split))}")
    if folds is not None and folds < 2:
        raise InputError(f"folds is {folds}. Give 2 or more, or set split to 'none'.")
    if not what:
        raise InputError("There is nothing to train on. Give trials or a scenario.")

    by_trial, warnings = _examples(_trials(what), learner, site)
    examples = [each for trial in by_trial for each in trial]
    people = len({each.person for each in examples})
    if split is None and people == 1:
        warnings.append("one person only: folds split time, and tell nothing about other people")
    split = split or ("subject" if people > 1 else "time")
    fold_of = None if split == "none" else assign_folds(by_trial, split, folds)

    if personalise and not learner.trained_models():
        raise InputError(f"{algorithm} has no model for this window to personalise. Train it anew.")
    earlier = read_model(learner.model_path) if personalise else None
    places, starts = dict(earlier.places if earlier else {}), {}
    for place in dict.fromkeys(each.place for each in examples):
        try:
            starts[place] = learner.trees(place) if personalise else None
        except NotApplicable as reason:
            raise InputError(f"{algorithm} {reason}. Train it anew, or pick a site.") from reason
        places[place] = fit(learner, [e for e in examples if e.place == place], starts[place])
    trained_on = f"{len(by_trial)} trials of {people} people"
    seen = {person_key(each.person) for each in examples} | set(earlier.people if earlier else ())
    generators = [each.generator for each in examples] + [earlier.generator if earlier else None]
    model = TrainedModel(
        features=learner.feature_set,
        trained_on=f"{earlier.trained_on}, then {trained_on}" if earlier else trained_on,
        places=places,
        people=tuple(sorted(seen)),
        generator=min(filter(None, generators), default=None),
    )
    held_out = None
    if fold_of is not None:
        outputs = held_out_outputs(learner, by_trial, fold_of, starts, progress)
        count = 1 + max(each.max() for each in fold_of.values())
        group = f"held out by {split}, {count} folds"
        held_out = held_out_results(algorithm, learner, by_trial, outputs, group)
    return Training(model=model, held_out=held_out, warnings=tuple(warnings))


def _trials(what: Sequence[RunInput]) -> Iterator[Trial]:
    items = list(flattened(what))
    yield from (item for item in items if isinstance(item, Trial))
    if named := [item for item in items if not isinstance(item, Trial)]:
        batches = make_plan(named, (), calibrate=False).batches()
        yield from (batch[0].source.load(calibration=False) for batch in batches)


def _examples(
    trials: Iterable[Trial], learner: LearnedAlgorithm, site: str | None
) -> tuple[list[list[Examples]], list[str]]:
    """Each usable trial's examples, and a warning about the rest."""
    found = [(trial.name, examples_in(trial, learner, site)) for trial in trials]
    places = " or ".join(dict.fromkeys(placement.place for placement in learner.placements))
    needs = f"labelled episodes and acceleration at the {places}"
    needs += f", and was asked for {site}" if site else ""
    unused = [name for name, examples in found if not examples]
    if len(unused) == len(found):
        raise InputError(f"No trial can be used: training needs {needs}.")
    warnings = []
    if unused:
        warnings.append(f"left out {len(unused)} trials, first {unused[0]}: needs {needs}")
    return [examples for _, examples in found if examples], warnings
