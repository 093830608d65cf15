"""The freeze index of Moore et al. (2008), as Bächlin et al. (2010) applied it."""

from functools import partial

import numpy as np
from pydantic import Field

from gaitbench.algorithms.base import both_legs_or_one
from gaitbench.algorithms.freezing import freezing_listener, replayed_freezing
from gaitbench.algorithms.streaming import FogScore, Listener, StreamingAlgorithm
from gaitbench.model import Estimate, Floats, Recording
from gaitbench.signals.windows import Windower

_LOCOMOTOR_BAND_HZ, _FREEZE_BAND_HZ = (0.5, 3.0), (3.0, 8.0)


class FreezeIndex(StreamingAlgorithm):
    """Freezing where vertical power at 3-8 Hz outweighs that at 0.5-3 Hz.

    The index is Moore, MacDougall and Ondo's (J Neurosci Methods 167(2), 2008). The 4 s window, the
    0.5 s hop and the power threshold, which excludes standing, are those of Bächlin et al. (IEEE
    TITB 14(2), 2010).

    Departures: a decision is placed at the middle of its window, 2 s before it can be known. With a
    sensor on each leg the two indices are averaged.

    Attributes:
        rate_hz: The rate to which the signal is resampled.
        window_s: The length of a window.
        hop_s: The time from one window to the next.
        threshold: The ratio of the two powers above which a window is frozen.
        gate_rms_mps2: The power threshold, as the RMS over both bands. Below it the index is 0.
    """

    placements = both_legs_or_one("ankle", "shank", "thigh", "waist", channels=("acc_z",))
    outputs = ("fog",)

    rate_hz: float = Field(default=64.0, ge=16, le=1000)
    window_s: float = Field(default=4.0, ge=1, le=30)
    hop_s: float = Field(default=0.5, ge=0.1, le=1)
    threshold: float = Field(default=1.5, gt=0)
    gate_rms_mps2: float = Field(default=0.44, ge=0)

    def listen(self, wearer: Recording | None = None) -> Listener:
        new_detector = partial(FreezeIndexDetector, self)
        return freezing_listener(new_detector, "acc_z", self.rate_hz, threshold=self.threshold)

    def estimate(self, recording: Recording) -> Estimate:
        return replayed_freezing(self, recording, threshold=self.threshold)


class FreezeIndexDetector:
    """The state for one sensor. Chunk sizes do not affect the scores."""

    def __init__(self, settings: FreezeIndex) -> None:
        self._settings = settings
        size, hop = (round(s * settings.rate_hz) for s in (settings.window_s, settings.hop_s))
        self._windower = Windower(size, hop)
        self._frequencies_hz = np.fft.rfftfreq(size, 1 / settings.rate_hz)
        self._hop_s, self._lag_s = hop / settings.rate_hz, (size - 1) / 2 / settings.rate_hz

    def push(self, time_s: Floats, acc_z_mps2: Floats) -> list[FogScore]:
        """The scores that this chunk, evenly sampled at `rate_hz`, completes."""
        last_s, windows = self._windower.push(time_s, acc_z_mps2.reshape(-1, 1))
        if not len(last_s):
            return []
        power = 2 * np.abs(np.fft.rfft(windows[:, 0], norm="forward")) ** 2
        locomotor, freeze = (
            power[:, slice(*np.searchsorted(self._frequencies_hz, band_hz))].sum(axis=1)
            for band_hz in (_LOCOMOTOR_BAND_HZ, _FREEZE_BAND_HZ)
        )
        moving = locomotor + freeze > self._settings.gate_rms_mps2**2
        indices = moving * freeze / np.maximum(locomotor, 1e-12)
        middles_s, half_s = last_s - self._lag_s, self._hop_s / 2
        columns = np.array([middles_s - half_s, middles_s + half_s, indices, last_s])
        return [FogScore(*row) for row in columns.T.tolist()]
