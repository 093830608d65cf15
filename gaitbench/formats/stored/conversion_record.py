"""The records that `convert --table` keeps, format 1. docs/reference/formats.md specifies them."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from gaitbench.formats.atomic import write_text
from gaitbench.model import InputError

FORMAT = 1
STAMP_NAME, PROBLEMS_NAME = "converted.json", "not_converted.json"


class _Record(BaseModel):
    format: int = FORMAT


class Stamp(_Record):
    """Stored in a trial's folder, with digests of its inputs and of the files written."""

    table: str
    inputs: str
    written: str
    warnings: list[str]
    account: list[str] = []


class Problem(BaseModel):
    """A row that was not converted, or a trial whose row is gone."""

    table: str
    trial: str
    cohort: str | None = None
    reason: str
    has_row: bool = True


class _Problems(_Record):
    problems: list[Problem]


_Kind = TypeVar("_Kind", bound=_Record)


def _read(path: Path, kind: type[_Kind]) -> _Kind | None:
    if not path.is_file():
        return None
    try:
        record = kind.model_validate_json(path.read_bytes())
    except ValidationError as error:
        raise InputError(f"{path}: is damaged. Remove it, and convert again.") from error
    if record.format != FORMAT:
        raise InputError(f"{path}: format {record.format} is unknown here. Upgrade gaitbench.")
    return record


def read_stamp(trial_folder: Path) -> Stamp | None:
    return _read(trial_folder / STAMP_NAME, Stamp)


def write_stamp(trial_folder: Path, stamp: Stamp) -> None:
    write_text(trial_folder / STAMP_NAME, json.dumps(stamp.model_dump(), indent=1) + "\n")


def read_problems(folder: Path) -> list[Problem]:
    return (_read(folder / PROBLEMS_NAME, _Problems) or _Problems(problems=[])).problems


def write_problems(folder: Path, problems: Sequence[Problem]) -> None:
    if not problems:
        (folder / PROBLEMS_NAME).unlink(missing_ok=True)
        return
    record = _Problems(problems=list(problems)).model_dump()
    write_text(folder / PROBLEMS_NAME, json.dumps(record, indent=1) + "\n")
