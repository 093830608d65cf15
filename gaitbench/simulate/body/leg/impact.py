"""The ringing of a leg after each heel strike."""

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.body.curves import ease
from gaitbench.simulate.traits import Traits

_RISE_S = 0.028
_LASTS_S = 0.16
_STEP_TO_STEP_LOG_SD = 0.2
_PEAK_GAIN = 1.3  # corrects the fitted peak, which averaging and filtering both flatten


class Impacts:
    """A damped oscillation of a millimetre or two, whose peak acceleration is the impact's."""

    def __init__(
        self,
        heel_strike_s: Floats,
        strength: Floats,
        traits: Traits,
        rng: np.random.Generator,
        *,
        outward: int,
    ) -> None:
        scatter = rng.standard_normal((len(heel_strike_s), 5)).T
        peak_s = heel_strike_s + np.clip(traits["impact_delay_s"], 0.008, 0.05) + 0.004 * scatter[3]
        self._start_s = peak_s - _RISE_S
        self._end_s = self._start_s + _LASTS_S
        self._radps = 2 * np.pi * np.clip(traits["impact_hz"], 14, 26) * np.exp(0.08 * scatter[4])
        peak_mps2 = np.exp(traits["log_impact_mps2"][:, None] + _STEP_TO_STEP_LOG_SD * scatter[:3])
        peak_mps2[1] *= outward
        # Peak acceleration per metre of the oscillation.
        sharpness = self._radps**2 + 3 / _RISE_S**2
        self._size_m = _PEAK_GAIN * peak_mps2 * strength / sharpness

    def __call__(self, time_s: Floats) -> Floats:
        near = slice(*np.searchsorted(self._start_s, (time_s[0] - _LASTS_S, time_s[-1])))
        firsts = np.searchsorted(time_s, self._start_s[near])
        counts = np.searchsorted(time_s, self._end_s[near]) - firsts
        latest = np.repeat(np.arange(near.start, near.stop), counts)
        ringing = np.arange(len(latest)) + np.repeat(firsts + counts - counts.cumsum(), counts)
        since_s = time_s[ringing] - self._start_s[latest]
        risen = since_s / _RISE_S
        envelope = risen * risen * risen * np.exp(3 - 3 * risen) * ease(2 - 2 * since_s / _LASTS_S)
        shift_m = np.zeros((3, len(time_s)))
        wave = np.cos(self._radps[latest] * (since_s - _RISE_S))
        shift_m[:, ringing] = -self._size_m[:, latest] * envelope * wave
        return shift_m
