"""The tables that GAITRite, PKMAS, Vicon Nexus, Visual3D and BORIS export, and that of BIDS."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gaitbench.formats.events.annotations import Annotation, AnnotationFile
from gaitbench.formats.events.event_table import (
    EventTable,
    by_headers,
    event_table,
    header_line,
    lines_of,
)
from gaitbench.formats.events.reading import format_lines
from gaitbench.formats.events.vocabulary import Meaning, side_in
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import normalise_name, separator_of, split_row
from gaitbench.model import InputError

_FOOTFALL = re.compile(r"(pass)?\d*(left|right)\d+")  # 'Left 1', or with passes '1: Left 1'
_NEXUS_HEADER = re.compile(r"\W*subject\W+context\W+name\W+time", re.IGNORECASE)
_SECTION = re.compile(
    "events|gaitcycleparameters|devices|joints|modeloutputs|segments|trajectories|subjectparameters"
)
_TITLE = re.compile(r'[ "]*[^\W\d][\w ]*[ ",;\t]*')  # words in the first cell, and nothing else
_VISUAL3D_EVENT = "eventlabel"
_BORIS_HEADERS = "observationid|behaviou?ralcategory|behaviou?rtype|mediafilepath"
_BORIS_COLUMNS = {
    "start (s)": "starts|time",
    "end (s)": "stops|ends",
    "label": "behaviou?r",
    "START or STOP": "status|behaviou?rtype",
    "subject": "subject",
    "observation": "observationid",
}


def read_gaitrite(file: File, head: Sequence[str]) -> EventTable | None:
    """GAITRite has a row for each footfall, and writes 0 for the left foot and 1 for the right."""
    top = header_line(head, "leftrightfoot", r"(firstcontact|heelon)\w*")
    return None if top is None else event_table(file, top, "GAITRite")


def read_pkmas(file: File, head: Sequence[str]) -> EventTable | None:
    """PKMAS has summaries and then numbered footfalls, so any row without a number is a summary."""
    if (top := header_line(head, "firstcontacts(ec)?")) is None:
        return None
    lines, separator = list(lines_of(file)), separator_of(head[top])
    rows = {i: split_row(line, separator) for i, line in enumerate(lines) if i > top}
    footfalls = {i for i in rows if any(map(_FOOTFALL.fullmatch, map(normalise_name, rows[i])))}
    if not footfalls:
        return None
    others = [i for i, row in rows.items() if any(row) and i not in footfalls]
    for index in others:
        lines[index] = ""
    export = event_table(file, top, "PKMAS", lines=lines)
    if others:
        export.reading.left_out.insert(0, f"summaries ({format_lines([i + 1 for i in others])})")
    return export


def read_nexus(file: File, head: Sequence[str]) -> EventTable | None:
    """Nexus writes several titled sections, of which one holds the events."""
    if not any(_NEXUS_HEADER.match(s) or _SECTION.fullmatch(normalise_name(s)) for s in head):
        return None
    lines: list[str] = []
    top = end = None
    for index, line in enumerate(lines_of(file)):
        if _NEXUS_HEADER.match(line):
            if end:
                raise InputError(
                    f"{file}, line {index + 1}: a second section of events begins, which may be "
                    "another trial's. Save each on its own."
                )
            top = index if top is None else top
        elif top is not None and not end and _TITLE.fullmatch(line) and len(line.split()) < 4:
            end = index
        if not end:
            lines.append("" if top is None else line)
    if top is None:
        return None
    export = event_table(file, top, "Vicon Nexus", lines=lines)
    if end:
        export.reading.left_out.append(f"the other sections (from line {end + 1})")
    return export


def read_visual3d(file: File, head: Sequence[str]) -> AnnotationFile | None:
    """Visual3D's five header rows give each column's file, name, type, folder and component."""
    filled = [i for i, line in enumerate(head) if normalise_name(line)]
    at = header_line([head[i] for i in filled], _VISUAL3D_EVENT)
    if not at or at + 2 >= len(filled):
        return None
    last, separator = filled[at + 2], separator_of(head[filled[at + 2]])
    if not normalise_name(head[last]).startswith("item"):
        if "item" in map(normalise_name, split_row(head[last], separator)):
            raise InputError(
                f"{file}, line {last + 1}: this Visual3D export has its columns reordered. "
                "Move the ITEM column back to the first place, or export the file again."
            )
        return None
    width = len(split_row(head[last], separator))

    def cells(index: int) -> list[str]:
        """An editor may have trimmed the empty cell above ITEM."""
        row = split_row(head[filled[index]], separator) if index >= 0 else []
        row = row if row[:1] == [""] else ["", *row]
        return [*row, *[""] * width][:width]

    export = event_table(file, last + 1, "Visual3D", names=[""] * width, separator=separator)
    annotations, others = [], []
    headings = zip(export.table.columns, cells(at - 2), cells(at - 1), cells(at), strict=True)
    for column, source, name, kind in headings:
        if normalise_name(kind) != _VISUAL3D_EVENT:
            others.append(name)
            continue
        export.reading.columns[name] = "times (s)"
        times_s = export.table.numbers(column)
        # Shorter columns are left empty, or padded with zeros.
        is_padding = (times_s == 0) & np.logical_or.accumulate(times_s > 0)
        known_s = times_s[np.isfinite(times_s) & ~is_padding].tolist()
        annotations += [Annotation(s, s, name, of={"file": source}) for s in known_s]
    export.reading.unread("signals", others)
    return AnnotationFile(export.reading, annotations)


def read_boris(file: File, head: Sequence[str]) -> EventTable | AnnotationFile | None:
    """BORIS exports a row for each span, or else a row for each START and each STOP."""
    top = header_line(head, _BORIS_COLUMNS["label"], _BORIS_COLUMNS["start (s)"], _BORIS_HEADERS)
    if top is None:
        return None
    export = event_table(file, top, "BORIS")
    table, reading = export.table, export.reading
    start, stop, behavior, status, subject, observation = (
        next((name for name in table.columns if re.fullmatch(pattern, normalise_name(name))), "")
        for pattern in _BORIS_COLUMNS.values()
    )
    is_edited = export.with_role("trial") or (not stop and export.with_role("duration"))
    if is_edited or not (len(table) and (stop or status)):
        return export  # nothing to pair, or the export was edited into an ordinary table
    used = (start, stop, behavior, "" if stop else status, subject, observation)
    reading.columns = {name: use for name, use in zip(used, _BORIS_COLUMNS, strict=True) if name}
    modifiers = [table.texts(name) for name in table.columns if name.startswith("modifier")]
    subjects = ["" if normalise_name(n) == "nofocalsubject" else n for n in export.names(subject)]
    starts_s, ends_s = table.numbers(start), table.numbers(stop or start)
    texts, observations = table.texts(behavior), export.names(observation)
    rows = [
        Annotation(
            float(starts_s[row]),
            float(ends_s[row]),
            texts[row],
            side=next((cells[row] for cells in modifiers if side_in(cells[row])), ""),
            of={"observation": observations[row], "subject": subjects[row]},
            line=line,
        )
        for row, line in enumerate(table.lines)
    ]
    return AnnotationFile(reading, rows if stop else list(_paired(file, rows, table.words(status))))


def _paired(file: File, rows: list[Annotation], statuses: list[str]) -> Iterator[Annotation]:
    """Joins each START with its STOP. A span that never stops gets NaN for its end."""
    started: dict[tuple[str, ...], Annotation] = {}
    for row, status in zip(rows, statuses, strict=True):
        key = (normalise_name(row.text), row.side, *row.of.values())
        if status in ("start", "stop") and (status == "start") == (key in started):
            cause = "starts again before it has stopped" if key in started else "never started"
            raise InputError(f"{file}, line {row.line}: '{row.text}' {cause}. Pair it in BORIS.")
        if status == "start":
            started[key] = row
        else:
            yield started.pop(key)._replace(end_s=row.start_s) if status == "stop" else row
    yield from (row._replace(end_s=np.nan) for row in started.values())


def read_bids(file: File, head: Sequence[str]) -> EventTable | None:
    """The events.tsv of BIDS has onset and duration in seconds. An instant lasts 0, or n/a."""
    is_named = file.virtual_path.name.lower().removesuffix(".gz").endswith("_events.tsv")
    top = header_line(head, "onset", "duration", *["trialtype"] * (not is_named))
    if top is None:
        return None
    return replace(event_table(file, top, "BIDS events", _bids_meanings), default_unit="s")


def _bids_meanings(names: Sequence[str]) -> list[Meaning]:
    """Where `trial_type` names a condition, `value` may name the event."""
    pairs = zip(map(normalise_name, names), by_headers(names), strict=True)
    return [Meaning("label", name) if name in ("trialtype", "value") else m for name, m in pairs]


EXPORT_READERS = (read_gaitrite, read_pkmas, read_nexus, read_visual3d, read_boris, read_bids)
