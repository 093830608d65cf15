"""Cuts real recordings into steady strides, and measures their mean movement, noise and impact."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from gaitbench.model import MIRROR, Floats, Ints, Stream, Strides, Trial, steady_strides
from gaitbench.signals.resampling import complete_rows
from gaitbench.simulate.body.curves import Knots
from gaitbench.simulate.body.cycles import CYCLE_SAMPLES, from_harmonics, periodic, to_harmonics
from gaitbench.simulate.body.kinematics import AxisRotation, X, Y, Z, segment_rotations, to_world
from gaitbench.simulate.body.proportions import TOE_OFF_PHASE
from gaitbench.simulate.traits import CHANNELS, STRIDE_NOISE_AT_HZ, Traits

PHASES = np.arange(CYCLE_SAMPLES) / CYCLE_SAMPLES
_FEWEST_STRIDES = 2
_MOST_STRIDES = 400
_LARGEST_TURN_RAD = 0.45
_LONGEST_GAP_S = 0.1
_MOST_HARMONICS = 60

_IMPACT_HZ = 13.0  # faster movement counts as impact


@dataclass(frozen=True)
class Cycles:
    """One person's strides at one site, mirrored to the left side.

    `signals` has shape (strides, 6, samples), with samples evenly spaced in time. The mid-stride
    event falls at `middle_share` of each stride's time. In the body model's gait phase, which is
    warped in time, it falls at `middle_phase`.
    """

    signals: Floats
    duration_s: Floats
    length_m: Floats
    middle_share: float
    middle_phase: float
    has_gyroscope: bool

    @cached_property
    def time_share(self) -> Floats:
        """The share of a stride's time that has passed at each of `PHASES`."""
        strides = np.repeat(np.arange(-1, 3), 2)
        knots = Knots(strides + np.tile([0, self.middle_share], 4))
        phase_at = knots.rising_through(strides + np.tile([0, self.middle_phase], 4))
        shares = np.linspace(0, 1, 20 * CYCLE_SAMPLES)
        return np.interp(PHASES, phase_at(shares), shares)

    def by_phase(self, cycle: Floats) -> Floats:
        """Resamples a cycle from even steps of time to even steps of phase."""
        return periodic(cycle)(self.time_share)


def cut_cycles(
    trials: Sequence[Trial], site: str, side: str, *, at_waist: bool = False
) -> Cycles | None:
    """A leg's strides are aligned on toe-off, and the waist's on the other heel strike."""
    found = [
        (
            _interpolator(stream),
            stream.has("gyr"),
            _without_gaps(steady_strides(trial.truth, side), stream),
        )
        for trial in trials
        if (stream := trial.streams.get(site)) is not None
        if stream.has("acc") and (at_waist or stream.has("gyr")) and len(stream) > 50
    ]
    if any(gyroscope for _, gyroscope, _ in found):
        found = [each for each in found if each[1]]
    strides = [row for signal, _, steady in found for row in _events(signal, steady, at_waist)]
    if len(strides) < _FEWEST_STRIDES:
        return None
    strides = strides[:: -(-len(strides) // _MOST_STRIDES)]
    start_s, middle_s, end_s, length_m = np.array([row[1:] for row in strides]).T
    share = float(np.clip(np.median((middle_s - start_s) / (end_s - start_s)), 0.3, 0.88))
    signals = np.array(
        [signal(np.interp(PHASES, (0, share, 1), events)) for signal, *events, _ in strides]
    )
    turn_rad = signals[:, 3 + Z].mean(axis=1) * (end_s - start_s)
    straight = np.abs(turn_rad - np.median(turn_rad)) < _LARGEST_TURN_RAD
    if straight.sum() < _FEWEST_STRIDES:
        return None
    return Cycles(
        signals[straight] * (MIRROR if side == "right" else 1),
        (end_s - start_s)[straight],
        length_m[straight],
        middle_share=share,
        middle_phase=0.5 if at_waist else TOE_OFF_PHASE,
        has_gyroscope=found[0][1],
    )


def _interpolator(stream: Stream) -> "scipy.interpolate.CubicSpline":
    time_s, values = complete_rows(stream, ["acc", "gyr"] if stream.has("gyr") else ["acc"])
    time_s, rows = np.unique(time_s, return_index=True)
    values = np.pad(values[rows], ((0, 0), (0, 6 - values.shape[1])))
    return scipy.interpolate.CubicSpline(time_s, values.T, axis=1)


def _without_gaps(strides: Strides, stream: Stream) -> Strides:
    """The strides that the stream covers without a gap."""
    edges_s = np.r_[
        -np.inf, np.sort(stream.time_s[np.isfinite(stream.channels["acc"][:, 0])]), np.inf
    ]
    gaps = np.cumsum(np.diff(edges_s, prepend=np.nan) > _LONGEST_GAP_S)
    first, last = np.searchsorted(edges_s, [strides.start_s, strides.end_s])
    complete = gaps[first - 1] == gaps[last]
    return Strides(**{name: column[complete] for name, column in vars(strides).items()})


def _events(
    signal: "scipy.interpolate.CubicSpline", strides: Strides, at_waist: bool
) -> Iterator[tuple["scipy.interpolate.CubicSpline", float, float, float, float]]:
    middles_s = strides.other_heel_strike_s if at_waist else strides.toe_off_s
    if np.isnan(middles_s).all():
        middles_s = strides.start_s + TOE_OFF_PHASE * (strides.end_s - strides.start_s)
    for row in zip(strides.start_s, middles_s, strides.end_s, strides.length_m, strict=True):
        if row[0] < row[1] < row[2]:
            yield signal, *row


def upright(cycles: Cycles, force: Floats) -> Cycles:
    """Rotates the signals so that `force`, the measured gravity, points along z."""
    rotation = scipy.spatial.transform.Rotation.align_vectors([0, 0, 1], force)[0].as_matrix()
    turned = np.einsum("ij,sbjt->sbit", rotation, cycles.signals.reshape(-1, 2, 3, CYCLE_SAMPLES))
    return replace(cycles, signals=turned.reshape(cycles.signals.shape))


def twist_rad(cycles: Cycles) -> float:
    """The rotation about the segment's long axis that makes y the main axis of movement."""
    gyr_x, gyr_y = cycles.signals[:, 3 + X], cycles.signals[:, 3 + Y]
    return float(np.arctan2((gyr_x * gyr_y).sum(), (gyr_y**2).sum()))


def twisted(cycles: Cycles, angle_rad: float) -> Cycles:
    turn = AxisRotation(Z, np.full(CYCLE_SAMPLES, angle_rad))
    signals = [np.vstack([turn.rotate(s[:3]), turn.rotate(s[3:])]) for s in cycles.signals]
    return replace(cycles, signals=np.array(signals))


def integrate_cycle(cycles: Cycles) -> tuple[Floats, Floats]:
    """The mean stride's angles, and its displacement in metres from steady walking, by phase.

    Drift is removed by two constraints: the angles are periodic, and the mean force points up.
    """
    cycle, duration_s = cycles.signals.mean(axis=0), cycles.duration_s.mean()
    acc, gyr = cycle[:3], cycle[3:] * duration_s
    angles_rad, lean_rad = np.zeros((3, CYCLE_SAMPLES)), np.zeros((3, 1))
    for _ in range(12):
        roll, pitch, twist = segment_rotations(angles_rad)
        untwisted = twist.rotate(gyr)
        roll_rate = untwisted[X] / np.maximum(np.cos(pitch.angle_rad), 0.3)
        rates = [roll_rate, untwisted[Y], untwisted[Z] - roll_rate * np.sin(pitch.angle_rad)]
        force = to_world((roll, pitch, twist), acc).mean(axis=1)
        lean_rad[:2, 0] += np.array([force[Y], -force[X]]) / force[Z]
        angles_rad = lean_rad + integral(np.array(rates), 1)
    travel_m = integral(to_world(segment_rotations(angles_rad), acc), 2) * duration_s**2
    return cycles.by_phase(angles_rad), cycles.by_phase(travel_m)


def integral(cycle: Floats, times: int) -> Floats:
    """Integrates a cycle over phase, with zero mean. A negative `times` differentiates."""
    return from_harmonics(to_harmonics(cycle, _MOST_HARMONICS), integrals=times)


def measure_stride_noise(cycles: Cycles, scales: Floats, share: Floats | float = 1.0) -> Traits:
    """The spectrum of the strides' deviations from their mean, and how they vary with phase."""
    count, duration_s = len(cycles.signals), cycles.duration_s.mean()
    measured = len(CHANNELS) if cycles.has_gyroscope else 3
    deviations = ((cycles.signals - cycles.signals.mean(axis=0)) / scales[:, None])[:, :measured]
    deviations *= np.sqrt(count / (count - 1))
    power = (np.abs(np.fft.rfft(deviations, norm="forward")) ** 2).mean(axis=0) * 2 * duration_s
    power = scipy.ndimage.uniform_filter1d(power, 3)
    at_hz = np.arange(power.shape[1]) / duration_s
    traits = {
        f"log_noise_{name}": np.log(
            share * np.sqrt(np.interp(STRIDE_NOISE_AT_HZ, at_hz, row)) + 1e-6
        )
        for name, row in zip(CHANNELS, power, strict=False)
    }
    strength = (deviations / (deviations.std(axis=(0, 2), keepdims=True) + 1e-9)) ** 2
    log_strength = np.log(strength.mean(axis=(0, 1)) + 1e-6) / 2
    return traits | {"noise_by_phase": to_harmonics(cycles.by_phase(log_strength), 4)}


def slow_share(orders: Ints, cycles: Cycles) -> Floats:
    """How much of each harmonic of the stride belongs to the waveform, and not to the impact."""
    return np.asarray(1 / (1 + (orders / cycles.duration_s.mean() / _IMPACT_HZ) ** 8))


def measure_impact(cycles: Cycles, scale: float) -> Traits:
    """The impact's peak on each axis, its delay after heel strike, and its frequency."""
    acc, duration_s = cycles.signals[:, :3], cycles.duration_s.mean()
    spectrum = np.fft.rfft(acc) * (1 - slow_share(np.arange(CYCLE_SAMPLES // 2 + 1), cycles))
    after_s = ((PHASES + 0.5) % 1 - 0.5) * duration_s
    near = (after_s > -0.03) & (after_s < 0.1)
    peaks_mps2 = np.abs(np.fft.irfft(spectrum)[..., near]).max(axis=-1)
    power = (np.abs(spectrum) ** 2).sum(axis=(0, 1))
    strongest = np.linalg.norm(acc, axis=1)[:, near].argmax(axis=-1)
    return {
        "log_impact_mps2": np.log(peaks_mps2.mean(axis=0) / scale + 1e-3),
        "impact_delay_s": np.asarray(np.median(after_s[near][strongest])),
        "impact_hz": np.asarray(np.average(np.arange(len(power)), weights=power) / duration_s),
    }
