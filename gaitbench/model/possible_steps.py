"""Which true steps nobody could have taken. docs/laboratory.md lists the limits.

They are wide, since patients do take steps of a few millimetres, or land behind the other foot.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from gaitbench.model.arrays import Bools, Floats
from gaitbench.model.events import Steps, rows_by_foot
from gaitbench.model.sites import SIDES
from gaitbench.model.strides import plain_walking
from gaitbench.model.trial import Truth

LENGTH_RANGES_M = {"step": (-0.3, 3.0), "stride": (-0.3, 6.0)}
SHORTEST_STEP_S = 0.1
OVERHANG_S = 1.0  # by which a reference may outlast the signals
UNKNOWN = "taken as unknown"
_LEAST_LONGEST_M = 0.02
_LONGEST_USUAL_STEP_S = 10.0
_STRAY_SHARE = 0.2
_FEWEST_TELLING = 3
_MOST_ROWS_NAMED = 3


class StepCheck:
    """`steps` are those that are possible, and `faults` name the rest.

    `row_names` tell where each step is written, if that is not its row in time order.
    """

    def __init__(
        self, truth: Truth, span_s: tuple[float, float] | None, row_names: Sequence[str] = ()
    ) -> None:
        self._truth, self._row_names = truth, row_names
        self._given = truth.steps or Steps()
        first_s, last_s = span_s or (-np.inf, np.inf)
        self._reach_s = first_s - OVERHANG_S, last_s + OVERHANG_S
        self.faults = list(self._of_the_clock(first_s, last_s))
        self.steps = None if self.faults else truth.steps and self._possible()

    def _outside(self, times_s: Floats) -> Bools:
        return (times_s < self._reach_s[0]) | (times_s > self._reach_s[1])

    def _of_the_clock(self, first_s: float, last_s: float) -> Iterator[str]:
        times_s = self._given.heel_strike_s
        if np.count_nonzero(outside := self._outside(times_s)) > len(times_s) / 2:
            yield (
                f"looks shifted: its steps run from {times_s[0]:.1f} to {times_s[-1]:.1f} s, but "
                f"the signals from {first_s:.1f} to {last_s:.1f} s; put both on one clock, in "
                f"seconds; the steps are {UNKNOWN}"
            )
        elif len(apart_s := np.diff(np.unique(times_s[~outside]))) >= _FEWEST_TELLING:
            short_s, long_s = np.percentile(apart_s, [25, 75])
            if long_s < SHORTEST_STEP_S or short_s > _LONGEST_USUAL_STEP_S:
                yield (
                    f"its heel strikes are about {np.median(apart_s):.3g} s apart, which is no "
                    f"walk; give them in seconds; the steps are {UNKNOWN}"
                )

    def _possible(self) -> Steps:
        steps = self._given
        times_s = steps.heel_strike_s
        outside, repeated = self._outside(times_s), np.zeros(len(steps), dtype=bool)
        for side in set(steps.side.tolist()):
            own = np.flatnonzero((steps.side == side) & ~outside)
            repeated[own[1:]] = np.diff(times_s[own]) == 0
        self._name("heel_strike_s", outside, "outside the recording; left out")
        self._name("heel_strike_s", repeated, "as in another row; counted once")
        stray = self._of_the_other_leg()
        self._name("heel_strike_s", stray, "on the other side than nearly all the rest; left out")
        kept = ~(outside | repeated | stray)
        wrong = {
            "toe_off_s": self._wrong_toe_offs(kept),
            **{f"{of}_length_m": self._wrong_lengths(of, kept) for of in LENGTH_RANGES_M},
        }
        if not self.faults:
            return steps
        columns = {name: np.where(at, np.nan, getattr(steps, name)) for name, at in wrong.items()}
        return steps.replace(**columns).take(kept)

    def _of_the_other_leg(self) -> Bools:
        """In a reference for one leg, which these few would pass off as one for both."""
        left, right = (self._given.side == side for side in SIDES)
        fewer, more = sorted((left, right), key=np.count_nonzero)
        return np.asarray(fewer & (fewer.sum() < _STRAY_SHARE * more.sum()))

    def _wrong_toe_offs(self, kept: Bools) -> Bools:
        steps, rows = self._given, np.flatnonzero(kept)
        landed_s, lifted_s = steps.heel_strike_s, steps.toe_off_s
        next_s = np.full(len(steps), np.inf)
        for own in rows_by_foot(steps.take(kept), legs=2):
            next_s[rows[own[:-1]]] = landed_s[rows[own[1:]]]
        wrong = kept & ((lifted_s <= landed_s) | (lifted_s > next_s) | self._outside(lifted_s))
        self._name("toe_off_s", wrong, f"not between that heel strike and the next; {UNKNOWN}")
        return wrong

    def _wrong_lengths(self, of: str, kept: Bools) -> Bools:
        column, (least_m, most_m) = f"{of}_length_m", LENGTH_RANGES_M[of]
        lengths_m: Floats = np.where(kept, getattr(self._given, column), np.nan)
        wrong = (lengths_m < least_m) | (lengths_m > most_m)
        sound = np.isfinite(lengths_m) & ~wrong
        # A code for 'missing', such as 9999, counts once however many rows hold it.
        if len(np.unique(lengths_m[lengths_m > most_m])) > len(np.unique(lengths_m[sound])):
            why = f"over {most_m:g} m; give metres; all are {UNKNOWN}"
            self._name(column, lengths_m > most_m, why)
            return wrong | sound
        if self._goes_nowhere(lengths_m, sound):
            why = f"and hardly any is {_LEAST_LONGEST_M:g} m or more; give metres forward"
            self._name(column, wrong | sound, f"{why}; all are {UNKNOWN}")
            return wrong | sound
        self._name(column, wrong, f"outside {least_m:g} to {most_m:g} m; {UNKNOWN}")
        filler = self._fillers(lengths_m)
        self._name(column, filler, f"the same step after step, in plain walking; {UNKNOWN}")
        return wrong | filler

    def _fillers(self, lengths_m: Floats) -> Bools:
        """Runs of one tiny value, such as a 0 that stands for 'missing'."""
        tiny = np.abs(lengths_m) < _LEAST_LONGEST_M
        filler = np.zeros(len(tiny), dtype=bool)
        if np.count_nonzero(tiny) < _FEWEST_TELLING or self._truth.distance_m == 0:
            return filler
        tiny &= plain_walking(self._truth, self._given.heel_strike_s)
        same = tiny[1:] & tiny[:-1] & (lengths_m[1:] == lengths_m[:-1])
        [firsts] = (same[1:] & same[:-1]).nonzero()
        filler[firsts[:, None] + np.arange(3)] = True
        return filler

    def _goes_nowhere(self, lengths_m: Floats, sound: Bools) -> bool:
        """Unless they freeze or turn, or a distance of zero says that they march on the spot."""
        if not sound.any() or np.quantile(lengths_m[sound], 0.9) >= _LEAST_LONGEST_M:
            return False
        plain = np.isfinite(lengths_m) & plain_walking(self._truth, self._given.heel_strike_s)
        return int(plain.sum()) >= _FEWEST_TELLING and self._truth.distance_m != 0

    def _name(self, column: str, wrong: Bools, why: str) -> None:
        if not (rows := np.flatnonzero(wrong).tolist()):
            return
        values, times_s = getattr(self._given, column), self._given.heel_strike_s
        names = self._row_names
        cells = [
            f"{values[row]:.10g} in {names[row] if names else f'row {row + 1}'}"
            + f" (at {times_s[row]:.2f} s)" * (column != "heel_strike_s")
            for row in rows[:_MOST_ROWS_NAMED]
        ]
        self.faults.append(f"{column} is {listed(cells, len(rows))}, {why}")


def listed(first: Sequence[str], count: int) -> str:
    """The first few of so many."""
    return ", ".join(first) + f" and {count - len(first)} more" * (count > len(first))
