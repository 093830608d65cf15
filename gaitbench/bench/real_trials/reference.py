"""Checks a real trial's reference: removes impossible values, and compares it with the signals.

The comparison detects a shifted or partial reference, swapped sides and a wrong frame rate. The
algorithm under test may be wrong itself, so a built-in detector is used. That can be wrong too, so
a correction is suggested only if the detector and the corrected reference agree.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.registry import find_algorithm
from gaitbench.model import (
    Floats,
    InputError,
    NotApplicable,
    Steps,
    Stream,
    Trial,
    inside,
    sides_seen,
    span_of,
)
from gaitbench.model.possible_steps import UNKNOWN
from gaitbench.model.possible_truth import possible_subject, possible_truth
from gaitbench.model.trial import REFERENCE_WARNING
from gaitbench.score.alignment import (
    DECISIVE_LOG_ODDS,
    SIDE_WEIGHT,
    ShiftScores,
    best_shifts_s,
    covered_stretches,
    log_likelihoods,
    peaks_s,
    shift_scores,
)
from gaitbench.score.matching import match_events
from gaitbench.score.true_gait import only_leg

FITTED_CLOCK = "its clock was fitted to the sensor's, so timing bias cannot be judged"
AMBIGUOUS_CLOCK = "that fit was ambiguous, so its steps may be whole strides out"
_ROUGH_S = 0.35  # the timing error of the least precise detectors
_STRIDES_OUT_S = 3.0  # the range of shifts in which a clock may be off by a stride or two
_SUGGESTIVE_LOG_ODDS = 3.0  # 20 to 1
# The detectors to try, best first, each with its largest timing error in seconds.
_DETECTORS = {
    **dict.fromkeys(("shank-adaptive", "foot-adaptive", "waist-adaptive"), 0.15),
    **dict.fromkeys(("pocket-adaptive", "wrist-adaptive"), _ROUGH_S),
}
_MIN_STEPS = 4
_MAX_SHIFT_S = 60.0
_CLEARLY_BETTER = 1.25
_MAX_MISSING_SHARE = 0.2
_MAX_STRETCH = 1.1
_STEPS_IN_A_STRIDE, _SHORTEST_STRIDE_S = (1.7, 2.2), 0.75
_CLOSE_S = 0.1
_MOST, _NEARLY_ALL = 0.7, 0.85  # shares of steps
_NEAR_RATIOS = np.linspace(0.96, 1.04, 17)  # a ratio of medians is only approximate
_STEPS_RESCALED, _STEPS_COMPARED = 30, 1000  # over more steps, the two clocks drift apart
_SINGLE_SUPPORT = (0.25, 0.85)  # its start and end, as shares of the step time
_WITHOUT_PLAIN_STEPS = ("fog", "standing", "sitting", "lying", "other", "cycling", "rowing")


def without_impossible(trial: Trial, path: Path | None = None) -> tuple[Trial, list[str]]:
    """Returns the cleaned trial and the warnings. These name rows if `path` is a trial folder."""
    span_s = span_of(trial.streams.values())
    truth, faults = possible_truth(trial.truth, span_s)
    if faults and path is not None:
        from gaitbench.formats.stored.trial_folder import step_row_names

        truth, faults = possible_truth(trial.truth, span_s, step_row_names(path))
    subject, of_subject = possible_subject(trial.subject)
    walk, of_walk = without_impossible(trial.calibration) if trial.calibration else (None, [])
    faults += [*of_subject, *(f"calibration walk: {t}" for t in of_walk if t not in of_subject)]
    return replace(trial, truth=truth, subject=subject, calibration=walk), faults


def with_warnings(trial: Trial, warnings: Iterable[str], *, named: bool = True) -> Trial:
    """Adds reference warnings to the trial, and to each sensor so that results report them."""
    prefix = REFERENCE_WARNING + f"{trial.name}: " if named else REFERENCE_WARNING
    if not (texts := [prefix + text for text in warnings]):
        return trial
    streams = {at: stream.warn(*texts) for at, stream in trial.streams.items()}
    return replace(trial, streams=streams, doubts=(*trial.doubts, *texts))


class _Detection(NamedTuple):
    """The `steps` that a detector found, and the `true` steps of the legs that its sensors see."""

    steps: Steps
    true: Steps
    max_error_s: float
    sites: tuple[str, ...]

    @property
    def legs(self) -> int:
        return len(sides_seen(self.sites))


def _detect(trial: Trial, true: Steps | None) -> _Detection | None:
    if not (true and trial.streams):
        return None
    for name, max_error_s in _DETECTORS.items():
        with suppress(NotApplicable):
            # At the wrist, the pocket method would mistake hand movements for steps.
            site = "pocket" if name == "pocket-adaptive" else None
            recording = replace(trial, calibration=None).recording
            outcome = apply(find_algorithm(name)(), recording, site=site)
            visible = true.take(np.isin(true.side, (*outcome.sides, "")))
            steps = outcome.estimate.steps or Steps()
            if min(len(steps), len(visible)) >= _MIN_STEPS:
                return _Detection(steps, visible, max_error_s, outcome.sites)
    return None


def estimate_shift_s(trial: Trial, true: Steps) -> tuple[float, list[float]]:
    """The seconds to add to the reference's times, and other shifts that fit about as well."""
    if (detection := _detect(trial, true)) is None:
        raise InputError(
            f"--offset auto needs {_MIN_STEPS} steps or more, both in the events and in a "
            "sensor that is not on a thigh or in a hand. Give the offset in seconds."
        )
    best_s, *alternatives_s = best_shifts_s(detection.true, detection.steps)
    return best_s, alternatives_s


def with_reference_warnings(trial: Trial) -> Trial:
    """Adds the reference's warnings, and drops steps that are of one foot with no side given."""
    trial, warnings = check_reference(trial)
    # A fitted clock is no fault, and is often true of a whole study, so the trial is not named.
    fitted = [FITTED_CLOCK] * (FITTED_CLOCK in warnings)
    return with_warnings(with_warnings(trial, fitted, named=False), warnings[len(fitted) :])


def check_reference(trial: Trial) -> tuple[Trial, list[str]]:
    """Returns the trial to score and the warnings. Its signals must already be checked."""
    return _check(trial, _detect(trial, trial.truth.steps))


def reference_warnings(trial: Trial) -> tuple[list[str], str]:
    """Returns the warnings, and a sentence on whether the signals confirm the clock, or ''."""
    detection = _detect(trial, trial.truth.steps)
    return _check(trial, detection)[1], _alignment(detection) if detection else ""


def _check(trial: Trial, detection: _Detection | None) -> tuple[Trial, list[str]]:
    warnings = [text for text in (FITTED_CLOCK, AMBIGUOUS_CLOCK) if text in (trial.reference or "")]
    if not ((true := trial.truth.steps) and trial.streams):
        return trial, warnings
    leg = only_leg(true)
    if leg and any(sides_seen([site]) != (leg,) for site in trial.streams):
        warnings.append(
            f"looks partial: it has {leg} steps only; F1, precision, false steps and totals need "
            f"a sensor on the {leg} leg alone"
        )
    if detection is None:
        return trial, warnings
    if _looks_like_one_foot(detection):
        warning = "looks partial: it has one foot's steps only; give their side"
        if not _is_surely_one_foot(detection):
            return trial, [*warnings, warning]
        unknown = replace(trial.truth, steps=None)
        return replace(trial, truth=unknown), [*warnings, f"{warning}; the steps are {UNKNOWN}"]
    found = (
        _time_scale_warning(detection)
        or _shift_or_side_warning(trial, detection)
        or ("" if leg else _coverage_warning(trial, detection))
    )
    return trial, [*warnings, found] if found else warnings


def _agreement(true_s: Floats, found_s: Floats, tolerance_s: float = _CLOSE_S) -> float:
    """F1, counting only detections in the periods that the true steps cover."""
    found_s = found_s[inside(found_s, covered_stretches(Steps(true_s)))]
    hits = len(match_events(true_s, found_s, tolerance_s=tolerance_s)[0])
    return 2 * hits / (len(true_s) + len(found_s))


def _looks_like_one_foot(detection: _Detection) -> bool:
    """Whether the reference's steps have no sides, and are a whole stride apart."""
    true_s, found_s = detection.true.heel_strike_s, detection.steps.heel_strike_s
    step_s = np.median(found_s[2:] - found_s[:-2]) * detection.legs / 4
    least_s = max(_STEPS_IN_A_STRIDE[0] * step_s, _SHORTEST_STRIDE_S)
    return bool(not np.count_nonzero(detection.true.side) and np.median(np.diff(true_s)) > least_s)


def _is_surely_one_foot(detection: _Detection) -> bool:
    """Whether they match successive detected steps of one foot.

    A detector at the wrist or in a pocket is not trusted for this, as it may count each step twice.
    """
    true_s, found_s = detection.true.heel_strike_s, detection.steps.heel_strike_s
    paired = match_events(true_s, found_s, tolerance_s=detection.max_error_s)[1]
    one_stride_apart = np.count_nonzero(np.diff(paired) == detection.legs)
    is_trusted = detection.max_error_s < _ROUGH_S
    return bool(is_trusted and one_stride_apart >= _NEARLY_ALL * (len(true_s) - 1))


def _time_scale_warning(detection: _Detection) -> str:
    """Warns if the reference's time scale is wrong, as from a wrong frame rate.

    A ratio near two is ignored, because it more likely means that each step was detected twice.
    """
    true_s, found_s = detection.true.heel_strike_s, detection.steps.heel_strike_s
    among_s = found_s[(found_s >= true_s[0]) & (found_s <= true_s[-1])]
    if min(len(true_s), len(among_s)) < 3 * _MIN_STEPS:
        return ""
    ratio = np.median(true_s[2:] - true_s[:-2]) / np.median(among_s[2:] - among_s[:-2])
    is_near_two = _STEPS_IN_A_STRIDE[0] < ratio < _STEPS_IN_A_STRIDE[1]
    if max(ratio, 1 / ratio) <= _MAX_STRETCH or is_near_two:
        return ""
    # Missed or doubled detections also change the ratio, but the others then match true steps.
    hits = len(match_events(true_s, among_s, tolerance_s=_CLOSE_S)[0])
    if hits >= _NEARLY_ALL * min(len(true_s), len(among_s)):
        return ""
    for factor in ratio * _NEAR_RATIOS:
        scaled_s = true_s[:_STEPS_RESCALED] / factor
        shift_s, steps, _ = shift_scores(Steps(scaled_s), detection.steps, within_s=_MAX_SHIFT_S)
        if _agreement(scaled_s + shift_s[steps.argmax()], found_s) >= _NEARLY_ALL:
            return (
                f"looks stretched: its strides last {ratio:.2f} times the signals'; "
                "check both rates"
            )
    return ""


def _shift_or_side_warning(trial: Trial, detection: _Detection) -> str:
    """Warns if the reference fits the signals better when shifted, or with its sides swapped."""
    true = detection.true
    shift_s, steps, sides = fitted = shift_scores(true, detection.steps, within_s=_MAX_SHIFT_S)
    as_given, tried = np.abs(shift_s) <= detection.max_error_s, np.abs(shift_s) <= _MAX_SHIFT_S
    if not tried.any():
        return ""
    fit = (steps + SIDE_WEIGHT * sides) * tried
    unshifted, best = int(np.argmax(steps * as_given)), int(fit.argmax())
    enough = max(0.4 * min(len(true), 1000) ** 0.8, 2.5)
    fits_as_given = as_given.any() and steps[unshifted] > enough
    swapped = fits_as_given and sides[unshifted] < -0.6 * steps[unshifted]
    is_at_waist = detection.sites == ("waist",)
    if swapped and is_at_waist and _sway_confirms_sides(true, trial.streams["waist"]):
        return ""

    def agrees(at: int) -> bool:
        moved_s = true.heel_strike_s[:_STEPS_COMPARED] + shift_s[at]
        # If the steps have no sides, a sensor on one leg sees every second one.
        halved = detection.legs == 1 and not np.count_nonzero(true.side)
        parts_s = (moved_s[::2], moved_s[1::2]) if halved else (moved_s,)
        found_s = detection.steps.heel_strike_s
        return any(_agreement(part_s, found_s, 1.5 * _CLOSE_S) >= _MOST for part_s in parts_s)

    advice = f"adding {shift_s[best]:+.2f} s to its times fits the signals"
    if swapped and steps[unshifted] >= steps[best] and agrees(unshifted):
        return "looks mirrored: its left steps are the signals' right; check sides and sites"
    if not agrees(best):
        return ""
    if swapped:
        return f"looks shifted, or mirrored: its left steps are the signals' right, and {advice}"
    # Among the many shifts that are tried, some will fit a few steps well by chance.
    compared_s = np.array([shift_s[unshifted] * as_given.any(), shift_s[best]])
    odds = log_likelihoods(true, detection.steps, compared_s)
    is_clear = fit[best] > max(enough, _CLEARLY_BETTER * fit[as_given].max(initial=0))
    is_far = abs(shift_s[best]) > _STRIDES_OUT_S
    if is_clear and odds[1] - odds[0] > DECISIVE_LOG_ODDS + _SUGGESTIVE_LOG_ODDS * is_far:
        return f"looks shifted: {advice} better; see 'gaitbench convert --offset'"
    other_s, log_odds = _best_stride_shift(detection, fitted)
    if log_odds > _SUGGESTIVE_LOG_ODDS:
        verdict = "looks shifted" if log_odds > DECISIVE_LOG_ODDS else "its alignment is ambiguous"
        return (
            f"{verdict}: adding {other_s:+.2f} s to its times fits the signals better, so it may "
            "be whole strides out; see 'gaitbench convert --offset'"
        )
    return ""


def _best_stride_shift(detection: _Detection, fitted: ShiftScores) -> tuple[float, float]:
    """The most likely shift by a few steps, and its log odds against no shift."""
    shifts_s = np.r_[0.0, peaks_s(fitted, within_s=_STRIDES_OUT_S)]
    odds = log_likelihoods(detection.true, detection.steps, shifts_s)
    as_given = np.abs(shifts_s) <= max(detection.max_error_s, _ROUGH_S)
    other = int(np.where(as_given, -np.inf, odds).argmax())
    log_odds = -np.inf if as_given.all() else float(odds[other] - odds[as_given].max())
    return float(shifts_s[other]), log_odds


def _alignment(detection: _Detection) -> str:
    fitted = shift_scores(detection.true, detection.steps, within_s=_MAX_SHIFT_S)
    other_s, log_odds = _best_stride_shift(detection, fitted)
    if log_odds < -DECISIVE_LOG_ODDS:
        return "the steps fit the signals better than they would a stride earlier or later"
    return f"ambiguous, since the signals cannot rule out a shift of {other_s:+.2f} s"


def _sway_confirms_sides(steps: Steps, waist: Stream) -> bool:
    """Whether the trunk's sideways acceleration confirms the sides of the steps.

    In single support the trunk accelerates away from the stance foot. This is an independent check,
    because the waist detector can swap the sides of short steps.
    """
    times_s, step_s = steps.heel_strike_s, np.diff(steps.heel_strike_s)
    summed = np.r_[0, np.nancumsum(waist.channels["acc"][:, 1])]
    first, stop = (waist.time_s.searchsorted(times_s[:-1] + at * step_s) for at in _SINGLE_SUPPORT)
    leftward = (summed[stop] - summed[first]) / np.maximum(stop - first, 1)
    agree = (np.diff(leftward) > 0) == (steps.side[1:-1] == "right")
    return len(agree) >= 2 * _MIN_STEPS and bool(agree.mean() >= _NEARLY_ALL)


def _coverage_warning(trial: Trial, detection: _Detection) -> str:
    """Warns if the signals show many steps outside the periods that the reference covers."""
    truth, found_s = trial.truth, detection.steps.heel_strike_s
    uncovered_s = np.delete(found_s, match_events(detection.true.heel_strike_s, found_s)[1])
    # The reference has not missed steps where it says that the person is not walking.
    explained = [*covered_stretches(detection.true), *truth.labelled(*_WITHOUT_PLAIN_STEPS)]
    uncovered_s = uncovered_s[truth.is_scored(uncovered_s) & ~inside(uncovered_s, explained)]
    if len(uncovered_s) <= max(_MIN_STEPS, _MAX_MISSING_SHARE * len(detection.true)):
        return ""
    return (
        f"looks partial: the signals show {len(uncovered_s)} steps beyond its "
        f"{len(detection.true)}, which count as false; mark the time that it covers as 'scored'"
    )
