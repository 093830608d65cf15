"""Lan and Shih's step recognition, shared by the methods that read the body's vertical bounce."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import LONGEST_STEP_S, Bools, Floats, Ints, Recording
from gaitbench.signals.filters import lowpass
from gaitbench.signals.orientation import OrientationTracker, level_by_gravity, slow_average
from gaitbench.signals.phone import with_gravity
from gaitbench.signals.resampling import usable_pieces
from gaitbench.signals.series import gaps_around

RATE_HZ = 100.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Bounce:
    """One stretch of signal without gaps, and its steps as sample indices.

    Step i runs from `starts[i]` to the heel strike `strikes[i]`. The first step of a bout has no
    heel strike before it, so it is taken to last as long as the second, even if that puts its start
    before the recording's.
    """

    time_s: Floats
    level_mps2: Floats
    upward_mps2: Floats
    starts: Ints
    strikes: Ints
    durations_s: Floats
    starts_bout: Bools


class BounceMethod(Algorithm):
    """A method whose heel strikes are the peaks of upward acceleration.

    The paper uses minima, which is the same for an axis that points down. It gives no sample rate
    and no rule for removing gravity. We use 100 Hz, and at the waist subtract the slow average.
    """

    placements: ClassVar[tuple[Placement, ...]] = (
        Placement("waist", ("acc",)),
        Placement("pocket", ("acc", "gyr")),
        Placement("hand", ("acc", "gyr")),
        Placement("pocket", ("lin",)),
    )

    lowpass: bool = True
    cutoff_hz: float = Field(default=8.0, ge=1, lt=RATE_HZ / 2)
    shortest_step_s: float = Field(default=0.33, ge=0.05, le=LONGEST_STEP_S)
    on_the_spot_mps2: float = Field(default=1.0, ge=0.01, le=20)

    def bounces(self, recording: Recording) -> list[Bounce]:
        """The steps in each stretch of the recording."""
        stream, channels = recording.stream, ["acc", "gyr"]
        if recording.site == "waist" or not all(map(stream.has, channels)):
            stream, channels = with_gravity(stream), ["acc"]
        return [
            self._recognise(time_s, _level(values))
            for time_s, values in usable_pieces(stream, channels, rate_hz=RATE_HZ)
        ]

    def _recognise(self, time_s: Floats, level_mps2: Floats) -> Bounce:
        smooth_mps2 = level_mps2
        if self.lowpass:
            smooth_mps2 = lowpass(level_mps2, cutoff_hz=self.cutoff_hz, rate_hz=RATE_HZ)
        on_the_spot = (np.abs(smooth_mps2) < self.on_the_spot_mps2).all(axis=1)
        upward_mps2 = np.where(on_the_spot, 0.0, smooth_mps2[:, 2])

        reach = round(self.shortest_step_s * RATE_HZ)
        highest_near_mps2 = scipy.ndimage.maximum_filter1d(upward_mps2, 2 * reach + 1)
        strikes, _ = scipy.signal.find_peaks(
            upward_mps2, height=np.maximum(highest_near_mps2, 1e-6), distance=reach + 1
        )
        gaps = gaps_around(strikes)
        linked = gaps <= LONGEST_STEP_S * RATE_HZ
        durations = np.where(linked[:-1], gaps[:-1], np.where(linked[1:], gaps[1:], 2 * reach))
        durations = durations.astype(np.intp)
        return Bounce(
            time_s=time_s,
            level_mps2=level_mps2,
            upward_mps2=upward_mps2,
            starts=np.maximum(strikes - durations, 0),
            durations_s=durations / RATE_HZ,
            strikes=strikes,
            starts_bout=~linked[:-1],
        )


def _level(values: Floats) -> Floats:
    """Acceleration in level axes, without gravity or offset.

    With a gyroscope the orientation is tracked, since the sensor may swing.
    """
    if values.shape[1] == 3:
        return level_by_gravity(values, rate_hz=RATE_HZ)
    tracked_mps2 = OrientationTracker(rate_hz=RATE_HZ).push(values[:, :3], values[:, 3:])
    return tracked_mps2 - slow_average(tracked_mps2, rate_hz=RATE_HZ)
