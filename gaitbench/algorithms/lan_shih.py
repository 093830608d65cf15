"""Lan and Shih's step length from the waist (MobiSPC 2014), and their two baselines."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import (
    LONGEST_STEP_S,
    Bools,
    Estimate,
    Floats,
    Ints,
    NotApplicable,
    Recording,
    Steps,
    place_of,
)
from gaitbench.model.body_size import STEP_SHARE_OF_HEIGHT, body_size
from gaitbench.signals.filters import lowpass
from gaitbench.signals.orientation import OrientationTracker, level_by_gravity, slow_average
from gaitbench.signals.phone import with_gravity
from gaitbench.signals.resampling import usable_pieces
from gaitbench.signals.series import gaps_around, integral

RATE_HZ = 100.0

FITTED_K = 0.4027  # by scripts/fit_published.py


@dataclass(frozen=True, eq=False, kw_only=True)
class Bounce:
    """One stretch of signal without gaps, and its steps as sample indices.

    Step i runs from `starts[i]` to the heel strike `strikes[i]`. The first step of a bout has no
    heel strike before it, so it is taken to last as long as the second, even if that puts its start
    before the recording's.
    """

    time_s: Floats
    level_mps2: Floats
    upward_mps2: Floats
    starts: Ints
    strikes: Ints
    durations_s: Floats
    starts_bout: Bools

    def steps(self, lengths_m: Floats | float) -> Steps:
        return Steps(self.time_s[self.strikes], step_length_m=lengths_m)


class BounceMethod(Algorithm):
    """A method that recognises steps as `WaistShm` describes."""

    placements: ClassVar[tuple[Placement, ...]] = (
        Placement("waist", ("acc",)),
        Placement("pocket", ("acc", "gyr")),
        Placement("hand", ("acc", "gyr")),
        Placement("pocket", ("lin",)),
    )
    outputs = ("step_count", "heel_strike", "step_length", "distance")

    lowpass: bool = True
    cutoff_hz: float = Field(default=8.0, ge=1, lt=RATE_HZ / 2)
    shortest_step_s: float = Field(default=0.33, ge=0.05, le=LONGEST_STEP_S)
    on_the_spot_mps2: float = Field(default=1.0, ge=0.01, le=20)

    def bounces(self, recording: Recording) -> list[Bounce]:
        """The steps in each stretch of the recording."""
        stream, channels = recording.stream, ["acc", "gyr"]
        if recording.site == "waist" or not all(map(stream.has, channels)):
            stream, channels = with_gravity(stream), ["acc"]
        return [
            self._recognise(time_s, _level(values))
            for time_s, values in usable_pieces(stream, channels, rate_hz=RATE_HZ)
        ]

    def _recognise(self, time_s: Floats, level_mps2: Floats) -> Bounce:
        smooth_mps2 = level_mps2
        if self.lowpass:
            smooth_mps2 = lowpass(level_mps2, cutoff_hz=self.cutoff_hz, rate_hz=RATE_HZ)
        on_the_spot = (np.abs(smooth_mps2) < self.on_the_spot_mps2).all(axis=1)
        upward_mps2 = np.where(on_the_spot, 0.0, smooth_mps2[:, 2])

        reach = round(self.shortest_step_s * RATE_HZ)
        highest_near_mps2 = scipy.ndimage.maximum_filter1d(upward_mps2, 2 * reach + 1)
        strikes, _ = scipy.signal.find_peaks(
            upward_mps2, height=np.maximum(highest_near_mps2, 1e-6), distance=reach + 1
        )
        gaps = gaps_around(strikes)
        linked = gaps <= LONGEST_STEP_S * RATE_HZ
        durations = np.where(linked[:-1], gaps[:-1], np.where(linked[1:], gaps[1:], 2 * reach))
        durations = durations.astype(np.intp)
        return Bounce(
            time_s=time_s,
            level_mps2=level_mps2,
            upward_mps2=upward_mps2,
            starts=np.maximum(strikes - durations, 0),
            durations_s=durations / RATE_HZ,
            strikes=strikes,
            starts_bout=~linked[:-1],
        )


def _level(values: Floats) -> Floats:
    """Acceleration in level axes, without gravity or offset.

    With a gyroscope the orientation is tracked, since the sensor may swing.
    """
    if values.shape[1] == 3:
        return level_by_gravity(values, rate_hz=RATE_HZ)
    tracked_mps2 = OrientationTracker(rate_hz=RATE_HZ).push(values[:, :3], values[:, 3:])
    return tracked_mps2 - slow_average(tracked_mps2, rate_hz=RATE_HZ)


class WaistShm(BounceMethod):
    """Step length from the waist's rise and fall, by double integration and Pythagoras.

    Lan and Shih, "Early Diagnosis of Parkinson's Disease using a Smartphone", MobiSPC 2014.

    The waist is taken to move in simple harmonic motion, so its vertical velocity is reset at
    each heel strike and at the stance event: the first peak of downward acceleration after 16.7%
    of the step. A height change h on a leg L gives the step 2 sqrt(L² - (L - h)²). A pocket at
    height L' moves on a similar triangle, so h = h' L / L'. A bout's first and last steps count
    half.

    Where the paper is silent: h is the mean of the rise to the stance event and the fall from it;
    resets are placed between samples; L' is the leg length less `pocket_below_hip_m`. The last
    half step ends in no heel strike, so it adds to the distance only.

    Heel strikes are the peaks of upward acceleration. The paper uses minima, which is the same for
    an axis that points down. It gives no sample rate and no rule for removing gravity. We use
    100 Hz, and at the waist subtract the slow average.

    Limits: its lengths are too short, because people bounce less than straight legs would. The rule
    for standing still also drops gentle steps.

    Attributes:
        lowpass: Whether to low-pass filter the acceleration before finding steps.
        cutoff_hz: That filter's cut-off frequency.
        shortest_step_s: The shortest time between two heel strikes.
        on_the_spot_mps2: Acceleration below this on every axis counts as standing still.
        zupt: Whether to reset the vertical velocity (zero-velocity update).
        earliest_stance_share: The share of a step that must pass before its stance event.
        pocket_below_hip_m: How far below the hip a phone in a pocket lies.
    """

    zupt: bool = True
    earliest_stance_share: float = Field(default=0.167, ge=0, lt=1)
    pocket_below_hip_m: float = Field(default=0.15, ge=0, le=0.6)

    def estimate(self, recording: Recording) -> Estimate:
        size = body_size(recording)
        leg_m = sensor_height_m = size.leg_length_m
        if place_of(recording.site) == "pocket":
            sensor_height_m -= self.pocket_below_hip_m
        if sensor_height_m <= 0:
            raise NotApplicable(f"pocket_below_hip_m exceeds the leg length of {leg_m:.2f} m")

        def length_m(height_change_m: Floats) -> Floats:
            share = np.minimum(height_change_m / sensor_height_m, 1.0)
            return np.asarray(2 * leg_m * np.sqrt(share * (2 - share)))

        parts, distance_m = [], 0.0
        for bounce in self.bounces(recording):
            in_steps_m, in_last_halves_m = self._height_changes_m(bounce)
            lengths_m = length_m(in_steps_m) / np.where(bounce.starts_bout, 2, 1)
            parts.append(bounce.steps(lengths_m))
            distance_m += float(lengths_m.sum() + length_m(in_last_halves_m).sum() / 2)
        return Estimate(steps=Steps.join(parts), distance_m=distance_m, warnings=size.warnings)

    def _height_changes_m(self, bounce: Bounce) -> tuple[Floats, Floats]:
        """The height change in each step, and in the half step that closes each bout."""
        upward_mps2, starts, strikes = bounce.upward_mps2, bounce.starts, bounce.strikes
        is_first, is_last = bounce.starts_bout, np.roll(bounce.starts_bout, -1)
        last_strikes = strikes[is_last]
        latest_rests = np.minimum((2 * strikes - starts)[is_last], len(upward_mps2) - 1)
        dips, _ = scipy.signal.find_peaks(-upward_mps2, height=1e-6)
        stances = self._stance_events(dips, starts, strikes)
        rests = self._stance_events(dips, last_strikes, latest_rests)

        velocity_mps = integral(upward_mps2, rate_hz=RATE_HZ)
        if self.zupt and len(strikes):
            peaks = _interpolated_peaks(upward_mps2, np.union1d(strikes, stances[~is_first]))
            velocity_mps = _reset_at(np.union1d(peaks, starts[is_first]), velocity_mps)
        height_m = integral(velocity_mps, rate_hz=RATE_HZ)
        tops = np.where(is_first, starts, stances)
        rise_m, fall_m = (np.abs(height_m[tops] - height_m[low]) for low in (starts, strikes))
        last_rise_m = np.abs(height_m[rests] - height_m[last_strikes])
        return np.where(is_first, fall_m, (rise_m + fall_m) / 2), last_rise_m

    def _stance_events(self, dips: Ints, starts: Ints, ends: Ints) -> Ints:
        """The first dip late enough in each step; its middle if there is none."""
        earliest = starts + self.earliest_stance_share * (ends - starts)
        candidates = np.append(dips, np.iinfo(np.intp).max)
        first = candidates[np.searchsorted(dips, earliest)]
        return np.where(first < ends, first, (starts + ends) // 2)


def _interpolated_peaks(values: Floats, peaks: Ints) -> Floats:
    """Peak positions by parabolic interpolation.

    A velocity reset that is half a sample off changes the height by a tenth.
    """
    before, at, after = values[peaks - 1], values[peaks], values[peaks + 1]
    curvature = before - 2 * at + after
    shift = (before - after) / (2 * np.where(curvature == 0, np.inf, curvature))
    return np.asarray(peaks + np.clip(shift, -0.5, 0.5))


def _reset_at(resets: Floats, velocity_mps: Floats) -> Floats:
    """The velocity as if integration restarted from zero at each fractional sample position."""
    samples = np.arange(len(velocity_mps))
    offsets_mps = np.append(0.0, np.interp(resets, samples, velocity_mps))
    return np.asarray(velocity_mps - offsets_mps[np.searchsorted(resets, samples, side="right")])


class Weinberg(BounceMethod):
    """Step length as k times the fourth root of the range of vertical acceleration.

    Weinberg, "Using the ADXL202 in Pedometer and Personal Navigation Applications", 2002, as
    restated by Lan and Shih (MobiSPC 2014), whose second baseline it is.

    Steps are recognised as in `waist-shm`, and the range is in m/s². The method needs k to be
    trained for each person: it is `k` if given, or else comes from the calibration walk. Without
    either, it is a value fitted to real walks with the sensor at the waist.

    Limits: a calibration walk of 5 m is mostly starting and stopping, which biases k.

    Attributes:
        lowpass: Whether to low-pass filter the acceleration before finding steps.
        cutoff_hz: That filter's cut-off frequency.
        shortest_step_s: The shortest time between two heel strikes.
        on_the_spot_mps2: Acceleration below this on every axis counts as standing still.
        k: The step length, in metres, for a range of 1 m/s².
    """

    calibration_use = "optional"

    k: float | None = Field(default=None, gt=0, le=5)

    def estimate(self, recording: Recording) -> Estimate:
        k, warnings = self._k(recording)
        steps = Steps.join(bounce.steps(k * _roots(bounce)) for bounce in self.bounces(recording))
        distance_m = float(steps.step_length_m.sum())
        return Estimate(steps=steps, distance_m=distance_m, details={"k": k}, warnings=warnings)

    def _k(self, recording: Recording) -> tuple[float, tuple[str, ...]]:
        walk = recording.calibration
        if self.k is not None or walk is None:
            return self.k or FITTED_K, ()
        if total := sum(float(_roots(bounce).sum()) for bounce in self.bounces(walk.recording)):
            return walk.distance_m / total, ()
        return FITTED_K, ("no steps in the calibration walk: used the default k",)


def _roots(bounce: Bounce) -> Floats:
    """For each step, the fourth root of its heel-strike peak less the lowest value before it."""
    spans = np.column_stack([bounce.starts, bounce.strikes]).ravel()
    lowest_mps2 = np.minimum.reduceat(bounce.upward_mps2, spans)[::2]
    return np.asarray((bounce.upward_mps2[bounce.strikes] - lowest_mps2) ** 0.25)


class Pedometer(BounceMethod):
    """Distance as the number of steps times one constant step length.

    The first baseline of Lan and Shih, "Early Diagnosis of Parkinson's Disease using a
    Smartphone", MobiSPC 2014.

    They used commercial pedometers, and name neither the counter nor the length. Steps are
    counted as in `waist-shm`, so that the two differ in length alone. The length is
    `step_length_m` if given, or else the calibration walk's mean, or else 0.414 times the height,
    which is the parkinGait app's rule of thumb.

    Limits: a calibration walk of 5 m is mostly starting and stopping, which biases the length.

    Attributes:
        lowpass: Whether to low-pass filter the acceleration before finding steps.
        cutoff_hz: That filter's cut-off frequency.
        shortest_step_s: The shortest time between two heel strikes.
        on_the_spot_mps2: Acceleration below this on every axis counts as standing still.
        step_length_m: The length of every step.
    """

    calibration_use = "optional"

    step_length_m: float | None = Field(default=None, gt=0, le=3)

    def estimate(self, recording: Recording) -> Estimate:
        length_m, warnings = self._length_m(recording)
        steps = Steps.join(bounce.steps(length_m) for bounce in self.bounces(recording))
        return Estimate(steps=steps, distance_m=len(steps) * length_m, warnings=warnings)

    def _length_m(self, recording: Recording) -> tuple[float, tuple[str, ...]]:
        if self.step_length_m is not None:
            return self.step_length_m, ()
        size, walk = body_size(recording), recording.calibration
        if walk is None:
            return STEP_SHARE_OF_HEIGHT * size.height_m, size.warnings
        if count := sum(len(bounce.strikes) for bounce in self.bounces(walk.recording)):
            return walk.distance_m / count, ()
        warning = "no steps in the calibration walk: step length is estimated from height"
        return STEP_SHARE_OF_HEIGHT * size.height_m, (warning, *size.warnings)
