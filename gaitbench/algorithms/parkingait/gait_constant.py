"""Step length as elapsed time times a calibrated walking speed."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from gaitbench.algorithms.base import Placement
from gaitbench.algorithms.parkingait.app import (
    APP_RATE_HZ,
    RATE_WEAKNESS,
    calibration_piece,
    length_feedback,
    moving_part,
)
from gaitbench.algorithms.streaming import Listener, StepDetector, StreamingAlgorithm
from gaitbench.model import (
    GRAVITY_MPS2,
    CalibrationWalk,
    Estimate,
    Floats,
    Ints,
    NotApplicable,
    Recording,
    Steps,
)
from gaitbench.model.body_size import STEP_SHARE_OF_HEIGHT, body_size
from gaitbench.signals.resampling import usable_pieces
from gaitbench.signals.series import norm

# The app rounds to this resolution. Whole counts also keep running sums exact for any chunk size.
_COUNT_MPS2 = 1e-4 * GRAVITY_MPS2
_CALIBRATION_BLANKING_SAMPLES = 3


class GaitConstant(StreamingAlgorithm):
    """Real-time step length as the time between threshold crossings times a calibrated speed.

    parkinGait, section 3.1 (github.com/ge419/parkinGait-ios, commit c044071), first written as
    github.com/jerrymit/ParkinGait, commit 99bc697.

    One accelerometer axis is polled at 10 Hz and averaged over five samples. A step is any crossing
    of the calibration walk's mean. The gait constant is that walk's mean step length over its mean
    step time. The author held the phone near his waist; in a pocket he found that it fails.

    His result came from the code, so its rule is the default. The rule in the text is a rise
    through the mean plus 0.5 SD of the signal so far. For that, set `crossings="rising",
    threshold_sd=0.5, blanking_samples=3`.

    Departures:
    - Standing is cut from the calibration walk by its signal, where the app uses a timer.
    - The dashboard's asymmetry is left out: it simply assigns steps to alternate sides.

    Limits: it can count one step twice, and its distance includes time spent standing.

    Attributes:
        axis: The accelerometer axis to use.
        smoothing_samples: The length of the moving average.
        threshold_sd: If given, the threshold is the mean plus this many SD of the signal so far,
            but at least the calibration walk's mean.
        blanking_samples: How many samples to ignore after each step.
        crossings: Whether only "rising" crossings are steps, or "both" directions.
        longest_step_m: A step of this length or more is counted, but gets no length.
        target_step_m: The step length against which the app gives its advice. By default it is
            0.414 times the height.
    """

    placements = (
        *(Placement(place, ("acc",)) for place in ("hand", "waist", "pocket")),
        Placement("pocket", ("lin",)),
    )
    outputs = ("step_count", "heel_strike", "step_length", "distance")
    marks_heel_strike = False
    known_weaknesses: ClassVar[dict[str, str]] = {
        **RATE_WEAKNESS,
        "standing": "Its threshold scales with the signal, down to noise.",
    }
    calibration_use = "required"

    axis: Literal["x", "y", "z"] = "z"
    smoothing_samples: int = Field(default=5, ge=1, le=50)
    threshold_sd: float | None = Field(default=None, ge=0, le=5)
    blanking_samples: int = Field(default=0, ge=0, le=50)
    crossings: Literal["rising", "both"] = "both"
    longest_step_m: float = Field(default=17.78, gt=0, le=1e6)  # the dashboard's 700 inches
    target_step_m: float | None = Field(default=None, gt=0, le=3)

    def listen(self, wearer: Recording | None = None) -> Listener:
        walk = _calibration_walk(wearer)
        mean_mps2, constant_mps = self.calibrate(walk)

        def detector() -> StepDetector:
            crossings = CrossingDetector(self, mean_mps2=mean_mps2, gait_constant_mps=constant_mps)
            return StepDetector(crossings.push)

        return Listener(detector, channels=_channels(walk), rate_hz=APP_RATE_HZ)

    def estimate(self, recording: Recording) -> Estimate:
        steps = self.replay(recording).steps
        _, constant_mps = self.calibrate(_calibration_walk(recording))
        target_m = self.target_step_m or STEP_SHARE_OF_HEIGHT * body_size(recording).height_m
        feedback = length_feedback(steps.step_length_m, target_m=target_m)
        return Estimate(
            steps=steps,
            distance_m=float(np.nansum(steps.step_length_m)),
            details={"gait_constant_mps": constant_mps, **feedback},
        )

    def calibrate(self, walk: CalibrationWalk) -> tuple[float, float]:
        """The walk's mean acceleration in m/s², and the gait constant in m/s."""
        stream = walk.recording.stream
        pieces = usable_pieces(stream, _channels(walk), rate_hz=APP_RATE_HZ, anti_alias=False)
        _, acc_mps2 = calibration_piece(pieces)
        size_mps2 = norm(acc_mps2.T)
        walking = moving_part(np.abs(size_mps2 - np.median(size_mps2)))
        axis_mps2 = acc_mps2[walking, "xyz".index(self.axis)]
        mean_mps2 = float(axis_mps2.mean())
        spacing = max(self.blanking_samples, _CALIBRATION_BLANKING_SAMPLES)
        events = _crossings(self, axis_mps2 - mean_mps2, spacing, last_event=np.nan)
        if len(events) < 2:
            raise NotApplicable("fewer than two steps were found in the calibration walk")
        mean_step_s = np.diff(events).mean() / APP_RATE_HZ
        return mean_mps2, float(walk.distance_m / len(events) / mean_step_s)


class CrossingDetector:
    """Takes raw acceleration at 10 Hz, in consecutive chunks."""

    def __init__(
        self, settings: GaitConstant, *, mean_mps2: float, gait_constant_mps: float
    ) -> None:
        self._settings = settings
        self._stored_threshold = mean_mps2 / _COUNT_MPS2 * settings.smoothing_samples
        self._gait_constant_mps = gait_constant_mps
        self._recent_counts: Floats = np.empty(0)
        self._seen, self._sum, self._sum_of_squares = 0, 0.0, 0.0
        self._previous_excess = self._last_event = np.nan

    def push(self, time_s: Floats, acc_mps2: Floats) -> Steps:
        """The steps in this chunk. The very first has no length."""
        settings, earlier = self._settings, self._seen
        smoothed = self._window_sums(acc_mps2[:, "xyz".index(settings.axis)])
        if not len(smoothed):
            return Steps()
        excess = np.append(self._previous_excess, smoothed - self._thresholds(smoothed))
        # Position 0 of `excess` is the last sample of the chunk before.
        events = _crossings(
            settings, excess, settings.blanking_samples, last_event=self._last_event - earlier
        )
        numbers = np.append(self._last_event, events + earlier)
        self._previous_excess, self._last_event = excess[-1], numbers[-1]
        lengths_m = np.diff(numbers) / APP_RATE_HZ * self._gait_constant_mps
        lengths_m[lengths_m >= settings.longest_step_m] = np.nan
        return Steps(time_s[-len(smoothed) :][events - 1], step_length_m=lengths_m)

    def _window_sums(self, axis_mps2: Floats) -> Floats:
        """One trailing sum for each sample that fills a window."""
        window = self._settings.smoothing_samples
        counts = np.append(self._recent_counts, np.round(axis_mps2 / _COUNT_MPS2))
        self._recent_counts = counts[max(len(counts) - window + 1, 0) :]
        totals = np.append(0.0, np.cumsum(counts))
        return np.asarray(totals[window:] - totals[:-window])

    def _thresholds(self, smoothed: Floats) -> Floats:
        if self._settings.threshold_sd is None:
            self._seen += len(smoothed)
            return np.full(len(smoothed), self._stored_threshold)
        seen = self._seen + np.arange(1, len(smoothed) + 1)
        sums = self._sum + np.cumsum(smoothed)
        squares = self._sum_of_squares + np.cumsum(smoothed**2)
        self._seen, self._sum, self._sum_of_squares = int(seen[-1]), sums[-1], squares[-1]
        mean = sums / seen
        sd = np.sqrt(np.maximum(squares / seen - mean**2, 0))
        dynamic = mean + self._settings.threshold_sd * sd
        return np.asarray(np.maximum(dynamic, self._stored_threshold))


def _channels(walk: CalibrationWalk) -> tuple[str]:
    """`acc`, or else `lin`. The thresholds follow the mean, so gravity makes no difference."""
    return ("acc" if walk.recording.stream.has("acc") else "lin",)


def _calibration_walk(wearer: Recording | None) -> CalibrationWalk:
    if wearer is None or wearer.calibration is None:
        raise NotApplicable("needs a calibration walk of known distance")
    return wearer.calibration


def _crossings(settings: GaitConstant, excess: Floats, blanking: int, *, last_event: float) -> Ints:
    """Where `excess` changes sign, leaving out those too soon after the last event, if any."""
    crossed = (excess[:-1] <= 0) & (excess[1:] > 0)
    if settings.crossings == "both":
        crossed |= (excess[:-1] > 0) & (excess[1:] <= 0)
    events = []
    for sample in (np.flatnonzero(crossed) + 1).tolist():
        if not sample - last_event <= blanking:
            events.append(last_event := sample)
    return np.array(events, dtype=np.intp)
