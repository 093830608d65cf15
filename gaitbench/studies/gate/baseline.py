"""The baseline file, format 1: each person's scores, and what identifies their trials."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, Field, ValidationError, model_validator

from gaitbench.formats.atomic import write_text
from gaitbench.formats.tables.text import read_text
from gaitbench.model import Floats, InputError
from gaitbench.model.error_text import describe_error
from gaitbench.model.settings import Settings

FORMAT = 1
DEFAULT_BASELINE = Path("results/baseline.json")

Key = tuple[str, str, str]  # algorithm, metric, cell
# One value for each person, with None where it is undefined, or one number if all are equal.
Row = list[float | None] | float


class _Stored(Settings):
    model_config = ConfigDict(extra="ignore")  # a later version may add keys within a format


class CellRecord(_Stored):
    """One grid cell. `scores` is keyed by algorithm and then by metric.

    `generator` is the fingerprint of the cell's truth and signals.
    """

    people: int = Field(ge=1, le=1_000_000)
    generator: dict[str, list[float]]
    scores: dict[str, dict[str, Row]]

    @model_validator(mode="after")
    def _check_row_lengths(self) -> Self:
        for algorithm, rows in self.scores.items():
            for metric, row in rows.items():
                if isinstance(row, list) and len(row) != self.people:
                    raise ValueError(
                        f"{algorithm} has {len(row)} values of {metric} for {self.people} people"
                    )
        return self


class Record(_Stored):
    """One scenario. `settings` are the keys of its file that determine the trials.

    `randomised` names the algorithms that gave different scores when run a second time.
    `recordings` holds a digest of each real trial, in the same order as the values in a row.
    """

    settings: dict[str, Any]
    versions: dict[str, str]
    randomised: list[str] = Field(default_factory=list)
    recordings: dict[str, str] = Field(default_factory=dict)
    cells: dict[str, CellRecord]

    def values(self) -> dict[Key, Floats]:
        return {
            (algorithm, metric, label): np.broadcast_to(np.array(row, dtype=float), cell.people)
            for label, cell in self.cells.items()
            for algorithm, rows in cell.scores.items()
            for metric, row in rows.items()
        }

    def keeping(self, old: "Record", only: Sequence[str]) -> Self:
        """Adds the old scores of the algorithms that were not run, if `only` some of them were.

        The old fingerprints are kept too, because their last digits vary between machines.
        """
        cells = {}
        for label, cell in self.cells.items():
            before = old.cells[label]
            kept = {name: rows for name, rows in before.scores.items() if only and name not in only}
            scores = dict(sorted((kept | cell.scores).items()))
            cells[label] = before.model_copy(update={"scores": scores})
        randomised = {*self.randomised, *(n for n in old.randomised if only and n not in only)}
        return self.model_copy(update={"cells": cells, "randomised": sorted(randomised)})


class _BaselineFile(_Stored):
    format: int
    scenarios: dict[str, Record]


def read_baseline(path: Path) -> dict[str, Record]:
    """Returns the records, by scenario name."""
    fix = "Restore it, or delete it and run 'gaitbench check --update'."
    try:
        entries = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg}). {fix}") from error
    if not isinstance(entries, dict) or not isinstance(entries.get("scenarios"), dict):
        raise InputError(f"{path}: not a gaitbench baseline. Choose another file.")
    if entries.get("format") != FORMAT:
        raise InputError(
            f"{path}: format is {entries.get('format')!r}, but this gaitbench reads format "
            f"{FORMAT}. Correct it, or upgrade gaitbench."
        )
    try:
        return _BaselineFile.model_validate(entries).scenarios
    except ValidationError as error:
        raise InputError(f"{path}: {describe_error(error, _BaselineFile)} {fix}") from error


def write_baseline(path: Path, records: dict[str, Record]) -> None:
    content = _BaselineFile(format=FORMAT, scenarios=dict(sorted(records.items())))
    write_text(path, _to_json(content.model_dump(mode="json")) + "\n")


def _to_json(value: Any, depth: int = 0) -> str:
    """JSON with each list on one line, so that a line of a diff is one metric in one cell."""
    if isinstance(value, dict) and value:
        lines = [
            f"{' ' * (depth + 1)}{json.dumps(key)}: {_to_json(inner, depth + 1)}"
            for key, inner in value.items()
        ]
        return "{\n" + ",\n".join(lines) + "\n" + " " * depth + "}"
    return json.dumps(value, separators=(",", ":"))
