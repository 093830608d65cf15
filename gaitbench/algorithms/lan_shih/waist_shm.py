"""Step length from how far the waist rises and falls."""

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.lan_shih.bounce import RATE_HZ, Bounce, BounceMethod
from gaitbench.model import Estimate, Floats, Ints, NotApplicable, Recording, Steps, place_of
from gaitbench.model.body_size import body_size
from gaitbench.signals.series import integral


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
    half step ends in no heel strike, so it adds to the distance only. See also `BounceMethod`.
    """

    outputs = ("step_count", "heel_strike", "step_length", "distance")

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
            parts.append(Steps(bounce.time_s[bounce.strikes], step_length_m=lengths_m))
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
