"""The exports of instrumented walkways: GAITRite, and PKMAS for the Zeno walkway."""

import re
from collections.abc import Sequence
from dataclasses import replace

from gaitbench.formats.events.event_table import EventTable, event_table, header_line, lines_of
from gaitbench.formats.events.notes import format_lines
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import normalise_name, separator_of, split_row

_FOOTFALL = re.compile(r"(pass)?\d*(left|right)\d+")  # 'Left 1', or with passes '1: Left 1'


def read_gaitrite(file: File, head: Sequence[str]) -> EventTable | None:
    """GAITRite has a row for each footfall, and writes 0 for the left foot and 1 for the right."""
    top = header_line(head, "leftrightfoot", r"(firstcontact|heelon)\w*")
    return None if top is None else event_table(file, top, "GAITRite")


def read_pkmas(file: File, head: Sequence[str]) -> EventTable | None:
    """PKMAS has summaries and then numbered footfalls, so any row without a number is a summary."""
    if (top := header_line(head, "firstcontacts(ec)?")) is None:
        return None
    lines, separator = list(lines_of(file)), separator_of(head[top])
    rows = {
        i: row for i, line in enumerate(lines) if i > top and any(row := split_row(line, separator))
    }
    others = [
        i for i, row in rows.items() if not any(_FOOTFALL.fullmatch(normalise_name(c)) for c in row)
    ]
    if len(others) == len(rows):
        return None
    for index in others:
        lines[index] = ""
    export = event_table(file, top, "PKMAS", lines=lines)
    left_out = [f"summaries ({format_lines([i + 1 for i in others])})"] if others else []
    return replace(export, left_out=(*left_out, *export.left_out))
