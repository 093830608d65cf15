"""The pelvis: it travels between the feet, and each step rocks it."""

from functools import cached_property

import numpy as np

from gaitbench.model import SIDES, Floats
from gaitbench.simulate.behaviour.footfalls import Walk
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.curves import (
    Curve,
    eased_through,
    from_harmonics,
    periodic,
    rising_through,
    rounded,
)
from gaitbench.simulate.body.kinematics import Pose, Turn, X, Y, Z, segment_turns
from gaitbench.simulate.body.looks import Looks
from gaitbench.simulate.body.unrest import Trembling, Unrest, rest_tremor, shifts_of_posture
from gaitbench.simulate.chance import Chance
from gaitbench.simulate.people import Person
from gaitbench.simulate.waveforms import CHANNEL_DERIVATIVES, CHANNELS

_PATH_BLUR_S = 0.16
_SEATED_THIGH_RAD = 1.45
_RISING_LEAN_RAD, _SEATED_LEAN_RAD = 0.6, -0.15
_BOUNCE_LOWEST_PHASE = 0.15
_TREMBLING_SHARES = np.array([[0.45], [0.5], [0.4]])  # of the heel's
_SHIFTING_CHANNELS = [X, Y, Z, 3 + Y]
_SHIFT_SIZES = np.array([0.004, 0.005, 0.001, 0.008])  # metres, and radians of pitch
_HAND_FROM_PELVIS_M = np.array([[0.35], [0.0], [0.15]])
_ARM_CUTOFF_HARMONIC = 5  # an arm cushions whatever is faster


class Pelvis:
    """Its phase counts strides: whole at a left heel strike, and half at a right one."""

    def __init__(
        self, person: Person, looks: Looks, walk: Walk, chance: Chance, *, shm: bool
    ) -> None:
        self._person, self._looks, self._walk, self._chance = person, looks, walk, chance
        self._leg_m, self._shm = person.leg_length_m, shm
        self._first_phase = 0.5 * SIDES.index(walk.footfalls[0].side) if walk.footfalls else 0.0

        self._orders = np.arange(len(looks.waist["vertical"])) // 2 + 1

        knots = self._knots()
        times_s, phases, stepping, reaches, bounces_m = knots[:5]
        self._phase = rising_through(times_s, phases)
        self._stepping = eased_through(times_s, stepping)
        self._reach = eased_through(times_s, reaches)
        self._bounce_m = eased_through(times_s, bounces_m)
        self._path = rounded(times_s, knots[5:], blur_s=_PATH_BLUR_S)
        seat_times_s, seated = np.transpose([(-10, walk.seat_changes[0][1]), *walk.seat_changes])
        self._seated = eased_through(seat_times_s, seated)

    def _knots(self) -> Floats:
        """Rows of time, phase, 1 while stepping, reach, bounce, and x, y, z and heading."""
        feet = {side: np.array(self._walk.first_placements[side][:4]) for side in SIDES}
        between = (feet["left"] + feet["right"]) / 2
        knots = [(-10.0, self._first_phase - 0.25, 0.0, 0.0, 0.0, *between)]
        settling_s = 1.0
        for index, footfall in enumerate(self._walk.footfalls):
            phase = self._first_phase + index / 2
            if footfall.from_rest:
                landed_s, rousing_s = (
                    knots[-1][0],
                    (0.75 if self._shm else 1.3) * footfall.step_time_s,
                )
                squeeze = min(
                    1, 0.95 * (footfall.heel_strike_s - landed_s) / (settling_s + rousing_s)
                )
                for time_s in (
                    landed_s + squeeze * settling_s,
                    footfall.heel_strike_s - squeeze * rousing_s,
                ):
                    knots.append((time_s, phase - 0.25, 0, knots[-1][3], 0, *between))
            feet[footfall.side] = np.array(footfall.placement[:4])
            between = (feet["left"] + feet["right"]) / 2
            reach = footfall.manner.waist_reach or footfall.step_length_m / self._leg_m
            knots.append(
                (footfall.heel_strike_s, phase, 1, reach, footfall.manner.bounce_m, *between)
            )
            settling_s = 0.8 * footfall.step_time_s
        time_s, phase, _, reach = knots[-1][:4]
        knots.append((time_s + settling_s, phase + 0.25, 0, reach, 0, *between))
        knots.append((max(self._walk.duration_s, time_s) + 10, *knots[-1][1:]))
        return np.array(knots).T

    def pose(self, time_s: Floats) -> Pose:
        phase = self._phase(time_s)
        if self._shm:
            return self._carry(time_s, self._textbook_motion(phase))
        return self._carry(time_s, self._fitted_motion(time_s, phase, self._cycle, self._unrest))

    def hand(self, time_s: Floats) -> Pose:
        """A phone held level in front of the body."""
        motion = self._fitted_motion(
            time_s, self._phase(time_s), self._hand_cycle, self._hand_unrest
        )
        if self._person.tremor_mps2:
            tremor_m = self._hand_tremor(time_s)
            motion[[Y, Z, 3 + X]] += tremor_m * np.array([[0.6], [0.8], [15]])
        motion[:3] += _HAND_FROM_PELVIS_M
        return self._carry(time_s, motion)

    def _carry(self, time_s: Floats, motion: Floats) -> Pose:
        """Adds sitting and the path to six channels of motion about the point between the feet."""
        if len(self._walk.seat_changes) > 1 or self._walk.seat_changes[0][1]:
            seated = self._seated(time_s)
            thigh_rad, thigh_m = _SEATED_THIGH_RAD * seated, shape.THIGH_LENGTH * self._leg_m
            motion[X] -= thigh_m * np.sin(thigh_rad)
            motion[Z] -= thigh_m * (1 - np.cos(thigh_rad))
            motion[3 + Y] += (4 * _RISING_LEAN_RAD * (1 - seated) + _SEATED_LEAN_RAD) * seated
        path = self._path(time_s)
        heading = Turn(Z, path[3])
        motion[Z] += self._leg_m
        return Pose(path[:3] + heading.rotate(motion[:3]), (heading, *segment_turns(motion[3:])))

    def _fitted_motion(self, time_s: Floats, phase: Floats, cycle: Curve, unrest: Unrest) -> Floats:
        stepping = self._stepping(time_s)
        scales = shape.waist_scales(self._reach(time_s)) * stepping
        motion: Floats = cycle(phase) * scales + unrest(time_s, phase, scales)
        lean_rad = self._looks.waist["lean_rad"] + [0, self._person.stoop_rad]
        motion[3:5] += lean_rad[:, None] * stepping
        motion[Z] -= self._bounce_m(time_s) * np.cos(4 * np.pi * (phase - _BOUNCE_LOWEST_PHASE))
        motion[_SHIFTING_CHANNELS] += self._posture(time_s)
        if self._trembling is not None:
            motion[:3] += _TREMBLING_SHARES * self._trembling(time_s)[0]
        return motion

    def _textbook_motion(self, phase: Floats) -> Floats:
        """Simple harmonic motion, as deep at each heel strike as two straight legs make it."""
        lengths_m = np.array([0, *(footfall.step_length_m for footfall in self._walk.footfalls), 0])
        depths_m = self._leg_m - np.sqrt(np.maximum(self._leg_m**2 - lengths_m**2 / 4, 0))
        nearest = np.rint(2 * (phase - self._first_phase)).astype(np.intp) + 1
        depth_m, angle_rad = depths_m[nearest], 4 * np.pi * phase
        motion = np.zeros((6, len(phase)))
        motion[Z] = -depth_m * (1 + np.cos(angle_rad)) / 2
        return motion

    def _cycle_of(self, gains: Floats) -> Curve:
        rows = np.array(
            [
                from_harmonics(self._looks.waist[name] * gains, integrals=derivative)
                for name, derivative in zip(CHANNELS, CHANNEL_DERIVATIVES, strict=True)
            ]
        )
        rows[:3] *= self._leg_m
        rows[Z] -= rows[Z].max()  # nobody walks taller than they stand
        return periodic(rows)

    @cached_property
    def _cycle(self) -> Curve:
        jolt = self._person.jolt
        return self._cycle_of(np.where(self._orders > 2, jolt, jolt**-0.3))

    @cached_property
    def _hand_cycle(self) -> Curve:
        return self._cycle_of(1 / (1 + (self._orders / _ARM_CUTOFF_HARMONIC) ** 3))

    @cached_property
    def _unrest(self) -> Unrest:
        return Unrest(
            self._looks.waveforms.waist,
            self._looks.waist,
            self._walk.duration_s,
            self._chance.of("waist"),
        )

    @cached_property
    def _hand_unrest(self) -> Unrest:
        traits = {"log_unrest": self._looks.waist["log_unrest"] + np.log(0.5)}
        return Unrest(
            self._looks.waveforms.waist, traits, self._walk.duration_s, self._chance.of("hand")
        )

    @cached_property
    def _posture(self) -> Curve:
        return shifts_of_posture(self._walk.duration_s, _SHIFT_SIZES, self._chance)

    @cached_property
    def _hand_tremor(self) -> Curve:
        return rest_tremor(
            self._person.tremor_mps2, self._walk.duration_s, self._looks.chance, "hand tremor"
        )

    @cached_property
    def _trembling(self) -> Trembling | None:
        if not self._walk.freezes:
            return None
        return Trembling(self._walk, self._looks.chance, self._chance, "waist")
