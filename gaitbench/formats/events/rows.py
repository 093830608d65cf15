"""Reads the events in a table's rows: steps, strides, or labelled events and spans."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from gaitbench.formats.events.annotations import Annotation, annotated_events
from gaitbench.formats.events.event_table import EventTable
from gaitbench.formats.events.marks import Events, Mark, steps_of
from gaitbench.formats.events.measure_columns import measure_columns, measure_values
from gaitbench.formats.events.reading import EVERY_LABEL, format_lines
from gaitbench.formats.events.times import read_times_s
from gaitbench.formats.events.vocabulary import (
    STRIKE,
    TOE_OFF,
    denies_freeze,
    event_in,
    label_in,
    labels_among,
    side_in,
)
from gaitbench.formats.tables.table import Table
from gaitbench.model import LONGEST_STEP_S, Bools, Floats
from gaitbench.model.events import NO_STEPS
from gaitbench.model.possible_steps import LENGTH_RANGES_M, UNKNOWN, listed

_Lengths = dict[tuple[str, str], Floats]
_METRES = {"cm": 0.01, "mm": 0.001, "in": 0.0254, "inches": 0.0254, "ft": 0.3048}
_LONGEST_STRIDE_M, _SHUFFLING_M = 4, 0.3
_READ_AS_STRIDES = "read each row as a stride, from a heel strike to the same foot's next"
_MISSING_CODES = (-1, -9, -99, -999)
_SAME_STRIKE_S = 0.05  # allows for rounding between one stride's end and the next one's start


def read_steps(source: EventTable) -> Events:
    """Reads a table that has columns of heel strikes and perhaps toe-offs."""
    meanings = (source.meanings[name] for name in source.with_role(STRIKE, TOE_OFF))
    columns = {(m.role, m.side): source.column(m.role, m.side) for m in meanings}
    seconds = read_times_s(source, *columns.values(), are_steps=True)
    table, reading = source.table, source.reading
    for name, times_s in seconds.items():
        # A column that is shorter than its neighbours may be padded with 0 or -1.
        if (padding := (times_s <= 0) & np.logical_or.accumulate(times_s > 0)).any():
            ignored = "ignored times of 0 or less that follow real ones"
            reading.warnings.append(f"'{name}': {ignored}: {_describe_cells(table, name, padding)}")
            seconds[name] = np.where(padding, np.nan, times_s)
    sides, lengths = source.sides(), _read_lengths(source)
    marks = [
        Mark(event, float(time_s), foot, *_row_lengths_m(row, foot, lengths))
        for (event, side), name in columns.items()
        for row, time_s in enumerate(seconds[name])
        if np.isfinite(time_s)
        for foot in [side or sides[row]]
    ]
    strikes_s = [seconds[name] for (event, _), name in columns.items() if event == STRIKE]
    if (untimed := np.isnan(strikes_s).all(axis=0)).any():
        lines = np.array(table.lines)[untimed].tolist()
        reading.left_out.append(f"rows without a heel strike ({format_lines(lines)})")
    for side in dict.fromkeys(mark.side for mark in marks):
        side_s = dict.fromkeys(m.time_s for m in marks if (m.event, m.side) == (STRIKE, side))
        if (np.diff(list(side_s)) < -_SAME_STRIKE_S).any():
            reading.warnings.append(
                "order: its times go backwards; if it holds several walks, convert each separately"
            )
    return Events(steps_of(marks) or NO_STEPS, row_times_s=np.fmin.reduce([*seconds.values()]))


def holds_strides(source: EventTable) -> bool:
    """Whether its rows are strides, and not freezes, walks or other spans."""
    start, measured = source.column("start"), measure_columns(source.table.columns)
    has_ends = source.with_role("end", "duration") or "stride_time_s" in measured
    if not (start and has_ends) or source.with_role("label", "remark") or labels_among(start):
        return False
    if "step_count" in measured:
        return False
    if not ("stride" in start or measured.keys() & {"stride_length_m", "stride_time_s"}):
        sides = source.with_role("side")
        is_fog = source.with_role("marks") or "fog" in source.labels_in_file_name()
        if is_fog or not (sides and all(map(side_in, source.table.words(sides[0])))):
            return False
    starts_s, ends_s = _stride_ends_s(source.with_options(source.reading.options))
    durations_s = (ends_s - starts_s)[np.isfinite(ends_s - starts_s)]
    return not (len(durations_s) and np.median(durations_s) > 2 * LONGEST_STEP_S)


def _stride_ends_s(source: EventTable) -> tuple[Floats, Floats]:
    start, end = source.column("start"), source.column("end")
    duration = "" if end else source.column("duration")
    seconds = read_times_s(source, start, end, duration, are_steps=True)
    if end or duration:
        return seconds[start], seconds[end] if end else seconds[start] + seconds[duration]
    columns = measure_columns(source.table.columns)["stride_time_s"]
    strides_s = measure_values(columns, source.table.numbers, source.reading.warnings)
    return seconds[start], seconds[start] + strides_s


def read_strides(source: EventTable) -> Events:
    """Reads a table whose rows each run from a heel strike to the same foot's next one."""
    starts_s, ends_s = _stride_ends_s(source)
    sides, lengths, marks = source.sides(), _read_lengths(source), []
    feet = np.array(sides)
    for row, foot in enumerate(sides):
        near_s = starts_s[(feet == foot) & (np.abs(starts_s - ends_s[row]) < _SAME_STRIKE_S)]
        strike_s = float([*near_s, ends_s[row]][0])
        marks.append(Mark(STRIKE, strike_s, foot, *_row_lengths_m(row, foot, lengths)))
    marks += [Mark(STRIKE, float(s), foot) for s, foot in zip(starts_s, sides, strict=True)]
    if toe_off := source.column(TOE_OFF):
        toe_offs_s = read_times_s(source, toe_off, are_steps=True)[toe_off]
        marks += [Mark(TOE_OFF, float(s), foot) for s, foot in zip(toe_offs_s, sides, strict=True)]
    source.reading.warnings.append(_READ_AS_STRIDES)
    steps = steps_of(mark for mark in marks if np.isfinite(mark.time_s))
    return Events(steps or NO_STEPS, row_times_s=(starts_s + ends_s) / 2)


def _describe_cells(table: Table, column: str, chosen: Bools) -> str:
    rows, words, lines = np.flatnonzero(chosen), table.words(column), table.lines
    first = [f"{words[row].removesuffix('.0')} in row {lines[row]}" for row in rows[:3]]
    return listed(first, len(rows))


def _read_lengths(source: EventTable) -> _Lengths:
    """_Lengths in metres, keyed by ('step' or 'stride', side). Walkways write 0 for unknown."""
    table, reading, lengths = source.table, source.reading, {}
    for name in source.with_role("step length", "stride length"):
        role, kind, unit, side = source.meanings[name]
        values = table.numbers(name)
        if (values == 0).any():
            zeros = _describe_cells(table, name, values == 0)
            reading.left_out.append(f"'{name}' where it is {zeros}")
        values = np.where(values == 0, np.nan, values)
        # A code for 'missing', such as -999 or 9999, must not decide the unit.
        forward = np.unique(values[values > 0])
        typical = forward[(len(forward) - 1) // 2] if len(forward) else 0
        if not unit and typical > _LONGEST_STRIDE_M:
            unit = "cm" if typical < 55 * _LONGEST_STRIDE_M else "mm"
            reading.warnings.append(f"length unit: took '{name}' to be in {unit}")
        factor = _METRES.get(unit, 1)
        if typical * factor > _LONGEST_STRIDE_M:
            raise reading.error(f"'{name}' is about {typical:g}. Correct its unit.")
        lengths_m, (least_m, most_m) = values * factor, LENGTH_RANGES_M[kind]
        # In cm or mm, a code such as -9 looks like a small backward step. Only someone who
        # shuffles takes such steps, so for anyone else it is a code.
        is_code = np.isin(values, _MISSING_CODES) & (typical * factor > _SHUFFLING_M)
        if (wrong := (lengths_m < least_m) | (lengths_m > most_m) | is_code).any():
            cells = _describe_cells(table, name, wrong)
            reading.warnings.append(f"'{name}' is {cells}, which no {kind} can be; {UNKNOWN}")
        reading.columns[name] = f"{side} {role} ({unit or 'm'})".strip()
        lengths[kind, side] = np.where(wrong, np.nan, lengths_m)
    return lengths


def _row_lengths_m(row: int, foot: str, lengths: _Lengths) -> Iterator[float]:
    for kind in ("step", "stride"):
        lengths_m = lengths.get((kind, foot), lengths.get((kind, "")))
        yield np.nan if lengths_m is None else lengths_m[row]


def read_labelled(source: EventTable) -> Events:
    """Reads a table with a row for each named event or labelled span."""
    table, reading, options = source.table, source.reading, source.reading.options
    tier = source.column("tier")
    ends = source.column("end") or source.column("duration")
    start = source.column("start") if ends else source.column("time") or source.column("start")
    if not start:
        raise reading.error(
            "has no column of start times. Name one 'Start (s)', or point it out with "
            "'gaitbench convert --events-columns start=NAME,end=NAME,label=NAME'."
        )
    label = _label_column(source)
    if not (ends or label or source.with_role("time")):
        raise reading.error("has a start but no end. Add a column 'End (s)'.")
    texts, tiers = table.texts(label), table.texts(tier)
    marked = {source.meanings[name].name: table.texts(name) for name in source.with_role("marks")}
    if "fog" in labels_among(start):  # as in 'FOG start'; a label is then the kind or the trigger
        texts, label = [text if denies_freeze(text) else "fog" for text in texts], ""
    elif not (label or tier or marked):
        texts = [_label_of_all(source, start, bool(ends))] * len(table)
    elif not (tier or marked):
        texts = [text or options.mapped_label(EVERY_LABEL) for text in texts]
    events = [event_in(options.mapped_label(text) or text) for text in texts]
    are_steps = 2 * sum(bool(event) for event, _ in events) > len(events) or not ends
    seconds = read_times_s(source, start, ends, are_steps=are_steps)
    starts_s, ends_s = seconds[start], seconds[ends or start]
    if ends and source.meanings[ends].role == "duration":
        ends_s = starts_s + ends_s
    uses = {label: "label", tier: "tier"} | dict.fromkeys(source.with_role("marks"), "tier")
    reading.columns |= {name: use for name, use in uses.items() if name}
    written = {*texts, *tiers, *marked, *(cell for cells in marked.values() for cell in cells)}
    has_steps = any(event_in(options.mapped_label(text) or text)[0] for text in written)
    sides = source.sides() if has_steps else [""] * len(table)
    lengths = _read_lengths(source) if has_steps else {}
    dense = {name for name, cells in marked.items() if all(cells) and len(set(cells)) > 1}
    annotations = []
    for row, line in enumerate(table.lines):
        lengths_m = tuple(_row_lengths_m(row, events[row][1] or sides[row], lengths))
        span = Annotation(float(starts_s[row]), float(ends_s[row]), "", side=sides[row], line=line)
        if texts[row] or tiers[row]:
            annotations.append(span._replace(text=texts[row], tier=tiers[row], lengths_m=lengths_m))
        annotations += [
            span._replace(text=cells[row], tier=name, is_dense=name in dense)
            for name, cells in marked.items()
            if cells[row]
        ]
    return replace(annotated_events(reading, annotations), row_times_s=np.asarray(starts_s))


def _label_column(source: EventTable) -> str:
    """Picks the column of labels. A description is used only if no other column has labels."""
    options = source.reading.options

    @cache
    def labels(name: str) -> list[str]:
        texts = (options.mapped_label(text) or text for text in source.table.words(name))
        return [label_in(t) or event_in(t)[0] or "no" * denies_freeze(t) for t in texts]

    named = [n for n in source.with_role("label") if not all(map(side_in, source.table.words(n)))]
    if not (named or options.mapped_label(EVERY_LABEL)):
        # A column of any other name has to hold labels in most of its rows.
        unknown = filter(source.is_unique, source.with_role(""))
        others = [name for name in unknown if not re.search("trigger|cause|situation", name)]
        named = [name for name in others if 2 * sum(map(bool, labels(name))) > len(source.table)]
        named += source.with_role("remark") * (not source.with_role("marks"))
        # Otherwise, take a column of single words of which some are labels.
        one_word = (n for n in others if not any(" " in word for word in source.table.words(n)))
        named = named or [name for name in one_word if any(labels(name))]
    known = sorted((name for name in named if any(labels(name))), key=lambda n: labels(n).count(""))
    # If one column names gait events, then 'walking' in another is only the test condition.
    known = [name for name in known if STRIKE in labels(name)] or known

    def conflicts(name: str) -> bool:
        """A column that only repeats some labels of the best one does not conflict with it."""
        return any(b not in ("", a) for a, b in zip(labels(known[0]), labels(name), strict=True))

    return source.one_of([*known[:1], *filter(conflicts, known)] or named[:1], "label")


def _label_of_all(source: EventTable, start: str, are_spans: bool) -> str:
    """The label for a table that has none. The file's name counts only if no column could."""
    reading = source.reading
    if given := reading.options.mapped_label(EVERY_LABEL):
        return given
    if not are_spans:
        reading.warnings.append(f"'{start}': took these times to be of heel strikes")
        return STRIKE
    # A numeric column without zeros, such as a count or a confidence, cannot mean "no freeze".
    others = [
        name
        for name in filter(source.is_unique, source.with_role("", "duration"))
        if (cells := source.table.cells(name)).dtype.kind not in "fiu"
        or (cells == 0).any()
        or (labels_among(name) and not source.meanings[name].role)
    ]
    if source.labels_in_file_name() == {"fog"} and not others:
        reading.warnings.append("read every span as a freeze, because of the file's name")
        return "fog"
    raise reading.error(
        "has spans, but no known label. Add a column 'Label', or choose one with "
        "'gaitbench convert --events-columns label=NAME' (fog=NAME for a column of yes and no). "
        "If every span is a freeze, give --events-labels 'fog=*'."
    )
