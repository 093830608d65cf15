"""The realism study: real trials against their simulated twins."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from gaitbench.bench.choosing import Algorithms, choose_algorithms, entered
from gaitbench.bench.sources import incomplete_among, recorded_sources
from gaitbench.bench.workers.parallel import Progress, in_parallel
from gaitbench.model import InputError, Trial
from gaitbench.studies.realism import compare, decisions
from gaitbench.studies.realism.false_steps import Sample, compare_false_steps, count_at_home
from gaitbench.studies.realism.observe import Observed, PersonTrials, observe

_PEOPLE_PER_TWIN = 8  # of a preset, for each half of the real people


@dataclass(frozen=True, kw_only=True)
class Realism:
    """The comparisons: choices between variants, signals, errors, and a classifier's verdict."""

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
    """Simulates `twins` people like each real one, and compares them.

    With `leave_one_out`, no simulated person takes after a real one whom they are to predict. Use
    it on the recordings to which the presets were fitted.
    """
    if twins < 1 or not paths:
        raise InputError("Give at least one real trial, and ask for at least one twin.")
    names, objects = entered(algorithms, {})
    specs = choose_algorithms(objects, names)
    sources = recorded_sources(paths)
    people = defaultdict(list)
    for source in sources:
        people[source.group, source.load(calibration=False).subject.id].append(source)
    everybody = (
        PersonTrials(sources=own, specs=specs, twins=twins, held_out=leave_one_out)
        for own in people.values()
    )
    done = list(in_parallel(observe, everybody, total=len(people), jobs=jobs, progress=progress))
    observations = [observation for person in done for observation in person.walks]
    errors = compare.compare_errors(observations)
    size = twins * (_PEOPLE_PER_TWIN if leave_one_out else 2 * _PEOPLE_PER_TWIN)
    judged = list(decisions.halves(observations, people=size, held_out=leave_one_out))
    samples = list(dict.fromkeys(half.sample for half in judged))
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
        decisions=decisions.compare_decisions(judged, dict(zip(samples, scored, strict=True))),
        false_steps=_false_steps(done, twins * _PEOPLE_PER_TWIN, leave_one_out, jobs),
        studies=list(dict.fromkeys(filter(None, (source.stored.study for source in sources)))),
        warnings=[own.warning for own in incomplete_among(sources)],
    )


def _false_steps(
    done: Sequence[Observed], size: int, held_out: bool, jobs: int | None
) -> pd.DataFrame:
    """Each half of the real people is set beside a sample of its own, which need not copy it."""
    real = [(person.group, person.key, count) for person in done for count in person.false_steps]
    keys = sorted({key for _, key, _ in real})
    samples = [
        Sample(frozenset(keys[half::2] if held_out else ()), half * size, size)
        for half in (0, 1)
        if real
    ]
    simulated = list(
        in_parallel(count_at_home, samples, total=len(samples), jobs=jobs, progress=None)
    )
    rows = [(*row, simulated[keys.index(row[1]) % 2]) for row in real]
    return compare_false_steps(rows)
