"""The planned walk that `behaviour` passes to `body`, and the ground truth derived from it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaitbench.model import SIDES, Episode, Floats, Steps, Truth
from gaitbench.simulate.arrays import table
from gaitbench.simulate.settings.route import Exercise
from gaitbench.simulate.settings.walker import Contact, FreezeForm


class StepType(NamedTuple):
    """How a step differs from level walking.

    All values are assumed, except the amplitude of jogging, which was set from the WISDM data.
    """

    label: str | None = "walking"
    # The step length, in leg lengths, at which walking moves the leg or the waist as much.
    leg_equivalent_step: float | None = None
    waist_equivalent_step: float | None = None
    lift_m: float = 0.0
    lean_at_toe_off_rad: float = 0.0  # of the shank, forward
    lean_at_heel_strike_rad: float = 0.0
    heel_roll: float = 1.0  # below 0 the toe lands first
    impact: float = 1.0
    bounce_m: float = 0.0
    swing: float = 1.0  # scales the leg's rotation
    clearance: float = 1.0
    waver: float = 0.0  # scales the foot's random deviation from its usual path in swing
    contact: Contact = "heel"

    def with_contact(self, contact: Contact) -> "StepType":
        """The same step with this kind of initial contact."""
        if contact == "heel" or self.contact != "heel":
            return self
        heel_roll, impact, swing, clearance, waver = _CONTACTS[contact]
        return self._replace(
            contact=contact,
            heel_roll=min(self.heel_roll, heel_roll),
            impact=self.impact * impact,
            swing=self.swing * swing,
            clearance=clearance,
            waver=max(self.waver, waver),
        )


# Heel roll, impact, swing, clearance and waver. The waver matches the most impaired real feet.
_CONTACTS = {
    "flat": (0.0, 0.6, 1.0, 0.8, 0.0),
    "toe-first": (-0.6, 0.5, 0.9, 1.0, 1.0),
    "dragged": (-0.4, 0.25, 0.55, 0.3, 1.8),
}

WALKING = StepType()
JOGGING = StepType("jogging", 0.95, 0.5, 0.1, 0.0, 0.1, 0.5, 1.4, 0.055)
UPSTAIRS = StepType("upstairs", 0.35, 0.7, 0.06, 0.0, 0.45, 0.0, 0.6)
DOWNSTAIRS = StepType("downstairs", 0.45, 0.75, 0.1, 0.35, 0.2, 0.0, 1.6, 0.004)
MARCHING = StepType("walking", 0.1, 0.2, 0.09, 0.1, 0.05, 0.0, 2.0)
SIDE_STEP = StepType("walking", 0.08, 0.25, 0.03, 0.05, 0.0, 0.0, 1.0)
BACK_STEP = StepType("walking", 0.08, 0.3, 0.03, 0.0, 0.3, 0.0, 1.0)
FROZEN_STEP = StepType(None, impact=0.7)
FROZEN_SHUFFLE = StepType(None, leg_equivalent_step=0.0, heel_roll=0.2, contact="flat")


class Placement(NamedTuple):
    """Where a foot lies flat. The world's x is the starting direction and z is up."""

    x_m: float
    y_m: float
    z_m: float
    heading_rad: float
    slope_rad: float


class Footfall(NamedTuple):
    """One swing and landing. `toe_off_s` is the toe-off that begins the swing."""

    side: str
    toe_off_s: float
    heel_strike_s: float
    step_time_s: float
    step_length_m: float
    placement: Placement
    step_type: StepType
    from_rest: bool


class FreezeSpan(NamedTuple):
    """Trembling builds up from `onset_s` to `start_s`. A hesitation has `strength` below 1."""

    onset_s: float
    start_s: float
    end_s: float
    form: FreezeForm
    strength: float = 1.0
    changes: tuple[tuple[float, FreezeForm, float], ...] = ()  # when, and to what form and strength


class Posture(NamedTuple):
    """A body posture: the position of the hips and the segment angles, relative to standing.

    To lie down, the seated body tips sideways by `recline_rad`. It may then roll about its long
    axis. `stretched` runs from 0 (bent, as in sitting) to 1 (straight).
    """

    label: str
    forward_m: float = 0.0
    left_m: float = 0.0
    up_m: float = 0.0
    lean_rad: float = 0.0
    shank_rad: float = 0.0
    recline_rad: float = 0.0
    roll_rad: float = 0.0
    stretched: float = 0.0


UPRIGHT = Posture("standing")


class Move(NamedTuple):
    """A change of posture, with the noise measured for `movement`.

    The trunk leans forward by an extra `bow_rad` half-way through.
    """

    start_s: float
    end_s: float
    movement: str
    to: Posture
    bow_rad: float = 0.0
    vigour: float = 1.0


class ArmUse(NamedTuple):
    """How the arms are held in walking, or what the hands do. It lasts until the next `ArmUse`."""

    start_s: float
    use: str
    posture: str


class ExerciseSpan(NamedTuple):
    start_s: float
    end_s: float
    action: Exercise
    seat: Posture


@dataclass
class Walk:
    """Everything that the person does in one trial. `plan_walk` fills it in; nothing else may."""

    duration_s: float = 0.0
    first_placements: dict[str, Placement] = field(default_factory=dict)
    footfalls: list[Footfall] = field(default_factory=list)
    first_posture: Posture = UPRIGHT
    moves: list[Move] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)
    freezes: list[FreezeSpan] = field(default_factory=list)
    rides_s: list[tuple[float, float]] = field(default_factory=list)
    exercises: list[ExerciseSpan] = field(default_factory=list)
    arm_uses: list[ArmUse] = field(default_factory=list)

    @property
    def last_posture(self) -> Posture:
        return self.moves[-1].to if self.moves else self.first_posture

    @property
    def first_side(self) -> str:
        return self.footfalls[0].side if self.footfalls else SIDES[0]

    @cached_property
    def placements(self) -> Floats:
        """A column for each foot's start, then one for each footfall. The feet alternate."""
        sides = SIDES if self.first_side == SIDES[0] else SIDES[::-1]
        starts = [self.first_placements[side] for side in sides]
        return table([*starts, *(footfall.placement for footfall in self.footfalls)])

    @property
    def truth(self) -> Truth:
        footfalls = self.footfalls
        forward_m, left_m = self.placements[:2, 2:] - self.placements[:2, :-2]
        steps = Steps(
            [footfall.heel_strike_s for footfall in footfalls],
            side=[footfall.side for footfall in footfalls] or "",
            toe_off_s=[*(footfall.toe_off_s for footfall in footfalls), np.nan, np.nan][2:],
            step_length_m=[footfall.step_length_m for footfall in footfalls],
            stride_length_m=np.sqrt(forward_m * forward_m + left_m * left_m),
        )
        return Truth(
            steps=steps,
            episodes=tuple(sorted(self.episodes, key=lambda episode: episode.start_s)),
            step_count=len(steps),
            distance_m=float(steps.step_length_m.sum()),
        )
