"""A run's finished trials, saved as they come so that a broken run can be resumed.

The file is JSON Lines: the run's manifest, and then a line for each trial in the plan's order.
"""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gaitbench.formats.atomic import write_text
from gaitbench.model import InputError

JOURNAL_NAME = "unfinished.jsonl"
_FORMAT = 1


class Journal:
    def __init__(self, path: Path, manifest: Mapping[str, Any]) -> None:
        self._path = path
        self._header = json.dumps({"format": _FORMAT, "manifest": manifest}) + "\n"

    def start(self) -> None:
        write_text(self._path, self._header)

    def resume(self) -> Iterator[Any]:
        """The entries that were saved whole. A line cut short by the break is dropped."""
        if not self._path.is_file():
            self.start()
        with self._path.open("rb") as file:
            if file.readline() != self._header.encode():
                raise InputError(
                    f"{self._path}: this unfinished run had other inputs, algorithms or package "
                    "versions. Repeat its command with --resume, or drop --resume to start anew."
                )
            whole_bytes = file.tell()
            for line in file:
                try:
                    entry = json.loads(line)
                except ValueError:
                    break
                if line.endswith(b"\n"):
                    whole_bytes += len(line)
                    yield entry
        os.truncate(self._path, whole_bytes)

    def add(self, entry: Any) -> None:
        try:
            with self._path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(json.dumps(entry) + "\n")
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot write here ({error.strerror}). The trials so far are "
                "saved: make room, and repeat the command with --resume."
            ) from error
