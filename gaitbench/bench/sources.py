"""Sources, which describe where a trial comes from and are cheap to send to a worker."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass, field, replace
from itertools import count
from operator import methodcaller
from os import PathLike
from pathlib import Path
from typing import Any

from gaitbench.bench.conditions import Conditions, RecordedConditions
from gaitbench.bench.real_trials.calibration import with_calibration
from gaitbench.bench.real_trials.reference import (
    with_reference_warnings,
    with_warnings,
    without_impossible,
)
from gaitbench.formats.public.set_record import SetRecord, incomplete_sets
from gaitbench.formats.stored_trial import StoredTrial
from gaitbench.formats.tables.layout import Layout
from gaitbench.model import InputError, Trial
from gaitbench.signals.checks import checked_trial

IN_MEMORY_GROUP = "trials"


@dataclass(frozen=True, kw_only=True)
class _Source:
    """`drawn` has this trial's value for each setting that is a range."""

    group: str
    name: str
    cell: str = ""
    conditions: Conditions
    drawn: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @property
    def tolerance_s(self) -> float:
        return self.conditions.tolerance_s


@dataclass(frozen=True, kw_only=True)
class SimulatedSource(_Source):
    person: int

    @property
    def recording(self) -> str:
        return self.name

    @property
    def files(self) -> list[Path]:
        return []

    def load(self, *, calibration: bool, to_score: bool = False) -> Trial:
        trial = self.conditions.simulate(self.person, calibration=calibration)
        return replace(trial, name=self.name)


@dataclass(frozen=True, eq=False)
class InMemoryTrial:
    """A `Trial` object with the interface of a `StoredTrial`. It is costly to send to a worker."""

    trial: Trial
    calibrated: Trial = field(repr=False)
    paths: tuple[Path, ...] = ()

    @property
    def person(self) -> str:
        return self.trial.subject.id

    @property
    def study(self) -> str | None:
        return self.trial.study

    def read(self) -> Trial:
        return self.trial


@dataclass(frozen=True, kw_only=True)
class RecordedSource(_Source):
    """A stored trial, and the same person's `others`, which may serve as its calibration walk.

    In a grid, `name` differs between cells, and `recording` is the name that they share.
    """

    recording: str
    stored: StoredTrial | InMemoryTrial
    others: tuple[StoredTrial, ...] = ()
    conditions: RecordedConditions = field(default_factory=RecordedConditions)

    @property
    def path(self) -> Path:
        return next(iter(self.stored.paths), Path(self.name))

    @property
    def files(self) -> list[Path]:
        """Every file or trial folder on which its scores may depend."""
        return [path for stored in (self.stored, *self.others) for path in stored.paths]

    def load(self, *, calibration: bool, to_score: bool = False) -> Trial:
        """Loads it without impossible values. `to_score` also checks the reference's steps."""
        return load_recorded(self, methodcaller("read"), calibration=calibration, to_score=to_score)


Source = SimulatedSource | RecordedSource


def load_recorded(
    source: RecordedSource,
    read: Callable[[StoredTrial | InMemoryTrial], Trial],
    *,
    calibration: bool,
    to_score: bool,
) -> Trial:
    trial = read(source.stored)
    if calibration and isinstance(source.stored, InMemoryTrial):
        trial = source.stored.calibrated
    elif calibration:
        trial = with_calibration(trial, map(read, source.others))
    path = next(iter(source.stored.paths), None)
    trial, warnings = without_impossible(replace(trial, name=source.recording), path)
    trial = checked_trial(with_warnings(trial, warnings))
    trial = source.conditions.apply(with_reference_warnings(trial) if to_score else trial)
    return checked_trial(replace(trial, name=source.name))


def flattened(items: Iterable[Any]) -> Iterator[Any]:
    """Expands any nested lists and generators."""
    for item in items:
        if isinstance(item, list | tuple | Iterator | ValuesView):
            yield from flattened(item)
        else:
            yield item


def recorded_sources(
    items: Iterable[Any],
    *,
    site: str | Sequence[str] = (),
    likely_places: Sequence[str] = (),
    layout: Layout | None = None,
) -> list[RecordedSource]:
    """Finds the trials at or below the paths, grouped by folder, then adds `Trial` objects.

    The keyword arguments are for device files, and `find_trials` explains them.
    """
    if not (items := list(flattened(items))):
        return []
    from gaitbench.formats.discovery import find_trials

    if wrong := [item for item in items if not isinstance(item, str | PathLike | Trial)]:
        raise InputError(
            f"A value of type {type(wrong[0]).__name__} is not a trial. Give a Trial, or a path."
        )
    paths = [Path(item) for item in items if not isinstance(item, Trial)]
    sites = [site] if isinstance(site, str) else site
    found = find_trials(paths, sites=sites, likely_places=likely_places, layout=layout)
    walks = defaultdict(list)
    for stored in dict.fromkeys(found):
        walks[stored.folder, stored.person].append(stored)
    names = short_names(stored.folder / stored.name for stored in found)
    groups = short_names(stored.folder for stored in found)
    sources = [
        RecordedSource(
            group=groups[stored.folder],
            name=names[stored.folder / stored.name],
            recording=names[stored.folder / stored.name],
            stored=stored,
            others=tuple(o for o in walks[stored.folder, stored.person] if o != stored),
        )
        for stored in found
    ]
    for record in incomplete_sets_of(sources):
        logging.getLogger("gaitbench").warning("warning: %s", record.warning)
    trials, taken = [item for item in items if isinstance(item, Trial)], set(names.values())
    for trial in trials:
        taken.add(name := unused_name(trial.name, taken))
        kept = InMemoryTrial(trial, with_calibration(trial, trials))
        sources += [RecordedSource(group=IN_MEMORY_GROUP, name=name, recording=name, stored=kept)]
    return _split_by_study(sources)


def incomplete_sets_of(sources: Iterable[RecordedSource]) -> list[SetRecord]:
    """The public data sets of these sources that are only partly downloaded or converted."""
    stored = (source.stored for source in sources if source.stored.study)
    return incomplete_sets(source.folder for source in stored if isinstance(source, StoredTrial))


def name_of_part(whole: str, study: str | None) -> str:
    """The name of one study's part of a folder or a scenario that has several studies."""
    return f"{whole}.{study}" if study else whole


def _split_by_study(sources: Sequence[RecordedSource]) -> list[RecordedSource]:
    """Splits any group that has several studies, so that no mean is taken across studies."""
    parts = {(source.group, source.stored.study) for source in sources}
    studies = Counter(group for group, _ in parts)
    return [
        replace(source, group=name_of_part(source.group, source.stored.study))
        if studies[source.group] > 1
        else source
        for source in sources
    ]


def unused_name(name: str, taken: Container[str]) -> str:
    numbered = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(name for name in numbered if name not in taken)


def short_names(paths: Iterable[Path]) -> dict[Path, str]:
    """Names each path by its last part, with as many parent folders as make the name unique."""
    depths = dict.fromkeys(paths, 1)
    while True:
        names = {path: Path(*path.parts[-depth:]).as_posix() for path, depth in depths.items()}
        counts = Counter(names.values())
        if len(counts) == len(names):
            return names
        depths = {path: depths[path] + (counts[name] > 1) for path, name in names.items()}
