"""An arm, which swings in opposition to the leg on its side, or performs a task with the hand."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gaitbench.model import MIRROR, Floats
from gaitbench.simulate.body.context import WalkContext
from gaitbench.simulate.body.curves import Curve, Knots, ease
from gaitbench.simulate.body.cycles import from_harmonics, periodic
from gaitbench.simulate.body.exercise import exercise_motion
from gaitbench.simulate.body.habit_motion import (
    SpanMotion,
    measured_cycle,
    measured_noise,
    measured_task,
)
from gaitbench.simulate.body.kinematics import AxisRotation, Pose, Y, Z, segment_rotations, to_world
from gaitbench.simulate.body.leg_phase import Impacts
from gaitbench.simulate.body.noise import rest_tremor
from gaitbench.simulate.body.pelvis import Pelvis
from gaitbench.simulate.footfalls import JOGGING
from gaitbench.simulate.habits import Habits

# Drillis and Contini (1966), in leg lengths. The shoulder is measured from the pelvis.
_RIGHT_SHOULDER, _UPPER_ARM, _FOREARM = np.array([[0.0], [-0.22], [0.54]]), 0.35, 0.26
_ADDED_NOISE_SHARE = 0.6  # the rest of the measured noise comes from the footfalls' variability
_TRANSITION_S = 1.2
# The forearm rises more slowly than the bounce builds up.
_JOG_SMOOTHING_S = np.linspace(-0.5, 0.5, 9)
_TWO_HANDED = ("typing", "clapping", "folding")
_TREMOR_SHARES = np.array([[0.7], [0.7], [0.2], [0], [0], [15]])  # the twist is in rad/m
_TREMOR_OF_OTHER_ARM, _TREMOR_IN_TASK = 0.35, 0.3
_CANE_IMPACT = 0.3  # relative to a shank's impact
_RESTING_ON_LAP_RAD = (1.4, 0.9)


class _Hold(NamedTuple):
    """How an arm is held in walking. `swing`, `noise` and `bounce` are relative to a free arm."""

    raised_rad: float | None
    swing: float
    noise: float
    bounce: float


_HOLDS = {
    "swinging": _Hold(None, 1.0, 1.0, 1.0),
    "in-pocket": _Hold(0.5, -0.15, 0.5, 1.0),  # moves with the thigh on its side
    "carrying": _Hold(1.5, 0.08, 0.4, 0.85),
    "on-aid": _Hold(0.8, 0.0, 0.5, 0.3),
    "on-cane": _Hold(0.6, 0.5, 0.7, 0.5),  # the hand opposite the affected leg
}


class _State(NamedTuple):
    """The arm's state from `start_s`. `task` is empty where the legs set the rhythm."""

    start_s: float
    task: str
    raised_rad: float
    twist_rad: float
    swing: float = 0.0
    noise: float = 0.0
    bounce: float = 1.0
    tremor: float = 1.0


class Arm:
    """The forearm's x axis points to the thumb and z to the elbow. Habits describe a right arm."""

    def __init__(self, context: WalkContext, pelvis: Pelvis, side: str) -> None:
        self._context, self._pelvis, self._side = context, pelvis, side
        person, duration_s = context.person, context.walk.duration_s
        self._mirror = MIRROR if side == "left" else np.ones_like(MIRROR)
        self._affected = side == person.affected_side
        self._tremor_share = 1 if self._affected else _TREMOR_OF_OTHER_ARM
        self._swing_traits = person.habits.of("swinging")
        self._swing_rad = _swing_rad(person.habits)
        random = context.random.of(f"arm {side}")
        self._noise = measured_noise(self._swing_traits, random.rng("swinging"), duration_s)
        self._tremor = rest_tremor(context, f"arm {side}") if person.tremor_mps2 else None

        self._jog = None
        if any(episode.label == JOGGING.label for episode in context.walk.episodes):
            jog = person.habits.of("jogging")
            cycle = periodic(measured_cycle(jog["cycle"], float(jog["period_s"])))
            jog_noise = measured_noise(jog, random.rng("jogging"), duration_s)
            self._jog = _direction_rad(jog["up"]), cycle, jog_noise
        self._taps = self._cane_taps(random.rng("cane"))

        states = self._states()
        ends_s = [*(state.start_s for state in states[1:]), duration_s + 10]
        settled_s = np.minimum([state.start_s + _TRANSITION_S for state in states], ends_s)
        times_s = np.column_stack([settled_s, ends_s]).ravel()
        self._state = Knots(times_s).eased_through(np.repeat([s[2:] for s in states], 2, axis=0).T)
        tasks = [(s, end_s) for s, end_s in zip(states, ends_s, strict=True) if s.task]

        def task_motion(index: int) -> Curve:
            state, end_s = tasks[index]
            traits, rng = person.habits.of(state.task), random.rng(f"task {index}")
            return measured_task(traits, rng, end_s - state.start_s)

        spans_s = [(max(state.start_s, 0), end_s) for state, end_s in tasks]
        self._tasks = SpanMotion(spans_s, task_motion, fade_s=_TRANSITION_S)
        self._exercise = exercise_motion(context, "wrist", side)

    def wrist(self, time_s: Floats) -> Pose:
        leg_m, mirror = self._context.person.leg_length_m, self._mirror
        raised_rad, twist_rad, swing, noise, bounce, tremor = self._state(time_s)
        # The swing is as large as the pelvis's twist, relative to a usual walk.
        phase, vigour = self._pelvis.trunk.phase(time_s), self._pelvis.trunk.sizes(time_s)[5]
        lag = 0.5 * (self._side == "left")
        # Blend a free arm's walking swing into a measured jogging swing.
        if self._jog is not None:
            (jog_raised_rad, jog_twist_rad), cycle, random_motion = self._jog
            jogging = np.mean([self._pelvis.jogging(time_s + s) for s in _JOG_SMOOTHING_S], axis=0)
            share = jogging * ease(swing)
            jog = share * (cycle(phase + lag) + _ADDED_NOISE_SHARE * random_motion(time_s))
            raised_rad = raised_rad + share * (jog_raised_rad - raised_rad)
            twist_rad = twist_rad + share * (jog_twist_rad - twist_rad)
            swing, noise, bounce = np.array([swing, noise, bounce]) * (1 - share)
        phase = phase + self._swing_traits["phase_at_strike"] + lag
        forearm_rad, swing_rad = self._swing_rad(phase) * swing * vigour
        motion = self._noise(time_s) * _ADDED_NOISE_SHARE * noise * vigour
        self._tasks.add_to(motion, time_s)
        if self._jog is not None:
            motion += jog
        if self._exercise is not None:
            self._exercise.add_to(motion, time_s)
        if self._tremor is not None:
            motion += _TREMOR_SHARES * self._tremor(time_s) * tremor
        if self._taps is not None:
            motion[:3] += self._taps(time_s)
        motion[3:] += forearm_rad
        motion *= mirror

        trunk = self._pelvis.upper_trunk(time_s, bounce)
        shoulder_m = trunk.shifted(_RIGHT_SHOULDER * mirror[:3] * leg_m).position_m
        raised, twisted = AxisRotation(Y, -raised_rad), AxisRotation(Z, twist_rad * mirror[5])
        held = (trunk.rotations[0], raised, twisted)
        reach_m = np.array([[0], [0], [self._swing_traits["reach_m"]]])
        swung_m = to_world(segment_rotations(swing_rad * mirror[3:]), reach_m)
        offset_m = motion[:3] + reach_m - swung_m
        offset_m[Z] -= _FOREARM * leg_m
        position_m = shoulder_m + to_world(held, offset_m)
        position_m[Z] -= _UPPER_ARM * leg_m
        return Pose(position_m, held + segment_rotations(motion[3:]))

    def _cane_taps(self, rng: np.random.Generator) -> Impacts | None:
        """A cane comes down with the affected foot."""
        walk, side = self._context.walk, self._context.person.affected_side
        on_cane = np.array([use.use == "on-cane" for use in walk.arm_uses])
        if self._affected or not on_cane.any():
            return None
        times_s = np.array([f.heel_strike_s for f in walk.footfalls if f.side == side])
        held = on_cane[np.searchsorted([use.start_s for use in walk.arm_uses], times_s) - 1]
        shank = self._context.traits.leg("shank", side)
        return Impacts(times_s, _CANE_IMPACT * held, shank, rng, outward=1)

    def _states(self) -> list[_State]:
        """The arm's successive states, without those shorter than a transition."""
        states: list[_State] = []
        uses = self._context.walk.arm_uses
        for (start_s, use, posture), following in zip(uses, [*uses[1:], None], strict=True):
            if states and following and following.start_s - start_s < _TRANSITION_S:
                continue
            state = self._walking(use) if use in _HOLDS else self._stationary(use, posture)
            if not states or state[1:] != states[-1][1:]:
                states.append(state._replace(start_s=start_s if states else -10))
        return states

    def _walking(self, use: str) -> _State:
        person = self._context.person
        hold = _HOLDS["swinging" if use == "on-cane" and self._affected else use]
        raised_rad, twist_rad = _direction_rad(self._swing_traits["up"])
        share = person.arm_swing * (person.affected_arm_swing if self._affected else 1)
        if hold.raised_rad is None:
            raised_rad += person.affected_elbow_rad * self._affected
        else:
            raised_rad, twist_rad, share = hold.raised_rad, 0.3, 1
        noise = hold.noise * (1 + share) / 2
        return _State(
            0, "", raised_rad, twist_rad, hold.swing * share, noise, hold.bounce, self._tremor_share
        )

    def _stationary(self, task: str, posture: str) -> _State:
        person = self._context.person
        exercises = any(task == span.action.movement for span in self._context.walk.exercises)
        if not exercises and task not in _TWO_HANDED and self._side != person.working_hand:
            task = "resting"
        if task != "resting":
            direction_rad = _direction_rad(person.habits.of(task)["up"])
            task = "" if exercises else task
            return _State(0, task, *direction_rad, tremor=_TREMOR_IN_TASK * self._tremor_share)
        hanging_rad = self._walking("swinging")[2:4]
        direction_rad = _RESTING_ON_LAP_RAD if posture == "sitting" else hanging_rad
        return _State(0, task, *direction_rad, tremor=self._tremor_share)


@lru_cache(maxsize=8)  # for the person's other arm and other walks
def _swing_rad(habits: Habits) -> Curve:
    """The rotation of the forearm, and of the whole arm, which has only the first harmonic."""
    free = habits.of("swinging")
    cycles = (free["cycle"], free["cycle"][:, :2])
    return periodic(np.array([from_harmonics(c, integrals=1) * free["period_s"] for c in cycles]))


def _direction_rad(up: Floats) -> tuple[float, float]:
    """The forearm's elevation from hanging and its twist, given the up vector in its axes."""
    return math.atan2(math.hypot(up[0], up[1]), up[2]), math.atan2(-up[1], up[0])
