"""Tables with a row for each step or stride, or with a column for each foot."""

from collections.abc import Iterator

import numpy as np

from gaitbench.formats.events.event_table import EventTable
from gaitbench.formats.events.marks import Events, Mark, steps_of
from gaitbench.formats.events.measure_columns import measure_columns, measure_values
from gaitbench.formats.events.notes import ReadingNotes, format_lines
from gaitbench.formats.events.times import Times
from gaitbench.formats.events.vocabulary import STRIKE, TOE_OFF, labels_among, side_in
from gaitbench.formats.tables.table import Table
from gaitbench.model import LONGEST_STEP_S, Bools, Floats, InputError
from gaitbench.model.events import NO_STEPS
from gaitbench.model.possible_steps import LENGTH_RANGES_M, UNKNOWN, listed

Lengths = dict[tuple[str, str], Floats]
_METRES = {"cm": 0.01, "mm": 0.001, "in": 0.0254, "inches": 0.0254, "ft": 0.3048}
_LONGEST_STRIDE_M, _SHUFFLING_M = 4, 0.3
_MISSING_CODES = (-1, -9, -99, -999)
_SAME_STRIKE_S = 0.05  # allows for rounding between one stride's end and the next one's start


def read_steps(source: EventTable, times: Times, notes: ReadingNotes) -> Events:
    """Reads a table that has columns of heel strikes and perhaps toe-offs."""
    meanings = (source.meanings[name] for name in source.with_role(STRIKE, TOE_OFF))
    columns = {(m.role, m.side): source.column(m.role, m.side) for m in meanings}
    seconds = times.seconds(list(columns.values()), are_steps=True)
    seconds = {n: _without_padding(source.table, n, seconds[n], notes) for n in seconds}
    sides, lengths = source.sides(notes), read_lengths(source, notes)
    marks = [
        Mark(event, float(time_s), foot, *row_lengths_m(row, foot, lengths))
        for (event, side), name in columns.items()
        for row, time_s in enumerate(seconds[name])
        if np.isfinite(time_s)
        for foot in [side or sides[row]]
    ]
    strikes_s = [seconds[name] for (event, _), name in columns.items() if event == STRIKE]
    if (untimed := np.isnan(strikes_s).all(axis=0)).any():
        lines = np.array(source.table.lines)[untimed].tolist()
        notes.left_out.append(f"rows without a heel strike ({format_lines(lines)})")
    for side in dict.fromkeys(mark.side for mark in marks):
        side_s = dict.fromkeys(m.time_s for m in marks if (m.event, m.side) == (STRIKE, side))
        if (np.diff(list(side_s)) < -_SAME_STRIKE_S).any():
            notes.warnings.append(
                "order: its times go backwards; if it holds several walks, convert each separately"
            )
    return Events(steps_of(marks) or NO_STEPS, row_times_s=np.fmin.reduce([*seconds.values()]))


def holds_strides(source: EventTable, times: Times) -> bool:
    """Whether its rows are strides, and not freezes, walks or other spans."""
    start, measured = source.column("start"), measure_columns(source.table.columns)
    has_ends = source.with_role("end", "duration") or "stride_time_s" in measured
    if not (start and has_ends) or source.with_role("label", "remark") or labels_among(start):
        return False
    if not ("stride" in start or measured.keys() & {"stride_length_m", "stride_time_s"}):
        sides = source.with_role("side")
        is_fog = source.with_role("marks") or "fog" in labels_among(source.file.virtual_path.stem)
        if is_fog or not (sides and all(map(side_in, source.table.words(sides[0])))):
            return False
    if "step_count" in measured:
        return False
    starts_s, ends_s = _stride_ends_s(source, times, [])
    durations_s = (ends_s - starts_s)[np.isfinite(ends_s - starts_s)]
    return not (len(durations_s) and np.median(durations_s) > 2 * LONGEST_STEP_S)


def _stride_ends_s(source: EventTable, times: Times, warnings: list[str]) -> tuple[Floats, Floats]:
    start, end = source.column("start"), source.column("end")
    duration = "" if end else source.column("duration")
    seconds = times.seconds([start, end, duration], are_steps=True)
    if end or duration:
        return seconds[start], seconds[end] if end else seconds[start] + seconds[duration]
    columns = measure_columns(source.table.columns)["stride_time_s"]
    return seconds[start], seconds[start] + measure_values(columns, source.table.numbers, warnings)


def read_strides(source: EventTable, times: Times, notes: ReadingNotes) -> Events:
    """Reads a table whose rows each run from a heel strike to the same foot's next one."""
    starts_s, ends_s = _stride_ends_s(source, times, notes.warnings)
    sides, lengths, marks = source.sides(notes), read_lengths(source, notes), []
    feet = np.array(sides)
    for row, foot in enumerate(sides):
        near_s = starts_s[(feet == foot) & (np.abs(starts_s - ends_s[row]) < _SAME_STRIKE_S)]
        strike_s = float([*near_s, ends_s[row]][0])
        marks.append(Mark(STRIKE, strike_s, foot, *row_lengths_m(row, foot, lengths)))
    marks += [Mark(STRIKE, float(s), foot) for s, foot in zip(starts_s, sides, strict=True)]
    if toe_off := source.column(TOE_OFF):
        toe_offs_s = times.seconds([toe_off], are_steps=True)[toe_off]
        marks += [Mark(TOE_OFF, float(s), foot) for s, foot in zip(toe_offs_s, sides, strict=True)]
    notes.warnings.append("read each row as a stride, from a heel strike to the same foot's next")
    steps = steps_of(mark for mark in marks if np.isfinite(mark.time_s))
    return Events(steps or NO_STEPS, row_times_s=(starts_s + ends_s) / 2)


def _without_padding(table: Table, column: str, times_s: Floats, notes: ReadingNotes) -> Floats:
    """A column that is shorter than its neighbours may be padded with 0 or -1."""
    padding = (times_s <= 0) & np.logical_or.accumulate(times_s > 0)
    if padding.any():
        cells = _describe_cells(table, column, padding)
        notes.warnings.append(
            f"'{column}': ignored times of 0 or less that follow real ones: {cells}"
        )
    return np.where(padding, np.nan, times_s)


def _describe_cells(table: Table, column: str, chosen: Bools) -> str:
    rows, words, lines = np.flatnonzero(chosen), table.words(column), table.lines
    first = [f"{words[row].removesuffix('.0')} in row {lines[row]}" for row in rows[:3]]
    return listed(first, len(rows))


def read_lengths(source: EventTable, notes: ReadingNotes) -> Lengths:
    """Lengths in metres, keyed by ('step' or 'stride', side). Walkways write 0 for unknown."""
    table, lengths = source.table, {}
    for name in source.with_role("step length", "stride length"):
        role, kind, unit, side = source.meanings[name]
        values = table.numbers(name)
        if (values == 0).any():
            zeros = _describe_cells(table, name, values == 0)
            notes.left_out.append(f"'{name}' where it is {zeros}")
        values = np.where(values == 0, np.nan, values)
        # A code for 'missing', such as -999 or 9999, must not decide the unit.
        forward = np.unique(values[values > 0])
        typical = forward[(len(forward) - 1) // 2] if len(forward) else 0
        if not unit and typical > _LONGEST_STRIDE_M:
            unit = "cm" if typical < 55 * _LONGEST_STRIDE_M else "mm"
            notes.warnings.append(f"length unit: took '{name}' to be in {unit}")
        if typical * _METRES.get(unit, 1) > _LONGEST_STRIDE_M:
            raise InputError(f"{table.file}: '{name}' is about {typical:g}. Correct its unit.")
        lengths_m, (least_m, most_m) = values * _METRES.get(unit, 1), LENGTH_RANGES_M[kind]
        # In cm or mm, a code such as -9 looks like a small backward step. Only someone who
        # shuffles takes such steps, so for anyone else it is a code.
        is_code = np.isin(values, _MISSING_CODES) & (typical * _METRES.get(unit, 1) > _SHUFFLING_M)
        if (wrong := (lengths_m < least_m) | (lengths_m > most_m) | is_code).any():
            cells = _describe_cells(table, name, wrong)
            notes.warnings.append(f"'{name}' is {cells}, which no {kind} can be; {UNKNOWN}")
        notes.columns[name] = f"{side} {role} ({unit or 'm'})".strip()
        lengths[kind, side] = np.where(wrong, np.nan, lengths_m)
    return lengths


def row_lengths_m(row: int, foot: str, lengths: Lengths) -> Iterator[float]:
    for kind in ("step", "stride"):
        lengths_m = lengths.get((kind, foot), lengths.get((kind, "")))
        yield np.nan if lengths_m is None else lengths_m[row]
