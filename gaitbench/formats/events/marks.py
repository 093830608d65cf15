"""What every reader of events gives, and the words by which people name them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gaitbench.formats.tables.table import plain
from gaitbench.model import LONGEST_STEP_S, SIDES, Episode, Floats, Steps

_SHORTEST_STANCE_S = 0.45  # of walking; the other foot has lifted by then
STRIKE, TOE_OFF = "heel strike", "toe-off"
SIDE = r"left|right|lt|rt|l|r"
EVENTS = {
    STRIKE: r"(?:heel|foot)?strikes?|(?:initial|first|heel|foot)contacts?|heelon|footfall|touchdown"
    r"|footon|hs|ic|fs|hc|on",
    TOE_OFF: r"(?:toe|foot|lift)offs?|(?:final|last|terminal|end)contacts?|to|fo|fc|tc|off",
}
_LABELS = {
    "fog": r".*(freez|frozen|akine|trembling).*|(.*episode|is)?fog(episode|event|label)?s?\d*",
    "walking": r"walk(ing|s)?|gait|walkingbout",
    "jogging": r"jog(ging)?|run(ning)?",
    "standing": r"stand(ing)?(still)?",
    "sitting": r"sit(ting)?|seated",
    "lying": r"lie|lying(down)?",
    "turning": r"(left|right)?turn(ing|s)?(left|right|\d+)?",
    "upstairs": r"upstairs|stairs?(up|ascent)",
    "downstairs": r"downstairs|stairs?(down|descent)",
    "stairs": r"stairs",
    "scored": r"scored|valid",
    "other": r"other",
    "cycling": r"cycling",
    "rowing": r"rowing",
}
_NEGATED = r"(no|pre|post|without|unfr|before|after|endof).*|.*(fog|freeze|freezing)free.*"


class Mark(NamedTuple):
    """A heel strike or a toe-off. Lengths are of the step and the stride that end at it."""

    event: str
    time_s: float
    side: str
    step_length_m: float = np.nan
    stride_length_m: float = np.nan


@dataclass(frozen=True)
class Events:
    """On the clock of the file that they came from, with the `measures` that it states.

    Where those are means of a table's rows, `row_values` has the values, at `row_times_s`.
    `has_no_spans` says that the file is a table of spans, without a row.
    """

    steps: Steps | None = None
    episodes: tuple[Episode, ...] = ()
    warnings: tuple[str, ...] = field(default=())
    measures: Mapping[str, float] = field(default_factory=dict)
    row_values: Mapping[str, Floats] = field(default_factory=dict)
    row_times_s: Floats | None = None
    has_no_spans: bool = False

    @property
    def times_s(self) -> list[float]:
        edges_s = [time_s for e in self.episodes for time_s in (e.start_s, e.end_s)]
        return sorted([*(self.steps or Steps()).heel_strike_s.tolist(), *edges_s])

    def shifted(self, by_s: float) -> "Events":
        steps = self.steps and self.steps.replace(
            heel_strike_s=self.steps.heel_strike_s + by_s, toe_off_s=self.steps.toe_off_s + by_s
        )
        spans = (Episode(e.start_s + by_s, e.end_s + by_s, e.label) for e in self.episodes)
        return replace(self, steps=steps, episodes=tuple(spans))


@lru_cache(maxsize=256)
def side_in(word: str) -> str:
    """'' if it names none."""
    found = re.fullmatch(rf"(?:foot|leg|side)?({SIDE})(?:foot|leg|side|f)?\d*", plain(word))
    return SIDES[found[1][0] == "r"] if found else ""


def event_in(word: str) -> tuple[str, str]:
    """The event and the side that a name such as 'LHS' or 'Foot Off (right)' holds, or ''."""
    for event, pattern in EVENTS.items():
        if found := re.fullmatch(rf"({SIDE})?(?:foot|leg)?(?:{pattern})({SIDE})?", plain(word)):
            return event, side_in(found[1] or found[2] or "")
    return "", ""


def label_in(word: str) -> str:
    """One of our episode labels, or ''."""
    fitting = (label for label, pattern in _LABELS.items() if re.fullmatch(pattern, plain(word)))
    return "" if re.fullmatch(_NEGATED, plain(word)) else next(fitting, "")


def label_among(name: str) -> str:
    """The label of a tier, column or file: 'FOG rater 2' has one, and 'No FOG' has none."""
    words = re.findall(r"[^\W\d_]+", name.lower())
    labels = [
        label_in(word)
        for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False)
        if before not in ("no", "not", "non", "pre", "post", "without") and after != "free"
    ]
    return "fog" if "fog" in labels else next(filter(None, labels), "")


def steps_of(marks: Iterable[Mark]) -> Steps | None:
    """Each heel strike gets the same foot's next toe-off, in whichever row that stood."""
    once = {(mark.event, mark.time_s, mark.side): mark for mark in reversed(list(marks))}
    marks = sorted(once.values(), key=lambda mark: mark.time_s)
    strikes = [mark for mark in marks if mark.event == STRIKE]
    if not strikes:
        return None
    times_s, sides, step_m, stride_m = (
        np.array(own) for own in list(zip(*strikes, strict=True))[1:]
    )
    lifted_s = np.full(len(strikes), np.nan)
    for side in set(sides):
        rows = np.flatnonzero(sides == side)
        lifts_s = np.array([m.time_s for m in marks if m.event == TOE_OFF and m.side == side])
        # Without sides the feet alternate, and a foot lifts only once the other has landed.
        later = 1 if side else 2
        edges_s = np.r_[times_s[rows], np.inf, np.inf]
        after_s = edges_s[later - 1 :][: len(rows)]
        ends_a_walk = after_s > times_s[rows] + LONGEST_STEP_S
        after_s = np.where(ends_a_walk, times_s[rows] + _SHORTEST_STANCE_S, after_s)
        next_s = np.r_[lifts_s, np.inf][np.searchsorted(lifts_s, after_s, side="right")]
        before_s = np.minimum(edges_s[later:][: len(rows)], times_s[rows] + 2 * LONGEST_STEP_S)
        lifted_s[rows] = np.where(next_s < before_s, next_s, np.nan)
    lengths = {"step_length_m": step_m, "stride_length_m": stride_m}
    return Steps(times_s, side=sides, toe_off_s=lifted_s, **lengths)


def unread(kind: str, names: Iterable[str]) -> tuple[str, ...]:
    """A warning that names them, if there are any."""
    known = list(dict.fromkeys(filter(None, names)))
    shown = ", ".join(f"'{name[:30]}'" for name in known[:6]) + ", …" * (len(known) > 6)
    return (f"unread {kind}: {shown}",) * bool(known)
