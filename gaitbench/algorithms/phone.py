"""What a phone app gets from its sensors, for the methods of the parkinGait app."""

from collections.abc import Callable

import numpy as np

from gaitbench.algorithms.orientation import OrientationTracker
from gaitbench.algorithms.signals import usable_pieces
from gaitbench.algorithms.streaming import Listener, StepDetector
from gaitbench.model import Floats, NotApplicable, Steps, Stream

APP_RATE_HZ = 10.0
_FUSION_RATE_HZ = 100.0
_FAINTEST_WALK_MPS2 = 0.3
_MOVING_SHARE_OF_PEAK = 0.2


class _LevelPoller:
    """As on a phone, attitude is tracked at a high rate and the result is polled, unfiltered."""

    def __init__(self, *, rate_hz: float) -> None:
        self._every = round(_fusion_hz(rate_hz) / rate_hz)
        self._tracker = OrientationTracker(rate_hz=_fusion_hz(rate_hz))
        self._seen = 0

    def push(self, time_s: Floats, acc_and_gyr: Floats) -> tuple[Floats, Floats]:
        polled = slice(-self._seen % self._every, None, self._every)
        self._seen += len(time_s)
        return time_s[polled], self._tracker.push(acc_and_gyr[:, :3], acc_and_gyr[:, 3:], polled)


def _fusion_hz(rate_hz: float) -> float:
    return max(round(_FUSION_RATE_HZ / rate_hz), 1) * rate_hz


def level_pieces(stream: Stream, *, rate_hz: float) -> list[tuple[Floats, Floats]]:
    """(time_s, acceleration in level axes without gravity) for each stretch between gaps."""
    pieces = usable_pieces(stream, ["acc", "gyr"], rate_hz=_fusion_hz(rate_hz))
    return [_LevelPoller(rate_hz=rate_hz).push(*piece) for piece in pieces]


def level_listener(
    finder: Callable[[], Callable[[Floats, Floats], Steps]], *, rate_hz: float
) -> Listener:
    """Feeds what `level_pieces` gives, as it arrives, to a fresh `finder` for each stretch."""

    def detector() -> StepDetector:
        poller, find = _LevelPoller(rate_hz=rate_hz), finder()
        return StepDetector(lambda time_s, values: find(*poller.push(time_s, values)))

    fusion_hz = _fusion_hz(rate_hz)
    return Listener(detector, channels=("acc", "gyr"), rate_hz=fusion_hz, sampling="filtered")


def gravity_free_pieces(stream: Stream, *, rate_hz: float) -> list[tuple[Floats, Floats]]:
    """For methods that need only the magnitude: the phone's own `lin` will do, in its own axes."""
    if stream.has("lin"):
        return usable_pieces(stream, ["lin"], rate_hz=rate_hz, anti_alias=False)
    return level_pieces(stream, rate_hz=rate_hz)


def calibration_piece(pieces: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The only piece of a calibration walk, whose distance cannot be shared out over gaps."""
    if len(pieces) > 1:
        raise NotApplicable("the calibration walk has a gap")
    return pieces[0]


def moving_part(activity_mps2: Floats) -> slice:
    """A calibration walk without the standing before and after, which the app cuts by a timer."""
    least_mps2 = max(_MOVING_SHARE_OF_PEAK * activity_mps2.max(), _FAINTEST_WALK_MPS2)
    moving = np.flatnonzero(activity_mps2 > least_mps2)
    if len(moving) < 2:
        raise NotApplicable("the sensor is at rest throughout the calibration walk")
    return slice(moving[0], moving[-1] + 1)
