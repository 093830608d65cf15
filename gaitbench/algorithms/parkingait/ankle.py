"""The app's three methods that integrate the ankle's acceleration to get stride lengths."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.parkingait.app import APP_RATE_HZ, AnkleMethod, fft_lowpass
from gaitbench.algorithms.streaming import Listener, StepDetector, StreamingAlgorithm
from gaitbench.model import Bools, Estimate, Floats, Ints, Recording, Steps, Stream
from gaitbench.signals.phone import LevelPoller, fusion_rate_hz, gravity_free_pieces, level_pieces
from gaitbench.signals.series import norm


class TravelIntegrator:
    """Integrates acceleration twice by the trapezoid rule, across consecutive chunks.

    A reset zeroes position, velocity and the remembered acceleration.
    """

    def __init__(self, *, rate_hz: float) -> None:
        self._interval_s = 1 / rate_hz
        self._sum_mps2 = self._sum_of_sums_mps2 = np.zeros(3)

    def push(self, acc_mps2: Floats, resets: Ints) -> Floats:
        """The distance from the previous reset at each of `resets`, in ascending sample order."""
        # Row 0 stands for the last reset of earlier chunks, and row 1 for all that followed it.
        sums = np.cumsum(np.vstack([np.zeros(3), self._sum_mps2, acc_mps2]), axis=0)
        sums_of_sums = np.cumsum(np.vstack([np.zeros(3), self._sum_of_sums_mps2, sums[2:]]), axis=0)
        begins, ends = np.append(0, resets + 2), np.append(resets + 2, len(sums) - 1)
        once = sums[ends] - sums[begins]
        twice = sums_of_sums[ends] - sums_of_sums[begins] - (ends - begins)[:, None] * sums[begins]
        self._sum_mps2, self._sum_of_sums_mps2 = once[-1], twice[-1]
        return self._interval_s**2 * norm((twice[:-1] - once[:-1] + acc_mps2[resets] / 4).T)


class IntegratingMethod(AnkleMethod):
    """A method whose lengths come from integrating gravity-free acceleration twice."""

    rate_hz: float = Field(default=APP_RATE_HZ, ge=5, le=1000)
    horizontal_only: bool = False

    def working_mps2(self, level_mps2: Floats) -> Floats:
        """The acceleration that is measured and integrated."""
        return level_mps2 * [1, 1, 0] if self.horizontal_only else level_mps2


class RealTimeMethod(IntegratingMethod, StreamingAlgorithm):
    """An integrating method that tracks the orientation and finds strides as samples arrive."""

    @abstractmethod
    def _new_finder(self) -> Callable[[Floats, Floats], Steps]:
        """A function from each chunk's times and gravity-free acceleration to its strides."""

    def listen(self, wearer: Recording | None = None) -> Listener:
        if wearer is not None and _is_an_export(wearer.stream):
            return Listener(
                lambda: StepDetector(self._new_finder()), channels=("lin",), rate_hz=self.rate_hz
            )

        def detector() -> StepDetector:
            poller, find = LevelPoller(rate_hz=self.rate_hz), self._new_finder()
            return StepDetector(lambda time_s, values: find(*poller.push(time_s, values)))

        fusion_hz = fusion_rate_hz(self.rate_hz)
        return Listener(detector, channels=("acc", "gyr"), rate_hz=fusion_hz, sampling="filtered")

    def estimate(self, recording: Recording) -> Estimate:
        return self._with_totals([self.replay(recording).steps])


def _is_an_export(stream: Stream) -> bool:
    """Whether it has only `lin`, like the app's own files, which it integrates in phone axes."""
    return "lin" in stream.channels and not {"acc", "gyr"} <= stream.channels.keys()


def _run_lengths(mask: Bools, earlier: int) -> Ints:
    """How many samples in a row are True, up to each. The chunk before ended with `earlier`."""
    samples = np.arange(len(mask))
    return samples - np.maximum.accumulate(np.where(mask, -1 - earlier, samples))


class AnkleZupt(RealTimeMethod):
    """Stride length by double integration between rests of the ankle.

    parkinGait, section 3.2 (github.com/ge419/parkinGait-ios, commit c044071), after an Arduino
    device (github.com/mayarim/Park_PTD, commit c709c16).

    The ankle rests when each axis of its gravity-free acceleration has stayed under `quiet_mps2`
    for `rest_s`. A rest reports the travel since the last one, and resets the integrals.

    Departures from the app's code, which differs from its own description and has physical errors:
    - Rests mark strides, as in the text and on the Arduino. The app reports one whenever the
      travel passes 3 inches, which is kept as `shortest_stride_m`.
    - The quiet level, rest time and longest stride are the Arduino's. The app requires 3.1 s of
      rest, which no stance phase has. Both count any negative acceleration as quiet.
    - Only gravity is removed, as in the text; `horizontal_only` drops the vertical, like the code.
    - Integration is in level axes and SI units. The app's wrong quaternion term, its unit error and
      its lost time stamp are not reproduced, nor the Arduino's doubling.

    Limits: it merges brisk strides.

    Attributes:
        target_step_m: The step length against which the app gives its advice.
        rate_hz: The rate at which the sensor is polled.
        horizontal_only: Whether to drop the vertical acceleration.
        quiet_mps2: The acceleration that every axis must stay under during a rest.
        rest_s: How long the ankle must be quiet to count as resting.
        shortest_stride_m: The travel must exceed this to be a stride.
        longest_stride_m: Travel of this length or more is discarded.
    """

    quiet_mps2: float = Field(default=0.5, gt=0, le=20)
    rest_s: float = Field(default=0.1, gt=0, le=10)
    shortest_stride_m: float = Field(default=0.0762, ge=0, le=5)
    longest_stride_m: float = Field(default=5.0, gt=0, le=1e6)

    def _new_finder(self) -> Callable[[Floats, Floats], Steps]:
        return RestDetector(self).push


class RestDetector:
    """Takes level, gravity-free acceleration at the method's rate, in consecutive chunks."""

    def __init__(self, settings: AnkleZupt) -> None:
        self._settings = settings
        self._integrator = TravelIntegrator(rate_hz=settings.rate_hz)
        self._quiet_samples = 0

    def push(self, time_s: Floats, level_mps2: Floats) -> Steps:
        """The strides that come to rest in this chunk."""
        settings = self._settings
        if not len(time_s):
            return Steps()
        working_mps2 = settings.working_mps2(level_mps2)
        quiet = np.abs(working_mps2).max(axis=1) < settings.quiet_mps2
        quiet_samples = _run_lengths(quiet, self._quiet_samples)
        self._quiet_samples = int(quiet_samples[-1])

        rests = np.flatnonzero(quiet_samples >= max(round(settings.rest_s * settings.rate_hz), 1))
        travel_m = self._integrator.push(working_mps2, rests)
        kept = (travel_m > settings.shortest_stride_m) & (travel_m < settings.longest_stride_m)
        return Steps(time_s[rests[kept]], stride_length_m=travel_m[kept])


class BurstMethod(IntegratingMethod):
    """A method for which a stride is a burst of magnitude over a fixed threshold."""

    threshold_mps2: float = Field(default=2.49, gt=0, le=100)  # the app's 10; its 1 g is 39.37
    shortest_burst_s: float = Field(default=0.5, ge=0, le=10)
    longest_burst_s: float = Field(default=2.0, gt=0, le=60)


class Magnitude(BurstMethod, RealTimeMethod):
    """Real-time strides from bursts of ankle acceleration, with length by double integration.

    parkinGait, section 3.3 (github.com/ge419/parkinGait-ios, commit c044071).

    A burst of 0.5 to 2 s over the threshold is a stride. Its length is the travel since the
    previous burst ended, accepted or not, so it includes any drift during the quiet before it.

    Departures:
    - Only gravity is removed, as in the text; `horizontal_only` drops the vertical, like the code.
    - The text mentions a low-pass filter that the code defines but never calls. The reported
      results came without it, so it is off; `smoothing_factor=0.2` turns it on.
    - Integration is in level axes and SI units, without the app's wrong quaternion term.
    - The app's "step" is one leg's swing, so it is reported as a stride, and halved for feedback.

    Limits: it misses shuffling, and reports a stride about 0.2 s late.

    Attributes:
        target_step_m: The step length against which the app gives its advice.
        rate_hz: The rate at which the sensor is polled.
        horizontal_only: Whether to drop the vertical acceleration.
        threshold_mps2: The magnitude that a burst must exceed.
        shortest_burst_s: A burst must last longer than this to be a stride.
        longest_burst_s: A burst longer than this is not a stride.
        smoothing_factor: The newest sample's weight in the low-pass filter; 1 turns it off.
    """

    smoothing_factor: float = Field(default=1.0, gt=0, le=1)

    def _new_finder(self) -> Callable[[Floats, Floats], Steps]:
        return MagnitudeDetector(self).push


class MagnitudeDetector:
    """Takes level, gravity-free acceleration at the method's rate, in consecutive chunks."""

    def __init__(self, settings: Magnitude) -> None:
        self._settings = settings
        self._bursts = BurstTimer(settings)
        self._filter_state: Floats = np.zeros(1)

    def push(self, time_s: Floats, level_mps2: Floats) -> Steps:
        """The strides whose burst ends in this chunk."""
        if not len(time_s):
            return Steps()
        working_mps2 = self._settings.working_mps2(level_mps2)
        magnitude_mps2 = norm(working_mps2.T)
        if (factor := self._settings.smoothing_factor) < 1:
            magnitude_mps2, self._filter_state = scipy.signal.lfilter(
                [factor], [1, factor - 1], magnitude_mps2, zi=self._filter_state
            )
        return self._bursts.push(time_s, working_mps2, magnitude_mps2)


class BurstTimer:
    """Times the bursts of a magnitude, smoothed or not, and measures the travel of each."""

    def __init__(self, settings: BurstMethod) -> None:
        self._settings = settings
        self._integrator = TravelIntegrator(rate_hz=settings.rate_hz)
        self._burst_samples = 0

    def push(self, time_s: Floats, working_mps2: Floats, magnitude_mps2: Floats) -> Steps:
        settings = self._settings
        above = magnitude_mps2 > settings.threshold_mps2
        burst_samples = np.append(self._burst_samples, _run_lengths(above, self._burst_samples))
        self._burst_samples = int(burst_samples[-1])

        ends = np.flatnonzero(~above & (burst_samples[:-1] > 0))
        travel_m = self._integrator.push(working_mps2, ends)
        durations_s = burst_samples[ends] / settings.rate_hz
        kept = (durations_s > settings.shortest_burst_s) & (durations_s <= settings.longest_burst_s)
        return Steps(time_s[ends[kept]], stride_length_m=travel_m[kept])


class MagnitudeFft(BurstMethod):
    """Strides from bursts of FFT-smoothed ankle acceleration, with advice on step length.

    parkinGait, section 3.4 (github.com/ge419/parkinGait-ios, commit c044071).

    As `magnitude`, with the same departures, but all frequencies over 2 Hz are first taken out
    of the magnitude. This follows the text. The app's code transforms forward twice, which
    reverses each block in time; uses other bands than the stated threshold; takes the length
    from one sample; and stops for good after a pause of 5 s. None of that is reproduced. One
    transform covers the whole walk, so the app's minimum of 128 samples does not apply.

    Attributes:
        target_step_m: The step length against which the app gives its advice.
        rate_hz: The rate at which the sensor is polled.
        horizontal_only: Whether to drop the vertical acceleration.
        threshold_mps2: The magnitude that a burst must exceed.
        shortest_burst_s: A burst must last longer than this to be a stride.
        longest_burst_s: A burst longer than this is not a stride.
        cutoff_hz: Frequencies above this are removed from the magnitude.
    """

    cutoff_hz: float = Field(default=2.0, gt=0, le=500)

    def estimate(self, recording: Recording) -> Estimate:
        stream, rate_hz, parts = recording.stream, self.rate_hz, []
        pieces_of = gravity_free_pieces if _is_an_export(stream) else level_pieces
        for time_s, level_mps2 in pieces_of(stream, rate_hz=rate_hz):
            working_mps2 = self.working_mps2(level_mps2)
            magnitude_mps2 = norm(working_mps2.T)
            smooth_mps2 = fft_lowpass(magnitude_mps2, cutoff_hz=self.cutoff_hz, rate_hz=rate_hz)
            parts.append(BurstTimer(self).push(time_s, working_mps2, smooth_mps2))
        return self._with_totals(parts)
