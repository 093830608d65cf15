"""dataset.json, format 1, which is stored beside a set's trials. See docs/reference/formats.md."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from gaitbench.formats.public.catalogue import STUDIES, Study
from gaitbench.model import InputError

FORMAT = 1
RECORD_NAME = "dataset.json"


@dataclass(frozen=True)
class SetRecord:
    """`files` lists each recording's converted files. A recording that has lost any is omitted.

    A damaged record has no `files`, and its `version` is 0.
    """

    study: Study
    version: int
    files: Mapping[str, Sequence[str]]

    @property
    def trials(self) -> set[str]:
        return {path.partition("/")[0] for names in self.files.values() for path in names}

    @property
    def is_complete(self) -> bool:
        return self.files.keys() >= set(self.study.recordings)

    @property
    def extent(self) -> str:
        count = len(self.files) if self.version else "an unknown number"
        return f"{count} of {len(self.study.recordings)} recordings"

    @property
    def warning(self) -> str:
        """The warning to give if the set is incomplete."""
        name = self.study.name
        return (
            f"data:{name} is incomplete: it has {self.extent}. "
            f"Run 'gaitbench data get {name}' to complete it."
        )

    def to_json(self, missing: Mapping[str, str]) -> str:
        """`missing` gives the reason for each file or recording that could not be used."""
        study = self.study
        entries = {
            "format": FORMAT,
            "study": study.name,
            "version": self.version,
            "citation": study.citation,
            "licence": study.licence,
            "source": f"{study.address}/tree/{study.commit}",
            "truth": study.truth,
            "cannot_judge": study.cannot_judge,
            "complete": self.is_complete,
            "missing": missing,
            "files": self.files,
        }
        return json.dumps(entries, indent=1) + "\n"


def read_record(folder: Path) -> SetRecord | None:
    """None if the folder is not a public data set, even if a user's dataset.json is in it."""
    if not (path := folder / RECORD_NAME).is_file():
        return None
    try:
        entries = json.loads(path.read_bytes())
        study, stored_format = STUDIES[entries["study"]], int(entries["format"])
        if stored_format <= FORMAT:
            files = {
                recording: names
                for recording, names in entries["files"].items()
                if all((folder / name).is_file() for name in names)
            }
            return SetRecord(study, int(entries["version"]), files)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError):
        return SetRecord(STUDIES[folder.name], 0, {}) if folder.name in STUDIES else None
    raise InputError(
        f"{path}: format is {stored_format}, but this gaitbench reads format {FORMAT}. "
        "Upgrade gaitbench."
    )


def incomplete_sets(folders: Iterable[Path]) -> list[SetRecord]:
    records = filter(None, map(read_record, dict.fromkeys(folders)))
    return [record for record in records if not record.is_complete]


def is_incomplete_set_warning(warning: str) -> bool:
    return bool(re.match(r"data:\w+ is incomplete", warning))
