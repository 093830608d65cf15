"""Where a run's trials come from. A source is small, so it travels cheaply to a worker."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from gaitbench.bench.calibration import with_calibration
from gaitbench.bench.scenario import Conditions, Scenario
from gaitbench.formats.trial_folder import find_trial_folders, read_subject, read_trial
from gaitbench.model import InputError, Trial
from gaitbench.score.matching import DEFAULT_TOLERANCE_S


@dataclass(frozen=True, kw_only=True)
class SimulatedSource:
    group: str
    cell: str
    name: str
    conditions: Conditions
    person: int

    @property
    def tolerance_s(self) -> float:
        return self.conditions.tolerance_s

    def load(self, *, calibration: bool) -> Trial:
        return replace(
            self.conditions.simulate(self.person, calibration=calibration), name=self.name
        )


@dataclass(frozen=True, kw_only=True)
class RecordedSource:
    """A trial folder, with the same person's other trials, which may calibrate it."""

    group: str
    name: str
    path: Path
    others: tuple[Path, ...]
    cell: str = ""
    tolerance_s: float = DEFAULT_TOLERANCE_S

    def load(self, *, calibration: bool) -> Trial:
        trial = replace(read_trial(self.path), name=self.name)
        return with_calibration(trial, map(read_trial, self.others)) if calibration else trial


Source = SimulatedSource | RecordedSource


def simulated_sources(scenario: Scenario) -> Iterator[SimulatedSource]:
    for name, cell, person in scenario.trials():
        yield SimulatedSource(
            group=scenario.name,
            cell=cell.label,
            name=name,
            conditions=cell.conditions,
            person=person,
        )


def recorded_sources(paths: Iterable[str | Path]) -> list[RecordedSource]:
    """The trials at or below these paths, in order. Each is grouped by the folder it lies in."""
    folders = [folder.resolve() for path in paths for folder in _trial_folders(Path(path))]
    people = {folder: (folder.parent, read_subject(folder).id) for folder in folders}
    walks = defaultdict(list)
    for folder, person in people.items():
        walks[person].append(folder)
    names, groups = _short_names(people), _short_names({folder.parent for folder in folders})
    return [
        RecordedSource(
            group=groups[folder.parent],
            name=names[folder],
            path=folder,
            others=tuple(other for other in walks[people[folder]] if other != folder),
        )
        for folder in folders
    ]


def _trial_folders(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the path.")
    if not path.is_dir():
        raise InputError(f"{path}: is a file. Give the trial folder, which holds trial.json.")
    if not (folders := find_trial_folders(path)):
        raise InputError(f"{path}: holds no trials. A trial is a folder with a trial.json.")
    return folders


def _short_names(paths: Iterable[Path]) -> dict[Path, str]:
    """Each path's last part, with as many parts before it as it takes to tell them apart."""
    depths = dict.fromkeys(paths, 1)
    while True:
        names = {path: Path(*path.parts[-depth:]).as_posix() for path, depth in depths.items()}
        counts = Counter(names.values())
        if len(counts) == len(names):
            return names
        depths = {path: depths[path] + (counts[name] > 1) for path, name in names.items()}
