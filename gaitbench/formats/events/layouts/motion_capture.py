"""The text exports of motion capture software: Vicon Nexus and Visual3D."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaitbench.formats.events.annotations import Annotation, AnnotationFile
from gaitbench.formats.events.event_table import EventTable, event_table, header_line, lines_of
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import normalise_name, separator_of, split_row
from gaitbench.model import InputError

_HEADER = re.compile(r"\W*subject\W+context\W+name\W+time", re.IGNORECASE)
_SECTION = re.compile(
    "events|gaitcycleparameters|devices|joints|modeloutputs|segments|trajectories|subjectparameters"
)
_TITLE = re.compile(r'[ "]*[^\W\d][\w ]*[ ",;\t]*')  # words in the first cell, and nothing else
_EVENT_TYPE = "eventlabel"


def read_nexus(file: File, head: Sequence[str]) -> EventTable | None:
    """Nexus writes several titled sections, of which one holds the events."""
    if not any(_HEADER.match(line) or _SECTION.fullmatch(normalise_name(line)) for line in head):
        return None
    lines: list[str] = []
    top = end = None
    for index, line in enumerate(lines_of(file)):
        if _HEADER.match(line):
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
    others = [f"the other sections (from line {end + 1})"] if end else []
    return replace(export, left_out=(*export.left_out, *others))


def read_visual3d(file: File, head: Sequence[str]) -> AnnotationFile | None:
    """Visual3D's five header rows give each column's file, name, type, folder and component."""
    filled = [i for i, line in enumerate(head) if normalise_name(line)]
    at = header_line([head[i] for i in filled], _EVENT_TYPE)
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
    notes, annotations, others = export.new_notes(), [], []
    headings = zip(export.table.columns, cells(at - 2), cells(at - 1), cells(at), strict=True)
    for column, source, name, kind in headings:
        if normalise_name(kind) != _EVENT_TYPE:
            others.append(name)
            continue
        notes.columns[name] = "times (s)"
        times_s = export.table.numbers(column)
        # Shorter columns are left empty, or padded with zeros.
        known = np.isfinite(times_s) & ~((times_s == 0) & np.logical_or.accumulate(times_s > 0))
        annotations += [
            Annotation(s, s, name, of={"file": source}) for s in times_s[known].tolist()
        ]
    notes.unread("signals", others)
    return AnnotationFile(file, annotations, notes)
