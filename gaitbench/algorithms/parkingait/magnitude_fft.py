"""The offline burst method, on a magnitude that is smoothed in the frequency domain."""

import numpy as np
from pydantic import Field

from gaitbench.algorithms.parkingait.app import working_pieces
from gaitbench.algorithms.parkingait.magnitude import BurstMethod, BurstTimer
from gaitbench.algorithms.parkingait.travel import stride_estimate
from gaitbench.model import Estimate, Floats, Recording
from gaitbench.signals.series import norm


class MagnitudeFft(BurstMethod):
    """Strides from bursts of FFT-smoothed ankle acceleration, with advice on step length.

    parkinGait, section 3.4 (github.com/ge419/parkinGait-ios, commit c044071).

    As `magnitude`, with the same departures, but all frequencies over 2 Hz are first taken out
    of the magnitude. This follows the text. The app's code transforms forward twice, which
    reverses each block in time; uses other bands than the stated threshold; takes the length
    from one sample; and stops for good after a pause of 5 s. None of that is reproduced. One
    transform covers the whole walk, so the app's minimum of 128 samples does not apply.
    """

    cutoff_hz: float = Field(default=2.0, gt=0, le=500)

    def estimate(self, recording: Recording) -> Estimate:
        parts = []
        for time_s, level_mps2 in working_pieces(recording.stream, rate_hz=self.rate_hz):
            working_mps2 = self.working_mps2(level_mps2)
            smooth_mps2 = fft_lowpass(
                norm(working_mps2.T), cutoff_hz=self.cutoff_hz, rate_hz=self.rate_hz
            )
            parts.append(BurstTimer(self).push(time_s, working_mps2, smooth_mps2))
        return stride_estimate(parts, target_step_m=self.target_step_m)


def fft_lowpass(values: Floats, *, cutoff_hz: float, rate_hz: float) -> Floats:
    """Zeroes every frequency above the cut-off."""
    spectrum = np.fft.rfft(values)
    spectrum[np.fft.rfftfreq(len(values), 1 / rate_hz) > cutoff_hz] = 0
    return np.fft.irfft(spectrum, len(values))
