"""Our own step counter for a phone in a pocket; docs/adaptive.md describes and measures it."""

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.adaptive.cadence import cadence_spm
from gaitbench.algorithms.adaptive.series import detrend, nearby_max, norm, run_numbers, windows
from gaitbench.algorithms.adaptive.stride_rhythm import RATE_HZ, stride_rhythm, tone
from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.algorithms.signals import usable_pieces
from gaitbench.model import Estimate, Floats, Recording, Steps

_SHARE_OF_NEARBY_MOTION = 0.25
_LEAST_TONE_SHARE = 0.2
_FASTEST_STEP_HZ = 3.6
_CREST_LAG_CYCLES = 0.15


class PocketAdaptive(Algorithm):
    """Step count and cadence from the accelerometer of a phone lying any way in a pocket.

    It finds the stride's period, then counts cycles of the bounce at twice that rate, so a weak
    step on the far leg counts like a strong one. Step times are approximate.
    """

    placements = (Placement("pocket", ("acc",)),)
    outputs = ("step_count", "heel_strike", "cadence")

    least_bounce_mps2: float = Field(default=0.08, gt=0, le=5)
    least_regularity: float = Field(default=0.4, gt=0, lt=1)
    fewest_bout_steps: int = Field(default=4, ge=2, le=100)

    def estimate(self, recording: Recording) -> Estimate:
        pieces = usable_pieces(recording.stream, ("acc",), rate_hz=RATE_HZ)
        times_s = np.concatenate([self._step_times_s(*piece) for piece in pieces])
        return Estimate(steps=Steps(times_s), cadence_spm=cadence_spm(times_s))

    def _step_times_s(self, time_s: Floats, values: Floats) -> Floats:
        acc_mps2 = np.ascontiguousarray(values.T)
        bounce_mps2 = detrend(norm(acc_mps2), 0.6 * RATE_HZ)
        rhythm = stride_rhythm(acc_mps2, bounce_mps2)
        step_hz = scipy.ndimage.median_filter(rhythm.step_hz, round(2 * RATE_HZ) | 1, mode="mirror")
        amplitude_mps2, cycles = tone(bounce_mps2, step_hz, 0.5 * RATE_HZ)
        cycles = np.maximum.accumulate(cycles) + _CREST_LAG_CYCLES
        samples = np.interp(
            np.arange(np.ceil(cycles[0]), cycles[-1]), cycles, np.arange(len(time_s))
        )
        at = np.rint(samples).astype(np.intp)

        step = np.arange(round(-0.1 * RATE_HZ), round(0.3 * RATE_HZ))
        motion_mps2 = norm(windows(acc_mps2, at, step).std(axis=2))
        jolt_mps2 = windows(bounce_mps2, at, step).std(axis=1)
        stepping = (
            (rhythm.regularity[at] > self.least_regularity)
            & (step_hz[at] < _FASTEST_STEP_HZ)
            & (
                amplitude_mps2[at]
                > np.maximum(self.least_bounce_mps2, _LEAST_TONE_SHARE * jolt_mps2)
            )
            & (motion_mps2 > _SHARE_OF_NEARBY_MOTION * nearby_max(motion_mps2, at, round(RATE_HZ)))
        )
        # A bout goes on across one doubtful step.
        counted = np.flatnonzero(stepping)
        bout = run_numbers(counted, 2)
        counted = counted[np.bincount(bout)[bout] >= self.fewest_bout_steps]
        counted = np.union1d(counted, counted[:-1][np.diff(counted) == 2] + 1)
        return np.asarray(time_s[0] + samples[counted] / RATE_HZ)
