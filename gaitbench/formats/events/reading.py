"""The reading of one file of events: the user's options, and notes for the user to check."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from gaitbench.formats.events.vocabulary import event_in, label_in, meaning_of
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.table import normalise_name
from gaitbench.model import EPISODE_LABELS, Bools, InputError
from gaitbench.model.arguments import as_texts, check_type
from gaitbench.model.possible_steps import listed

Pairs = tuple[tuple[str, str], ...]
EVERY_LABEL = "*"
_MOST_NAMED = 8


@dataclass(frozen=True, kw_only=True)
class EventOptions:
    """See `convert`. `columns` and `labels` are pairs of gaitbench's name and the file's name.

    If a file has several people or walks, `of` names the one to read. Without `of`, the trial's
    `subject` or `trial` name selects it. `in_study` means that a study's table gave that name, so
    the file's `trial` column is split by it. `is_shared` means that other trials use the file too.
    """

    rate_hz: float | None = None
    date_order: str | None = None
    columns: Pairs = ()
    labels: Pairs = ()
    of: tuple[str, ...] = ()
    subject: str = ""
    trial: str = ""
    in_study: bool = False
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


@dataclass
class Reading:
    """One file as it is being read: the user's options, and what the readers have recorded.

    `columns` and `labels` map the file's names to what they were read as. `chosen` lists the names
    from --events-of that have already selected something. `Events` describes the other fields.
    """

    file: File
    layout: str
    options: EventOptions = field(default_factory=EventOptions)
    columns: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    choices: list[str] = field(default_factory=list)
    chosen: list[str] = field(default_factory=list)
    are_clock_times: bool = False
    utc_offset_s: float | None = None
    unit_hint: str = ""

    def copy(self, options: EventOptions) -> "Reading":
        return replace(deepcopy(self), options=options)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}: {message}")

    def unread(self, kind: str, names: Iterable[str], fix: str = "") -> None:
        """Warns that these names were not understood, and lists them as left out."""
        if listing := quoted(names):
            self.warnings.append(f"unread {kind}: {listing}" + (f"; {fix}" if fix else ""))
            self.left_out.append(f"the {kind} {listing}")

    def wanted(self, kind: str, names: Iterable[str]) -> list[str]:
        """Returns the requested ones among the file's subjects, raters, walks or tiers (`kind`).

        Each name in --events-of is used only once, since a subject and a pass may both be called 1.
        """
        known = _distinct(names)
        self.choices += known
        for name in Counter(self.options.of) - Counter(self.chosen):
            if kept := named(name, known):
                if len(known) > 1:
                    self.chosen.append(name)
                return kept
        default = self.options.subject if kind == "subject" else self.options.trial
        return named(default, known) if default and kind not in ("rater", "tier", "pass") else []

    def select_rows(self, kind: str, names: Sequence[str], wanted: Sequence[str]) -> Bools:
        """Selects rows by their `names`, and refuses an ambiguous file. Unnamed rows are kept."""
        known = _distinct(names)
        candidates = wanted or known
        if len(set(map(str.casefold, candidates))) > 1:
            raise self.error(
                f"holds the events of more than one {kind}: {quoted(candidates)}. Choose one, as "
                f"in 'gaitbench convert --events-of \"{candidates[0]}\"', or save its events on "
                "their own."
            )
        if others := quoted(name for name in known if name not in candidates):
            self.left_out.append(f"the events of the {kind} {others}")
        if known and self.options.is_shared and kind == "subject" and not wanted:
            self.warnings.append(
                f"its events are of the subject {quoted(known)}, not of '{self.options.subject}'"
            )
        return np.isin(np.array(names, dtype=str), [*candidates, ""])

    def notes(self) -> tuple[str, ...]:
        texts: dict[str, list[str]] = {}
        for text, label in self.labels.items():
            texts.setdefault(label, []).append(text)
        parts = {
            "layout": self.layout,
            "columns": ", ".join(f"{use} from '{name}'" for name, use in self.columns.items()),
            "labels": "; ".join(f"{label} from {quoted(texts[label])}" for label in texts),
            "left out": "; ".join(self.left_out),
        }
        return tuple(f"{title}: {text}" for title, text in parts.items() if text)


def named(wanted: str, names: Sequence[str]) -> list[str]:
    """The names equal to `wanted`, or else those like it, as 'walk 1' is like 'lab/walk_1.c3d'."""
    for key in (str.casefold, _loose_name):
        if found := [name for name in names if key(name) == key(wanted)]:
            return found
    return []


def _loose_name(name: str) -> str:
    file_name = name.replace("\\", "/").rpartition("/")[2].lower()
    return normalise_name(file_name[:-4] if file_name.endswith(".c3d") else name) or name


def _distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, names)))


def quoted(names: Iterable[str]) -> str:
    """Lists the first few distinct names, as in "'a', 'b' and 3 more"."""
    known = _distinct(names)
    # A long name loses its middle, because paths differ mostly at the end.
    short = [n if len(n) <= 60 else f"{n[:15]}…{n[-44:]}" for n in known[:_MOST_NAMED]]
    return listed([f"'{name}'" for name in short], len(known))


def format_lines(numbers: Sequence[int]) -> str:
    """Formats line numbers, as in 'line 3' or 'lines 4 to 10, 12'."""
    known = set(numbers)
    firsts, lasts = ([n for n in numbers if n + step not in known] for step in (-1, 1))
    runs = [f"{a} to {b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True)]
    listing = ", ".join(runs[:_MOST_NAMED]) + (", …" if len(runs) > _MOST_NAMED else "")
    return f"line{'s' * (len(numbers) > 1)} {listing}"
