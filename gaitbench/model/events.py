"""Steps and episodes, shared by truth and estimates."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gaitbench.model.arguments import as_number, check_type
from gaitbench.model.arrays import Bools, Floats, Ints, as_floats
from gaitbench.model.errors import InputError, suggest
from gaitbench.model.sites import SIDES

if TYPE_CHECKING:
    import pandas as pd

LONGEST_STEP_S = 2.5  # heel strikes further apart belong to different bouts
# Added to bounds, since sampled times often fall exactly on one and rounding must not decide.
ROUNDING_S = 1e-4
EPISODE_LABELS = (
    *("walking", "jogging", "standing", "sitting", "upstairs", "downstairs", "stairs"),
    *("turning", "fog", "scored", "lying", "other", "cycling", "rowing"),
)


@dataclass(frozen=True, eq=False, init=False)
class Steps:
    """A table of steps, with one read-only array for each column, sorted by heel strike.

    Unknown values are NaN, or '' for a side. A single value fills its whole column.

    Args:
        heel_strike_s: The time of each heel strike, in seconds.
        side: 'left', 'right' or ''.
        toe_off_s: The time of the same foot's next toe-off, in seconds.
        step_length_m: The length of the step that ends at this heel strike, in metres.
        stride_length_m: The length of the stride that ends at this heel strike, in metres.
        announced_s: When a real-time algorithm first reported the step, in seconds.
        mid_swing_s: The time of mid-swing before this heel strike, in seconds.

    Examples:
        >>> import gaitbench as gb
        >>> steps = gb.Steps([1.0, 1.5, 2.0], side=["left", "right", "left"], step_length_m=0.6)
        >>> steps.take(steps.side == "left").heel_strike_s.tolist()
        [1.0, 2.0]
        >>> steps.with_strides().stride_length_m.tolist()
        [nan, 1.2, 1.2]
    """

    heel_strike_s: Floats
    side: NDArray[np.str_]
    toe_off_s: Floats
    step_length_m: Floats
    stride_length_m: Floats
    announced_s: Floats
    mid_swing_s: Floats

    def __init__(
        self,
        heel_strike_s: ArrayLike = (),
        *,
        side: ArrayLike = "",
        toe_off_s: ArrayLike = np.nan,
        step_length_m: ArrayLike = np.nan,
        stride_length_m: ArrayLike = np.nan,
        announced_s: ArrayLike = np.nan,
        mid_swing_s: ArrayLike = np.nan,
    ) -> None:
        times_s = as_floats(heel_strike_s, "heel_strike_s")
        if times_s.ndim != 1 or not np.isfinite(times_s).all():
            raise InputError("heel_strike_s must be a list of finite times.")
        order, unknown = times_s.argsort(kind="stable"), np.full(len(times_s), np.nan)
        given = {
            "heel_strike_s": times_s,
            "side": side,
            "toe_off_s": toe_off_s,
            "step_length_m": step_length_m,
            "stride_length_m": stride_length_m,
            "announced_s": announced_s,
            "mid_swing_s": mid_swing_s,
        }
        for name, values in given.items():
            if values is np.nan and name != "side":  # a fast path for the defaults
                self._set(name, unknown.copy())
                continue
            column = np.asarray(values, dtype=str) if name == "side" else as_floats(values, name)
            if column.shape not in ((), times_s.shape):
                raise InputError(f"{name} has {column.size} values for {len(times_s)} steps.")
            if name != "side" and np.count_nonzero(np.isinf(column)):
                raise InputError(f"{name} holds an infinite value; use NaN for unknown.")
            self._set(name, column[order] if column.ndim else column.repeat(len(order)))
        for word in dict.fromkeys(self.side.tolist()):
            if word and word not in SIDES:
                raise InputError(f"'{word}' is not a side. {suggest(word, SIDES)}")

    def _set(self, name: str, column: NDArray[Any]) -> None:
        column.setflags(write=False)
        vars(self)[name] = column

    def __len__(self) -> int:
        return len(self.heel_strike_s)

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The columns by name, except `announced_s` and `mid_swing_s`, which a truth lacks."""
        estimated_only = ("announced_s", "mid_swing_s")
        return {name: column for name, column in vars(self).items() if name not in estimated_only}

    def to_frame(self) -> "pd.DataFrame":
        """Returns a DataFrame with the `columns`, and any other column that has a value."""
        import pandas as pd

        frame = pd.DataFrame(vars(self))
        return frame[[name for name in vars(self) if name in self.columns or frame[name].count()]]

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=12, na_rep="", float_format="{:.3f}".format)

    def take(self, rows: Bools | Ints | slice) -> "Steps":
        """Returns the steps selected by a boolean mask, an array of indices or a slice."""
        chosen = np.arange(len(self))[rows]
        if getattr(rows, "dtype", None) != np.bool_:
            chosen = chosen[self.heel_strike_s[chosen].argsort(kind="stable")]
        elif len(chosen) == len(self):
            return self
        taken = object.__new__(Steps)  # skips validation, which these rows have passed
        for name, column in vars(self).items():
            taken._set(name, column[chosen])
        return taken

    def replace(self, **columns: ArrayLike) -> "Steps":
        """Returns a copy in which the named columns have these values."""
        return Steps(**{**vars(self), **columns})

    def with_strides(self) -> "Steps":
        """Returns the steps with each unknown stride length set to the sum of its two steps."""
        unknown = np.isnan(self.stride_length_m)
        if not np.count_nonzero(unknown[1:] & np.isfinite(self.step_length_m[1:])):
            return self
        alternates = (self.side[1:] != self.side[:-1]) | (self.side[1:] == "")
        follows = alternates & (np.diff(self.heel_strike_s) <= LONGEST_STEP_S + ROUNDING_S)
        summed_m = np.full(len(self), np.nan)
        summed_m[1:] = np.where(follows, self.step_length_m[1:] + self.step_length_m[:-1], np.nan)
        filled = copy(self)
        filled._set("stride_length_m", np.where(unknown, summed_m, self.stride_length_m))
        return filled

    @staticmethod
    def join(parts: Iterable["Steps"]) -> "Steps":
        """Returns the steps of all these tables as one, sorted by time."""
        tables = [vars(part) for part in parts if len(part)]
        if not tables:
            return NO_STEPS
        return Steps(**{name: np.concatenate([t[name] for t in tables]) for name in tables[0]})


NO_STEPS = Steps()


def rows_by_foot(steps: Steps, legs: int) -> list[Ints]:
    """The rows of each foot that has steps. Without sides, the `legs` are assumed to alternate."""
    if np.count_nonzero(steps.side) < len(steps):
        return [np.arange(first, len(steps), legs) for first in range(min(legs, len(steps)))]
    is_left = steps.side == "left"
    return [rows for on_side in (~is_left, is_left) if len(rows := on_side.nonzero()[0])]


def stride_rows(steps: Steps, legs: int) -> tuple[Ints, Ints]:
    """The first and last row of each stride, for one foot and then for the other."""
    feet = rows_by_foot(steps, legs) or [np.arange(0)]
    return np.concatenate([rows[:-1] for rows in feet]), np.concatenate([rows[1:] for rows in feet])


@dataclass(frozen=True, init=False)
class Episode:
    """A labelled span of time. Episodes may overlap: for example, a freeze can occur in a turn.

    Args:
        start_s: The start, in seconds.
        end_s: The end, in seconds.
        label: 'walking', 'jogging', 'standing', 'sitting', 'lying', 'upstairs', 'downstairs',
            'stairs', 'turning', 'cycling', 'rowing', 'other', 'fog' (freezing of gait), or
            'scored' (a span in which the truth is complete).
        announced_s: When a real-time algorithm first reported that the episode had begun, in
            seconds. It is not saved in files, and is ignored when episodes are compared.

    Examples:
        >>> import gaitbench as gb
        >>> gb.Episode(12.0, 15.5, "fog")
        Episode(start_s=12.0, end_s=15.5, label='fog')
    """

    start_s: float
    end_s: float
    label: str

    def __init__(
        self, start_s: float, end_s: float, label: str, *, announced_s: float | None = None
    ) -> None:
        start_s, end_s = as_number(start_s, "start_s"), as_number(end_s, "end_s")
        if announced_s is not None:
            announced_s = as_number(announced_s, "announced_s")
        check_type(label, str, "label", "a word such as 'fog'")
        vars(self).update(start_s=start_s, end_s=end_s, label=label, announced_s=announced_s)
        if self.label not in EPISODE_LABELS:
            fix = suggest(self.label, EPISODE_LABELS)
            raise InputError(f"'{self.label}' is not an episode label. {fix}")
        if not (-math.inf < self.start_s <= self.end_s < math.inf):
            raise InputError(
                f"An episode cannot run from {self.start_s} s to {self.end_s} s; "
                "give a start and a later end."
            )

    @property
    def announced_s(self) -> float | None:
        announced_s: float | None = vars(self)["announced_s"]
        return announced_s


def as_episodes(episodes: Iterable[Episode]) -> tuple[Episode, ...]:
    check_type(episodes, Iterable, "episodes", "a list of Episode(start_s, end_s, label)")
    for episode in (checked := tuple(episodes)):
        check_type(episode, Episode, "an episode", "Episode(start_s, end_s, label)")
    return checked


def inside(time_s: Floats, episodes: Sequence[Episode]) -> Bools:
    """Which times fall within any of the episodes, ends included."""
    if not episodes:
        return np.zeros(np.shape(time_s), dtype=bool)
    begun = np.array(sorted([e.start_s for e in episodes])).searchsorted(time_s, side="right")
    ended = np.array(sorted([e.end_s for e in episodes])).searchsorted(time_s, side="left")
    return begun > ended
