"""Detects heel strikes in steady walking, for trials whose truth lacks them for either leg.

They only serve to cut strides for a mean waveform. The position of the heel strike within that
waveform is an assumption, taken from recordings that have truth.
"""

from dataclasses import replace

import numpy as np
import scipy

from gaitbench.model import SIDES, Floats, Steps, Stream, Trial, Truth, inside
from gaitbench.signals.filters import lowpass
from gaitbench.signals.resampling import even_pieces

_RATE_HZ = 100.0
_LEAST_SWING_RADPS = 0.8
_STRIKE_AFTER_SWING_S = {"shank": 0.045, "ankle": 0.045, "foot": 0.01}
_STEP_RANGE_HZ = (1.1, 2.6)
_LEAST_BOUNCE_MPS2 = 0.25
_STRIKE_BEFORE_BOUNCE = 0.11  # in steps, before the upward acceleration's fundamental peaks


def with_found_steps(trial: Trial) -> tuple[Trial, bool]:
    """The trial with steps, and whether their timing is good enough for CV and asymmetry."""
    if trial.truth.steps is not None and np.isin(SIDES, trial.truth.steps.side).all():
        return trial, True
    streams = trial.streams
    for place, delay_s in _STRIKE_AFTER_SWING_S.items():
        legs = {side: streams.get(f"{place}_{side}") for side in SIDES}
        found = [
            Steps(_ends_of_swings_s(stream) + delay_s, side=side)
            for side, stream in legs.items()
            if stream is not None and stream.has("gyr")
        ]
        if len(found) == len(SIDES):
            return replace(trial, truth=replace(trial.truth, steps=Steps.join(found))), True
    if "waist" not in streams or not streams["waist"].has("acc"):
        return trial, False
    steps = _from_the_waist(streams["waist"], trial.truth)
    return replace(trial, truth=replace(trial.truth, steps=steps)), False


def _ends_of_swings_s(stream: Stream) -> Floats:
    found = [np.empty(0)]
    for time_s, gyr in even_pieces(stream, ["gyr"], rate_hz=_RATE_HZ, shortest_s=3):
        forward = lowpass(-gyr[:, 1], cutoff_hz=10, rate_hz=_RATE_HZ)
        least = max(_LEAST_SWING_RADPS, 0.5 * float(np.percentile(forward, 98)))
        swings = scipy.signal.find_peaks(forward, least, distance=0.5 * _RATE_HZ)[0]
        stops = np.append(np.flatnonzero((forward[:-1] > 0) & (forward[1:] <= 0)), len(gyr) - 1)
        found.append(time_s[np.unique(stops[np.searchsorted(stops, swings)])])
    return np.concatenate(found)


def _from_the_waist(stream: Stream, truth: Truth) -> Steps:
    """Steps from the phase of the vertical acceleration, and sides from the lateral sway.

    Weak steps are left out.
    """
    found = [Steps()]
    for time_s, acc in even_pieces(stream, ["acc"], rate_hz=_RATE_HZ, shortest_s=8):
        acc = acc - acc.mean(axis=0)
        free = ~inside(time_s, truth.labelled("fog"))
        at_hz, power = scipy.signal.welch(acc[:, 2] * free, _RATE_HZ, nperseg=512, nfft=2048)
        is_step_rate = (at_hz > _STEP_RANGE_HZ[0]) & (at_hz < _STEP_RANGE_HZ[1])
        step_hz = at_hz[np.argmax(power * is_step_rate)]
        bounce = _analytic(acc[:, 2], max(step_hz, _STEP_RANGE_HZ[0]))
        count = np.unwrap(np.angle(bounce)) / (2 * np.pi) + _STRIKE_BEFORE_BOUNCE
        count = np.maximum.accumulate(count)
        strikes_s = np.interp(np.arange(np.ceil(count[0]), count[-1]), count, time_s)
        sizes = np.interp(strikes_s, time_s, np.abs(bounce))
        moving = sizes[sizes > _LEAST_BOUNCE_MPS2]
        if not len(moving):
            continue
        # In single support the trunk accelerates away from the foot that it stands on.
        sway = _analytic(acc[:, 1], max(step_hz, _STEP_RANGE_HZ[0]) / 2).real
        left = np.interp(strikes_s + 0.55 / step_hz, time_s, sway) < 0
        kept = sizes > max(_LEAST_BOUNCE_MPS2, 0.6 * np.percentile(moving, 75))
        found.append(Steps(strikes_s[kept], side=np.where(left, *SIDES)[kept]))
    return Steps.join(found)


def _analytic(signal: Floats, near_hz: float) -> np.typing.NDArray[np.complex128]:
    edges_hz = 0.7 * near_hz, 1.35 * near_hz
    band = scipy.signal.butter(2, edges_hz, "band", fs=_RATE_HZ, output="sos")
    return np.asarray(scipy.signal.hilbert(scipy.signal.sosfiltfilt(band, signal)))
