"""Selects the rows of an opened file, reads their events, and checks that the times make sense."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from gaitbench.formats.events.annotations import AnnotationFile, annotated_events
from gaitbench.formats.events.event_table import EventTable
from gaitbench.formats.events.labelled_rows import read_labelled
from gaitbench.formats.events.marks import Events
from gaitbench.formats.events.measure_columns import (
    means_of_rows,
    measure_columns,
    measure_in,
    stated_measures,
    values_beside_events,
)
from gaitbench.formats.events.notes import ReadingNotes, quoted
from gaitbench.formats.events.options import EVERY_LABEL, EventOptions
from gaitbench.formats.events.step_rows import holds_strides, read_steps, read_strides
from gaitbench.formats.events.times import Times
from gaitbench.formats.events.vocabulary import STRIKE, labels_among, side_in
from gaitbench.formats.tables.files import File
from gaitbench.model import InputError
from gaitbench.model.possible_steps import SHORTEST_STEP_S

# Limits on the median freeze where the unit was guessed. The limit is lower for whole numbers,
# which are less likely to be seconds.
_LONGEST_FREEZE_S, _LONGEST_WHOLE_FREEZE_S = 300.0, 60.0
_SHORTEST_SPAN_S = 0.02


def interpret(opened: EventTable | AnnotationFile, options: EventOptions) -> Events:
    """Reads the events. For a table of steps without rows, `steps` is empty instead of None."""
    if isinstance(opened, AnnotationFile):
        notes = deepcopy(opened.notes)
        events = annotated_events(opened.file, opened.annotations, options, notes)
    else:
        notes = opened.new_notes()
        events = _table_events(_select_rows(opened, options, notes), options, notes)
    _check_times(opened.file, events)
    return replace(
        events,
        warnings=tuple(dict.fromkeys(notes.warnings)),
        notes=tuple(notes.lines()),
        choices=tuple(notes.choices),
    )


def _select_rows(source: EventTable, options: EventOptions, notes: ReadingNotes) -> EventTable:
    """Keeps the rows of one subject and one rater. Walks are joined unless their times overlap."""
    for kind in ("subject", "rater", "observation", "file", "trial", "pass"):
        for column in source.with_role(kind)[:1]:
            wanted = options.wanted(kind, names := source.names(column), notes)
            if kind not in ("trial", "pass") or wanted or _walks_overlap(source, names, options):
                source = source.rows(options.select_rows(source.file, kind, names, wanted, notes))
                notes.columns[column] = kind
    return source


def _walks_overlap(source: EventTable, walks: list[str], options: EventOptions) -> bool:
    columns = source.with_role(STRIKE) or source.with_role("start") or source.with_role("time")
    if len(set(walks) - {""}) < 2 or not columns:
        return False
    times = Times(source, replace(options, rate_hz=options.rate_hz or 100), source.new_notes())
    times_s = times.seconds(columns[:1], are_steps=False)[columns[0]]
    by_walk_s = (times_s[np.equal(walks, walk) & (times_s > 0)] for walk in set(walks) - {""})
    edges_s = np.ravel(sorted((walk_s.min(), walk_s.max()) for walk_s in by_walk_s if len(walk_s)))
    return bool((np.diff(edges_s) < 0).any())


def _table_events(source: EventTable, options: EventOptions, notes: ReadingNotes) -> Events:
    table, times = source.table, Times(source, options, notes)
    has_spans = source.with_role("start") and source.with_role("end", "duration")
    is_event_list = source.with_role("time", "start") and source.with_role("label", "remark")
    has_one_label = bool(options.mapped_label(EVERY_LABEL))
    titles = [*source.with_role("start"), table.file.virtual_path.stem]
    is_labelled = (
        has_one_label
        or source.with_role("label", "remark", "tier", "marks")
        or any("fog" in labels_among(title) for title in titles)
    )
    if source.with_role(STRIKE):
        events = read_steps(source, times, notes)
    elif not has_one_label and holds_strides(source, Times(source, options, source.new_notes())):
        events = read_strides(source, times, notes)
    elif has_spans and not any(table.words(source.column("start"))):
        events = Events(rules_out_freezes=True)
    elif (has_spans and is_labelled) or is_event_list or not measure_columns(table.columns):
        events = read_labelled(source, times, options, notes)
    else:
        events = Events()
    if events.steps is None and not events.episodes:
        sides = list(map(side_in, table.words("".join(source.with_role("side")[:1]))))
        events = replace(events, measures=stated_measures(table, sides, notes.warnings))
    else:
        times_s = np.zeros(len(table)) if events.row_times_s is None else events.row_times_s
        order = times_s.argsort(kind="stable")
        values = {name: v[order] for name, v in values_beside_events(table, notes.warnings)}
        means = means_of_rows(values)
        events = replace(events, measures=means, row_values=values, row_times_s=times_s[order])
    _note_other_columns(source, events, notes)
    return replace(
        events,
        unit_hint=times.unit_hint,
        are_clock_times=times.are_clock_times,
        utc_offset_s=times.utc_offset_s,
    )


def _note_other_columns(source: EventTable, events: Events, notes: ReadingNotes) -> None:
    for name in source.table.columns:
        if (column := measure_in(name)) and column.measure in events.measures:
            notes.columns.setdefault(name, column.measure)
    unused = [n for n in source.table.columns if n not in notes.columns and "column " not in n]
    if events.measures and not events.times_s:
        unknown = (name for name in unused if not (source.meanings[name].role or measure_in(name)))
        notes.unread("columns", unknown)
    elif unused:
        notes.left_out.append(f"the columns {quoted(unused)}")


def _check_times(file: File, events: Events) -> None:
    """Refuses step intervals and episode durations that are physically implausible."""
    intervals_s = np.diff(events.steps.heel_strike_s) if events.steps else np.empty(0)
    if len(intervals_s) > 2 and (typical_s := np.percentile(intervals_s, 75)) < SHORTEST_STEP_S:
        raise InputError(
            f"{file}: its heel strikes are about {typical_s:.2g} s apart, too close for walking. "
            "Check that the column holds times and not durations, and check its unit and any "
            "--events-rate."
        )
    durations_s = [episode.end_s - episode.start_s for episode in events.episodes]
    shortest_s = SHORTEST_STEP_S if len(durations_s) > 1 else _SHORTEST_SPAN_S
    if durations_s and max(durations_s) < shortest_s:
        raise InputError(
            f"{file}: its spans last {max(durations_s):.2g} s at most. Check their unit, their "
            "decimal mark, and any --events-rate."
        )
    fog_or_turn_s = [e.end_s - e.start_s for e in events.episodes if e.label in ("fog", "turning")]
    longest_s = _LONGEST_FREEZE_S if np.mod(fog_or_turn_s, 1).any() else _LONGEST_WHOLE_FREEZE_S
    if events.unit_hint and fog_or_turn_s and np.median(fog_or_turn_s) >= longest_s:
        raise InputError(
            f"{file}: its freezes and turns would last about {np.median(fog_or_turn_s):g} s each: "
            + events.unit_hint
        )
