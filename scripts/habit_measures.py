"""Measures everyday movements: of the trunk, of a forearm, and of a vehicle."""

import numpy as np
import scipy

from gaitbench.model import GRAVITY_MPS2, Floats, Stream
from gaitbench.signals.filters import lowpass
from gaitbench.signals.orientation import level_by_gravity, rotate
from gaitbench.signals.resampling import usable_pieces
from gaitbench.signals.series import blocks, detrend, dot, norm, smooth, true_runs, unit_vectors
from gaitbench.simulate.body.exercise import pedalling
from gaitbench.simulate.body.pelvis import BOUNCE_LOWEST_PHASE
from gaitbench.simulate.habits import NOISE_AT_HZ
from gaitbench.simulate.traits import Traits

_TRUNK_RATE_HZ = 50.0
_SMOOTH_PART_HZ = 1.5  # a change of posture itself is slower; the rest is its unsteadiness
_HARMONICS, _FASTEST_HARMONIC_HZ = 8, 22.0
_LEAST_REGULARITY = 0.3
_SWING_HARMONICS = 4
_FASTEST_EXERCISE_HZ, _SLOWEST_JOG_HZ = 6.0, 2.0
_BOUNCE_AFTER_STRIKE = 0.075  # in strides, at the wrists whose heel strikes are known
_LOG_NOTHING = -9.0
_REPEAT_TIMES_S, _STRIDE_TIMES_S = (0.15, 12.0), (0.8, 1.7)


def measure_posture_change(stream: Stream) -> Traits:
    """From a waist sensor, in a recording that starts at rest and goes there and back."""
    _, values = usable_pieces(stream, ["acc", "gyr"], rate_hz=_TRUNK_RATE_HZ)[0]
    slow = lowpass(values, cutoff_hz=_SMOOTH_PART_HZ, rate_hz=_TRUNK_RATE_HZ).T
    fast, up = values.T - slow, unit_vectors(slow[:3])
    tilt_rad = np.arccos(np.clip(unit_vectors(up[:, :25].mean(axis=1)) @ up, -1, 1))
    heave_mps2 = norm(values.T[:3]) - np.median(norm(slow[:3]))
    effort = smooth(norm(slow[3:]) + np.abs(heave_mps2) / 3, 0.15 * _TRUNK_RATE_HZ)
    moving = scipy.ndimage.binary_closing(effort > 0.25 * effort.max(), np.ones(25, bool))
    starts, stops = true_runs(moving)
    longest = np.sort(stops - starts)[-2:]
    during = fast[:, moving]
    at_hz, density = scipy.signal.welch(during, _TRUNK_RATE_HZ, nperseg=min(50, moving.sum()))
    return {
        "tilt_rad": tilt_rad.max(),
        "duration_s": longest.sum() / 2 / _TRUNK_RATE_HZ,
        "jolt_mps2": norm(fast[:3]).max(),
        # What shows at slower rates has leaked there.
        "log_noise": np.where(np.array(NOISE_AT_HZ) < 1, _LOG_NOTHING, _in_bands(at_hz, density)),
    }


def forearm_axes(walking: Stream) -> Floats:
    """The matrix to a right forearm's axes: x to the thumb, y to the palm and z to the elbow.

    A hanging arm shows how the watch is worn, given that its z is normal to its face. The matrix
    mirrors a left wrist.
    """
    up = np.nanmedian(walking.channels["acc"], axis=0)
    along = int(abs(up[1]) > 2 * abs(up[0]))
    axes = np.eye(3)
    return np.array(
        [np.sign(up[1 - along]) * axes[1 - along], -axes[2], np.sign(up[along]) * axes[along]]
    )


def measure_forearm(stream: Stream, axes: Floats, *, walking: bool) -> Traits:
    """Its usual direction, the cycle that it repeats if there is one, and the noise around that.

    In walking, the cycle is a stride that begins with the hand furthest forward, and `reach_m`
    is the length of the pendulum that would swing the wrist as far. `phase_at_strike` is where in
    that cycle the other side's heel strikes.
    """
    rate_hz = stream.rate_hz
    acc, (up, motion) = axes @ stream.channels["acc"].T, _up_and_motion(stream, axes)
    traits: Traits = {"up": unit_vectors(np.median(up, axis=1))}
    # Acceleration and turning weigh alike at about 3 m/s² to 1 rad/s.
    rhythmic = motion[3:] if walking else motion * np.repeat([1 / 3, 1], 3)[:, None]
    if not walking and not _period_s(rhythmic, rate_hz, walking=False):
        rhythmic = up - up.mean(axis=1, keepdims=True)  # a cup is raised too slowly to show there
    if period_s := _period_s(rhythmic, rate_hz, walking=walking):
        phase = _phase(rhythmic, period_s, rate_hz, walking=walking)
        count = min(_HARMONICS, int(_FASTEST_HARMONIC_HZ * period_s))
        traits["cycle"], motion = _harmonics(motion, phase, count)
        traits |= _pace(phase, stream.time_s)
    if walking:
        first = traits["cycle"][:, 0] + 1j * traits["cycle"][:, 1]
        swung = np.array([-first[4], first[3]]) * 2j * np.pi / traits["period_s"]
        traits["reach_m"] = np.vdot(swung, first[:2]).real / np.vdot(swung, swung).real
        # The wrist's rise and fall, less the pendulum's own, is the body's bounce.
        bounce = 2 * np.mean(detrend(dot(acc, up), rate_hz) * np.exp(-4j * np.pi * phase))
        bounce += 4 * traits["reach_m"] * np.vdot(first[3:5], first[3:5]).real
        traits["phase_at_strike"] = -np.angle(bounce) / (4 * np.pi) - _BOUNCE_AFTER_STRIKE
        traits["cycle"] = traits["cycle"][3:, : 2 * _SWING_HARMONICS]
    return traits | _noise(motion, rate_hz)


def measure_jogging(stream: Stream, axes: Floats) -> Traits:
    """A forearm's stride, the body's bounce included, from the other side's heel strike on."""
    rate_hz, (up, motion) = stream.rate_hz, _up_and_motion(stream, axes)
    heave = dot(motion[:3], up)[None]
    at_hz, power = scipy.signal.periodogram(heave[0], rate_hz)
    step_hz = at_hz[np.argmax(power * (at_hz > _SLOWEST_JOG_HZ))]
    phase = _phase_from_peak(heave, 1 / step_hz, rate_hz) / 2 + BOUNCE_LOWEST_PHASE
    if np.mean(motion[2] * np.cos(2 * np.pi * phase)) < 0:  # the hand is ahead at that strike
        phase += 0.5
    cycle, motion = _harmonics(motion, phase, _HARMONICS)
    traits = {"up": unit_vectors(np.median(up, axis=1)), "cycle": cycle}
    return traits | _pace(phase, stream.time_s) | _noise(motion, rate_hz)


def measure_exercise(
    wrist: Stream, axes: Floats, thigh: Stream, standing_thigh: Stream, *, cycling: bool
) -> Traits:
    """From a wrist and the opposite thigh. A cycle begins with that thigh at its highest.

    `radius` is that of the circle, in leg lengths, on which an ankle would swing the thigh as far.
    """
    rate_hz, standing = (
        thigh.rate_hz,
        unit_vectors(np.median(standing_thigh.channels["acc"], axis=0)),
    )
    hinge = np.linalg.eigh(np.cov(thigh.channels["gyr"].T))[1][:, -1]
    hinge *= np.sign(hinge[1])
    forward = unit_vectors(np.cross(hinge, standing))
    up, leg = _up_and_motion(thigh, np.array([forward, hinge, np.cross(forward, hinge)]))
    thigh_rad = np.arctan2(up[0], up[2])
    swing_rad = detrend(thigh_rad, 3 * rate_hz)[None]
    phase = _phase_from_peak(swing_rad, _period_s(swing_rad, rate_hz, walking=False), rate_hz)
    traits = _pace(phase, thigh.time_s) | {"thigh_rad": thigh_rad.mean()}
    traits["thigh_cycle"], leg = _harmonics(leg, phase, _SWING_HARMONICS)
    traits["thigh_log_noise"] = _noise(leg, rate_hz)["log_noise"]
    if cycling:
        size_rad = np.hypot(*traits["thigh_cycle"][4, :2]) * traits["period_s"] / (2 * np.pi)
        radii = np.linspace(0.05, 0.3, 26)
        sizes_rad = [abs(np.fft.rfft(pedalling(r, 0)[1], norm="forward")[1]) for r in radii]
        traits["radius"] = np.interp(size_rad, sizes_rad, radii)
    up, arm = _up_and_motion(wrist, axes, drift_s=0.6 * traits["period_s"])
    count = round(_FASTEST_EXERCISE_HZ * float(traits["period_s"]))
    # The arm on the thigh's own side does the same half a turn of the crank later.
    traits["cycle"], arm = _harmonics(arm, phase + 0.5 * cycling, count)
    return traits | {"up": unit_vectors(np.median(up, axis=1))} | _noise(arm, rate_hz)


def measure_ride(stream: Stream) -> Traits:
    """From any sensor on a passenger. The median over time leaves their own movements out."""
    rate_hz = stream.rate_hz
    pieces = usable_pieces(stream, ["acc"], rate_hz=rate_hz)
    level = np.vstack([level_by_gravity(acc, rate_hz=rate_hz) for _, acc in pieces]).T
    return _noise(np.pad(level, ((0, 3), (0, 0))), rate_hz)


def _up_and_motion(stream: Stream, axes: Floats, drift_s: float = 0.6) -> tuple[Floats, Floats]:
    """In the given axes: where up is, and six channels of movement without gravity or drift."""
    acc, gyr = axes @ stream.channels["acc"].T, axes @ stream.channels["gyr"].T
    gyr = gyr * np.linalg.det(axes)
    up = _up(acc, gyr, stream.rate_hz)
    motion = np.vstack([detrend(acc - GRAVITY_MPS2 * up, drift_s * stream.rate_hz), gyr])
    return up, motion - motion.mean(axis=1, keepdims=True)


def _pace(phase: Floats, time_s: Floats) -> Traits:
    periods_s = np.diff(np.interp(np.arange(phase[0], phase[-1]), phase, time_s))
    spread = scipy.stats.median_abs_deviation(np.log(periods_s), scale="normal")
    return {"period_s": np.asarray(np.median(periods_s)), "period_log_sd": np.asarray(spread)}


def _up(acc: Floats, gyr: Floats, rate_hz: float) -> Floats:
    import vqf

    rows = (np.ascontiguousarray(values.T) for values in (gyr, acc))
    to_sensor = vqf.offlineVQF(*rows, None, 1 / rate_hz)["quat6D"] * [1, -1, -1, -1]
    return rotate(to_sensor, np.broadcast_to([0.0, 0, 1], (len(to_sensor), 3))).T


def _period_s(motion: Floats, rate_hz: float, *, walking: bool) -> float | None:
    fine = 4  # a toothbrush's stroke lasts only four samples
    power = (np.abs(np.fft.rfft(motion, 2 * motion.shape[1])) ** 2).sum(axis=0)
    correlation = np.fft.irfft(power, 2 * fine * motion.shape[1])
    lags, found = scipy.signal.find_peaks(correlation / correlation[0], height=-1, prominence=0.1)
    lags_s, heights = lags / (fine * rate_hz), found["peak_heights"]
    shortest_s, longest_s = _STRIDE_TIMES_S if walking else _REPEAT_TIMES_S
    heights = np.where((lags_s >= shortest_s) & (lags_s <= longest_s), heights, -1)
    if not len(heights) or (heights.max() < _LEAST_REGULARITY and not walking):
        return None
    return float(lags_s[np.argmax(heights >= heights.max() - 0.2 * abs(heights.max()))])


def _phase(motion: Floats, period_s: float, rate_hz: float, *, walking: bool) -> Floats:
    """In cycles, of the strongest movement at about this period."""
    carrier = np.arange(motion.shape[1]) / rate_hz / period_s
    turned = motion * np.exp(-2j * np.pi * carrier)
    sigma = 0.7 * period_s * rate_hz
    slow = smooth(turned.real, sigma) + 1j * smooth(turned.imag, sigma)
    direction = np.linalg.eigh((slow @ slow.conj().T).real)[1][:, -1]
    if walking:  # the turn that lifts the thumb, a quarter of a cycle before the hand is furthest
        direction = -1j * direction * -np.sign(direction[1])
    phase = carrier + np.unwrap(np.angle(direction @ slow)) / (2 * np.pi)
    return np.asarray(np.maximum.accumulate(phase))


def _phase_from_peak(row: Floats, period_s: float, rate_hz: float) -> Floats:
    phase = _phase(row, period_s, rate_hz, walking=False)
    return phase + np.angle(np.mean(row * np.exp(-2j * np.pi * phase))) / (2 * np.pi)


def _harmonics(motion: Floats, phase: Floats, count: int) -> tuple[Floats, Floats]:
    """And what they leave. Watches sample unfiltered, so a clap's show beyond half the rate."""
    waves = 2 * np.exp(-2j * np.pi * np.outer(phase, np.arange(1, count + 1))).view(float)
    ridge = 0.05 * len(phase) * np.eye(2 * count)  # for harmonics that alias onto each other
    harmonics = np.linalg.solve(waves.T @ waves + ridge, waves.T @ motion.T).T
    return harmonics, motion - harmonics @ waves.T


def _noise(motion: Floats, rate_hz: float) -> Traits:
    """The usual spectrum, and the spread of the fast part's size from second to second."""
    size = min(round(8 * rate_hz), motion.shape[1])
    at_hz, _, density = scipy.signal.spectrogram(motion, rate_hz, "hann", size, 3 * size // 4)
    seconds = blocks(norm(detrend(motion[:3], 0.15 * rate_hz)) ** 2, round(rate_hz))
    log_sizes = np.log(seconds.mean(axis=1)) / 2
    spread = min(log_sizes.std(), 1.0)
    log_noise = np.median(_in_bands(at_hz, np.moveaxis(density, -1, 0)), axis=0)
    # A window of several seconds is dominated by its liveliest ones.
    return {"log_noise": log_noise - 0.7 * spread**2, "burst_log_sd": np.asarray(spread)}


def _in_bands(at_hz: Floats, density: Floats) -> Floats:
    """The log of the amplitude spectrum around each of `NOISE_AT_HZ`."""
    weights = np.array(
        [np.interp(at_hz, NOISE_AT_HZ, row, left=0) for row in np.eye(len(NOISE_AT_HZ))]
    )
    nearest = np.abs(np.subtract.outer(NOISE_AT_HZ, at_hz)).argmin(axis=1)
    weights[np.arange(len(weights)), nearest] += 1e-6
    return np.asarray(np.log(density @ (weights.T / weights.sum(axis=1)) + 1e-8) / 2)
