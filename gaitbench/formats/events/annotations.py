"""Turns labelled instants and spans, such as those of ELAN or BORIS, into steps and episodes."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from gaitbench.formats.events.marks import Events, Mark, merge_spans, steps_of
from gaitbench.formats.events.reading import EVERY_LABEL, EventOptions, Reading, quoted
from gaitbench.formats.events.vocabulary import (
    denies_freeze,
    event_in,
    is_qualified,
    label_in,
    marks_freezes,
    side_in,
)
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import normalise_name
from gaitbench.model import Episode, InputError
from gaitbench.model.possible_steps import SHORTEST_STEP_S
from gaitbench.model.possible_truth import FARTHEST_EPISODE_S

_YES = re.compile(r"|[xyt+✓✔]|yes|true|present|pos(itive)?|ja|oui|s[ií]|wahr|vrai|[1-9]\d*(\.0)?")
_NO = re.compile(
    r"0*([.,]0*)?|[-–—nf]|no|nf|none|nil|false|absent|normal|neg(ative)?|nein|non|nee|falsch|faux"
)
_UNKNOWN = re.compile(r"n/?a|nan|unknown|unclear|-.*|0[.,]\d+")
_KIND_OF_FREEZE = re.compile(
    r".*(shuffl|festin|hesita|block|fog|mild|moderate|severe|not specified).*"
)
_PLATE_EVENT = re.compile("[lr](on|off)")
_LONGEST_CONTACT_S = 3.0  # a heel strike may be marked as a short span, or as the whole stance
_FIX = "say what they mean with --events-labels, as in fog=NAME"


class Annotation(NamedTuple):
    """A labelled span, or an instant, whose `end_s` equals its `start_s`.

    `tier` is its track or column. `of` maps 'subject', 'observation' or 'file' to a name. `line` is
    its line in a text file. `is_dense` means that the tier has text in every row, so an unknown
    word there may well mean "no".
    """

    start_s: float
    end_s: float
    text: str
    tier: str = ""
    side: str = ""
    of: Mapping[str, str] = {}
    lengths_m: tuple[float, ...] = ()
    line: int = 0
    is_dense: bool = False


class AnnotationFile(NamedTuple):
    reading: Reading
    annotations: Sequence[Annotation]


class _Parsed(NamedTuple):
    """What an annotation means. Every field is empty if it was not understood."""

    event: str = ""
    side: str = ""
    label: str = ""
    denies_freeze: bool = False
    is_uncertain: bool = False


_Rows = list[tuple[Annotation, _Parsed]]


def annotated_events(reading: Reading, annotations: Sequence[Annotation]) -> Events:
    """Finds the steps and episodes. Unknown labels are reported, and never guessed."""
    rows = [(row, _parse(row, reading.options)) for row in annotations]
    for kind in dict.fromkeys(kind for row in annotations for kind in row.of):
        wanted = reading.wanted(kind, (row.of[kind] for row, _ in rows))
        # A subject or walk that has only unknown labels does not make the file ambiguous.
        names = [row.of[kind] if wanted or any(parsed) else "" for row, parsed in rows]
        rows = list(compress(rows, reading.select_rows(kind, names, wanted)))
    rows = _select_tier(rows, reading)
    unknown = [row.text or row.tier for row, parsed in rows if not any(parsed)]
    has_spans = any(row.end_s > row.start_s for row in annotations)
    reading.unread("labels" if has_spans else "events", unknown, _FIX if has_spans else "")
    if uncertain := quoted(row.text for row, parsed in rows if parsed.is_uncertain):
        reading.warnings.append(
            f"guessed the meaning of {uncertain} in a tier of freezes; if it is wrong, {_FIX}"
        )
    marks, by_tier, untimed = [], defaultdict(list), []
    for row, parsed in _without_plate_repeats(rows, reading):
        name = row.text if row.text and not _YES.fullmatch(row.text.lower()) else row.tier
        if parsed.event and np.isfinite(row.start_s):
            marks.append(Mark(parsed.event, row.start_s, parsed.side, *row.lengths_m))
            reading.labels[name] = parsed.event
        elif parsed.label and _is_a_span(reading.file, row, parsed.label):
            by_tier[row.tier].append(Episode(row.start_s, row.end_s, parsed.label))
            reading.labels[name] = parsed.label
        elif parsed.label or parsed.event:
            untimed.append(name)
    reading.unread("marks", untimed, "a step needs a time, and a span needs a start and an end")
    if no_freeze := [row for row, parsed in rows if parsed.denies_freeze]:
        reading.left_out.append(f"{len(no_freeze)} marked as no freeze")
    _warn_if_tiers_differ({row.tier: [] for row in no_freeze} | by_tier, reading)
    episodes = tuple(merge_spans(chain.from_iterable(by_tier.values())))
    rules_out_freezes = bool(no_freeze) and not (episodes or unknown or untimed)
    return Events(steps_of(marks), episodes, rules_out_freezes=rules_out_freezes)


def _parse(row: Annotation, options: EventOptions) -> _Parsed:
    """Interprets an annotation from its text and the name of its tier.

    In a tier named FOG, a text such as 'shuffling' is a freeze. The name of any other tier is used
    only where the text is a tick, such as 'x' or 'yes'.
    """
    given = options.mapped_label(row.text)
    text, tier = given or row.text.strip().lower(), options.mapped_label(row.tier) or row.tier
    is_ticked = bool(_YES.fullmatch(text) or side_in(text))
    event, side = event_in(text if not is_ticked else tier)
    side = side or side_in(row.side) or side_in(tier) or side_in(text)
    # Without a side, ON and OFF are medication states, and not force plate events.
    is_unambiguous = side or normalise_name(text) not in ("on", "off")
    if event and (given or (is_unambiguous and not row.end_s - row.start_s > _LONGEST_CONTACT_S)):
        return _Parsed(event, side)
    if given:
        return _Parsed(label=label_in(given))
    if marks_freezes(tier):
        return _parse_in_fog_tier(text, is_ticked, "trigger" in tier.lower(), row.is_dense)
    if denies_freeze(text):
        return _Parsed(denies_freeze=True)
    if is_qualified(tier) and not re.search("task|test|protocol", tier.lower()):
        return _Parsed()
    tier_label = label_in(tier) if is_ticked and label_in(tier) != "fog" else ""
    every_label = label_in(options.mapped_label(EVERY_LABEL))
    return _Parsed(label=every_label or label_in(text) or tier_label)


def _parse_in_fog_tier(text: str, is_ticked: bool, is_a_trigger: bool, is_dense: bool) -> _Parsed:
    if denies_freeze(text) or (text and _NO.fullmatch(text)):
        return _Parsed(denies_freeze=True)
    if _UNKNOWN.fullmatch(text) or (is_qualified(text) and text != "not specified"):
        return _Parsed()
    if (label := label_in(text)) and not is_a_trigger:
        return _Parsed(label=label, is_uncertain=label == "turning")  # it may name the trigger
    if is_ticked or is_a_trigger or _KIND_OF_FREEZE.fullmatch(text):
        return _Parsed(label="fog")
    return _Parsed() if is_dense else _Parsed(label="fog", is_uncertain=True)


def _is_a_span(file: File, row: Annotation, label: str) -> bool:
    """Refuses a freeze without an end, because leaving it out would score it as no freeze."""
    place = f"{file}, line {row.line}" if row.line else f"{file}, '{row.text or row.tier}'"
    if row.end_s < row.start_s or (label == "fog" and np.isnan(row.end_s - row.start_s)):
        raise InputError(f"{place}: a span needs a start, and an end that is not before it.")
    # A missing-value code such as -999 would stretch the span back to the first sample.
    if row.start_s < -FARTHEST_EPISODE_S and row.end_s > 0:
        raise InputError(
            f"{place}: a span cannot start at {row.start_s:g} s. Correct the row, or remove it."
        )
    return row.end_s > row.start_s


def _without_plate_repeats(rows: _Rows, reading: Reading) -> _Rows:
    """Drops a force plate's event, such as LON, where the same event is also marked as LHS.

    The LHS is kept, because every step has one. Unlike `without_repeats`, this also covers
    toe-offs, and gives no warning, since such pairs are normal in motion capture.
    """
    is_plate = [bool(_PLATE_EVENT.fullmatch(normalise_name(row.text))) for row, _ in rows]
    others = [pair for pair, plate in zip(rows, is_plate, strict=True) if not plate]
    kept, repeats = [], []
    for (row, parsed), plate in zip(rows, is_plate, strict=True):
        same_s = (other.start_s for other, meaning in others if meaning == parsed)
        if plate and parsed.event and any(abs(s - row.start_s) < SHORTEST_STEP_S for s in same_s):
            repeats.append(row.text)
        else:
            kept.append((row, parsed))
    if repeats:
        reading.left_out.append(f"{len(repeats)} of {quoted(repeats)}, which repeat other events")
    return kept


def _select_tier(rows: _Rows, reading: Reading) -> _Rows:
    """If the user names one tier of freezes, drops the freezes of the other tiers."""
    tiers = [row.tier if p.label == "fog" or marks_freezes(row.tier) else "" for row, p in rows]
    if not (wanted := reading.wanted("tier", tiers)):
        return rows
    if others := quoted(tier for tier in tiers if tier not in wanted):
        reading.left_out.append(f"the freezes in {others}")
    return list(compress(rows, (tier in ("", *wanted) for tier in tiers)))


def _warn_if_tiers_differ(by_tier: Mapping[str, list[Episode]], reading: Reading) -> None:
    """Several tiers may hold different kinds of freeze, or the same freezes by several raters."""
    freezes = {tier: [e for e in spans if e.label == "fog"] for tier, spans in by_tier.items()}
    freezes = {tier: spans for tier, spans in freezes.items() if spans or marks_freezes(tier)}
    if len({tuple(merge_spans(spans, touching=True)) for spans in freezes.values()}) > 1:
        reading.warnings.append(
            f"joined the freezes in {quoted(freezes)}, which differ; if these tiers are different "
            "raters, choose one with --events-of"
        )
