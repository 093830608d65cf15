"""A run's verdict, on one screen of a terminal. No name is ever cut short."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.report.advice import Advice, adequacy, advice_on, advise, headings, in_brief, keys_to
from gaitbench.report.by_kind import worst_kind
from gaitbench.report.jobs import FREEZING
from gaitbench.report.leaderboard import NOTHING_SCORED, Leaderboard
from gaitbench.report.lines import WIDTH, packed, wrapped
from gaitbench.report.ranking import Ranking
from gaitbench.report.side_by_side import side_by_side
from gaitbench.report.side_by_side_text import side_by_side_lines

_LINES, _WARNING_LINES = 48, 6  # two more say where the report is
_PLACE_WIDTH = 7
# From the shortest form of a job to the fullest.
_IN_BRIEF, _TWO_BEST, _WITH_THE_USERS, _EVERY_METHOD = range(4)


def verdict_lines(
    boards: Sequence[Leaderboard], warnings: Sequence[str]
) -> tuple[list[str], list[str]]:
    """What was run and the best method for each job and place; and the first warnings."""
    warnings = _first_warnings(warnings)
    room = _LINES - len(warnings)
    firsts = [ranking for board in boards for ranking in board.rankings[:1]]
    # Real people's mistakes matter most, and one pointer to `explain` is enough.
    kinds = map(worst_kind, sorted(firsts, key=lambda ranking: ranking.is_simulated))
    pointer = packed(next(filter(None, kinds), []), indent=0)
    return [*_lines(boards, firsts, room - len(pointer)), *pointer], warnings


def _lines(boards: Sequence[Leaderboard], firsts: Sequence[Ranking], room: int) -> list[str]:
    if (compared := side_by_side(boards)) and (lines := side_by_side_lines(compared, room)):
        return lines
    leaders = {ranking: list(advise(ranking)) for board in boards for ranking in board.rankings}
    form = cache(lambda ranking, detail: list(_job_lines(ranking, leaders[ranking], detail)))

    def screen(details: dict[Ranking, int]) -> list[str]:
        jobs = {ranking: form(ranking, detail) for ranking, detail in details.items()}
        return [line for board in boards for line in ("", *_board_lines(board, jobs))][1:]

    details = dict.fromkeys(leaders, _IN_BRIEF)
    if len(boards) == 1:  # its first job is worth more than a mention of its last
        details |= dict.fromkeys(firsts, _TWO_BEST)
    if len(_with_keys(lines := screen(details))) > room:
        if len(boards) > 1:
            lines = [line for board in boards for line in _summary(board)]
        shown = lines[: room - len(_with_keys(lines)) + len(lines) - 1]
        rest = f"{len(lines) - len(shown)} more lines, and " * (len(shown) < len(lines))
        return [*_with_keys(shown), f"The report has {rest}every job."]
    # Each job in turn takes a fuller form if that still fits, and the first jobs go ahead.
    fuller = (_TWO_BEST, _WITH_THE_USERS, _EVERY_METHOD)
    for detail, ranking in (*product(fuller[:2], firsts), *product(fuller, list(details))):
        spare = room - len(_with_keys(screen(details))) + len(form(ranking, details[ranking]))
        if len(ranking.shared if detail == _EVERY_METHOD else ranking.by_place) > spare:
            continue  # its rows alone would not fit, and they take time to make
        tried = details | {ranking: max(detail, details[ranking])}
        details = tried if len(_with_keys(screen(tried))) <= room else details
    return _with_keys(screen(details))


def _with_keys(lines: list[str]) -> list[str]:
    return [*lines, *packed(keys_to(" ".join(lines)), indent=0)]


def _summary(board: Leaderboard) -> Iterator[str]:
    """One of many groups: the best at its first job."""
    leaders = ((r.title, advice) for r in board.rankings for advice in advise(r))
    job, best = next(leaders, ("nothing ranked", None))
    about = ["simulated" * bool(board.simulated_share), job]
    about.append("incomplete" * bool(board.incomplete))
    about.append(f"{len(board.failures)} FAILED" * bool(board.failures))
    yield from wrapped("; ".join(filter(None, [f"{board.group}: {board.extent}", *about])))
    if best:
        heading, figure = next(iter(best.figures.items()))
        lead = f"{best.place}: {best.method}, {heading} {figure}."
        yield from packed([lead, *best.flaws], indent=2)


def _board_lines(board: Leaderboard, jobs: dict[Ranking, list[str]]) -> Iterator[str]:
    yield from wrapped(f"== {board.group}: {board.extent} ==")
    yield from packed([board.origin, *board.caveats], indent=0)
    for failure in board.failures:
        yield from wrapped(failure, max_lines=3)
    if not board.rankings:
        yield from NOTHING_SCORED.splitlines()[: 1 if board.failures else None]
        for skip in board.skips[:4]:
            yield from wrapped(skip, max_lines=3)
        return
    for ranking in board.rankings:
        yield from jobs[ranking]
    ran = {name.partition("@")[0] for ranking in board.rankings for name in ranking.algorithms}
    if idle := [name for name in board.skipped if name.partition("@")[0] not in ran]:
        yield from wrapped(f"Skipped (the report says why): {', '.join(idle)}", max_lines=1)


def _job_lines(ranking: Ranking, leaders: Sequence[Advice], detail: int) -> Iterator[str]:
    if not leaders:
        if ranking.job is FREEZING:
            yield f"{ranking.title}: not ranked, since that needs time both frozen and not"
    elif detail == _IN_BRIEF:
        yield from packed(in_brief(ranking, leaders), indent=0, hanging=2)
    else:
        yield f"{ranking.title}: {adequacy(ranking)}"
        rows = [row for leader in leaders for row in _rows_at(ranking, leader, detail)]
        yield from _table(rows, leaders)


def _rows_at(ranking: Ranking, leader: Advice, detail: int) -> Iterator[tuple[Advice, list[str]]]:
    """Each method that is shown at the leader's place, and what is said under it."""
    yield leader, [*leader.flaws, *leader.notes]
    for rank, name in enumerate(ranking.by_place[leader.place][1:], start=2):
        is_users = detail == _WITH_THE_USERS and name.partition("@")[0] not in BUILT_IN
        if is_users or detail == _EVERY_METHOD:
            advice = advice_on(ranking, name)
            yield advice, [*advice.flaws, *advice.notes]
        elif rank == 2 and leader.adequate:
            yield (advice := advice_on(ranking, name)), list(advice.flaws)


def _table(rows: Sequence[tuple[Advice, list[str]]], leaders: Sequence[Advice]) -> Iterator[str]:
    widths = {
        heading: max(len(heading), *(len(advice.figures[heading]) for advice, _ in rows))
        for heading in headings([advice for advice, _ in rows])
    }
    indent = 4 + max(_PLACE_WIDTH, *(len(leader.place) for leader in leaders))
    longest = max(len("method"), *(len(advice.method) for advice, _ in rows))
    of_figures = sum(width + 2 for width in widths.values())
    last = min(indent + longest + of_figures, WIDTH)

    def row(place: str, method: str, cells: Sequence[str]) -> Iterator[str]:
        start = f"  {place}".ljust(indent) + method
        if len(start) + of_figures - 1 > last:
            yield start
            start = ""
        figures = (cell.rjust(2 + n) for cell, n in zip(cells, widths.values(), strict=True))
        yield start + "".join(figures)[1:].rjust(last - len(start))

    yield from row("worn at", "method", list(widths))
    for advice, notes in rows:
        place = advice.place * (advice in leaders)
        yield from row(place, advice.method, [advice.figures[heading] for heading in widths])
        yield from packed(notes, indent=indent + 2)


def _first_warnings(warnings: Sequence[str]) -> list[str]:
    lines: list[str] = []
    for shown, text in enumerate(warnings):
        own = wrapped(f"warning: {text}", max_lines=3)
        if len(lines) + len(own) > _WARNING_LINES - (shown < len(warnings) - 1):
            return [*lines, f"warning: and {len(warnings) - shown} more, in the report"]
        lines += own
    return lines
