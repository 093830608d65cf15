"""Tables with a row for each named event or labelled span."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from gaitbench.formats.events.annotations import Annotation, annotated_events
from gaitbench.formats.events.event_table import EventTable
from gaitbench.formats.events.marks import Events
from gaitbench.formats.events.notes import ReadingNotes
from gaitbench.formats.events.options import EVERY_LABEL, EventOptions
from gaitbench.formats.events.step_rows import read_lengths, row_lengths_m
from gaitbench.formats.events.times import Times
from gaitbench.formats.events.vocabulary import (
    STRIKE,
    denies_freeze,
    event_in,
    label_in,
    labels_among,
    side_in,
)
from gaitbench.model import InputError


def read_labelled(
    source: EventTable, times: Times, options: EventOptions, notes: ReadingNotes
) -> Events:
    table, tier = source.table, source.column("tier")
    ends = source.column("end") or source.column("duration")
    start = source.column("start") if ends else source.column("time") or source.column("start")
    if not start:
        raise InputError(
            f"{table.file}: has no column of start times. Name one 'Start (s)', or point it out "
            "with 'gaitbench convert --events-columns start=NAME,end=NAME,label=NAME'."
        )
    label = _label_column(source, options)
    if not (ends or label or source.with_role("time")):
        raise InputError(f"{table.file}: has a start but no end. Add a column 'End (s)'.")
    texts, tiers = table.texts(label), table.texts(tier)
    marked = {source.meanings[name].name: table.texts(name) for name in source.with_role("marks")}
    if "fog" in labels_among(start):  # as in 'FOG start'; a label is then the kind or the trigger
        texts, label = [text if denies_freeze(text) else "fog" for text in texts], ""
    elif not (label or tier or marked):
        texts = [_label_of_all(source, start, bool(ends), options, notes)] * len(table)
    elif not (tier or marked):
        texts = [text or options.mapped_label(EVERY_LABEL) for text in texts]
    events = [event_in(options.mapped_label(text) or text) for text in texts]
    are_steps = 2 * sum(bool(event) for event, _ in events) > len(events) or not ends
    seconds = times.seconds([start, ends], are_steps=are_steps)
    starts_s, ends_s = seconds[start], seconds[ends or start]
    if ends and source.meanings[ends].role == "duration":
        ends_s = starts_s + ends_s
    uses = {label: "label", tier: "tier"} | dict.fromkeys(source.with_role("marks"), "tier")
    notes.columns |= {name: use for name, use in uses.items() if name}
    written = {*texts, *tiers, *marked, *(cell for cells in marked.values() for cell in cells)}
    has_steps = any(event_in(options.mapped_label(text) or text)[0] for text in written)
    sides = source.sides(notes) if has_steps else [""] * len(table)
    lengths = read_lengths(source, notes) if has_steps else {}
    dense = {name for name, cells in marked.items() if all(cells) and len(set(cells)) > 1}
    annotations = []
    for row, line in enumerate(table.lines):
        lengths_m = tuple(row_lengths_m(row, events[row][1] or sides[row], lengths))
        span = Annotation(float(starts_s[row]), float(ends_s[row]), "", side=sides[row], line=line)
        if texts[row] or tiers[row]:
            annotations.append(span._replace(text=texts[row], tier=tiers[row], lengths_m=lengths_m))
        annotations += [
            span._replace(text=cells[row], tier=name, is_dense=name in dense)
            for name, cells in marked.items()
            if cells[row]
        ]
    read = annotated_events(table.file, annotations, options, notes)
    return replace(read, row_times_s=np.asarray(starts_s))


def _label_column(source: EventTable, options: EventOptions) -> str:
    """Picks the column of labels. A description is used only if no other column has labels."""

    @cache
    def labels(name: str) -> list[str]:
        texts = (options.mapped_label(text) or text for text in source.table.words(name))
        return [label_in(t) or event_in(t)[0] or "no" * denies_freeze(t) for t in texts]

    named = [n for n in source.with_role("label") if not all(map(side_in, source.table.words(n)))]
    if not (named or options.mapped_label(EVERY_LABEL)):
        # A column of any other name has to hold labels in most of its rows.
        others = [n for n in source.with_role("") if source.table.columns.count(n) == 1]
        others = [name for name in others if not re.search("trigger|cause|situation", name)]
        named = [name for name in others if 2 * sum(map(bool, labels(name))) > len(source.table)]
        named += source.with_role("remark") * (not source.with_role("marks"))
        # Otherwise, take a column of single words of which some are labels.
        one_word = (n for n in others if not any(" " in word for word in source.table.words(n)))
        named = named or [name for name in one_word if any(labels(name))]
    known = sorted((name for name in named if any(labels(name))), key=lambda n: labels(n).count(""))
    # If one column names gait events, then 'walking' in another is only the test condition.
    known = [name for name in known if STRIKE in labels(name)] or known
    # A column that only repeats some labels of the best one does not conflict with it.
    conflicting = [
        n
        for n in known[1:]
        if any(b not in ("", a) for a, b in zip(labels(known[0]), labels(n), strict=True))
    ]
    return source.one_of([*known[:1], *conflicting] or named[:1], "label")


def _label_of_all(
    source: EventTable, start: str, are_spans: bool, options: EventOptions, notes: ReadingNotes
) -> str:
    """The label for a table that has none. The file's name counts only if no column could."""
    if given := options.mapped_label(EVERY_LABEL):
        return given
    if not are_spans:
        notes.warnings.append(f"'{start}': took these times to be of heel strikes")
        return STRIKE
    # A numeric column without zeros, such as a count or a confidence, cannot mean "no freeze".
    unused = (n for n in source.with_role("", "duration") if source.table.columns.count(n) == 1)
    others = [
        name
        for name in unused
        if (cells := source.table.cells(name)).dtype.kind not in "fiu"
        or (cells == 0).any()
        or (labels_among(name) and not source.meanings[name].role)
    ]
    if labels_among(source.file.virtual_path.stem) == {"fog"} and not others:
        notes.warnings.append("read every span as a freeze, because of the file's name")
        return "fog"
    raise InputError(
        f"{source.file}: has spans, but no known label. Add a column 'Label', or choose one with "
        "'gaitbench convert --events-columns label=NAME' (fog=NAME for a column of yes and no). "
        "If every span is a freeze, give --events-labels 'fog=*'."
    )
