"""scikit-digital-health's gait module, from the lower back."""

import warnings
from typing import Literal

import numpy as np

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import GRAVITY_MPS2, Estimate, Floats, Ints, Recording, Steps, Stream
from gaitbench.model.body_size import body_size
from gaitbench.signals.resampling import usable_pieces

_RATE_HZ = 100.0
_CLASSIFIER_WINDOW_S = 3.1
_LONGEST_TEST_S = 120.0
_SAME_CONTACT_S = 0.5 / _RATE_HZ


class Skdh(Algorithm):
    """scikit-digital-health as its authors run it: GaitLumbar, after its classifier in daily life.

    Pfizer's toolbox (github.com/pfizer-opensource/scikit-digital-health).

    Its authors give GaitLumbar the whole of a walking test (`walks="all"`), and otherwise the
    bouts that its classifier finds (`walks="classifier"`). They leave the choice to the user.
    "auto" takes a recording for a test if it lasts at most two minutes and the classifier finds
    some gait in it. Only contacts that start a stride which passes its checks are reported, so a
    bout's last steps are missing.

    Attributes:
        events: GaitLumbar's wavelet method for gait events: "AP CWT" uses the forward acceleration,
            and "vertical CWT" the vertical.
        shortest_bout_s: The shortest bout that GaitLumbar analyses.
        walks: Which parts of the recording are analysed: "all", "classifier" or "auto".
    """

    placements = (Placement("waist", ("acc",)),)
    outputs = ("step_count", "heel_strike", "toe_off", "step_length", "stride_length", "distance")

    events: Literal["AP CWT", "vertical CWT"] = "AP CWT"
    shortest_bout_s: float = 8.0
    walks: Literal["auto", "classifier", "all"] = "auto"

    def estimate(self, recording: Recording) -> Estimate:
        size, stream = body_size(recording), recording.stream
        pieces = usable_pieces(stream, ["acc"], rate_hz=_RATE_HZ)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about days, and endpoints that we do not use
            steps = Steps.join(
                self._steps(time_s, acc_mps2 / GRAVITY_MPS2, stream, size.leg_length_m)
                for time_s, acc_mps2 in pieces
                if time_s[-1] - time_s[0] >= _CLASSIFIER_WINDOW_S
            )
        distance_m = float(np.nansum(steps.step_length_m))
        notes = size.warnings
        if not len(steps):
            hint = '; if the whole recording is a walk, set walks = "all"'
            notes += (
                f"it found no bout of over {self.shortest_bout_s:g} s (shortest_bout_s) with "
                f"strides that pass its checks{'' if self.walks == 'all' else hint}",
            )
        return Estimate(steps=steps, distance_m=distance_m, warnings=notes)

    def _bouts(self, time_s: Floats, acc_g: Floats, stream: Stream) -> Ints:
        """The first and last row of each walking bout."""
        from skdh.context import PredictGaitLumbarLgbm
        from skdh.utility.internal import apply_resample

        whole = np.array([[0, len(time_s) - 1]])
        if self.walks == "all":
            return whole
        # skdh has a model for each of these rates. If it does the resampling itself, it applies a
        # filter designed for the original rate, and misses much gait.
        rate_hz = 50.0 if round(stream.rate_hz) >= 50 else 20.0
        slow_s, (slow_g,) = apply_resample(goal_fs=rate_hz, time=time_s, data=(acc_g,), fs=_RATE_HZ)
        found = PredictGaitLumbarLgbm().predict(time=slow_s, accel=slow_g, fs=rate_hz)
        bouts_s = np.column_stack([found["Gait Bout Start"], found["Gait Bout Stop"]])
        if self.walks == "auto" and len(bouts_s) and np.ptp(stream.time_s) <= _LONGEST_TEST_S:
            return whole
        return np.asarray(time_s.searchsorted(bouts_s - _SAME_CONTACT_S))

    def _steps(self, time_s: Floats, acc_g: Floats, stream: Stream, leg_length_m: float) -> Steps:
        from skdh.gait import GaitLumbar

        if not len(bouts := self._bouts(time_s, acc_g, stream)):
            return Steps()
        process = GaitLumbar(gait_event_method=self.events, min_bout_time=self.shortest_bout_s)
        # A gyroscope would only mark the steps of turns.
        gait = process.predict(
            time=time_s, accel=acc_g, fs=_RATE_HZ, gait_bouts=bouts, leg_length=leg_length_m
        )
        strikes_s = np.asarray(gait["IC Timestamp"], dtype=float)
        if not len(strikes_s):
            return Steps()
        step_m, stride_m = (
            _at_their_ends(strikes_s, gait[f"{kind} time"], gait[f"{kind} length"])
            for kind in ("step", "stride")
        )
        toe_offs_s = strikes_s + gait["stance time"]
        return Steps(
            strikes_s, toe_off_s=toe_offs_s, step_length_m=step_m, stride_length_m=stride_m
        )


def _at_their_ends(starts_s: Floats, durations_s: Floats, lengths_m: Floats) -> Floats:
    """Moves each length from the contact that starts it (skdh) to the one that ends it (ours)."""
    ends_s = starts_s + durations_s
    rows = np.searchsorted(starts_s, ends_s - _SAME_CONTACT_S).clip(max=len(starts_s) - 1)
    reported = np.abs(starts_s[rows] - ends_s) <= _SAME_CONTACT_S
    moved_m = np.full(len(starts_s), np.nan)
    moved_m[rows[reported]] = lengths_m[reported]
    return moved_m
