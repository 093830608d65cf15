"""Finds the trials in files and folders, to be read later and perhaps by another process."""

from dataclasses import dataclass
from pathlib import Path

from gaitbench.formats.reader import bare_name
from gaitbench.formats.registry import reader_for
from gaitbench.formats.trial_folder import is_trial_folder, read_subject, read_trial
from gaitbench.model import InputError, Trial


@dataclass(frozen=True)
class StoredTrial:
    """Where a trial lies: a trial folder, or one of the trials of a device file."""

    path: Path
    name: str
    person: str
    part: int = 0

    def read(self) -> Trial:
        if is_trial_folder(self.path):
            return read_trial(self.path)
        if (reader := reader_for(self.path)) is None:
            raise InputError(f"{self.path}: not a recording in a format that gaitbench knows.")
        return reader.read(self.path)[self.part]


def find_trials(path: Path) -> list[StoredTrial]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the path.")
    if not (found := _below(path.resolve())):
        raise InputError(f"{path}: holds no trial folder, nor a device file that gaitbench knows.")
    return found


def _below(path: Path) -> list[StoredTrial]:
    if is_trial_folder(path):
        return [StoredTrial(path, path.name, read_subject(path).id)]
    if path.is_dir():
        entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith("."))
        return [trial for entry in entries for trial in _below(entry)]
    if (reader := reader_for(path)) is None:
        return []
    if not reader.several:
        return [StoredTrial(path, bare_name(path), bare_name(path))]
    return [StoredTrial(path, t.name, t.subject.id, i) for i, t in enumerate(reader.read(path))]
