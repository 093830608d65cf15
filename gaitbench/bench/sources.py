"""Where a run's trials come from. A source is small, so it travels cheaply to a worker."""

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
from gaitbench.bench.real_trials.impossible import warned, without_impossible
from gaitbench.bench.real_trials.reference import with_reference_doubts
from gaitbench.formats.public.set_record import SetRecord, incomplete_sets
from gaitbench.formats.stored_trial import StoredTrial
from gaitbench.formats.tables.layout import Layout
from gaitbench.model import InputError, Trial
from gaitbench.signals.checks import checked_trial

HELD_GROUP = "trials"


@dataclass(frozen=True, kw_only=True)
class SimulatedSource:
    group: str
    cell: str
    name: str
    conditions: Conditions
    person: int
    drawn: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @property
    def tolerance_s(self) -> float:
        return self.conditions.tolerance_s

    @property
    def recording(self) -> str:
        return self.name

    @property
    def files(self) -> list[Path]:
        return []

    def load(self, *, calibration: bool, to_score: bool = False) -> Trial:
        return replace(
            self.conditions.simulate(self.person, calibration=calibration), name=self.name
        )


@dataclass(frozen=True, eq=False)
class HeldTrial:
    """Stands in for a stored trial. It is in memory, and so does not travel cheaply."""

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
class RecordedSource:
    """A stored trial, with the same person's other trials, which may calibrate it.

    In a grid each cell has a `name` for it, and `recording` is the one that they share.
    """

    group: str
    name: str
    recording: str
    stored: StoredTrial | HeldTrial
    others: tuple[StoredTrial, ...] = ()
    cell: str = ""
    conditions: RecordedConditions = field(default_factory=RecordedConditions)
    drawn: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @property
    def tolerance_s(self) -> float:
        return self.conditions.tolerance_s

    @property
    def path(self) -> Path:
        return next(iter(self.stored.paths), Path(self.name))

    @property
    def files(self) -> list[Path]:
        """Every file or trial folder on which its scores may depend."""
        return [path for stored in (self.stored, *self.others) for path in stored.paths]

    def load(self, *, calibration: bool, to_score: bool = False) -> Trial:
        """Without impossible values. `to_score` also sets the truth beside the signals."""
        return load_recorded(self, methodcaller("read"), calibration=calibration, to_score=to_score)


Source = SimulatedSource | RecordedSource


def load_recorded(
    source: RecordedSource,
    read: Callable[[StoredTrial | HeldTrial], Trial],
    *,
    calibration: bool,
    to_score: bool,
) -> Trial:
    trial = read(source.stored)
    if calibration and isinstance(source.stored, HeldTrial):
        trial = source.stored.calibrated
    elif calibration:
        trial = with_calibration(trial, map(read, source.others))
    path = next(iter(source.stored.paths), None)
    trial = checked_trial(warned(*without_impossible(replace(trial, name=source.recording), path)))
    trial = source.conditions.apply(with_reference_doubts(trial) if to_score else trial)
    return checked_trial(replace(trial, name=source.name))


def flattened(items: Iterable[Any]) -> Iterator[Any]:
    """Lists and generators among the inputs stand for their items."""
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
    """The trials at or below the paths, each grouped by its folder; then those given as objects.

    The other arguments are for device files; `find_trials` explains them.
    """
    if not (items := list(flattened(items))):
        return []
    from gaitbench.formats.discovery import find_trials

    for item in (item for item in items if not isinstance(item, str | PathLike | Trial)):
        raise InputError(f"A {type(item).__name__} is no trial. Give a Trial, or a path.")
    paths = [Path(item) for item in items if not isinstance(item, Trial)]
    sites = [site] if isinstance(site, str) else site
    found = find_trials(paths, sites=sites, likely_places=likely_places, layout=layout)
    walks = defaultdict(list)
    for stored in dict.fromkeys(found):
        walks[stored.folder, stored.person].append(stored)
    names = short_names(stored.folder / stored.name for stored in found)
    groups = short_names(stored.folder for stored in found)
    on_disk = [
        RecordedSource(
            group=groups[stored.folder],
            name=names[stored.folder / stored.name],
            recording=names[stored.folder / stored.name],
            stored=stored,
            others=tuple(o for o in walks[stored.folder, stored.person] if o != stored),
        )
        for stored in found
    ]
    for record in incomplete_among(on_disk):
        logging.getLogger("gaitbench").warning("warning: %s", record.warning)
    held = [item for item in items if isinstance(item, Trial)]
    return _studies_apart(on_disk + list(_held_sources(held, taken=set(names.values()))))


def incomplete_among(sources: Iterable[RecordedSource]) -> list[SetRecord]:
    """The public data sets that these are from, and that lack recordings."""
    stored = (source.stored for source in sources if source.stored.study)
    return incomplete_sets(own.folder for own in stored if isinstance(own, StoredTrial))


def name_of_part(whole: str, study: str | None) -> str:
    """For one study's trials in a folder or a scenario that has several."""
    return f"{whole}.{study}" if study else whole


def _studies_apart(sources: Sequence[RecordedSource]) -> list[RecordedSource]:
    """A group's figures are means, so it may hold only one study."""
    studies = Counter(group for group, _ in {(own.group, own.stored.study) for own in sources})
    return [
        replace(own, group=name_of_part(own.group, own.stored.study))
        if studies[own.group] > 1
        else own
        for own in sources
    ]


def _held_sources(trials: Sequence[Trial], taken: set[str]) -> Iterator[RecordedSource]:
    for trial in trials:
        name = unused_name(trial.name, taken)
        taken.add(name)
        stored = HeldTrial(trial, with_calibration(trial, trials))
        yield RecordedSource(group=HELD_GROUP, name=name, recording=name, stored=stored)


def unused_name(name: str, taken: Container[str]) -> str:
    numbered = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(name for name in numbered if name not in taken)


def short_names(paths: Iterable[Path]) -> dict[Path, str]:
    """Each path's last part, with as many parts before it as it takes to tell them apart."""
    depths = dict.fromkeys(paths, 1)
    while True:
        names = {path: Path(*path.parts[-depth:]).as_posix() for path, depth in depths.items()}
        counts = Counter(names.values())
        if len(counts) == len(names):
            return names
        depths = {path: depths[path] + (counts[name] > 1) for path, name in names.items()}
