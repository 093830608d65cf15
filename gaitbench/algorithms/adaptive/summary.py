"""Results that several methods derive from their steps: cadence, asymmetry, toe-offs, warnings."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from gaitbench.model import LONGEST_STEP_S, Estimate, Floats, Recording, Steps, asymmetry_pct
from gaitbench.model.statistics import median
from gaitbench.signals.resampling import unbroken_pieces

_SHORTEST_WALK_S = 3.0


def cadence_spm(heel_strike_s: Floats, *, steps_between: int = 1) -> float | None:
    """The cadence from the median stride time, or None without a stride.

    For the heel strikes of only one leg, give `steps_between=2`.
    """
    per_stride = 2 // steps_between
    strides_s = heel_strike_s[per_stride:] - heel_strike_s[:-per_stride]
    strides_s = strides_s[(strides_s > 0) & (strides_s <= 2 * LONGEST_STEP_S)]
    return float(120 / median(strides_s)) if len(strides_s) else None


def legs_estimate(
    recording: Recording, legs: Sequence[Steps], distance_m: float | None, warnings: tuple[str, ...]
) -> Estimate:
    """Joins the steps of each leg, and adds their mean cadence and swing/stance asymmetry."""
    steps = Steps.join(legs)
    cadences = [c for leg in legs if (c := cadence_spm(leg.heel_strike_s, steps_between=2))]
    return Estimate(
        steps=steps,
        distance_m=distance_m,
        cadence_spm=fmean(cadences) if cadences else None,
        asymmetry_pct=asymmetry_pct(steps, "swing_stance"),
        warnings=warnings + short_signal_warnings(recording, steps),
    )


def toe_offs_s(heel_strike_s: Floats, swing_starts_s: Floats) -> Floats:
    """The toe-off after each heel strike, given the start of the swing that led to each.

    It is NaN where the stance time would be implausible.
    """
    toe_off_s = np.append(swing_starts_s[1:], np.nan)
    stance_s = toe_off_s - heel_strike_s
    return np.where((stance_s > 0) & (stance_s < 2 * LONGEST_STEP_S), toe_off_s, np.nan)


def short_signal_warnings(recording: Recording, steps: Steps) -> tuple[str, ...]:
    """Warns if the lack of steps is due to too little signal, and not to a lack of walking."""
    if len(steps):
        return ()
    for stream in recording.streams.values():
        pieces = unbroken_pieces(stream, ("acc" if "acc" in stream.channels else "lin",))
        if any(len(time_s) and np.ptp(time_s) >= _SHORTEST_WALK_S for time_s, _ in pieces):
            return ()
    return (f"too little signal to find steps: under {_SHORTEST_WALK_S:g} s without a gap",)
