"""Reads a table of events: what each column means, and which rows hold no event."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain, groupby, pairwise
from math import nan

from gaitbench.formats.events.measure_columns import measure_in
from gaitbench.formats.events.reading import EventOptions, Reading, format_lines, quoted
from gaitbench.formats.events.vocabulary import (
    SIDE,
    STRIKE,
    TIME_ROLES,
    Meaning,
    label_in,
    labels_among,
    meaning_of,
    side_in,
)
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import (
    Table,
    column_name,
    could_be_units,
    join_broken_cells,
    normalise_name,
    separator_of,
    split_row,
    with_units,
)
from gaitbench.formats.tables.text import PADDING, open_text
from gaitbench.model import SIDES, Bools

_Rows = Mapping[int, list[str]]  # cells, by the index of their line
_STATISTIC = (
    r"mean|average|avg|median|s[de]|std|stdev|stddev|standard(deviation|error)|var(iance)?|sem|cov?"
    r"|cv|ci|iqr|range|min|max|minimum|maximum|sum|total|summary|overall|grand|ratio|asi|a?symmetry"
    r"|diff(erence)?|samples|count"
)
_OF_LEGS = rf"(?:of)?(?:{SIDE}|both|all|foot|leg|side|steps?|pass|index|value|n(?=\d)|\d)*"
_WORDS = re.compile(r"[^\W\d]+:? +[^\W\d]")
_SUMMARY = re.compile(rf"{_OF_LEGS}(?:{_STATISTIC}){{1,2}}{_OF_LEGS}")


@dataclass(frozen=True)
class EventTable:
    """`meanings` is keyed by header, and `as_text` gives the table with its cells unparsed."""

    reading: Reading
    table: Table
    meanings: Mapping[str, Meaning]
    as_text: Callable[[], Table]
    default_unit: str = ""  # of times whose header states none

    def with_options(self, options: EventOptions) -> "EventTable":
        """A copy whose reading leaves no notes on this table."""
        return replace(self, reading=self.reading.copy(options))

    def rows(self, kept: Bools) -> "EventTable":
        return replace(self, table=self.table.rows(kept))

    def with_role(self, *roles: str) -> list[str]:
        """The headers of the columns that have any of these roles."""
        return [name for name, meaning in self.meanings.items() if meaning.role in roles]

    def is_known(self, column: str) -> bool:
        """Whether the header names a role or a measure, even if the column was not used."""
        return bool(self.meanings[column].role or measure_in(column))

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
            raise self.reading.error(
                f"the columns {quoted(names)} could each hold the {role}. Choose one, as in "
                f"'gaitbench convert --events-columns \"{key}={names[0]}\"', or remove the others."
            )
        return next(iter(names), "")

    def sides(self) -> list[str]:
        """Each row's side, from the side column, or else from a column that holds only sides."""
        table, reading, named = self.table, self.reading, self.with_role("side")
        others = self.with_role("", "label", "remark", STRIKE)
        textual = (n for n in others if self.is_unique(n) and table.cells(n).dtype.kind == "O")
        found = {
            name: tuple(map(side_in, words))
            for name in named or textual
            if any(words := table.words(name)) and all(map(side_in, filter(None, words)))
        }
        distinct = {}
        for name, sides in reversed(found.items()):
            # A column such as 'affected' also holds sides, but they do not alternate.
            alternates = 2 * sum(a != b for a, b in pairwise(sides)) > len(sides)
            if self.meanings[name].role or name.startswith("column ") or alternates:
                distinct[sides] = name
        if not (column := self.one_of([*distinct.values()] or named[:1], "side")):
            reading.unread("sides in", found, "to use one, give --events-columns side=NAME")
            return [""] * len(table)
        words, side_of_zero = table.words(column), self.meanings[column].side
        reading.columns[column] = "side"
        if side_of_zero and {word.removesuffix(".0") for word in words} <= {"0", "1", ""}:
            reading.columns[column] += f" (0 is {side_of_zero})"
            side_of_one = SIDES[side_of_zero == "left"]
            return [word and (side_of_zero if word[0] == "0" else side_of_one) for word in words]
        unknown = (word for word in words if not side_in(word) and word != "general")
        reading.unread("sides", unknown, "write L or R")
        return list(map(side_in, words))

    def labels_in_file_name(self) -> frozenset[str]:
        return labels_among(self.table.file.virtual_path.stem)

    def is_unique(self, name: str) -> bool:
        return self.table.columns.count(name) == 1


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
    meanings: Callable[[Sequence[str]], list[Meaning]] = by_headers,
    *,
    names: Sequence[str] = (),
    lines: Sequence[str] = (),
    separator: str = "",
) -> EventTable:
    """Reads the table whose header is at line index `top`. With `names`, its data start there.

    Comments, repeated headers and summary rows are skipped. A column without a header is named by
    its position, as in 'column 2'.
    """
    lines = list(lines or lines_of(file))
    join_broken_cells(body := lines[top:])  # a stray quote in a title must not swallow the header
    lines[top:] = body
    separator = separator or ("\t" if names and "\t" in lines[top] else separator_of(lines[top]))
    if separator == " " and not any(" " in line.strip() for line in lines[top + 1 :]):
        separator = ","  # a single column whose header has several words
    rows = {i: split_row(line, separator) for i, line in enumerate(lines) if i >= top}
    rows = {i: row for i, row in rows.items() if any(row)}
    header = [] if names else rows.pop(top)
    names = [name or f"column {i + 1}" for i, name in enumerate(names or header)]
    roles = [meaning.role for meaning in meanings(names)]
    skipped = {
        "comments": [i for i, row in rows.items() if _is_a_comment(row, roles)],
        "repeated headers": [i for i, row in rows.items() if row == header],
        "summaries": _summaries({i: row for i, row in rows.items() if row != header}, roles),
    }
    for index in set(chain.from_iterable(skipped.values())):
        lines[index] = ""
        del rows[index]
    if header and (first := next(iter(rows), None)) and _holds_units(rows[first], roles):
        names, lines[first] = with_units(names, rows[first]), ""
    # The header line is kept, so that a table without rows is not refused as an empty file.
    read = partial(Table, file, header=top + bool(header), names=names, separator=separator)
    column_meanings = meanings(names)  # with any units from the row below
    timed = [m for m in column_meanings if m.role in TIME_ROLES]
    in_seconds = any(not (m.unit.startswith("ms") or m.counts_frames) for m in timed)
    read = partial(read, lines=[*lines, ""], has_fractions=in_seconds or not header)
    left_out = [f"{why} ({format_lines([i + 1 for i in at])})" for why, at in skipped.items() if at]
    reading = Reading(file, layout, left_out=left_out)
    by_name = dict(zip(map(column_name, names), column_meanings, strict=True))
    return EventTable(reading, read(), by_name, cache(partial(read, as_text=True)))


def _is_a_comment(row: Sequence[str], roles: Sequence[str]) -> bool:
    """A line with a comment marker, or a lone phrase in a wider table, such as a footer."""
    is_alone = len(roles) > 1 and not any(row[1:]) and roles[0] in ("", "subject", *TIME_ROLES)
    return row[0].startswith(("# ", "//", "```")) or (is_alone and bool(_WORDS.match(row[0])))


def _holds_units(row: Sequence[str], roles: Sequence[str]) -> bool:
    """Whether the row below the header holds units. One that names a trial or a side is data."""
    cells = list(zip(roles, row, strict=False))
    if timed := [cell for role, cell in cells if role in TIME_ROLES and cell.strip("-")]:
        return all(meaning_of(f"time ({cell})").unit for cell in timed)
    has_trial = any(normalise_name(cell) for role, cell in cells if role == "trial")
    has_side = any(side_in(cell) for role, cell in cells if role == "side")
    return not (has_trial or has_side) and could_be_units(list(row), ())


def _summaries(rows: _Rows, roles: Sequence[str]) -> list[int]:
    """Rows that start with a word such as 'Mean' or 'SD left', and the rows that continue them."""
    timed = [i for i, role in enumerate(roles) if role in TIME_ROLES]
    leading = [i for i, role in enumerate(roles) if i < min(timed, default=1) or role == "side"]
    leading = [i for i in leading if roles[i] not in ("label", "marks") or STRIKE in roles]
    titles = {at: [row[i] for i in leading if i < len(row)] for at, row in rows.items()}
    found = _led_by_a_statistic(rows, roles, titles)
    if STRIKE in roles:
        times = {at: _number("".join(row[timed[0] :][:1])) for at, row in rows.items()}
        found |= _per_leg_summaries(found, titles, times)
        # Unnamed summaries are rows below the last step, with no side and an earlier time.
        sided = [at for at, row in rows.items() if at not in found and any(map(side_in, row))]
        if "side" in roles and len(sided) > len(rows) / 2:
            found |= {at for at in rows if at > sided[-1] and times[at] < times[sided[-1]]}
    return sorted(found)


def _led_by_a_statistic(rows: _Rows, roles: Sequence[str], titles: _Rows) -> set[int]:
    words = {at: c for at in rows for c in titles[at] if _SUMMARY.fullmatch(normalise_name(c))}
    # If the steps are numbered, any word in place of the number marks a summary.
    numbered = sum(row[0].isdecimal() for row in rows.values())
    if STRIKE in roles and roles[0] == "" and numbered > len(rows) / 2:
        words |= {at: row[0] for at, row in rows.items() if re.search(r"[^\W\d]{2}", row[0])}
    # A word that starts many rows is a name: 'Max' may be a person, or a walk at top speed.
    counts, many = Counter(words.values()), min(max(len(rows) / 4, 4), len(rows))

    def has_label(row: list[str]) -> bool:
        """Such a row is an event, even if its severity is 'max'."""
        return any(label_in(c) for c, role in zip(row, roles, strict=False) if role == "label")

    return {at for at, word in words.items() if counts[word] < many and not has_label(rows[at])}


def _per_leg_summaries(summaries: set[int], titles: _Rows, times: Mapping[int, float]) -> set[int]:
    """Finds the left and right rows below a summary. Real steps would be followed by later ones."""
    found: set[int] = set()
    above = 0
    for is_summary, group in groupby(titles, summaries.__contains__):
        run = list(group)
        if is_summary:
            above = run[-1]
        elif above in summaries:
            missing = set(SIDES) - set(map(side_in, titles[above])) or set(SIDES)
            legs, after = run[: len(missing)], run[len(missing) :]
            words = [normalise_name("".join(titles[at])) for at in legs]
            ends_here = (
                not after
                or after[0] - legs[-1] > legs[0] - above
                or any(times[at] > times[after[0]] for at in legs)
            )
            sides = {side_in(word) for word in words if word.isalpha()}
            if sides == missing and (found or ends_here):
                found.update(legs)
    return found


def _number(cell: str) -> float:
    with suppress(ValueError):
        return float(cell.replace(",", "."))
    return nan
