"""What a phone app gets from its sensors, for the methods of the parkinGait app."""

import numpy as np

from gaitbench.algorithms.orientation import OrientationTracker
from gaitbench.algorithms.signals import usable_pieces
from gaitbench.model import Floats, NotApplicable, Stream

APP_RATE_HZ = 10.0
_FUSION_RATE_HZ = 100.0
_FAINTEST_WALK_MPS2 = 0.3
_MOVING_SHARE_OF_PEAK = 0.2


def level_pieces(stream: Stream, *, rate_hz: float) -> list[tuple[Floats, Floats]]:
    """(time_s, acceleration in level axes without gravity) for each stretch between gaps.

    As on a phone, attitude is tracked at a high rate and the result is polled, unfiltered.
    """
    every = max(round(_FUSION_RATE_HZ / rate_hz), 1)
    fusion_hz = every * rate_hz
    pieces = []
    for time_s, values in usable_pieces(stream, ["acc", "gyr"], rate_hz=fusion_hz):
        level_mps2 = OrientationTracker(rate_hz=fusion_hz).push(values[:, :3], values[:, 3:])
        pieces.append((time_s[::every], level_mps2[::every]))
    return pieces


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
