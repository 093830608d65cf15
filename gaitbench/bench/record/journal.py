"""A run's finished trials, saved as they come so that a broken run can be resumed.

The file is JSON Lines: the run's manifest, and then a line for each trial, with the trial's name
and a digest of the recordings behind it. The trials of an earlier format are done again, since an
earlier gaitbench scored them.
"""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from gaitbench.bench.record.digests import digest_of
from gaitbench.bench.record.versions import code_changes
from gaitbench.formats.atomic import write_text
from gaitbench.formats.public.data_folder import portable
from gaitbench.model import InputError

JOURNAL_NAME = "unfinished.jsonl"
_FORMAT, _EARLIER_FORMATS = 3, (1, 2)
_INPUTS = ("calibrate", "every_placement", "scenarios", "trials", "algorithms")


class Source(Protocol):
    """What tells one trial from another."""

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
        """Takes up the trials that were saved whole. A line cut short by the break is dropped."""
        if not self._path.is_file() or not self._is_of_this_run():
            return self.start()
        with self._path.open("rb") as file:
            whole_bytes = len(file.readline())
            for line in file:
                try:
                    *key, entries = json.loads(line)
                except (ValueError, TypeError):
                    break
                if line.endswith(b"\n"):
                    whole_bytes += len(line)
                    self._saved[tuple(key)] = entries
        os.truncate(self._path, whole_bytes)

    @property
    def resumed(self) -> bool:
        return bool(self._saved)

    def saved(self, source: Source) -> Any:
        """The entries of this trial, or None if it was not done or its recordings were edited."""
        return self._saved.get(self._key(source))

    def add(self, source: Source, entries: Any) -> None:
        try:
            with self._path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(json.dumps([*self._key(source), entries]) + "\n")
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
            digest_of(digests[portable(path)] for path in source.files),
        )

    def _is_of_this_run(self) -> bool:
        """Refuses another run. False for one in an earlier format."""
        anew = "or drop --resume to start anew."
        try:
            with self._path.open("rb") as file:
                header = json.loads(file.readline())
            earlier, stored_format = header["manifest"], header["format"]
            changes = code_changes(earlier, self._manifest)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"{self._path}: not an unfinished run. Restore it, {anew}") from error
        if stored_format in _EARLIER_FORMATS:
            self.warnings.append(
                f"{self._path}: an earlier gaitbench scored its trials, so they were done again"
            )
            return False
        now = json.loads(json.dumps(self._manifest))
        if stored_format != _FORMAT or any(earlier.get(key) != now[key] for key in _INPUTS):
            raise InputError(
                f"{self._path}: this unfinished run had other inputs or algorithms. "
                f"Repeat its command with --resume, {anew}"
            )
        if changes:
            raise InputError(
                f"{self._path}: since this run began, {'; '.join(changes)}. Undo that, {anew}"
            )
        if earlier["digests"]["trials"] != now["digests"]["trials"]:
            self.warnings.append(f"{self._path}: recordings were edited, and so scored again")
        return True
