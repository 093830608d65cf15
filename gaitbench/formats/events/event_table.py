"""A table of events, together with the meaning of each column."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

from gaitbench.formats.events.headers import TIME_ROLES, Meaning, meaning_of
from gaitbench.formats.events.notes import ReadingNotes, format_lines, quoted
from gaitbench.formats.events.other_rows import holds_units, other_rows
from gaitbench.formats.events.vocabulary import STRIKE, side_in
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import (
    Table,
    column_name,
    join_broken_cells,
    normalise_name,
    separator_of,
    split_row,
    with_units,
)
from gaitbench.formats.tables.text import PADDING, open_text
from gaitbench.model import SIDES, Bools, InputError

Meanings = Callable[[Sequence[str]], list[Meaning]]


@dataclass(frozen=True)
class EventTable:
    """`meanings` is keyed by header, and `as_text` gives the table with its cells unparsed.

    `left_out` describes the rows that were skipped. `default_unit` applies to times whose header
    states no unit.
    """

    layout: str
    table: Table
    meanings: Mapping[str, Meaning]
    as_text: Callable[[], Table]
    left_out: tuple[str, ...] = ()
    default_unit: str = ""

    @property
    def file(self) -> File:
        return self.table.file

    def new_notes(self) -> ReadingNotes:
        return ReadingNotes(self.layout, left_out=list(self.left_out))

    def rows(self, kept: Bools) -> "EventTable":
        return replace(self, table=self.table.rows(kept))

    def with_role(self, *roles: str) -> list[str]:
        """The headers of the columns that have any of these roles."""
        return [name for name, meaning in self.meanings.items() if meaning.role in roles]

    def names(self, column: str) -> list[str]:
        """The cells exactly as written, so that the ID 1.10 does not become 1.1."""
        written = dict(zip(self.as_text().lines, self.as_text().texts(column), strict=True))
        return [written[line] for line in self.table.lines]

    def column(self, role: str, side: str = "") -> str:
        """The header of the best column for this role, or ''. Refuses a tie between two."""
        names = [name for name in self.with_role(role) if self.meanings[name].side == side]
        if len(names) < 2:
            return "".join(names)
        best = min(map(self._rank, names))
        names = [name for name in names if self._rank(name) == best]
        in_other_units = len({self.meanings[name].name for name in names}) == 1
        return names[0] if in_other_units else self.one_of(names, f"{side} {role}".strip())

    def _rank(self, name: str) -> tuple[bool, ...]:
        """Lower is better. Seconds beat frames, and 'First Contact' beats 'Heel On'.

        A person who walks on their toes touches the ground before the heel does.
        """
        meaning = self.meanings[name]
        is_contact = meaning.name in ("firstcontact", "lastcontact")
        is_empty = not any(self.table.words(name))
        is_vague = meaning.name == "offset" or (meaning.role == "time" and not meaning.unit)
        return is_empty, meaning.counts_frames, not is_contact, is_vague

    def one_of(self, names: Sequence[str], role: str) -> str:
        """The first of these columns, or ''. Refuses them if their cells differ."""
        if len({tuple(self.table.words(name)) for name in names}) > 1:
            key = re.sub("[ -]", "_", role)
            raise InputError(
                f"{self.file}: the columns {quoted(names)} could each hold the {role}. Choose one, "
                f"as in 'gaitbench convert --events-columns \"{key}={names[0]}\"', or remove the "
                "others."
            )
        return next(iter(names), "")

    def sides(self, notes: ReadingNotes) -> list[str]:
        """Each row's side, from the side column, or else from a column that holds only sides."""

        def holds_sides(name: str) -> bool:
            words = set(self.table.words(name)) - {""}
            return bool(words) and all(map(side_in, words))

        def alternates(name: str) -> bool:
            sides = list(map(side_in, self.table.words(name)))
            return 2 * sum(a != b for a, b in pairwise(sides)) > len(sides)

        named = self.with_role("side")
        textual = (
            name for name in self.with_role("", "label", "remark", STRIKE) if self._is_text(name)
        )
        by_content = [name for name in named or textual if holds_sides(name)]
        # A column such as 'affected' also holds sides, but they do not alternate.
        candidates = [
            n
            for n in by_content
            if self.meanings[n].role or n.startswith("column ") or alternates(n)
        ]
        distinct = {tuple(map(side_in, self.table.words(name))): name for name in candidates[::-1]}
        if not (column := self.one_of([*distinct.values()] or named[:1], "side")):
            notes.unread("sides in", by_content, "to use one, give --events-columns side=NAME")
            return [""] * len(self.table)
        words, side_of_zero = self.table.words(column), self.meanings[column].side
        notes.columns[column] = "side"
        if side_of_zero and {word.removesuffix(".0") for word in words} <= {"0", "1", ""}:
            notes.columns[column] += f" (0 is {side_of_zero})"
            side_of_one = SIDES[side_of_zero == "left"]
            return [word and (side_of_zero if word[0] == "0" else side_of_one) for word in words]
        unknown = (word for word in words if not side_in(word) and word != "general")
        notes.unread("sides", unknown, "write L or R")
        return list(map(side_in, words))

    def _is_text(self, name: str) -> bool:
        return self.table.columns.count(name) == 1 and self.table.cells(name).dtype.kind == "O"


def by_headers(names: Sequence[str]) -> list[Meaning]:
    meanings = list(map(meaning_of, names))
    if any(meaning.role == STRIKE for meaning in meanings):
        return meanings
    # In a table without heel strikes, 'To' is the end of a span, and not a toe-off.
    return [m._replace(role="end") if m.name == "to" else m for m in meanings]


def lines_of(file: File) -> Iterator[str]:
    with open_text(file) as text:
        while line := text.readline(2**20):
            yield line.rstrip("\n").strip(PADDING).replace("−", "-").replace("\0", "\ufffd")


def header_line(lines: Sequence[str], *wanted: str) -> int | None:
    """The index of the first line in which each pattern matches a cell, or None."""
    for index, line in enumerate(lines):
        if not line[:1].isdecimal() and re.search(wanted[0], normalise_name(line)):
            cells = list(map(normalise_name, split_row(line)))
            if all(any(re.fullmatch(pattern, cell) for cell in cells) for pattern in wanted):
                return index
    return None


def event_table(
    file: File,
    top: int,
    layout: str,
    meanings: Meanings = by_headers,
    *,
    names: Sequence[str] = (),
    lines: Sequence[str] = (),
    separator: str = "",
) -> EventTable:
    """Reads the table whose header is at line index `top`. With `names`, its data start there.

    Comments, repeated headers and summary rows are skipped. A column without a header is named by
    its position, as in 'column 2'.
    """
    join_broken_cells(lines := list(lines or lines_of(file)))
    separator = separator or ("\t" if names and "\t" in lines[top] else separator_of(lines[top]))
    if separator == " " and not any(" " in line.strip() for line in lines[top + 1 :]):
        separator = ","  # a single column whose header has several words
    rows = {i: split_row(line, separator) for i, line in enumerate(lines) if i >= top}
    rows = {i: row for i, row in rows.items() if any(row)}
    header = [] if names else rows.pop(top)
    names = [name or f"column {i + 1}" for i, name in enumerate(names or header)]
    roles = [meaning.role for meaning in meanings(names)]
    skipped = other_rows(rows, header, roles)
    for index in (index for indices in skipped.values() for index in indices):
        lines[index] = ""
        rows.pop(index, None)
    if header and (first := next(iter(rows), None)) and holds_units(rows[first], roles):
        names, lines[first] = with_units(names, rows[first]), ""
    # The header line is kept, so that a table without rows is not refused as an empty file.
    read = partial(Table, file, header=top + bool(header), names=names, separator=separator)
    column_meanings = meanings(names)  # with any units from the row below
    timed = [m for m in column_meanings if m.role in TIME_ROLES]
    in_seconds = any(not (m.unit.startswith("ms") or m.counts_frames) for m in timed)
    read = partial(read, lines=[*lines, ""], has_fractions=in_seconds or not header)
    left_out = (f"{why} ({format_lines([i + 1 for i in at])})" for why, at in skipped.items() if at)
    by_name = dict(zip(map(column_name, names), column_meanings, strict=True))
    return EventTable(layout, read(), by_name, cache(partial(read, as_text=True)), tuple(left_out))
