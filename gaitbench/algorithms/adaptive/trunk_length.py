"""Step length from how far the trunk dips while the legs are spread."""

from collections.abc import Sequence

import numpy as np

from gaitbench.algorithms.adaptive.series import windows
from gaitbench.algorithms.adaptive.trunk import RATE_HZ, Trunk
from gaitbench.model import Floats, Ints

_LEAST_DIP_M = 0.001
_STEP = round(0.55 * RATE_HZ)


def length_cues(trunk: Trunk, at: Ints, leg_length_m: float) -> Floats:
    """Shape (steps, cues); a weighted sum of the cues is the log of step over leg length.

    A compass gait's step grows as the square root of the dip. A step is shorter than that in a
    turn, and when the trunk fails to rise again because the walker is stopping.
    """
    fall_m, rise_m = _dips_m(trunk.height_m, at)
    # The fall before is the same leg's as this rise, so that a limp does not pass for stopping.
    usual_m = np.minimum(fall_m, np.concatenate([fall_m[:1], fall_m[:-1]]))
    before_rad, after_rad = windows(trunk.heading_rad, at, np.array([-_STEP, _STEP])).T
    return np.column_stack(
        [
            np.ones(len(at)),
            np.log((fall_m + rise_m) / 2 / leg_length_m),
            np.abs(after_rad - before_rad),
            np.log(np.minimum(rise_m / usual_m, 1.0)),
        ]
    )


def step_lengths_m(cues: Floats, weights: Sequence[float], leg_length_m: float) -> Floats:
    return np.asarray(leg_length_m * np.exp(cues @ np.asarray(weights)))


def _dips_m(height_m: Floats, at: Ints) -> tuple[Floats, Floats]:
    """The fall into each landing and the rise out of it."""
    low_m = windows(height_m, at, np.arange(round(-0.1 * RATE_HZ), round(0.16 * RATE_HZ))).min(1)
    reach = np.arange(round(RATE_HZ))
    intervals = np.diff(at, prepend=-np.inf, append=np.inf)[:, None]
    before_m = np.where(reach < intervals[:-1], windows(height_m, at, -reach), -np.inf)
    after_m = np.where(reach < intervals[1:], windows(height_m, at, reach), -np.inf)
    fall_m = np.maximum(before_m.max(axis=1) - low_m, _LEAST_DIP_M)
    rise_m = np.maximum(after_m.max(axis=1) - low_m, _LEAST_DIP_M)
    # Where the recording cuts a dip short, its other half stands in.
    return (
        np.where(at < _STEP, np.maximum(fall_m, rise_m), fall_m),
        np.where(at >= len(height_m) - _STEP, np.maximum(fall_m, rise_m), rise_m),
    )
