"""Finds the table of events in a file of no known layout."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from gaitbench.formats.events.event_table import EventTable, by_headers, event_table
from gaitbench.formats.events.measure_columns import measure_in
from gaitbench.formats.events.reading import Pairs, quoted
from gaitbench.formats.events.vocabulary import STRIKE, TIME_ROLES, Meaning, meaning_of, side_in
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import normalise_name, separator_of, split_row
from gaitbench.model import InputError

TIME = re.compile(r"[\d.,:]*\d")
_OPENS_WITH_DIGIT = re.compile(r"[-+−]?\.?\d")
_OPENS_WITH_TIME = re.compile(r"[\d.:]*\d[,;\t]")
COMMENT_MARKS = ("#", '"#')


def general_table(file: File, head: Sequence[str], columns: Pairs) -> EventTable:
    """Finds the columns from the headers and the user's `columns`, or else from the cells."""
    meanings = partial(_meanings, columns)
    filled = [i for i, line in enumerate(head) if line.strip(' \t,;"')]
    rows = {i: split_row(head[i]) for i in filled if not _OPENS_WITH_TIME.match(head[i])}
    text_rows = {i: row for i, row in rows.items() if not any(map(TIME.fullmatch, row))}
    # The lines that could be the header of a table of times.
    tops = [i for i, row in text_rows.items() if _has_times({m.role for m in meanings(row)})]
    # A row of units, such as 'L/R,s,s', names no column.
    named = {i for i in tops for m in meanings(rows[i]) if m.name and m.role in TIME_ROLES}
    tops = [i for i in tops if i == tops[0] or i in named]
    total_headers = [i for i, row in text_rows.items() if any(map(measure_in, row))]
    names: list[str] = []
    if tops:
        # A title may hold a word such as 'on' or 'start', but there are no times below it.
        top = max(tops[::-1], key=lambda i: _count_timed_rows(head, i, tops, meanings(rows[i])))
        top = next(i for i in tops if rows[i] == rows[top])
    elif total_headers and not columns:
        top = total_headers[-1]
    else:
        top = next((i for i in filled if not head[i].startswith(COMMENT_MARKS)), 0)
        cells = cells_of(head[top]) if filled else []
        names = [""] * len(cells) * (top not in text_rows) if columns else _names_by_content(cells)
        if not (names or (columns and filled)):
            raise InputError(
                f"{file}: has no column of heel strikes or of labelled spans"
                + (f", only {quoted(cells)}" if top in text_rows else "")
                + ". Name one 'Heel strike (s)', or name them 'Start (s)', 'End (s)' and 'Label'; "
                "or point them out with 'gaitbench convert --events-columns heel_strike=NAME'. "
                "Totals go under headers such as 'Steps', 'Cadence' and 'Speed (m/s)'."
            )
    layout = "a table without a header" if names else "a table"
    events = event_table(file, top, layout, meanings, names=names)
    headers = events.table.columns
    if missing := quoted(theirs for _, theirs in columns if _column_index(headers, theirs) is None):
        raise InputError(f"{file}: has no column {missing}, only {quoted(headers)}.")
    return events


def cells_of(line: str) -> list[str]:
    """Without a header, a tab is the separator even if the cells hold many commas."""
    return split_row(line, "\t" if "\t" in line else None)


def _meanings(columns: Pairs, names: Sequence[str]) -> list[Meaning]:
    """A role given by the user overrides the header, and is removed from every other column."""
    meanings = by_headers(names)
    given = {_column_index(names, theirs): meaning_of(ours) for ours, theirs in columns}
    taken = {meaning.role for at, meaning in given.items() if at is not None}
    if taken & {"start", "time"}:
        taken |= {STRIKE}
    for at, guessed in enumerate(meanings):
        if chosen := given.get(at):
            side = chosen.side or (guessed.side if guessed.role == chosen.role else "")
            meanings[at] = chosen._replace(unit=chosen.unit or guessed.unit, side=side)
        elif guessed.role in taken:
            meanings[at] = Meaning()
    return meanings


def _column_index(names: Sequence[str], wanted: str) -> int | None:
    """The index of a column, given its header (with or without the unit) or its number from 1."""
    if wanted.isdecimal():
        return int(wanted) - 1 if 1 <= int(wanted) <= len(names) else None
    for headers in (names, [re.split(r"[(\[]", name)[0] for name in names]):
        with suppress(ValueError):
            return list(map(normalise_name, headers)).index(normalise_name(wanted))
    return None


def _has_times(roles: set[str]) -> bool:
    is_event_list = "time" in roles and roles & {"label", "remark"}
    is_time_and_side = roles - {"trial", "subject"} == {"time", "side"}
    return bool(STRIKE in roles or "start" in roles or is_event_list or is_time_and_side)


def _count_timed_rows(
    head: Sequence[str], top: int, tops: list[int], meanings: list[Meaning]
) -> int:
    """Counts the rows with a number in one of this header's time columns, up to the next header."""
    end = next((i for i in tops if i > top and head[i] != head[top]), len(head))
    timed = [i for i, meaning in enumerate(meanings) if meaning.role in TIME_ROLES]
    separator = separator_of(head[top])
    rows = (split_row(line, separator) for line in head[top + 1 : end] if len(tops) > 1)
    return sum(any(_OPENS_WITH_DIGIT.match(row[i]) for i in timed if i < len(row)) for row in rows)


def _names_by_content(cells: Sequence[str]) -> list[str]:
    """Recognises heel strikes with optional sides, and Audacity's start, end and label."""
    timed = [bool(TIME.fullmatch(cell)) for cell in cells]
    if sum(timed) == 1 and all(map(side_in, (c for c in cells if c and not TIME.fullmatch(c)))):
        return ["heel strike" if TIME.fullmatch(c) else ("side" if c else "") for c in cells]
    return ["start", "end", "label"] if timed == [True, True, False] else []
