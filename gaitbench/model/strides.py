"""The strides of steady, straight walking in a truth, for studying waveforms."""

from dataclasses import dataclass

import numpy as np

from gaitbench.model.arrays import Bools, Floats
from gaitbench.model.events import Steps, inside
from gaitbench.model.trial import Truth

_NOT_PLAIN_WALKING = ("turning", "fog", "jogging", "upstairs", "downstairs", "stairs")


@dataclass(frozen=True)
class Strides:
    """Each stride runs from a heel strike to the same foot's next one. NaN is unknown."""

    start_s: Floats
    toe_off_s: Floats
    other_heel_strike_s: Floats
    end_s: Floats
    length_m: Floats

    def __len__(self) -> int:
        return len(self.start_s)


def is_level_walking(truth: Truth, times_s: Floats) -> Bools:
    """Which times are scored, and are not in a turn, a freeze, jogging or stairs."""
    return truth.is_scored(times_s) & ~inside(times_s, truth.labelled(*_NOT_PLAIN_WALKING))


def steady_strides(truth: Truth, side: str) -> Strides:
    """One leg's strides within 12% of its median in time and, where known, 15% in length."""
    steps = (truth.steps or Steps()).with_strides()
    times_s, sides = steps.heel_strike_s, steps.side
    plain = is_level_walking(truth, times_s)
    alternating = (sides[:-2] == side) & (sides[1:-1] != side) & (sides[2:] == side)
    first = np.flatnonzero(alternating & plain[:-2] & plain[1:-1] & plain[2:])
    for values, band in ((times_s[2:] - times_s[:-2], 0.12), (steps.stride_length_m[2:], 0.15)):
        if np.isfinite(values[first]).any():
            median = np.nanmedian(values[first])
            first = first[~(np.abs(values[first] - median) > band * median)]
    return Strides(
        start_s=times_s[first],
        toe_off_s=steps.toe_off_s[first],
        other_heel_strike_s=times_s[first + 1],
        end_s=times_s[first + 2],
        length_m=steps.stride_length_m[first + 2],
    )
