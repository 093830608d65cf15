"""The walker's basic actions: single steps, rests and changes of posture."""

import math
from collections.abc import Iterable
from typing import get_args

import simpy

from gaitbench.model import Episode
from gaitbench.simulate import footfalls as step_types
from gaitbench.simulate.behaviour.feet import Feet, PlannedStep
from gaitbench.simulate.behaviour.freezing import Disturbance, Process
from gaitbench.simulate.behaviour.postures import Change, PosturePlanner
from gaitbench.simulate.footfalls import ArmUse, ExerciseSpan, Walk
from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.route import Action, Exercise, Go, Stay, StepAside
from gaitbench.simulate.settings.walker import Arms, Contact

LAST_STEP_PACE = 0.7
SHORTEST_REST_S = 0.6
# Ranges of swing amplitude relative to the foot's usual swing, set from real feet.
_FIRST_SWINGS, _LAST_SWINGS = (0.35, 0.9), (0.2, 1.2)
# Set from how much real irregular steps differ from usual ones, in shape and in timing.
_IRREGULAR_CONTACTS: tuple[Contact, ...] = ("heel", "flat", "flat", "toe-first")
_IRREGULAR_TIME_LOG_SD = 0.2
_ASIDE_STEP_SHARES = (0.3, 0.6)
_SHORTEST_STOP_S = 0.8


class Mover:
    """Performs and records basic actions. `_Walker` adds the route, the speed and freezes."""

    def __init__(
        self, env: simpy.Environment, person: Person, random: RandomStreams, stop_by_s: float
    ) -> None:
        self._env, self._person, self._stop_by_s = env, person, stop_by_s
        self._walk = Walk()
        self._feet = Feet(person, self._walk, random)
        self._postures = PosturePlanner(person, self._walk, random)
        self._irregularity = random.rng("irregularity")
        self._speed_mps = 0.0
        self._stopping = (math.nan, math.nan)  # caches `_stopping_s`: (speed, result)
        self._at_rest, self._feet_apart = True, False
        self._pending: Disturbance | None = None
        self._turns: list[Episode] = []  # kept apart, because they overlap other episodes

    def finish(self, duration_s: float) -> Walk:
        self._label(self._posture, self._env.now, duration_s)
        self._walk.duration_s = duration_s
        self._walk.episodes += self._turns
        return self._walk

    def _stay(self, stay: Stay) -> Process:
        yield from self._halt()
        self._use_arms(stay.hands if stay.do == "shift" else "resting")
        yield from self._change_posture(self._postures.changes_for(stay))
        if stay.do == "shift" or self._env.now >= self._stop_by_s:
            return
        end_s = min(self._env.now + stay.duration_s, self._stop_by_s)
        marching = stay.do == "march" and stay.hands == "resting"
        self._use_arms(self._person.arms or "swinging" if marching else stay.hands)
        if stay.do == "ride":
            self._walk.rides_s.append((self._env.now, end_s))
        if stay.do == "march":
            planned = PlannedStep(60 / self._person.cadence_spm, 0.0, 0.62, step_types.MARCHING)
            while self._env.now < end_s and not self._out_of_time():
                yield from self._step(planned)
        else:
            yield from self._rest(max(end_s - self._env.now, SHORTEST_REST_S))

    def _exercise(self, exercise: Exercise) -> Process:
        yield from self._halt()
        self._use_arms("resting")
        yield from self._change_posture(self._postures.changes_onto(exercise.movement))
        start_s, end_s = self._env.now, min(self._env.now + exercise.duration_s, self._stop_by_s)
        if end_s > start_s:
            self._use_arms(exercise.movement)
            seat = self._walk.last_posture
            self._walk.exercises.append(ExerciseSpan(start_s, end_s, exercise, seat))
            self._label("rowing" if exercise.do == "row" else "cycling", start_s, end_s)
            yield from self._wait(end_s - start_s)
            self._at_rest, self._pending = True, None

    def _step_aside(self, aside: StepAside) -> Process:
        yield from self._halt()
        length_m = self._irregularity.uniform(*_ASIDE_STEP_SHARES) * self._person.preferred_step_m
        planned = PlannedStep(1.15 * 60 / self._person.cadence_spm, length_m, 0.68)
        if aside.do == "backstep":
            planned = planned._replace(step_type=step_types.BACK_STEP, direction_rad=math.pi)
        else:
            towards_rad = math.pi / 2 * (1 if self._feet.next_side == "left" else -1)
            planned = planned._replace(step_type=step_types.SIDE_STEP, direction_rad=towards_rad)
        for number in range(1, aside.steps + 1):
            if self._out_of_time():
                break
            closes = number == aside.steps or (aside.do == "sidestep" and number % 2 == 0)
            yield from self._step(planned._replace(length_m=0.0) if closes else planned)
        self._pending = None

    def _halt(self) -> Process:
        """Brings the trailing foot beside the other with a closing step of zero length."""
        if self._feet_apart:
            time_s = 60 / self._person.cadence_spm
            closing = PlannedStep(time_s, 0.0, self._person.stance_share)
            yield from self._step(self._irregular(closing, _LAST_SWINGS))
        self._speed_mps = 0.0

    def _irregular(self, planned: PlannedStep, swings: tuple[float, float]) -> PlannedStep:
        """Makes a step irregular: the foot's path varies, and it often lands flat or toe first."""
        rng = self._irregularity
        step_type = planned.step_type._replace(swing=float(rng.uniform(*swings)), waver=1.0)
        contact = _IRREGULAR_CONTACTS[rng.integers(len(_IRREGULAR_CONTACTS))]
        return planned._replace(step_type=step_type.with_contact(contact))

    def _with_irregular_timing(self, planned: PlannedStep) -> PlannedStep:
        """Varies the step's time at random. Near the end of the trial it can only get shorter."""
        z_score = min(max(self._irregularity.standard_normal() - 0.4, -2.0), 2.5)
        z_score = min(z_score, 0) if self._out_of_time(steps_ahead=2) else z_score
        return planned._replace(time_s=planned.time_s * math.exp(_IRREGULAR_TIME_LOG_SD * z_score))

    def _step(self, planned: PlannedStep) -> Process:
        start_s = self._env.now
        if self._at_rest:
            planned = self._irregular(planned, _FIRST_SWINGS)
        footfall = self._feet.step(planned, start_s, from_rest=self._at_rest)
        self._at_rest, self._feet_apart = False, footfall.step_length_m > 0
        yield from self._wait(footfall.step_time_s)
        if planned.step_type.label:
            self._label(planned.step_type.label, start_s, self._env.now)

    def _change_posture(self, changes: Iterable[Change]) -> Process:
        for move, labels, hold_s in changes:
            if self._env.now + SHORTEST_REST_S / 2 + move.end_s > self._stop_by_s:
                # The move does not fit, so end the route.
                self._stop_by_s = min(self._stop_by_s, self._env.now)
                return
            yield from self._rest(SHORTEST_REST_S / 2)
            start_s = self._env.now
            self._walk.moves.append(move._replace(start_s=start_s, end_s=start_s + move.end_s))
            for label in labels:
                self._label(label, self._env.now, self._env.now + move.end_s / 2)
                yield from self._wait(move.end_s / 2)
            yield from self._rest(max(min(hold_s, self._stop_by_s - self._env.now), 0))

    def _use_arms(self, use: str) -> None:
        self._walk.arm_uses.append(ArmUse(self._env.now, use, self._posture))

    def _rest(self, duration_s: float) -> Process:
        self._label(self._posture, self._env.now, self._env.now + duration_s)
        yield from self._wait(duration_s)
        self._at_rest, self._pending = True, None

    def _wait(self, duration_s: float) -> Process:
        """Waits the full time. A foot in swing must land, so an interrupt is kept for later."""
        timeout = self._env.timeout(duration_s)
        while not timeout.processed:
            try:
                yield timeout
            except simpy.Interrupt as interruption:
                if self._pending is None or self._pending.kind != "freeze":
                    self._pending = interruption.cause

    @property
    def _posture(self) -> str:
        return self._walk.last_posture.label

    def _arms_for(self, action: Action) -> str:
        """Only a walk or a jog changes the use of the arms; turns and stairs keep it."""
        usual, last = self._person.arms or "swinging", self._walk.arm_uses[-1].use
        if isinstance(action, Go):
            return action.arms or usual
        return last if last in get_args(Arms) else usual

    @property
    def _stopping_s(self) -> float:
        """The longest time that one step and the closing step can take."""
        # Steady walking needs the same value at every step.
        if self._stopping[0] != self._speed_mps:
            person = self._person
            speed_mps = min(self._speed_mps or math.inf, person.speed_mps)
            slowest_s = 60 / person.cadence_at(speed_mps * LAST_STEP_PACE)
            stopping_s = max(2 * slowest_s * (1 + 3 * person.step_time_cv), _SHORTEST_STOP_S)
            self._stopping = self._speed_mps, stopping_s
        return self._stopping[1]

    def _out_of_time(self, steps_ahead: int = 0) -> bool:
        return self._env.now + self._stopping_s * (1 + steps_ahead / 2) > self._stop_by_s

    def _label(self, label: str, start_s: float, end_s: float) -> None:
        if self._walk.episodes and self._walk.episodes[-1].label == label:
            start_s = self._walk.episodes.pop().start_s
        if end_s > start_s:
            self._walk.episodes.append(Episode(float(start_s), float(end_s), label))
