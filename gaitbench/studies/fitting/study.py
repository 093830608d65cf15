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
from gaitbench.formats.public.catalogue import public_studies
from gaitbench.model import InputError, Trial, suggest
from gaitbench.model.trial import REFERENCE_WARNING
from gaitbench.simulate.fit.member import measure_member, wrong_mounting
from gaitbench.simulate.population import Member, Population, read_population
from gaitbench.simulate.settings.walker import Preset
from gaitbench.simulate.traits import PARTS, Part, Traits, check_traits, impossible_speed_reason

_NEEDS = "steady walking with a sensor at the waist or gyroscopes on both legs, or labelled freezes"
_NOT_MEASURABLE = f", because the fit needs {_NEEDS}"


@dataclass(frozen=True)
class Fit:
    """The result of `fit_population`.

    Attributes:
        population: The measured people.
        warnings: A message for each person, sensor or reference value that was left out.
    """

    population: Population
    warnings: tuple[str, ...]

    def save(self, path: str | Path) -> None:
        """Writes the population as a JSON file, to give as `Walker(population=path)`.

        Args:
            path: The file to write. An earlier population there is replaced.

        Raises:
            InputError: If the path cannot be written, or holds a file of another kind.
        """
        check_population_path(Path(path))
        write_text(Path(path), self.population.to_json())


def check_population_path(path: Path) -> None:
    """Raises InputError if saving here would fail, or would replace any other kind of file."""
    check_can_write(path)
    if path.exists():
        try:
            read_population(path)
        except InputError as error:
            message = f"{path}: exists, and is not a population. Choose another name."
            raise InputError(message) from error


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
    """Measures real people's gait and waveforms, so that simulated people can walk like them.

    Trials with the same subject id belong to one person. Each person needs steady walking with a
    sensor at the waist or gyroscopes on both legs, or labelled freezes.

    Args:
        *trials: Trials, trial folders, or folders of trial folders.
        base: The `Walker` preset that supplies whatever the trials lack.
        cohorts: Use only the people of these cohorts. The default is everybody.
        parts: Keep only these of `size`, `gait`, `waist`, `shank`, `foot`, `waist_freeze` and
            `leg_freeze`. The default is all of them.
        share: The share of simulated people who use a measured person as their template, above
            0 and up to 1. The others come from `base` alone.
        credit: The source of the recordings. Public data sets supply their own by default.
        jobs: The number of worker processes. By default it is chosen automatically.
        progress: A function that is called with the numbers of people done and in total.

    Returns:
        An object with the `population`, any `warnings`, and a method `save(path)`.

    Raises:
        InputError: If an argument is invalid, or nobody could be measured.

    Examples:
        >>> import gaitbench as gb
        >>> trial = gb.simulate_trial(route=gb.Route(duration_s=30))
        >>> fit = gb.fit_population(trial, jobs=1)
        >>> sorted(fit.population.members[0].parts)
        ['gait', 'shank', 'size', 'waist']
        >>> fit.save("clinic.json")
        >>> walker = gb.Walker(population="clinic.json")
    """
    for word, known in ((base, get_args(Preset)), *((part, PARTS) for part in parts)):
        if word not in known:
            raise InputError(f"'{word}' is not known. {suggest(word, known)}")
    if not 0 < share <= 1:
        raise InputError(f"share is {share:g}. Give a number above 0 and up to 1.")
    people = _by_person(trials, cohorts)
    measure = partial(_measure, parts=tuple(parts or PARTS))
    done = in_parallel(measure, people.values(), total=len(people), jobs=jobs, progress=progress)
    members, warnings = [], []
    for name, (member, messages) in zip(people, done, strict=True):
        warnings += [f"{name}: {message}" for message in messages]
        if member and member.parts.keys() - {"size"}:
            members.append(member)
        elif member:
            warnings.append(f"{name}: left out{_NOT_MEASURABLE}")
    if not members:
        first = warnings[0].removesuffix(_NOT_MEASURABLE)
        raise InputError(f"Nobody could be measured ({first}). The fit needs {_NEEDS}.")
    public = public_studies(source.stored.study for own in people.values() for source in own)
    credit = credit or "; ".join(f"{data.citation} ({data.licence})" for data in public)
    preset = cast(Preset, base)
    population = Population(members=tuple(members), base=preset, share=share, credit=credit)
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
    if unknown := [cohort for cohort in cohorts if cohort not in seen]:
        hint = suggest(unknown[0], seen - {""})
        raise InputError(f"No subject is in the cohort '{unknown[0]}'. {hint}")
    return dict(people)


def _measure(
    sources: Sequence[RecordedSource], *, parts: Sequence[str]
) -> tuple[Member | None, list[str]]:
    trials = [source.load(calibration=False, to_score=True) for source in sources]
    warnings = (text for trial in trials for s in trial.streams.values() for text in s.warnings)
    messages = dict.fromkeys(text for text in warnings if text.startswith(REFERENCE_WARNING))
    for index, trial in enumerate(trials):
        usable = dict(trial.streams)
        for site, stream in trial.streams.items():
            if why := wrong_mounting(site, stream):
                messages[f"{site} is not used in trials where {why}"] = None
                del usable[site]
        trials[index] = replace(trial, streams=usable)
    member = measure_member(trials)
    if why := impossible_speed_reason(member.parts.get("gait", {})):
        return None, [f"left out, since {why}", *messages]
    kept: dict[Part, Traits] = {}
    for part, traits in member.parts.items():
        with suppress(ValueError):  # a broken signal gives NaN traits
            check_traits(part, traits)
            kept |= {part: traits} if part in parts else {}
    return replace(member, parts=kept), list(messages)
