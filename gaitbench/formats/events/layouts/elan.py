"""ELAN's documents (.eaf), and its text exports with or without a header."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from xml.etree.ElementTree import Element

import numpy as np

from gaitbench.formats.events.annotations import Annotation, AnnotationFile
from gaitbench.formats.events.event_table import EventTable, by_headers, event_table, header_line
from gaitbench.formats.events.layouts.general import COMMENT_MARKS, TIME, cells_of
from gaitbench.formats.events.reading import Reading, quoted
from gaitbench.formats.events.vocabulary import Meaning, label_in, labels_among, marks_freezes
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import normalise_name, separator_of
from gaitbench.formats.tables.xml_stream import elements

_ROOT = "ANNOTATION_DOCUMENT"
_HEADERS = (
    (r"begintime(hhmmssms|ssmsec|msec|pal|ntsc)", r"endtime\w+"),
    ("begintime", "endtime", "tier"),
)
_NO_TIERS = ("start", "end", "duration", "trial", "subject", "rater", "side")
_FILE_COLUMNS = {"file": Meaning("file"), "filepath": Meaning()}
_Spans = dict[str, tuple[float, float]]


def read_elan_document(file: File, head: Sequence[str]) -> AnnotationFile | None:
    if not any(f"<{_ROOT}" in line for line in head):
        return None
    slots_s = {
        slot.get("TIME_SLOT_ID", ""): int(slot.attrib["TIME_VALUE"]) / 1000
        for order in elements(file, root=_ROOT, tag="TIME_ORDER")
        for slot in order
        if slot.get("TIME_VALUE", "").isdecimal()
    }
    spans: _Spans = {}
    annotations: dict[str, Annotation] = {}
    children: dict[tuple[str, str], list[str]] = defaultdict(list)
    interpolated, placeholders = set(), set()
    for tier in elements(file, root=_ROOT, tag="TIER"):
        name, of = tier.get("TIER_ID", ""), {"subject": tier.get("PARTICIPANT", "")}
        aligned = list(tier.iter("ALIGNABLE_ANNOTATION"))
        for element in (*aligned, *tier.iter("REF_ANNOTATION")):
            key = element.get("ANNOTATION_ID") or f"{name} {len(annotations)}"
            text = (element.findtext("ANNOTATION_VALUE") or "").strip()
            annotations[key] = Annotation(np.nan, np.nan, text, name, of=of)
            if not text and element.tag == "REF_ANNOTATION":
                placeholders.add(key)  # ELAN can add an empty child below every parent
            if parent := element.get("ANNOTATION_REF"):
                children[name, parent].append(key)
            else:
                element.set("ANNOTATION_ID", key)
        interpolated |= _add_aligned(spans, aligned, slots_s)
    interpolated |= _add_dependent(spans, children)
    reading = Reading(file, "an ELAN document")
    inexact = [annotations[key] for key in sorted(interpolated)]
    if known := quoted(row.text for row in inexact if label_in(row.text) or labels_among(row.tier)):
        reading.warnings.append(f"{known}: no times of their own; spread evenly over their parent")
    for key, (start_s, end_s) in spans.items():
        annotations[key] = annotations[key]._replace(start_s=start_s, end_s=end_s)
    return AnnotationFile(reading, [annotations[k] for k in annotations if k not in placeholders])


def _add_aligned(spans: _Spans, tier: Sequence[Element], slots_s: dict[str, float]) -> set[str]:
    """Adds the spans of a time-aligned tier. Returns the IDs whose times were interpolated."""
    refs = ("TIME_SLOT_REF1", "TIME_SLOT_REF2")
    ends = {a.attrib["ANNOTATION_ID"]: [a.get(ref, "") for ref in refs] for a in tier}
    slots = list(dict.fromkeys(slot for pair in ends.values() for slot in pair))
    if known := [at for at, slot in enumerate(slots) if slot in slots_s]:
        known_s = [slots_s[slots[at]] for at in known]
        filled_s = np.interp(range(len(slots)), known, known_s, left=np.nan, right=np.nan)
        times_s = dict(zip(slots, filled_s.tolist(), strict=True))
        spans |= {key: (times_s[first], times_s[last]) for key, (first, last) in ends.items()}
    return {key for key, pair in ends.items() if not slots_s.keys() >= set(pair)}


def _add_dependent(spans: _Spans, children: dict[tuple[str, str], list[str]]) -> set[str]:
    """Gives each child its parent's span, or an equal part. Returns the IDs that got a part."""
    waiting = dict(children)
    while ready := [place for place in waiting if place[1] in spans]:
        for place in ready:
            keys = waiting.pop(place)
            edges_s = np.linspace(*spans[place[1]], len(keys) + 1).tolist()
            spans |= {key: (edges_s[at], edges_s[at + 1]) for at, key in enumerate(keys)}
    return {key for keys in children.values() if len(keys) > 1 for key in keys}


def read_elan_text(file: File, head: Sequence[str]) -> EventTable | None:
    """Times without a unit are milliseconds if they are whole numbers."""
    # ELAN's headers either name the time format, or include a column for the tier.
    tops = (header_line(head, *patterns) for patterns in _HEADERS)
    if (top := next((top for top in tops if top is not None), None)) is not None:
        export = event_table(file, top, "ELAN's text export", _meanings)
    else:
        lines = ((i, line) for i, line in enumerate(head) if not line.startswith(COMMENT_MARKS))
        rows = ((i, cells_of(line)) for i, line in lines if separator_of(line) != " ")
        tables = ((i, row) for i, row in rows if sum(map(bool, row)) > 2)  # a title has few cells
        (top, cells), *below = list(islice(tables, 2)) or [(0, [])]
        has_a_header = not all(any(map(TIME.fullmatch, row)) for _, row in below)
        if has_a_header or not (names := _names_by_content(cells)):
            return None
        export = event_table(file, top, "ELAN's text export, without a header", names=names)
    columns = export.with_role("start", "end")
    words = [word.removesuffix(".0") for name in columns for word in export.table.words(name)]
    # Small whole numbers are seconds, from a table typed by hand with the same headers.
    in_ms = all(map(str.isdecimal, words)) and max(map(int, words), default=0) >= 1000
    return replace(export, default_unit="ms" if in_ms else "")


def _meanings(names: Sequence[str]) -> list[Meaning]:
    """Unless a column names the tier, each tier has a column of its own."""
    meanings = by_headers(names)
    has_tier_column = any(meaning.role == "tier" for meaning in meanings)
    for at, name in enumerate(names):
        if normalise_name(name) in _FILE_COLUMNS:
            meanings[at] = _FILE_COLUMNS[normalise_name(name)]
        elif not has_tier_column and meanings[at].role not in _NO_TIERS:
            meanings[at] = Meaning("marks", name)
    return meanings


def _names_by_content(cells: Sequence[str]) -> list[str]:
    """Names the columns: tier; begin, end and duration, in up to three formats; and text."""
    timed = [i for i, cell in enumerate(cells) if TIME.fullmatch(cell)]
    if len(timed) > 2 and len(cells[-1]) == 1 and marks_freezes(cells[0]):
        timed = [i for i in timed if i < len(cells) - 1]  # the text is a 0 or a 1
    if len(timed) < 2 or timed[0] == 0 or timed[-1] == len(cells) - 1:
        return []
    forms = [(":" in cells[i], "." in cells[i] or "," in cells[i]) for i in timed]
    # The participant comes second, and may be a number too.
    if timed[0] == 1 and (forms.count(forms[0]) in (1, 4) or re.fullmatch(r"0\d+", cells[1])):
        timed, forms = timed[1:], forms[1:]
    start, *others = [i for i, form in zip(timed, forms, strict=True) if form == forms[0]]
    if not others:
        return []
    names = {0: "tier", start: "start", others[0]: "end", timed[-1] + 1: "label"}
    return [names.get(i, "") for i in range(len(cells))]
