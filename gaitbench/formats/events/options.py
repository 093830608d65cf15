"""The user's options for reading a file of events."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gaitbench.formats.events.headers import meaning_of
from gaitbench.formats.events.notes import ReadingNotes, quoted
from gaitbench.formats.events.vocabulary import event_in, label_in
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.table import normalise_name
from gaitbench.model import EPISODE_LABELS, Bools, InputError
from gaitbench.model.arguments import as_texts, check_type

Pairs = tuple[tuple[str, str], ...]
EVERY_LABEL = "*"


@dataclass(frozen=True, kw_only=True)
class EventOptions:
    """See `convert`. `columns` and `labels` are pairs of gaitbench's name and the file's name.

    If a file has several people or walks, `of` names the one to read. Without `of`, the trial's
    `subject` or `trial` name selects it. `is_shared` means that other trials use the file too.
    """

    rate_hz: float | None = None
    date_order: str | None = None
    columns: Pairs = ()
    labels: Pairs = ()
    of: tuple[str, ...] = ()
    subject: str = ""
    trial: str = ""
    is_shared: bool = False

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < 1e6:
            raise InputError(f"--events-rate {self.rate_hz:g}: give the frame rate, such as 100.")
        if unknown := quoted(ours for ours, _ in self.columns if not meaning_of(ours).role):
            raise InputError(
                f"--events-columns: {unknown} is not a known column. Choose from heel_strike, "
                "toe_off, side, step_length, stride_length, time, start, end, duration, label, "
                "tier, subject and fog."
            )
        if unknown := quoted(o for o, _ in self.labels if not (label_in(o) or event_in(o)[0])):
            raise InputError(
                f"--events-labels: {unknown} is not a known label. Choose from heel_strike, "
                f"toe_off, {', '.join(EPISODE_LABELS)}."
            )

    def mapped_label(self, text: str) -> str:
        """The label that the user has mapped this text to, or ''."""
        given = {theirs.strip().casefold(): ours for ours, theirs in self.labels}
        return given.get(text.strip().casefold().removesuffix(".0"), "")

    def wanted(self, kind: str, names: Iterable[str], notes: ReadingNotes) -> list[str]:
        """Returns the requested ones among the file's subjects, raters, walks or tiers (`kind`).

        Each name in `of` is used only once, because a subject and a pass may both be called 1.
        """
        notes.choices += (known := list(dict.fromkeys(filter(None, names))))
        for name in (Counter(self.of) - Counter(notes.chosen)).elements():
            if kept := named(name, known):
                notes.chosen += [name] * (len(known) > 1)
                return kept
        if kind in ("rater", "tier", "pass"):
            return []
        default = self.subject if kind == "subject" else self.trial
        return named(default, known) if default else []

    def select_rows(
        self,
        file: File,
        kind: str,
        names: Sequence[str],
        wanted: Sequence[str],
        notes: ReadingNotes,
    ) -> Bools:
        """Selects rows by their `names`, and refuses an ambiguous file. Unnamed rows are kept."""
        known = list(dict.fromkeys(filter(None, names)))
        candidates = wanted or known
        if len(set(map(str.casefold, candidates))) > 1:
            raise InputError(
                f"{file}: holds the events of more than one {kind}: {quoted(candidates)}. Choose "
                f"one, as in 'gaitbench convert --events-of \"{candidates[0]}\"', or save its "
                "events on their own."
            )
        if others := quoted(name for name in known if name not in candidates):
            notes.left_out.append(f"the events of the {kind} {others}")
        if known and self.is_shared and kind == "subject" and not wanted:
            notes.warnings.append(
                f"its events are of the subject {quoted(known)}, not of '{self.subject}'"
            )
        return np.isin(np.array(names, dtype=str), [*candidates, ""])


def named(wanted: str, names: Sequence[str]) -> list[str]:
    """The names equal to `wanted`, or else those like it, as 'walk 1' is like 'lab/walk_1.c3d'."""
    for key in (str.casefold, _key):
        if found := [name for name in names if key(name) == key(wanted)]:
            return found
    return []


def event_options(
    layout: Layout | None,
    rate_hz: float | None = None,
    columns: Mapping[str, str] | None = None,
    labels: Mapping[str, str | Sequence[str]] | None = None,
    of: str | Sequence[str] = (),
) -> EventOptions:
    """Checks the arguments of `convert`, and collects them."""
    return EventOptions(
        rate_hz=rate_hz,
        date_order=(layout or Layout()).date_order,
        columns=_pairs(columns or {}, "events_columns"),
        labels=_pairs(labels or {}, "events_labels"),
        of=as_texts(of, "events_of"),
    )


def _pairs(given: Mapping[str, str | Sequence[str]], argument: str) -> Pairs:
    check_type(given, Mapping, argument, "a dictionary from our names to the file's")
    return tuple((ours, text) for ours in given for text in as_texts(given[ours], argument))


def _key(name: str) -> str:
    file_name = name.replace("\\", "/").rpartition("/")[2].lower()
    return (
        normalise_name(file_name.removesuffix(".c3d") if file_name.endswith(".c3d") else name)
        or name
    )
