"""Fits the verdict of a run on one screen of a terminal, without cutting any name short."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import product

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.report.advice import (
    FITTED_MARK,
    TRAINED_MARK,
    Advice,
    adequacy,
    advise,
    headings,
    in_brief,
    key_lines,
    rows_at,
)
from gaitbench.report.by_kind import worst_kind
from gaitbench.report.categories import FREEZING
from gaitbench.report.leaderboard import NOTHING_SCORED, Leaderboard
from gaitbench.report.ranking import Ranking
from gaitbench.report.rows import base_name
from gaitbench.report.side_by_side import Column, Comparison, SideBySide, side_by_side
from gaitbench.report.tables import UNDEFINED, WIDTH, fill_phrases, printable, wrapped

_LINES, _WARNING_LINES = 48, 6  # the command adds two lines that say where the report is
_PLACE_WIDTH = 7
# The levels of detail at which a ranking can be shown. The first two are not tables.
_BEST_ONLY, _BEST_BY_PLACE, _TWO_BEST, _WITH_USERS_METHODS, _EVERY_METHOD = range(5)
_Row = tuple[str, str, Mapping[str, str]]  # the place, the method and its figures by heading
_WIDEST_NAME = 40  # a longer one has a line of its own


def verdict_lines(
    boards: Sequence[Leaderboard], warnings: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The lines of the verdict, and the lines of as many warnings as fit beside it."""
    warnings = _first_warnings(warnings)
    firsts = [ranking for board in boards for ranking in board.rankings[:1]]
    # One pointer to `explain` is enough, and mistakes on real people matter most.
    pointers = map(worst_kind, sorted(firsts, key=lambda ranking: ranking.is_simulated))
    pointer = fill_phrases(next(filter(None, pointers), []), indent=0)
    room = _LINES - len(warnings) - len(pointer)
    compared = side_by_side(boards)
    lines = _side_by_side_lines(compared, room) if compared else []
    return [*(lines or _boards_lines(boards, firsts, room)), *pointer], warnings


def _boards_lines(boards: Sequence[Leaderboard], firsts: Sequence[Ranking], room: int) -> list[str]:
    """Shows each ranking in as much detail as fits in `room` lines."""
    leaders = {ranking: list(advise(ranking)) for board in boards for ranking in board.rankings}
    render = cache(lambda ranking, detail: list(_ranking_lines(ranking, leaders[ranking], detail)))

    def screen(details: dict[Ranking, int]) -> list[str]:
        rendered = {ranking: render(ranking, detail) for ranking, detail in details.items()}
        return [line for board in boards for line in ("", *_board_lines(board, rendered))][1:]

    details = dict.fromkeys(leaders, _BEST_ONLY)
    if len(boards) == 1:  # a table of the first ranking matters more than a mention of the last
        details |= dict.fromkeys(firsts, _TWO_BEST)
    if len(_with_key(lines := screen(details))) > room:
        if len(boards) > 1:
            lines = [line for board in boards for line in _summary(board)]
        shown = lines[: room - len(_with_key(lines)) + len(lines) - 1]
        return [*_with_key(shown), "This is cut short to fit one screen. The report has the rest."]
    # Each ranking in turn gets more detail if that still fits, starting with each group's first.
    upgrades = (
        *product([_BEST_BY_PLACE], details),
        *product([_TWO_BEST, _WITH_USERS_METHODS], firsts),
        *product([_TWO_BEST, _WITH_USERS_METHODS, _EVERY_METHOD], details),
    )
    for detail, ranking in upgrades:
        spare = room - len(_with_key(screen(details))) + len(render(ranking, details[ranking]))
        rows = ranking.distinct if detail == _EVERY_METHOD else ranking.by_place
        if detail >= _TWO_BEST and len(rows) > spare:
            continue  # its rows alone would not fit, and they take time to make
        tried = details | {ranking: max(detail, details[ranking])}
        if len(_with_key(screen(tried))) <= room:
            details = tried
    return _with_key(screen(details))


def _with_key(lines: list[str]) -> list[str]:
    return [*lines, *key_lines(lines)]


def _summary(board: Leaderboard) -> Iterator[str]:
    """For one of many groups, names only the best method in its first ranking."""
    remarks = [
        "simulated" if board.simulated_share else "",
        "the data set is incomplete" if board.incomplete else "",
        f"{len(board.failures)} of the methods FAILED" if board.failures else "",
    ]
    yield from wrapped("; ".join(filter(None, [f"{board.group}: {board.extent}", *remarks])))
    for ranking in board.rankings:
        if best := next(advise(ranking), None):
            # The first three phrases name the method. Its flaws say whether it is adequate.
            yield from fill_phrases([*in_brief(ranking, [best])[:3], *best.flaws], indent=2)
            return
    yield "  Nothing could be ranked."


def _board_lines(board: Leaderboard, rendered: dict[Ranking, list[str]]) -> Iterator[str]:
    yield from wrapped(f"== {board.group}: {board.extent} ==")
    yield from fill_phrases([board.origin, *board.caveats], indent=0)
    for failure in board.failures:
        yield from wrapped(failure, max_lines=3)
    if not board.rankings:
        yield from NOTHING_SCORED.splitlines()[: 1 if board.failures else None]
        for skip in board.skips[:4]:
            yield from wrapped(skip, max_lines=3)
        return
    for ranking in board.rankings:
        yield from rendered[ranking]
    ran = {base_name(name) for ranking in board.rankings for name in ranking.algorithms}
    if never_ran := [name for name in board.skipped if base_name(name) not in ran]:
        yield from wrapped(f"Skipped (the report says why): {', '.join(never_ran)}", max_lines=1)


def _ranking_lines(ranking: Ranking, leaders: Sequence[Advice], detail: int) -> Iterator[str]:
    if not leaders:
        if ranking.category is FREEZING:
            yield "Freezing: not ranked, because that needs both freezes and time without them."
    elif detail < _TWO_BEST:
        phrases = in_brief(ranking, leaders, every_place=detail == _BEST_BY_PLACE)
        yield from fill_phrases(phrases, indent=0, hanging=2)
    else:
        yield from wrapped(f"{ranking.title}: {adequacy(ranking)}")
        users = [name for name in ranking.algorithms if base_name(name) not in BUILT_IN]
        shown_at = {_WITH_USERS_METHODS: users, _EVERY_METHOD: ranking.algorithms}
        always_shown = shown_at.get(detail, [])
        rows = [row for leader in leaders for row in rows_at(ranking, leader, always_shown)]
        yield from _advice_lines(rows, leaders)


def _advice_lines(rows: Sequence[Advice], leaders: Sequence[Advice]) -> Iterator[str]:
    widths = {
        heading: max(len(heading), *(len(row.figures[heading]) for row in rows))
        for heading in headings(rows)
    }
    indent = 4 + max(_PLACE_WIDTH, *(len(leader.place) for leader in leaders))
    name_width = max(len("method"), *(len(row.method) for row in rows))
    figures_width = sum(width + 2 for width in widths.values())
    table_width = min(indent + name_width + figures_width, WIDTH)

    def row_lines(place: str, method: str, cells: Sequence[str]) -> Iterator[str]:
        start = f"  {place}".ljust(indent) + method
        if len(start) + figures_width - 1 > table_width:  # a long name gets a line of its own
            yield start
            start = ""
        figures = (cell.rjust(2 + n) for cell, n in zip(cells, widths.values(), strict=True))
        yield start + "".join(figures)[1:].rjust(table_width - len(start))

    yield from row_lines("worn at", "method", list(widths))
    for row in rows:
        place = row.place if row in leaders else ""
        yield from row_lines(place, row.method, [row.figures[heading] for heading in widths])
        yield from fill_phrases([*row.flaws, *row.notes], indent=indent + 2)


def _first_warnings(warnings: Sequence[str]) -> list[str]:
    lines: list[str] = []
    for shown, text in enumerate(warnings):
        warning = wrapped(f"warning: {text}", max_lines=3)
        if len(lines) + len(warning) > _WARNING_LINES - (shown < len(warnings) - 1):
            return [*lines, f"warning: and {len(warnings) - shown} more, in the report"]
        lines += warning
    return lines


def _side_by_side_lines(compared: SideBySide, room: int) -> list[str]:
    """As many tables as fit in `room` lines. Empty if not even the first one fits."""
    legend = [f"== {len(compared.columns)} sources, side by side =="]
    legend += [line for column in compared.columns for line in _source_lines(column)]
    tables = compared.comparisons

    @cache
    def render(index: int, every_method: bool) -> list[str]:
        headings = tables[index].headings if index else compared.headings
        return list(_comparison_lines(tables[index], headings, every_method))

    def screen(shown: Mapping[int, bool]) -> list[str]:
        lines = legend + [line for index in sorted(shown) for line in render(index, shown[index])]
        rest = ", ".join(c.title for index, c in enumerate(tables) if index not in shown)
        more = wrapped(f"The report also compares: {rest}.") if rest else []
        return [*lines, *more, *key_lines(lines)]

    shown = {0: False}
    if not tables or len(screen(shown)) > room:
        return []
    # Each source's first table has priority, such as freezing for a source without steps.
    firsts = {
        next((index for index, table in enumerate(tables) if heading in table.headings), 0)
        for heading in compared.headings
    }
    order = sorted(range(len(tables)), key=lambda index: index not in firsts)
    # Add each table that fits, and then extend each to every method if that still fits.
    for every_method in (False, True):
        for index in list(shown) if every_method else order:
            if len(screen(tried := shown | {index: every_method})) <= room:
                shown = tried
    return screen(shown)


def every_comparison_lines(compared: SideBySide) -> Iterator[str]:
    for comparison in compared.comparisons:
        yield from (*_comparison_lines(comparison, comparison.headings, every_method=True), "")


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


def _comparison_lines(
    comparison: Comparison, headings: Sequence[str], every_method: bool
) -> Iterator[str]:
    parts = []
    for place in comparison.places:
        methods = place.methods if every_method else place.main_methods
        rows = [
            (place.name * (index == 0), printable(name), cells)
            for index, (name, cells) in enumerate(place.rows(methods))
        ]
        hidden = len(place.methods) - len(methods)
        more = [f"--tables shows {hidden} more."] if hidden else []
        parts.append((rows, [*place.findings(methods), *more]))
    every = [row for rows, _ in parts for row in rows]
    layout, last_heading = _Layout(every, headings), ""
    yield from wrapped(f"{comparison.title}: {comparison.subtitle}")
    for rows, findings in parts:
        filled = [heading for heading in headings if any(heading in cells for *_, cells in rows)]
        fitting = filter(layout.fits, (headings, comparison.headings))
        for shown in layout.in_parts(next(fitting, filled)):
            if (heading := layout.heading(shown)) != last_heading:
                yield (last_heading := heading)
            yield from (line for row in rows for line in layout.lines(row, shown))
        yield from fill_phrases(findings, indent=4)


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
    return cell if cell.endswith((FITTED_MARK, TRAINED_MARK)) else f"{cell} "
