"""Cuts real recordings into steady strides, and measures their mean movement, noise and impact."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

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

    def upright(self, force: Floats) -> Self:
        """Rotates the signals so that `force`, the measured gravity, points along z."""
        rotation = scipy.spatial.transform.Rotation.align_vectors([0, 0, 1], force)[0].as_matrix()
        turned = np.einsum("ij,sbjt->sbit", rotation, self.signals.reshape(-1, 2, 3, CYCLE_SAMPLES))
        return replace(self, signals=turned.reshape(self.signals.shape))

    def twist_rad(self) -> float:
        """The rotation about the segment's long axis that makes y the main axis of movement."""
        gyr_x, gyr_y = self.signals[:, 3 + X], self.signals[:, 3 + Y]
        return float(np.arctan2((gyr_x * gyr_y).sum(), (gyr_y**2).sum()))

    def twisted(self, angle_rad: float) -> Self:
        turn = AxisRotation(Z, np.full(CYCLE_SAMPLES, angle_rad))
        signals = [np.vstack([turn.rotate(s[:3]), turn.rotate(s[3:])]) for s in self.signals]
        return replace(self, signals=np.array(signals))

    def integrate(self) -> tuple[Floats, Floats]:
        """The mean stride's angles, and its displacement in metres from steady walking, by phase.

        Two constraints remove drift: the angles are periodic, and the mean force points up.
        """
        cycle, duration_s = self.signals.mean(axis=0), self.duration_s.mean()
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
        return self.by_phase(angles_rad), self.by_phase(travel_m)

    def noise_traits(self, scales: Floats, share: Floats | float = 1.0) -> Traits:
        """The spectrum of the strides' deviations from their mean, and their size by phase."""
        count, duration_s = len(self.signals), self.duration_s.mean()
        measured = len(CHANNELS) if self.has_gyroscope else 3
        deviations = ((self.signals - self.signals.mean(axis=0)) / scales[:, None])[:, :measured]
        deviations *= np.sqrt(count / (count - 1))
        power = (np.abs(np.fft.rfft(deviations, norm="forward")) ** 2).mean(axis=0) * 2 * duration_s
        power = scipy.ndimage.uniform_filter1d(power, 3)
        at_hz = np.arange(power.shape[1]) / duration_s
        traits = {}
        for name, row in zip(CHANNELS, power, strict=False):
            density = share * np.sqrt(np.interp(STRIDE_NOISE_AT_HZ, at_hz, row))
            traits[f"log_noise_{name}"] = np.log(density + 1e-6)
        strength = (deviations / (deviations.std(axis=(0, 2), keepdims=True) + 1e-9)) ** 2
        log_strength = np.log(strength.mean(axis=(0, 1)) + 1e-6) / 2
        return traits | {"noise_by_phase": to_harmonics(self.by_phase(log_strength), 4)}

    def slow_share(self, orders: Ints) -> Floats:
        """The share of each stride harmonic that belongs to the waveform, not to the impact."""
        return np.asarray(1 / (1 + (orders / self.duration_s.mean() / _IMPACT_HZ) ** 8))

    def impact_traits(self, scale: float) -> Traits:
        """The impact's peak on each axis, its delay after heel strike, and its frequency."""
        acc, duration_s = self.signals[:, :3], self.duration_s.mean()
        spectrum = np.fft.rfft(acc) * (1 - self.slow_share(np.arange(CYCLE_SAMPLES // 2 + 1)))
        after_s = ((PHASES + 0.5) % 1 - 0.5) * duration_s
        near = (after_s > -0.03) & (after_s < 0.1)
        peaks_mps2 = np.abs(np.fft.irfft(spectrum)[..., near]).max(axis=-1)
        power = (np.abs(spectrum) ** 2).sum(axis=(0, 1))
        strongest = np.linalg.norm(acc, axis=1)[:, near].argmax(axis=-1)
        mean_order = np.average(np.arange(len(power)), weights=power)
        return {
            "log_impact_mps2": np.log(peaks_mps2.mean(axis=0) / scale + 1e-3),
            "impact_delay_s": np.asarray(np.median(after_s[near][strongest])),
            "impact_hz": np.asarray(mean_order / duration_s),
        }


def integral(cycle: Floats, times: int) -> Floats:
    """Integrates a cycle over phase, with zero mean. A negative `times` differentiates."""
    return from_harmonics(to_harmonics(cycle, _MOST_HARMONICS), integrals=times)


def cut_cycles(trials: Sequence[Trial], site: str, side: str) -> Cycles | None:
    """A leg's strides are aligned on toe-off, and the waist's on the other heel strike."""
    at_waist = site == "waist"
    walks = [(trial.streams[site], trial.truth) for trial in trials if site in trial.streams]
    walks = [(stream, truth) for stream, truth in walks if stream.has("acc") and len(stream) > 50]
    # A leg needs a gyroscope. The waist does too, unless no trial has one.
    has_gyroscope = not at_waist or any(stream.has("gyr") for stream, _ in walks)
    strides = []
    for stream, truth in walks:
        if stream.has("gyr") == has_gyroscope:
            signal, steady = _interpolator(stream), steady_strides(truth, side)
            strides += [(signal, row) for row in _stride_events(stream, steady, at_waist)]
    if len(strides) < _FEWEST_STRIDES:
        return None
    strides = strides[:: -(-len(strides) // _MOST_STRIDES)]
    start_s, middle_s, end_s = np.array([events_s for _, events_s in strides]).T
    share = float(np.clip(np.median((middle_s - start_s) / (end_s - start_s)), 0.3, 0.88))
    signals = np.array([signal(np.interp(PHASES, (0, share, 1), at_s)) for signal, at_s in strides])
    turn_rad = signals[:, 3 + Z].mean(axis=1) * (end_s - start_s)
    straight = np.abs(turn_rad - np.median(turn_rad)) < _LARGEST_TURN_RAD
    if straight.sum() < _FEWEST_STRIDES:
        return None
    return Cycles(
        signals[straight] * (MIRROR if side == "right" else 1),
        (end_s - start_s)[straight],
        middle_share=share,
        middle_phase=0.5 if at_waist else TOE_OFF_PHASE,
        has_gyroscope=has_gyroscope,
    )


def _interpolator(stream: Stream) -> "scipy.interpolate.CubicSpline":
    time_s, values = complete_rows(stream, ["acc", "gyr"] if stream.has("gyr") else ["acc"])
    time_s, rows = np.unique(time_s, return_index=True)
    values = np.pad(values[rows], ((0, 0), (0, 6 - values.shape[1])))
    return scipy.interpolate.CubicSpline(time_s, values.T, axis=1)


def _stride_events(stream: Stream, strides: Strides, at_waist: bool) -> Floats:
    """A row for each stride without a gap in the stream: its start, middle and end."""
    known_s = np.sort(stream.time_s[np.isfinite(stream.channels["acc"][:, 0])])
    edges_s = np.r_[-np.inf, known_s, np.inf]
    gaps = np.cumsum(np.diff(edges_s, prepend=np.nan) > _LONGEST_GAP_S)
    first, last = np.searchsorted(edges_s, [strides.start_s, strides.end_s])
    middle_s = strides.other_heel_strike_s if at_waist else strides.toe_off_s
    rows = np.column_stack([strides.start_s, middle_s, strides.end_s])
    rows = rows[gaps[first - 1] == gaps[last]]
    start_s, middle_s, end_s = rows.T
    if np.isnan(middle_s).all():
        middle_s[:] = start_s + TOE_OFF_PHASE * (end_s - start_s)
    return np.asarray(rows[(start_s < middle_s) & (middle_s < end_s)])
