"""Reads files of events, whatever their format."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from gaitbench.formats.events.c3d_file import is_c3d, read_c3d
from gaitbench.formats.events.elan import is_elan, read_elan
from gaitbench.formats.events.event_table import column_of, event_table, events_in
from gaitbench.formats.events.marks import Events
from gaitbench.formats.tables.files import File, members, reading
from gaitbench.formats.tables.table import Table
from gaitbench.model import InputError, Steps

_SAME_STEP_S, _MOST_SHARED = 0.1, 0.05
_ENDINGS = "csv|tsv|txt|json|xlsx?|c3d|eaf|gz"


def read_events(
    paths: Sequence[Path],
    *,
    rate_hz: float | None = None,
    date_order: str | None = None,
    trial: str | None = None,
    is_shared: bool = False,
) -> Events:
    """Those of all the files, which share a clock. `rate_hz` is that of their frames.

    Of a file with rows or a sheet for the `trial`, only those are read. If other trials share the
    file, it must have them, or else hold just one set of events.
    """
    if rate_hz is not None and not 0 < rate_hz < 1e6:
        raise InputError(f"--events-rate {rate_hz:g}: give frames a second, such as 100.")
    found = {path: _read(path, rate_hz, date_order, trial, is_shared) for path in paths}
    tables = [events.steps for events in found.values() if events.steps]
    if len(tables) > 1:
        _check_apart(Steps.join(tables), paths)
    return Events(
        Steps.join(tables) if tables else None,
        tuple(episode for events in found.values() for episode in events.episodes),
        tuple(f"{path.name}: {text}" for path, events in found.items() for text in events.warnings),
        {name: value for events in found.values() for name, value in events.measures.items()},
    )


def _check_apart(steps: Steps, paths: Sequence[Path]) -> None:
    """Two references of one walk would count each step twice."""
    if np.mean(np.diff(steps.heel_strike_s) < _SAME_STEP_S) > _MOST_SHARED:
        names = ", ".join(path.name for path in paths)
        raise InputError(f"{names}: these hold the same steps. Give only one with steps.")


def _read(
    path: Path, rate_hz: float | None, date_order: str | None, trial: str | None, is_shared: bool
) -> Events:
    """Of a workbook, the first sheet that has events, or failing those totals."""
    if not path.is_file():
        raise InputError(f"{path}: no such file of events. Check the path.")
    files, faults, found = members(path), [], []
    named = [file for file in files if trial and _is_named(file, trial)]
    for file in named if named and is_shared else dict.fromkeys([*named, *files]):
        try:
            by_trial = rows_by_trial(file) if trial else {}
            if trial and (rows := by_trial.get(trial_key(trial))) is not None:
                events = events_in(rows, rate_hz, date_order)
            elif by_trial and is_shared:
                raise InputError(
                    f"{file}: several trials share it, but no row's trial is '{trial}'."
                )
            else:
                events = events_of(file, rate_hz, date_order)
        except InputError as error:
            faults.append(error)
            continue
        if events.times_s and (by_trial or not is_shared):
            return events
        if events.times_s or events.measures or events.has_no_spans:
            found.append(events)
        faults.append(nothing_found(file, events))
    if len(timed := [events for events in found if events.times_s]) > 1:
        raise InputError(f"{path}: several trials share it, but no sheet is called '{trial}'.")
    for events in (*timed, *(own for own in found if own.measures), *found):
        return events
    raise faults[0] if faults else InputError(f"{path}: is empty.")


def _is_named(file: File, trial: str) -> bool:
    return bool(file.member) and trial_key(file.member).rpartition("/")[2] == trial_key(trial)


def events_of(file: File, rate_hz: float | None, date_order: str | None) -> Events:
    if is_c3d(file):
        return read_c3d(file)
    return read_elan(file) if is_elan(file) else events_in(event_table(file), rate_hz, date_order)


def nothing_found(file: File, events: Events) -> InputError:
    seen = "".join(f" ({text})" for text in events.warnings)
    fix = "Name them 'heel strike', 'freeze', 'walking' or the like."
    return InputError(f"{file}: has no heel strike and no known label{seen}. {fix}")


def trial_key(name: str) -> str:
    """What is the same in 'P01', 'p01' and 'p01.csv'."""
    return re.sub(rf"(\.({_ENDINGS}))+$", "", name.strip().casefold().replace("\\", "/"))


def rows_by_trial(file: File) -> dict[str, Table]:
    """By `trial_key`, in the file's order. Empty unless it is a table with a `trial` column."""
    with reading(file):
        status = file.path.stat()
    return _rows_by_trial(file, (status.st_mtime_ns, status.st_ctime_ns, status.st_size))


@lru_cache(maxsize=8)  # its trials are asked for one after another
def _rows_by_trial(file: File, _version: object) -> dict[str, Table]:
    if is_c3d(file) or is_elan(file):
        return {}
    if not (column := column_of(table := event_table(file), "trial")):
        return {}
    written = event_table(file, as_text=True)
    names = dict(zip(written.lines, written.texts(column), strict=True))
    keys = np.array([trial_key(names[line]).removesuffix(".0") for line in table.lines], dtype=str)
    table.reject(keys == "", lambda _: "names no trial. Fill in the cell on every row.")
    return {key: table.rows(keys == key) for key in dict.fromkeys(keys.tolist())}
