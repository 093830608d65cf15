"""What the walker does."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gaitbench.model.settings import Settings
from gaitbench.simulate.settings.walker import Arms, FreezeForm

LONGEST_TRIAL_S = 14 * 24 * 3600
_Duration = Annotated[float, Field(gt=0, le=LONGEST_TRIAL_S)]


RoutePreset = Literal[
    "straight",
    "out-and-back",
    "timed-up-and-go",
    "short-bouts",
    "turning-in-place",
    "at-home",
    "active-day",
    "cycling",
    "exercise-bike",
    "rowing",
    "wiping",
    "waving",
    "jogging",
]
Hands = Literal[
    "resting",
    "eating",
    "drinking",
    "typing",
    "writing",
    "brushing-teeth",
    "clapping",
    "folding",
    "reaching",
    "wiping",
    "waving",
]


class Go(Settings):
    """Walk or jog straight on, for a distance or a time."""

    do: Literal["walk", "jog"]
    distance_m: float | None = Field(default=None, ge=0.1, le=1e5)
    duration_s: _Duration | None = None
    speed_mps: float | None = Field(default=None, ge=0.05, le=5)
    slope_pct: float = Field(default=0, ge=-30, le=30)
    arms: Arms | None = None

    @model_validator(mode="after")
    def _check_that_it_ends(self) -> Self:
        if (self.distance_m is None) == (self.duration_s is None):
            raise ValueError("give either distance_m or duration_s")
        if self.do == "walk" and (self.speed_mps or 0) > 2.5:
            raise ValueError('speed_mps above 2.5 is too fast for walking; use do = "jog"')
        return self


class TurnAround(Settings):
    """Turn left, or right for a negative angle."""

    do: Literal["turn"]
    angle_deg: float = Field(default=180, ge=-1080, le=1080)


class Stay(Settings):
    """Stay in one place. The time begins once the posture is reached, or after rolling over."""

    do: Literal["stand", "sit", "march", "lie", "roll", "bend", "squat", "shift", "ride"]
    duration_s: _Duration
    hands: Hands = "resting"


class Exercise(Settings):
    """Pedal or row. The time begins once the person is seated. The default `bike` is `road`."""

    do: Literal["cycle", "row"]
    duration_s: _Duration
    bike: Literal["road", "upright", "reclined"] | None = None
    cadence_rpm: float | None = Field(default=None, ge=10, le=130)

    @model_validator(mode="after")
    def _check_rowing(self) -> Self:
        if self.do == "row" and self.bike:
            raise ValueError('bike does not apply to rowing; remove it, or use do = "cycle"')
        if self.do == "row" and (self.cadence_rpm or 0) > 45:
            raise ValueError("in rowing, cadence_rpm is strokes a minute; give at most 45")
        return self

    @property
    def movement(self) -> str:
        """The name of this movement in habits.json."""
        if self.do == "row":
            return "rowing"
        return "cycling-reclined" if self.bike == "reclined" else "cycling"


class StepAside(Settings):
    """Step sideways and bring the other foot alongside, or step backward."""

    do: Literal["sidestep", "backstep"]
    steps: int = Field(default=2, ge=2, le=1000)


class Climb(Settings):
    do: Literal["upstairs", "downstairs"]
    steps: int = Field(default=12, ge=1, le=10_000)


class Freeze(Settings):
    do: Literal["freeze"]
    duration_s: float = Field(default=6, ge=1, le=600)
    form: FreezeForm | None = None


Action = Annotated[
    Go | TurnAround | Stay | Exercise | StepAside | Climb | Freeze, Field(discriminator="do")
]


class Route(Settings):
    """What the walker does: a preset route, or a script of actions.

    Attributes:
        preset: `straight` (the default), `out-and-back`, `timed-up-and-go`, `short-bouts`,
            `turning-in-place`, `at-home`, `active-day`, `cycling`, `exercise-bike`, `rowing`,
            `wiping`, `waving` or `jogging`.
        script: Actions to perform instead of a preset. Each is a dict whose `do` is `walk`,
            `jog`, `turn`, `stand`, `sit`, `march`, `lie`, `roll`, `bend`, `squat`, `shift`,
            `ride`, `cycle`, `row`, `sidestep`, `backstep`, `upstairs`, `downstairs` or
            `freeze`. docs/reference/scenario-keys.md lists the other keys of each action.
        duration_s: The length of the trial, from 1 s to 14 days. A longer route is cut short,
            and after a shorter one the walker stands. By default the trial ends with the route.
            A preset without an end lasts 60 s; `short-bouts`, `at-home` and `active-day` 600 s.
        standing_s: The rest at each end of the trial, in seconds.
        repeat: Whether to repeat the route until `duration_s`.

    Examples:
        >>> import gaitbench as gb
        >>> script = [{"do": "walk", "distance_m": 8}, {"do": "sit", "duration_s": 5}]
        >>> trial = gb.simulate_trial(route=gb.Route(script=script))
        >>> round(trial.truth.distance_m, 1), trial.truth.episodes[-1].label
        (8.0, 'sitting')
    """

    preset: RoutePreset | None = None
    script: tuple[Action, ...] | None = Field(default=None, min_length=1)
    duration_s: float | None = Field(default=None, ge=1, le=LONGEST_TRIAL_S)
    standing_s: float = Field(default=3, ge=0, le=3600)
    repeat: bool = False

    @model_validator(mode="after")
    def _check_that_values_agree(self) -> Self:
        if self.preset and self.script:
            raise ValueError("preset and script are both set; remove one")
        if self.repeat and self.duration_s is None:
            raise ValueError("repeat needs a duration_s at which to stop; add one")
        if self.duration_s is not None and self.duration_s < 2 * self.standing_s:
            raise ValueError(
                f"duration_s is shorter than the {self.standing_s:g} s of standing at each end; "
                "lengthen it, or shorten standing_s"
            )
        return self
