"""Fits the verdict of a run on one screen of a terminal, without cutting any name short."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.report.advice import (
    Advice,
    adequacy,
    advice_on,
    advise,
    headings,
    in_brief,
    key_lines,
)
from gaitbench.report.by_kind import worst_kind
from gaitbench.report.categories import FREEZING
from gaitbench.report.leaderboard import NOTHING_SCORED, Leaderboard
from gaitbench.report.lines import WIDTH, fill_phrases, wrapped
from gaitbench.report.ranking import Ranking
from gaitbench.report.rows import base_name
from gaitbench.report.side_by_side import side_by_side
from gaitbench.report.side_by_side_text import side_by_side_lines

_LINES, _WARNING_LINES = 48, 6  # the command adds two lines that say where the report is
_PLACE_WIDTH = 7
# The levels of detail at which a ranking can be shown. The first two are not tables.
_BEST_ONLY, _BEST_BY_PLACE, _TWO_BEST, _WITH_USERS_METHODS, _EVERY_METHOD = range(5)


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
    comparison = side_by_side(boards)
    lines = (comparison and side_by_side_lines(comparison, room)) or _lines(boards, firsts, room)
    return [*lines, *pointer], warnings


def _lines(boards: Sequence[Leaderboard], firsts: Sequence[Ranking], room: int) -> list[str]:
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
        "simulated" * bool(board.simulated_share),
        "the data set is incomplete" * bool(board.incomplete),
        f"{len(board.failures)} of the methods FAILED" * bool(board.failures),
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
        rows = [row for leader in leaders for row in _rows_at(ranking, leader, detail)]
        yield from _table(rows, leaders)


def _rows_at(ranking: Ranking, leader: Advice, detail: int) -> Iterator[Advice]:
    """The methods that are shown at the leader's place. A mere runner-up has no notes."""
    yield leader
    for rank, name in enumerate(ranking.by_place[leader.place][1:], start=2):
        is_users = base_name(name) not in BUILT_IN
        if detail == _EVERY_METHOD or (detail == _WITH_USERS_METHODS and is_users):
            yield advice_on(ranking, name)
        elif rank == 2 and leader.adequate:
            yield advice_on(ranking, name)._replace(notes=())


def _table(rows: Sequence[Advice], leaders: Sequence[Advice]) -> Iterator[str]:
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
