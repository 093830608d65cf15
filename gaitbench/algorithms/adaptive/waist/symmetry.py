"""Compares consecutive steps, to find the forward direction and to measure a limp.

Forward motion is the same in every step. Sideways sway reverses, and so does much of a limp.
"""

from dataclasses import replace

import numpy as np

from gaitbench.algorithms.adaptive.waist.motion import RATE_HZ, Trunk
from gaitbench.model import LONGEST_STEP_S, Bools, Floats, Ints
from gaitbench.signals.series import TINY, smooth, windows

_EDGES = np.linspace(0, 1, 9)[:, None]  # of the parts of a step
_AXIS_MEMORY_STEPS, _LIMP_MEMORY_STEPS = 15, 8
_LANDING = np.arange(round(-0.3 * RATE_HZ), round(0.3 * RATE_HZ))
_BACKWARD_SKEW = 0.3
_STILL_POWER = 0.01  # (m/s²)²


def facing_forward(trunk: Trunk, at: Ints) -> Trunk:
    """Rotates the horizontal axes so that the steps repeat along one and reverse along the other.

    The axes found without the steps are off by up to 60° when the body rises more over one leg.
    """
    forward, leftward = trunk.forward_mps2, trunk.leftward_mps2
    # Squaring a complex number doubles its angle, so opposite directions add up.
    parts = _sums_and_differences((forward, leftward), at)
    common, differing = (part[0] + 1j * part[1] for part in parts)
    votes = (common**2 - differing**2).sum(axis=0)
    votes /= np.sqrt(np.abs(votes) + TINY)  # one impact must not outweigh many steps
    turn_rad = np.arctan2(*smooth(np.array([votes.imag, votes.real]), _AXIS_MEMORY_STEPS)) / 2
    turn_rad += np.pi * _is_backward(
        np.cos(turn_rad)[:, None] * windows(forward, at, _LANDING)
        + np.sin(turn_rad)[:, None] * windows(leftward, at, _LANDING)
    )
    samples_each = np.diff((at[1:] + at[:-1]) // 2, prepend=0, append=len(forward))
    cos, sin = (wave(turn_rad).repeat(samples_each) for wave in (np.cos, np.sin))
    return replace(
        trunk,
        forward_mps2=cos * forward + sin * leftward,
        leftward_mps2=cos * leftward - sin * forward,
        roll_radps=cos * trunk.roll_radps + sin * trunk.pitch_radps,
        pitch_radps=cos * trunk.pitch_radps - sin * trunk.roll_radps,
    )


def _is_backward(forward_mps2: Floats) -> Bools:
    """Whether forward is reversed. Braking is more sudden than speeding up, which gives a skew."""
    changes = forward_mps2[:, 2:] - forward_mps2[:, :-2]
    squares = changes * changes
    skews = (squares * changes).mean(axis=1) / (squares.mean(axis=1) ** 1.5 + TINY)
    return np.asarray(smooth(skews, _AXIS_MEMORY_STEPS) > _BACKWARD_SKEW)


def limp_shares(trunk: Trunk, at: Ints) -> Floats:
    """Around each landing, the share of forward and upward power that comes once a stride."""
    common, differing = _sums_and_differences((trunk.forward_mps2, trunk.upward_mps2), at)
    # A limp stays on the same leg, so it survives averaging, while random differences cancel.
    differing[..., 1::2] *= -1
    even, odd = (
        (smooth(half, _LIMP_MEMORY_STEPS) ** 2).mean(axis=1) for half in (common, differing)
    )
    forward, upward = odd / (odd + even + _STILL_POWER)
    return np.asarray((2 * forward + upward) / 3)


def _sums_and_differences(signals: tuple[Floats, ...], at: Ints) -> tuple[Floats, Floats]:
    """Half the sum and half the difference of the steps after and before each landing.

    Their shape is (signals, parts of a step, landings). They are zero at the ends of a bout.
    """
    durations = np.diff(at)
    edges = np.rint(at[:-1] + _EDGES * durations).astype(np.intp)
    sums = np.array([signal.cumsum()[edges] for signal in signals])
    steps = np.diff(sums, axis=1) / np.maximum(np.diff(edges, axis=0), 1)
    before, after = steps[..., :-1], steps[..., 1:]
    walking = np.maximum(durations[:-1], durations[1:]) <= LONGEST_STEP_S * RATE_HZ
    halves = np.zeros((2, *steps.shape[:2], len(at)))
    halves[..., 1:-1] = np.array([after + before, after - before]) * (walking / 2)
    return halves[0] - halves[0].mean(axis=1, keepdims=True), halves[1]
