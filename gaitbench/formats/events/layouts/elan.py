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
from gaitbench.formats.events.general_layout import TIME
from gaitbench.formats.events.headers import Meaning
from gaitbench.formats.events.notes import ReadingNotes, quoted
from gaitbench.formats.events.vocabulary import label_in, labels_among, marks_freezes
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import normalise_name, separator_of, split_row
from gaitbench.formats.tables.xml_stream import elements

_ROOT = "ANNOTATION_DOCUMENT"
_HEADERS = (
    (r"begintime(hhmmssms|ssmsec|msec|pal|ntsc)", r"endtime\w+"),
    ("begintime", "endtime", "tier"),
)
_NO_TIERS = ("start", "end", "duration", "trial", "subject", "rater", "side")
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
                placeholders.add(key)  # a placeholder, which ELAN can add below every parent
            if parent := element.get("ANNOTATION_REF"):
                children[name, parent].append(key)
            else:
                element.set("ANNOTATION_ID", key)
        interpolated |= _add_aligned(spans, aligned, slots_s)
    interpolated |= _add_dependent(spans, children)
    notes = ReadingNotes("an ELAN document")
    inexact = [annotations[key] for key in sorted(interpolated)]
    if known := quoted(row.text for row in inexact if label_in(row.text) or labels_among(row.tier)):
        notes.warnings.append(f"{known}: no times of their own; spread evenly over their parent")
    timed = (
        row._replace(start_s=start_s, end_s=end_s)
        for key, row in annotations.items()
        if key not in placeholders
        for start_s, end_s in [spans.get(key, (np.nan, np.nan))]
    )
    return AnnotationFile(file, list(timed), notes)


def _add_aligned(spans: _Spans, tier: Sequence[Element], slots_s: dict[str, float]) -> set[str]:
    """Adds the spans of a time-aligned tier. Returns the IDs whose times were interpolated."""
    ends = {
        a.attrib["ANNOTATION_ID"]: [a.get(f"TIME_SLOT_REF{n}", "") for n in (1, 2)] for a in tier
    }
    slots = list(dict.fromkeys(slot for pair in ends.values() for slot in pair))
    known = [at for at, slot in enumerate(slots) if slot in slots_s]
    if known:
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
        lines = (i for i, line in enumerate(head) if not line.startswith(("#", '"#')))
        rows = ((i, split_row(head[i], "\t" if "\t" in head[i] else None)) for i in lines)
        # Skip any title, which has few cells or only words.
        tables = (
            (i, row) for i, row in rows if sum(map(bool, row)) > 2 and separator_of(head[i]) != " "
        )
        (top, cells), *below = list(islice(tables, 2)) or [(0, [])]
        has_a_header = not all(any(map(TIME.fullmatch, row)) for _, row in below)
        if has_a_header or not (names := _names_by_content(cells)):
            return None
        export = event_table(file, top, "ELAN's text export, without a header", names=names)
    words = [word for name in export.with_role("start", "end") for word in export.table.words(name)]
    return replace(export, default_unit="ms" if _are_milliseconds(words) else "")


def _are_milliseconds(words: Sequence[str]) -> bool:
    """Small whole numbers are seconds, from a table typed by hand with the same headers."""
    words = [word.removesuffix(".0") for word in words]
    return all(map(str.isdecimal, words)) and max(map(int, words), default=0) >= 1000


def _meanings(names: Sequence[str]) -> list[Meaning]:
    """Unless a column names the tier, each tier has a column of its own."""
    meanings = by_headers(names)
    if not any(meaning.role == "tier" for meaning in meanings):
        meanings = [
            meaning if meaning.role in _NO_TIERS else Meaning("marks", name)
            for name, meaning in zip(names, meanings, strict=True)
        ]
    named = {"file": Meaning("file"), "filepath": Meaning()}
    return [
        named.get(normalise_name(name), meaning)
        for name, meaning in zip(names, meanings, strict=True)
    ]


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
