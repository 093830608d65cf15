"""Saves a run's trials as they finish, so that an interrupted run can be resumed.

The file is JSON Lines. The first line holds the run's manifest. Each other line holds one trial's
name, a digest of its recordings, and its results. Trials in an earlier format are scored again,
because an earlier gaitbench scored them.
"""

import json
import os
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from itertools import starmap
from pathlib import Path
from typing import Any

from gaitbench.bench.dispatch import Work, Workers, dispatch
from gaitbench.bench.plan import Plan
from gaitbench.bench.record import code_changes, digest_of
from gaitbench.bench.scoring import Entry
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress, with_progress
from gaitbench.formats.atomic import write_text
from gaitbench.formats.public.data_folder import portable_path
from gaitbench.model import InputError

_FORMAT, _EARLIER_FORMATS = 3, (1, 2)
_INPUTS = ("calibrate", "every_placement", "scenarios", "trials", "algorithms")


class Journal:
    """Starts a new journal at `path`, or with `resume` continues the one that is there."""

    def __init__(self, path: Path, manifest: Mapping[str, Any], *, resume: bool) -> None:
        self._path, self._manifest = path, manifest
        self._saved: dict[tuple[str, ...], Any] = {}
        self.warnings: list[str] = []
        if resume and path.is_file() and self._is_of_this_run():
            self._load()
        else:
            write_text(path, json.dumps({"format": _FORMAT, "manifest": manifest}) + "\n")

    def run(
        self, work: Work[Task, Entry], plan: Plan, workers: Workers, progress: Progress | None
    ) -> Generator[tuple[Task, list[Entry]], None, None]:
        """Yields every task with its entries, in order. Only those not yet saved are run."""

        def unsaved_batches() -> Iterator[list[Task]]:
            for batch in plan.batches():
                if unsaved := [task for task in batch if self._saved.get(self._key(task)) is None]:
                    yield unsaved

        batch_count, done_count = plan.batch_count(), 0
        if self._saved:
            sizes = list(map(len, unsaved_batches()))
            batch_count, done_count = len(sizes), len(plan) - sum(sizes)
        with closing(dispatch(work, unsaved_batches(), batch_count, workers)) as done:
            fresh = with_progress(starmap(self._save, done), len(plan), progress, before=done_count)
            for task in plan.tasks() if self._saved else ():
                saved = self._saved.get(self._key(task))
                yield next(fresh) if saved is None else (task, list(map(Entry.from_json, saved)))
            yield from fresh  # reading it to the end also lets the workers shut down cleanly

    def _load(self) -> None:
        """A last line that was only partly written is removed."""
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

    def _save(self, task: Task, entries: list[Entry]) -> tuple[Task, list[Entry]]:
        line = json.dumps([*self._key(task), list(map(Entry.to_json, entries))])
        try:
            with self._path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(line + "\n")
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot write here ({error.strerror}). The trials so far are "
                "saved: make room, and repeat the command with --resume."
            ) from error
        return task, entries

    def _key(self, task: Task) -> tuple[str, ...]:
        """It includes a digest of the recordings, so that an edited trial is scored again."""
        source, digests = task.source, self._manifest["digests"]["trials"]
        digest = digest_of(digests[portable_path(path)] for path in source.files)
        return source.group, source.name, digest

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
