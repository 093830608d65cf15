"""Estimates the offset between two shank sensors' clocks, from impacts that both record.

One leg's heel strike reaches the other leg as an "echo", after a delay that is the same in both
directions. A clock offset lengthens one apparent delay and shortens the other. Uneven steps change
neither.
"""

from collections.abc import Sequence

import numpy as np

from gaitbench.algorithms.adaptive.shank.events import RATE_HZ, Shank, Swings
from gaitbench.model import Floats
from gaitbench.model.statistics import median
from gaitbench.signals.series import norm, peak_near, slope, smooth

Leg = Sequence[tuple[Shank, Swings]]

_ECHO_OFFSETS = np.arange(round(-0.1 * RATE_HZ), round(0.08 * RATE_HZ) + 1)
_MIN_ECHOES = 3
_LONGEST_DELAY_S = 0.03
_WIDEST_SCATTER_S = 0.02
_MAX_LOG_SWING_RATIO = 0.1
_SHRINKAGE = 0.7  # the two delays also differ with how each sensor is strapped on


def left_clock_lead_s(left: Leg, right: Leg) -> float:
    """How far the left clock is ahead. It is 0 if the legs differ or the echoes are unclear."""
    if not (left and right):
        return 0.0
    if abs(np.log(_swing_time(left) / _swing_time(right))) > _MAX_LOG_SWING_RATIO:
        return 0.0
    to_left, to_right = _echo_delays_s(right, left), _echo_delays_s(left, right)
    leads_s = []
    for there_s, back_s in zip(to_left, to_right, strict=True):
        there, back = _steady_median(there_s), _steady_median(back_s)
        if abs(there + back) / 2 <= _LONGEST_DELAY_S:
            leads_s.append((there - back) / 2)
    return _SHRINKAGE * float(np.mean(leads_s)) if leads_s else 0.0


def _swing_time(leg: Leg) -> float:
    return float(median(np.concatenate([swings.impact - swings.lift for _, swings in leg])))


def _echo_delays_s(striking: Leg, other: Leg) -> Floats:
    """Two rows of delays: from the other shank's acceleration magnitude, and its forward part."""
    impacts_s = np.concatenate([s.time_s[0] + swings.impact / RATE_HZ for s, swings in striking])
    delays_s = []
    for shank, _ in other:
        impacts = (impacts_s - shank.time_s[0]) * RATE_HZ
        impacts = impacts[(impacts >= 0) & (impacts < len(shank.time_s))]
        near = np.rint(impacts).astype(np.intp)
        signals = np.array([norm(shank.acc_mps2), shank.acc_mps2[0]])
        jerks = slope(smooth(signals, 0.015 * RATE_HZ))
        delays_s.append([(peak_near(j, near, _ECHO_OFFSETS) - impacts) / RATE_HZ for j in jerks])
    return np.concatenate(delays_s, axis=1)


def _steady_median(delays_s: Floats) -> float:
    if len(delays_s) < _MIN_ECHOES:
        return np.nan
    median_s = float(median(delays_s))
    return median_s if median(np.abs(delays_s - median_s)) <= _WIDEST_SCATTER_S else np.nan
