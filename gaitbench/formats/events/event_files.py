"""Reads files of events, whatever their format."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from gaitbench.formats.events.annotations import AnnotationFile
from gaitbench.formats.events.event_table import EventTable
from gaitbench.formats.events.interpret import interpret
from gaitbench.formats.events.layouts.c3d_file import read_c3d
from gaitbench.formats.events.layouts.elan import read_elan_document, read_elan_text
from gaitbench.formats.events.layouts.exports import EXPORT_READERS
from gaitbench.formats.events.layouts.general import general_table
from gaitbench.formats.events.marks import Events, merge_spans, without_repeats
from gaitbench.formats.events.reading import EventOptions, Pairs, named, quoted
from gaitbench.formats.tables.files import File, members, reading, version_of
from gaitbench.formats.tables.table import normalise_name
from gaitbench.formats.tables.text import is_binary, read_head
from gaitbench.model import InputError, Steps

_SAME_STEP_S, _MOST_SHARED = 0.1, 0.05  # two files may share this fraction of their steps
_SUFFIXES = "csv|tsv|txt|json|xlsx?|c3d|eaf|gz"
_Split = tuple[EventTable | AnnotationFile, dict[str, EventTable]]  # whole, and by trial
_LINES_SEARCHED = 100


def read_events(paths: Sequence[Path], options: EventOptions | None = None) -> Events:
    """Reads a reference from one or more files that share a clock.

    If a file has rows or a sheet for the trial, only those are read. A file that several trials
    share must have such rows or such a sheet, unless it holds only one set of events.
    """
    options = options or EventOptions()
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path}: no such file of events. Check the path.")
    # --events-columns applies only to the files that have those columns.
    with_columns = [p for p in paths if options.columns and _has_columns(p, options.columns)]
    otherwise = replace(options, columns=()) if with_columns else options
    found = {path: _read(path, options if path in with_columns else otherwise) for path in paths}
    choices = [name for events in found.values() for name in events.choices]
    if choices and (unknown := quoted(name for name in options.of if not named(name, choices))):
        files = ", ".join(map(str, paths))
        raise InputError(
            f"{files}: has no events of {unknown}, only of {quoted(choices)}. Correct --events-of."
        )
    tables = [events.steps for events in found.values() if events.steps]
    steps = Steps.join(tables) if tables else None
    # Two references of one walk would count each step twice.
    if steps and tables[1:] and np.mean(np.diff(steps.heel_strike_s) < _SAME_STEP_S) > _MOST_SHARED:
        names = ", ".join(path.name for path in paths)
        raise InputError(f"{names}: these files hold the same steps. Give only one of them.")
    offsets_s = (e.utc_offset_s for e in found.values() if e.utc_offset_s is not None)
    hints = (f"{path}: {events.unit_hint}" for path, events in found.items() if events.unit_hint)
    return Events(
        steps,
        tuple(merge_spans(episode for events in found.values() for episode in events.episodes)),
        tuple(f"{path.name}: {text}" for path, events in found.items() for text in events.warnings),
        {name: value for events in found.values() for name, value in events.measures.items()},
        notes=tuple(line for path in found for line in _summary_lines(path, found[path])),
        are_clock_times=any(events.are_clock_times for events in found.values()),
        utc_offset_s=next(offsets_s, None),
        unit_hint=next(hints, ""),
    )


def _has_columns(path: Path, columns: Pairs) -> bool:
    heads = (normalise_name(read_head(file)) for file in members(path))
    return any(all(normalise_name(name) in head for _, name in columns) for head in heads)


def _summary_lines(path: Path, events: Events) -> list[str]:
    parts = []
    if steps := events.steps:
        sides = Counter(side or "without a side" for side in sorted(steps.side.tolist()))
        by_side = ", ".join(f"{count} {side}" for side, count in sides.items())
        parts += [f"{len(steps)} heel strikes ({by_side})"]
        if toe_offs := np.isfinite(steps.toe_off_s).sum():
            parts += [f"{toe_offs} toe-offs"]
    parts += [f"{n} {label}" for label, n in Counter(e.label for e in events.episodes).items()]
    found = [f"found: {', '.join(parts)}"] if parts else []
    return [path.name, *(f"  {line}" for line in (*events.notes, *found))]


def _read(path: Path, options: EventOptions) -> Events:
    """Of a workbook, reads the requested sheet, else the first with events, else with totals."""
    files, trial = members(path), options.trial
    requested = [file for file in files if any(_is_named(file, name) for name in options.of)]
    named_sheets = [f for name in (trial, options.subject) for f in files if _is_named(f, name)]
    is_shared = options.is_shared and not requested
    by_default = named_sheets[:1] if named_sheets and is_shared else [*named_sheets, *files]
    # `no_events` are for sheets that hold none, and `refusals` for sheets whose events are faulty.
    no_events, refusals, found = [], [], []
    for file in requested or dict.fromkeys(by_default):
        try:
            whole, by_trial = _open(file, options.columns, split=options.in_study)
            opened = by_trial.get(trial_key(trial), whole)
            if opened is whole and by_trial and is_shared:
                raise InputError(
                    f"{file}: several trials share this file, but no row's trial is '{trial}'. "
                    "Check its column 'trial'."
                )
        except InputError as error:
            no_events.append(error)
            continue
        try:
            events = _finish_sheet(file, files, interpret(opened, options))
        except InputError as error:
            refusals.append(error)
            continue
        if events.times_s and (by_trial or not is_shared):
            skipped = (f"skipped {error}" for error in refusals)
            return replace(events, warnings=(*events.warnings, *skipped))
        if events.times_s or events.measures or events.rules_out_freezes:
            found.append(events)
        no_events.append(no_events_error(file, events))
    if len(timed := [events for events in found if events.times_s]) > 1:
        raise InputError(
            f"{path}: several trials share this file, but no sheet is called '{trial}'. "
            "Name each sheet after its trial."
        )
    if timed:
        return timed[0]
    if found and not refusals:  # totals must not replace a sheet of events that was refused
        return max(found, key=lambda events: bool(events.measures))
    raise next(iter(refusals or no_events), InputError(f"{path}: is empty."))


def _finish_sheet(file: File, files: Sequence[File], events: Events) -> Events:
    """Notes which sheet was read, and removes repeated heel strikes.

    Only references come here. An algorithm's estimates keep their repeats, which count as errors.
    """
    if len(files) > 1:
        others = quoted(other.member for other in files if other != file)
        notes = (f"part: '{file.member}', not {others}", *events.notes)
        events = replace(events, notes=notes, choices=(*events.choices, *map(_sheet_key, files)))
    if not events.steps:
        return events
    steps, warnings = without_repeats(events.steps, str(file))
    return replace(events, steps=steps, warnings=(*events.warnings, *warnings))


def _is_named(file: File, trial: str) -> bool:
    return bool(file.member) and _sheet_key(file) == trial_key(trial)


def _sheet_key(file: File) -> str:
    return trial_key(file.member).rpartition("/")[2]


def no_events_error(file: File, events: Events) -> InputError:
    seen = "".join(f" ({text})" for text in events.warnings)
    fix = "Name them 'heel strike', 'freeze', 'walking' or the like, or give --events-labels."
    return InputError(f"{file}: has no heel strike and no known label{seen}. {fix}")


def trial_key(name: str) -> str:
    """Normalises a trial's name, so that 'P01', 'p01' and 'p01.csv' match."""
    return re.sub(rf"(\.({_SUFFIXES}))+$", "", name.strip().casefold().replace("\\", "/"))


def rows_by_trial(file: File) -> dict[str, EventTable]:
    """Splits a table by `trial_key`, in the file's order. Empty if it has no `trial` column."""
    return _open(file, (), split=True)[1]


def _open(file: File, columns: Pairs, *, split: bool) -> _Split:
    with reading(file):
        version = version_of(file.path)
    return _open_cached(file, columns, split, version)


@lru_cache(maxsize=8)  # the trials of one file are read one after another
def _open_cached(file: File, columns: Pairs, split: bool, _version: object) -> _Split:
    opened = open_events(file, columns)
    if not split or isinstance(opened, AnnotationFile) or not opened.with_role("trial"):
        return opened, {}
    names = opened.names(opened.with_role("trial")[0])
    keys = np.array([trial_key(name).removesuffix(".0") for name in names], dtype=str)
    opened.table.reject(keys == "", lambda _: "names no trial. Fill in the cell on every row.")
    return opened, {key: opened.rows(keys == key) for key in dict.fromkeys(keys.tolist())}


def open_events(file: File, columns: Pairs = ()) -> EventTable | AnnotationFile:
    """Tries the known layouts first, as they need no guessing, unless the user gives `columns`."""
    text = read_head(file)
    head = text.split("\n")[:_LINES_SEARCHED]
    # Each reader returns None if it does not recognise the file's first lines.
    for read in (read_c3d, read_elan_document, *(() if columns else EXPORT_READERS)):
        if opened := read(file, head):
            return opened
    if is_binary(text):
        raise InputError(f"{file}: is neither a table nor a C3D or ELAN file. Save it as CSV.")
    return (not columns and read_elan_text(file, head)) or general_table(file, head, columns)
