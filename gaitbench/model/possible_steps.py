"""Finds impossible values among the true steps. docs/reference/warnings.md lists the limits.

The limits are wide, because patients do take steps of a few millimetres, or land behind the other
foot.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from gaitbench.model.arrays import Bools, Floats
from gaitbench.model.events import Steps, rows_by_foot
from gaitbench.model.sites import SIDES
from gaitbench.model.strides import is_level_walking
from gaitbench.model.trial import Truth

LENGTH_RANGES_M = {"step": (-0.3, 3.0), "stride": (-0.3, 6.0)}
SHORTEST_STEP_S = 0.1
OVERHANG_S = 1.0  # how far a reference may extend beyond the signals
UNKNOWN = "taken as unknown"
_TINY_LENGTH_M = 0.02
_MAX_TYPICAL_STEP_S = 10.0
_STRAY_SHARE = 0.2
_MIN_SAMPLE = 3
_MAX_ROWS_NAMED = 3


class StepCheck:
    """Checks a truth's steps. `steps` keeps the possible values, and `faults` describes the rest.

    `row_names` say where each step is written in its file. By default, rows are numbered in time
    order.
    """

    def __init__(
        self, truth: Truth, span_s: tuple[float, float] | None, row_names: Sequence[str] = ()
    ) -> None:
        self._truth, self._row_names = truth, row_names
        self._given = truth.steps or Steps()
        first_s, last_s = span_s or (-np.inf, np.inf)
        self._allowed_s = first_s - OVERHANG_S, last_s + OVERHANG_S
        self.faults = list(self._clock_faults(first_s, last_s))
        self.steps = None if self.faults else truth.steps and self._without_faults()

    def _outside(self, times_s: Floats) -> Bools:
        return (times_s < self._allowed_s[0]) | (times_s > self._allowed_s[1])

    def _clock_faults(self, first_s: float, last_s: float) -> Iterator[str]:
        """Faults that show a wrong clock or time unit, which make all steps unusable."""
        times_s = self._given.heel_strike_s
        if np.count_nonzero(outside := self._outside(times_s)) > len(times_s) / 2:
            yield (
                f"looks shifted: its steps run from {times_s[0]:.1f} to {times_s[-1]:.1f} s, but "
                f"the signals from {first_s:.1f} to {last_s:.1f} s; put both on one clock, in "
                f"seconds; the steps are {UNKNOWN}"
            )
        elif len(intervals_s := np.diff(np.unique(times_s[~outside]))) >= _MIN_SAMPLE:
            short_s, long_s = np.percentile(intervals_s, [25, 75])
            if long_s < SHORTEST_STEP_S or short_s > _MAX_TYPICAL_STEP_S:
                yield (
                    f"its heel strikes are about {np.median(intervals_s):.3g} s apart, which is "
                    f"impossible in walking; give them in seconds; the steps are {UNKNOWN}"
                )

    def _without_faults(self) -> Steps:
        steps = self._given
        times_s = steps.heel_strike_s
        outside, repeated = self._outside(times_s), np.zeros(len(steps), dtype=bool)
        for side in set(steps.side.tolist()):
            rows = np.flatnonzero((steps.side == side) & ~outside)
            repeated[rows[1:]] = np.diff(times_s[rows]) == 0
        self._report("heel_strike_s", outside, "outside the recording; left out")
        self._report("heel_strike_s", repeated, "the same as in another row; counted once")
        stray = self._stray_sides()
        self._report("heel_strike_s", stray, "on the other side than nearly all the rest; left out")
        kept = ~(outside | repeated | stray)
        wrong = {
            "toe_off_s": self._wrong_toe_offs(kept),
            **{f"{kind}_length_m": self._wrong_lengths(kind, kept) for kind in LENGTH_RANGES_M},
        }
        if not self.faults:
            return steps
        columns = {name: np.where(at, np.nan, getattr(steps, name)) for name, at in wrong.items()}
        return steps.replace(**columns).take(kept)

    def _stray_sides(self) -> Bools:
        """A few steps of the other leg, which would make a one-leg reference look two-legged."""
        left, right = (self._given.side == side for side in SIDES)
        fewer, more = sorted((left, right), key=np.count_nonzero)
        return np.asarray(fewer & (fewer.sum() < _STRAY_SHARE * more.sum()))

    def _wrong_toe_offs(self, kept: Bools) -> Bools:
        steps, rows = self._given, np.flatnonzero(kept)
        strike_s, toe_off_s = steps.heel_strike_s, steps.toe_off_s
        next_s = np.full(len(steps), np.inf)
        for foot in rows_by_foot(steps.take(kept), legs=2):
            next_s[rows[foot[:-1]]] = strike_s[rows[foot[1:]]]
        wrong = kept & ((toe_off_s <= strike_s) | (toe_off_s > next_s) | self._outside(toe_off_s))
        self._report("toe_off_s", wrong, f"not between that heel strike and the next; {UNKNOWN}")
        return wrong

    def _wrong_lengths(self, kind: str, kept: Bools) -> Bools:
        column, (min_m, max_m) = f"{kind}_length_m", LENGTH_RANGES_M[kind]
        lengths_m: Floats = np.where(kept, getattr(self._given, column), np.nan)
        wrong = (lengths_m < min_m) | (lengths_m > max_m)
        valid = np.isfinite(lengths_m) & ~wrong
        # A code for 'missing', such as 9999, counts once however many rows hold it.
        if len(np.unique(lengths_m[lengths_m > max_m])) > len(np.unique(lengths_m[valid])):
            why = f"over {max_m:g} m; give metres; all are {UNKNOWN}"
            self._report(column, lengths_m > max_m, why)
            return wrong | valid
        if self._has_no_progress(lengths_m, valid):
            why = f"and hardly any is {_TINY_LENGTH_M:g} m or more; give the forward length"
            self._report(column, wrong | valid, f"{why} in metres; all are {UNKNOWN}")
            return wrong | valid
        self._report(column, wrong, f"outside {min_m:g} to {max_m:g} m; {UNKNOWN}")
        placeholder = self._placeholders(lengths_m)
        why = f"the same for several steps of normal walking; {UNKNOWN}"
        self._report(column, placeholder, why)
        return wrong | placeholder

    def _placeholders(self, lengths_m: Floats) -> Bools:
        """Runs of one tiny value, such as a 0 that stands for 'missing'."""
        tiny = np.abs(lengths_m) < _TINY_LENGTH_M
        placeholder = np.zeros(len(tiny), dtype=bool)
        if np.count_nonzero(tiny) < _MIN_SAMPLE or self._truth.distance_m == 0:
            return placeholder
        tiny &= is_level_walking(self._truth, self._given.heel_strike_s)
        same = tiny[1:] & tiny[:-1] & (lengths_m[1:] == lengths_m[:-1])
        [firsts] = (same[1:] & same[:-1]).nonzero()
        placeholder[firsts[:, None] + np.arange(3)] = True
        return placeholder

    def _has_no_progress(self, lengths_m: Floats, valid: Bools) -> bool:
        """Whether nearly all lengths are tiny, without a good reason.

        Good reasons are freezing, turning, and a total distance of zero, which means marching on
        the spot.
        """
        if not valid.any() or np.quantile(lengths_m[valid], 0.9) >= _TINY_LENGTH_M:
            return False
        plain = np.isfinite(lengths_m) & is_level_walking(self._truth, self._given.heel_strike_s)
        return int(plain.sum()) >= _MIN_SAMPLE and self._truth.distance_m != 0

    def _report(self, column: str, wrong: Bools, why: str) -> None:
        if not (rows := np.flatnonzero(wrong).tolist()):
            return
        values, times_s = getattr(self._given, column), self._given.heel_strike_s
        names = self._row_names
        cells = [
            f"{values[row]:.10g} in {names[row] if names else f'row {row + 1}'}"
            + (f" (at {times_s[row]:.2f} s)" if column != "heel_strike_s" else "")
            for row in rows[:_MAX_ROWS_NAMED]
        ]
        self.faults.append(f"{column} is {listed(cells, len(rows))}, {why}")


def listed(first: Sequence[str], count: int) -> str:
    """Names the `first` few of `count` items, as in 'a, b and 3 more'."""
    return ", ".join(first) + (f" and {count - len(first)} more" if count > len(first) else "")
