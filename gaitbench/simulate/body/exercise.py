"""Cycling and rowing: one rhythm moves the legs, the trunk and the hands."""

from functools import partial
from typing import Literal

import numpy as np

from gaitbench.model import MIRROR, Floats
from gaitbench.simulate.body.context import WalkContext
from gaitbench.simulate.body.curves import Curve
from gaitbench.simulate.body.cycles import CYCLE_SAMPLES, periodic
from gaitbench.simulate.body.habit_motion import (
    SpanMotion,
    measured_cycle,
    measured_noise,
    wandering_phase,
)
from gaitbench.simulate.body.kinematics import X, Y, Z
from gaitbench.simulate.body.noise import noise
from gaitbench.simulate.body.proportions import SHANK_LENGTH, THIGH_LENGTH

Part = Literal["trunk", "thigh", "shank", "foot", "wrist"]

_FADE_S = 2.0  # the time in which the feet move between the floor and the pedals
_TURN_RAD = 2 * np.pi * np.arange(CYCLE_SAMPLES) / CYCLE_SAMPLES
# All of the following values are assumed.
_PERIOD_LOG_SD = 0.12
_LONGEST_REACH = 0.88  # from hip to ankle, in leg lengths: the knee stays bent by 36 degrees
_FOOT_SHARE_OF_SHANK = 0.6
_ROCKING_RAD, _ROCKING, _BOBBING = 0.03, 0.007, 0.0015  # the last two are in leg lengths
_LEAST_BEND_RAD, _FOOTPLATE_RAD, _ROWING_LEAN_RAD = 0.3, -0.7, 0.35
_SHARES_OF_THIGH_NOISE = {"trunk": 0.25, "thigh": 1.0, "shank": 0.5, "foot": 0.3}
_ROAD_AT_HZ = (0.5, 2.0, 6.0, 15.0, 30.0)
_ROAD_DENSITY = np.outer([0.5, 0.4, 1], [0.1, 0.2, 0.4, 0.4, 0.1])  # 1.6 m/s² RMS vertically
# A thigh gets its vibration through the hip and the knee.
_SHARES_OF_ROAD = {"trunk": 0.5, "thigh": 0.0}


def exercise_motion(context: WalkContext, part: Part, side: str = "right") -> SpanMotion | None:
    """The motion that exercise adds to the part's six channels; None if there is no exercise."""
    if not (spans_s := [span[:2] for span in context.walk.exercises]):
        return None
    return SpanMotion(spans_s, partial(_motion, context, part, side), fade_s=_FADE_S)


def pedalling(radius: float, thigh_rad: float) -> tuple[Floats, Floats, Floats]:
    """One turn of the crank: the ankle's position from the hip, and thigh and shank angles.

    The ankle moves on a circle of this radius, in leg lengths, placed so that the thigh's mean
    angle is `thigh_rad`. Angles are forward from vertical, and the thigh is highest at the start.
    """
    ankle = _LONGEST_REACH - radius + radius * np.exp(-1j * _TURN_RAD)  # down, and forward
    cos_bend = (abs(ankle) ** 2 + THIGH_LENGTH**2 - SHANK_LENGTH**2) / (2 * THIGH_LENGTH)
    angle_rad = np.angle(ankle) + np.arccos(cos_bend / abs(ankle))
    lead = round(np.angle(np.fft.rfft(angle_rad)[1]) / _TURN_RAD[1])
    ankle = np.roll(ankle, lead) * np.exp(1j * (thigh_rad - angle_rad.mean()))
    angle_rad = np.roll(angle_rad, lead) + thigh_rad - angle_rad.mean()
    shank_rad = np.angle(ankle - THIGH_LENGTH * np.exp(1j * angle_rad))
    return np.array([ankle.imag, 0 * shank_rad, -ankle.real]), angle_rad, shank_rad


def _motion(context: WalkContext, part: Part, side: str, index: int) -> Curve:
    start_s, end_s, action, seat = context.walk.exercises[index]
    traits, duration_s = context.person.habits.of(action.movement), end_s - start_s
    random, usual_s = context.random.of(f"exercise {index}"), float(traits["period_s"])
    period_s = usual_s * random.factor("period", _PERIOD_LOG_SD)
    period_s = 60 / action.cadence_rpm if action.cadence_rpm else period_s
    phase = wandering_phase(traits, random.rng("phase"), duration_s, period_s)
    # Habits describe a right arm and a right thigh. `Arm` does its own mirroring.
    lag = 0.5 * (side == "left" and action.do == "cycle")
    rng, thigh = random.rng(f"{part} {side}"), measured_cycle(traits["thigh_cycle"], usual_s)
    if part == "wrist":
        cycle, share = measured_cycle(traits["cycle"], usual_s), 1.0
        random_motion = measured_noise(traits, rng, duration_s)
    else:
        if action.do == "row":
            cycles = _rowing(float(traits["thigh_rad"]) - thigh[3 + Y])
        else:
            cycles = _cycling(float(traits["radius"]), float(traits["thigh_rad"]))
        # The thigh's other channels follow from the knee.
        cycles["thigh"][[3 + X, 3 + Z]] = thigh[[3 + X, 3 + Z]]
        cycle = cycles[part] * (MIRROR if side == "left" else 1)
        share = _SHARES_OF_THIGH_NOISE[part]
        cycle[:3] *= context.person.leg_length_m
        if part in ("shank", "foot"):
            cycle[[X, Z]] += [[seat.forward_m], [seat.up_m]]
        random_motion = measured_noise({"log_noise": traits["thigh_log_noise"]}, rng, duration_s)
    repeated, road = periodic(cycle), None
    if action.do == "cycle" and action.bike in (None, "road"):
        density = _ROAD_DENSITY * _SHARES_OF_ROAD.get(part, 1) * random.factor("road", 0.35)
        density = density[[1, 2, 0]] if part == "wrist" else density  # the palm faces the road
        road = noise(random.rng("bumps"), duration_s, _ROAD_AT_HZ, density, derivative=2)

    def motion(since_s: Floats) -> Floats:
        channels = repeated(phase(since_s) + lag) + share * random_motion(since_s)
        if road is not None:
            channels[:3] += road(since_s)
        return channels

    return motion


def _cycling(radius: float, thigh_rad: float) -> dict[Part, Floats]:
    """The pelvis rolls towards the leg that pushes, and bobs at each push."""
    ankle, _, shank_rad = pedalling(radius, thigh_rad)
    cycles = _legs(ankle, shank_rad, -_FOOT_SHARE_OF_SHANK * shank_rad)
    cycles["trunk"][[Y, 3 + X]] = np.outer([-_ROCKING, _ROCKING_RAD], np.sin(_TURN_RAD))
    cycles["trunk"][Z] = -_BOBBING * np.cos(2 * _TURN_RAD)
    return cycles


def _rowing(thigh_rad: Floats) -> dict[Part, Floats]:
    """The feet stay on the footplate, so the thigh's angle gives the position of the seat."""
    knee_drop = THIGH_LENGTH * np.cos(thigh_rad)
    # The plate is as low as it can be without a straight knee or an upright shank.
    drop = min(
        knee_drop.max() + SHANK_LENGTH * np.cos(thigh_rad.min() - _LEAST_BEND_RAD),
        knee_drop.min() + SHANK_LENGTH * np.cos(_LEAST_BEND_RAD),
    )
    shank_rad = np.arccos((drop - knee_drop) / SHANK_LENGTH)
    reach = THIGH_LENGTH * np.sin(thigh_rad) + SHANK_LENGTH * np.sin(shank_rad)
    cycles = _legs(np.array([[reach.mean()], [0], [-drop]]), shank_rad, _FOOTPLATE_RAD)
    cycles["trunk"][X] = slide = reach.mean() - reach
    cycles["trunk"][3 + Y] = 2 * _ROWING_LEAN_RAD * slide / np.ptp(slide)
    return cycles


def _legs(ankle: Floats, shank_rad: Floats, foot_rad: Floats | float) -> dict[Part, Floats]:
    """Each part's six channels, in leg lengths, for a seat at standing hip height."""
    trunk, thigh, shank, foot = np.zeros((4, 6, CYCLE_SAMPLES))
    shank[:3] = foot[:3] = ankle + np.array([[0], [0], [THIGH_LENGTH + SHANK_LENGTH]])
    shank[3 + Y], foot[3 + Y] = -shank_rad, foot_rad
    return {"trunk": trunk, "thigh": thigh, "shank": shank, "foot": foot}
