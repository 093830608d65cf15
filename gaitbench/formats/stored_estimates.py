"""Finds and reads what another system exported: a file for each trial, or one table of all."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gaitbench.formats.events.annotations import AnnotationFile
from gaitbench.formats.events.event_files import (
    no_events_error,
    open_events,
    rows_by_trial,
    trial_key,
)
from gaitbench.formats.events.event_table import EventTable
from gaitbench.formats.events.interpret import interpret
from gaitbench.formats.events.marks import Events
from gaitbench.formats.events.measure_columns import measure_columns, measure_in, measure_values
from gaitbench.formats.events.reading import EventOptions, quoted
from gaitbench.formats.stored.estimate_json import KEYS, estimate_from_json
from gaitbench.formats.tables.files import File, members, reading, version_of
from gaitbench.formats.tables.table import normalise_name
from gaitbench.formats.tables.text import read_text
from gaitbench.formats.tables.units import split_unit
from gaitbench.model import Estimate, InputError
from gaitbench.model.estimate import TOTALS

_OFFSET = "(clock)?offset(s|sec)?"


class Export(NamedTuple):
    """An estimate, the clock offset that its file states, and the events it was built from."""

    estimate: Estimate
    offset_s: float = 0.0
    events: Events = Events()
    trials: tuple[str, ...] = ()  # the trial names written in the file


class StoredEstimate(NamedTuple):
    """Where one trial's estimate is, and a function that reads it, given a frame rate or None."""

    place: str
    read: Callable[[float | None], Export]


def find_estimates(path: Path) -> Mapping[str, list[StoredEstimate]]:
    """Keyed by `trial_key`. A file in a subfolder is listed with and without its folder names."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder of estimates. Check the path.")
    with reading(path):
        return _by_key(_in_folder(path)) if path.is_dir() else _in_one_file(path, version_of(path))


def _by_key(named: Iterator[tuple[str, StoredEstimate]]) -> dict[str, list[StoredEstimate]]:
    found = defaultdict(list)
    for name, stored in named:
        parts = trial_key(name).split("/")
        for first in range(len(parts)):
            found["/".join(parts[first:])].append(stored)
    return dict(found)


def _in_folder(path: Path) -> Iterator[tuple[str, StoredEstimate]]:
    for folder, folders, names in os.walk(path):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        within = os.path.relpath(folder, path).replace(os.sep, "/").removeprefix(".")
        for name in sorted(name for name in names if not name.startswith((".", "~$"))):
            place = f"{within}/{name}".lstrip("/")
            yield place, StoredEstimate(place, partial(_from_path, path, place))


@lru_cache(maxsize=8)
def _in_one_file(path: Path, _version: object) -> dict[str, list[StoredEstimate]]:
    return _by_key(_json_objects(path) if _is_json(path) else _tables(path))


def _tables(path: Path) -> Iterator[tuple[str, StoredEstimate]]:
    """Each sheet of a workbook or file in a zip is one trial, unless it has a `trial` column."""
    for file in (files := members(path)):
        try:
            by_trial = rows_by_trial(file)
        except InputError:
            if len(files) == 1:
                raise
            by_trial = {}
        for key, rows in by_trial.items():
            yield key, StoredEstimate(f"the rows for '{key}'", partial(_from_table, rows))
        if not by_trial:
            name = file.member if len(files) > 1 else path.name
            yield name, StoredEstimate(name, partial(_from_file, file))


def _json_objects(path: Path) -> Iterator[tuple[str, StoredEstimate]]:
    for number, data in enumerate(objects := _read_json(path), start=1):
        names = _trials_in(data) if type(data) is dict else None
        if names is None or not (names or len(objects) == 1):
            raise InputError(f'{path}: estimate {number} names no trial. Add "trial": "NAME".')
        name = [*names, path.name][0]
        yield name, StoredEstimate(f"estimate {number}, for '{name}'", partial(_from_json, data))


def _trials_in(data: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(str(data[key]) for key in data if _is_trial_key(key))


def _is_trial_key(key: str) -> bool:
    return normalise_name(key) == "trial"


def _is_json(path: Path) -> bool:
    return bool(re.search(r"\.jsonl?(\.gz)?$", path.name.lower()))


def _read_json(path: Path) -> list[Any]:
    """Reads one value, a list, or one value per line, as `analyze --json` prints them."""
    text, values, decoder, at = read_text(path).strip(), [], json.JSONDecoder(), 0
    try:
        while at < len(text):
            value, end = decoder.raw_decode(text, at)
            values += value if isinstance(value, list) else [value]
            at = len(text) - len(text[end:].lstrip())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}).") from error
    return values


def _from_path(folder: Path, place: str, rate_hz: float | None) -> Export:
    if _is_json(path := folder / place):
        values = _read_json(path)
        try:
            is_one = len(values) == 1 and isinstance(values[0], dict)
            return _from_json(values[0] if is_one and "heel_strike_s" not in values[0] else values)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
    errors, found = [], []
    for file in members(path):
        try:
            found.append(_from_file(file, rate_hz))
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0] if errors else InputError(f"{path}: is empty.")
    # Of a workbook, take the first sheet with events, or else the first with totals.
    return max(found, key=lambda e: (bool(e.events.times_s), bool(e.events.measures)))


def _from_json(data: Any, _rate_hz: float | None = None) -> Export:
    """Accepts gaitbench's keys, and totals under any name that a table may use. A list is steps."""
    if isinstance(data, list):
        data = {"steps": [row if isinstance(row, dict) else {"heel_strike_s": row} for row in data]}
    plain = {k: v for k, v in data.items() if type(v) in (int, float) and abs(v) < 1e300}
    numbers = {k: np.array([float(v)]) for k, v in plain.items() if k == "steps" or k not in KEYS}
    offsets = [key for key in numbers if re.fullmatch(_OFFSET, normalise_name(key))]
    read = {*offsets, *filter(measure_in, numbers), *filter(_is_trial_key, data)}
    ours, warnings = {key: value for key, value in data.items() if key not in read}, list[str]()
    for measure, columns in measure_columns(numbers).items():
        [number] = measure_values(columns, numbers.__getitem__, warnings).tolist()
        ours[measure] = number if np.isfinite(number) else None
    offset_s = float(numbers[offsets[0]][0]) if offsets else 0.0
    estimate = estimate_from_json(ours)
    estimate = replace(estimate, warnings=(*estimate.warnings, *warnings))
    return Export(estimate, offset_s, trials=_trials_in(data))


def _from_file(file: File, rate_hz: float | None) -> Export:
    if isinstance(source := open_events(file), AnnotationFile):
        if not (events := interpret(source, EventOptions(rate_hz=rate_hz))).times_s:
            raise no_events_error(file, events)
        return Export(_as_estimate(events), events=events)
    names = [name for column in source.with_role("trial")[:1] for name in source.names(column)]
    return _from_table(source, rate_hz)._replace(trials=tuple(dict.fromkeys(names)))


def _from_table(source: EventTable, rate_hz: float | None) -> Export:
    """A table with headers but no rows means that the system found no events."""
    events, table = interpret(source, EventOptions(rate_hz=rate_hz)), source.table
    start = source.with_role("start")
    estimate = _as_estimate(events)
    if not (events.steps is not None or events.episodes or measure_columns(table.columns)):
        if events.warnings and not start:
            raise no_events_error(table.file, events)
        estimate = replace(estimate, **({"episodes": ()} if start else {"step_count": 0}))
    offsets = [n for n in table.columns if re.fullmatch(_OFFSET, normalise_name(n))]
    # An unknown column without a unit, such as a row number, is not worth a warning.
    quantities = (n for n in table.columns if split_unit(n)[1] and n not in offsets)
    if events.times_s and (unread := quoted(n for n in quantities if not source.is_known(n))):
        warning = f"unread columns: {unread}; to use one, give it a header such as 'Toe off (s)'"
        estimate = replace(estimate, warnings=(*estimate.warnings, warning))
    # Beside an onset, a plain 'offset' is the end of a span.
    column = next((name for name in offsets if not start or "clock" in name), "")
    offsets_s = np.unique((cells := table.numbers(column))[np.isfinite(cells)]).tolist()
    if len(offsets_s) > 1:
        raise InputError(f"{table.file}: '{column}' differs within a trial. Give one per trial.")
    return Export(estimate, sum(offsets_s), events)


def _as_estimate(events: Events) -> Estimate:
    found = Estimate(steps=events.steps, episodes=events.episodes or None, warnings=events.warnings)
    return with_measures(found, events.measures)


def with_measures(estimate: Estimate, measures: Mapping[str, float]) -> Estimate:
    totals: dict[str, Any] = {name: value for name, value in measures.items() if name in TOTALS}
    others = {name: value for name, value in measures.items() if name not in TOTALS}
    return replace(estimate, measures=others, **totals)
