"""Double integration between resets, shared by the ankle methods."""

from collections.abc import Iterable

import numpy as np

from gaitbench.algorithms.parkingait.app import length_feedback
from gaitbench.model import Estimate, Floats, Ints, Steps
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


def stride_estimate(parts: Iterable[Steps], *, target_step_m: float) -> Estimate:
    """Totals for one leg's strides. The app calls each a step; a step is half of one."""
    strides = Steps.join(parts)
    return Estimate(
        steps=strides,
        distance_m=float(strides.stride_length_m.sum()),
        details=length_feedback(strides.stride_length_m / 2, target_m=target_step_m),
    )
