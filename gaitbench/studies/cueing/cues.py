"""The kinds of cue: how each reacts to an algorithm's events, and how it is scored."""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Annotated, ClassVar, Literal, NamedTuple, Self, get_args

import numpy as np
import simpy
from pydantic import Field, model_validator

from gaitbench.algorithms.base import Output
from gaitbench.algorithms.streaming import Events, StreamingAlgorithm
from gaitbench.bench.external.firmware import Firmware
from gaitbench.model import LONGEST_STEP_S, Truth
from gaitbench.model.body_size import STEP_SHARE_OF_HEIGHT
from gaitbench.model.cues import Cue, CueKind
from gaitbench.model.settings import Settings
from gaitbench.score.score import Score
from gaitbench.simulate.behaviour.freezing import Process
from gaitbench.studies.cueing import metrics as scoring

React = Callable[[Events], None]
_DEFAULT_TOE_OFF_SHARE = 0.6
_REMEMBERED_STRIKES = 4
_BEAT_S = 0.05
_EFFORT_SETTINGS = ("most_change_pct", "memory_s")


class Setup(NamedTuple):
    """What is known before the walk. `sides` are the legs whose steps the device detects."""

    algorithm: StreamingAlgorithm | None
    sides: Sequence[str]
    height_m: float
    cadence_spm: float
    tolerance_s: float  # for matching cues to heel strikes


class Outputs:
    """The device's motors and loudspeaker. It records each cue, and calls `feel` at its start."""

    def __init__(self, env: simpy.Environment, feel: Callable[[CueKind, float], None]) -> None:
        self.env, self._feel = env, feel
        self._on_since_s: dict[CueKind, float] = {}
        self._cues: list[Cue] = []
        self._playing: simpy.Process | None = None

    def _switch_off(self) -> None:
        self._cues += [Cue(kind, on_s, self.env.now) for kind, on_s in self._on_since_s.items()]
        self._on_since_s.clear()

    @property
    def is_playing(self) -> bool:
        return self._playing is not None and self._playing.is_alive

    def play(self, pattern: Process) -> None:
        """Starts a pattern, replacing any that is playing. All outputs switch off when it ends."""
        if self._playing is not None and self.is_playing:
            self._playing.interrupt()
        self._playing = self.env.process(self._until_replaced(pattern))

    def pulse(self, kind: CueKind, duration_s: float) -> Process:
        """Switches an output on, and waits. If it is already on, the wearer feels it again."""
        self._on_since_s.setdefault(kind, float(self.env.now))
        self._feel(kind, float(self.env.now))
        yield self.env.timeout(duration_s)

    def finish(self) -> tuple[Cue, ...]:
        self._switch_off()
        return tuple(sorted(self._cues, key=lambda cue: cue.on_s))

    def _until_replaced(self, pattern: Process) -> Process:
        with suppress(simpy.Interrupt):
            yield from pattern
        self._switch_off()


class _Rule(Settings):
    """A kind of cue.

    The algorithm must have at least one of the outputs in `needs`. `usual_algorithm` is used if the
    scenario names none. `responses` are the settings of the response model that affect this cue.
    """

    needs: ClassVar[tuple[Output, ...]]
    usual_algorithm: ClassVar[str | None]
    responses: ClassVar[tuple[str, ...]]

    @abstractmethod
    def start(self, outputs: Outputs, setup: Setup) -> React:
        """Switches the device on, and returns the function that handles the algorithm's events."""

    @abstractmethod
    def score(self, cues: Sequence[Cue], truth: Truth, setup: Setup) -> Iterable[Score]: ...


class TwoMotors(_Rule):
    """The shank device of Breitman, Yona and Fischer, IEEE Sensors Journal 23(17), 2023.

    As in its firmware, a timer starts when a heel strike is detected, and switches the motors at
    percentages of the recent mean gait cycle. The first heel strike gives no pulse, since no cycle
    is known yet. External firmware reports no toe-off from which to derive the cycle, so the median
    of its last three cycles is used.

    Attributes:
        kind: "two-motors": the upper motor starts at each detected heel strike, the lower motor
            starts later, and then both stop. The default algorithm is `shank-gyro`.
        lower_on_pct: When the lower motor starts, in percent of the gait cycle after the heel
            strike is detected. It must be less than `off_pct`.
        off_pct: When both motors stop, in percent of the gait cycle after the heel strike is
            detected.
    """

    needs = ("toe_off",)
    usual_algorithm = "shank-gyro"
    responses = ("heed_share", "reaction_s", "vibration_step_change_pct", *_EFFORT_SETTINGS)

    kind: Literal["two-motors"]
    lower_on_pct: float = Field(default=30, ge=0, lt=100)
    off_pct: float = Field(default=60, gt=0, le=100)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.lower_on_pct >= self.off_pct:
            raise ValueError("lower_on_pct is not before off_pct; lower it")
        return self

    def start(self, outputs: Outputs, setup: Setup) -> React:
        stance_share = getattr(setup.algorithm, "toe_off_share", _DEFAULT_TOE_OFF_SHARE)

        def vibrate(cycle_s: float) -> Process:
            yield from outputs.pulse("upper_motor", cycle_s * self.lower_on_pct / 100)
            lower_pct = self.off_pct - self.lower_on_pct
            yield from outputs.pulse("lower_motor", cycle_s * lower_pct / 100)

        def react(events: Events) -> None:
            stances_s = events.steps.toe_off_s - events.steps.heel_strike_s
            if known_s := stances_s[stances_s > 0].tolist():
                outputs.play(vibrate(known_s[-1] / stance_share))

        strikes_s: deque[float] = deque(maxlen=_REMEMBERED_STRIKES)

        def react_to_strikes(events: Events) -> None:
            strikes_s.extend(events.steps.heel_strike_s)
            cycles_s = np.diff(strikes_s) * len(setup.sides)
            cycles_s = cycles_s[(cycles_s > 0) & (cycles_s <= 2 * LONGEST_STEP_S)]
            if len(events.steps) and len(cycles_s):
                outputs.play(vibrate(float(np.median(cycles_s))))

        return react_to_strikes if isinstance(setup.algorithm, Firmware) else react

    def score(self, cues: Sequence[Cue], truth: Truth, setup: Setup) -> Iterable[Score]:
        return scoring.score_motors(
            cues,
            truth,
            sides=setup.sides,
            lower_on_pct=self.lower_on_pct,
            off_pct=self.off_pct,
            tolerance_s=setup.tolerance_s,
        )


class StepLength(_Rule):
    """parkinGait's pulse after each step that is strictly shorter, or longer, than the goal.

    Source: github.com/jerrymit/ParkinGait, commit 99bc697. The default goal is the one that the app
    suggests. The app's default is "long", but ours is "short", because here a cue is a correction.

    Attributes:
        kind: "step-length": a pulse follows each step that is shorter, or longer, than the goal.
            The default algorithm is `gait-constant`.
        when: Whether the pulse follows a "short" step or a "long" one.
        goal_m: The goal for step length, in metres. By default it is 0.414 × the wearer's height.
        pulse_s: The duration of a pulse, in seconds.
    """

    needs = ("step_length", "stride_length")
    usual_algorithm = "gait-constant"
    responses = ("heed_share", "reaction_s", "step_change_pct", *_EFFORT_SETTINGS)

    kind: Literal["step-length"]
    when: Literal["short", "long"] = "short"
    goal_m: float | None = Field(default=None, gt=0, le=3)
    pulse_s: float = Field(default=0.5, gt=0, le=10)

    def start(self, outputs: Outputs, setup: Setup) -> React:
        goal_m = self._goal_m(setup)

        def react(events: Events) -> None:
            step_m, stride_m = events.steps.step_length_m, events.steps.stride_length_m
            lengths_m = np.where(np.isnan(step_m), stride_m / 2, step_m)
            if (lengths_m < goal_m if self.when == "short" else lengths_m > goal_m).any():
                outputs.play(outputs.pulse(self._cue_kind, self.pulse_s))

        return react

    def score(self, cues: Sequence[Cue], truth: Truth, setup: Setup) -> Iterable[Score]:
        return scoring.score_step_cues(
            cues, truth, kind=self._cue_kind, goal_m=self._goal_m(setup), sides=setup.sides
        )

    @property
    def _cue_kind(self) -> CueKind:
        return "short_step" if self.when == "short" else "long_step"

    def _goal_m(self, setup: Setup) -> float:
        return self.goal_m or STEP_SHARE_OF_HEIGHT * setup.height_m


class Metronome(_Rule):
    """parkinGait's metronome, which uses no sensor.

    The app offers 30 to 120 beats a minute.

    Attributes:
        kind: "metronome": a steady beat, which uses no algorithm.
        beats_per_min: The tempo, in beats per minute. Set this or `cadence_share`, but not both.
        cadence_share: The tempo as a multiple of the wearer's usual cadence. If neither key is
            set, the tempo equals that cadence.
        start_s: The time of the first beat, in seconds from the start of the recording.
    """

    needs = ()
    usual_algorithm = None
    responses = ("heed_share", "reaction_s", "tempo_pull", "phase_pull", "tempo_range_pct")

    kind: Literal["metronome"]
    beats_per_min: float | None = Field(default=None, ge=30, le=240)
    cadence_share: float | None = Field(default=None, ge=0.25, le=2)
    start_s: float = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _check_for_one_tempo(self) -> Self:
        if self.beats_per_min and self.cadence_share:
            raise ValueError("beats_per_min and cadence_share are both set; remove one")
        return self

    def start(self, outputs: Outputs, setup: Setup) -> React:
        interval_s = 60 / (self.beats_per_min or (self.cadence_share or 1) * setup.cadence_spm)

        def tick() -> Process:
            yield outputs.env.timeout(self.start_s)
            while True:
                outputs.play(outputs.pulse("beat", _BEAT_S))
                yield outputs.env.timeout(interval_s)

        outputs.env.process(tick())
        return lambda events: None

    def score(self, cues: Sequence[Cue], truth: Truth, setup: Setup) -> Iterable[Score]:
        return scoring.score_beats(cues, truth)


class OnFreezing(_Rule):
    """Ticks from the detection of a freeze until the detection of its end.

    This follows Bächlin et al., IEEE TITB 14(2), 2010, whose wearable assistant ticked through
    earphones.

    Attributes:
        kind: "on-freezing": ticks from the detection of a freeze until the detection of its end.
            The default algorithm is `freeze-index`.
        tick_s: The time from one tick to the next, in seconds.
    """

    needs = ("fog",)
    usual_algorithm = "freeze-index"
    responses = ("heed_share", "release_s")

    kind: Literal["on-freezing"]
    tick_s: float = Field(default=1, ge=0.2, le=10)

    def start(self, outputs: Outputs, setup: Setup) -> React:
        open_freezes = 0

        def tick() -> Process:
            yield from outputs.pulse("freeze", self.tick_s)
            while open_freezes:
                yield from outputs.pulse("freeze", self.tick_s)

        def react(events: Events) -> None:
            nonlocal open_freezes
            begun = sum(onset.label == "fog" for onset in events.onsets)
            open_freezes += begun - sum(episode.label == "fog" for episode in events.episodes)
            if begun and not outputs.is_playing:
                outputs.play(tick())

        return react

    def score(self, cues: Sequence[Cue], truth: Truth, setup: Setup) -> Iterable[Score]:
        return scoring.score_freeze_cues(cues, truth)


CueRule = Annotated[TwoMotors | StepLength | Metronome | OnFreezing, Field(discriminator="kind")]
RULES = {get_args(rule.model_fields["kind"].annotation)[0]: rule for rule in _Rule.__subclasses__()}
