"""Removes impossible values from a truth or a subject, and describes each one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaitbench.model.events import Episode
from gaitbench.model.possible_steps import LENGTH_RANGES_M, OVERHANG_S, UNKNOWN, StepCheck
from gaitbench.model.trial import Subject, Truth

HEIGHT_RANGE_M = (0.5, 2.8)
_LEG_SHARE_RANGE = (0.3, 0.7)
_MAX_STEPS_PER_S, _MAX_SPEED_MPS = 6.0, 12.5
_MIN_MEAN_STEP_M = 0.01
FARTHEST_EPISODE_S = 60.0  # outside the recording, since a video may start before the sensor


def possible_truth(
    truth: Truth, span_s: tuple[float, float] | None, row_names: Sequence[str] = ()
) -> tuple[Truth, list[str]]:
    """Returns the truth without its impossible values, and a message about each fault.

    If nothing is wrong, the same object is returned. See `StepCheck` for `row_names`.
    """
    check = StepCheck(truth, span_s, row_names)
    kept, faults = replace(truth, steps=check.steps), check.faults
    duration_s = span_s[1] - span_s[0] + 2 * OVERHANG_S if span_s else np.inf
    count = truth.step_count
    if count is not None and not 0 <= count < _MAX_STEPS_PER_S * duration_s:
        faults.append(f"the total of {count:g} steps is impossible in this recording; {UNKNOWN}")
        kept = replace(kept, step_count=None)
    if why := _distance_fault(kept, duration_s):
        faults.append(f"distance_m is {truth.distance_m:g}, {why}; {UNKNOWN}")
        kept = replace(kept, distance_m=None)
    if span_s:
        kept = _with_episodes_inside(kept, span_s, faults)
    return (kept if faults else truth), faults


def _distance_fault(truth: Truth, duration_s: float) -> str:
    if (distance_m := truth.distance_m) is None:
        return ""
    if not 0 <= distance_m < _MAX_SPEED_MPS * duration_s:
        return "which is impossible in this recording"
    steps = truth.steps
    count = truth.step_count or (len(steps) if steps and not truth.labelled("scored") else 0)
    # The steps may be those of one leg only, in which case each is a stride.
    if count and distance_m > count * LENGTH_RANGES_M["stride"][1]:
        return f"too far for {count:g} steps"
    measured = steps is not None and np.isfinite(steps.step_length_m).any()
    min_m = count * _MIN_MEAN_STEP_M
    if steps and measured:  # the lengths may show marching on the spot
        min_m = min(min_m, float(np.nansum(steps.step_length_m)) / 2)
    return f"too short for {count:g} steps" if 0 < distance_m < min_m else ""


def _with_episodes_inside(truth: Truth, span_s: tuple[float, float], faults: list[str]) -> Truth:
    """Cuts episodes to the span of the signals, or drops all of them if one is far outside it.

    One episode cannot be dropped alone, because unlabelled time counts as free of freezes.
    """
    first_s, last_s = span_s
    beyond_s = [max(first_s - e.start_s, e.end_s - last_s) for e in truth.episodes]
    if max(beyond_s, default=0) <= OVERHANG_S:
        return truth

    def describe(row: int) -> str:
        e = truth.episodes[row]
        return (
            f"episode {row + 1} ({e.label}) runs from {e.start_s:g} to {e.end_s:g} s, but the "
            f"signals from {first_s:.1f} to {last_s:.1f} s"
        )

    inside = [
        Episode(max(e.start_s, first_s), min(e.end_s, last_s), e.label)
        for e in truth.episodes
        if e.end_s > first_s and e.start_s < last_s
    ]
    cut, is_partly_scored = replace(truth, episodes=tuple(inside)), bool(truth.labelled("scored"))
    far_outside = [
        row
        for row, e in enumerate(truth.episodes)
        if beyond_s[row] > FARTHEST_EPISODE_S
        and not (e.start_s <= first_s + OVERHANG_S and e.end_s >= last_s - OVERHANG_S)
    ]
    farthest = int(np.argmax(beyond_s))
    if not far_outside and is_partly_scored == bool(cut.labelled("scored")):
        faults.append(f"{describe(farthest)}; episodes are cut to the signals")
        return cut
    # Without the 'scored' spans, it is unknown where the steps are complete.
    what = "all episodes" + (" and steps" if is_partly_scored and truth.steps is not None else "")
    faults.append(f"{describe(far_outside[0] if far_outside else farthest)}; {what} are {UNKNOWN}")
    return replace(truth, episodes=(), steps=None if is_partly_scored else truth.steps)


def possible_subject(subject: Subject) -> tuple[Subject, list[str]]:
    faults, (min_m, max_m) = [], HEIGHT_RANGE_M
    if subject.height_m is not None and not min_m <= subject.height_m <= max_m:
        faults.append(_size_fault("height_m", subject.height_m, min_m, max_m))
        subject = replace(subject, height_m=None)
    min_m = _LEG_SHARE_RANGE[0] * (subject.height_m or min_m)
    max_m = _LEG_SHARE_RANGE[1] * (subject.height_m or max_m)
    if subject.leg_length_m is not None and not min_m <= subject.leg_length_m <= max_m:
        faults.append(_size_fault("leg_length_m", subject.leg_length_m, min_m, max_m))
        subject = replace(subject, leg_length_m=None)
    return subject, faults


def _size_fault(name: str, value_m: float, min_m: float, max_m: float) -> str:
    return f"{name} is {value_m:g}, outside {min_m:.2g} to {max_m:.2g} m; {UNKNOWN}"
