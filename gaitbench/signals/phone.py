"""What a phone's operating system gives an app: polled acceleration, without gravity."""

import numpy as np

from gaitbench.model import GRAVITY_MPS2, Floats, Stream
from gaitbench.signals.orientation import OrientationTracker
from gaitbench.signals.resampling import usable_pieces

_FUSION_RATE_HZ = 100.0


class LevelPoller:
    """Tracks orientation at a high rate and polls the result unfiltered, as a phone does."""

    def __init__(self, *, rate_hz: float) -> None:
        self._every = round(fusion_rate_hz(rate_hz) / rate_hz)
        self._tracker = OrientationTracker(rate_hz=fusion_rate_hz(rate_hz))
        self._seen = 0

    def push(self, time_s: Floats, acc_and_gyr: Floats) -> tuple[Floats, Floats]:
        polled = slice(-self._seen % self._every, None, self._every)
        self._seen += len(time_s)
        return time_s[polled], self._tracker.push(acc_and_gyr[:, :3], acc_and_gyr[:, 3:], polled)


def fusion_rate_hz(rate_hz: float) -> float:
    return max(round(_FUSION_RATE_HZ / rate_hz), 1) * rate_hz


def level_pieces(stream: Stream, *, rate_hz: float) -> list[tuple[Floats, Floats]]:
    """(time_s, acceleration in level axes without gravity) for each stretch between gaps."""
    pieces = usable_pieces(stream, ["acc", "gyr"], rate_hz=fusion_rate_hz(rate_hz))
    return [LevelPoller(rate_hz=rate_hz).push(*piece) for piece in pieces]


def gravity_free_pieces(stream: Stream, *, rate_hz: float) -> list[tuple[Floats, Floats]]:
    """As `level_pieces`, but prefers the phone's own `lin`, which is in the phone's axes.

    This suits methods that need only the magnitude.
    """
    if stream.has("lin"):
        return usable_pieces(stream, ["lin"], rate_hz=rate_hz, anti_alias=False)
    return level_pieces(stream, rate_hz=rate_hz)


def with_gravity(stream: Stream) -> Stream:
    """Adds `acc` to a pocket recording that has only `lin`, assuming that the phone is upright.

    Gravity is added along the y axis. Up is the direction in which the heel strikes push the phone.
    """
    if stream.has("acc") or not stream.has("lin"):
        return stream
    lin_mps2 = stream.channels["lin"]
    along_mps2 = lin_mps2[:, 1] - np.nanmean(lin_mps2[:, 1])
    up = np.copysign(np.eye(3)[1], np.nansum(along_mps2**3))
    return stream.with_channels({"acc": lin_mps2 + GRAVITY_MPS2 * up})
