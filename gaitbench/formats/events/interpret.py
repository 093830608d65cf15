"""Selects the rows of an opened file, reads their events, and checks that the times make sense."""

from dataclasses import replace

import numpy as np

from gaitbench.formats.events.annotations import AnnotationFile, annotated_events
from gaitbench.formats.events.event_table import EventTable
from gaitbench.formats.events.marks import Events
from gaitbench.formats.events.measure_columns import (
    means_of_rows,
    measure_columns,
    measure_in,
    stated_measures,
    values_beside_events,
)
from gaitbench.formats.events.reading import EVERY_LABEL, EventOptions, Reading, quoted
from gaitbench.formats.events.rows import holds_strides, read_labelled, read_steps, read_strides
from gaitbench.formats.events.times import read_times_s
from gaitbench.formats.events.vocabulary import STRIKE, labels_among, side_in
from gaitbench.model.possible_steps import SHORTEST_STEP_S

# Limits on the median freeze where the unit was guessed. The limit is lower for whole numbers,
# which are less likely to be seconds.
_LONGEST_FREEZE_S, _LONGEST_WHOLE_FREEZE_S = 300.0, 60.0
_SHORTEST_SPAN_S = 0.02


def interpret(opened: EventTable | AnnotationFile, options: EventOptions) -> Events:
    """Reads the events. For a table of steps without rows, `steps` is empty instead of None."""
    if isinstance(opened, AnnotationFile):
        reading = opened.reading.copy(options)
        events = annotated_events(reading, opened.annotations)
    else:
        source = _select_rows(opened.with_options(options))
        reading, events = source.reading, _with_measures(source, _table_events(source))
    _check_times(reading, events)
    return replace(
        events,
        warnings=tuple(dict.fromkeys(reading.warnings)),
        notes=reading.notes(),
        choices=tuple(reading.choices),
        are_clock_times=reading.are_clock_times,
        utc_offset_s=reading.utc_offset_s,
        unit_hint=reading.unit_hint,
    )


def _select_rows(source: EventTable) -> EventTable:
    """Keeps the rows of one subject and one rater. Walks are joined unless their times overlap."""
    for kind in ("subject", "rater", "observation", "file", "trial", "pass"):
        if columns := source.with_role(kind):
            names = source.names(columns[0])
            wanted = source.reading.wanted(kind, names)
            if kind not in ("trial", "pass") or wanted or _walks_overlap(source, names):
                source = source.rows(source.reading.select_rows(kind, names, wanted))
                source.reading.columns[columns[0]] = kind
    return source


def _walks_overlap(source: EventTable, walks: list[str]) -> bool:
    columns = source.with_role(STRIKE) or source.with_role("start") or source.with_role("time")
    if len(set(walks) - {""}) < 2 or not columns:
        return False
    options = source.reading.options  # only the order matters, so any frame rate will do
    source = source.with_options(replace(options, rate_hz=options.rate_hz or 100))
    [times_s] = read_times_s(source, columns[0], are_steps=False).values()
    by_walk_s = (times_s[np.equal(walks, walk) & (times_s > 0)] for walk in set(walks) - {""})
    edges_s = np.ravel(sorted((walk_s.min(), walk_s.max()) for walk_s in by_walk_s if len(walk_s)))
    return bool((np.diff(edges_s) < 0).any())


def _table_events(source: EventTable) -> Events:
    has_one_label = bool(source.reading.options.mapped_label(EVERY_LABEL))
    if source.with_role(STRIKE):
        return read_steps(source)
    if not has_one_label and holds_strides(source):
        return read_strides(source)
    has_spans = source.with_role("start") and source.with_role("end", "duration")
    if has_spans and not any(source.table.words(source.column("start"))):
        return Events(rules_out_freezes=True)
    titled = source.labels_in_file_name().union(*map(labels_among, source.with_role("start")))
    has_labels = source.with_role("label", "remark", "tier", "marks") or "fog" in titled
    is_event_list = source.with_role("time", "start") and source.with_role("label", "remark")
    if is_event_list or (has_spans and (has_one_label or has_labels)):
        return read_labelled(source)
    return Events() if measure_columns(source.table.columns) else read_labelled(source)


def _with_measures(source: EventTable, events: Events) -> Events:
    """Adds the measures that the table states, and notes the columns that remain unused."""
    table, reading = source.table, source.reading
    if events.steps is None and not events.episodes:
        sides = list(map(side_in, table.words("".join(source.with_role("side")[:1]))))
        events = replace(events, measures=stated_measures(table, sides, reading.warnings))
    else:
        assert events.row_times_s is not None
        order = events.row_times_s.argsort(kind="stable")
        values = {name: v[order] for name, v in values_beside_events(table, reading.warnings)}
        means, times_s = means_of_rows(values), events.row_times_s[order]
        events = replace(events, measures=means, row_values=values, row_times_s=times_s)
    for name in table.columns:
        if (column := measure_in(name)) and column.measure in events.measures:
            reading.columns.setdefault(name, column.measure)
    unused = [n for n in table.columns if n not in reading.columns and "column " not in n]
    if events.measures and not events.times_s:
        reading.unread("columns", (name for name in unused if not source.is_known(name)))
    elif unused:
        reading.left_out.append(f"the columns {quoted(unused)}")
    return events


def _check_times(reading: Reading, events: Events) -> None:
    """Refuses step intervals and episode durations that are physically implausible."""
    intervals_s = np.diff(events.steps.heel_strike_s) if events.steps else np.empty(0)
    if len(intervals_s) > 2 and (typical_s := np.percentile(intervals_s, 75)) < SHORTEST_STEP_S:
        raise reading.error(
            f"its heel strikes are about {typical_s:.2g} s apart, too close for walking. Check that"
            " the column holds times and not durations, and check its unit and any --events-rate."
        )
    durations_s = [episode.end_s - episode.start_s for episode in events.episodes]
    shortest_s = SHORTEST_STEP_S if len(durations_s) > 1 else _SHORTEST_SPAN_S
    if durations_s and max(durations_s) < shortest_s:
        raise reading.error(
            f"its spans last {max(durations_s):.2g} s at most. Check their unit, their "
            "decimal mark, and any --events-rate."
        )
    fog_or_turn_s = [e.end_s - e.start_s for e in events.episodes if e.label in ("fog", "turning")]
    longest_s = _LONGEST_FREEZE_S if np.mod(fog_or_turn_s, 1).any() else _LONGEST_WHOLE_FREEZE_S
    if reading.unit_hint and fog_or_turn_s and (median_s := np.median(fog_or_turn_s)) >= longest_s:
        cause = f"its freezes and turns would last about {median_s:g} s each"
        raise reading.error(f"{cause}: {reading.unit_hint}")
