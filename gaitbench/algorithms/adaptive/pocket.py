"""`pocket-adaptive`: finds the stride period in a pocket, and counts cycles at twice its rate."""

from dataclasses import dataclass

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.adaptive.preprocessing import without_spikes
from gaitbench.algorithms.adaptive.rhythm import (
    BLOCK,
    BLOCK_S,
    RATE_HZ,
    Carrier,
    autocorrelation,
    first_good_peak,
    smoothed_rate_hz,
    step_cycles,
)
from gaitbench.algorithms.adaptive.summary import cadence_spm, short_signal_warnings
from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import Bools, Estimate, Floats, Ints, Recording, Steps, place_of
from gaitbench.signals.phone import with_gravity
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import (
    cross,
    detrend,
    dot,
    nearby_max,
    norm,
    smooth,
    unit_vectors,
    windows,
)

_SHARE_OF_NEARBY_MOTION, _SHARE_OF_WALKING_MOTION, _SHARE_OF_SECOND_STEP = 0.25, 0.3, 0.6
_MIN_AMPLITUDE_SHARE = 0.1
_IMPACT_WEIGHT = 2.0
_PEDALLING_REGULARITY, _PEDALLING_IMPACT_SHARE, _PEDALLING_SWING_MPS2 = 0.8, 0.25, 0.8
_WIDEST_TILT_RAD = 0.45
_FASTEST_STEP_HZ = 3.6
_BOUT_REACH, _NEARBY_STEPS = 10, 9  # steps
_STEP_OFFSETS = np.arange(round(-0.1 * RATE_HZ), round(0.3 * RATE_HZ))
_LAGS = np.arange(round(0.3 * RATE_HZ), round(3.2 * RATE_HZ), 2)
_MIN_FIRST_TO_SECOND_HARMONIC = 1.2
_SHORTEST_STRIDE_S, _LONGEST_MISTAKEN_STEP_S = 0.55, 1.0
_PEDALLING_OFFSETS = np.arange(-round(RATE_HZ), round(RATE_HZ), 2)


@dataclass(frozen=True)
class _Rhythm:
    """One value per sample. `regularity` is the autocorrelation at a lag of one stride."""

    step_hz: Floats
    regularity: Floats
    bounces_once: Bools  # whether the vertical motion has one cycle in each period


class PocketAdaptive(Algorithm):
    """Step count and cadence from the accelerometer of a phone in any orientation in a pocket.

    This is gaitbench's own method. It finds the stride period, then counts cycles of vertical
    acceleration at twice the stride rate. A weak step of the opposite leg therefore counts like a
    strong one. Step times are approximate.

    Limits: the rule against pedalling was set on five people with a sensor at the knee. It fails on
    the simulated cyclist's pocket, and was never tried in a real one.

    Attributes:
        least_bounce_mps2: The amplitude of vertical acceleration that a step must exceed.
        least_regularity: The autocorrelation at a lag of one stride that walking must exceed.
        fewest_bout_steps: The fewest consecutive regular steps that count as walking.
    """

    placements = (
        Placement("pocket", ("acc",)),
        Placement("pocket", ("lin",)),
        Placement("wrist", ("acc",)),
    )
    outputs = ("step_count", "heel_strike", "cadence")

    least_bounce_mps2: float = Field(default=0.08, gt=0, le=5)
    least_regularity: float = Field(default=0.4, gt=0, lt=1)
    fewest_bout_steps: int = Field(default=4, ge=2, le=100)

    def estimate(self, recording: Recording) -> Estimate:
        stream = with_gravity(without_spikes(recording.stream))
        pieces = even_pieces(stream, ("acc",), rate_hz=RATE_HZ, grid_s=BLOCK_S)
        on_thigh = "pocket" in map(place_of, recording.streams)
        steps = Steps.join(Steps(self._step_times_s(*piece, on_thigh)) for piece in pieces)
        return Estimate(
            steps=steps,
            cadence_spm=cadence_spm(steps.heel_strike_s),
            warnings=short_signal_warnings(recording, steps),
        )

    def _step_times_s(self, time_s: Floats, values: Floats, on_thigh: bool) -> Floats:
        acc_mps2 = np.ascontiguousarray(values.T)
        gravity_mps2, slow_mps2 = (smooth(acc_mps2, s * RATE_HZ) for s in (0.6, 0.05))
        up, moving_mps2 = unit_vectors(gravity_mps2), acc_mps2 - gravity_mps2
        # Use the component along gravity: the magnitude also peaks with the leg's horizontal swing.
        bounce_mps2 = dot(moving_mps2, up)
        # Each stride has an impact. Its waveform varies, so only its envelope is periodic.
        impacts_mps2 = smooth(norm(acc_mps2 - slow_mps2), 0.08 * RATE_HZ)
        repeating_mps2 = np.vstack([slow_mps2, _IMPACT_WEIGHT * impacts_mps2])
        rhythm = _stride_rhythm(repeating_mps2, bounce_mps2)
        regular = (rhythm.regularity > self.least_regularity) & (rhythm.step_hz < _FASTEST_STEP_HZ)
        if not regular.any():
            return np.empty(0)
        step_hz = smoothed_rate_hz(rhythm.step_hz, regular)
        amplitude_mps2, positions = step_cycles(bounce_mps2, step_hz)
        times_s, at = time_s[0] + positions / RATE_HZ, np.rint(positions).astype(np.intp)
        motion_mps2 = norm(windows(acc_mps2, at, _STEP_OFFSETS).std(axis=2))
        strong = self._strong_cycles(motion_mps2, bounce_mps2, amplitude_mps2[at], at)
        if on_thigh:
            strong &= ~_pedalling(rhythm, moving_mps2, up, impacts_mps2, at)
        row = np.ones(self.fewest_bout_steps, dtype=bool)
        certain = scipy.ndimage.binary_opening(strong & regular[at], row)
        return np.asarray(times_s[_in_bouts(certain, strong, motion_mps2, up[:, at])])

    def _strong_cycles(
        self, motion_mps2: Floats, bounce_mps2: Floats, amplitude_mps2: Floats, at: Ints
    ) -> Bools:
        """Marks cycles that are neither tremor nor the filter's ringing from nearby steps.

        A cycle between two marked ones counts too: in a limp, the other leg may hardly move the
        phone.
        """
        bounce_sd_mps2 = windows(bounce_mps2, at, _STEP_OFFSETS).std(axis=1)
        nearby_mps2 = nearby_max(motion_mps2, at, round(RATE_HZ))
        floor_mps2 = np.maximum(self.least_bounce_mps2, _MIN_AMPLITUDE_SHARE * bounce_sd_mps2)
        bouncing = amplitude_mps2 > floor_mps2
        return _bridged(bouncing & (motion_mps2 > _SHARE_OF_NEARBY_MOTION * nearby_mps2))


def _stride_rhythm(smoothed_mps2: Floats, bounce_mps2: Floats) -> _Rhythm:
    """Finds the step rate from the stride period, which holds even if the two steps differ."""
    correlation = autocorrelation(detrend(smoothed_mps2, 0.6 * RATE_HZ), _LAGS, memory_s=1.2)
    row, height = first_good_peak(correlation, share_of_best=0.7)
    column, period = np.arange(len(row)), _LAGS[row]
    centres = BLOCK * column + (BLOCK - 1) / 2
    samples = np.arange(len(bounce_mps2))
    fundamental_hz = RATE_HZ / period[np.minimum(samples // BLOCK, len(period) - 1)]
    regularity = np.interp(samples, centres, height)
    # Near the body's midline both steps look alike, so the period found is one step. The vertical
    # motion then has one cycle in each period.
    first_harmonic, second_harmonic = (
        Carrier(k * fundamental_hz).amplitude(bounce_mps2, RATE_HZ) for k in (1, 2)
    )
    bounces_once = first_harmonic > _MIN_FIRST_TO_SECOND_HARMONIC * second_harmonic
    one_step = bounces_once & (fundamental_hz > 1 / _LONGEST_MISTAKEN_STEP_S)
    one_step |= fundamental_hz > 1 / _SHORTEST_STRIDE_S
    return _Rhythm(np.where(one_step, 1, 2) * fundamental_hz, regularity, bounces_once)


def _pedalling(
    rhythm: _Rhythm, moving_mps2: Floats, up: Floats, impacts_mps2: Floats, at: Ints
) -> Bools:
    """Marks cycling: a very regular thigh swing, with one rise per swing and no impact."""
    pedalling = rhythm.bounces_once[at] & (rhythm.regularity[at] > _PEDALLING_REGULARITY)
    if len(at := at[pedalling]):
        around_mps2 = windows(moving_mps2, at, _PEDALLING_OFFSETS)
        level_mps2 = norm(cross(around_mps2, up[:, at, None])).mean(axis=1)
        impact_mps2 = windows(impacts_mps2, at, _PEDALLING_OFFSETS).sum(axis=1)
        is_smooth = impact_mps2 / norm(around_mps2).sum(axis=1) < _PEDALLING_IMPACT_SHARE
        pedalling[pedalling.copy()] = is_smooth & (level_mps2 > _PEDALLING_SWING_MPS2)
    return np.asarray(pedalling)


def _in_bouts(certain: Bools, strong: Bools, motion_mps2: Floats, up: Floats) -> Bools:
    """Extends each run of certain steps by the irregular steps of turns, halts and bout ends.

    Those must resemble the nearest certain steps in strength and thigh tilt, unlike sitting down.
    """
    if not len(certain_rows := np.flatnonzero(certain)):
        return certain
    midpoints = (certain_rows[1:] + certain_rows[:-1]) / 2
    nearest = certain_rows[np.searchsorted(midpoints, np.arange(len(certain)))]
    walking_mps2 = scipy.ndimage.maximum_filter1d(smooth(motion_mps2, 1.0) * certain, _NEARBY_STEPS)
    similar = motion_mps2 > _SHARE_OF_WALKING_MOTION * walking_mps2[nearest]
    upright = dot(up, up[:, nearest]) > np.cos(_WIDEST_TILT_RAD)
    counted = scipy.ndimage.binary_dilation(
        certain, iterations=_BOUT_REACH, mask=strong & similar & upright
    )
    counted = _bridged(counted)
    # A walk begins with a shift of weight, which is a cycle but not a step.
    shift = counted[1:-1] & ~counted[:-2]
    counted[1:-1] &= ~(shift & (motion_mps2[1:-1] < _SHARE_OF_SECOND_STEP * motion_mps2[2:]))
    return counted


def _bridged(steps: Bools) -> Bools:
    """Also marks each single cycle that lies between two marked ones."""
    bridged = steps.copy()
    bridged[1:-1] |= steps[:-2] & steps[2:]
    return bridged
