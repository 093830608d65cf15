"""Measures all the traits that one person's trials allow."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gaitbench.model import GRAVITY_MPS2, Stream, Trial, place_of
from gaitbench.model.body_size import body_size
from gaitbench.model.trial import person_key
from gaitbench.signals.resampling import complete_rows
from gaitbench.simulate.fit.cycles import Cycles, cut_cycles
from gaitbench.simulate.fit.freezing import measure_freezes
from gaitbench.simulate.fit.gait import FEWEST_STRIDES, Footfalls
from gaitbench.simulate.fit.strikes import with_found_steps
from gaitbench.simulate.fit.waveforms import (
    measure_foot,
    measure_shank,
    measure_waist,
    pendulum_stride_m,
)
from gaitbench.simulate.people import relative_size
from gaitbench.simulate.population import Member
from gaitbench.simulate.traits import PACE, Part, Traits

# Estimates the pace from the waist's RMS if nothing better is known.
_SPEED_MPS_PER_MPS2 = 0.5
_LEG_OVER_WAIST_RMS = 2.7

_MOVING_RADPS = 0.5
_LEAST_FORWARD_SHARE = 0.42  # a moving shank rotates forward for well over half of the time


def measure_member(trials: Sequence[Trial]) -> Member:
    """The stride length comes from the truth, or else from the feet, the shanks or the waist."""
    stepped = [with_found_steps(trial) for trial in trials]
    well_timed = [trial for trial, is_well_timed in stepped if is_well_timed]
    given, trials = trials, well_timed or [trial for trial, _ in stepped]
    subject, footfalls = trials[0].subject, Footfalls(trials)
    size = body_size(subject)
    parts: dict[Part, Traits] = {}
    if subject.height_m:
        parts["size"] = {"height_m": np.asarray(subject.height_m)}
        if subject.leg_length_m:
            parts["size"]["leg_share"] = np.asarray(subject.leg_length_m / subject.height_m)

    strides_m = [footfalls.stride_m]
    for part, places, measure in _LEG_PARTS:
        legs = [_cycles(trials, places, side) for side in footfalls.sides]
        if measured := [measure(cycles, size.leg_length_m) for cycles in legs if cycles]:
            # A single measured leg is used for both.
            rows = [measured[0][0], measured[-1][0]]
            parts[part] = {name: np.array([row[name] for row in rows]) for name in rows[0]}
            strides_m.append(float(np.mean([stride_m for _, stride_m in measured])))
    waist = cut_cycles(trials, "waist", footfalls.sides[0])
    strides_m.append(pendulum_stride_m(waist, size.leg_length_m) if waist else math.nan)
    stride_m = next((length_m for length_m in strides_m if length_m > 0), math.nan)
    if waist:
        parts["waist"] = measure_waist(waist, size.leg_length_m, stride_m)
    if footfalls.stride_count >= FEWEST_STRIDES and stride_m > 0:
        gait = footfalls.traits(stride_m, size.leg_length_m)
        parts["gait"] = gait if well_timed else {name: gait[name] for name in PACE}

    paces = [stride_m / footfalls.stride_s / relative_size(size.leg_length_m) ** 0.5]
    for part, places, share in _FREEZE_PARTS:
        if found := measure_freezes(given, places):
            parts[part] = found[0]
            paces.append(_SPEED_MPS_PER_MPS2 * found[1] / share)
    return Member(person_key(subject.id), next((pace for pace in paces if pace > 0), 0), parts)


def _cycles(trials: Sequence[Trial], places: Sequence[str], side: str) -> Cycles | None:
    return next(filter(None, (cut_cycles(trials, f"{at}_{side}", side) for at in places)), None)


_MeasureLeg = Callable[[Cycles, float], tuple[Traits, float]]
_LEG_PARTS: Sequence[tuple[Part, Sequence[str], _MeasureLeg]] = (
    ("foot", ["foot"], measure_foot),
    ("shank", ["shank", "ankle"], measure_shank),
)
_FREEZE_PARTS: Sequence[tuple[Part, Sequence[str], float]] = (
    ("waist_freeze", ["waist"], 1),
    ("leg_freeze", ["ankle", "shank"], _LEG_OVER_WAIST_RMS),
)


def wrong_mounting(site: str, stream: Stream) -> str:
    """Why the sensor is not in the body's axes, as the fit needs, or "".

    A waist or foot sensor that faces backward is not detected.
    """
    if place_of(site) not in ("waist", "shank", "ankle", "foot") or not stream.has("acc"):
        return ""
    up_mps2 = complete_rows(stream, ["acc_z"])[1]
    if len(up_mps2) and np.median(up_mps2) < GRAVITY_MPS2 / 2:
        return "its z axis does not point up"
    if place_of(site) in ("shank", "ankle") and stream.has("gyr"):
        gyr_radps = complete_rows(stream, ["gyr"])[1]
        pitch_radps = gyr_radps[np.linalg.norm(gyr_radps, axis=1) > _MOVING_RADPS, 1]
        if len(pitch_radps) > stream.rate_hz and (pitch_radps > 0).mean() < _LEAST_FORWARD_SHARE:
            return "it faces backward"
    return ""
