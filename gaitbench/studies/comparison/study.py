"""Compares two implementations of one method, event by event. No truth is needed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gaitbench.bench.attempt import Status
from gaitbench.bench.choosing import AnyAlgorithm
from gaitbench.bench.planning import RunInput, make_plan
from gaitbench.bench.replay import replay
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress, in_parallel
from gaitbench.model import Episode, Estimate, InputError, Steps
from gaitbench.model.estimate import TOTALS
from gaitbench.score.matching import DEFAULT_TOLERANCE_S, match_events

_TOTALS_TOLERANCE = 1e-3
_ROUNDING = 1e-9  # added to a tolerance, so that a difference of exactly that size passes


@dataclass(frozen=True)
class Difference:
    """One quantity on which two algorithms differ.

    Attributes:
        time_s: When they differ, or NaN for a value of the whole trial.
        quantity: What differs, such as "step", "heel_strike_s" or "step_count".
        first: The first algorithm's value, as text.
        second: The second algorithm's value, as text.
    """

    time_s: float
    quantity: str
    first: str
    second: str


@dataclass(frozen=True, kw_only=True)
class TrialComparison:
    """The comparison of two algorithms on one trial.

    Attributes:
        trial: The trial's name.
        matched_steps: The number of steps that both found.
        differences: In time order, followed by those in totals.
        skipped: The reason, if neither algorithm applies to the trial.
    """

    trial: str
    matched_steps: int
    differences: Sequence[Difference]
    skipped: str = ""


def compare_algorithms(
    first: AnyAlgorithm,
    second: AnyAlgorithm,
    *what: RunInput,
    tolerance_s: float = 0.001,
    tolerance_m: float = 0.001,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> list[TrialComparison]:
    """Lists where two implementations of a method differ, event by event.

    Args:
        first: An algorithm's name, or a function, class or object.
        second: The algorithm to compare it with.
        *what: Scenarios or trials, as for `run`. They need no truth.
        tolerance_s: The largest difference in an event's time that counts as equal.
        tolerance_m: The largest difference in a length that counts as equal.
        jobs: The number of processes. By default, a long run uses every core.
        progress: Called after each trial, with the number done and the total.

    Returns:
        A `TrialComparison` for each trial, with its `matched_steps` and its `differences`.

    Raises:
        InputError: If an input is invalid, or neither algorithm applies to any trial.

    Examples:
        >>> import gaitbench as gb
        >>> def prototype(recording):
        ...     return [1.0, 1.5, 2.0]
        >>> def port(recording):
        ...     return [1.0, 1.52, 2.0]
        >>> trial = gb.simulate_trial(route=gb.Route(duration_s=10))
        >>> [comparison] = gb.compare_algorithms(prototype, port, trial, jobs=1)
        >>> first = comparison.differences[0]
        >>> first.quantity, first.first, first.second
        ('heel_strike_s', '1.5', '1.52')
    """
    if isinstance(first, str) and first == second:
        raise InputError(f"Both algorithms are '{first}'. Name two.")
    if not (0 <= tolerance_s < math.inf and 0 <= tolerance_m < math.inf):
        raise InputError("A tolerance must be a number of zero or more.")
    plan = make_plan(what, [first, second], calibrate=True)
    work = partial(_compare, tolerance_s=tolerance_s, tolerance_m=tolerance_m)
    found = list(in_parallel(work, plan.tasks(), total=len(plan), jobs=jobs, progress=progress))
    if all(each.skipped for each in found):
        raise InputError(f"Neither algorithm fits any trial: the first {found[0].skipped}.")
    return found


def _compare(task: Task, **tolerances: float) -> TrialComparison:
    first, second = attempts = replay(task).attempts.values()
    comparison = partial(TrialComparison, trial=task.source.name)
    if first.status is second.status is Status.SKIPPED:
        return comparison(matched_steps=0, differences=[], skipped=first.reason)
    if first.outcome is None or second.outcome is None:
        outcomes = ("ran" if each.outcome else each.why_no_outcome for each in attempts)
        return comparison(matched_steps=0, differences=[Difference(math.nan, "outcome", *outcomes)])
    estimate, other = first.outcome.estimate, second.outcome.estimate
    matched, differences = estimate_differences(estimate, other, **tolerances)
    return comparison(matched_steps=matched, differences=differences)


def estimate_differences(
    first: Estimate, second: Estimate, *, tolerance_s: float, tolerance_m: float
) -> tuple[int, list[Difference]]:
    """The number of steps that both found, and the differences."""
    steps, others = first.steps or Steps(), second.steps or Steps()
    first_s, second_s = steps.heel_strike_s, others.heel_strike_s
    window_s = max(tolerance_s, DEFAULT_TOLERANCE_S)
    rows, columns = match_events(first_s, second_s, tolerance_s=window_s)
    events = [
        *(Difference(t, "step", "found", "none") for t in np.delete(first_s, rows).tolist()),
        *(Difference(t, "step", "none", "found") for t in np.delete(second_s, columns).tolist()),
        *_in_matched_steps(steps.take(rows), others.take(columns), tolerance_s, tolerance_m),
        *_in_episodes(first.episodes or (), second.episodes or (), tolerance_s),
    ]
    events.sort(key=lambda difference: difference.time_s)
    return len(rows), [*events, *_in_totals(first, second)]


def _in_matched_steps(
    first: Steps, second: Steps, tolerance_s: float, tolerance_m: float
) -> Iterator[Difference]:
    for name in (*first.columns, "announced_s"):
        values, others = getattr(first, name), getattr(second, name)
        if name == "side":
            equal = values == others
        else:
            tolerance = (tolerance_s if name.endswith("_s") else tolerance_m) + _ROUNDING
            equal = np.isclose(values, others, rtol=0, atol=tolerance, equal_nan=True)
        if name == "announced_s":  # an offline algorithm has no announcement times
            equal |= np.isnan(values) | np.isnan(others)
        for row in np.flatnonzero(~equal):
            time_s = first.heel_strike_s[row]
            yield Difference(time_s, name, _format(values[row]), _format(others[row]))


def _in_episodes(
    first: Sequence[Episode], second: Sequence[Episode], tolerance_s: float
) -> Iterator[Difference]:
    matches = [_matching_episode(episode, second, tolerance_s) for episode in first]
    for episode, match in zip(first, matches, strict=True):
        if match is None:
            yield Difference(episode.start_s, episode.label, _until(episode), "none")
    for episode in second:
        if _matching_episode(episode, first, tolerance_s) is None:
            yield Difference(episode.start_s, episode.label, "none", _until(episode))
    for episode, match in zip(first, matches, strict=True):
        first_s, second_s = episode.announced_s, (match or episode).announced_s
        if first_s is None or second_s is None:
            continue
        if abs(first_s - second_s) > tolerance_s + _ROUNDING:
            yield Difference(episode.start_s, "announced_s", _format(first_s), _format(second_s))


def _until(episode: Episode) -> str:
    return f"until {_format(episode.end_s)}"


def _matching_episode(
    episode: Episode, others: Sequence[Episode], tolerance_s: float
) -> Episode | None:
    for other in others:
        difference_s = max(abs(other.start_s - episode.start_s), abs(other.end_s - episode.end_s))
        if other.label == episode.label and difference_s <= tolerance_s + _ROUNDING:
            return other
    return None


def _in_totals(first: Estimate, second: Estimate) -> Iterator[Difference]:
    for name in TOTALS:
        value, other = np.array([getattr(first, name), getattr(second, name)], dtype=float)
        if not np.isclose(value, other, _TOTALS_TOLERANCE, _TOTALS_TOLERANCE, equal_nan=True):
            yield Difference(math.nan, name, _format(value), _format(other))


def _format(value: float | str) -> str:
    if isinstance(value, str):
        return str(value) or "none"
    return "none" if math.isnan(value) else f"{round(value, 4):.14g}"
