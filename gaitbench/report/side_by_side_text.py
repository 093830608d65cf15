"""Fits the verdict of a run on several sources on one screen of a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from gaitbench.report.advice import FITTED_MARK, TRAINED_MARK, key_lines
from gaitbench.report.lines import WIDTH, fill_phrases, wrapped
from gaitbench.report.side_by_side import Column, Comparison, SideBySide
from gaitbench.report.tables import UNDEFINED, printable

_Row = tuple[str, str, Mapping[str, str]]  # the place, the method and its figures by heading
_MARKS = (FITTED_MARK, TRAINED_MARK)
_WIDEST_NAME = 40  # a longer one has a line of its own


def side_by_side_lines(compared: SideBySide, room: int) -> list[str]:
    """As many tables as fit in `room` lines. Empty if not even the first one fits."""
    legend = [f"== {len(compared.columns)} sources, side by side =="]
    legend += [line for column in compared.columns for line in _source_lines(column)]
    tables = compared.comparisons

    @cache
    def render(index: int, every_method: bool) -> list[str]:
        headings = tables[index].headings if index else compared.headings
        return list(_table_lines(tables[index], headings, every_method))

    def screen(shown: Mapping[int, bool]) -> list[str]:
        lines = legend + [line for index in sorted(shown) for line in render(index, shown[index])]
        rest = ", ".join(c.title for index, c in enumerate(tables) if index not in shown)
        more = wrapped(f"The report also compares: {rest}.") if rest else []
        return [*lines, *more, *key_lines(lines)]

    shown = {0: False}
    if not tables or len(screen(shown)) > room:
        return []
    # Each source's first table has priority, such as freezing for a source without steps.
    order = sorted(range(len(tables)), key=_first_tables(compared).__contains__, reverse=True)
    # Add each table that fits, and then extend each to every method if that still fits.
    for every_method in (False, True):
        for index in list(shown) if every_method else order:
            if len(screen(tried := shown | {index: every_method})) <= room:
                shown = tried
    return screen(shown)


def every_comparison_lines(compared: SideBySide) -> Iterator[str]:
    for comparison in compared.comparisons:
        yield from (*_table_lines(comparison, comparison.headings, every_method=True), "")


def _first_tables(compared: SideBySide) -> set[int]:
    """The index of each source's first table."""
    tables = list(enumerate(compared.comparisons))
    return {
        next((i for i, table in tables if heading in table.headings), 0)
        for heading in compared.headings
    }


def _source_lines(column: Column) -> Iterator[str]:
    board = column.board
    name = column.heading
    if board.simulated_share == 1 and name != board.group:
        name += f" ({board.group})"
    about = board.caveats or [board.origin]
    yield from fill_phrases([f"{name}: {board.extent}.", *about], indent=0, hanging=2)
    for failure in board.failures:
        yield from wrapped(f"  {failure}", max_lines=2)
    if not board.rankings:
        yield from wrapped(f"  Nothing could be scored. {''.join(board.skips[:1])}", max_lines=2)


def _table_lines(
    comparison: Comparison, headings: Sequence[str], every_method: bool
) -> Iterator[str]:
    parts = []
    for place in comparison.places:
        methods = place.methods if every_method else place.main_methods
        rows = [
            (place.name * (index == 0), printable(name), cells)
            for index, (name, cells) in enumerate(place.rows(methods))
        ]
        parts.append((rows, place.findings(methods)))
    every = [row for rows, _ in parts for row in rows]
    layout, last_heading = _Layout(every, headings), ""
    yield from wrapped(f"{comparison.title}: {comparison.subtitle}")
    for rows, findings in parts:
        choices = (headings, comparison.headings, _filled(rows, headings))
        for shown in layout.in_parts(next(filter(layout.fits, choices), choices[-1])):
            if (heading := layout.heading(shown)) != last_heading:
                yield (last_heading := heading)
            yield from (line for row in rows for line in layout.lines(row, shown))
        yield from fill_phrases(findings, indent=4)


def _filled(rows: Sequence[_Row], headings: Sequence[str]) -> list[str]:
    return [heading for heading in headings if any(heading in cells for *_, cells in rows)]


class _Layout:
    """The widths of a table's columns. Each figure leaves room for a mark after it."""

    def __init__(self, rows: Sequence[_Row], headings: Sequence[str]) -> None:
        rows = [*rows, ("worn at", "method", {heading: printable(heading) for heading in headings})]
        self._titles = rows[-1]
        self._place = max(len(place) for place, _, _ in rows)
        self._name = max(len(name) for _, name, _ in rows if len(name) <= _WIDEST_NAME)
        self._widths = {
            heading: 1 + max(len(_padded(cells.get(heading, ""))) for *_, cells in rows)
            for heading in headings
        }

    def fits(self, headings: Sequence[str]) -> bool:
        return 4 + self._place + self._name + sum(map(self._widths.__getitem__, headings)) <= WIDTH

    def in_parts(self, headings: Sequence[str]) -> list[list[str]]:
        """Splits the columns into tables that each fit the terminal's width."""
        parts: list[list[str]] = [[]]
        for heading in headings:
            if parts[-1] and not self.fits([*parts[-1], heading]):
                parts.append([])
            parts[-1].append(heading)
        return parts

    def heading(self, headings: Sequence[str]) -> str:
        return "".join(self.lines(self._titles, headings))

    def lines(self, row: _Row, headings: Sequence[str]) -> Iterator[str]:
        place, name, cells = row
        start = f"  {place.ljust(self._place)}  {name.ljust(self._name)}"
        if len(name) > self._name:
            yield start
            start = " " * (4 + self._place + self._name)
        figures = (_padded(cells.get(key, UNDEFINED)).rjust(self._widths[key]) for key in headings)
        yield (start + "".join(figures)).rstrip()


def _padded(cell: str) -> str:
    return cell if cell.endswith(_MARKS) else f"{cell} "
