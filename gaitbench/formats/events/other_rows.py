"""The rows in a table of events that hold no event: units, comments, headers and summaries."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from math import nan

from gaitbench.formats.events.headers import TIME_ROLES, meaning_of
from gaitbench.formats.events.vocabulary import SIDE, STRIKE, label_in, side_in
from gaitbench.formats.tables.table import could_be_units, normalise_name
from gaitbench.model import SIDES

_Rows = Mapping[int, list[str]]  # cells, by the index of their line
_STATISTIC = (
    r"mean|average|avg|median|s[de]|std|stdev|stddev|standard(deviation|error)|var(iance)?|sem|cov?"
    r"|cv|ci|iqr|range|min|max|minimum|maximum|sum|total|summary|overall|grand|ratio|asi|a?symmetry"
    r"|diff(erence)?|samples|count"
)
_OF_LEGS = rf"(?:of)?(?:{SIDE}|both|all|foot|leg|side|steps?|pass|index|value|n(?=\d)|\d)*"
_WORDS = re.compile(r"[^\W\d]+:? +[^\W\d]")
_SUMMARY = re.compile(rf"{_OF_LEGS}(?:{_STATISTIC}){{1,2}}{_OF_LEGS}")


def other_rows(rows: _Rows, header: list[str], roles: Sequence[str]) -> dict[str, list[int]]:
    """The line indices of the rows to skip, by kind. `roles` has the role of each column."""
    return {
        "comments": [i for i, row in rows.items() if _is_a_comment(row, roles)],
        "repeated headers": [i for i, row in rows.items() if row == header],
        "summaries": _summaries({i: row for i, row in rows.items() if row != header}, roles),
    }


def _is_a_comment(row: Sequence[str], roles: Sequence[str]) -> bool:
    """A line with a comment marker, or a lone phrase in a wider table, such as a footer."""
    is_alone = len(roles) > 1 and not any(row[1:]) and roles[0] in ("", "subject", *TIME_ROLES)
    return row[0].startswith(("# ", "//", "```")) or (is_alone and bool(_WORDS.match(row[0])))


def holds_units(row: Sequence[str], roles: Sequence[str]) -> bool:
    """Whether the row below the header holds units. One that names a trial or a side is data."""
    cells = list(zip(roles, row, strict=False))
    if timed := [cell for role, cell in cells if role in TIME_ROLES and cell.strip("-")]:
        return all(meaning_of(f"time ({cell})").unit for cell in timed)
    is_a_record = any(
        normalise_name(c) if role == "trial" else role == "side" and side_in(c) for role, c in cells
    )
    return not is_a_record and could_be_units(list(row), ())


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
        found |= _unnamed_summaries(rows, roles, times, found)
    return sorted(found)


def _led_by_a_statistic(rows: _Rows, roles: Sequence[str], titles: _Rows) -> set[int]:
    words = {
        at: cell
        for at, cells in titles.items()
        for cell in cells
        if _SUMMARY.fullmatch(normalise_name(cell))
    }
    # If the steps are numbered, any word in place of the number marks a summary.
    numbered = sum(row[0].isdecimal() for row in rows.values())
    if STRIKE in roles and roles[0] == "" and numbered > len(rows) / 2:
        words |= {at: row[0] for at, row in rows.items() if re.search(r"[^\W\d]{2}", row[0])}
    # A word that starts many rows is a name: 'Max' may be a person, or a walk at top speed.
    counts, many = Counter(words.values()), min(max(len(rows) / 4, 4), len(rows))
    # A row with a label is an event, even if its severity is 'max'.
    labels = {
        at: [c for c, role in zip(rows[at], roles, strict=False) if role == "label"] for at in words
    }
    return {
        at
        for at, word in words.items()
        if counts[word] < many and not any(map(label_in, labels[at]))
    }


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
            if {side_in(word) for word in words if word.isalpha()} == missing and (
                found or ends_here
            ):
                found.update(legs)
    return found


def _unnamed_summaries(
    rows: _Rows, roles: Sequence[str], times: Mapping[int, float], summaries: set[int]
) -> set[int]:
    """Finds unnamed summaries: rows below the last step, with no side and an earlier time."""
    if "side" not in roles:
        return set()
    sided = [at for at, row in rows.items() if at not in summaries and any(map(side_in, row))]
    below = (at for at in rows if sided and at > sided[-1] and at not in summaries)
    return {at for at in below if len(sided) > len(rows) / 2 and times[at] < times[sided[-1]]}


def _number(cell: str) -> float:
    with suppress(ValueError):
        return float(cell.replace(",", "."))
    return nan
