"""Tables of events: a row for each step, stride, event or labelled span; or a row of totals."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from gaitbench.formats.events.elan import labelled
from gaitbench.formats.events.marks import (
    STRIKE,
    TOE_OFF,
    Events,
    Mark,
    event_in,
    label_among,
    side_in,
    steps_of,
    unread,
)
from gaitbench.formats.events.measure_columns import (
    means_of_rows,
    measure_columns,
    measure_in,
    measure_values,
    stated_measures,
    values_beside_events,
)
from gaitbench.formats.events.times import Times, split_name
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import Table, plain, separator_of, split_row
from gaitbench.formats.tables.text import read_head
from gaitbench.model import LONGEST_STEP_S, SIDES, Bools, Floats, InputError
from gaitbench.model.events import NO_STEPS
from gaitbench.model.possible_steps import LENGTH_RANGES_M, SHORTEST_STEP_S, UNKNOWN, listed
from gaitbench.model.possible_truth import FARTHEST_EPISODE_S

_COLUMNS = {
    "side": r"(which)?(side|foot|leg|limb)(lr|rl|lorr|leftright|side)?|lr|rl|lorr|leftright"
    r"|rightleft|leftrightfoot|context|lrlabel",
    "time": r"|t|time|timestamp|event|clock",
    "start": r"(fog|freeze|freezing|episode|stride|cycle)?(start|begin|onset|from)",
    "end": r"(fog|freeze|freezing|episode|stride|cycle)?(end|stop|offset|until)",
    "duration": r"(fog|freeze|freezing|episode)?duration",
    "label": r"(event)?(label|name|type)|event|annotation|activity|description|value|class|state",
    "tier": r"tier",
    "trial": r"trial(name|id)?",
}
_LEG = "(left|right|l|r)?"
_LENGTH = rf"{_LEG}(step|stride)len(?:gth)?{_LEG}(m|cm|mm|in|inches|ft|meters|metres)?{_LEG}"
_METRES = {"cm": 0.01, "mm": 0.001, "in": 0.0254, "inches": 0.0254, "ft": 0.3048}
_LONGEST_STRIDE_M = 4
_TIME = r"[\d.,:]*\d"
_LINES_SEARCHED = 100
_PLAIN_SIDES = ("l", "r", *SIDES)
_SAME_STRIKE_S = 0.05  # one stride's end and the next one's start, after rounding
_SUMMARY = r"mean|average|avg|median|sd|std|stdev|stddev|cv|min|max|minimum|maximum|sum|total"


def events_in(table: Table, rate_hz: float | None, date_order: str | None) -> Events:
    """`steps` is empty, and not None, if the table is one of steps but has none."""
    roles = {name: _role(name) for name in table.columns}
    if STRIKE not in roles.values():  # so 'To' is no toe-off
        roles |= {name: "end" for name in roles if split_name(name)[0] == "to"}
    table, held = _without_summary(table, roles), set(roles.values())
    times, measured = Times(table, rate_hz, date_order), measure_columns(table.columns)
    has_spans = "start" in held and {"end", "duration"} & held
    if STRIKE in held:
        events = _steps(table, roles, times)
        events = replace(events, steps=events.steps or NO_STEPS)
    elif _holds_strides(table, roles, Times(table, rate_hz, date_order)):
        events = _strides(table, roles, times)
    elif has_spans and not any(table.words(_first(roles, "start"))):
        events = Events(has_no_spans=True)
    elif has_spans:
        events = _spans(table, roles, times)
    else:
        is_a_list = {"label", "time"} <= held or not measured
        events = _steps(table, roles, times) if is_a_list else Events()
    warnings = [*times.warnings, *events.warnings]
    if events.steps is None and not events.episodes:
        sides = list(map(side_in, table.words(_first(roles, "side"))))
        events = replace(events, measures=stated_measures(table, sides, warnings))
        unused = (name for name in roles if not (roles[name] or measure_in(name)))
        warnings += unread("columns", unused) if events.measures else ()
    else:
        times_s = np.zeros(len(table)) if events.row_times_s is None else events.row_times_s
        order = times_s.argsort(kind="stable")
        values = {name: own[order] for name, own in values_beside_events(table, warnings)}
        means = means_of_rows(values)
        events = replace(events, measures=means, row_values=values, row_times_s=times_s[order])
    return replace(events, warnings=tuple(dict.fromkeys(warnings)))


def column_of(table: Table, role: str) -> str:
    """The header of the column for a 'trial', a 'start' or the like; '' if there is none."""
    return _first({name: _role(name) for name in table.columns}, role)


def _without_summary(table: Table, roles: dict[str, str]) -> Table:
    """A row of means or deviations holds no event."""
    first = table.columns[0]
    if roles[first] not in ("", "side", "trial") or table.columns.count(first) > 1:
        return table
    kept = [not re.fullmatch(_SUMMARY, plain(word)) for word in table.words(first)]
    return table.rows(np.array(kept, dtype=bool))


@lru_cache(maxsize=1024)
def _role(header: str) -> str:
    name, unit = split_name(header)
    if name == "event" and not unit and plain(header) == name:
        return "label"
    roles = (role for role, pattern in _COLUMNS.items() if re.fullmatch(pattern, name))
    return "" if not (name or unit) else next(roles, "") or event_in(name)[0]


def event_table(file: File, *, as_text: bool = False) -> Table:
    lines = [line for line in read_head(file).split("\n")[:_LINES_SEARCHED] if line.strip(' \t,;"')]
    of_totals = []
    for line, below in zip(lines, [*lines[1:], ""], strict=False):
        if any(re.fullmatch(_TIME, cell) for cell in split_row(line)):
            continue
        how: dict[str, Any] = {"units_row": not _is_a_record(line, below), "as_text": as_text}
        table = partial(Table, file, header=re.escape(line) + "$", **how)
        if _has_times(set(map(_role, split_row(line)))):
            return table()
        of_totals += [table] * any(map(measure_in, split_row(line)))
    if of_totals:
        return of_totals[-1]()
    if names := _names_by_content([line for line in lines if not line.startswith(("#", '"#'))]):
        return Table(file, header=r'(?!"?#).*\d', names=names)
    raise InputError(
        f"{file}: has no column of heel strikes or of labelled spans. Name one 'Heel strike (s)', "
        "or name them 'Start (s)', 'End (s)' and 'Label'. Totals go under headers such as 'Steps', "
        "'Cadence' and 'Speed (m/s)'."
    )


def _is_a_record(header: str, line: str) -> bool:
    """One that names a trial or a side is no row of units, even if it has no number."""
    cells = zip(split_row(header), split_row(line, separator_of(header)), strict=False)
    told = {_role(name): cell for name, cell in cells}
    return bool(plain(told.get("trial", "")) or plain(told.get("side", "")) in _PLAIN_SIDES)


def _has_times(roles: set[str]) -> bool:
    is_list = {"time", "label"} <= roles or roles - {"trial"} == {"time", "side"}
    return STRIKE in roles or "start" in roles or is_list


def _names_by_content(lines: list[str]) -> list[str]:
    """Without a header: times and perhaps sides; or spans, as ELAN and Audacity export them."""
    if not lines:
        return []
    cells = split_row(lines[0], "\t" if "\t" in lines[0] else None)
    timed = [i for i, cell in enumerate(cells) if re.fullmatch(_TIME, cell)]
    names = [f"column {i + 1}" for i in range(len(cells))]
    if len(timed) == 1 and all(side_in(c) for i, c in enumerate(cells) if i not in timed):
        return ["heel strike" if i in timed else "side" for i in range(len(cells))]
    if len(timed) < 2 or timed[-1] == len(cells) - 1:
        return []
    # ELAN gives begin, end and perhaps duration, each in up to three forms.
    form = [(":" in cells[i], "." in cells[i] or "," in cells[i]) for i in timed]
    start, *others = [i for i, own in zip(timed, form, strict=True) if own == form[0]]
    unit = " (ms)" * (start > 0 and not any(form[0]))
    if others:
        names[0], names[-1] = "tier", "label"
        names[start], names[others[0]] = f"start{unit}", f"end{unit}"
    return names * bool(others)


def _first(roles: dict[str, str], role: str) -> str:
    """Of several columns for one thing, seconds are taken before frames.

    A walkway's 'Heel On' is not the first contact of someone who lands on the toes.
    """
    named = [name for name in roles if roles[name] == role]
    named.sort(key=lambda name: not re.search("firstcontact|lastcontact", plain(name)))
    return min(named, key=lambda name: split_name(name)[1].startswith(("f", "sa", "i")), default="")


def _units(*columns: str) -> dict[str, str]:
    return {name: split_name(name)[1] for name in columns if name}


def _steps(table: Table, roles: dict[str, str], times: Times) -> Events:
    # ProtoKinetics labels its rows 'Left 1', 'Right 1' and so on.
    sided = (n for n in roles if roles[n] == "label" and all(map(side_in, table.words(n))))
    sides, warnings = _sides(table, _first(roles, "side") or next(sided, ""))
    columns: dict[tuple[str, str], str] = {}
    for name in (name for name in roles if roles[name] in (STRIKE, TOE_OFF)):
        kind = event_in(split_name(name)[0])
        columns[kind] = _first({own: "" for own in (columns.get(kind), name) if own}, "")
    if STRIKE in roles.values():
        seconds = times.seconds(_units(*columns.values()), are_steps=True)
        named = [
            ([kind] * len(table), _without_fillers(table, name, seconds[name], warnings))
            for kind, name in columns.items()
        ]
    else:
        time, labels = _first(roles, "time"), table.words(_first(roles, "label"))
        if "label" not in roles.values():
            labels = [STRIKE] * len(table)
            warnings.append(f"'{time}': took these times to be of heel strikes")
        if not time:
            raise InputError(f"{table.file}: has a start but no end. Add a column 'End (s)'.")
        named = [(list(map(event_in, labels)), times.seconds(_units(time), are_steps=True)[time])]
        warnings += unread("events", (label for label in labels if not event_in(label)[0]))
    lengths = dict(_lengths(table, warnings))
    marks = [
        Mark(event, float(time_s), foot, *_lengths_on(row, foot, lengths))
        for kinds, times_s in named
        for row, ((event, side), time_s) in enumerate(zip(kinds, times_s, strict=True))
        if event and np.isfinite(time_s)
        for foot in [side or sides[row]]
    ]
    warnings += _check_pace(table, marks)
    row_times_s = np.fmin.reduce([times_s for _, times_s in named])
    return Events(steps_of(marks), warnings=tuple(warnings), row_times_s=row_times_s)


def _holds_strides(table: Table, roles: dict[str, str], times: Times) -> bool:
    """Whether its rows are strides, and not freezes, walks or other spans."""
    start, measured = _first(roles, "start"), measure_columns(table.columns)
    has_ends = {"end", "duration"} & set(roles.values()) or "stride_time_s" in measured
    if not (start and has_ends) or "label" in roles.values() or label_among(start):
        return False
    if not ("stride" in start or measured.keys() & {"stride_length_m", "stride_time_s"}):
        is_sided = "side" in roles.values() and all(
            map(side_in, table.words(_first(roles, "side")))
        )
        if not is_sided or _spans(table, roles, times).episodes:
            return False
    if "step_count" in measured:
        return False
    starts_s, ends_s = _stride_ends_s(table, roles, times, [])
    lasting_s = (ends_s - starts_s)[np.isfinite(ends_s - starts_s)]
    return not (len(lasting_s) and np.median(lasting_s) > 2 * LONGEST_STEP_S)


def _stride_ends_s(
    table: Table, roles: dict[str, str], times: Times, warnings: list[str]
) -> tuple[Floats, Floats]:
    start, end = _first(roles, "start"), _first(roles, "end") or _first(roles, "duration")
    seconds = times.seconds(_units(start, end), are_steps=True)
    if end:
        return seconds[start], seconds[end] + (seconds[start] if roles[end] == "duration" else 0)
    columns = measure_columns(table.columns)["stride_time_s"]
    return seconds[start], seconds[start] + measure_values(columns, table.numbers, warnings)


def _strides(table: Table, roles: dict[str, str], times: Times) -> Events:
    """Each row runs from a heel strike to the same foot's next."""
    sides, warnings = _sides(table, _first(roles, "side"))
    starts_s, ends_s = _stride_ends_s(table, roles, times, warnings)
    lengths, marks, feet = dict(_lengths(table, warnings)), [], np.array(sides)
    for row, foot in enumerate(sides):
        near_s = starts_s[(feet == foot) & (np.abs(starts_s - ends_s[row]) < _SAME_STRIKE_S)]
        landed_s = float([*near_s, ends_s[row]][0])
        marks.append(Mark(STRIKE, landed_s, foot, *_lengths_on(row, foot, lengths)))
    marks += [Mark(STRIKE, float(s), foot) for s, foot in zip(starts_s, sides, strict=True)]
    if toe_off := _first(roles, TOE_OFF):
        lifts_s = times.seconds(_units(toe_off), are_steps=True)[toe_off]
        marks += [Mark(TOE_OFF, float(s), foot) for s, foot in zip(lifts_s, sides, strict=True)]
    warnings.append("took each row for a stride, from a heel strike to the same foot's next")
    steps = steps_of(mark for mark in marks if np.isfinite(mark.time_s))
    return Events(steps or NO_STEPS, warnings=tuple(warnings), row_times_s=(starts_s + ends_s) / 2)


def _without_fillers(table: Table, column: str, times_s: Floats, warnings: list[str]) -> Floats:
    """A column that is shorter than its neighbours may be filled up with 0 or -1."""
    fillers = (times_s <= 0) & np.logical_or.accumulate(times_s > 0)
    if fillers.any():
        cells = _cells(table, column, fillers)
        warnings.append(
            f"'{column}': took a time of 0 or less, below later ones, for none: {cells}"
        )
    return np.where(fillers, np.nan, times_s)


def _cells(table: Table, column: str, chosen: Bools) -> str:
    rows, words, lines = np.flatnonzero(chosen), table.words(column), table.lines
    first = [f"{words[row].removesuffix('.0')} in row {lines[row]}" for row in rows[:3]]
    return listed(first, len(rows))


def _check_pace(table: Table, marks: list[Mark]) -> Iterator[str]:
    """Refuses times that nobody could walk to, and tells of those that run twice."""
    strikes = list(dict.fromkeys((m.time_s, m.side) for m in marks if m.event == STRIKE))
    apart_s = np.diff(sorted(time_s for time_s, _ in strikes))
    if len(apart_s) > 2 and (usual_s := np.percentile(apart_s, 75)) < SHORTEST_STEP_S:
        raise InputError(
            f"{table.file}: its heel strikes are about {usual_s:.2g} s apart, which is no walk. "
            "Check that they are times and not durations, their unit, and any --events-rate."
        )
    for side in dict.fromkeys(side for _, side in strikes):
        if (np.diff([time_s for time_s, own in strikes if own == side]) < 0).any():
            yield "order: its times go back; if it holds several walks' clocks, give one at a time"
            return


def _sides(table: Table, column: str) -> tuple[list[str], list[str]]:
    words = table.words(column)
    numbers = {word.removesuffix(".0") for word in words} - {""}
    if plain(column) == "leftrightfoot" and numbers <= {"0", "1"}:  # GAITRite's
        return [SIDES[word[0] == "1"] if word else "" for word in words], []
    strange = (word for word in words if not side_in(word) and word != "general")
    return list(map(side_in, words)), [f"{w}; write L or R" for w in unread("sides", strange)]


def _lengths(table: Table, warnings: list[str]) -> Iterator[tuple[tuple[str, str], Floats]]:
    """In metres, by 'step' or 'stride' and by side. Walkways give 0 for an unknown one."""
    for name in table.columns:
        if found := re.fullmatch(_LENGTH, plain(name)):
            values, unit = table.numbers(name), found[4]
            values = np.where(values == 0, np.nan, values)
            # A code for 'missing', such as -999 or 9999, must not decide the unit.
            forward = np.unique(values[values > 0])
            usual = forward[(len(forward) - 1) // 2] if len(forward) else 0
            if not unit and usual > _LONGEST_STRIDE_M:
                unit = "cm" if usual < 55 * _LONGEST_STRIDE_M else "mm"
                warnings.append(f"length unit: took '{name}' to be in {unit}")
            if usual * _METRES.get(unit, 1) > _LONGEST_STRIDE_M:
                raise InputError(f"{table.file}: '{name}' is about {usual:g}. Correct its unit.")
            lengths_m, (least_m, most_m) = values * _METRES.get(unit, 1), LENGTH_RANGES_M[found[2]]
            if (wrong := (lengths_m < least_m) | (lengths_m > most_m)).any():
                cells = _cells(table, name, wrong)
                warnings.append(f"'{name}' is {cells}, which no {found[2]} can be; {UNKNOWN}")
            side = side_in(found[1] or found[3] or found[5] or "")
            yield (found[2], side), np.where(wrong, np.nan, lengths_m)


def _lengths_on(row: int, foot: str, lengths: dict[tuple[str, str], Floats]) -> Iterator[float]:
    for of in ("step", "stride"):
        lengths_m = lengths.get((of, foot), lengths.get((of, "")))
        yield np.nan if lengths_m is None else lengths_m[row]


def _spans(table: Table, roles: dict[str, str], times: Times) -> Events:
    start, end = _first(roles, "start"), _first(roles, "end") or _first(roles, "duration")
    seconds = times.seconds(_units(start, end), are_steps=False)
    starts_s = seconds[start]
    ends_s = seconds[end] + (starts_s if roles[end] == "duration" else 0)
    for row in np.flatnonzero(~(starts_s <= ends_s))[:1]:
        raise table.error(int(row), "a span needs a start, and an end that is not before it.")
    # Cut to the recording, a start of -999 would label all that came before.
    table.reject(
        (starts_s < -FARTHEST_EPISODE_S) & (ends_s > 0),
        lambda row: f"a span cannot start at {starts_s[row]:g} s. Correct the row, or remove it.",
    )
    label = _first(roles, "label")
    # Failing a label, the headers or the file's name may say what the spans are.
    hint = "fog" * ("fog" in map(label_among, (start, table.file.place.stem)))
    tiers = table.words(_first(roles, "tier"))
    # ELAN can give each tier a column of its own.
    columns = [label] if label else [n for n in roles if not (roles[n] or measure_in(n))]
    spans = [
        (float(starts_s[row]), float(ends_s[row]), text, tiers[row] if label else name)
        for name in columns
        for row, text in enumerate(table.words(name))
        if text or tiers[row]
    ]
    if not (events := labelled(spans)).episodes and hint and not label:
        return labelled(
            (a, b, "", hint) for a, b in zip(starts_s.tolist(), ends_s.tolist(), strict=True)
        )
    return events
