"""A truth or a subject without the values that cannot be true, and a text that names each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaitbench.model.events import Episode
from gaitbench.model.possible_steps import LENGTH_RANGES_M, OVERHANG_S, UNKNOWN, StepCheck
from gaitbench.model.trial import Subject, Truth

HEIGHT_RANGE_M = (0.5, 2.8)
_LEG_SHARE_RANGE = (0.3, 0.7)
_MOST_STEPS_A_SECOND, _TOP_SPEED_MPS = 6.0, 12.5
_LEAST_MEAN_STEP_M = 0.01
FARTHEST_EPISODE_S = 60.0  # beyond the recording; a video may well start earlier than a sensor


def possible_truth(
    truth: Truth, span_s: tuple[float, float] | None, row_names: Sequence[str] = ()
) -> tuple[Truth, list[str]]:
    """The same object if nothing is wrong. `StepCheck` explains `row_names`."""
    check = StepCheck(truth, span_s, row_names)
    left, faults = replace(truth, steps=check.steps), check.faults
    duration_s = span_s[1] - span_s[0] + 2 * OVERHANG_S if span_s else np.inf
    if (count := truth.step_count) is not None and not (
        0 <= count < _MOST_STEPS_A_SECOND * duration_s
    ):
        faults.append(f"the total of {count:g} steps is impossible in this recording; {UNKNOWN}")
        left = replace(left, step_count=None)
    if why := _wrong_with_distance(left, duration_s):
        faults.append(f"distance_m is {truth.distance_m:g}, {why}; {UNKNOWN}")
        left = replace(left, distance_m=None)
    if span_s:
        left = _with_episodes_inside(left, span_s, faults)
    return (left if faults else truth), faults


def _wrong_with_distance(truth: Truth, duration_s: float) -> str:
    if (distance_m := truth.distance_m) is None:
        return ""
    if not 0 <= distance_m < _TOP_SPEED_MPS * duration_s:
        return "which nobody covers in this recording"
    steps = truth.steps
    count = truth.step_count or (len(steps) if steps and not truth.labelled("scored") else 0)
    # The steps may be one leg's, and so be strides.
    if count and distance_m > count * LENGTH_RANGES_M["stride"][1]:
        return f"too far for {count:g} steps"
    measured = steps is not None and np.isfinite(steps.step_length_m).any()
    least_m = count * _LEAST_MEAN_STEP_M
    if steps and measured:  # they may show marching on the spot
        least_m = min(least_m, float(np.nansum(steps.step_length_m)) / 2)
    return f"too short for {count:g} steps" * (0 < distance_m < least_m)


def _with_episodes_inside(truth: Truth, span_s: tuple[float, float], faults: list[str]) -> Truth:
    """Unlabelled time counts as free of freezes, so one episode cannot be unknown by itself."""
    first_s, last_s = span_s
    beyond_s = [max(first_s - e.start_s, e.end_s - last_s) for e in truth.episodes]
    if max(beyond_s, default=0) <= OVERHANG_S:
        return truth

    def named(row: int) -> str:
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
    cut, partial = replace(truth, episodes=tuple(inside)), bool(truth.labelled("scored"))
    astray = [
        row
        for row, e in enumerate(truth.episodes)
        if beyond_s[row] > FARTHEST_EPISODE_S
        and not (e.start_s <= first_s + OVERHANG_S and e.end_s >= last_s - OVERHANG_S)
    ]
    farthest = int(np.argmax(beyond_s))
    if not astray and partial == bool(cut.labelled("scored")):
        faults.append(f"{named(farthest)}; episodes are cut to the signals")
        return cut
    # Without its scored spans, nothing tells where the steps are complete.
    what = "all episodes" + " and steps" * (partial and truth.steps is not None)
    faults.append(f"{named(astray[0] if astray else farthest)}; {what} are {UNKNOWN}")
    return replace(truth, episodes=(), steps=None if partial else truth.steps)


def possible_subject(subject: Subject) -> tuple[Subject, list[str]]:
    faults, (least_m, most_m) = [], HEIGHT_RANGE_M
    if subject.height_m is not None and not least_m <= subject.height_m <= most_m:
        faults.append(_size_fault("height_m", subject.height_m, least_m, most_m))
        subject = replace(subject, height_m=None)
    least_m = _LEG_SHARE_RANGE[0] * (subject.height_m or least_m)
    most_m = _LEG_SHARE_RANGE[1] * (subject.height_m or most_m)
    if subject.leg_length_m is not None and not least_m <= subject.leg_length_m <= most_m:
        faults.append(_size_fault("leg_length_m", subject.leg_length_m, least_m, most_m))
        subject = replace(subject, leg_length_m=None)
    return subject, faults


def _size_fault(name: str, value_m: float, least_m: float, most_m: float) -> str:
    return f"{name} is {value_m:g}, outside {least_m:.2g} to {most_m:.2g} m; {UNKNOWN}"
