"""dataset.json, format 1, which lies beside a set's trials. docs/formats.md specifies it."""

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
    """`trials` has the trial folders of each recording that was converted, and is still there."""

    study: Study
    version: int
    trials: Mapping[str, Sequence[str]]

    @property
    def is_complete(self) -> bool:
        return self.trials.keys() >= set(self.study.recordings)

    @property
    def extent(self) -> str:
        return f"{len(self.trials)} of {len(self.study.recordings)} recordings"

    @property
    def warning(self) -> str:
        """For one that is incomplete."""
        name = self.study.name
        return (
            f"data:{name} is incomplete: it has {self.extent}. "
            f"Run 'gaitbench data get {name}' to complete it."
        )

    def to_json(self, missing: Mapping[str, str]) -> str:
        """`missing` gives the cause for each file that kept a recording out."""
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
            "trials": self.trials,
        }
        return json.dumps(entries, indent=1) + "\n"


def read_record(folder: Path) -> SetRecord | None:
    """None if the folder is no public data set. A user's file may have the same name."""
    try:
        entries = json.loads((folder / RECORD_NAME).read_bytes())
        study, stored_format = STUDIES[entries["study"]], entries["format"]
        if stored_format == FORMAT:
            trials = {
                recording: names
                for recording, names in entries["trials"].items()
                if all((folder / name / "trial.json").is_file() for name in names)
            }
            return SetRecord(study, int(entries["version"]), trials)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    raise InputError(
        f"{folder / RECORD_NAME}: format is {stored_format!r}, but this gaitbench reads format "
        f"{FORMAT}. Upgrade gaitbench."
    )


def incomplete_sets(folders: Iterable[Path]) -> list[SetRecord]:
    records = filter(None, map(read_record, dict.fromkeys(folders)))
    return [record for record in records if not record.is_complete]


def is_incompleteness(warning: str) -> bool:
    return bool(re.match(r"data:\w+ is incomplete", warning))
