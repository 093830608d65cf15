"""Saves a run's trials as they finish, so that an interrupted run can be resumed.

The file is JSON Lines. The first line holds the run's manifest. Each other line holds one trial's
name, a digest of its recordings, and its results. Trials in an earlier format are scored again,
because an earlier gaitbench scored them.
"""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from gaitbench.bench.record.digests import digest_of
from gaitbench.bench.record.versions import code_changes
from gaitbench.formats.atomic import write_text
from gaitbench.formats.public.data_folder import portable_path
from gaitbench.model import InputError

JOURNAL_NAME = "unfinished.jsonl"
_FORMAT, _EARLIER_FORMATS = 3, (1, 2)
_INPUTS = ("calibrate", "every_placement", "scenarios", "trials", "algorithms")


class Source(Protocol):
    """The attributes that identify a trial."""

    @property
    def group(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def files(self) -> Sequence[Path]: ...


class Journal:
    def __init__(self, path: Path, manifest: Mapping[str, Any]) -> None:
        self._path, self._manifest = path, manifest
        self._saved: dict[tuple[str, ...], Any] = {}
        self.warnings: list[str] = []

    def start(self) -> None:
        write_text(self._path, json.dumps({"format": _FORMAT, "manifest": self._manifest}) + "\n")

    def resume(self) -> None:
        """Loads the saved trials. A last line that was only partly written is removed."""
        if not self._path.is_file() or not self._is_of_this_run():
            return self.start()
        with self._path.open("rb") as file:
            complete_bytes = len(file.readline())
            for line in file:
                try:
                    *key, results = json.loads(line)
                except (ValueError, TypeError):
                    break
                if line.endswith(b"\n"):
                    complete_bytes += len(line)
                    self._saved[tuple(key)] = results
        os.truncate(self._path, complete_bytes)

    @property
    def resumed(self) -> bool:
        return bool(self._saved)

    def saved(self, source: Source) -> Any:
        """The trial's results, or None if it was not finished or its recordings were edited."""
        return self._saved.get(self._key(source)) if self._saved else None

    def add(self, source: Source, results: Iterable[Any]) -> None:
        try:
            with self._path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(json.dumps([*self._key(source), list(results)]) + "\n")
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot write here ({error.strerror}). The trials so far are "
                "saved: make room, and repeat the command with --resume."
            ) from error

    def _key(self, source: Source) -> tuple[str, ...]:
        digests = self._manifest["digests"]["trials"]
        return (
            source.group,
            source.name,
            digest_of(digests[portable_path(path)] for path in source.files),
        )

    def _is_of_this_run(self) -> bool:
        """Raises if the journal is of another run. Returns False if its format is outdated."""
        start_again = "or leave out --resume to start again."
        try:
            with self._path.open("rb") as file:
                header = json.loads(file.readline())
            earlier, stored_format = header["manifest"], header["format"]
            changes = code_changes(earlier, self._manifest)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self._path}: not an unfinished run. Restore it, {start_again}"
            ) from error
        if stored_format in _EARLIER_FORMATS:
            self.warnings.append(
                f"{self._path}: an earlier gaitbench scored its trials, so they were done again"
            )
            return False
        now = json.loads(json.dumps(self._manifest))
        if stored_format != _FORMAT or any(earlier.get(key) != now[key] for key in _INPUTS):
            raise InputError(
                f"{self._path}: this unfinished run had other inputs or algorithms. "
                f"Repeat its command with --resume, {start_again}"
            )
        if changes:
            raise InputError(
                f"{self._path}: since this run began, {'; '.join(changes)}. "
                f"Undo that, {start_again}"
            )
        if earlier["digests"]["trials"] != now["digests"]["trials"]:
            self.warnings.append(f"{self._path}: recordings were edited, and so scored again")
        return True


class _NoJournal(Journal):
    """Saves nothing, for a run that has no journal folder."""

    def add(self, source: Source, results: Iterable[Any]) -> None:
        pass


@contextmanager
def open_journal(
    folder: str | Path | None, manifest: Mapping[str, Any], *, resume: bool
) -> Iterator[Journal]:
    """Starts or resumes the journal in `folder`, which stays locked while it is open."""
    if folder is None:
        yield _NoJournal(Path(), manifest)
        return
    from gaitbench.formats.locking import locked  # filelock is slow to import

    with locked(Path(folder)):
        journal = Journal(Path(folder, JOURNAL_NAME), manifest)
        if resume:
            journal.resume()
        else:
            journal.start()
        yield journal
