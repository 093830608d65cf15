"""What is derived from the true steps. It is computed once for all the algorithms on a trial."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from gaitbench.model import SIDES, AsymmetryKind, Episode, Floats, Steps, Truth, asymmetry_pct
from gaitbench.model.bouts import (
    BoutStrides,
    bout_speeds_mps,
    bout_strides,
    bouts_of,
    walking_bouts,
)
from gaitbench.model.events import NO_STEPS
from gaitbench.model.gait_timing import GaitTiming, cadence_spm, gait_timing
from gaitbench.model.statistics import median
from gaitbench.model.strides import is_level_walking

ONE_LEG = "the true steps are of one leg only"


@dataclass(frozen=True, eq=False)
class TrueGait:
    """The truth, for an estimate that should contain the steps of `sides`. None means unknown."""

    truth: Truth
    sides: tuple[str, ...]

    @cached_property
    def lacks_a_leg(self) -> bool:
        """Whether the estimate covers a leg whose steps the truth does not have."""
        return self._only_leg != "" and self.sides != (self._only_leg,)

    @cached_property
    def _only_leg(self) -> str:
        return only_leg(self.truth.steps)

    @property
    def _true_legs(self) -> int:
        return 1 if self._only_leg else len(SIDES)

    @cached_property
    def steps(self) -> Steps | str:
        """The true steps of those legs, or the reason why they are unknown."""
        if self.truth.steps is None:
            return "no true steps"
        steps = self.truth.steps.with_strides()
        if len(self.sides) == len(SIDES):
            return steps
        if self.lacks_a_leg:
            return ONE_LEG
        if (steps.side == "").any():
            return "the true steps have no sides"
        return steps.take(steps.side == "".join(self.sides))

    @cached_property
    def scored_steps(self) -> Steps:
        """The true steps in scored time; empty if they are unknown."""
        return scored_steps(self.steps if isinstance(self.steps, Steps) else None, self.truth)

    @cached_property
    def cadence_spm(self) -> float | None:
        times_s = scored_steps(self.truth.steps, self.truth).heel_strike_s
        found = cadence_spm(times_s[self._true_legs :] - times_s[: -self._true_legs])
        return found or self.truth.measures.get("cadence_spm")

    @cached_property
    def speed_mps(self) -> float | None:
        """The speed of the median stride."""
        known_mps = self._strides.speed_mps[np.isfinite(self._strides.speed_mps)]
        return float(median(known_mps)) if len(known_mps) else self.truth.measures.get("speed_mps")

    def asymmetry_pct(self, kind: AsymmetryKind | None) -> float | None:
        if kind is None:
            return None
        if self.truth.steps is None:
            stated_pct = self.truth.measures.get("asymmetry_pct")
            return stated_pct and abs(stated_pct)
        return asymmetry_pct(scored_steps(self.truth.steps, self.truth), kind)

    @cached_property
    def timing(self) -> GaitTiming:
        # In a limp the legs differ, so one leg's timing cannot stand for both.
        steps = None if self.lacks_a_leg else self.steps
        return straight_walk_timing(steps, self.truth, legs=len(self.sides))

    @cached_property
    def bouts(self) -> tuple[Episode, ...]:
        """The walking bouts of all the true steps, including those outside scored time."""
        if not self.truth.labelled("scored"):
            return self.scored_bouts
        return walking_bouts(self.truth.steps or NO_STEPS, legs=self._true_legs)

    @cached_property
    def scored_bouts(self) -> tuple[Episode, ...]:
        """The walking bouts of the steps in scored time."""
        return bouts_of(self._strides, legs=self._true_legs)

    @cached_property
    def speeds_mps(self) -> Floats:
        """The speed of each of the `scored_bouts`."""
        return bout_speeds_mps(self._strides, self.scored_bouts)

    @cached_property
    def _strides(self) -> BoutStrides:
        return bout_strides(scored_steps((self.truth.steps or NO_STEPS).with_strides(), self.truth))


@lru_cache(maxsize=4)
def true_gait(truth: Truth, sides: tuple[str, ...]) -> TrueGait:
    # A step count of zero is equivalent to an empty table of steps.
    stepless = truth.steps is None and truth.step_count == 0
    return TrueGait(replace(truth, steps=NO_STEPS) if stepless else truth, sides)


def only_leg(steps: Steps | None) -> str:
    """The side of the steps if there are several and all are of one leg, or else ''."""
    if steps is None or len(steps) < 2 or steps.side[0] != steps.side[1]:
        return ""
    return str(steps.side[0]) if (steps.side == steps.side[0]).all() else ""


def scored_steps(steps: Steps | None, truth: Truth) -> Steps:
    """The steps that lie in the truth's scored time."""
    if steps is None or not truth.labelled("scored"):
        return NO_STEPS if steps is None else steps
    return steps.take(truth.is_scored(steps.heel_strike_s))


def straight_walk_timing(steps: Steps | str | None, truth: Truth, *, legs: int) -> GaitTiming:
    """The timing of the steps that lie in the truth's straight, level walking."""
    if not isinstance(steps, Steps):
        return GaitTiming(None, None, None)
    return gait_timing(steps.take(is_level_walking(truth, steps.heel_strike_s)), legs=legs)
