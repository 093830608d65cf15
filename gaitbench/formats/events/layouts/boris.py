"""BORIS's exports: aggregated, with a row for each span, or with a row for each START and STOP."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from gaitbench.formats.events.annotations import Annotation, AnnotationFile
from gaitbench.formats.events.event_table import EventTable, event_table, header_line
from gaitbench.formats.events.vocabulary import side_in
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import normalise_name
from gaitbench.model import InputError

_BORIS_HEADERS = "observationid|behaviou?ralcategory|behaviou?rtype|mediafilepath"
_COLUMNS = {
    "start (s)": "starts|time",
    "end (s)": "stops|ends",
    "label": "behaviou?r",
    "START or STOP": "status|behaviou?rtype",
    "subject": "subject",
    "observation": "observationid",
}


def read_boris(file: File, head: Sequence[str]) -> EventTable | AnnotationFile | None:
    if (top := header_line(head, _COLUMNS["label"], _COLUMNS["start (s)"], _BORIS_HEADERS)) is None:
        return None
    export = event_table(file, top, "BORIS")
    table, notes = export.table, export.new_notes()
    start, stop, behavior, status, subject, observation = (
        next((name for name in table.columns if re.fullmatch(pattern, normalise_name(name))), "")
        for pattern in _COLUMNS.values()
    )
    is_edited = export.with_role("trial") or (not stop and export.with_role("duration"))
    if is_edited or not (len(table) and (stop or status)):
        return export  # nothing to pair, or the export was edited into an ordinary table
    used = (start, stop, behavior, "" if stop else status, subject, observation)
    notes.columns = {name: use for name, use in zip(used, _COLUMNS, strict=True) if name}
    modifiers = [table.texts(name) for name in table.columns if name.startswith("modifier")]
    subjects = [
        "" if normalise_name(name) == "nofocalsubject" else name for name in export.names(subject)
    ]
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
    return AnnotationFile(
        file, rows if stop else list(_paired(file, rows, table.words(status))), notes
    )


def _paired(
    file: File, rows: Sequence[Annotation], statuses: Sequence[str]
) -> Iterator[Annotation]:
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
