"""The `Events` that every reader returns, and how marks in a file become steps and spans."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gaitbench.formats.events.vocabulary import STRIKE, TOE_OFF
from gaitbench.model import LONGEST_STEP_S, Episode, Floats, InputError, Steps
from gaitbench.model.possible_steps import SHORTEST_STEP_S, listed

_SHORTEST_STANCE_S = 0.45  # in walking, the other foot has lifted by this time
_SHORTEST_STRIDE_S = 0.2  # even in festination
_SIMULTANEOUS_S, _LONGEST_INTERVAL_S = 0.03, 10.0
_MOST_SIMULTANEOUS = 0.4  # share of intervals; it is 0.5 if every strike is marked for both feet


class Mark(NamedTuple):
    """A heel strike or a toe-off, with the lengths of the step and the stride that end at it."""

    event: str
    time_s: float
    side: str
    step_length_m: float = np.nan
    stride_length_m: float = np.nan


@dataclass(frozen=True)
class Events:
    """The contents of a file of events, on the file's own clock.

    Attributes:
        measures: The totals and means that the file states, such as cadence.
        row_values: If the measures are means over rows, the value of each row, at `row_times_s`.
        rules_out_freezes: The file is a rating that found no freeze.
        notes: Lines that say how the file was read.
        choices: The subjects, raters, walks and tiers that the file has.
        are_clock_times: The times were written with colons.
        utc_offset_s: If the times stated an offset, they are in UTC; add this to get local time.
        unit_hint: If the time unit was guessed, advice on how to state another.
    """

    steps: Steps | None = None
    episodes: tuple[Episode, ...] = ()
    warnings: tuple[str, ...] = ()
    measures: Mapping[str, float] = field(default_factory=dict)
    row_values: Mapping[str, Floats] = field(default_factory=dict)
    row_times_s: Floats | None = None
    rules_out_freezes: bool = False
    notes: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    are_clock_times: bool = False
    utc_offset_s: float | None = None
    unit_hint: str = ""

    @property
    def times_s(self) -> list[float]:
        edges_s = [time_s for e in self.episodes for time_s in (e.start_s, e.end_s)]
        return sorted([*(self.steps or Steps()).heel_strike_s.tolist(), *edges_s])

    def shifted(self, by_s: float) -> "Events":
        return self.retimed(lambda times_s: times_s + by_s)

    def retimed(self, to_new_s: Callable[[Floats], Floats]) -> "Events":
        steps = self.steps and self.steps.replace(
            heel_strike_s=to_new_s(self.steps.heel_strike_s),
            toe_off_s=to_new_s(self.steps.toe_off_s),
        )
        edges_s = np.reshape([(e.start_s, e.end_s) for e in self.episodes], (-1, 2))
        pairs = zip(np.sort(to_new_s(edges_s)).tolist(), self.episodes, strict=True)
        spans = (Episode(start_s, end_s, e.label) for (start_s, end_s), e in pairs)
        return replace(self, steps=steps, episodes=tuple(spans))


def merge_spans(spans: Iterable[Episode], *, touching: bool = False) -> list[Episode]:
    """Sorts by time, and joins spans of one label that overlap or, with `touching`, that meet."""
    joined: list[Episode] = []
    for span in sorted(spans, key=lambda span: (span.label, span.start_s)):
        last = joined[-1] if joined and joined[-1].label == span.label else None
        if last and (span.start_s < last.end_s or (touching and span.start_s == last.end_s)):
            joined[-1] = Episode(last.start_s, max(last.end_s, span.end_s), span.label)
        else:
            joined.append(span)
    return sorted(joined, key=lambda span: span.start_s)


def steps_of(marks: Iterable[Mark]) -> Steps | None:
    """Pairs each heel strike with the same foot's next toe-off, whichever row that came from."""
    unique = {(mark.event, mark.time_s, mark.side): mark for mark in reversed(list(marks))}
    marks = sorted(unique.values(), key=lambda mark: mark.time_s)
    strikes = [mark for mark in marks if mark.event == STRIKE]
    if not strikes:
        return None
    _, times_s, sides, step_m, stride_m = map(np.array, zip(*strikes, strict=True))
    paired_s = np.full(len(strikes), np.nan)
    for side in set(sides):
        rows = np.flatnonzero(sides == side)
        toe_offs_s = np.array([m.time_s for m in marks if m.event == TOE_OFF and m.side == side])
        # Without sides the feet alternate, and a foot lifts only once the other has landed.
        per_stride = 1 if side else 2
        edges_s = np.r_[times_s[rows], np.inf, np.inf]
        after_s = edges_s[per_stride - 1 :][: len(rows)]
        ends_a_walk = after_s > times_s[rows] + LONGEST_STEP_S
        after_s = np.where(ends_a_walk, times_s[rows] + _SHORTEST_STANCE_S, after_s)
        next_s = np.r_[toe_offs_s, np.inf][np.searchsorted(toe_offs_s, after_s, side="right")]
        before_s = np.minimum(edges_s[per_stride:][: len(rows)], times_s[rows] + 2 * LONGEST_STEP_S)
        paired_s[rows] = np.where(next_s < before_s, next_s, np.nan)
    lengths = {"step_length_m": step_m, "stride_length_m": stride_m}
    return Steps(times_s, side=sides, toe_off_s=paired_s, **lengths)


def without_repeats(steps: Steps, source: str) -> tuple[Steps, list[str]]:
    """Removes heel strikes that are marked twice, as by force plate and by markers, and warns.

    Of two marks, it keeps the one with a side, or else the earlier.
    """
    columns = {name: values.copy() for name, values in steps.columns.items()}
    times_s, sides, kept = steps.heel_strike_s, steps.side, np.ones(len(steps), dtype=bool)
    for later in (np.flatnonzero(np.diff(times_s) < _SHORTEST_STRIDE_S) + 1).tolist():
        first = int(times_s.searchsorted(times_s[later] - _SHORTEST_STRIDE_S, side="right"))
        for earlier in np.flatnonzero(kept[first:later]) + first:
            is_close = times_s[later] - times_s[earlier] < SHORTEST_STEP_S
            # Opposite sides are two steps. So are two marks without sides, unless very close.
            if len(named := {sides[earlier], sides[later]} - {""}) == 1 or (not named and is_close):
                keep, drop = (later, earlier) if sides[later] > sides[earlier] else (earlier, later)
                kept[drop] = False
                for name in ("toe_off_s", "step_length_m", "stride_length_m"):
                    if np.isnan(columns[name][keep]):
                        columns[name][keep] = columns[name][drop]
                break
    unique, warnings = steps.replace(**columns).take(kept), []
    if not kept.all():
        warnings.append(f"heel strikes that are marked twice count once: {_at(times_s[~kept])}")
    intervals_s = np.diff(unique.heel_strike_s)
    simultaneous = intervals_s < _SIMULTANEOUS_S
    if simultaneous.sum() > max(_MOST_SIMULTANEOUS * len(simultaneous), 1):
        raise InputError(
            f"{source}: its left and right heel strikes have the same times. "
            "Check that each foot has its own column."
        )
    if len(intervals_s) > 2 and np.percentile(intervals_s, 25) > _LONGEST_INTERVAL_S:
        raise InputError(
            f"{source}: its heel strikes are about {np.median(intervals_s):.3g} s apart, too far "
            "for walking. If the times are frames or samples, give --events-rate."
        )
    if simultaneous.any():
        warnings.append(f"both feet land together {_at(unique.heel_strike_s[1:][simultaneous])}")
    return unique, warnings


def _at(times_s: Floats) -> str:
    return "at " + listed([f"{time_s:.2f} s" for time_s in times_s[:3]], len(times_s))
