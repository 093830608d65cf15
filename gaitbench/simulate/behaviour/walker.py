"""The walker as a SimPy process."""

import math
from collections.abc import Iterable
from itertools import chain, pairwise

import simpy

from gaitbench.model import Episode
from gaitbench.simulate import footfalls as step_types
from gaitbench.simulate.behaviour.feet import PlannedStep
from gaitbench.simulate.behaviour.freezing import (
    Disturbance,
    FreezeSegment,
    FreezeTriggers,
    Process,
)
from gaitbench.simulate.behaviour.mover import LAST_STEP_PACE, SHORTEST_REST_S, Mover
from gaitbench.simulate.behaviour.response import Responder
from gaitbench.simulate.behaviour.routes import expand_route
from gaitbench.simulate.footfalls import FreezeSpan, Walk
from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.route import (
    Action,
    Climb,
    Exercise,
    Freeze,
    Go,
    Route,
    Stay,
    StepAside,
    TurnAround,
)

_FIRST_STEP_PACE = 0.75
_FIRST_STEP_PACES = (0.45, 0.9)
_TURNING_PACE = 0.7
_TURNING_STEP_SHARES, _PIVOT_STEP_SHARE = (0.5, 1.3), 0.3
# Ranges of swing amplitude relative to the foot's usual swing, set from real feet.
_PIVOT_SWINGS, _TURNING_SWINGS, _IRREGULAR_SWINGS = (0.1, 1.1), (0.35, 1.5), (0.6, 1.2)
_FALTERING_STEP_SHARES = (0.25, 0.6)
_HESITATION_STRENGTHS, _TURNING_STRENGTHS = (0.25, 0.75), (0.2, 0.9)
_PACE_CATCH_UP = 0.65  # the share of a change of speed that one step makes
_JOGGING_SPEED_RATIO = 2.0
_STAIR_RISE_M, _STAIR_TREAD_M = 0.17, 0.28
_CATCHING_UP_S_PER_M = 0.5
_RESUMING_PACE = 0.6
_FROZEN_TURNING_S = 1.5  # the time in which full-length steps would finish a turn
_FESTINATING_STEPS = 14


def plan_walk(
    person: Person, route: Route, random: RandomStreams, responder: Responder | None = None
) -> Walk:
    actions, duration_s = expand_route(route, person, random)
    env = simpy.Environment()
    stop_by_s = _stop_by_s(person, duration_s or math.inf, route.standing_s)
    walker = _Walker(env, person, random, stop_by_s)
    walker.responder = responder
    process = env.process(walker.follow(actions, route.standing_s))
    walker.triggers.start(process)
    env.run(until=process)
    # A very slow last step can end after `duration_s`. The trial is then extended.
    return walker.finish(max(duration_s or float(env.now) + route.standing_s, float(env.now)))


def _stop_by_s(person: Person, duration_s: float, standing_s: float) -> float:
    """When walking must end. If two steps would not fit, it runs into the final rest."""
    stop_by_s = duration_s - standing_s
    if stop_by_s <= standing_s:
        return stop_by_s
    slowest_s = 60 / person.cadence_at(_FIRST_STEP_PACES[0] * LAST_STEP_PACE * person.speed_mps)
    shortest_walk_s = 2.1 * slowest_s * (1 + 3 * person.step_time_cv)
    return max(stop_by_s, min(standing_s + shortest_walk_s, duration_s))


class _Walker(Mover):
    responder: Responder | None = None

    def __init__(
        self, env: simpy.Environment, person: Person, random: RandomStreams, stop_by_s: float
    ) -> None:
        super().__init__(env, person, random, stop_by_s)
        self._rng = random.rng("behaviour")
        self.triggers = FreezeTriggers(env, person, random)
        self._festinating_steps = self._faltering_steps = 0
        self._remaining_turn_rad = 0.0

    def follow(self, actions: Iterable[Action], standing_s: float) -> Process:
        for index, (action, following) in enumerate(pairwise(chain(actions, [None]))):
            assert action is not None
            if index == 0:
                self._postures.begin(action.do)
                self._use_arms("resting")
                yield from self._rest(standing_s)
            if self._out_of_time():
                break
            if not isinstance(action, Stay | Exercise):
                yield from self._change_posture(self._postures.changes_to("standing"))
                if self._posture != "standing":
                    break
                self._use_arms(self._arms_for(action))
            match action:
                case Go():
                    then_stop = isinstance(following, Stay | Exercise | StepAside | None)
                    yield from self._go(action, then_stop=then_stop)
                case TurnAround():
                    yield from self._turn(math.radians(action.angle_deg))
                case Climb():
                    yield from self._climb(action)
                case StepAside():
                    yield from self._step_aside(action)
                case Freeze():
                    freeze = Disturbance("freeze", action.duration_s, form=action.form)
                    yield from self._freeze(freeze)
                case Stay():
                    yield from self._stay(action)
                case Exercise():
                    yield from self._exercise(action)
        yield from self._halt()

    def _go(self, go: Go, *, then_stop: bool) -> Process:
        jogging = go.do == "jog"
        usual_mps = self._person.speed_mps * (_JOGGING_SPEED_RATIO if jogging else 1)
        target_mps = go.speed_mps or usual_mps * (1 - abs(go.slope_pct) / 100)
        end_s = self._env.now + (go.duration_s or math.inf)
        end_m = self._feet.travelled_m + (go.distance_m or math.inf)
        while self._env.now < end_s:
            last = self._out_of_time(steps_ahead=1)
            if last and self._out_of_time():
                return
            allowed_s = self._stopping_s
            pace = LAST_STEP_PACE if last and self._speed_mps else 1  # a first step is slow anyway
            planned = self._step_toward(pace * target_mps, jogging=jogging)
            needed_s = 2 * planned.time_s * (1 + 3 * self._person.step_time_cv)
            if needed_s > 1.05 * allowed_s and self._out_of_time():
                # There is no time for this much slower step.
                self._stop_by_s = self._env.now
                return
            if not jogging and self._irregularity.random() < self._person.irregular_share:
                planned = self._with_irregular_timing(self._irregular(planned, _IRREGULAR_SWINGS))
            if go.slope_pct:
                planned = planned._replace(slope=go.slope_pct / 100)
            if self.responder is not None:
                planned = self.responder.adjust(planned, self._env.now, self._walk.footfalls)
            remaining_m = end_m - self._feet.travelled_m
            if remaining_m < 1e-6:
                return
            if remaining_m < 2 * planned.length_m:
                # Divide the remaining distance between the last steps, to end exactly on it.
                share = 1 if remaining_m <= 1.1 * planned.length_m else 0.55 if then_stop else 0.5
                planned = planned._replace(length_m=share * remaining_m, exact_length=True)
            yield from self._step_unless_frozen(planned)

    def _turn(self, angle_rad: float) -> Process:
        self.triggers.provoke("turn")
        start_s, on_the_spot = self._env.now, self._at_rest
        count = max(1, round(abs(angle_rad) / self._person.turn_per_step_rad))
        turn_rad = angle_rad / count
        pivot = self._irregularity.integers(1, count + 1) if abs(angle_rad) > math.pi / 2 else 0
        while count and not self._out_of_time():
            planned = self._step_toward(_TURNING_PACE * self._person.speed_mps)
            # The sharper the turn, the shorter the step.
            shortening = 0.15 if on_the_spot else 1 / (1 + 0.35 * abs(angle_rad))
            share = self._irregularity.uniform(*_TURNING_STEP_SHARES)
            length_m = planned.length_m * shortening * share
            if count == pivot:  # the body turns on one foot, and the other is merely set down
                length_m *= _PIVOT_STEP_SHARE
            planned = planned._replace(length_m=length_m, turn_rad=turn_rad)
            swings = _PIVOT_SWINGS if count == pivot else _TURNING_SWINGS
            yield from self._step(self._with_irregular_timing(self._irregular(planned, swings)))
            count -= 1
            self._remaining_turn_rad = count * turn_rad
            yield from self._handle_disturbance()
            # Steps during a freeze made part of the turn.
            if self._remaining_turn_rad != count * turn_rad:
                count = max(round(self._remaining_turn_rad / turn_rad), 1)
                turn_rad = self._remaining_turn_rad / count
        self._remaining_turn_rad = 0.0
        self._turns.append(Episode(start_s, self._env.now, "turning"))
        # People who freeze also tremble in the turns that they complete.
        strength = self._irregularity.uniform(*_TURNING_STRENGTHS)
        start_s = max([start_s, *(span.end_s for span in self._walk.freezes[-1:])])
        if self._person.freeze_proneness and self._env.now - start_s > SHORTEST_REST_S:
            self._tremble(start_s, self._env.now, strength)

    def _tremble(self, start_s: float, end_s: float, strength: float) -> None:
        """Adds trembling that is not a freeze, so the walker keeps stepping."""
        self._walk.freezes.append(FreezeSpan(start_s, start_s, end_s, "stepping", strength))

    def _climb(self, climb: Climb) -> Process:
        up = climb.do == "upstairs"
        planned = PlannedStep(
            time_s=60 / self._person.cadence_spm / (0.88 if up else 0.98),
            length_m=_STAIR_TREAD_M,
            stance_share=0.63,
            step_type=step_types.UPSTAIRS if up else step_types.DOWNSTAIRS,
            slope=_STAIR_RISE_M / _STAIR_TREAD_M * (1 if up else -1),
            exact_length=True,
        )
        for _ in range(climb.steps):
            if not self._out_of_time():
                yield from self._step(planned)
        self._speed_mps = _FIRST_STEP_PACE * self._person.speed_mps
        self._pending = None

    def _step_toward(self, target_mps: float, *, jogging: bool = False) -> PlannedStep:
        """The next step while speeding up or slowing down toward the target speed."""
        if self._speed_mps == 0:
            self._speed_mps = self._irregularity.uniform(*_FIRST_STEP_PACES) * target_mps
        else:
            self._speed_mps += _PACE_CATCH_UP * (target_mps - self._speed_mps)
        speed_mps = self._speed_mps
        if jogging:
            time_s = 60 / (self._person.cadence_spm / 4 + 110 + 9 * speed_mps)
            return PlannedStep(time_s, speed_mps * time_s, 0.38, step_types.JOGGING)
        time_s = 60 / self._person.cadence_at(speed_mps)
        festination = self._festinate()
        speed_mps *= self._falter()
        length_m = speed_mps * time_s * (1 - 0.65 * festination)
        stance_share = self._person.stance_share_at(self._speed_mps)
        return PlannedStep(time_s / (1 + 0.5 * festination), length_m, stance_share)

    def _falter(self) -> float:
        """The factor on this step's length. Occasionally a few steps in a row are short."""
        chance, place = self._irregularity.random(), self._irregularity.random()
        least, most = _FALTERING_STEP_SHARES
        share = least + (most - least) * place
        if chance < self._person.falter_share:
            self._faltering_steps = 2
        self._faltering_steps -= 1
        return share if self._faltering_steps >= 0 or self._is_hesitating else 1.0

    def _festinate(self) -> float:
        """This step's degree of festination. Runs of steps shorten and quicken, then recover."""
        if self._festinating_steps or self._rng.random() < 0.06 * (self._person.festination > 0):
            self._festinating_steps = (self._festinating_steps + 1) % _FESTINATING_STEPS
        recovering_steps = _FESTINATING_STEPS - self._festinating_steps
        return self._person.festination * min(self._festinating_steps / 11, recovering_steps / 3)

    def _step_unless_frozen(self, planned: PlannedStep) -> Process:
        if self._at_rest and not self._feet_apart:
            self.triggers.provoke("start")
            # SimPy needs three zero-length waits to deliver a freeze before the step.
            for _ in range(3):
                yield from self._wait(0)
        if self._pending is None:
            yield from self._step(planned)
        else:
            yield from self._handle_disturbance()

    def _handle_disturbance(self) -> Process:
        pending, self._pending, now_s = self._pending, None, self._env.now
        if pending is None:
            return
        end_s = now_s + pending.duration_s
        if pending.kind == "freeze":
            yield from self._freeze(pending)
        elif end_s + 2 * self._stopping_s > self._stop_by_s or self._is_hesitating:
            return
        elif pending.kind == "pause":
            yield from self._halt()
            yield from self._rest(pending.duration_s)
        else:
            self._tremble(now_s, end_s, self._irregularity.uniform(*_HESITATION_STRENGTHS))

    @property
    def _is_hesitating(self) -> bool:
        return bool(self._walk.freezes) and self._env.now < self._walk.freezes[-1].end_s

    def _freeze(self, freeze: Disturbance) -> Process:
        """Shuffles count as steps, since a foot lifts and lands. Trembling does not."""
        segments = self.triggers.segments(freeze.form or self._person.freeze_form)
        segment, onset_s = next(segments), self._env.now
        lead_in = 0 if self._at_rest else freeze.lead_in_steps
        # The steps before a freeze shorten gradually. A hesitation in progress ends first.
        while (lead_in > 0 or self._is_hesitating) and not self._out_of_time(steps_ahead=1):
            planned = self._step_toward(self._speed_mps)
            share = 1 - (1 - segment.step_share) / (1 + max(lead_in, 1))
            planned = planned._replace(length_m=share * planned.length_m)
            yield from self._step(self._continue_turn(planned, share))
            lead_in -= 1
        start_s = self._env.now
        end_s = min(start_s + freeze.duration_s, self._stop_by_s - self._stopping_s)
        if self.responder is not None:
            end_s = min(end_s, self.responder.release_s(start_s))
        if end_s - start_s >= SHORTEST_REST_S and not self._is_hesitating:
            changes = []
            while (now_s := self._env.now) < end_s - 0.2:
                changes.append((now_s, segment.form, segment.strength))
                until_s = now_s + segment.duration_s
                yield from self._stay_frozen(segment, until_s if until_s < end_s - 0.2 else end_s)
                self._speed_mps = max(segment.step_share, _RESUMING_PACE) * self._person.speed_mps
                segment = next(segments)
            (_, form, strength), *later = changes
            span = FreezeSpan(onset_s, start_s, now_s, form, strength, tuple(later))
            self._walk.freezes.append(span)
            self._label("fog", start_s, self._env.now)
        else:
            # The freeze does not fit, so end the route.
            self._stop_by_s = min(self._stop_by_s, start_s)
        self._pending = None

    def _stay_frozen(self, segment: FreezeSegment, end_s: float) -> Process:
        person, start_s = self._person, self._env.now
        if segment.form not in ("shuffling", "stepping"):
            yield from self._wait(end_s - start_s)
            self._at_rest = True
        while self._env.now < end_s - 0.2 or self._env.now == start_s:
            time_s = segment.step_time_s * self._rng.uniform(0.9, 1.1)
            if segment.form == "stepping":
                length_m = person.step_m * segment.step_share * self._rng.uniform(0.8, 1.2)
                planned = PlannedStep(time_s, length_m, person.stance_share, step_types.FROZEN_STEP)
            else:
                if self._walk.footfalls:  # the trailing foot may have a whole step to make up
                    time_s += _CATCHING_UP_S_PER_M * self._walk.footfalls[-1].step_length_m
                length_m = self._rng.uniform(0.01, 0.08)
                planned = PlannedStep(time_s, length_m, 0.68, step_types.FROZEN_SHUFFLE)
            yield from self._step(self._continue_turn(planned, segment.step_share))

    def _continue_turn(self, planned: PlannedStep, step_share: float) -> PlannedStep:
        """A person who freezes in a turn keeps turning, in proportion to their step length."""
        share = min(step_share * planned.time_s / _FROZEN_TURNING_S, 0.5)
        turn_rad = self._remaining_turn_rad * share
        self._remaining_turn_rad -= turn_rad
        return planned._replace(turn_rad=turn_rad)
