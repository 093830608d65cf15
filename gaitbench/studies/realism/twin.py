"""Makes a simulated twin of a real trial, from its description and truth but not its signals."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gaitbench.model import (
    LONGEST_STEP_S,
    SIDES,
    Episode,
    Floats,
    Steps,
    Trial,
    Truth,
    asymmetry_pct,
    inside,
    place_of,
    span_of,
    steady_strides,
)
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.people import severity_at
from gaitbench.simulate.population import population_of
from gaitbench.studies.realism.gaits import twin_preset, usual_steps_s

_USUAL_STEP_S = 0.55
_TURNING_DPS = 120
_LEVELLING_ERROR_DEG = 2
_HANDLING_S = 4.0  # a phone has to be started and put away


def describe(real: Trial, unseen: Collection[str] = ()) -> tuple[Walker, Route, Sensors, float]:
    """All that a twin takes from the real trial: its settings, and the time at which it starts."""
    start_s, end_s = span_of(real.streams.values()) or (0, 0)
    pocketed = all(place_of(site) == "pocket" for site in real.streams)
    on_wrist = any(place_of(site) == "wrist" for site in real.streams)
    first = next(iter(real.streams.values()))
    sensors = Sensors(
        sites=tuple(real.streams),
        rate_hz=float(np.clip(round(first.rate_hz), 10, 1000)),
        gyroscope=first.has("gyr_y"),
        device="phone" if pocketed else "watch" if on_wrist else "research",
        tilt_deg=_LEVELLING_ERROR_DEG,
        handling_s=_HANDLING_S * pocketed,
    )
    margin_s = min(sensors.handling_s, (end_s - start_s) / 4)
    script = list(_script(real.truth, start_s, (start_s + margin_s, end_s - margin_s)))
    route = Route.model_validate(
        {"script": script, "standing_s": 0, "duration_s": max(end_s - start_s, 1)}
    )
    walker = _walker(real, end_s - start_s - 2 * margin_s, unseen)
    return walker, route, sensors, start_s


def make_twin(real: Trial, *, person: int, unseen: Collection[str] = ()) -> Trial:
    """A twin that uses none of the people whose keys are `unseen` as a template.

    It keeps only the kinds of truth that the real trial has, so that both are scored alike.
    """
    walker, route, sensors, start_s = describe(real, unseen)
    twin = simulate_trial(
        walker,
        route,
        sensors,
        seed=int.from_bytes(real.subject.id.encode()) % (2**61 - 1),
        person=person,
        walk=real.name,
        calibration=real.calibration is not None,
        waveforms=population_of(walker, unseen),
    )
    known, truth = real.truth, twin.truth
    steps = None
    if known.steps is not None and truth.steps is not None:
        columns = known.steps.with_strides().columns
        lengths = ("step_length_m", "stride_length_m")
        steps = truth.steps.replace(**{n: np.nan for n in lengths if np.isnan(columns[n]).all()})
    scored = [
        Episode(span.start_s - start_s, span.end_s - start_s, span.label)
        for span in known.labelled("scored")
    ]
    return replace(
        twin,
        name=real.name,
        subject=replace(real.subject, id=f"{real.subject.id} twin {person}"),
        truth=Truth(
            steps=steps,
            episodes=(*truth.episodes, *scored),
            step_count=None if known.step_count is None else truth.step_count,
            distance_m=None if known.distance_m is None else truth.distance_m,
        ),
    )


def _walker(real: Trial, walking_s: float, unseen: Collection[str]) -> Walker:
    truth, preset = real.truth, twin_preset(real)
    fixed: dict[str, Any] = {
        "preset": preset,
        "height_m": real.subject.height_m,
        "leg_length_m": real.subject.leg_length_m,
        "freeze_proneness": 0,  # its freezes are scripted
        "speed_mps": _speed_mps(real),
    }
    if steps_s := usual_steps_s(truth):
        left_s, right_s = steps_s
        fixed["cadence_spm"] = float(np.clip(120 / (left_s + right_s), 30, 220))
        fixed["affected_side"] = SIDES[int(right_s > left_s)]
        fixed["step_time_asymmetry_pct"] = min(200 * abs(left_s - right_s) / (left_s + right_s), 70)
        if (swing_stance_pct := asymmetry_pct(truth.steps or Steps(), "swing_stance")) is not None:
            fixed["swing_stance_asymmetry_pct"] = min(swing_stance_pct, 200)
    elif truth.step_count and walking_s > 0:
        fixed["cadence_spm"] = float(np.clip(60 * truth.step_count / walking_s, 30, 220))

    if fixed["speed_mps"]:
        population = population_of(Walker(preset=preset), unseen)
        fixed["severity"] = severity_at(fixed["speed_mps"], population)
    return Walker(**fixed)


def _speed_mps(real: Trial) -> float | None:
    """The speed of the steady strides, or else the speed that the trial's `source` states."""
    strides = [steady_strides(real.truth, side) for side in SIDES]
    steady_mps = _median_mps(np.concatenate([s.length_m / (s.end_s - s.start_s) for s in strides]))
    stated = re.search(r"(\d+\.\d+) ?m/s\b", real.source or "")
    return steady_mps or _median_mps([float(stated[1])] if stated else [])


def _median_mps(speeds_mps: Floats | list[float]) -> float | None:
    """The median of the known speeds, within the limits of a `Walker`; None if there are none."""
    is_known = np.isfinite(speeds_mps).any()
    return float(np.clip(np.nanmedian(speeds_mps), 0.05, 2.5)) if is_known else None


def _script(truth: Truth, start_s: float, whole_s: tuple[float, float]) -> Iterator[dict[str, Any]]:
    """A script that stands, walks, turns and freezes when the real person did."""
    now_s = start_s
    for from_s, to_s in _bouts(truth) or [whole_s]:
        if from_s > now_s:
            yield {"do": "stand", "duration_s": from_s - now_s}
        now_s = max(now_s, from_s)
        for event in sorted(truth.labelled("turning", "fog"), key=lambda e: e.start_s):
            if not now_s <= event.start_s < to_s:
                continue
            if event.start_s > now_s:
                yield _walk(truth, now_s, event.start_s)
            duration_s = event.end_s - event.start_s
            if event.label == "fog":
                yield {"do": "freeze", "duration_s": float(np.clip(duration_s, 1, 600))}
            else:
                yield {"do": "turn", "angle_deg": min(180, _TURNING_DPS * duration_s)}
            now_s = event.end_s
        if to_s > now_s:
            yield _walk(truth, now_s, to_s)
        now_s = max(now_s, to_s) + _USUAL_STEP_S  # the closing step


def _bouts(truth: Truth) -> list[tuple[float, float]]:
    """The runs of true steps, each extended to cover the walking episode that holds it."""
    times_s = (truth.steps or Steps()).heel_strike_s
    bouts = []
    for run_s in np.split(times_s, np.flatnonzero(np.diff(times_s) > LONGEST_STEP_S) + 1):
        if len(run_s):
            around = [e for e in truth.labelled("walking") if inside(run_s, [e]).sum() > 2]
            near = [e for e in around if inside(times_s, [e]).sum() <= len(run_s)]
            from_s = min([run_s[0] - _USUAL_STEP_S, *(e.start_s for e in near)])
            bouts.append((float(from_s), float(max([run_s[-1], *(e.end_s for e in near)]))))
    return bouts


def _walk(truth: Truth, from_s: float, to_s: float) -> dict[str, Any]:
    """A `walk` action, at the median speed of the true strides in this interval if known."""
    steps = (truth.steps or Steps()).with_strides()
    times_s = steps.heel_strike_s
    within = (times_s[:-2] >= from_s) & (times_s[2:] <= to_s) & (times_s[2:] > times_s[:-2])
    speeds_mps = steps.stride_length_m[2:][within] / (times_s[2:] - times_s[:-2])[within]
    return {"do": "walk", "duration_s": to_s - from_s, "speed_mps": _median_mps(speeds_mps)}
