"""The realism study: real trials against their simulated twins."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from gaitbench.bench.choosing import Algorithms, choose_algorithms, names_and_specs
from gaitbench.bench.sources import incomplete_sets_of, recorded_sources
from gaitbench.bench.workers.parallel import Progress, in_parallel
from gaitbench.model import InputError, Trial
from gaitbench.studies.realism import compare, decisions
from gaitbench.studies.realism.false_steps import compare_false_steps
from gaitbench.studies.realism.observe import observe

_PEOPLE_PER_TWIN = 8  # simulated people for each half of the real people, per twin


@dataclass(frozen=True, kw_only=True)
class Realism:
    """The result of `realism`. docs/evidence.md explains the comparisons.

    Attributes:
        features: The mean and SD of each signal feature, real and simulated.
        cycles: For each group and place, every person's mean gait cycle, real and simulated.
        errors: Each algorithm's mean error on each group, real and simulated.
        prediction: For each kind of error, how well simulated errors predict real ones.
        classifier: The AUROC with which a classifier tells real from simulated walking.
        leave_one_out: Whether each real person was left out of the templates that predict them.
        decisions: How well the presets, the twins and other real people rank similar detectors.
        false_steps: False steps a minute of simple peak counters, real and simulated.
        studies: The names of the studies that the trials come from.
        warnings: Warnings about incomplete data sets.
    """

    features: pd.DataFrame
    cycles: Sequence[compare.Cycles]
    errors: pd.DataFrame
    prediction: pd.DataFrame
    classifier: pd.DataFrame
    leave_one_out: bool
    decisions: pd.DataFrame = field(default_factory=pd.DataFrame)
    false_steps: pd.DataFrame = field(default_factory=pd.DataFrame)
    studies: Sequence[str] = ()
    warnings: Sequence[str] = ()


def realism(
    *paths: str | Path | Trial | Iterable[Trial],
    algorithms: Algorithms = (),
    twins: int = 3,
    leave_one_out: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Realism:
    """Compares real trials with simulated ones, to show how far the simulation can be trusted.

    Each real person gets simulated twins with the same height, route, speed, cadence, asymmetry,
    sensor sites and sample rate. The study compares their signals and the algorithms' errors.
    People of the same gait are pooled over all the studies given. If a trial does not give its
    speed, the twin's follows from cadence, which is too fast for quick, short steps.

    Args:
        *paths: Real trials, lists of them, trial folders, or folders of trial folders.
        algorithms: The algorithms whose errors are compared, given as for `run`.
        twins: The number of simulated twins for each real person, at least 1.
        leave_one_out: Whether to keep each real person out of the templates of the simulated
            people who predict them. Use it on recordings to which the presets were fitted.
        jobs: The number of worker processes. By default it is chosen automatically.
        progress: A function that is called with the numbers of tasks done and in total.

    Returns:
        An object with the tables `decisions`, `false_steps`, `features`, `errors`, `prediction`
        and `classifier`, and the mean gait `cycles`. `save_realism` writes it as a report.

    Raises:
        InputError: If there is no trial, or `twins` is below 1.

    Examples:
        >>> import gaitbench as gb
        >>> trial = gb.simulate_trial(route=gb.Route(duration_s=20))  # in place of a real trial
        >>> study = gb.realism(trial, algorithms=["peak-counter"], twins=1, jobs=1)
        >>> study.prediction["kind"].tolist()
        ['count', 'timing', 'length']
    """
    if twins < 1 or not paths:
        raise InputError("Give at least one real trial, and ask for at least one twin.")
    names, objects = names_and_specs(algorithms, {})
    specs = choose_algorithms(objects, names)
    sources = recorded_sources(paths)
    people = defaultdict(list)
    for source in sources:
        people[source.group, source.load(calibration=False).subject.id].append(source)
    measure = partial(observe, specs=specs, twins=twins, held_out=leave_one_out)
    observations, counts = [], []
    done = in_parallel(measure, people.values(), total=len(people), jobs=jobs, progress=progress)
    for walks, false_steps in done:
        observations += walks
        counts += false_steps
    errors = compare.compare_errors(observations)
    size = twins * _PEOPLE_PER_TWIN
    splits = list(decisions.split_people(observations, people=size, held_out=leave_one_out))
    samples = list(dict.fromkeys(split.sample for split in splits))
    scored = in_parallel(
        decisions.score_sample, samples, total=len(samples), jobs=jobs, progress=progress
    )
    return Realism(
        features=compare.compare_features(observations),
        cycles=compare.compare_cycles(observations),
        errors=errors,
        prediction=compare.summarise_errors(errors),
        classifier=compare.compare_windows(observations),
        leave_one_out=leave_one_out,
        decisions=decisions.compare_decisions(splits, dict(zip(samples, scored, strict=True))),
        false_steps=compare_false_steps(counts, people=size, held_out=leave_one_out, jobs=jobs),
        studies=list(dict.fromkeys(filter(None, (source.stored.study for source in sources)))),
        warnings=[incomplete.warning for incomplete in incomplete_sets_of(sources)],
    )
