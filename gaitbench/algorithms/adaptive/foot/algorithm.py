"""Our method for sensors on the feet. See docs/explanation/methods.md."""

from statistics import fmean
from typing import NamedTuple

import numpy as np
import scipy
from pydantic import Field

from gaitbench.algorithms.adaptive.foot.strides import RATE_HZ, Strides, find_strides
from gaitbench.algorithms.adaptive.summary import (
    mean_cadence_spm,
    short_signal_warnings,
    toe_offs_s,
)
from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import (
    LONGEST_STEP_S,
    Bools,
    Estimate,
    Floats,
    Ints,
    Recording,
    Steps,
    Stream,
    asymmetry_pct,
    side_of,
)
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import cross, dot, norm, unit_vectors

_CHANNELS = ("acc", "gyr")
_MIN_TURN_RAD = 0.03  # a foot shaken by a vehicle also moves, but does not rotate
_STEEPEST_STANCE_RAD = 0.7
_SWINGING_RADPS = 2.5
_SWINGING_MPS, _LANDED_SPEED_SHARE = 0.5, 0.25
_SOFT_SHARE, _TOO_SOON_SHARE, _NEARBY_STRIDES = 0.5, 0.65, 9
_SLOWEST_RATE_HZ = 49.0


class _Moves(NamedTuple):
    """A row for each movement. `lift` is the sample at which the heel is highest before swing."""

    lift: Ints
    impact: Ints
    shock_mps2: Floats
    length_m: Floats
    up_in_stance: Floats
    complete: Bools


class FootAdaptive(Algorithm):
    """Heel strikes, toe-offs and stride lengths from sensors on the feet, in any orientation.

    A stride is any movement of the foot from one rest to the next, so a dragged foot counts like a
    swung one. Its path is integrated between those two moments of zero velocity. The defaults of
    the two lags come from scripts/fit_adaptive.py.
    """

    placements = (Placement("foot", _CHANNELS, both_legs=True), Placement("foot", _CHANNELS))
    outputs = (
        *("step_count", "heel_strike", "toe_off", "side", "stride_length"),
        *("distance", "cadence", "asymmetry"),
    )
    asymmetry_kind = "swing_stance"

    shortest_stride_m: float = Field(default=0.03, gt=0, le=1)
    impact_lag_s: float = Field(default=0.022, ge=-0.1, le=0.1)
    lift_lag_s: float = Field(default=0.026, ge=-0.1, le=0.1)

    def estimate(self, recording: Recording) -> Estimate:
        by_leg = [
            Steps.join(
                self._steps(*piece, side_of(site))
                for piece in even_pieces(stream, _CHANNELS, rate_hz=RATE_HZ)
            )
            for site, stream in recording.streams.items()
        ]
        steps, stepping = Steps.join(by_leg), [leg for leg in by_leg if len(leg)]
        warnings = ("only one of the two feet took steps",) * (0 < len(stepping) < len(by_leg))
        missed_s = max(map(_uncounted_swing_s, recording.streams.values(), by_leg))
        if missed_s > LONGEST_STEP_S:
            warnings += (
                f"a foot swung for {missed_s:.0f} s without a rest, as in running; "
                "those steps are not counted",
            )
        if any(stream.rate_hz < _SLOWEST_RATE_HZ for stream in recording.streams.values()):
            warnings += ("below 50 Hz the heel's impact is blurred, and lengths are rough",)
        return Estimate(
            steps=steps,
            distance_m=_distance_m(stepping) if stepping else 0.0,
            cadence_spm=mean_cadence_spm(by_leg),
            asymmetry_pct=asymmetry_pct(steps, "swing_stance"),
            warnings=warnings + short_signal_warnings(recording, steps),
        )

    def _steps(self, time_s: Floats, values: Floats, side: str) -> Steps:
        found = [self._measure(strides) for strides in find_strides(values)]
        if not found:
            return Steps()
        moves = _Moves(*map(np.concatenate, zip(*found, strict=True)))
        kept = np.flatnonzero(_on_the_floor(moves.up_in_stance, moves.length_m))
        if not len(kept):
            return Steps()
        kept = kept[moves.impact[kept].argsort()]
        kept = kept[~_is_partial_stride(time_s[moves.impact[kept]], moves.shock_mps2[kept])]
        lift_s, impact_s = time_s[moves.lift[kept]], time_s[moves.impact[kept]]
        heel_strike_s = np.maximum(impact_s - self.impact_lag_s, time_s[0])
        return Steps(
            heel_strike_s,
            side=side,
            toe_off_s=toe_offs_s(heel_strike_s, lift_s - self.lift_lag_s),
            stride_length_m=np.where(moves.complete, moves.length_m, np.nan)[kept],
        )

    def _measure(self, strides: Strides) -> _Moves:
        """Measures the movements in which the foot travels and then lands."""
        turned_rad = norm(strides.gyr_radps.cumsum(axis=2)).max(axis=1) / RATE_HZ
        length_m = norm(strides.travel_m)
        lift, impact, lands = _events(strides)
        is_stride = lands & (length_m > self.shortest_stride_m) & (turned_rad > _MIN_TURN_RAD)
        return _Moves(
            lift=(strides.first + lift)[is_stride],
            impact=(strides.first + impact)[is_stride],
            shock_mps2=strides.shock_mps2[is_stride, impact[is_stride]],
            length_m=length_m[is_stride],
            up_in_stance=strides.up_in_stance[is_stride],
            complete=~(strides.truncated[0] | strides.truncated[1])[is_stride],
        )


def _distance_m(legs: list[Steps]) -> float | None:
    """The legs' mean distance. An incomplete stride counts as that leg's mean stride."""
    measured_m = [leg.stride_length_m for leg in legs if np.isfinite(leg.stride_length_m).any()]
    totals_m = [len(leg_m) * float(np.nanmean(leg_m)) for leg_m in measured_m]
    return fmean(totals_m) if totals_m else None


def _uncounted_swing_s(stream: Stream, steps: Steps) -> float:
    """How long the foot rotates as fast as in a swing, far from any detected step."""
    swinging = norm(stream.channels["gyr"].T) > _SWINGING_RADPS
    strikes_s = np.concatenate([[-np.inf], steps.heel_strike_s, [np.inf]])
    after = np.searchsorted(strikes_s, time_s := stream.time_s[swinging])
    far = np.minimum(strikes_s[after] - time_s, time_s - strikes_s[after - 1]) > LONGEST_STEP_S / 2
    return float(np.nan_to_num(far.sum() / stream.rate_hz))


def _on_the_floor(up_in_stance: Floats, lengths_m: Floats) -> Bools:
    """Marks strides that begin and end with the foot about flat, which excludes moving in bed."""
    flat = unit_vectors(lengths_m @ up_in_stance.sum(axis=2))
    return np.asarray((flat @ up_in_stance > np.cos(_STEEPEST_STANCE_RAD)).all(axis=1))


def _is_partial_stride(impact_s: Floats, shock_mps2: Floats) -> Bools:
    """Marks pivots and halves of an interrupted swing: soft landings too close to a firm one."""
    strides_s = np.minimum(np.diff(impact_s), 2 * LONGEST_STEP_S)
    usual_s = scipy.ndimage.median_filter(strides_s, _NEARBY_STRIDES, mode="mirror")
    too_soon, part = strides_s < _TOO_SOON_SHARE * usual_s, np.zeros(len(impact_s), dtype=bool)
    part[:-1] = too_soon & (shock_mps2[:-1] < _SOFT_SHARE * shock_mps2[1:])
    part[1:] |= too_soon & (shock_mps2[1:] < _SOFT_SHARE * shock_mps2[:-1])
    return part


def _events(strides: Strides) -> tuple[Ints, Ints, Bools]:
    """The samples of lift and impact, and whether the signal holds the landing."""
    forward = unit_vectors(strides.travel_m)
    speed_mps = dot(forward[..., None], strides.velocity_mps)
    samples, fastest = np.arange(speed_mps.shape[1]), speed_mps.argmax(axis=1, keepdims=True)
    pitch_rad = dot(cross(strides.up, forward)[..., None], strides.gyr_radps).cumsum(axis=1)
    lift = np.where(samples <= fastest, pitch_rad, -np.inf).argmax(axis=1)
    slow = (samples >= fastest) & (speed_mps < speed_mps.max(axis=1, keepdims=True) / 2)
    slowing = slow.argmax(axis=1, keepdims=True)
    impact = np.where(samples >= slowing, strides.shock_mps2, -np.inf).argmax(axis=1)
    top_mps, last_mps = speed_mps.max(axis=1), speed_mps[np.arange(len(lift)), strides.samples - 1]
    swings_and_stops = (top_mps > _SWINGING_MPS) & (last_mps < _LANDED_SPEED_SHARE * top_mps)
    return lift, impact, swings_and_stops | ~strides.truncated.any(axis=0)
