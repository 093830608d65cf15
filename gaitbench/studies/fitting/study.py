"""Fits a population to trials."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import cast, get_args

from gaitbench.bench.sources import RecordedSource, recorded_sources
from gaitbench.bench.workers.parallel import Progress, in_parallel
from gaitbench.formats.atomic import check_can_write, write_text
from gaitbench.formats.public.catalogue import public_among
from gaitbench.model import InputError, Trial, suggest
from gaitbench.model.trial import DOUBT
from gaitbench.simulate.fit.member import measure_member
from gaitbench.simulate.fit.mounting import wrong_mounting
from gaitbench.simulate.population import Member, Population, read_population
from gaitbench.simulate.settings.walker import Preset
from gaitbench.simulate.traits import PARTS, Part, Traits, check_traits, why_no_walk

_NEEDS = "steady walking with a sensor at the waist or gyroscopes on both legs, or labelled freezes"


@dataclass(frozen=True)
class Fit:
    """A population, and a warning for each person, sensor or true value that is not in it."""

    population: Population
    warnings: tuple[str, ...]

    def save(self, path: str | Path) -> None:
        """Writes the file to give as `walker.population`."""
        check_population_path(Path(path))
        write_text(Path(path), self.population.to_json())


def check_population_path(path: Path) -> None:
    """Refuses a place where saving would fail, or replace anything but an earlier population."""
    check_can_write(path)
    if path.exists():
        try:
            read_population(path)
        except InputError as error:
            raise InputError(
                f"{path}: exists, and is not a population. Choose another name."
            ) from error


def fit_population(
    *trials: str | Path | Trial,
    base: str = "healthy",
    cohorts: Sequence[str] = (),
    parts: Sequence[str] = (),
    share: float = 1.0,
    credit: str = "",
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Measures the people of trials, trial folders or folders of them. One id is one person.

    What the trials lack comes from the `base` preset, as does all of 1 - `share` of the simulated
    people. `cohorts` and `parts` keep only those named. Public data sets give their own `credit`.
    """
    for word, known in ((base, get_args(Preset)), *((part, PARTS) for part in parts)):
        if word not in known:
            raise InputError(f"'{word}' is not known. {suggest(word, known)}")
    if not 0 < share <= 1:
        raise InputError(f"share is {share:g}. Give a number above 0 and up to 1.")
    people = _by_person(trials, cohorts)
    measure = partial(_measure, parts=tuple(parts or PARTS))
    measured = in_parallel(
        measure, people.values(), total=len(people), jobs=jobs, progress=progress
    )
    members, warnings = [], []
    for name, (member, faults) in zip(people, measured, strict=True):
        warnings += [f"{name}: {fault}" for fault in faults]
        if member and member.parts.keys() - {"size"}:
            members.append(member)
        elif member:
            warnings.append(f"{name}: left out, for want of {_NEEDS}")
    if not members:
        first = warnings[0].removesuffix(f", for want of {_NEEDS}")
        raise InputError(f"Nobody could be measured ({first}). The fit needs {_NEEDS}.")
    public = public_among(source.stored.study for own in people.values() for source in own)
    credit = credit or "; ".join(f"{own.citation} ({own.licence})" for own in public)
    population = Population(
        members=tuple(members), base=cast(Preset, base), share=share, credit=credit
    )
    return Fit(population, tuple(warnings))


def _by_person(
    given: Sequence[str | Path | Trial], cohorts: Sequence[str]
) -> dict[str, list[RecordedSource]]:
    if not (items := recorded_sources(given)):
        raise InputError("There is nothing to fit. Give trials, or folders of them.")
    people, seen = defaultdict(list), set()
    for item in items:
        subject = item.stored.read().subject
        seen.add(subject.cohort or "")
        if not cohorts or subject.cohort in cohorts:
            people[subject.id].append(item)
    for cohort in (cohort for cohort in cohorts if cohort not in seen):
        raise InputError(f"Nobody is of the cohort '{cohort}'. {suggest(cohort, seen - {''})}")
    return dict(people)


def _measure(
    own: Sequence[RecordedSource], *, parts: Sequence[str]
) -> tuple[Member | None, list[str]]:
    trials = [source.load(calibration=False, to_score=True) for source in own]
    said = (text for trial in trials for s in trial.streams.values() for text in s.warnings)
    faults = dict.fromkeys(text for text in said if text.startswith(DOUBT))
    for index, trial in enumerate(trials):
        wrong = {site: wrong_mounting(site, stream) for site, stream in trial.streams.items()}
        faults |= {f"{site} is not used where {why}": None for site, why in wrong.items() if why}
        sound = {site: stream for site, stream in trial.streams.items() if not wrong[site]}
        trials[index] = replace(trial, streams=sound)
    member = measure_member(trials)
    if why := why_no_walk(member.parts.get("gait", {})):
        return None, [f"left out, since {why}", *faults]
    kept: dict[Part, Traits] = {}
    for part, traits in member.parts.items():
        with suppress(ValueError):  # a broken signal gives traits that are not numbers
            check_traits(part, traits)
            kept |= {part: traits} if part in parts else {}
    return replace(member, parts=kept), list(faults)
