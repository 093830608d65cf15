"""Signal features of steady walking and of freezes, measured alike on real and simulated trials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaitbench.model import (
    GRAVITY_MPS2,
    MIRROR,
    SIDES,
    Floats,
    Stream,
    Strides,
    Trial,
    inside,
    place_of,
    side_of,
    steady_strides,
)
from gaitbench.model.body_size import body_size
from gaitbench.signals.resampling import even_pieces

CYCLE_POINTS = 100
CYCLE_CHANNELS = ("acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z")
_STEP_HARMONIC = 2  # of the stride

# For the spectrum of freezes.
_RATE_HZ = 64
_WINDOW, _HOP = 4 * _RATE_HZ, _RATE_HZ // 2
_BANDS_HZ = ((0.5, 3), (3, 8))
# A window outside freezes with a lower RMS over both bands is standing.
_MOVING_RMS_MPS2 = 0.44
_STATES = ("frozen", "walking")


@dataclass(frozen=True)
class SensorFeatures:
    """One sensor's features, and its mean cycle mirrored to the left side."""

    place: str
    features: dict[str, float]
    cycle: Floats


def sensor_features(trial: Trial) -> Iterator[SensorFeatures]:
    for site, stream in trial.streams.items():
        place, side = place_of(site), side_of(site) or SIDES[0]
        strides = steady_strides(trial.truth, side)
        if place in ("waist", "shank") and strides and stream.has("acc") and stream.has("gyr"):
            cycles = _cycles(stream, strides) * (MIRROR if side == "right" else 1)
            if place == "waist":
                features = _waist(cycles, strides, body_size(trial.recording).leg_length_m)
            else:
                features = _shank(stream, strides)
            yield SensorFeatures(place, features, cycles.mean(axis=0))


def _cycles(stream: Stream, strides: Strides) -> Floats:
    """Shape (strides, channels, points)."""
    times_s = np.linspace(strides.start_s, strides.end_s, CYCLE_POINTS, endpoint=False, axis=1)
    columns = np.hstack([stream.channels["acc"], stream.channels["gyr"]]).T
    return np.stack([np.interp(times_s, stream.time_s, column) for column in columns], axis=1)


def _waist(cycles: Floats, strides: Strides, leg_m: float) -> dict[str, float]:
    acc = cycles[:, :3] - cycles[:, :3].mean(axis=(0, 2), keepdims=True)
    rms = np.sqrt((acc**2).mean(axis=(0, 2)))
    spectrum = np.fft.rfft(acc[:, 2])
    power = (np.abs(spectrum[:, 1:]) ** 2).mean(axis=0)

    duration_s = (strides.end_s - strides.start_s)[:, None]
    radps = 2 * np.pi * np.arange(spectrum.shape[1]) / duration_s
    spectrum[:, :_STEP_HARMONIC] = 0
    height_m = np.fft.irfft(spectrum / np.maximum(radps, 1) ** 2)
    excursion_m = np.ptp(height_m.reshape(len(acc), 2, -1), axis=2).mean(axis=1)
    compass_m = leg_m - np.sqrt(np.maximum(leg_m**2 - (strides.length_m / 4) ** 2, 0))
    ratios = (excursion_m / np.maximum(compass_m, 1e-6))[np.isfinite(compass_m)]

    # Average the two steps of the mean stride, starting shortly before heel strike.
    before = CYCLE_POINTS // 10
    step = np.roll(acc.mean(axis=0), before, axis=1).reshape(3, 2, -1).mean(axis=1)
    peaks = step[:, : 3 * before].argmax(axis=1) - before
    peaks_ms = peaks * 1000 * duration_s.mean() / CYCLE_POINTS
    return {
        "forward RMS m/s²": rms[0],
        "sideways RMS m/s²": rms[1],
        "vertical RMS m/s²": rms[2],
        "fundamental share": power[_STEP_HARMONIC - 1] / power.sum(),
        "excursion ratio": ratios.mean() if len(ratios) else np.nan,
        "forward peak after heel strike ms": peaks_ms[0],
        "vertical peak after heel strike ms": peaks_ms[2],
    }


def _shank(stream: Stream, strides: Strides) -> dict[str, float]:
    rows = []
    for start_s, toe_off_s, end_s in np.c_[strides.start_s, strides.toe_off_s, strides.end_s]:
        stride = stream.between(start_s, end_s + 0.2)
        time_s, rate_dps = stride.time_s, np.degrees(stride.channels["gyr"][:, 1])
        stance = (time_s - start_s) / (end_s - start_s)
        landing = (time_s > end_s - 0.03) & (time_s < end_s + 0.1)
        mid_stance = (stance > 0.1) & (stance < 0.4)
        if not landing.any() or not mid_stance.any():
            continue
        swing = int(np.argmin(np.where(stance < 1, rate_dps, np.inf)))
        crossing = swing + int(np.argmax(rate_dps[swing:] > 0))
        first_peak = crossing + int(np.argmax(np.diff(rate_dps[crossing:], append=-np.inf) < 0))
        late_stance = (stance > 0.35) & (time_s <= time_s[swing])
        pre_swing = np.argmax(np.where(late_stance, rate_dps, -np.inf))
        force_g = np.linalg.norm(stride.channels["acc"][landing], axis=1) / GRAVITY_MPS2
        rows.append(
            {
                "swing peak °/s": -rate_dps[swing],
                "slowest in stance °/s": rate_dps[mid_stance].min(),
                "impact g": force_g.max(),
                "impact after heel strike ms": 1000 * (time_s[landing][force_g.argmax()] - end_s),
                "heel strike after zero crossing ms": 1000 * (end_s - time_s[crossing]),
                "heel strike after first peak ms": 1000 * (end_s - time_s[first_peak]),
                "toe-off after pre-swing peak ms": 1000 * (toe_off_s - time_s[pre_swing]),
            }
        )
    return {name: float(np.mean([row[name] for row in rows])) for name in rows[0]} if rows else {}


def band_windows(trial: Trial) -> Floats:
    """A row for each window: 1 if its middle is in a freeze, and the RMS in each band.

    It uses the ankle's vertical acceleration, and only trials that have freezes.
    """
    rows = [np.empty((0, 3))]
    for site, stream in trial.streams.items():
        if place_of(site) != "ankle" or not stream.has("acc_z") or not trial.truth.labelled("fog"):
            continue
        for time_s, values in even_pieces(stream, ["acc_z"], rate_hz=_RATE_HZ, shortest_s=4):
            windows = np.lib.stride_tricks.sliding_window_view(values[:, 0], _WINDOW)[::_HOP]
            middles_s = time_s[_WINDOW // 2 :: _HOP][: len(windows)]
            power = 2 * np.abs(np.fft.rfft(windows, norm="forward")) ** 2
            at_hz = np.fft.rfftfreq(_WINDOW, 1 / _RATE_HZ)
            rms = [np.sqrt(power[:, (at_hz >= a) & (at_hz < b)].sum(axis=1)) for a, b in _BANDS_HZ]
            frozen = inside(middles_s, trial.truth.labelled("fog"))
            rows.append(np.column_stack([frozen, *rms])[trial.truth.is_scored(middles_s)])
    return np.vstack(rows)


def freezing_features(windows: Sequence[Floats]) -> dict[str, float]:
    """The freeze index and band RMS, pooled over windows since some people freeze in only a few."""
    frozen, slow, fast = np.vstack(windows).T
    walking = (frozen == 0) & (np.hypot(slow, fast) > _MOVING_RMS_MPS2)
    features = {}
    for state, chosen in zip(_STATES, (frozen == 1, walking), strict=True):
        if not chosen.any():
            continue
        index = (fast[chosen] / np.maximum(slow[chosen], 1e-9)) ** 2
        for name, share in (("lower quartile", 0.25), ("median", 0.5), ("upper quartile", 0.75)):
            features[f"{state}: freeze index, {name}"] = float(np.quantile(index, share))
        for (low, high), rms in zip(_BANDS_HZ, (slow, fast), strict=True):
            features[f"{state}: median RMS at {low}-{high} Hz m/s²"] = float(np.median(rms[chosen]))
    return features
